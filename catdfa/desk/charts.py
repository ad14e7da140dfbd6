"""The desk's charts of a quote."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa.analysis.pricing.loss_curve import LossCurve
from catdfa.reports import charts
from catdfa.reports.charts import Spec
from catdfa.reports.units import PERCENT, MoneyUnit, PlainNumber

_HEIGHT = 230
_WHOSE = {"industry": "The industry's", "book": "The book's"}


def layers_on_curve(curve: LossCurve, layers: pd.DataFrame, chosen: str) -> tuple[str, Spec]:
    """Return a title and a loss curve, with each layer as a band and an ILW's trigger as a line."""
    layers = layers[layers["type"].isin(["xl", "aggregate_xl", "ilw", "cat_bond"])]
    bottoms = layers["attachment"].to_numpy(float)
    tops = layers["exhaustion"].fillna(layers["attachment"] + layers["limit"]).to_numpy(float)
    tops = np.where(layers["type"] == "ilw", bottoms, tops)
    known = [*bottoms, *tops[np.isfinite(tops)]]
    highest = 1.08 * max(min(curve.loss.max(), 1.4 * max(known, default=0) or np.inf), *known, 1e-9)
    money = MoneyUnit(curve.currency, [highest])
    last = min(int(np.searchsorted(curve.loss, highest)) + 10, len(curve.loss) - 1)
    ends, data, notes = curve.return_period[[0, last]], [], []
    for name, bottom, top in zip(layers["contract_id"], bottoms, tops, strict=True):
        colour = charts.AMBER if name == chosen else charts.SKY
        low, high = (charts.scaled([min(edge, highest)] * 2, money) for edge in (bottom, top))
        edge = {"line": {"width": 1, "color": colour}}
        data.append(charts.band(ends, low, high, colour, 0.2) | edge)
        at = {"xref": "paper", "x": 0.98, "xanchor": "right", "y": (low[0] + high[0]) / 2}
        font = {"size": 11, "color": charts.INK}
        if name == chosen or top - bottom > 0.05 * highest:
            notes.append(at | {"text": charts.short(name, 24), "showarrow": False, "font": font})
    hover = [
        f"1 in {period:,.{int(period < 10)}f} years\n{money.full(loss)}"
        for period, loss in zip(curve.return_period, curve.loss, strict=True)
    ]
    losses = charts.scaled(curve.loss, money)
    data.append(charts.line(curve.return_period, losses, charts.NAVY, hovertext=hover))
    x = charts.log_axis("Return period (years)", *ends)
    y = charts.axis(money.label("Loss"), range=[0, highest / money.scale])
    whose = _WHOSE.get(curve.whose) or f"{curve.cedant}:"
    title = f"{whose} {'annual total' if curve.annual else 'largest occurrence'}"
    if curve.whose == "book":
        title += ", after lower priorities"
    return title, charts.figure(data, x, y, _HEIGHT, annotations=notes)


def value_by_line(sizes: pd.DataFrame, share: float, currency: str) -> Spec:
    """Chart value added by share, with a band of two standard errors, and mark the quoted one."""
    line, value, error, profit, surplus = (
        np.append(0.0, sizes[name]) if len(sizes) else np.zeros(1)
        for name in (
            "share",
            "value_added",
            "value_added_se",
            "expected_profit",
            "marginal_surplus",
        )
    )
    money = MoneyUnit(currency, np.abs(value) + 2 * np.nan_to_num(error))
    x = charts.scaled(line, PERCENT)
    y, spread = charts.scaled([value, 2 * error], money)
    hover = [
        f"A line of {PlainNumber()(percent)}%\nValue added {money.full(added)}\n"
        f"Profit {money.full(gained)}\nSurplus {money.full(needed)}"
        for percent, added, gained, needed in zip(x, value, profit, surplus, strict=True)
    ]
    quoted = line == share
    data = [
        charts.band(x, y - spread, y + spread, charts.NAVY),
        charts.line(x, y, charts.NAVY),
        charts.points(x, y, {"color": charts.NAVY, "size": 5}, hovertext=hover),
        charts.points(x[quoted], y[quoted], {"color": charts.AMBER, "size": 11}),
    ]
    axes = charts.axis("Line (%)", rangemode="tozero"), charts.axis(money.label("Value added"))
    return charts.figure(data, *axes, _HEIGHT)
