"""The exact gross curves of a run that has them, to set beside the simulated ones."""

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa._names import first_few
from catdfa.analysis.simulator import Simulator
from catdfa.components.contracts.resolved import pays_events_alike
from catdfa.errors import Code, Findings, InputError
from catdfa.scenarios.catastrophe.sampler import EventSet
from catdfa.scenarios.occurrences import Occurrences

_BATCH = 20_000


def exact_table(simulator: Simulator, findings: Findings) -> pd.DataFrame | None:
    """Return the book's exact gross curves, or None if the model has none.

    If the curves exist but cannot be worked out, the reason is added to ``findings``.
    """
    periods = np.array(
        [p for p in simulator.model.return_periods if 1 < p <= simulator.inputs.years]
    )
    if not len(periods) or not _losses_are_fixed(simulator):
        return None
    sets = simulator.catastrophes.event_sets
    losses = [(event_set, _event_losses(simulator, event_set)) for event_set in sets]
    losses = [(event_set, loss) for event_set, loss in losses if loss.any()]
    if not losses and not simulator.model.lines:
        return None

    from catdfa.analysis.exact.curves import exact_curves  # slow to import

    try:
        table = exact_curves(losses, simulator.model.lines, periods)
    except InputError:  # its cure is for callers who choose the grid
        findings.add(Code.exact_check, "the exact check was left out: no grid suits these losses")
        return None
    if missing := sorted(set(periods) - set(table["return_period"][table["curve"] == "AEP"])):
        listed = first_few([f"{period:g}" for period in missing], 12)
        findings.add(
            Code.exact_check,
            f"the exact check leaves out the AEP at {listed} years, where its grid is too coarse "
            "or too short, or the TVaR is infinite",
        )
    return table if len(table) else None


def _losses_are_fixed(simulator: Simulator) -> bool:
    """Return whether years are drawn from rates and an event always costs the book the same."""
    inputs = simulator.inputs
    if (
        not simulator.catastrophes.are_compound
        or "exposure" in inputs.losses
        or inputs.model.economy
    ):
        return False
    return pays_events_alike(inputs.contracts, simulator.terms.terms)


def _event_losses(simulator: Simulator, event_set: EventSet) -> Floats:
    """Return what the book pays for each event of the set, in batches that bound the memory."""
    losses = []
    for first in range(0, len(event_set.events), _BATCH):
        events = event_set.events[first : first + _BATCH]
        years, zero = np.arange(1, len(events) + 1), np.zeros(len(events), np.int64)
        losses.append(
            simulator.inward.apply(Occurrences.of(years, years, events, zero), zero, 0).loss
        )
    return np.concatenate(losses)
