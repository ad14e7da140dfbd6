"""The figures that a study works out from the portfolio's years before it projects anything.

They are the market's expected and neutral losses, and the prices of a strategy's layer and of an
APS treaty. Results use figures from all the years. Standard errors come from a second projection
in which each replicate has its own, so that they include the error of these figures too.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from catdfa._arrays import Floats, Ints
from catdfa.components.contracts.single_layer import pay_layer
from catdfa.components.retrocession.aps import Aps, resolve_aps
from catdfa.components.study.projection.aps_years import APS_SUBJECT
from catdfa.components.study.projection.ceded_years import CEDED, CededYears
from catdfa.components.study.projection.inputs import ProjectionInputs
from catdfa.components.study.strategy_settings import Strategy
from catdfa.estimates import Estimate, Sample
from catdfa.scenarios.market import cycle
from catdfa.scenarios.market.settings import MarketSettings
from catdfa.scenarios.occurrences import total_by

retrocession_of = attrgetter(
    "retrocession", "layer_attachment", "layer_limit", "layer_share", "layer_reinstatements"
)
"""The settings of a strategy that decide what it cedes."""


@dataclass(frozen=True)
class Protection:
    """A strategy's whole programme for today's book, its own layer included."""

    inputs: ProjectionInputs
    ceded: CededYears
    layer_premium: Floats
    """The premium of the strategy's own layer, by portfolio year; 0 without a layer."""
    kept: Floats | None
    """The share of each occurrence's net loss that the layer leaves; None without a layer."""
    treaty: Aps
    """The APS treaty; without one, a treaty that does nothing."""
    aps_subject: NDArray[np.void]
    """By portfolio year, a record of type APS_SUBJECT; empty without a treaty."""

    @cached_property
    def amounts(self) -> Floats:
        """The amounts named in CEDED, by [portfolio year, amount]."""
        return np.column_stack([getattr(self.ceded, name) for name in CEDED])

    @cached_property
    def probable_loss(self) -> Estimate:
        """The net annual loss, before APS, at the capital test's return period."""
        book, period = self.inputs.book, self.inputs.settings.capital_test_return_period
        net = book.gross_loss - self.ceded.loss
        # Only losses above 0 are sorted, so a rough floor well below the quantile saves time.
        some = np.sort(net[::10])
        floor = float(some[int(len(some) * max(0.85 - 1 / period, 0))])
        ranked = book.sample.ranked(net - floor, period)
        return Estimate.of(years.loss_and_tvar([period])[0][0] for years in ranked) + floor


