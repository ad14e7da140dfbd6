"""Totals by cedant, to reconcile with an underwriting system and a vendor's summary."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.adjustments import views_of
from catdfa.scenarios.catastrophe.loss_rows import adjusted_losses, largest_losses


def cedant_totals(inputs: Inputs) -> pd.DataFrame:
    """Return the rows of `Checked.totals`, in the company's currency at today's rates."""
    contracts, model = inputs.contracts, inputs.model
    if model.book.contracts is None:
        contracts = contracts.iloc[:0]
    rate = contracts["currency"].map(model.spot).astype(float)
    is_unlimited = np.isinf(contracts["limit"])
    limit, premium = contracts["limit"].mask(is_unlimited, 0) * rate, contracts["premium"] * rate
    written = pd.DataFrame(
        {
            "contracts": 1,
            "unlimited": is_unlimited.astype(int),
            "limit": limit,
            "our_limit": limit * contracts["share"],
            "premium": premium,
            "our_premium": premium * contracts["share"],
        }
    )
    totals = written.groupby(contracts["cedant"]).sum()
    totals = totals.reindex(sorted({*inputs.cedants, *totals.index}), fill_value=0)
    losses = inputs.losses
    annual = (
        adjusted_losses(losses, inputs.events, model) * _frequencies(inputs)[losses["event_row"]]
    )
    mean = np.bincount(losses["cedant"].cat.codes, annual, len(inputs.cedants))
    totals["mean_loss"] = pd.Series(mean, inputs.cedants, dtype=float)
    totals["largest_loss"] = largest_losses(losses, inputs.events, model)
    return totals.rename_axis("cedant").reset_index()


def _frequencies(inputs: Inputs) -> Floats:
    """Return each event's annual frequency, allowing for the weights of years and of views."""
    events, given, plan = inputs.events, inputs.occurrences, inputs.year_plan
    view_weight = np.array([1.0, *(view.weight for view in inputs.model.catastrophe.views)])
    rate: Floats = events["rate"].to_numpy(float) * view_weight[views_of(events)]
    if given is None:
        return rate
    weight = np.ones(inputs.years) if plan is None or "weight" not in plan else plan["weight"]
    chance = np.asarray(weight / weight.sum())[given["year"] - 1]
    factor = events["frequency"].to_numpy(float) if "frequency" in events else 1.0
    return rate + factor * np.bincount(given["event_row"], chance, len(events))
