"""The exact distribution of a year's total, from an event loss table or from two laws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import require
from catdfa.actuarial._laws.counts import count_table
from catdfa.actuarial._laws.discrete import Lattice, empirical
from catdfa.actuarial._laws.distribution import CountDistribution, Distribution
from catdfa.actuarial._laws.moments import tvar
from catdfa.actuarial._totals.aggregate import aggregate, largest_claim
from catdfa.actuarial._totals.grid import round_up
from catdfa.actuarial._totals.total import total_cumulants
from catdfa.errors import Code, Findings, InputError, Problem
from catdfa.inputs.layouts import ParsedTable, read_events, read_losses
from catdfa.inputs.table_options import TableFile
from catdfa.scenarios.catastrophe.secondary_uncertainty import concentration, misfits
from catdfa.scenarios.sampling.beta_quantile import beta_quantile

_BETA_SLICES = 2_000_000  # shared among the events
_WIDE_POINTS = 2**19


class ExactTotal(NamedTuple):
    """The law of a year's total loss, with its AEP, TVaR and OEP at each return period."""

    total: Lattice
    return_periods: Floats
    aep: Floats
    tvar: Floats
    oep: Floats
    widest_span: float


def exact_total(
    count: CountDistribution,
    size: Distribution,
    return_periods: Sequence[float],
    findings: Findings,
    *,
    span: float | None,
    points: int | None,
) -> ExactTotal:
    periods = np.unique(np.asarray(return_periods, dtype=float))
    require(((periods > 1) & (periods <= 1e9)).all(), "return periods must be above 1, up to 1e9")
    total = aggregate(count, size, span=span, points=points)
    levels = 1 - 1 / periods
    automatic = span is None and points is None
    aep, tail_means = np.zeros((2, len(levels)))
    grid, waiting = total, np.full(len(levels), True)
    while True:  # the default grid stops near a heavy tail's 100,000-year total
        reached = waiting & ((periods * grid.beyond < 0.9) | (not automatic))
        aep[reached], tail_means[reached] = grid.ppf(levels[reached]), tvar(grid, levels[reached])
        if not (waiting := waiting & ~reached).any():
            break
        wider = round_up(10 * grid.amounts[-1] / _WIDE_POINTS)
        grid = aggregate(count, size, span=wider, points=_WIDE_POINTS)
    widest, table = grid.span, count_table(count)
    above_zero = levels > table.probabilities @ float(size.cdf(0)) ** table.amounts
    coarse = above_zero & (np.abs(aep) < 100 * total.span)
    if coarse.any() and not automatic:
        findings.add(
            Code.inaccurate,
            f"AEP losses up to {periods[coarse].max():,g} years are under 100 spans, so only "
            "rough; for those, give a smaller --span",
        )
    variance = total_cumulants(count, size)[1]
    if 0 < variance < total.var() / 1.02:
        findings.add(
            Code.inaccurate,
            f"the span of {total.span:,.6g} is coarse beside the claims: it raises the standard "
            f"deviation from {variance**0.5:,.6g} and overstates the tail; give a smaller --span",
        )
    if total.mean() == np.inf:
        findings.add(
            Code.infinite_moment,
            "claims have an infinite mean, and so has every TVaR; give them a cap",
        )
    return ExactTotal(total, periods, aep, tail_means, largest_claim(count, size, periods), widest)


def _rates(losses: ParsedTable, events: ParsedTable | None) -> Floats:
    """Return each loss row's annual rate, from the events table if that has rates."""
    source = events if events is not None and "rate" in events.frame else losses
    if "rate" not in source.frame:
        cure = "add a rate column, or give a table of event_id and rate with --events"
        raise InputError(Problem(f"has no rates; {cure}", losses.sheet.name))
    by_event = source.frame["rate"].groupby(source.frame["event_id"].astype(str))
    differs = ~np.isclose(source.frame["rate"], by_event.transform("first"), rtol=1e-6, atol=0)
    source.sheet.reject(
        differs, "rate", "differs from an earlier row's for this event; give one rate"
    )
    rates = losses.frame["event_id"].astype(str).map(by_event.first()).to_numpy(dtype=float)
    losses.sheet.reject(np.isnan(rates), "event_id", "is not in the events table; add it there")
    return rates


