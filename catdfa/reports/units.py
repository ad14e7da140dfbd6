"""How figures are written in the terminal, the report and the desk: money, rates and places."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from catdfa.estimates import is_noise

BLANK = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
MONEY_MULTIPLES = ((1e10, 1e9, "bn"), (2e6, 1e6, "m"), (1e5, 1e3, "k"), (0, 1, ""))
"""The least amount from which a table uses each multiple, that multiple, and its name."""
MONEY_DECIMALS = (2000, 100, 2, 0.2)
"""A table gains a decimal for each of these that its largest amount, in its multiple, is below."""


@dataclass(frozen=True)
class Unit:
    """Writes figures in one unit when called, dividing each by ``scale``.

    ``name`` goes on axes and column headers, and ``suffix`` follows each figure.
    """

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
        """Write a figure with its unit, for use in a sentence."""
        return self(value)

    def label(self, what: str) -> str:
        """Add the unit's name to a title, as in "Loss (USD m)"."""
        return f"{what} ({self.name})" if self.name else what

    def finer(self, decimals: int = 1) -> Unit:
        """Return this unit with more decimals, for small differences between large figures."""
        return Unit(self.name, self.scale, self.decimals + decimals, self.suffix)


class MoneyUnit(Unit):
    """A currency, in the multiple and with the decimals that suit the largest of some amounts."""

    def __init__(self, currency: str, amounts: Iterable[float]) -> None:
        largest = max((abs(amount) for amount in amounts if math.isfinite(amount)), default=0)
        _, scale, self.multiple = next(step for step in MONEY_MULTIPLES if largest >= step[0])
        decimals = sum(0 < largest / scale < bound for bound in MONEY_DECIMALS)
        self.currency = currency
        super().__init__(f"{currency} {self.multiple}".strip(), scale, decimals)

    def full(self, value: float) -> str:
        """Write "USD 12.3m". An amount that this unit would round by over 5% takes its own."""
        if not math.isfinite(value):
            return self(value)
        rounded = round(value / self.scale, self.decimals) * self.scale
        if abs(value) >= 1 and abs(rounded - value) > 0.05 * abs(value):
            return MoneyUnit(self.currency, [value]).full(value)
        sign = MINUS if self(value).startswith(MINUS) else ""
        return f"{sign}{self.currency}\xa0{self(abs(value))}{self.multiple}"


class Percent(Unit):
    """A fraction as a percentage. A small chance gains decimals, so that it never reads as zero."""

    def __init__(self, decimals: int = 1) -> None:
        super().__init__("%", 0.01, decimals, "%")

    def __call__(self, value: float | None, sign: str = "") -> str:
        if value and 1e-9 < abs(value) < 0.95 * 10.0 ** -(self.decimals + 2):
            decimals = -math.floor(math.log10(abs(value))) - 2
            return Unit("%", 0.01, decimals, "%")(value, sign)
        return super().__call__(value, sign)


class PlainNumber(Unit):
    """A number with no multiple, written to five significant figures."""

    def __call__(self, value: float | None, sign: str = "") -> str:
        if value is None or not math.isfinite(value) or abs(value) >= 1e4:
            return super().__call__(value, sign)
        return f"{value:{sign}z,.5g}".replace("-", MINUS)


PERCENT, CHANCE = Percent(), Percent(2)
NUMBER, YEARS = PlainNumber(), PlainNumber("years")


def compact(amount: float) -> str:
    """Write a contract's term as the market does, with a multiple of its own: "12.5m"."""
    for _, scale, multiple in MONEY_MULTIPLES:
        if scale <= amount < math.inf:
            return NUMBER(amount / scale) + multiple
    return NUMBER(amount)


def shown_return(rate: float, surplus: float, surplus_se: float, *, retro: bool) -> float:
    """Return a rate of return on a marginal surplus, or NaN where that ratio would mislead.

    It misleads if the change in surplus is noise, or goes the unusual way: down for a contract, or
    up for a cover (``retro``).
    """
    is_usual = surplus < 0 if retro else surplus > 0
    return rate if is_usual and not is_noise(surplus, surplus_se) else math.nan


def words(name: str) -> str:
    """Turn a column's or setting's name into a heading: ``tax_rate`` becomes "Tax rate"."""
    text = name.replace("_", " ")
    return text[:1].upper() + text[1:]


def counted(count: int, noun: str) -> str:
    """Write a number with its noun, as in "1 year" and "2,000 years"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def place(name: str) -> str:
    """Write a stored zone, peril or region as a name: ``hurricane/us_gulf`` is "Hurricane, US
    Gulf".
    """
    parts = [part.replace("_", " ").split() for part in name.split("/")]
    if len(parts) == 1:
        parts = [[], *parts]
    peril, *regions = parts
    region = " ".join(w.upper() if w in _INITIALS else words(w) for part in regions for w in part)
    return ", ".join(filter(None, [words(" ".join(peril)), region]))


_INITIALS = {"us", "usa", "uk", "eu", "nz"}
