"""From the portfolio's simulated years to the years and markets that a study projects."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Bools
from catdfa.analysis.book import Book
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.study.plan import BASE
from catdfa.components.study.projection.ceded_years import CededYears
from catdfa.components.study.projection.inputs import GrossYears
from catdfa.scenarios.market.cycle import neutral_loss
from catdfa.scenarios.market.settings import MarketSettings


def gross_years(years: pd.DataFrame) -> GrossYears:
    """Today's book, from a run's table of years."""
    columns = {field.name: years[field.name].to_numpy() for field in fields(GrossYears)}
    columns["scenario"] = columns["scenario"] - 1
    if not columns["industry_loss"].any():
        columns["industry_loss"] = columns["gross_loss"]
    return GrossYears(**columns)


def calibrated_markets(
    markets: Mapping[str, MarketSettings], book: GrossYears
) -> dict[str, MarketSettings]:
    """Other markets keep the base market's neutral loss, so their prices can drift."""
    neutral = neutral_loss(markets[BASE], book.relative_industry_loss)
    return {
        name: market.model_copy(update={"neutral_loss": market.neutral_loss or neutral})
        for name, market in markets.items()
    }


def ceded_years(book: Book) -> CededYears:
    """What the book's programme does in each of the years."""
    shared = (book.programme.covers["type"] == "quota_share").to_numpy()
    parts = [_ceded_block(block.gross, cession, shared) for block, cession in book.cessions()]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return CededYears(aps=book.programme.aps, **columns)


def _ceded_block(gross: GrossLosses, cession: Cession, shared: Bools) -> dict[str, Any]:
    """``shared`` marks the covers that take a share of the book's own premium."""
    occurrences = gross.occurrences
    premium, net = cession.premium - cession.commission, gross.loss - cession.collected
    reachable = (net > 0) & ~gross.pooled
    return {
        "loss": cession.ceded_loss,
        "shared_premium": premium[shared].sum(axis=0),
        "shared_reinstatement_premium": cession.reinstatement_premium[shared].sum(axis=0),
        "premium": premium[~shared].sum(axis=0),
        "reinstatement_premium": cession.reinstatement_premium[~shared].sum(axis=0),
        "claim_time": cession.claim_time,
        "aps_claims": cession.aps_claims,
        "aps_premium": cession.aps_premium,
        "occurrence_year": occurrences.years[occurrences.slot[reachable]] - 1,
        "occurrence_loss": net[reachable],
    }
