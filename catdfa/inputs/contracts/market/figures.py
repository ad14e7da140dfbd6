"""Work out terms from the figures that a sheet gives in their place, such as a rate on line.

Where a sheet gives both a term and such a figure, the term is used and the figure checks it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from catdfa._arrays import Bools, Floats
from catdfa._names import first_few
from catdfa.components.contracts.terms import TERMS
from catdfa.errors import Code
from catdfa.inputs.contracts.appearance import has_percentages
from catdfa.inputs.contracts.market import headers
from catdfa.inputs.contracts.market.draft import Draft
from catdfa.inputs.reader import SheetColumn, settle_amounts

_FRACTIONS = ("share", "rate_on_line", "written_line", "cession", "order")
_APS_AMOUNTS = ("payback_limit", "stop_loss_limit", "deposit")
_STANDS_IN_FOR = {
    "exhaustion": ("limit",),
    "our_limit": ("limit", "share"),
    "our_premium": ("premium", "share"),
}
_ROUNDING = 0.03  # the relative error that a sheet's rounded figures may have
_NOT_PREMIUM = {
    "minimum_premium": "may be less than the premium; if it is the premium, rename it to premium",
    "subject_premium": "may be the cedant's own premium or the contract's; if it is the premium "
    "for 100% of the contract, rename it to premium, and otherwise add that column",
    "premium_rate": "may be a rate on line or on the cedant's premium; rename it to rol if it is "
    "on line, and otherwise add a column premium, with the rate times the cedant's premium",
}


def settle_units(draft: Draft) -> None:
    """Apply the scale and currency of the terms, and of the figures that will stand in for them.

    A figure that only checks a term may be in another currency, and then checks nothing.
    """
    sheet = draft.sheet
    amounts = [name for name, term in TERMS.items() if term.kind.is_money]
    amounts += _APS_AMOUNTS
    checks = {}
    for figure, terms in _STANDS_IN_FOR.items():
        if column := draft.figures.get(figure):
            if any((sheet.blanks(term) & ~sheet.blanks(column)).any() for term in terms):
                amounts.append(column)
            else:
                checks[figure] = column
    draft.sheet = settle_amounts(sheet, amounts)
    for figure, column in checks.items():
        settled = settle_amounts(draft.quiet_sheet(), [column])
        is_same_currency = list(settled.text("currency")) == list(draft.sheet.text("currency"))
        if is_same_currency and not settled.findings.problems:
            draft.sheet = draft.sheet.replacing({column: settled.column(column)})
        else:
            del draft.figures[figure]


def derive_terms(draft: Draft) -> None:
    """Fill the blank limits, shares and premiums that other figures imply, and check the rest."""
    if not draft.figures.keys() - {"reference", "layer", "period"}:
        return
    _fill(draft, "limit", "exhaustion", "less the attachment", -_peek(draft, "attachment"), "add")
    _derive_share(draft)
    share, limit = _peek(draft, "share"), _peek(draft, "limit")
    per_share = 1 / np.where(share > 0, share, np.nan)
    _fill(draft, "limit", "our_limit", "over the share", per_share)
    _fill(draft, "premium", "our_premium", "over the share", per_share)
    limit = _peek(draft, "limit")
    is_annual = (draft.sheet.keywords("type") == "aggregate_xl") & np.isnan(limit)
    limit = np.where(is_annual, _peek(draft, "aggregate_limit"), limit)
    years, renews = _term_years(draft), draft.sheet.keywords("limits_reset") == "annual"
    limits = limit * np.where(renews, years, 1)  # a rate on line buys one year's limit
    priced = _fill(draft, "premium", "rate_on_line", "times the limit", limits)
    _question_yearly_rate(draft, np.where(renews, 1, years), priced)
    _check_agreement(draft, limit, limits)
    _offer_adjusted_premium(draft)
    _ask_for_premium(draft)


def _question_yearly_rate(draft: Draft, years: Floats, priced: Bools) -> None:
    """Warn of a rate on line that is read as the price of several ``years``, and may be of one."""
    sheet, doubtful = draft.sheet, priced & (years > 1)
    if not doubtful.any():
        return
    header = sheet.column(draft.figures["rate_on_line"]).bare_header
    if {"rate_on_line", header} & sheet.file.chosen_columns:
        return
    what = "the rate on line is read as the whole term's, which columns.rate_on_line confirms"
    if len(set(years[priced])) > 1:
        what += "; if it is a year's, multiply it by the years in those rows"
        _warn(draft, Code.doubtful_reading, doubtful, "premium", what)
    else:
        recipe = {"computed": {header: f"[{header}] * {years[priced][0]:.6g}"}}
        sheet.offer(Code.doubtful_reading, f"{what}. If it is a year's", recipe, column="premium")


def _term_years(draft: Draft) -> Floats:
    """Return the length of each contract's term in years, to the nearest month, and at least 1."""
    quiet = draft.quiet_sheet()
    days = (quiet.dates("expiry") - quiet.dates("inception")) / np.timedelta64(1, "D")
    return np.asarray(np.fmax(np.round(days / 365.25 * 12) / 12, 1))


