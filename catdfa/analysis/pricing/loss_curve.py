"""The curve of the losses that a layer responds to, on which to draw it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats
from catdfa.analysis.book import Book
from catdfa.components.contracts.change import Candidates, joined_contracts
from catdfa.components.contracts.resolved import pays_on_industry_loss, split
from catdfa.components.contracts.terms import TERMS
from catdfa.scenarios.occurrences import total_by

_POINTS = 80
_CHOOSE_THE_LOSS = (
    "cedant", "loss_factor", "perils", "regions", "currency", "settlement_currency",
    "fixed_exchange_rates", "priority", "subject", "inception", "expiry", "term_basis",
)  # fmt: skip
"""The terms that say which losses a layer sees. The others say what it pays of them."""


class LossCurve(NamedTuple):
    """Losses by return period, in the layer's currency."""

    return_period: Floats
    loss: Floats
    currency: str
    whose: str
    """One of "cedant", "industry", and "book": what lower priorities leave of the book's loss."""
    cedant: str
    annual: bool
    """Whether the curve is of each year's total loss, and not of its largest occurrence."""


def curve_keys(layers: pd.DataFrame) -> list[str]:
    """Return for each layer a key that it shares with those that lie on the same curve."""
    terms = layers[[name for name in _CHOOSE_THE_LOSS if name in layers]].to_numpy(object).tolist()
    return list(
        map(repr, zip(terms, _is_annual(layers), pays_on_industry_loss(layers), strict=True))
    )


def loss_curve(book: Book, candidate: Candidates) -> LossCurve:
    """Return the curve of the losses that a single candidate sees, on a book in memory."""
    layer = candidate.contracts
    block, terms, simulator = book.years.held().block, layer.iloc[0], book.simulator
    gross, context = block.gross, simulator.inputs.context
    if pays_on_industry_loss(layer)[0]:
        scope = context.scope(split(terms["perils"]), split(terms["regions"]))
        parts = block.zones_struck(simulator.inputs.event_zones)
        loss = total_by(parts.occurrence, parts.industry_loss * scope[parts.zone], len(gross.loss))
        whose, loss = "industry", loss * terms["loss_factor"]
    elif candidate.outward:
        lower = book.covers[book.covers["priority"] < terms["priority"]]
        whole = book.with_covers(joined_contracts(lower, _all_of_the_loss(layer)))
        ((_, with_it),), ((_, without),) = whole.cessions(), book.with_covers(lower).cessions()
        whose, loss = "book", with_it.collected - without.collected
    else:
        whose, loss = "cedant", np.zeros(len(gross.loss))
        inward = simulator.inward_of(_all_of_the_loss(layer), candidate.losses)
        paid = inward.apply(block.catastrophes, gross.scenario, simulator.model.seed)
        loss[block.catastrophe_rows] = paid.loss
    if annual := bool(_is_annual(layer)[0]):
        by_year = gross.occurrences.annual_total(loss)
    else:
        by_year = gross.occurrences.annual_largest(np.where(gross.pooled, 0.0, loss))
    currency = context.currencies.index(terms["currency"])
    by_year = by_year / simulator.conversion.to_company[gross.scenario, currency]
    sample = book.accounts.sample
    periods = np.geomspace(1.1, max(min(sample.effective_years / 4, 10_000), 2), _POINTS)
    (ranked,) = sample.ranked(by_year, errors=False)
    points = periods, ranked.loss_and_tvar(periods)[0]
    return LossCurve(*points, terms["currency"], whose, terms.get("cedant", ""), annual)


def _is_annual(layers: pd.DataFrame) -> Bools:
    annual = layers["type"].isin(["aggregate_xl", "aps"]).to_numpy()
    return np.asarray(annual | TERMS["trigger_basis"].equals(layers, "aggregate"))


def _all_of_the_loss(layer: pd.DataFrame) -> pd.DataFrame:
    """Return an unlimited quota share of 100%, on the losses that the layer sees."""
    plain = {
        name: term.defaults(layer.index)
        for name, term in TERMS.items()
        if name in layer and name not in (*_CHOOSE_THE_LOSS, "contract_id")
    }
    return layer.assign(**plain).assign(type="quota_share", premium=0.0)
