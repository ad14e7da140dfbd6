"""Read cells of words, or of two terms: 'Nil', '10m xs 5m', '1 Jan 2027 to 31 Dec 2027'."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catdfa._arrays import Floats
from catdfa.components.contracts.term import Kind
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.components.contracts.terms import TERMS
from catdfa.errors import Code
from catdfa.inputs.contracts import appearance
from catdfa.inputs.contracts.appearance import NOT_APPLICABLE, NOTHING, rough_number
from catdfa.inputs.contracts.market.draft import Draft
from catdfa.inputs.contracts.market.vocabulary import FIGURE_HEADERS
from catdfa.inputs.reader import SheetColumn
from catdfa.inputs.reader.cell_formats import Percentage
from catdfa.inputs.reader.column import cell_text
from catdfa.inputs.reader.names import quoted
from catdfa.inputs.reader.number_text import is_ambiguous, parse_number

_UNLIMITED = re.compile(r"(?i)unl(im(ited)?|td)?\.?|illimit\w+|unbegrenzt|ilimitad[oa]")
_ZERO = {
    "attachment": ("ground up", "fgu", "from ground up"),
    "brokerage": ("net", "direct"),
}
_EXCESS = re.compile(r"(?i)\s*(?:(?<![a-z])(?:in )?excess(?: of)?\b|x/s|xs\.?(?: of\b)?| x )\s*")
_LAYER_NUMBER = re.compile(r"(?i)^(?:(?:layer|l) ?\d+|\d+(?:st|nd|rd|th) layer) ?[-:\u2013] *")
_PART_OF = re.compile(r"(?i)(.+?)(?:(?<=%) of| p/?o| part of) (.+)")
_SCALE = re.compile(r"(?i)\d ?(?:k|m|b|thousand)")
_PERIOD_ENDS = re.compile(r"(?i) +(?:-|\u2013|to|until|bis|au) +|\u2013")
_MONTHS = re.compile(r"(?i)([1-9][0-9]?|twelve) ?(?:months?|mos?|mths?)\.? (?:at|from|@) (.+)")


class LayerText(NamedTuple):
    """The pieces of '25% of 10m xs 5m', still as text."""

    limit: str
    attachment: str
    share: Any = ""


def split_layer(text: str) -> LayerText | None:
    """Return the pieces of a layer written in one cell; None if the text is anything else."""
    pieces = _EXCESS.split(_LAYER_NUMBER.sub("", text[:200]))
    if len(pieces) != 2:
        return None
    limit, attachment = pieces
    share: Any = ""
    if part := _PART_OF.fullmatch(limit):
        share, limit = part.groups()
        if not share.endswith("%"):  # '5m part of 20m' is a share of 25%
            ours, whole = (parse_number(text, ".") for text in (share, limit))
            if not (ours and whole and whole.value) or is_ambiguous(share) or is_ambiguous(limit):
                return None
            if ours.currency != whole.currency or _has_one_scale(LayerText(share, limit)):
                return None
            share = Percentage(ours.value / whole.value)
    limit = "unlimited" if _UNLIMITED.fullmatch(limit) else limit
    attachment = "0" if attachment.casefold() == "nil" else attachment
    if rough_number(limit) is None or rough_number(attachment) is None:
        return None
    return LayerText(limit, attachment, share)


def split_period(text: str) -> tuple[str, str, int] | None:
    """Return a period's first day, and its last day or its months, as in '24 months at 1/4/27'."""
    if months := _MONTHS.fullmatch(text):
        count = int(months[1]) if months[1].isdigit() else 12
        return (months[2], "", count) if appearance.is_date(months[2]) else None
    days = _PERIOD_ENDS.split(text)
    return (days[0], days[1], 0) if len(days) == 2 and all(map(appearance.is_date, days)) else None


