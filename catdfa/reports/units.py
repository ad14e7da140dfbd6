"""Figures as people read them, each with its unit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

BLANK = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"


@dataclass(frozen=True)
class Unit:
    """Amounts are divided by ``scale``. ``name`` goes on axes and headers, ``suffix`` on each."""

    name: str = ""
    scale: float = 1.0
    decimals: int = 0
    suffix: str = ""

    def __call__(self, value: float | None, sign: str = "") -> str:
        if value is None or math.isnan(value):
            return BLANK
        if math.isinf(value):
            return "unlimited"
        text = f"{value / self.scale:{sign}z,.{self.decimals}f}"
        if not text.strip("+0."):
            text = text.lstrip("+")
        return text.replace("-", MINUS) + self.suffix

    def full(self, value: float) -> str:
        """With the unit, for a sentence."""
        return self(value)

    def label(self, what: str) -> str:
        return f"{what} ({self.name})" if self.name else what


class MoneyUnit(Unit):
    """A currency, in the multiple that suits the largest of some amounts."""

    def __init__(self, currency: str, amounts: Iterable[float]) -> None:
        largest = max((abs(amount) for amount in amounts if math.isfinite(amount)), default=0)
        steps = ((1e10, 1e9, " bn"), (2e6, 1e6, " m"), (1e5, 1e3, " k"), (0, 1, ""))
        scale, multiple = next((scale, name) for least, scale, name in steps if largest >= least)
        decimals = sum(0 < largest / scale < bound for bound in (2000, 100, 2, 0.2))
        super().__init__(currency + multiple, scale, decimals)

    def full(self, value: float) -> str:
        """An amount that this multiple would round by over 5% takes one of its own."""
        currency, _, multiple = self.name.partition(" ")
        rounded = round(value / self.scale, self.decimals) * self.scale
        if abs(value) >= 1 and abs(rounded - value) > 0.05 * abs(value):
            return MoneyUnit(currency, [value]).full(value)
        sign = MINUS if self(value).startswith(MINUS) else ""
        return f"{sign}{currency}\xa0{self(abs(value))}{multiple}"


class Percent(Unit):
    """A small chance gains decimals, so that it never reads as none."""

    def __init__(self, decimals: int = 1) -> None:
        super().__init__("%", 0.01, decimals, "%")

    def __call__(self, value: float | None, sign: str = "") -> str:
        if value and 1e-9 < abs(value) < 0.95 * 10.0 ** -(self.decimals + 2):
            decimals = -math.floor(math.log10(abs(value))) - 2
            return Unit("%", 0.01, decimals, "%")(value, sign)
        return super().__call__(value, sign)


class PlainNumber(Unit):
    """A number of any size, to five figures."""

    def __call__(self, value: float | None, sign: str = "") -> str:
        if value is None or not math.isfinite(value) or abs(value) >= 1e4:
            return super().__call__(value, sign)
        return f"{value:{sign}z,.5g}".replace("-", MINUS)


PERCENT, CHANCE = Percent(), Percent(2)
NUMBER, YEARS = PlainNumber(), PlainNumber("years")


def words(name: str) -> str:
    """A column's or setting's name as a heading."""
    text = name.replace("_", " ")
    return text[:1].upper() + text[1:]


def counted(count: int, noun: str) -> str:
    """A number with its noun: "1 year", "2,000 years"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def place(name: str) -> str:
    """A zone, peril or region, which runs store in lower case."""
    parts = [part.replace("_", " ").split() for part in name.split("/")]
    if len(parts) == 1:
        parts = [[], *parts]
    peril, *regions = parts
    region = " ".join(w.upper() if w in _INITIALS else words(w) for part in regions for w in part)
    return ", ".join(filter(None, [words(" ".join(peril)), region]))


_INITIALS = {"us", "usa", "uk", "eu", "nz"}
