"""Decide which column holds each term, and ask where a header has two meanings."""

from __future__ import annotations

import re
from collections import defaultdict

from catdfa.components.contracts.term import Kind
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.components.contracts.terms import TERMS
from catdfa.inputs.contracts.appearance import (
    filled_cells,
    has_percentages,
    is_currency,
    is_date,
    mostly,
    rough_number,
)
from catdfa.inputs.contracts.labels import INWARD, OUTWARD, reads_like_term
from catdfa.inputs.contracts.market import headers
from catdfa.inputs.contracts.market.cells import split_period
from catdfa.inputs.contracts.market.draft import Draft
from catdfa.inputs.contracts.market.identity import type_of
from catdfa.inputs.contracts.market.reinstatements import parse_reinstatements
from catdfa.inputs.contracts.market.vocabulary import FIGURE_HEADERS
from catdfa.inputs.reader.names import quoted, squash
from catdfa.inputs.reader.units import split_header

_NAMES = ("contract_id", "layer", "cedant", "reinsurer", "type")
_NOT_TERMS = (*FIGURE_HEADERS, "layer", "period", "reference")
_LAST_RANK = 20  # a bare whole number below this may be a place in an order, and not an amount
_OURS = {"premium": "your share of the premium", "limit": "your share of the limit"}


def name_columns(draft: Draft) -> None:
    """Give the terms' columns catdfa's names, and list the other figures in ``draft.figures``."""
    known = OUTWARD if draft.outward else INWARD
    _free_misleading_names(draft)
    _prefer_whole_layer(draft)
    claims: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for column in draft.sheet.columns:
        if column in known or column.startswith(LABEL_PREFIX):
            continue
        for name, preference in _meanings(draft, column).items():
            if name in known or name in _NOT_TERMS:
                claims[name].append((preference, column))
                break
    for name, claimants in claims.items():
        _choose_column(draft, name, [column for _, column in sorted(claimants)])


def _free_misleading_names(draft: Draft) -> None:
    """Rename columns that bear a term's name but whose unit or cells show another meaning."""
    sheet = draft.sheet
    misleads = {
        "priority": draft.outward and _holds_amounts(draft, "priority"),  # it is the attachment
        "reinstatements": split_header(sheet.header("reinstatements"))[1].is_percentage,
        "exhaustion": not _has_bonds(draft),
        "trigger": mostly(sheet, "trigger", _is_figure),  # it is an ILW's attachment
    }
    for name, is_misleading in misleads.items():
        is_chosen = name in sheet.file.chosen_columns and name not in _NOT_TERMS
        if is_misleading and name in sheet and not is_chosen:
            draft.put(f"{name}_figure", sheet.column(name))
            draft.drop(name)
    for name in ("spread", "exhaustion_figure"):  # with words below them, these are labels
        if filled_cells(draft.sheet, name) and not mostly(draft.sheet, name, _is_figure):
            draft.put(LABEL_PREFIX + name.removesuffix("_figure"), draft.sheet.column(name))
            draft.drop(name)


def _prefer_whole_layer(draft: Draft) -> None:
    """Read a plain 'Premium' or 'Limit' as our share, if another column gives it for 100%."""
    sheet = draft.sheet
    for name in ("limit", "premium"):
        if name not in sheet or name in sheet.file.chosen_columns:
            continue
        for other in sheet.columns:
            header = sheet.header(other)
            if other.startswith(LABEL_PREFIX) or other == name or f"our_{name}" in draft.sheet:
                continue
            if headers.is_for_whole_layer(header) and headers.meaning(header) == name:
                draft.put(f"our_{name}", sheet.column(name))
                draft.figures[f"our_{name}"] = draft.keep(f"our_{name}")
                draft.put(name, sheet.column(other))
                draft.drop(other)
                break


def _has_bonds(draft: Draft) -> bool:
    """Return whether the sheet lists a cat bond, whose exhaustion point is a term of its own."""
    names = [name for name in draft.sheet.columns if "type" in name]
    return any(type_of(t) == "cat_bond" for name in names for t in filled_cells(draft.sheet, name))


def _holds_amounts(draft: Draft, column: str) -> bool:
    cells = filled_cells(draft.sheet, column)
    if headers.has_money_unit(draft.sheet.header(column)):
        return True
    return any((rough_number(cell) or 0) >= 1000 for cell in cells)


def _meanings(draft: Draft, column: str) -> dict[str, int]:
    """Return the terms or figures that a column may hold, each ranked; lower is surer."""
    sheet, header = draft.sheet, draft.sheet.header(column)
    is_term_like = reads_like_term(sheet, column, draft.outward)
    if (chosen := column.removesuffix("_figure")) in sheet.file.chosen_columns & set(_NOT_TERMS):
        return {chosen: -2}
    if name := headers.meaning(header):
        if is_term_like or _cells_suit(draft, column, name) or _is_blank_share(draft, column, name):
            name = _refined(draft, column, name)
            return {name: -1} if name else {}
        return {}
    if options := headers.possible_meanings(header):
        _ask_between(draft, column, dict(options), is_term_like)
        return {}
    if draft.is_own and not is_term_like:
        return {}
    loose = headers.loose_meanings(header)
    if "share" in loose and mostly(sheet, column, _is_figure):
        if headers.has_money_unit(header):
            return {"our_limit": 0}
        if not has_percentages(sheet, column):
            _ask_between(draft, column, {"share": "a fraction", "our_limit": _OURS["limit"]}, True)
            return {}
    return {
        "reference" if name == "contract_id" else name: preference
        for name, preference in loose.items()
        if _cells_suit(draft, column, name)
        and not (name == "reinstatements" and all(map(_is_figure, filled_cells(sheet, column))))
    }


