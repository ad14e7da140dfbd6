"""A retrocession programme in each simulated year, to which a strategy can add a layer."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.components.contracts.engine import layer_loss
from catdfa.components.retrocession.aps import Aps, resolve_aps
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.market.settings import MarketSettings

BY_YEAR = (
    "loss", "shared_premium", "shared_reinstatement_premium", "premium", "reinstatement_premium",
    "claim_time", "aps_claims", "aps_premium",
)  # fmt: skip
BY_OCCURRENCE = ("occurrence_year", "occurrence_loss")


@dataclass(frozen=True)
class CededYears:
    """What today's book cedes before any APS treaty. Premiums are net of commission."""

    # By simulated year:
    loss: Floats
    shared_premium: Floats
    """Of quota shares, which take a share of the book's own premium."""
    shared_reinstatement_premium: Floats
    premium: Floats
    """Of the other covers, which have a price of their own."""
    reinstatement_premium: Floats
    claim_time: Floats
    """When the net claims occur on average, from 0 to 1."""
    aps_claims: Floats
    aps_premium: Floats
    """The claims and premium that the other covers leave to an APS treaty."""

    # By occurrence that leaves a net loss:
    occurrence_year: Ints
    """Its position in the years."""
    occurrence_loss: Floats
    """Net of the programme."""

    aps: ApsTerms | None

    def treaty(self) -> Aps:
        """The APS treaty, priced on these years; without one, a treaty that does nothing."""
        if self.aps is None:
            return Aps()
        return resolve_aps(self.aps, self.aps_claims, self.aps_premium)

    def with_layer(self, strategy: Strategy, market: MarketSettings) -> CededYears:
        """The programme and the strategy's own layer, priced on these years."""
        limit, share = strategy.layer_limit, strategy.layer_share
        if limit == 0 or share == 0:
            return self
        hit = np.flatnonzero(self.occurrence_loss > strategy.layer_attachment)
        in_layer = layer_loss(self.occurrence_loss[hit], strategy.layer_attachment, limit)
        total = np.bincount(self.occurrence_year[hit], in_layer, minlength=len(self.loss))
        paid = layer_loss(total, 0.0, limit * (1 + strategy.layer_reinstatements))
        reinstated = layer_loss(total, 0.0, limit * strategy.layer_reinstatements) / limit

        cost = market.layer_loss_multiple * paid.mean()
        cost += market.layer_deviation_load * paid.std(ddof=1)
        premium = share * max(cost / (1 + reinstated.mean()), market.layer_minimum_rate * limit)
        return replace(
            self,
            loss=self.loss + share * paid,
            premium=self.premium + premium,
            reinstatement_premium=self.reinstatement_premium + premium * reinstated,
            aps_claims=np.maximum(self.aps_claims - share * paid, 0),
        )
