"""An optimisation's tables, its verdict, and the book at the chosen shares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.analysis.optimise.choices import Choices
from catdfa.analysis.optimise.points import TODAY, Point, figures_of
from catdfa.analysis.optimise.space import FIXED, SearchSpace
from catdfa.components.contracts.input_table import input_table
from catdfa.estimates import NOISE_ERRORS


def result_tables(
    choices: Choices, space: SearchSpace, points: Sequence[Point]
) -> dict[str, pd.DataFrame]:
    """Return an optimisation's tables by name. The first of the points is the chosen one."""
    chosen, items = points[0], choices.items
    assert chosen.reasons is not None
    ordered = sorted(points, key=lambda point: point.figures["required_surplus"])
    rows = [{"point": 0, "kind": TODAY, "optimum": ""} | figures_of(choices, choices.today, None)]
    rows += [
        {"point": number, "kind": point.kind, "optimum": point.optimum} | point.figures
        for number, point in enumerate(ordered, 1)
    ]
    frontier = pd.DataFrame(rows)
    needed, profit = (frontier[name].to_numpy() for name in ("required_surplus", "expected_profit"))
    beaten = (needed <= needed[:, None]) & (profit > profit[:, None] + 1e-9 * np.abs(profit).max())
    free = items[space.decision != FIXED][["contract_id", "retro"]]
    every = [
        free.assign(point=number, share=point.shares[free.index])
        for number, point in enumerate(ordered, 1)
    ]
    return {
        "shares": _shares(choices, space, chosen),
        "frontier": frontier.assign(efficient=~beaten.any(axis=1)),
        "limits": pd.DataFrame(chosen.reasons.limits).astype({"binding": bool}),
        "frontier_shares": pd.concat(every)[["point", "contract_id", "retro", "share"]],
    }


def verdict_of(point: Point) -> str:
    """Return whether the chosen shares earn "more" or "less" than today's, or else "unclear"."""
    figures = point.figures
    rounding = 1e-9 * abs(figures["expected_profit"])
    gain, error = figures["gain"], figures["gain_se"] + rounding
    if gain < -NOISE_ERRORS * error:
        return "less"
    net, net_error = figures.get("net_gain", gain), figures.get("net_gain_se", error)
    return "more" if gain > NOISE_ERRORS * error and net > NOISE_ERRORS * net_error else "unclear"


def summary_of(choices: Choices, chosen: Point, surplus: float) -> dict[str, Any]:
    """Return the chosen point's summary, which the manifest stores."""
    assert chosen.reasons is not None
    return {
        "surplus": surplus,
        "hurdle": chosen.reasons.hurdle,
        "optimum": chosen.optimum,
        "verdict": verdict_of(chosen),
        "years_held_out": int(choices.held_out.sum()),
    }


def book_tables(choices: Choices, shares: Floats) -> dict[str, pd.DataFrame]:
    """Return the contracts, and the retrocession if it changed, as tables ready to run."""
    items, tables = choices.items, {}
    for key, retro, table in (
        ("contracts", False, choices.contracts),
        ("retrocession", True, choices.covers),
    ):
        own = items[items["retro"] == retro]
        share = shares[own.index]
        if retro and (share == own["share_before"]).all() and not choices.replaced["retro"].any():
            continue
        declined = own["offered"].to_numpy() & (share == 0) & (table["shared_limit"] == "")
        tables[key] = input_table(table.assign(share=share), outward=retro)[~declined]
    return tables


def _shares(choices: Choices, space: SearchSpace, chosen: Point) -> pd.DataFrame:
    reasons, share = chosen.reasons, chosen.shares
    assert reasons is not None
    at_bound = [space.decision == FIXED, share == space.high, share == space.low]
    table = choices.items.assign(
        share=share,
        min_share=(space.apart or space).low,
        max_share=(space.apart or space).high,
        bound=np.select(at_bound, ["fixed", "max_share", "min_share"], ""),
        capped_by=reasons.caps,
        marginal_profit=reasons.profit,
        marginal_surplus=reasons.surplus,
        return_on_surplus=reasons.profit / np.where(reasons.surplus == 0, np.nan, reasons.surplus),
        marginal_value=reasons.profit - reasons.hurdle * reasons.surplus,
    )
    replaced = choices.replaced.assign(
        share=0.0, min_share=0.0, max_share=0.0, bound="replaced", capped_by=""
    )
    table = pd.concat([table, replaced], ignore_index=True)
    change = table["share"] - table["share_before"]
    table["premium_change"] = (change * table["premium"]).mask(table["retro"])
    first = ["contract_id", "share_before", "share"]
    return table[first].join(table.drop(columns=[*first, "premium", "limit"]))