def _peek(draft: Draft, name: str) -> Floats:
    """Return a term's or figure's values, NaN where blank or bad, without reporting mistakes."""
    return draft.peek(draft.figures.get(name, name))


def _numbers(draft: Draft, name: str, rows: Bools) -> Floats:
    """Return a term's or figure's values in some rows, reporting mistakes; NaN in the others."""
    sheet, column = draft.sheet.select(rows), draft.figures.get(name, name)
    values = np.full(len(rows), np.nan)
    if name in _FRACTIONS:
        values[rows] = sheet.numbers(column, default=np.nan, minimum=0, maximum=1)
    else:
        values[rows] = sheet.numbers(column, default=np.nan, minimum=0, unlimited=name != "premium")
        percentages = ["%" in text for text in sheet.text(column)]
        sheet.reject(percentages, column, "is a percentage; give the amount of money")
    return values


def _fill(
    draft: Draft, term: str, figure: str, how: str, other: Floats, operation: str = "multiply"
) -> Bools:
    """Fill a term's blanks with a figure times (or plus) ``other``, and return the rows filled."""
    sheet, column = draft.sheet, draft.figures.get(figure)
    if column is None or not (rows := sheet.blanks(term) & ~sheet.blanks(column)).any():
        return np.zeros(len(sheet), bool)
    given = _numbers(draft, figure, rows)
    with np.errstate(all="ignore"):
        values = getattr(np, operation)(given, other)
    is_unknown = np.isnan(values) | (np.isinf(values) & (term != "limit"))
    sheet.reject(
        rows & is_unknown & ~np.isnan(given),
        column,
        f"{how} would give the {term}, but that is missing or unlimited; give the {term} itself",
    )
    values = np.where(rows, np.where(is_unknown, np.nan, values), _numbers(draft, term, ~rows))
    header = sheet.header(column if sheet.is_empty(term) else term)
    draft.put(term, SheetColumn.of(header, values))
    draft.explain(column, f"{term} (this {how})" if how else term)
    return rows


def _derive_share(draft: Draft) -> None:
    ones, figures = np.ones(len(draft.sheet)), draft.figures
    for whole in ("limit", "premium"):
        amount = _peek(draft, whole)
        is_known = np.isfinite(amount) & (amount > 0)
        if is_known.any() and not (whole == "premium" and "our_limit" in figures):
            per_whole = 1 / np.where(is_known, amount, np.nan)
            _fill(draft, "share", f"our_{whole}", f"over the {whole}", per_whole)
    _warn(
        draft,
        Code.doubtful_reading,
        _fill(draft, "share", "written_line", "", ones),
        "share",
        "the share is the written line, which may be signed down; give the signed line if it was",
    )
    if "order" in figures and not draft.outward and draft.sheet.is_empty("share"):
        question = "may be your line or the part that is placed; if it is your line, rename it"
        draft.ask(figures.pop("order"), f"{question} to share, and otherwise add that column")
    for name in ("cession", "order"):
        if name not in figures:
            continue
        column, values = figures[name], _peek(draft, name)
        if name == "order" and (values > 1).any() and not has_percentages(draft.sheet, column):
            question = "may be an order of inuring or a percentage; rename it to priority or share"
            draft.ask(figures.pop(name), question)
        elif (~draft.sheet.blanks("share") & (values != 1) & ~np.isnan(values)).any():
            line = draft.sheet.header("share")
            draft.ask(
                figures.pop(name),
                f"may multiply {line}, if that is a line of this part and not of the whole. Give "
                "the share of the whole in one column, headed share",
            )
        else:
            _fill(draft, "share", name, "", ones)


