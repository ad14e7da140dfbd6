"""What the years that break each constraint are made of: risks, events and covers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats
from catdfa.analysis.rerun import Rerun
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.constraints import Constraint, ZoneLimit

MOST_EVENTS = 10
_COLUMNS = ["constraint", "kind", "name", "years", "probability", "mean_loss"]


def ruin_years_table(base: Rerun) -> pd.DataFrame:
    """Describe the years that cost more than each constraint lets the surplus bear.

    The surplus is that held or, if the model states none, that required.
    """
    company, sample = base.inputs.model.company, base.accounts.sample
    surplus = company.surplus or base.capital.surplus_employed
    breaking = {
        constraint.label: years
        for constraint in constraints_for(company, len(sample))
        if (years := _tested_losses(base, constraint) > surplus * constraint.surplus_share).any()
    }
    if not breaking:
        return pd.DataFrame(columns=_COLUMNS)
    parts = pd.concat([*_risks(base), *_events_and_covers(base, np.any([*breaking.values()], 0))])
    rows: list[Any] = []
    for label, years in breaking.items():
        chance, loss = sample.weight[years].sum(), -base.accounts.results.result[years]
        mean = float(sample.weight[years] @ loss / chance)
        rows.append((label, "years", "all", int(years.sum()), chance, mean))
        own = parts[years[parts["slot"].to_numpy()]]
        weight = sample.weight[own["slot"].to_numpy()] / chance
        sums = own.assign(
            years=own["met"], probability=weight * own["met"], loss=weight * own["loss"]
        )
        totals = sums.groupby(["kind", "name"])[["years", "probability", "loss"]].sum()
        for kind in ("risk", "event", "cover"):
            if kind in totals.index:
                ranked = totals.loc[[kind]].sort_values("loss", key=abs, ascending=False)
                shown = ranked[:MOST_EVENTS] if kind == "event" else ranked
                rows += [(label, *row) for row in shown.reset_index().itertuples(index=False)]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _tested_losses(base: Rerun, constraint: Constraint) -> Floats:
    results = base.accounts.results
    if isinstance(constraint, ZoneLimit):
        return np.asarray(np.max(results.zone_losses[constraint.label], axis=0))
    mean = base.accounts.sample.average(results.result) if constraint.from_mean else 0.0
    return mean - results.result


def _part(kind: str, name: Any, slot: Any, loss: Floats, met: Any) -> pd.DataFrame:
    """Return a row for each year of a risk, event or cover. ``slot`` is the year's position."""
    return pd.DataFrame({"kind": kind, "name": name, "slot": slot, "loss": loss, "met": met})


def _risks(base: Rerun) -> Iterator[pd.DataFrame]:
    for risk, loss in base.by_risk.items():
        yield _part("risk", risk, np.arange(len(loss)), loss, loss > 0)


def _events_and_covers(base: Rerun, chosen: Bools) -> Iterator[pd.DataFrame]:
    """Simulate the chosen years again, and yield their events' losses and covers' recoveries."""
    book, events = base.book_of_known_years, base.inputs.events
    named = {} if base.inputs.named_events is None else dict(base.inputs.named_events.to_numpy())
    for block in book.years.select(base.amounts["year"][chosen]):
        slots, found, cession = block.annual["year"] - 1, block.catastrophes, book.cede(block)
        loss = pd.Series(block.gross.loss[block.catastrophe_rows])
        loss = loss.groupby([slots[found.slot], found.event]).sum()
        slot, row = (loss.index.get_level_values(level)[loss > 0] for level in (0, 1))
        zones = np.array(base.inputs.zone_names)[base.inputs.event_zone[row]]
        ids = events["event_id"].to_numpy()[row]
        names = [f"{named.get(own, own)} ({zone})" for own, zone in zip(ids, zones, strict=True)]
        yield _part("event", names, slot, np.asarray(loss[loss > 0], np.float64), True)
        for cover, recovery, exhausted in zip(
            cession.covers, cession.recovery, cession.exhausted, strict=True
        ):
            yield _part("cover", cover, slots, -recovery, exhausted)