def translate_words(draft: Draft) -> None:
    """Turn 'Nil', 'N/A', 'Unl' and currency signs into numbers, blanks and codes."""
    sheet = draft.sheet
    names = [column for figure, column in draft.figures.items() if figure in FIGURE_HEADERS]
    for name, term in TERMS.items():
        is_worded = term.kind.is_number or term.kind in (Kind.CURRENCY, Kind.DATE)
        if is_worded and name in sheet and name != "reinstatements":
            names.append(name)
    for name in names:
        if not _has_match(column := sheet.column(name), r"^\s*[^\d\s]"):
            continue
        texts = sheet.text(name)
        worded = texts.categories[texts.categories.str.match(r"\D")]
        if changed := {
            text: new for text in worded if (new := _translated_word(name, text)) != text
        }:
            cells = [changed.get(t, cell) for t, cell in zip(texts, column.values(), strict=True)]
            draft.sheet = draft.sheet.replacing({name: column.with_values(cells)})


def _has_match(column: SheetColumn, pattern: str) -> bool:
    """Return whether any text in a column matches a pattern, without a slow look at each cell."""
    if column.is_numeric:
        return False
    return bool(pc.any(pc.match_substring_regex(column.strings(), pattern)).as_py())


def _translated_word(name: str, text: str) -> str:
    term, word = TERMS.get(name), text.casefold()
    if term is not None and term.kind is Kind.CURRENCY:
        sign = parse_number(f"{text}1", ".")
        return sign.currency if sign and sign.currency.isalpha() else text
    if _UNLIMITED.fullmatch(text):
        return "unlimited"
    if name == "share":
        return "0" if word == "nil" else text  # a blank share would be 100%
    if (
        term is not None
        and term.kind is not Kind.LIMIT
        and term.kind.is_number
        and word in "-\u2013"
    ):
        return text  # the reader takes a dash for 0 where that is safe
    is_zero = word in NOTHING - NOT_APPLICABLE or word in _ZERO.get(name, ())
    if is_zero and term is not None and (term.default == 0 or name == "premium"):
        return "0"
    return "" if word in NOTHING else text


def split_layers(draft: Draft) -> None:
    """Take the limit and attachment from cells such as '10m xs 5m', where a row lacks them."""
    for name, layers in _layers_in_words(draft):
        sheet = draft.sheet
        is_annual = (sheet.keywords("type") == "aggregate_xl") & ~sheet.blanks("aggregate_limit")
        is_open = (
            sheet.blanks("attachment") | sheet.blanks("limit") | (name == "limit")
        ) & ~is_annual
        if any(
            used := [layer if use else None for layer, use in zip(layers, is_open, strict=True)]
        ):
            _use_layers(draft, name, used)


def _layers_in_words(draft: Draft) -> Iterator[tuple[str, list[LayerText | None]]]:
    """Yield each column that has layers written in one cell, with the layer of each row."""
    sheet = draft.sheet
    for name in sheet.columns:
        is_label = name.startswith(LABEL_PREFIX) and name not in draft.figures.values()
        is_other_term = name in TERMS and name not in ("limit", "contract_id")
        if is_label or is_other_term or not _has_match(sheet.column(name), "[xX]"):
            continue
        texts = sheet.text(name)
        marked = texts.categories[texts.categories.str.contains("(?i)x")]
        if layers := {text: layer for text in marked if (layer := split_layer(text))}:
            yield name, [layers.get(text) for text in texts]


