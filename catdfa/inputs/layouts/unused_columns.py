"""Report the columns of a loss table that are not read, above all those that could matter."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

import pandas as pd

from catdfa.errors import Code
from catdfa.inputs.layouts.view_selection import refusal
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.names import first_few, quoted, squash
from catdfa.inputs.reader.number_text import CURRENCY_CODES


def _words(pattern: str) -> re.Pattern[str]:
    """Return a pattern that matches a snake_case name which holds one of these words."""
    return re.compile(rf"(?:^|_)(?:{pattern})(?:_|$)")


_REALISATION = _words(
    r"reali[sz]ations?|rlz|replicat\w+|iter(?:ation)?|sim(?:ulation)?|branch|sample|trial"
)
_VIEW = _words(
    r"loss_?(?:type|basis|kind)|persp\w*|view|basis|model|vendor|catalog(?:ue)?|(?:rate|event)_?set"
    r"|version|scenario|run|analysis"
)
_VIEW_VALUES = frozenset(
    [
        "gross",
        "net",
        "groundup",
        "ceded",
        "retained",
        "insured",
        "gu",
        "gr",
        "gul",
        "il",
        "ri",
        "rl",
    ]
)
_FEW_VIEWS = 10
_TIMING = _words(r"date|time|timestamp|hours?|hr|hh|doy|julian|days?|week|season")
_RATE = _words(
    r"(?:\w*event|annual)?rates?|freq\w*|prob\w*|lambda|return_?period|rp|weights?|likelihood"
)
# Each kind has a header pattern, what it seems to hold, and the cure. The first to fit is used.
_KINDS = (
    (
        _words(r"fx|exchange|roe|ccy|curr(?:ency)?"),
        "a currency or an exchange rate",
        "amounts are converted only by a column named currency and the model's exchange_rates",
    ),
    (
        _words(r"share|factor|multiplier|participation|signed|scaling|adjustment|inflation"),
        "a share or a factor",
        "multiply it into the losses or rates if it is meant to apply",
    ),
    (
        _words(r"(?:gross|net|total|loss)?sd\w*|std\w*|deviation|variance|sigma|cv|cov|volatility"),
        "a spread",
        "only standard deviations in money are drawn, from sd_independent and sd_correlated, "
        "with an exposure",
    ),
    (
        _RATE,
        "a rate or a chance",
        "an event's chance is read only from rate, in occurrences a year, which is neither a "
        "return period nor a chance of exceedance",
    ),
    (
        _words(r"\w*loss(?:es)?|gross|net|ground_?up"),
        "another loss",
        'to read it instead, map it with columns = { mean_loss = "..." }',
    ),
)


def report_unused(sheet: Sheet, unknown: list[str], wanted: Collection[str]) -> None:
    """Refuse a column that stacks views or realisations, and warn of others that matter.

    ``unknown`` are the columns that no layout names. The harmless ones are listed in a note.
    """
    harmless = []
    for name in unknown:
        if sheet.is_zero(name) or not _warn_if_it_matters(sheet, name, wanted):
            harmless.append(quoted(sheet.header(name)))
    if harmless:
        sheet.report(Code.skipped, f"columns not used: {first_few(harmless, 20)}")
    for name, reason in _known_but_unused(sheet, wanted):
        sheet.report(
            Code.unused_column,
            f"{quoted(sheet.header(name))} is not used, since {reason}",
            column=name,
        )


def _warn_if_it_matters(sheet: Sheet, name: str, wanted: Collection[str]) -> bool:
    """Warn of an unused column if it could change the answer, and return whether it could."""
    is_dated = "day" in sheet or ("date" in sheet and "year" in sheet)
    holds_losses = "mean_loss" in wanted or "year" in wanted
    if holds_losses and _stacks_rows(sheet, name):
        seems, cure = (
            "several views, runs or parts, whose rows are all read",
            _how_to_choose(sheet, name),
        )
    elif _TIMING.search(name) and not (is_dated and re.search("date|da?y|week|season", name)):
        seems = "a time"
        cure = "occurrences are ordered only by day (or month and day, or date), hour and minute"
    elif _holds_currencies(sheet, name):
        seems = "currencies"
        cure = f'to apply them, map it with columns = {{ currency = "{sheet.header(name)}" }}'
    elif kind := next((kind for kind in _KINDS if kind[0].search(name)), None):
        _, seems, cure = kind
        is_figure = sheet.column(name).is_numeric or any(
            re.match(r"\W{0,2}\d", text)
            for text in sheet.column(name).take(slice(100)).distinct()[1]
        )
        if not is_figure and kind is not _KINDS[0]:
            return False
        if kind is _KINDS[-1] and "mean_loss" not in wanted:
            cure = (
                "losses are read only from catastrophe.losses, and the market's from industry_loss"
            )
    else:
        return False
    header = sheet.header(name)
    sheet.report(
        Code.unused_column,
        f"{quoted(header)} is not used, but seems to hold {seems}; {cure}. If it "
        f'does not matter, set ignore_columns = ["{header}"]',
        column=header,
    )
    return True


def _holds_currencies(sheet: Sheet, name: str) -> bool:
    first = sheet.column(name).written(0) if len(sheet) else ""
    return "currency" not in sheet and first.lower() in CURRENCY_CODES.split("|")


def _stacks_rows(sheet: Sheet, name: str) -> bool:
    """Return whether a column may separate views or realisations; refuse it if it plainly does."""
    column = sheet.column(name)
    first = set() if column.is_numeric else set(map(squash, column.take(slice(1000)).distinct()[1]))
    is_named = bool(_REALISATION.search(name) or _VIEW.search(name) or first & _VIEW_VALUES)
    has_occurrences = "year" in sheet and "event_id" in sheet
    if not is_named and (column.is_numeric or not has_occurrences or len(first) > _FEW_VIEWS):
        return False
    labels = column.categories()
    if len(labels.categories) < 2 or (len(labels.categories) == len(sheet) > 20):
        return False  # one view, or a name for each row
    is_realisation = bool(_REALISATION.search(name)) and "year" in sheet
    keys = ["year"] if is_realisation else ["event_id", "year", "cedant", "sample"]
    rows = pd.DataFrame({key: sheet.column(key).distinct()[0] for key in keys})
    repeats = len(rows.drop_duplicates()) < len(rows.assign(view=labels.codes).drop_duplicates())
    if not (repeats and is_named):
        return repeats or is_named
    held = first_few(list(labels.categories), 6)
    if is_realisation:
        mapping = f'columns = {{ sample = "{column.header}" }}'
        cure = (
            f"map it with {mapping} to read each as further years, or {_how_to_choose(sheet, name)}"
        )
        raise refusal(
            sheet, f"holds several realisations ({held}), which are not added; {cure}", name
        )
    raise refusal(
        sheet,
        f"holds several views ({held}) of one event, which are not added together; "
        f"{_how_to_choose(sheet, name)}. If they are parts of one loss, add them up first",
        name,
    )


def _how_to_choose(sheet: Sheet, name: str) -> str:
    option = "analysis" if "perspective" in sheet else "perspective"
    values = list(sheet.text(name).categories)
    example = next((value for value in values if squash(value) == "gross"), values[0])
    return (
        f'choose one with columns = {{ {option} = "{sheet.header(name)}" }} and, for example, '
        f'{option} = "{example}"'
    )


def _known_but_unused(sheet: Sheet, wanted: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield catdfa's own columns that have no effect in this table, each with the reason."""
    is_dated = "day" in sheet or ("date" in sheet and "year" in sheet)
    has_years = "year" in sheet and "year" in wanted
    if "date" in sheet and not is_dated:
        yield "date", "only a table of years takes dates; give each event's day of the year as day"
    if "month" in sheet and "day" not in sheet and "date" not in sheet:
        yield "month", "months without days are not used; add a day column"
    if not is_dated and not sheet.is_zero("hour"):
        yield "hour", "the table has no days; add a day column"
    if "weight" in sheet and not has_years:
        yield "weight", "only years have weights; give an event's occurrences a year as rate"
    if (
        has_years
        and "rate" in sheet
        and len(sheet.column("rate").take(slice(10_000)).distinct()[1]) > 1
    ):
        yield "rate", "the table's years are used as given; to sample from rates, remove its years"
    if "mean_loss" in sheet and "mean_loss" not in wanted and "year" in wanted:
        yield "mean_loss", "losses are read only from catastrophe.losses"
    if "frequency_unit" in sheet:
        yield "frequency_unit", "rates are always read as occurrences a year"
