"""One plain layer, such as a strategy's own, paid by the engine without a table of contracts."""

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa._jit import frozen
from catdfa.components.contracts import annual_terms as annual
from catdfa.components.contracts.engine import layer_loss
from catdfa.components.contracts.records import PERIOD


def pay_layer(
    loss: Floats, year: Ints, attachment: float, limit: float, reinstatements: int
) -> tuple[Ints, Floats, Floats]:
    """Return the occurrences that a layer pays for, its payments, and the cover restored.

    ``loss`` and ``year`` (from 0) go by occurrence, in order of time.
    """
    period = np.zeros(1, PERIOD)
    terms = {"limit": limit, "aggregate_limit": limit * (1 + reinstatements), "share": 1}
    terms |= {"rate_count": 1, "reinstatement_price": 1}  # so the premium is the cover restored
    for name, value in (annual.FURTHER_TERMS | terms).items():
        period[name] = value
    hit = np.flatnonzero(loss > attachment)
    none, scenario = np.zeros(len(hit)), np.zeros(year.max(initial=0) + 1)
    types = np.int64, np.int16, np.bool_, np.uint32
    when = annual.Calendar(*map(frozen, (year[hit], none, none, scenario), types))
    rows, in_layer = np.arange(len(hit), dtype=np.int32), layer_loss(loss[hit], attachment, limit)
    losses = annual.LayerLosses(rows, np.zeros_like(rows), in_layer)
    records, rates = annual.annual_records(period), np.ones(1)
    paid = annual.annual_terms(records, rates, np.empty(0), when, np.ones((1, 1)), losses)
    return hit[paid[0]], paid[2], paid[3]
