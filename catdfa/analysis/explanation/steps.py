"""The steps between two runs, the figures after each, and the tables that they make."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats
from catdfa.analysis.comparison import RATES, change_between, headline_estimates
from catdfa.analysis.explanation.mixed import GROUPS, LOSSES, NEW, TwoModels
from catdfa.analysis.headlines import HEADLINE_PERIODS
from catdfa.analysis.rerun import Rerun
from catdfa.analysis.tables.allocation import allocation_table
from catdfa.analysis.tables.entities import GroupCapital
from catdfa.errors import InputError, suggest
from catdfa.estimates import Estimate, Sample

OPENING, RELEASE, SECOND_RELEASE = "opening", "release", "second run's release"
MOST_CONTRACTS = 10
_SAME = 1e-8  # a relative difference that is only rounding
_CHANCES = (*RATES, "loss_probability", "return_on_surplus", "epd_ratio")
_Figures = Mapping[str, Estimate]


class Step(NamedTuple):
    """One step: the groups of inputs that it brings in, and all that are ``taken`` by its end."""

    groups: tuple[str, ...]
    taken: tuple[str, ...]

    @property
    def name(self) -> str:
        return " and ".join(self.groups)


def checked_order(order: Sequence[str]) -> list[str]:
    """Return all the groups of inputs: those named, and then the rest in their usual order."""
    named = [" ".join(name.replace("_", " ").replace("-", " ").lower().split()) for name in order]
    for name in named:
        if name not in GROUPS:
            raise InputError(
                f"no step that can be moved is named '{name}'; {suggest(name, GROUPS)}"
            )
        if named.count(name) > 1:
            raise InputError(f"the order names '{name}' twice; name each step once")
    return [*named, *(group for group in GROUPS if group not in named)]


def plan_steps(models: TwoModels, order: Sequence[str]) -> list[Step]:
    """Return a step for each group that differs, joining any that cannot be run apart."""
    left: list[tuple[str, ...]] = [(group,) for group in order if group in models.differing]
    if (NEW,) in left and (LOSSES,) in left and models.only_adds_cedants:
        left = [(NEW, LOSSES) if own == (NEW,) else own for own in left if own != (LOSSES,)]
    steps: list[Step] = []
    taken: tuple[str, ...] = ()
    while left:
        joined = [left.pop(0)]
        if not _can_run(models, taken, joined):
            joined += left  # with all the rest it is the second run; keep only those that it needs
            for own in reversed(left):
                if _can_run(models, taken, fewer := [each for each in joined if each != own]):
                    joined = fewer
            left = [own for own in left if own not in joined]
        groups = tuple(group for own in joined for group in own)
        taken += groups
        steps.append(Step(groups, taken))
    return steps


def _can_run(models: TwoModels, taken: Sequence[str], more: Sequence[Sequence[str]]) -> bool:
    try:
        models.mixed([*taken, *(group for own in more for group in own)])
    except InputError:
        return False
    return True


def figures_of(rerun: Rerun) -> dict[str, Any]:
    """Return a run's measures with their replicates, and each layer's co-TVaR, as JSON data."""
    accounts, capital, inputs = rerun.accounts, rerun.capital, rerun.inputs
    periods = [period for period in HEADLINE_PERIODS if period <= inputs.years]
    found = headline_estimates(accounts.amounts, capital, periods, every=True)
    for place, label in enumerate(capital.constraints["constraint"]):
        found[f"constraint: {label}"] = capital.required[place]
    found |= {f"risk: {risk}": share for risk, share in _risk_contributions(rerun).items()}
    for name, own in GroupCapital(inputs.model.entities, accounts).adequacy.items():
        found[f"entity: {name}"] = own.required.largest()
    no_zones = np.zeros((len(inputs.contracts), len(inputs.context.zones)))
    parts = allocation_table(
        rerun.book_of_known_years, accounts, no_zones, capital.surplus_employed
    )
    layers = parts[(parts["by"] == "contract") & parts["kind"].isin(["contract", "retrocession"])]
    return {
        "measures": {name: figure.values.tolist() for name, figure in found.items()},
        "layers": layers[["kind", "name", "co_tvar"]].to_numpy().tolist(),
    }


def _risk_contributions(rerun: Rerun) -> dict[str, Estimate]:
    """Estimate each risk's ``contribution``, as the table ``risk_capital`` has it."""
    accounts, by_risk = rerun.accounts, rerun.by_risk
    total = -accounts.results.result
    moves = np.reshape([loss - loss[0] for loss in by_risk.values()], (len(by_risk), len(total)))

    def contributions(kept: Bools, sample: Sample) -> Floats:
        period = min(rerun.inputs.model.company.allocation_return_period, len(sample))
        return np.asarray(
            moves[:, kept] @ (sample.tail_shares(total[kept], period) - sample.weight)
        )

    together = accounts.sample.estimate(contributions)
    return {risk: together[place] for place, risk in enumerate(by_risk)}


