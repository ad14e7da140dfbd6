"""What an insurer keeps of independent lines under quota shares or excess of loss."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias, get_args

import numpy as np

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import number, one_of, real, require, warn
from catdfa.actuarial._laws.counts import count_table
from catdfa.actuarial._laws.discrete import empirical
from catdfa.actuarial._laws.distribution import (
    CountDistribution,
    Cumulants,
    Distribution,
    cumulants_of,
)
from catdfa.actuarial._laws.moments import cumulants
from catdfa.actuarial._laws.tail import LimitedMoments
from catdfa.actuarial._solvency.exact_finite_ruin import settled_ruin
from catdfa.actuarial._solvency.finite_ruin import checked_years, gamma_ruin
from catdfa.actuarial._solvency.ruin_grids import Insurer
from catdfa.actuarial._totals.compound import LineLaws, NetLine
from catdfa.actuarial._totals.total import compound_cumulants
from catdfa.errors import InputError

Cover: TypeAlias = Literal["quota_share", "xl"]
RuinMethod: TypeAlias = Literal["exact", "translated_gamma"]


@dataclass(frozen=True, kw_only=True)
class Line:
    """A line of business, for ``retained`` and the searches for the best retentions.

    Parameters
    ----------
    severity
        The law of one claim. Without ``frequency`` it is the law of the year's total, which excess
        of loss cannot cover.
    frequency
        The law of a year's number of claims.
    loading
        The reinsurer charges ``1 + loading`` times the claims that it expects. Without a loading
        the line is not reinsured.

    Examples
    --------
    >>> from scipy import stats
    >>> fire = Line(severity=stats.expon(scale=5), frequency=stats.poisson(10), loading=0.2)
    >>> print(f"{fire.frequency.mean() * fire.severity.mean():.0f}")
    50
    """

    severity: Distribution
    frequency: CountDistribution | None = None
    loading: float | None = None


@dataclass(frozen=True)
class Retained:
    """Retentions by line, and a year's claims and premium net of the reinsurance."""

    retentions: dict[str, float]
    mean: float
    sd: float
    skewness: float
    premium: float
    _lines: "tuple[CoveredLine, ...]" = field(repr=False, compare=False)

    @property
    def profit(self) -> float:
        """The expected profit of a year."""
        return self.premium - self.mean

    def ruin(
        self,
        *,
        surplus: float,
        years: float = 1,
        continuous: bool = False,
        method: RuinMethod = "exact",
    ) -> float:
        """Return the probability of ruin within ``years``, as ``exact_finite_ruin`` finds it.

        The method "translated_gamma" is Dickson and Waters's approximation, ``finite_ruin``. It
        warns where it gets the first year wrong by over a quarter of the answer.
        """
        one_of("method", method, get_args(RuinMethod))
        surplus, years = real("surplus", surplus, minimum=0), checked_years(years, continuous)
        if method == "exact":
            return settled_ruin(self.insurer(surplus), years, continuous)[0]
        found = self.gamma_ruin(surplus, years, continuous)
        exact = settled_ruin(self.insurer(surplus), 1, False, tolerance=2e-3)[0]
        approximate = self.gamma_ruin(surplus, 1, False)
        if abs(exact - approximate) > 0.25 * max(found, exact) + 1e-7:
            warn(
                f"the translated gamma approximation gives {approximate:.3g} for ruin at the end "
                f"of the first year, where the true chance is {exact:.3g}; use the exact method"
            )
        return found

    def gamma_ruin(self, surplus: float, years: float, continuous: bool) -> float:
        """Return ruin by the translated gamma, prudently taking a negative skewness as zero."""
        if not math.isfinite(self.sd + self.skewness):
            raise InputError("the retained claims have no third moment; use the exact method")
        return gamma_ruin(surplus, self.profit, self.sd, max(self.skewness, 0), years, continuous)

    def insurer(self, surplus: float) -> Insurer:
        """Return the retained lines, the net premium and this surplus, for the exact method."""
        kept = [line.kept(self.retentions[line.name]) for line in self._lines]
        lines = [x for x in kept if x.share > 1e-12 and (x.cap > 0 or x.laws.lowest < 0)]
        return Insurer(lines, self.premium, surplus)


