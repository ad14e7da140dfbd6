"""The dependence that was asked for, beside what the simulated years hold."""

from itertools import combinations

import numpy as np
import pandas as pd

from catdfa.analysis.simulator import Simulator
from catdfa.components.company.accounts import Accounts
from catdfa.errors import Code, Findings
from catdfa.scenarios.dependence.economy_rank import ranked_series
from catdfa.scenarios.dependence.settings import CATASTROPHE, ECONOMY, OTHER_BUSINESS

_JOINT_TAILS = {"both_worst_10": 0.9, "both_worst_100": 0.99}
_FIGURES = ("rank_correlation", *_JOINT_TAILS)
_MISS = 0.05
"""A rank correlation is warned of if it misses its target by this, and three standard errors."""


def dependence_table(simulator: Simulator, accounts: Accounts, findings: Findings) -> pd.DataFrame:
    """Return a row for each pair of drivers that vary, with the pairs that were named first."""
    model, sample = simulator.model, accounts.sample
    settings, varying = model.dependence, _varying(simulator)
    if idle := [name for name in settings.named if name not in varying]:
        findings.add(
            Code.unused_input,
            f"dependence: nothing that '{idle[0]}' ranks varies in this model, so its correlations "
            "have no effect",
        )
    if settings.copula == "gaussian" and settings.degrees_of_freedom is not None:
        message = 'dependence.degrees_of_freedom changes no figure without copula = "t"'
        findings.add(Code.unused_input, message)
    if settings.is_independent:
        return pd.DataFrame()
    named = [pair[:2] for pair in settings.among(varying).correlations]
    pairs = {frozenset(pair): pair for pair in (*named, *combinations(varying, 2), *named)}
    drawn = {name: simulator.drivers.uniforms(name, accounts.amounts["year"]) for name in varying}
    rows = []
    for one, other in pairs.values():
        first, second, asked = drawn[one], drawn[other], settings.correlation(one, other)
        ranks, lower = sample.mean((first - 0.5) * (second - 0.5)) * 12, np.minimum(first, second)
        figures = [ranks, *(sample.mean(lower > level) for level in _JOINT_TAILS.values())]
        rows.append([one, other, asked, *(x for each in figures for x in (each.value, each.se))])
        target = 6 / np.pi * np.arcsin(asked / 2)  # the Gaussian's; the t copula's is close to it
        if asked and abs(ranks.value - target) > _MISS + 3 * np.nan_to_num(ranks.se):
            findings.add(
                Code.few_years,
                f"dependence: '{one}' and '{other}' have a rank correlation of {ranks.value:.2f} "
                f"in place of {target:.2f}; use more years, or more economic scenarios",
            )
    columns = [name + ending for name in _FIGURES for ending in ("", "_se")]
    return pd.DataFrame(rows, columns=["driver", "other_driver", "correlation", *columns])


def _varying(simulator: Simulator) -> list[str]:
    """Return the drivers that move some figure of the run."""
    inputs, model = simulator.inputs, simulator.model
    has = {
        CATASTROPHE: len(inputs.events) > 0,
        ECONOMY: np.ptp(ranked_series(inputs.economy, model.dependence.economy_rank)[:, 0]) > 0,
        OTHER_BUSINESS: inputs.other_business is not None,
    }
    lines = [line.name for line in model.lines]
    return [*(name for name in has if has[name]), *lines, *model.company.drivers]
