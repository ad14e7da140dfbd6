"""From a list of past claims to a line of business: its size law and its frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._arguments import require, require_positive
from catdfa.actuarial._fitting.fit import Ranking
from catdfa.actuarial._fitting.fit_counts import fit_counts
from catdfa.actuarial._fitting.fit_sizes import Claims, checked_claims, fit_sizes
from catdfa.actuarial._laws.law_settings import CountLaw, SizeLaw
from catdfa.errors import Code, Findings, InputError

Dates = NDArray[np.datetime64]


@dataclass(frozen=True)
class FittedFrequency:
    """The law of a year's count, with the whole years and the ranking behind it, if any."""

    law: CountLaw
    years: Ints | None = None
    counts: Ints | None = None
    ranking: Ranking | None = None


@dataclass(frozen=True)
class FittedLine:
    """The claims used, the size laws ranked on them, and the best laws for the model file."""

    claims: Claims
    sizes: Ranking
    severity: SizeLaw
    frequency: FittedFrequency | None


def apparent_truncation(amounts: Floats) -> float:
    """Return the round amount at which the claims seem to have been cut off, or 0.

    Claims thin out towards a natural minimum, but crowd right up to a cut. So compare the range
    of the logarithms of the smallest few with that of the next few.
    """
    ordered = np.sort(amounts)
    if len(ordered) < 20:
        return 0.0
    few = min(2 * math.isqrt(len(ordered)), len(ordered) // 4)
    first, second = np.diff(np.log(ordered[[0, few, 2 * few]]))
    if first > (2.0 if len(ordered) >= 100 else 1.0) * second:
        return 0.0
    least = float(ordered[0])
    for digits in range(1, 9):
        unit = 10.0 ** (math.floor(math.log10(least)) + 1 - digits)
        rounded = float(f"{math.floor(least / unit + 1e-9) * unit:.8g}")
        if least * math.exp(-4 * first / few) <= rounded <= least:
            return rounded
    return least


def _whole_years(dates: Dates, findings: Findings) -> Ints:
    """Return the calendar years observed, without a first or last one that looks incomplete."""
    year = dates.astype("datetime64[Y]")
    years = np.arange(year.min(), year.max() + 1)
    whole = np.ones(len(years), dtype=bool)
    if dates.dtype != year.dtype:
        ordered = np.sort(dates)
        # An empty stretch at either end is suspect if it is well over a year's usual longest.
        gaps = np.diff(ordered).astype(float)
        usual = max(1.5 * float(np.quantile(gaps, max(1 - len(years) / len(dates), 0.95))), 7.0)
        whole[0] &= (ordered[0] - years[0]).astype(int) <= usual
        whole[-1] &= (years[-1] + 1 - ordered[-1]).astype(int) <= usual
    numbers = years.astype(np.int64) + 1970
    if whole.any() and not whole.all():
        partial = " and ".join(map(str, numbers[~whole]))
        findings.add(
            Code.skipped, f"The frequency leaves out {partial}, which the dates cover only in part."
        )
    return np.asarray(numbers[whole])


def _frequency(dates: Dates, kept: NDArray[np.bool_], findings: Findings) -> FittedFrequency | None:
    """Fit the yearly count of the claims ``kept``, over the period that all the dates span."""
    years = _whole_years(dates, findings)
    year = dates[kept].astype("datetime64[Y]").astype(np.int64) + 1970
    counts = np.bincount(year.clip(0), minlength=years.max(initial=0) + 1)[years]
    if not counts.any():
        return None
    if not counts.all() and np.median(counts[counts > 0]) >= 10:
        findings.add(
            Code.doubtful_claims,
            f"there are no claims in {(counts == 0).sum()} of the years {years[0]} to {years[-1]}, "
            "which lowers the frequency; check the dates, or give the period observed with --years",
        )
    ranking = fit_counts(counts, laws=["poisson", "negative_binomial"])
    if (
        len(years) >= 5
        and np.ptp(counts)
        and (trend := stats.linregress(years, counts)).pvalue < 0.01
    ):
        findings.add(
            Code.doubtful_claims,
            f"the number of claims {'rises' if trend.slope > 0 else 'falls'} by about "
            f"{abs(trend.slope):.3g} a year. The frequency is that of an average past year and "
            "takes the trend for chance; adjust it to next year's exposure",
        )
    return FittedFrequency(
        CountLaw.of(ranking.best.law, **ranking.best.parameters), years, counts, ranking
    )


def fit_frequency(
    dates: Dates | None, kept: NDArray[np.bool_], years: float | None, findings: Findings
) -> FittedFrequency | None:
    """Fit the yearly count of the claims ``kept``: Poisson over ``years``, or else by date."""
    if years is None:
        return None if dates is None else _frequency(dates, kept, findings)
    require_positive(years=years)
    return FittedFrequency(CountLaw.of("poisson", mean=float(kept.sum() / years)))


def may_be_truncated(amounts: Floats) -> bool:
    """Return whether the claims leave real doubt that smaller ones would have been recorded.

    They do if they are too few to tell, or if a lognormal law fits clearly better when it is cut
    off at the smallest. Claims that were not cut off gain about 1 in log-likelihood from that.
    """
    if len(amounts) < 20:
        return True
    try:
        whole, cut = (
            fit_sizes(amounts, truncation=floor, laws=["lognormal"]).best.log_likelihood
            for floor in (0.0, amounts.min())
        )
    except InputError:  # the cut law has no best fit where the claims crowd up to the smallest
        return True
    return cut - whole > max(2, math.log(len(amounts)) - 1.5)


def _choose_truncation(amounts: Floats, stated: float | None, findings: Findings) -> float:
    if stated is not None:
        return stated
    if found := apparent_truncation(amounts[amounts > 0]):
        findings.add(
            Code.method,
            f"The claims start abruptly at {found:,.8g}, so they are fitted as truncated there. "
            "If smaller claims would have been recorded, add --truncation 0.",
        )
    elif amounts.any() and may_be_truncated(amounts[amounts > 0]):
        findings.add(
            Code.doubtful_claims,
            f"the smallest claim is {amounts[amounts > 0].min():,.8g}, and the table leaves it in "
            "doubt whether smaller ones would have been recorded. They are fitted as if so, which "
            "understates the tail if not; give --truncation, as the reporting threshold or 0",
        )
    return found


def _warn_of_weaknesses(claims: Claims, sizes: Ranking, limit: float, findings: Findings) -> None:
    """Warn of a poor fit, of what looks like a limit, and of infinite moments."""
    best, count = sizes.best, len(claims.amounts)
    if best.distance > 1.36 / math.sqrt(count):
        findings.add(
            Code.poor_fit, f"even the best law, {best.law}, fails a Kolmogorov-Smirnov test at 5%"
        )
    if (largest := best.distribution.support()[1]) < limit:
        findings.add(
            Code.tail_cut_off,
            f"the {best.law} law allows no claim above {largest:,.6g}; check that",
        )
    if limit < math.inf:
        return
    if (piled := int((claims.amounts == claims.amounts.max()).sum())) > 2:
        top = f"{claims.amounts.max():.12g}"
        findings.add(
            Code.doubtful_claims,
            f"{piled:,} claims equal the largest; if that is a limit, add --limit {top}",
        )
    if math.isinf(best.distribution.var()):
        moment = "mean" if math.isinf(best.distribution.mean()) else "variance"
        findings.add(
            Code.infinite_moment,
            f"the {best.law} law has an infinite {moment}; add cap = the largest possible claim "
            "to the severity",
        )


def fit_line(
    amounts: Floats,
    dates: Dates | None,
    findings: Findings,
    *,
    truncation: float | None,
    limit: float,
    years: float | None,
    laws: Sequence[str] | None,
) -> FittedLine:
    """Rank the size laws, and take the frequency from ``years`` or else from the dates."""
    floor = _choose_truncation(amounts, truncation, findings)
    require(0 <= floor < limit, "truncation must be from 0 and below the limit")
    kept = (amounts > 0) & (amounts >= floor)
    if not kept.all():
        which = f"below {floor:,.8g}" if floor else "of zero"
        findings.add(
            Code.skipped, f"Claims {which} are left out: {(~kept).sum():,} of {len(kept):,}."
        )
    claims = checked_claims(amounts[kept], floor, limit)
    sizes = fit_sizes(amounts[kept], truncation=floor, limit=limit, laws=laws)
    _warn_of_weaknesses(claims, sizes, limit, findings)
    cap = limit if limit < math.inf else None
    severity = SizeLaw.of(sizes.best.law, **sizes.best.parameters, cap=cap)

    fitted, observed = severity.build().mean(), claims.amounts.mean()
    if abs(fitted / observed - 1) > 0.05 and fitted < math.inf:
        findings.add(
            Code.poor_fit,
            f"the fitted mean claim is {fitted / observed:.0%} of the observed one",
        )

    frequency = fit_frequency(dates, kept, years, findings)
    if frequency is None:
        findings.add(
            Code.doubtful_claims,
            "the table shows no whole calendar year, so there is no frequency; give the period "
            "observed with --years, or name the dates with --date-column",
        )
    return FittedLine(claims, sizes, severity, frequency)
