"""A waterfall chart: steps that each start where the last one ended, between totals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catdfa.reports import charts
from catdfa.reports.units import Unit


class Step(NamedTuple):
    """A change from the level reached so far. A total is drawn from zero, and sets that level."""

    name: str
    value: float
    is_total: bool = False


def waterfall(steps: Sequence[Step], unit: Unit, what: str) -> charts.Spec:
    """Return a chart of the steps from the top down. Rises are blue, falls teal and totals navy."""
    starts, level = [], 0.0
    for step in steps:
        starts.append(0.0 if step.is_total else level)
        level = starts[-1] + step.value
    names, values, _ = zip(*steps, strict=True)
    start, size = charts.scaled(starts, unit), charts.scaled(values, unit)
    end = start + size
    bars = charts.bars(
        size,
        [charts.NAVY if s.is_total else charts.SKY if s.value >= 0 else charts.TEAL for s in steps],
        base=start,
        hovertext=[f"{step.name}\n{unit.full(step.value)}" for step in steps],
    )
    labels = {
        "type": "scatter",
        "mode": "text",
        "textposition": "middle right",
        "cliponaxis": False,
    }
    labels |= {"x": np.maximum(start, end), "y": bars["y"]}
    labels["text"] = [f" {unit(value)}" for value in values]
    joins = [
        {"type": "line", "x0": x, "x1": x, "y0": row, "y1": row + 1, "layer": "below"}
        | {"line": {"color": charts.GREY, "width": 1}}
        for row, x in enumerate(end[:-1])
    ]
    low, high = min(end.min(), 0), max(end.max(), 0)
    x = charts.axis(unit.label(what), range=[low, high + (0.18 * (high - low) or 1)])
    height = 64 + 30 * max(len(steps), 2)
    return charts.figure(
        [bars, labels], x, charts.name_axis(names), height, bargap=0.3, shapes=joins
    )