class CoveredLine:
    """A line under one kind of cover.

    ``count`` holds the cumulants of its number of claims, and ``gross`` the first three of a
    year's total. ``whole`` is the retention at which nothing is ceded.
    """

    def __init__(self, name: str, line: Line, cover: Cover) -> None:
        self.name, self.cover, self._severity = name, cover, line.severity
        self._frequency = line.frequency
        self.count: Cumulants = (1, 0, 0, 0)
        if line.frequency is not None:
            self.count = cumulants(count_table(line.frequency))
        self.gross = self._compound(cumulants(line.severity))
        if math.isinf(self.gross[0]):
            raise InputError(f"line '{name}' has an infinite mean, so no premium covers it")
        real(f"the expected claims of line '{name}'", self.gross[0], above=0)
        self.loading = real(f"the loading of line '{name}'", line.loading or 0, minimum=0)
        self.reinsurable = line.loading is not None and (
            cover == "quota_share" or line.frequency is not None
        )
        self.whole = 1.0 if cover == "quota_share" else math.inf

    @cached_property
    def limited(self) -> LimitedMoments:
        return LimitedMoments(self._severity)

    @cached_property
    def _laws(self) -> LineLaws:
        count = empirical([1]) if self._frequency is None else self._frequency
        return LineLaws(count, self._severity)

    def kept(self, retention: float) -> NetLine:
        """Return the line's laws under this retention."""
        if self.cover == "quota_share":
            return NetLine(self._laws, share=retention)
        return NetLine(self._laws, cap=retention)

    def net(self, retention: float) -> Floats:
        """Return the first three cumulants of a year's retained claims."""
        if retention >= self.whole:
            return self.gross
        if self.cover == "quota_share":
            return self.gross * retention ** np.arange(1, 4) if retention else np.zeros(3)
        first, second, third = map(float, self.limited(retention))
        return self._compound(cumulants_of(first, second, third, math.inf))

    def _compound(self, size: Cumulants) -> Floats:
        return np.array(compound_cumulants(self.count, size)[:3])


class CoveredLines:
    """Lines and their gross premium, ready to be tried at many retentions."""

    def __init__(self, lines: Mapping[str, Line], cover: Cover, premium: float) -> None:
        one_of("cover", cover, ("quota_share", "xl"))
        named = isinstance(lines, Mapping) and all(isinstance(x, Line) for x in lines.values())
        require(named and lines, 'give at least one line, by name: {"fire": Line(severity=...)}')
        self.lines = [CoveredLine(name, line, cover) for name, line in lines.items()]
        self.premium = real("premium", premium, minimum=0)

    def at(self, retentions: Floats) -> Retained:
        """Return the net claims and premium under these retentions, one for each line."""
        pairs = list(zip(self.lines, map(float, retentions), strict=True))
        net = np.array([line.net(retention) for line, retention in pairs])
        ceded = np.array([line.gross[0] for line in self.lines]) - net[:, 0]
        cost = ceded @ [1 + line.loading for line in self.lines]
        mean, variance, third = map(float, net.sum(axis=0))
        skewness = math.inf if math.isinf(third) else third / variance**1.5 if variance else 0.0
        names = {line.name: retention for line, retention in pairs}
        premium = float(self.premium - cost)
        return Retained(names, mean, variance**0.5, skewness, premium, tuple(self.lines))


def retained(
    lines: Mapping[str, Line], retentions: Mapping[str, float], *, cover: Cover, premium: float
) -> Retained:
    """Return what an insurer keeps of its lines at given retentions.

    Parameters
    ----------
    lines
        Independent lines of business, by name.
    retentions
        By line, the share kept or the most kept of each claim. A line left out is kept whole.
    cover
        "quota_share", or "xl" for excess of loss on each claim.
    premium
        A year's gross premium of all the lines.

    Returns
    -------
    Retained
        The ``retentions`` by line; the ``mean``, ``sd`` and ``skewness`` of a year's net claims;
        the net ``premium`` and expected ``profit``; and the method ``ruin``.

    Examples
    --------
    >>> from scipy import stats
    >>> from catdfa.actuarial import Line
    >>> fire = Line(severity=stats.expon(scale=5), frequency=stats.poisson(10), loading=0.4)
    >>> net = retained({"fire": fire}, {"fire": 0.6}, cover="quota_share", premium=65)
    >>> print(f"{net.mean:.0f} {net.profit:.0f}")  # 0.6 * 50, and 65 - 50 - 0.4 * 20
    30 7
    """
    portfolio = CoveredLines(lines, cover, premium)
    for name in retentions:
        one_of("line", name, lines)
    chosen = [retentions.get(line.name, line.whole) for line in portfolio.lines]
    for line, retention in zip(portfolio.lines, chosen, strict=True):
        if not 0 <= number("a retention", retention) <= line.whole:
            raise InputError(f"the retention of line '{line.name}' must be 0 to {line.whole:g}")
        if retention < line.whole and not line.reinsurable:
            raise InputError(f"line '{line.name}' needs a loading and, for xl, a frequency")
    return portfolio.at(np.array(chosen, dtype=float))
