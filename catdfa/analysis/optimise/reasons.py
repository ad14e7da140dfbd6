"""Why the chosen shares are what they are, from the prices of the last linear programme."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from catdfa._arrays import Floats
from catdfa.analysis.optimise.choices import Trial
from catdfa.analysis.optimise.limits import bounds_name, in_figures, listed
from catdfa.analysis.optimise.linear_programme import best_step
from catdfa.analysis.optimise.search import Search
from catdfa.analysis.optimise.space import FIXED, LOOSER_BY, SearchSpace

_NO_PRICE = 1e-9


@dataclass(frozen=True, eq=False)
class Reasons:
    """What holds the chosen shares back. ``hurdle`` is the profit on a further unit of surplus.

    By item, ``profit`` and ``surplus`` are what a further 100% share would add at the margin, and
    ``caps`` names the binding cap that weighs most. ``limits`` has the rows of the table
    ``limits``.
    """

    hurdle: float
    profit: Floats
    surplus: Floats
    caps: list[str]
    limits: list[dict[str, Any]]


def reasons_of(search: Search, trial: Trial) -> Reasons:
    step, model, choices, space = search.step, search.model, search.choices, search.space
    relief = search.needs.relief(trial.book.accounts)
    prices = np.where(step.tail_prices > _NO_PRICE, step.tail_prices * relief, 0.0)
    if hurdle := float(prices.sum()):
        surplus, parts = step.surplus_cost / hurdle, prices / hurdle
    else:
        tightest = int(search.needs.amounts(trial.all_years).argmax())
        surplus = model.tails[tightest].gradient() / relief[tightest]
        parts = np.eye(len(prices))[tightest]
    for k in np.flatnonzero(parts).tolist():
        if (need := search.needs.each[k]).constraint.is_quantile:
            # An item that alone meets a step is smoothed less than the search smoothed it.
            steady, widths = search.needs.steady_slopes(trial, search.slopes, k)
            mended = np.where(widths < need.width, steady - model.tails[k].gradient(), 0.0)
            surplus = surplus + parts[k] * mended / relief[k]
    unmeasured = choices.items["retro"].to_numpy() & (space.decision == FIXED)
    unmeasured |= (choices.items["share"] == 0).to_numpy() & (space.decision == FIXED)

    labels = np.array([need.label for need in search.needs.each])
    required = zip(choices.constraints, choices.requirements(trial.all_years), strict=True)
    limits = [
        _row(c.label, "surplus", prices[labels == c.label].sum(), search.goal.surplus, used)
        for c, used in required
    ]
    amounts = search.needs.amounts(trial.all_years)
    for label, need in {need.label: need for need in search.needs.each if need.entity}.items():
        own, held = labels == label, search.goal.surplus - need.shift
        used = max(amounts[own].max() - need.shift, 0.0)
        limits.append(_row(label, "surplus", prices[own].sum(), held, used))
    room = model.rises(step.shares)
    room = np.maximum(room, room + search.goal.surplus - amounts)

    def gain_within(looser: SearchSpace) -> float:
        return float(model.profit @ (best_step(model, looser, room).shares - step.shares))

    for k, (cap, used) in enumerate(zip(space.caps, space.used(trial.shares), strict=True)):
        limits.append(row := _row(cap.name, cap.kind, step.cap_prices[k], cap.most, used))
        if row["binding"]:  # other limits may bind before the whole tenth is used
            row["cost"] = min(max(gain_within(space.with_looser_cap(k)), 0.0), row["cost"])
    profit, surplus = (np.where(unmeasured, np.nan, own) for own in (model.profit, surplus))
    limits += _rules(search, trial, gain_within)
    return Reasons(hurdle, profit, surplus, _heaviest_caps(search), limits)


def _heaviest_caps(search: Search) -> list[str]:
    """Name the cap that costs each item most, leaving out turnover, which favours no direction."""
    space, prices = search.space, search.step.cap_prices
    binding = [
        k for k, cap in enumerate(space.caps) if prices[k] > _NO_PRICE and cap.kind != "turnover"
    ]
    charges = prices[binding, None] * space.per_share[binding].toarray()
    names = ["", *(space.caps[k].name for k in binding)]
    return [names[k] for k in np.vstack([np.zeros(len(space.decision)), charges]).argmax(axis=0)]


def conflict_of(search: Search) -> str:
    """Return the message that says why no shares were found within the limit on surplus."""
    step, space = search.step, search.space
    priced = zip(search.needs.each, step.tail_prices, strict=True)
    names = list(dict.fromkeys(need.label for need, price in priced if price > 0))
    names += [cap.name for cap, price in zip(space.caps, step.cap_prices, strict=True) if price > 0]
    if space.step:
        names.append(f"the step of {space.step:g}")
    least = ""
    if not space.step:
        least = f" (the least found is {in_figures(search.trial.required_surplus)})"
    return (
        f"the search found no shares for a surplus of {in_figures(search.goal.surplus)}"
        f"{least}. These limits conflict: {listed([*names, bounds_name(space)])}; allow more "
        "surplus, or relax one of them"
    )


def _rules(
    search: Search, trial: Trial, gain_within: Callable[[SearchSpace], float]
) -> list[dict[str, Any]]:
    """Return the rows for the bounds, tied shares and rounding, which have no single price."""
    step, model, space = search.step, search.model, search.space
    share, low, high = (own[space.first] for own in (step.shares, space.low, space.high))
    gains = np.where((share == high) & (high < 1), np.maximum(step.decision_prices, 0), 0)
    gains += np.where((share == low) & (low > 0), np.maximum(-step.decision_prices, 0), 0)
    forgone = {"bounds": ("bounds on shares", float(gains @ (high - low)))}
    if space.apart is not None:
        forgone["same line"] = "one line for each programme", gain_within(space.apart)
    if space.step:
        gain = float(model.profit @ (step.shares - trial.shares))
        forgone["step"] = f"steps of {space.step:g}", gain
    least = _NO_PRICE * float(np.abs(model.profit) @ space.width)
    return [
        _row(name, kind, np.nan, np.nan, np.nan) | {"binding": gain > least, "cost": 0.0}
        for kind, (name, gain) in forgone.items()
    ]


def _row(name: str, kind: str, price: float, allowed: float, used: float) -> dict[str, Any]:
    """Return a row of ``limits``, with a first cost at the rate of the first unit."""
    price = 0.0 if price <= _NO_PRICE else price
    return {
        "limit": name,
        "kind": kind,
        "allowed": allowed,
        "used": used,
        "binding": bool(price > 0),
        "shadow_price": price,
        "cost": LOOSER_BY * price * allowed,
    }
