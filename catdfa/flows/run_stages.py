"""The stage that workers run: simulate parts of the years and store them."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa.analysis.portfolio import Portfolio, Simulation
from catdfa.analysis.tables.losses import contract_totals
from catdfa.inputs.validated import Inputs, stored_inputs
from catdfa.scenarios.occurrences import total_by
from catdfa.storage.file_store import WORK
from catdfa.storage.occurrence_tables import part_name, part_years, write_occurrences
from catdfa.storage.run_folder import RunFolder

FLOWS, CONTRACT_TOTALS, ZONE_TOTALS = (f"{WORK}/{n}" for n in ("flows", "contracts", "zones"))

# The tasks of a process share one portfolio, which goes when the last of them ends.
_portfolios: WeakValueDictionary[str, Portfolio] = WeakValueDictionary()
_lock = threading.Lock()


def shared_portfolio(fingerprint: str, inputs: Inputs | RunFolder) -> Portfolio:
    """The portfolio of these inputs, built unless this process holds it already."""
    with _lock:
        portfolio = _portfolios.get(fingerprint)
        if portfolio is None:
            portfolio = Portfolio(inputs if isinstance(inputs, Inputs) else stored_inputs(inputs))
            _portfolios[fingerprint] = portfolio
        return portfolio


def part_step(part: int) -> str:
    return f"part-{part:05}"


def simulate_parts(url: str, fingerprint: str, parts: Sequence[int]) -> None:
    folder = RunFolder.joined(url)
    portfolio = shared_portfolio(fingerprint, folder)
    with _lock:
        portfolio.prepare()
    for part in parts:
        if not folder.done(part_step(part)):
            _simulate_part(folder, portfolio, part)


def _simulate_part(folder: RunFolder, portfolio: Portfolio, part: int) -> None:
    inputs = portfolio.inputs
    with folder.step(part_step(part)) as writer:
        years = part_years(inputs.years, part)
        simulation = portfolio.simulate(years)
        paid, slot = simulation.book.payments, simulation.catastrophes.slot
        write_occurrences(
            writer, part, inputs, simulation.subject, simulation.cession.collected, paid
        )
        sums = {
            FLOWS: portfolio.flows(simulation),
            CONTRACT_TOTALS: contract_totals(
                paid, slot, portfolio.replicate(years), len(inputs.contracts)
            ),
            ZONE_TOTALS: _zone_totals(simulation, inputs),
        }
        for name, frame in sums.items():
            # Arrow's own conversion holds the GIL, and so the other workers, far longer.
            table = pa.table({column: values.to_numpy() for column, values in frame.items()})
            writer.write_table(
                part_name(name, part), table, use_dictionary=False, write_statistics=False
            )


def _zone_totals(simulation: Simulation, inputs: Inputs) -> pd.DataFrame:
    """Losses by cell, which is a contract's row times the number of zones, plus the zone."""
    paid, zones = simulation.book.payments, len(inputs.context.zones)
    zone = inputs.event_zone[simulation.catastrophes.event][paid.occurrence]
    loss = total_by(paid.contract * np.int64(zones) + zone, paid.loss, 0)
    cell = np.flatnonzero(loss)
    return pd.DataFrame({"cell": cell, "loss": loss[cell]})
