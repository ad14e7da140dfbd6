"""What the limits cost: the profit that is gained by searching again with each one loosened."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from catdfa.analysis.optimise.points import Point
from catdfa.analysis.optimise.space import LOOSER_BY, SearchSpace

MOST_CAPS = 4
"""Only the costliest caps get a search. The others keep the last linear programme's costs."""
_RULES = ("surplus", "bounds", "same line", "step")


def looser_problems(
    chosen: Point, space: SearchSpace, surplus: float, by_rule: Callable[[str], SearchSpace]
) -> dict[tuple[str, str], tuple[SearchSpace, float]]:
    """Return the space and surplus to search again for each binding limit, by ``_key``.

    ``by_rule`` gives the space with one kind of rule loosened.
    """
    assert chosen.reasons is not None
    binding = [row for row in chosen.reasons.limits if row["binding"]]
    problems = {}
    for row in binding:
        if row["kind"] == "surplus":
            problems[_key(row)] = space, (1 + LOOSER_BY) * surplus
        elif row["kind"] in _RULES:
            problems[_key(row)] = by_rule(row["kind"]), surplus
    # Covers cannot be placed beyond 100%, so the engine cannot try more of that cap.
    caps = [row for row in binding if row["kind"] not in (*_RULES, "placement")]
    for row in sorted(caps, key=lambda row: -row["cost"])[:MOST_CAPS]:
        number = [cap.name for cap in space.caps].index(row["limit"])
        problems[_key(row)] = space.with_looser_cap(number), surplus
    return problems


def with_costs(chosen: Point, looser: Mapping[tuple[str, str], Point]) -> Point:
    """Return the chosen point, with its limits' costs taken from the ``looser`` problems' points.

    The constraints have one limit on surplus, so they share its cost by their shadow prices.
    """
    reasons = chosen.reasons
    assert reasons is not None
    profit, rows = chosen.figures["expected_profit"], []
    for row in reasons.limits:
        if row["binding"] and (point := looser.get(_key(row))):
            part = row["shadow_price"] / reasons.hurdle if row["kind"] == "surplus" else 1.0
            row = row | {
                "cost": part * max(point.figures.get("expected_profit", profit) - profit, 0)
            }
        rows.append(row)
    return replace(chosen, reasons=replace(reasons, limits=rows))


def _key(row: Mapping[str, Any]) -> tuple[str, str]:
    return row["kind"], "" if row["kind"] in _RULES else row["limit"]