def steps_table(
    names: Sequence[str], runs: Sequence[dict[str, Any]], stored: Sequence[Mapping[str, float]]
) -> pd.DataFrame:
    """Return the table ``steps``, from the ``figures_of`` the first run and of each named step.

    ``stored`` has the figures that the two runs reported. Where today's release gives others for
    the same inputs, a step at that end holds the difference.
    """
    measured = [{k: Estimate.of(v) for k, v in run["measures"].items()} for run in runs]
    wanted = [name for name in measured[0] if any(name in own for own in stored)]
    wanted = [name for name in wanted if ":" not in name and all(name in own for own in measured)]
    parts = dict.fromkeys(name for own in measured for name in own if ":" in name)
    wanted += sorted(parts, key=lambda name: name.partition(":")[0])
    scale = max(abs(float(own[name].value)) for own in measured for name in own if ":" in name)
    first, last = (_as_stored(measured[end], stored[end], scale) for end in (0, -1))
    levels = [
        (OPENING, first),
        *zip([RELEASE, *names], measured, strict=True),
        (SECOND_RELEASE, last),
    ]
    levels = [
        own for place, own in enumerate(levels) if not place or own[1] is not levels[place - 1][1]
    ]
    rows = []
    for place, (step, figures) in enumerate(levels):
        for name in wanted:
            before = levels[max(place - 1, 0)][1].get(name)
            now = figures.get(name) or Estimate.of([0.0])
            change = change_between(before, now) if before else now
            unit = "rate" if name in _CHANCES else "money"
            rows.append((step, name, unit, now.value, change.value, change.se))
    table = pd.DataFrame(rows, columns=["step", "measure", "unit", "value", "change", "change_se"])
    return table.astype(dict.fromkeys(["value", "change", "change_se"], float))


def _as_stored(rerun: _Figures, stored: Mapping[str, float], scale: float) -> _Figures:
    """Return a rerun's figures moved to those that were stored, or itself if they agree."""
    gaps = {name: stored[name] - rerun[name].value for name in rerun if name in stored}
    sizes = {name: 1.0 if name in _CHANCES else max(abs(stored[name]), scale) for name in gaps}
    if all(abs(gap) <= _SAME * sizes[name] for name, gap in gaps.items()):
        return rerun
    return {name: figure + gaps.get(name, 0.0) for name, figure in rerun.items()}


def step_contracts_table(names: Sequence[str], runs: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Return the contracts and covers whose co-TVaR moved most in each step."""
    layers = [{(kind, name): loss for kind, name, loss in run["layers"]} for run in runs]
    rows = []
    for step, old, new in zip(names, layers, layers[1:], strict=False):
        moves = [(step, *key, old.get(key, 0.0), new.get(key, 0.0)) for key in old | new]
        moves.sort(key=lambda move: -abs(move[4] - move[3]))
        rows += [move for move in moves[:MOST_CONTRACTS] if not np.isclose(*move[3:], rtol=_SAME)]
    table = pd.DataFrame(rows, columns=["step", "kind", "contract_id", "before", "after"])
    return table.assign(change=table["after"] - table["before"])