def _check_summable(losses: ParsedTable) -> None:
    frame, name = losses.frame, losses.sheet.name
    if "year" in frame:
        raise InputError(Problem("is a year table, not an event table; use `catdfa run`", name))
    if "currency" in frame and frame["currency"].nunique() > 1:
        raise InputError(Problem("mixes currencies; convert them, or use `catdfa run`", name))
    repeated = frame.duplicated(["cedant", "event_id"])
    losses.sheet.reject(
        repeated, "event_id", "is repeated for its cedant; keep one row for each event"
    )


def _beta_slices(
    mean: Floats, exposure: Floats, size: Floats, rate: Floats
) -> tuple[Floats, Floats]:
    """Cut each event's beta law at even normal scores; return the slices' mean losses and rates."""
    slices = int(np.clip(_BETA_SLICES // len(mean), 32, 20_000))
    scores = np.concatenate([[-np.inf], np.linspace(-3.5, 6, slices - 1), [np.inf]])
    a = (mean / exposure * size)[:, None]
    b = size[:, None] - a
    edges = beta_quantile(a, b, scores[None, :])
    chance = np.diff(special.ndtr(scores))
    share = np.diff(special.betainc(a + 1, b, edges)) * a / (a + b) / chance
    share = np.clip(share, edges[:, :-1], edges[:, 1:])  # where an edge rounds to 0 or 1
    amounts = np.minimum(share * (mean / (share @ chance))[:, None], exposure[:, None])
    return amounts.ravel(), np.outer(rate, chance).ravel()


def _event_losses(frame: pd.DataFrame, rate: Floats, findings: Findings) -> tuple[Floats, Floats]:
    """Return every loss that the events can cause, and the annual rate of each."""
    mean = frame["mean_loss"].to_numpy()
    sd = frame.filter(["sd_independent", "sd_correlated"]).sum(axis=1).to_numpy()
    event, ids = pd.factorize(frame["event_id"])
    if sd.any() and "exposure" in frame and len(ids) == len(frame):
        exposure = frame["exposure"].to_numpy()
        findings.add(
            Code.method, "Secondary uncertainty is included: a beta from zero to the exposure."
        )
        if wide := int(misfits(mean, sd, exposure).sum()):
            findings.add(
                Code.spread_too_wide,
                f"{wide:,} events vary more than a beta can; their means are kept",
            )
        size = np.array([concentration(*row) for row in zip(mean, sd, exposure, strict=True)])
        beta = size > 0
        if beta.any():
            amounts, rates = _beta_slices(mean[beta], exposure[beta], size[beta], rate[beta])
            return np.append(amounts, mean[~beta]), np.append(rates, rate[~beta])
    elif sd.any():
        findings.add(
            Code.uncertainty_left_out,
            "secondary uncertainty is left out, so the tail is understated; it needs an exposure "
            "and one row for each event, or else `catdfa run`",
        )
    return np.bincount(event, mean).astype(float), np.bincount(event, rate) / np.bincount(event)


def read_event_law(
    file: TableFile, events_file: TableFile | None, findings: Findings
) -> tuple[float, Distribution]:
    """Return the events' total annual rate, and the law of one event's loss summed over cedants."""
    losses = read_losses(file, findings)
    events = None if events_file is None else read_events(events_file, findings)
    findings.raise_problems()
    if losses is None or losses.frame.empty:
        raise InputError(Problem("has no losses", file.path))
    _check_summable(losses)
    rate = _rates(losses, events)
    findings.raise_problems()
    amounts, rates = _event_losses(losses.frame, rate, findings)
    if not rates.any():
        raise InputError(Problem("every rate is zero; give the events' annual rates", file.path))
    return float(rates.sum()), empirical(amounts, rates)