def _check_agreement(draft: Draft, limit: Floats, limits: Floats) -> None:
    sheet, share = draft.sheet, np.nan_to_num(_peek(draft, "share"), nan=1)
    premium = _peek(draft, "premium")
    with np.errstate(all="ignore"):
        implied = {
            "exhaustion": (_peek(draft, "attachment") + limit, "the attachment plus the limit"),
            "our_limit": (limit * share, "the limit times the share"),
            "our_premium": (premium * share, "the premium times the share"),
            "rate_on_line": (premium / limits, "the premium over the limit"),
        }
    for figure, (expected, how) in implied.items():
        if (column := draft.figures.get(figure)) is None:
            continue
        values = _peek(draft, figure)
        if figure == "rate_on_line" and not has_percentages(sheet, column):
            values = np.where(values > 1, values / 100, values)
        differs = np.isfinite(values + expected) & ~np.isclose(values, expected, _ROUNDING, 0)
        if figure == "rate_on_line":
            is_ours = differs & (share < 0.9) & np.isclose(values * share, expected, _ROUNDING, 0)
            sheet.reject(
                is_ours,
                "premium",
                f"is your share of the premium that {sheet.header(column)} gives, but premium is "
                "for 100%; rename the column to our_premium",
            )
            differs &= ~is_ours
        what = f"{sheet.header(column)} is not {how}, which are used; check that they are for 100%"
        _warn(draft, Code.conflicting_inputs, differs, column, what)
        if sheet.header(column) not in map(sheet.header, ("limit", "share", "premium")):
            draft.explain(column, f"a check of {how}")


def _offer_adjusted_premium(draft: Draft) -> None:
    """Offer the cedant's income times a rate as the premium, where that is not the one given."""
    sheet, names = draft.sheet, ("subject_premium", "premium_rate")
    if not draft.figures.keys() >= set(names) or "premium" in sheet.file.chosen_columns:
        return
    income, rate = (sheet.header(draft.figures[name]) for name in names)
    adjusted, given = _peek(draft, names[0]) * _peek(draft, names[1]), _peek(draft, "premium")
    if (~np.isnan(adjusted) & ~np.isclose(adjusted, given, _ROUNDING, 0)).any():
        recipe: dict[str, Any] = {"computed": {"premium": f"[{income}] * [{rate}]"}}
        if "premium" in sheet:
            recipe["ignore_columns"] = [*sheet.file.ignore_columns, sheet.header("premium")]
        text = f"the premium is not {income} times {rate}. If that is the premium to expect"
        sheet.offer(Code.conflicting_inputs if "premium" in sheet else Code.mistake, text, recipe)


def _ask_for_premium(draft: Draft) -> None:
    sheet = draft.sheet
    follows_book = (sheet.keywords("type") == "quota_share") & draft.outward
    for figure, question in _NOT_PREMIUM.items():
        column = draft.figures.get(figure)
        if column and (sheet.blanks("premium") & ~follows_book & ~sheet.blanks(column)).any():
            draft.ask(draft.figures.pop(figure), question)


def question_doubtful_terms(draft: Draft) -> None:
    """Warn of, or refuse, terms that sheets often mean otherwise than catdfa reads them."""
    sheet = draft.sheet
    if "share" in sheet and sheet.is_empty("share"):
        what = f"{sheet.header('share')} is blank, so 100%"
        _warn(draft, Code.blank_term, sheet.blanks("share"), "share", what)
    if not draft.is_own and not sheet.is_empty("currency"):
        what = "the currency is blank, so the company's; give it in every row"
        _warn(draft, Code.blank_term, sheet.blanks("currency"), "currency", what)
    words = headers.words_of(sheet.header("attachment"))
    if "layer" in draft.figures and words & {"retention", "deductible", "priority", "sir"}:
        keys = ("cedant", "attachment", "perils", "regions", "inception", draft.figures["layer"])
        rows = list(zip(*map(sheet.text, keys), strict=True))
        layers: dict[tuple[str, ...], str] = {}
        repeats = [bool(row[1]) and layers.setdefault(row[:-1], row[-1]) != row[-1] for row in rows]
        _warn(
            draft,
            Code.doubtful_reading,
            np.array(repeats, bool),
            "attachment",
            f"another layer has the same {sheet.header('attachment')}, and both attach there. If "
            "it is the programme's, give each layer's own in a column headed attachment",
        )
    if "franchise" in sheet and "attachment" not in sheet:
        sheet.reject(
            (sheet.keywords("type") == "xl") & ~sheet.blanks("franchise"),
            "franchise",
            "is read as a threshold past which a loss counts in full; if it is the French word "
            "for the attachment, rename it to attachment",
        )
    if "aggregate" in headers.words_of(sheet.header("premium")):
        cure = "is annual, but the term is longer; give the whole term's in a column headed premium"
        sheet.reject(_term_years(draft) > 1, "premium", cure)


def _warn(draft: Draft, code: Code, rows: Bools, column: str, what: str) -> None:
    sheet = draft.sheet
    if numbers := sheet.rows[rows].tolist():
        message = f"{sheet.name}, row {first_few(numbers, 5)}: {what}"
        sheet.record(code, message, row=numbers[0], column=column)
