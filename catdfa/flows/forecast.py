"""Forecast a run's memory and disk from its inputs, and fit the run to the machine."""

from __future__ import annotations

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from catdfa._memory import memory_limit
from catdfa.errors import InputError
from catdfa.flows.runtime.executor import Execution
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.loss_rows import losses_today
from catdfa.storage.file_store import Store
from catdfa.storage.occurrence_tables import Parts

# Bytes, as measured on the benchmarks' books. In memory:
_LIBRARIES, _WORKER = 330e6, 40e6
_HELD_YEAR, _HELD_PAYMENT, _HELD_OCCURRENCE = 1400, 65, 200
_COPIES_OF_LOSSES = 3.5  # as they are read, sorted and indexed
# And on disk:
_REPORT, _ECONOMY_ROW, _OCCURRENCE, _YEAR, _COVER_YEAR, _ENTITY_YEAR = 5e6, 40, 33, 160, 8, 90
_LAYER_PAYMENT, _SHARE_PAYMENT = 13, 4.5  # a quota share's payments compress well

_SAMPLED_ROWS = 20_000
_CLAIMS_OF_A_LINE = 25
_USABLE = 0.85  # of the machine's memory


@dataclass(frozen=True)
class Forecast:
    """A run's needs in bytes: memory whatever the workers, memory for each one, and disk."""

    fixed: float
    per_worker: float
    disk: float

    @classmethod
    def of(cls, inputs: Inputs) -> Forecast:
        model, years = inputs.model, inputs.years
        events = _yearly_events(inputs)
        occurrences = events.sum() + _CLAIMS_OF_A_LINE * len(model.lines)
        layers, shares = _yearly_payments(inputs, events)
        tables = (inputs.losses, inputs.events, inputs.occurrences)
        losses = sum(own.memory_usage().sum() for own in tables if own is not None)
        companies = 1 + len(model.entities)
        a_year = _HELD_PAYMENT * (layers + shares) + _HELD_OCCURRENCE * occurrences * companies
        stored = _LAYER_PAYMENT * layers + _SHARE_PAYMENT * shares + _OCCURRENCE * occurrences
        stored += _YEAR + _COVER_YEAR * len(inputs.retrocession) + _ENTITY_YEAR * (companies - 1)
        return cls(
            fixed=_LIBRARIES + _COPIES_OF_LOSSES * losses + _HELD_YEAR * years * companies,
            per_worker=_WORKER + a_year * min(Parts.of(years).size, years),
            disk=_REPORT + losses + _ECONOMY_ROW * inputs.economy.inflation.size + stored * years,
        )

    def memory(self, workers: int) -> float:
        return self.fixed + workers * self.per_worker

    def workers_that_fit(self, wanted: int) -> int:
        """Return how many of these workers the machine's memory holds, which may be none."""
        spare = _USABLE * memory_limit() - self.fixed
        return int(min(wanted, max(spare // self.per_worker, self.memory(1) <= memory_limit())))


def fitted(execution: Execution, inputs: Inputs, store: Store) -> Execution:
    """Return the options with no more workers than fit, or refuse a run that cannot fit at all."""
    forecast = Forecast.of(inputs)
    if store.is_local and not store.exists(".work"):  # a resumed run has used some room already
        nearest = next(p for p in (Path(store.root), *Path(store.root).parents) if p.exists())
        if forecast.disk > (free := shutil.disk_usage(nearest).free):
            raise InputError(
                f"the run would store about {in_gb(forecast.disk)}, but {nearest} has "
                f"{in_gb(free)} free; free some space, give --out another disk, or lower --years"
            )
    if execution.cluster is not None:  # its workers have memory of their own
        return execution
    wanted = execution.local_workers
    if not (workers := forecast.workers_that_fit(wanted)):
        raise InputError(
            f"the run needs about {in_gb(forecast.memory(1))} of memory, and this machine has "
            f"{in_gb(memory_limit())}; lower --years, drop the smallest losses, or use a larger one"
        )
    if workers == wanted:
        return execution
    execution.report(f"Using {workers} of {wanted} workers, to stay within the memory")
    return replace(execution, workers=workers)


def in_gb(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"


def _yearly_events(inputs: Inputs) -> np.ndarray:
    """Return how often each event occurs in a year. Each of a blend's views serves its share."""
    events, views = inputs.events, inputs.model.catastrophe.views
    yearly = np.array(events["rate"], dtype=float)
    if "view" in events:
        yearly *= np.array([1, *(view.weight for view in views)])[events["view"]]
    if inputs.occurrences is not None:
        yearly += np.bincount(inputs.occurrences["event_row"], minlength=len(yearly)) / inputs.years
    return yearly


def _yearly_payments(inputs: Inputs, yearly_events: np.ndarray) -> tuple[float, float]:
    """Estimate the payments a year of layers and of quota shares, from a sample of loss rows."""
    step = max(len(inputs.losses) // _SAMPLED_ROWS, 1)
    rows, contracts = inputs.losses.iloc[::step], inputs.contracts
    event = rows["event_row"].to_numpy()
    loss = losses_today(rows, inputs.model) * inputs.events["severity"].to_numpy()[event]
    spot = contracts["currency"].map(inputs.model.spot).to_numpy(float)
    attachment = np.where(contracts["type"] == "xl", contracts["attachment"] * spot, 0)
    cedant = pd.Index(inputs.cedants, dtype=str).get_indexer(pd.Index(contracts["cedant"]))
    # In order of cedant and then loss, each contract is paid by one run of the rows.
    width = max(loss.max(initial=0), attachment.max(initial=0)) * 1.01 + 1
    place = rows["cedant"].cat.codes.to_numpy() + loss / width
    order = np.argsort(place)
    so_far = np.append(0, np.cumsum(step * yearly_events[event][order]))
    first, end = (np.searchsorted(place[order], cedant + own) for own in (attachment / width, 1))
    paid, is_share = so_far[end] - so_far[first], (contracts["type"] == "quota_share").to_numpy()
    return float(paid[~is_share].sum()), float(paid[is_share].sum())
