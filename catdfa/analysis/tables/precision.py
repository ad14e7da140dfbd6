"""Say when a run's figures rest on too few years, and how to make them more precise."""

import pandas as pd

from catdfa._names import first_few
from catdfa.components.company.adequacy import THIN_TAIL
from catdfa.inputs.validated import Inputs

LARGE_ERROR = 0.02
"""Tail sampling is suggested when the required surplus has a relative error above this."""


def heavy_year_warnings(ep: pd.DataFrame, years: int) -> list[str]:
    """Warn of return periods whose losses rest on few years only because weights are uneven."""
    if "tail_years" not in ep:
        return []
    is_thin = (ep["tail_years"] < THIN_TAIL) & (years / ep["return_period"] >= 2 * THIN_TAIL)
    periods = sorted(set(ep["return_period"][is_thin & (ep["tvar"] != 0)]))
    if not periods:
        return []
    return [
        f"the losses at {first_few([f'{period:,g}' for period in periods], 6)} years rest on a few "
        f"heavy years, worth under {THIN_TAIL} equally likely ones; use more years, or more even "
        "weights, before relying on them or their errors"
    ]


def tail_sampling_notes(inputs: Inputs, constraints: pd.DataFrame) -> list[str]:
    """Suggest tail sampling if the binding constraint is uncertain and the model could use it."""
    binding, model = constraints[constraints["binding"]], inputs.model
    can_use = inputs.occurrences is None and inputs.events["rate"].any() and not model.lines
    if binding.empty or not can_use or model.catastrophe.sampling == "tail":
        return []
    error = float((binding["required_surplus_se"] / binding["required_surplus"]).iloc[0])
    if not error > LARGE_ERROR:
        return []
    return [
        f"the required surplus has a standard error of {error:.1%}; --set "
        "catastrophe.sampling=tail spends more years on the worst, which usually makes it at least "
        "twice as precise"
    ]