def _is_blank_share(draft: Draft, column: str, name: str) -> bool:
    """Return whether a column is an empty share, such as 'Signed line', which needs a warning."""
    return name == "share" and name not in draft.sheet and draft.sheet.is_empty(column)


def _is_figure(cell: str) -> bool:
    return rough_number(cell) is not None


def _cells_suit(draft: Draft, column: str, name: str) -> bool:
    """Return whether a column's cells are of the kind that a term or figure calls for."""
    sheet, kind = draft.sheet, TERMS[name].kind if name in TERMS else None
    if name == "type":
        return mostly(sheet, column, type_of)
    if name == "period":
        return mostly(sheet, column, split_period)
    if name in _NAMES or kind is Kind.NAMES:
        return not sheet.is_empty(column)
    if name == "reinstatements":
        return mostly(sheet, column, parse_reinstatements)
    if kind is Kind.DATE:
        return mostly(sheet, column, is_date)
    if kind is Kind.CURRENCY:
        return mostly(sheet, column, is_currency)
    return mostly(sheet, column, _is_figure)


def _refined(draft: Draft, column: str, name: str) -> str | None:
    """Return a header's meaning as its unit and cells correct it, or None if they raise a doubt."""
    sheet, header = draft.sheet, draft.sheet.header(column)
    words, is_percent = headers.words_of(header), has_percentages(sheet, column)
    is_money = headers.has_money_unit(header) or bool(re.search(r"(?i)\b(amount|amt)\b", header))
    question = ""
    if name == "reinstatements" and split_header(header)[1].is_percentage:
        return "reinstatement_rates"
    if words >= {"line", "size"} and is_percent:
        return "share"
    if name == "attachment" and is_percent:
        question = (
            "is a percentage, which may be a part that the cedant keeps or a loss ratio. Give the "
            "part that you take in share, or the amount of money in attachment"
        )
    elif name == "attachment" and "priority" in words and not _holds_amounts(draft, column):
        cells = filled_cells(sheet, column)
        if all(cell.isdigit() and int(cell) < _LAST_RANK for cell in cells):
            question = "may be an amount or an order; if it is the amount, rename it to attachment"
    elif name in ("share", "written_line") and is_money:
        if "line" in words:
            return "our_limit"
        _ask_between(draft, column, {f"our_{term}": what for term, what in _OURS.items()}, True)
        return None
    elif name in ("brokerage", "tax", "commission") and is_money:
        question = f"is an amount of money; give it as a share of the premium, headed {name}"
    if question:
        draft.ask(column, question)
    return None if question else name


def _ask_between(draft: Draft, column: str, options: dict[str, str], is_term_like: bool) -> None:
    sheet, first = draft.sheet, next(iter(options))
    if not filled_cells(sheet, column):
        draft.keep(column)
    elif is_term_like or _cells_suit(draft, column, first):
        if draft.is_own and not is_term_like and not sheet.is_empty(first):
            return
        cures = ", or ".join(f"to {name} if it is {what}" for name, what in options.items())
        draft.ask(column, f"can mean more than one thing; rename it {cures}")


def _choose_column(draft: Draft, name: str, columns: list[str]) -> None:
    """Choose among the columns that claim one term or figure, and ask if the others differ."""
    sheet = draft.sheet
    columns.sort(key=sheet.is_empty)
    if name in _NOT_TERMS and not (name == "exhaustion" and _has_bonds(draft)):
        chosen = draft.figures[name] = draft.keep(columns.pop(0))
    else:
        chosen = name
        if name not in sheet or (sheet.is_empty(name) and name not in _NAMES):
            _rename(draft, columns.pop(0), name)
    for other in columns:
        if name in (*_NAMES, "reference") or _says_nothing_new(draft, other, chosen):
            draft.keep(other)
        elif squash(name) in map(squash, sheet.file.chosen_columns):
            draft.keep(other)  # the user's mapping has chosen a column
        else:
            _ask_which(draft, name, chosen, other)


def _rename(draft: Draft, column: str, name: str) -> None:
    sheet = draft.sheet
    draft.put(name, sheet.column(column))
    # A column of names also stays under its own header, so that results can be broken down by it.
    if name not in _NAMES or column == "cedent" or reads_like_term(sheet, column, draft.outward):
        draft.drop(column)


def _says_nothing_new(draft: Draft, other: str, chosen: str) -> bool:
    sheet = draft.sheet
    pairs = zip(sheet.text(other), sheet.text(chosen), strict=True)
    return all(cell in ("", chosen_cell) for cell, chosen_cell in pairs)


def _ask_which(draft: Draft, name: str, chosen: str, other: str) -> None:
    sheet = draft.sheet
    draft.ask(
        other,
        f"could be the {name}, and so could {quoted(sheet.header(chosen))}. Give the {name} in one "
        "column, and if the other is a different term, give it that term's name",
    )
