"""Choose the view that serves each year of a blend, and deal out the views' given years."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.errors import Code, Findings, InputError
from catdfa.scenarios.catastrophe.catalogue import Catalogue, annual_losses
from catdfa.scenarios.catastrophe.modelled import DEFAULT_YEARS, Modelled
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW
from catdfa.scenarios.occurrences import Occurrences
from catdfa.scenarios.sampling.replicates import replicates_of, shuffled_ranks, spread_evenly
from catdfa.scenarios.sampling.streams import REPLICATES

MAX_DEALT_OCCURRENCES = 50_000_000
_MOST_DEFAULT_YEARS = 250_000


def blend_years(
    parts: Sequence[Catalogue], first_row: Ints, model: Modelled, findings: Findings
) -> Catalogue:
    """Return a catalogue of the blend's years alone. Each part's events start at ``first_row``.

    If the model's own tables are given years, those are the run's years, as without views.
    """
    views = model.catastrophe.views
    tables = {part.view: part for part in parts if part.occurrences is not None}
    run = tables.get(NO_VIEW)
    if run is None:
        years = model.years or _default_years(tables, model)
        run = replace(parts[0], periods=years, samples=None, year_plan=None)
    plan = pd.DataFrame(index=range(run.years)) if run.year_plan is None else run.year_plan.copy()
    replicate = replicates_of(np.asarray(plan.get("number", plan.index + 1)), run.periods)
    share = np.bincount(replicate, plan.get("weight")).astype(float)

    served = {NO_VIEW: np.arange(run.years)}
    for place, scope in enumerate(model.catastrophe.scopes, 1):
        weights = np.cumsum([views[number - 1].weight for number in scope])
        uniform = spread_evenly(replicate, model.seed, "views", str(place))
        chosen = np.array(scope, np.int16)[np.searchsorted(weights[:-1] / weights[-1], uniform)]
        plan[f"view_{place}"] = chosen
        served |= {number: np.flatnonzero(chosen == number) for number in scope}

    dealt = []
    for part, offset in zip(parts, first_row, strict=False):
        if (rows := part.occurrences) is not None:
            if part.view != NO_VIEW:
                slots = served[part.view]
                _report_use(part, len(slots), model, findings)
                rows = _rows_of(
                    rows, part.years, _choose_years(part, replicate[slots], share, model)
                )
                rows["year"] = slots[rows["year"]] + 1
            dealt.append(rows.assign(event_row=rows["event_row"] + offset))
    occurrences = pd.concat(dealt, ignore_index=True) if dealt else None
    return replace(run, occurrences=occurrences, year_plan=plan if len(plan.columns) else None)


def _default_years(tables: dict[int, Catalogue], model: Modelled) -> int:
    """Return a blend's default number of years, which if possible uses every table wholly."""
    whole, enough = 1, DEFAULT_YEARS
    for number, table in tables.items():
        weight = model.catastrophe.views[number - 1].weight
        if share := Fraction(weight).limit_denominator(1000):
            years = table.years if table.years % REPLICATES == 0 else table.years * REPLICATES
            whole = math.lcm(whole, REPLICATES * (Fraction(years, REPLICATES) / share).numerator)
            enough = max(enough, math.ceil(table.years / share))
    if whole > _MOST_DEFAULT_YEARS:
        return min(enough, _MOST_DEFAULT_YEARS)
    return whole * math.ceil(DEFAULT_YEARS / whole)


def _choose_years(table: Catalogue, replicate: Ints, share: Floats, model: Modelled) -> Ints:
    """Choose one of a view's given years (from 0) for each of the run's years that it serves.

    The table is shuffled and cut into a piece for each replicate, in proportion to ``share``, so
    that errors count its own sampling error. A replicate takes the years of its piece evenly by
    size of loss, and in proportion to their weights.
    """
    name = model.catastrophe.views[table.view - 1].name
    periods = shuffled_ranks(table.periods, model.seed, "view periods", name)
    shuffled = (periods[:, None] + np.arange(0, table.years, table.periods)).ravel()
    weight = np.ones(table.years)
    if table.year_plan is not None and "weight" in table.year_plan:
        weight = table.year_plan["weight"].to_numpy()
    ends = np.concatenate([[0.0], np.cumsum(weight[shuffled])]) / weight.sum()
    cuts = np.concatenate([[0.0], np.cumsum(share)]) / share.sum()
    loss = annual_losses(table, model)[shuffled]
    uniform = spread_evenly(replicate, model.seed, "view years", name)
    chosen = np.zeros(len(replicate), np.int64)
    for group in np.unique(replicate):
        in_piece = np.diff(np.clip(ends, cuts[group], cuts[group + 1]))
        if len(piece := np.flatnonzero(in_piece)):
            piece = piece[np.argsort(loss[piece], kind="stable")]
            reach, own = np.cumsum(in_piece[piece]), replicate == group
            chosen[own] = shuffled[piece[np.searchsorted(reach[:-1], uniform[own] * reach[-1])]]
    return chosen


def _rows_of(occurrences: pd.DataFrame, years: int, chosen: Ints) -> pd.DataFrame:
    """Return the occurrences of the chosen years, with ``year`` as the position among those."""
    year, event, day = (occurrences[name].to_numpy() for name in ("year", "event_row", "day"))
    table = Occurrences.of(np.arange(1, years + 1), year, event, day)
    if np.diff(table.start)[chosen].sum() > MAX_DEALT_OCCURRENCES:
        raise InputError(
            f"a view's years would hold over {MAX_DEALT_OCCURRENCES:,} occurrences; lower years"
        )
    taken, rows = table.take(chosen)
    return occurrences.iloc[rows].assign(year=taken.slot)


def _report_use(table: Catalogue, served: int, model: Modelled, findings: Findings) -> None:
    view = model.catastrophe.views[table.view - 1]
    use = f"the view {view.name} has {table.years:,} given years to serve {served:,} of the run's"
    longest = max((p for p in model.return_periods if p * view.weight <= served), default=0)
    if longest * view.weight > table.years:
        findings.add(
            Code.few_years,
            f"{use}, so return periods beyond {table.years / view.weight:,.0f} years only repeat "
            "its worst",
        )
    else:
        findings.add(Code.method, use)
