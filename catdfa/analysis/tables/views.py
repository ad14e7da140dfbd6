"""The company's figures under each view of catastrophe risk, beside those under the blend."""

import numpy as np
import pandas as pd

from catdfa._arrays import Bools
from catdfa.analysis.simulator import Simulator
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import (
    constraints_for,
    required_surplus,
)
from catdfa.components.company.constraints import Constraint
from catdfa.estimates import Estimate
from catdfa.inputs.model_settings import BLEND_NAME

_PERIODS = (100, 250)
_MEANS = ("gross_loss", "net_loss", "operating_result")


def views_table(simulator: Simulator, accounts: Accounts) -> pd.DataFrame:
    """Return the company's figures in all the years, then in the years that each view serves.

    So a view's row is the company as if that view had all the weight in its perils and regions,
    with any others still blended. A figure that its years do not reach is NaN.
    """
    model, years = simulator.model, len(accounts.sample)
    constraints = constraints_for(model.company, years)
    rows = [(BLEND_NAME, "", 1.0, np.ones(years, dtype=bool))]
    for number, view in enumerate(model.catastrophe.views, 1):
        scope = " in ".join(", ".join(names) for names in (view.perils, view.regions) if names)
        served = simulator.catastrophes.groups.served_by(number)
        rows.append((view.name, scope or "all", view.weight, served))
    return pd.DataFrame(
        {"view": name, "scope": scope, "weight": weight, "years": int(served.sum())}
        | _figures(accounts, served, constraints)
        for name, scope, weight, served in rows
    )


def _figures(
    accounts: Accounts, served: Bools, constraints: tuple[Constraint, ...]
) -> dict[str, float]:
    names = [f"expected_{line}" for line in _MEANS]
    names += [f"{basis}_aep_{period}" for basis in ("gross", "net") for period in _PERIODS]
    found = dict.fromkeys([*names, "surplus_employed"], Estimate.of([np.nan]))
    if accounts.sample.weight[served].any():
        sample = accounts.sample.of(served)
        lines = {line: accounts.amounts[line][served] for line in _MEANS}
        found |= {f"expected_{line}": sample.mean(values) for line, values in lines.items()}
        for basis in ("gross", "net"):
            ranked = sample.ranked(lines[f"{basis}_loss"], min(_PERIODS))
            for period in sample.known_periods(_PERIODS):
                points = Estimate.of(years.loss_and_tvar([period])[0] for years in ranked)
                found[f"{basis}_aep_{period:g}"] = points[0]
        if constraints and all((c.return_period or 1) <= len(sample) for c in constraints):
            results = accounts.results.take(np.flatnonzero(served))
            found["surplus_employed"] = required_surplus(results, constraints, sample).largest()
    return {
        column: float(value)
        for name, estimate in found.items()
        for column, value in ((name, estimate.value), (f"{name}_se", estimate.se))
    }
