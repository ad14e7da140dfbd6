"""The two charts of a quoted layer: its loss curve, and its value added by share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from catdfa.analysis.pricing.loss_curve import LossCurve, curve_keys, loss_curve
from catdfa.analysis.pricing.pricer import Pricer
from catdfa.components.contracts.change import Candidates, replaced_ids
from catdfa.desk.answers import LayerChart, rows_of
from catdfa.estimates import NOISE_ERRORS
from catdfa.flows.working_book import WorkingBook
from catdfa.reports import charts
from catdfa.reports.charts import Spec
from catdfa.reports.units import PERCENT, MoneyUnit, PlainNumber

Chart = Callable[[WorkingBook, Pricer, Candidates, int], LayerChart]
"""Draws the layer at one position of a deal, given the book and its pricer."""
_HEIGHT = 230
_WHOSE = {"industry": "The industry's", "book": "The book's"}


def curve_chart(
    working: WorkingBook, pricer: Pricer, candidates: Candidates, row: int
) -> LayerChart:
    """Chart the losses that a layer responds to, with all the deal's layers that lie on them."""
    layer, layers = candidates.only(row), candidates.contracts
    keys = curve_keys(layers)
    book = pricer.base_for(candidates).book if layer.outward else pricer.book
    whose = tuple(replaced_ids(layers)) if layer.outward else layer.new_losses
    key = "curve", working.identity, keys[row], whose
    curve = working.cache.get(key, lambda: loss_curve(book, layer))
    drawn = layers[[own == keys[row] for own in keys]]
    title, figure = _layers_on_curve(curve, drawn, layer.contracts["contract_id"][0])
    points = pd.DataFrame({"return_period": curve.return_period, "loss": curve.loss})
    return LayerChart(title=title, points=rows_of(points), figure=figure)


def _layers_on_curve(curve: LossCurve, layers: pd.DataFrame, chosen: str) -> tuple[str, Spec]:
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


def share_chart(
    working: WorkingBook, pricer: Pricer, candidates: Candidates, row: int
) -> LayerChart:
    """Chart a layer's value added by share, with its sampling error, and mark the quoted share."""
    layer, currency = candidates.only(row), working.inputs.model.currency
    sizes, terms = pricer.line_sizes(layer), layer.contracts.iloc[0]
    names = ["share", "value_added", "value_added_se", "expected_profit", "marginal_surplus"]
    from_zero = np.vstack([np.zeros(len(names)), sizes.reindex(columns=names)])
    line, value, error, profit, surplus = from_zero.T
    money = MoneyUnit(currency, np.abs(value) + NOISE_ERRORS * np.nan_to_num(error))
    x = charts.scaled(line, PERCENT)
    y, spread = charts.scaled([value, NOISE_ERRORS * error], money)
    hover = [
        f"A share of {PlainNumber()(percent)}%\nValue added {money.full(added)}\n"
        f"Profit {money.full(gained)}\nMarginal surplus {money.full(needed)}"
        for percent, added, gained, needed in zip(x, value, profit, surplus, strict=True)
    ]
    quoted = line == terms["share"]
    data = [
        charts.band(x, y - spread, y + spread, charts.NAVY),
        charts.line(x, y, charts.NAVY),
        charts.points(x, y, {"color": charts.NAVY, "size": 5}, hovertext=hover),
        charts.points(x[quoted], y[quoted], {"color": charts.AMBER, "size": 11}),
    ]
    axes = charts.axis("Share (%)", rangemode="tozero"), charts.axis(money.label("Value added"))
    title = f"Value added by share: {terms['contract_id']}"
    return LayerChart(
        title=title, points=rows_of(sizes), figure=charts.figure(data, *axes, _HEIGHT)
    )