def _use_layers(draft: Draft, name: str, layers: list[LayerText | None]) -> None:
    sheet, source = draft.sheet, draft.sheet.column(name)
    sheet.reject(
        [layer is not None and _has_one_scale(layer) for layer in layers],
        name,
        lambda i: f"{quoted(source.written(i))} scales only one amount; write it like 10m xs 5m",
    )
    sheet.reject(
        [bool(_EXCESS.search(text)) and not split_layer(text) for text in sheet.text(name)]
        & sheet.blanks("attachment"),
        name,
        "is more than a limit and an attachment; write it like 10m xs 5m, and give any share or "
        "aggregate term in its own column",
    )
    for term in LayerText._fields:
        if not any(pieces := [getattr(layer, term, "") for layer in layers]):
            continue
        column = sheet.column(term)
        if sheet.is_empty(term):
            column = SheetColumn.of(source.header, []) if term == "share" else source
        elif term != name:
            has_other_unit = term != "share" and column.unit != source.unit
            sheet.reject(
                [
                    bool(piece)
                    and (
                        rough_number(cell_text(piece)) != rough_number(text)
                        if text
                        else has_other_unit
                    )
                    for piece, text in zip(pieces, sheet.text(term), strict=True)
                ],
                name,
                f"does not agree with {column.header}; give the {term} in one column only",
            )
        cells = zip(pieces, sheet.column(term).values(), strict=True)
        draft.put(term, column.with_values([piece or cell for piece, cell in cells]))
    if name not in TERMS:
        draft.keep(name)


def _has_one_scale(layer: LayerText) -> bool:
    """Return whether a layer is written like '10 xs 5m', where the 10 may or may not be scaled."""
    bare = [text for text in layer[:2] if not _SCALE.search(text)]
    return len(bare) == 1 and 0 < (rough_number(bare[0]) or 0) < 10_000


def check_layers(draft: Draft) -> None:
    """Warn where a label gives a layer in words that is not the one in the row's columns."""
    sheet = draft.sheet
    for name, layers in _layers_in_words(draft):
        given = np.column_stack([draft.peek("limit"), draft.peek("attachment")])
        for row, layer in enumerate(layers):
            if layer and not np.isnan(given[row]).any() and not _is_layer(layer, given[row]):
                sheet.record(
                    Code.conflicting_inputs,
                    f"{sheet.name}, row {sheet.rows[row]}: {sheet.header(name)} says "
                    f"{quoted(sheet.column(name).written(row))}, but the layer is read as "
                    f"{given[row, 0]:,.0f} xs {given[row, 1]:,.0f}; correct one of them",
                    row=sheet.rows[row],
                    column=name,
                )
                break


def _is_layer(layer: LayerText, amounts: Floats) -> bool:
    """Return whether a layer in words has this limit and attachment, with either decimal mark."""
    scales = [1.0] if all(map(_SCALE.search, layer[:2])) else [1.0, 1e3, 1e6, 1e9]
    for mark in ".,":
        limit, attachment = (parse_number(text, mark) for text in layer[:2])
        for scale in scales if limit and attachment else ():
            said = (scale * number.value for number in (limit, attachment) if number)
            if all(map(partial(math.isclose, rel_tol=0.05), said, amounts)):
                return True
    return False


def split_periods(draft: Draft) -> None:
    """Take the dates from cells such as '01/04/2027 - 31/03/2028'."""
    sheet, name = draft.sheet, draft.figures.get("period")
    if name is None or not (sheet.is_empty("inception") and sheet.is_empty("expiry")):
        return
    texts = sheet.text(name)
    periods = [split_period(text) for text in texts]
    sheet.reject(
        [bool(text) and period is None for text, period in zip(texts, periods, strict=True)],
        name,
        lambda i: f"{quoted(str(texts[i]))} is no period; write it like 2027-04-01 to 2028-03-31",
    )
    days = [day for period in periods for day in (period or ("", ""))[:2]]
    # Read together, one end can show whether the other has the day or the month first.
    both = sheet.derive({name: SheetColumn.of(sheet.header(name), days)}, rows=sheet.rows.repeat(2))
    first, last = both.dates(name).reshape(-1, 2).T.copy()
    for row, period in enumerate(periods):
        if period and period[2] not in (0, 12) and not np.isnat(first[row]):
            last[row] = pd.Timestamp(first[row]) + pd.DateOffset(months=period[2], days=-1)
    for term, ends in (("inception", first), ("expiry", last)):
        draft.put(term, SheetColumn.of(sheet.header(name), ends))
