"""Judge what a column's cells look like, without reporting any mistake in them."""

from __future__ import annotations

import re
from collections.abc import Callable

from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.dates import ORDERS, parse_date
from catdfa.inputs.reader.number_text import CURRENCY_CODES, is_number, parse_number
from catdfa.inputs.reader.units import split_header

NOT_APPLICABLE = frozenset(["", "-", "\u2013", "\u2014", "n/a", "na", "n.a.", "not applicable"])
NOTHING = NOT_APPLICABLE | {"nil", "none"}

_JUDGED_CELLS = 200
_CURRENCY = re.compile(rf"(?i){CURRENCY_CODES}|(us|ca?|au?|nz|hk)?\$|[€£¥]|yen|euros?")


def filled_cells(sheet: Sheet, column: str) -> list[str]:
    """Return a sample of a column's distinct cells, without those that say 'none' in any way."""
    texts = sheet.text(column).categories
    step = len(texts) // _JUDGED_CELLS + 1
    return [text for text in texts[::step] if text.casefold() not in NOTHING]


def mostly(sheet: Sheet, column: str, test: Callable[[str], object]) -> bool:
    """Return whether at least half of a column's distinct cells pass a test; False if empty."""
    cells = filled_cells(sheet, column)
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def has_percentages(sheet: Sheet, column: str) -> bool:
    """Return whether a column's header, or any number in it, bears a percent sign."""
    if split_header(sheet.header(column))[1].is_percentage:
        return True
    return any("%" in cell and is_number(cell) for cell in filled_cells(sheet, column))


def rough_number(text: str) -> float | None:
    """Return a cell's value with either decimal mark, for judging its size alone."""
    number = parse_number(text, ".") or parse_number(text, ",")
    return None if number is None else number.value


def is_date(text: str) -> bool:
    """Return whether a text is a date, and not a bare number that could be one."""
    return not text.isdigit() and any(parse_date(text, order) for order in ORDERS)


def is_currency(text: str) -> bool:
    return bool(_CURRENCY.fullmatch(text))
