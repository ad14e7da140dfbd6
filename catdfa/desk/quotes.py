"""A deal quoted against a book: its figures, and the charts of one of its layers."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa.analysis.pricing.loss_curve import curve_keys, loss_curve
from catdfa.analysis.pricing.pricer import Pricer
from catdfa.desk.answers import LayerChart, Row, rows_of
from catdfa.desk.charts import layers_on_curve, value_by_line
from catdfa.errors import InputError
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.candidates import Candidates, replaced_ids

MAIN_TERMS = ("contract_id", "cedant", "type", "currency", "attachment", "limit", "share")


def main_terms(layers: pd.DataFrame) -> list[Row]:
    """With the premium for 100% as ``quoted_premium``, and its ``rate_on_line``."""
    cells = {name: layers[name].tolist() for name in (*MAIN_TERMS, "replaces") if name in layers}
    premium, limit = (layers[name].to_numpy(float) for name in ("premium", "limit"))
    cells["quoted_premium"] = premium.tolist()
    is_layer = np.isfinite(limit) & ~np.isin(cells["type"], ["quota_share", "aps"])
    cells["rate_on_line"] = (premium / np.where(is_layer, limit, np.nan)).tolist()
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]


def price_rows(prices: pd.DataFrame, candidates: Candidates) -> list[Row]:
    rows = rows_of(prices)
    for row, terms in zip(rows, main_terms(candidates.contracts), strict=False):
        row |= {name: value for name, value in terms.items() if name not in row}
        limit, target = terms["limit"], row["target_premium"]
        if isinstance(limit, float) and isinstance(target, float) and pd.notna(row["rate_on_line"]):
            row["target_rate_on_line"] = target / limit
    return rows


def curve_chart(
    pricer: Pricer, candidates: Candidates, row: int, working: WorkingBook
) -> LayerChart:
    """The curve that a layer responds to, with all the layers that lie on it.

    ``working`` is the pricer's book, whose cache keeps the curve.
    """
    layer, layers = _layer(candidates, row), candidates.contracts
    keys = curve_keys(layers)
    book = pricer.base_for(candidates).book if layer.outward else pricer.book
    whose = tuple(replaced_ids(layers)) if layer.outward else layer.new_losses
    key = "curve", working.identity, keys[row], whose
    curve = working.cache.get(key, lambda: loss_curve(book, layer))
    drawn = layers[[own == keys[row] for own in keys]]
    title, figure = layers_on_curve(curve, drawn, layer.contracts["contract_id"][0])
    points = pd.DataFrame({"return_period": curve.return_period, "loss": curve.loss})
    return LayerChart(title=title, points=rows_of(points), figure=figure)


def line_chart(pricer: Pricer, candidates: Candidates, row: int) -> LayerChart:
    """The value that a layer adds alone, by the size of the line."""
    layer, currency = _layer(candidates, row), pricer.book.portfolio.model.currency
    sizes, terms = pricer.line_sizes(layer), layer.contracts.iloc[0]
    figure = value_by_line(sizes, terms["share"], currency)
    title = f"Value added by size of line: {terms['contract_id']}"
    return LayerChart(title=title, points=rows_of(sizes), figure=figure)


def _layer(candidates: Candidates, row: int) -> Candidates:
    if not 0 <= row < len(candidates.contracts):
        raise InputError(f"layer must be from 0 to {len(candidates.contracts) - 1}")
    return candidates.only(row)