class Calibration:
    """The calibrated figures by portfolio year. ``by_replicate`` gives each replicate its own."""

    def __init__(
        self, inputs: ProjectionInputs, market: MarketSettings, *, by_replicate: bool = False
    ) -> None:
        self.inputs, self.market = inputs, market
        book = inputs.book
        self._groups: list[tuple[Ints | slice, Sample]] = [(slice(None), book.sample)]
        if by_replicate:
            members = (np.flatnonzero(book.replicate == g) for g in book.sample.left_out)
            self._groups = [(years, book.sample.of(years)) for years in members]
        self._latest: tuple[Any, Protection] | None = None

    def by_year(self, figure: Callable[[Ints | slice, Sample], ArrayLike]) -> Floats:
        """Work out a figure for each group of years, from their positions and their sample.

        The result is [year], or [year, figure] if the function gives several.
        """
        figures = [np.asarray(figure(years, sample), float) for years, sample in self._groups]
        values = np.empty((len(self.inputs.book.replicate), *figures[0].shape))
        if len(figures) > 1:
            values[:] = figures[0]  # for any replicate that has no weight
        for (years, _), found in zip(self._groups, figures, strict=True):
            values[years] = found
        return values

    def mean(self, values: Floats) -> Floats:
        return self.by_year(lambda years, sample: sample.average(values[years]))

    def relative(self, values: Floats) -> Floats:
        """Return the values as multiples of their mean, or 1 in every year if the mean is 0."""
        mean = self.mean(values)
        return np.asarray(np.divide(values, mean, out=np.ones(len(values)), where=mean > 0))

    @cached_property
    def relative_industry_loss(self) -> Floats:
        return self.relative(self.inputs.book.industry_loss)

    @cached_property
    def neutral_loss(self) -> Floats:
        """The industry loss that holds prices level; the base market's, unless one is stated."""
        market = self.market if self.market.neutral_loss else self.inputs.base_market or self.market
        loss = self.relative_industry_loss
        return self.by_year(lambda years, sample: cycle.neutral_loss(market, loss[years], sample))

    @cached_property
    def working_limit(self) -> Floats:
        loss = self.inputs.book.gross_loss
        return self.by_year(
            lambda years, sample: cycle.working_limit(self.market, loss[years], sample.weight)
        )

    def protection(self, strategy: Strategy) -> Protection:
        """Return a strategy's retrocession, and keep it, since the next one often has the same."""
        key = retrocession_of(strategy)
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._protection(strategy)
        return self._latest[1]

    def _protection(self, strategy: Strategy) -> Protection:
        ceded, premium, kept = self._with_layer(strategy)
        if ceded.aps is None:
            return Protection(self.inputs, ceded, premium, kept, Aps(), np.zeros(0, APS_SUBJECT))
        treaty = ceded.treaty(self.inputs.book.sample)
        return Protection(self.inputs, ceded, premium, kept, treaty, self._aps_subject(ceded))

    def _with_layer(self, strategy: Strategy) -> tuple[CededYears, Floats, Floats | None]:
        """Return the ``ceded``, ``layer_premium`` and ``kept`` of a strategy's ``Protection``."""
        ceded, market = self.inputs.programmes[strategy.retrocession], self.market
        if not strategy.has_layer:
            return ceded, np.zeros(len(ceded.loss)), None
        limit, share = strategy.layer_limit, strategy.layer_share
        loss, year = ceded.occurrence_loss, ceded.occurrence_year
        terms = strategy.layer_attachment, limit, strategy.layer_reinstatements
        hit, payments, covers = pay_layer(ceded.occurrence_inured, year, *terms)
        paid, restored = (total_by(year[hit], x, len(ceded.loss)) for x in (payments, covers))
        reinstated, kept = restored / limit, np.ones(len(loss))
        kept[hit] -= share * payments / loss[hit]

        def price(years: Ints | slice, sample: Sample) -> float:
            cost = market.layer_loss_multiple * sample.average(paid[years])
            cost += market.layer_deviation_load * sample.sd(paid[years])
            upfront = cost / (1 + sample.average(reinstated[years]))
            return max(upfront, market.layer_minimum_rate * limit)

        premium = share * self.by_year(price)
        in_aps = ceded.occurrence_in_aps
        claims = self.inputs.book.gross_loss - ceded.loss
        left = claims - share * paid
        dated, inuring = (
            share * total_by(year[hit], payments * weight[hit], len(paid))
            for weight in (ceded.occurrence_time, in_aps)
        )
        time = np.full(len(paid), 0.5)
        np.divide(ceded.claim_time * claims - dated, left, out=time, where=left > 0)
        bought = replace(
            ceded,
            loss=ceded.loss + share * paid,
            premium=ceded.premium + premium,
            reinstatement_premium=ceded.reinstatement_premium + premium * reinstated,
            claim_time=np.where(paid > 0, time.clip(0, 1), ceded.claim_time),
            aps_claims=np.maximum(ceded.aps_claims - inuring, 0),
            # A treaty's subject premium bears only those covers that lie within its scope.
            aps_premium=ceded.aps_premium - premium * in_aps.all(),
        )
        return bought, premium, kept

    def _aps_subject(self, ceded: CededYears) -> NDArray[np.void]:
        terms, claims, premium = ceded.aps, ceded.aps_claims, ceded.aps_premium
        assert terms is not None
        working = claims * cycle.working_part(self.inputs.book.gross_loss, self.working_limit)

        def figures(years: Ints | slice, sample: Sample) -> list[float]:
            treaty = resolve_aps(terms, claims[years], premium[years], sample)
            expected = sample.average(claims[years])
            share = sample.average(working[years]) / expected if expected > 0 else 0.0
            return [treaty.pivot, treaty.claims_ratio_sd, treaty.premium_rate, share]

        subject = np.zeros(len(claims), APS_SUBJECT)
        subject["claims"], subject["premium"] = claims, premium
        names = ("pivot", "claims_ratio_sd", "premium_rate", "working_share")
        for name, values in zip(names, self.by_year(figures).T, strict=True):
            subject[name] = values
        return subject
