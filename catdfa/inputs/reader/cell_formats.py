"""Read a percentage, a currency or a scale from a worksheet cell's number format."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import NamedTuple

from catdfa.inputs.reader.units import split_header

# Excel shows these formats by their number, whatever code the file saves for them. Its currency
# formats show the currency of whoever opens the file, and so name none.
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"} | dict.fromkeys((5, 6, 7, 8, 42, 44), "")

_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(.)', re.DOTALL)
# In a format's shape, text between the digits is a 'p' if it is a point or comma, and else a 't'.
_WRITTEN_POINT = re.compile(r"[0#?,]*[0#?]p(0+|[0#?]{1,2}),*")
_TEXT_IN_FIGURE = re.compile(r"[0#?][pt]+[0#?]")


class CellUnit(NamedTuple):
    """The currency and scale that one cell shows.

    ``shown_in`` is the scale in which the cell is shown already: 1000 under the format ``#,##0,``,
    and infinite if it names its scale, as '25m' and '5%' do, so that no header applies to it.
    """

    currency: str = ""
    shown_in: float = 1.0


class NumberFormat(NamedTuple):
    """A cell format's unit and ``factor``: a stored 25 under ``0"m"`` means 25 million.

    A format ``is_doubtful`` if it names a scale, but text between its digits hides how it applies.
    """

    unit: CellUnit = CellUnit()
    factor: float = 1.0
    is_percentage: bool = False
    is_doubtful: bool = False


class Percentage(float):
    """A worksheet's number that is shown as a percentage, and so is no amount of money."""


class FormattedNumber(float):
    """A worksheet's number, whose format ``code`` shows a currency or a scale."""

    __slots__ = ("code",)
    code: str


def with_code(value: float, code: str) -> FormattedNumber:
    number = FormattedNumber(value)
    number.code = code
    return number


@lru_cache(maxsize=4096)
def number_format(code: str) -> NumberFormat:
    """Read a format such as ``[$€-407] #,##0.0,,"m"``. Its part for positive numbers decides."""
    shape = words = ""
    for token in _TOKEN.finditer(code[:255]):
        quoted, escaped, currency, bare = token.groups("")
        if bare == ";":
            break
        if bare and bare in "0#?.,%":
            shape += bare
            words += " "
        elif not (bare.isascii() and bare.isalpha()):
            words += (text := quoted + escaped + currency + bare)
            shape += "p" if text in (".", ",") else "t" * bool(text)
    digits = shape.strip("pt")
    if "%" in digits:
        return NumberFormat(CellUnit("", math.inf), is_percentage=True)
    unit = split_header(f"amount {words.strip()}")[1]
    scale = 1e9 if unit.scale is None and words.split()[-1:] in (["B"], ["b"]) else unit.scale
    shown_in = 1000.0 ** (len(digits) - len(digits.rstrip(",")))
    if point := _WRITTEN_POINT.fullmatch(digits):  # 0"."0, shows 12,345,000 as 1234.5
        shown_in *= 10 ** len(point[1])
    if scale not in (None, shown_in) and _TEXT_IN_FIGURE.search(digits):
        return NumberFormat(CellUnit(unit.currency), is_doubtful=True)
    if scale is None:
        return NumberFormat(CellUnit(unit.currency, shown_in))
    return NumberFormat(CellUnit(unit.currency, math.inf), scale / shown_in, scale == 0.01)


def says_unit(code: str) -> bool:
    """Return whether a number format shows a percentage, a currency or a scale."""
    return number_format(code) != NumberFormat()


def formatted(value: float, code: str) -> float:
    """Return the number that a cell means, marked with its format."""
    style = number_format(code)
    if style.factor != 1:
        value = float(f"{value * style.factor:.15g}")
    return Percentage(value) if style.is_percentage else with_code(value, code)
