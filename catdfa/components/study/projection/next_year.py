"""The one-year accounts of the company as it stands at the end of one of a trial's years.

They are those of a portfolio run that is set to that state: before interest and tax, with any APS
treaty signed afresh.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.components.company.company import OwnRisks
from catdfa.components.company.statement import Statement, annual_statement
from catdfa.components.retrocession.aps import aps_first_year
from catdfa.components.study.projection.calibration import Calibration, Protection
from catdfa.components.study.projection.ceded_years import CEDED
from catdfa.components.study.projection.company_year import year_business
from catdfa.components.study.projection.inputs import BOOK, price_terms
from catdfa.components.study.projection.rules import Rules


class States(NamedTuple):
    """The company in some trials at the end of one year. Each array's last axis is the trial."""

    year: int
    """The number of years that have passed."""
    exposure: Floats
    premium_scale: Floats
    cost_level: Floats
    price: Floats
    claims_trend: Floats
    """These five are the coming year's."""
    old: Floats
    """By class, the factor on what remains of the opening reserves."""
    new: Floats
    """By coming year, what is due of the claims since."""
    other_funds: Floats
    """The invested assets beyond surplus and reserves."""
    more_return: Floats
    """What the change in yields since today adds to the return on assets."""
    more_unwinding: Floats
    """What it adds to the yearly growth of discounted reserves."""

    def take(self, trials: Ints) -> States:
        return States(self.year, *(values[..., trials] for values in self[1:]))


class MeanYears(NamedTuple):
    """Weighted means of the portfolio's years, on which accounts can be closed as on real ones."""

    amounts: Mapping[str, Floats]
    """Each amount is a column, with a row for each mean."""
    paid: Floats
    owed: Floats
    """By [mean, class, coming year], a unit's payment, and that with its closing provision."""

    @classmethod
    def join(cls, years: Sequence[MeanYears]) -> MeanYears:
        amounts, paid, owed = zip(*years, strict=True)
        joined = {name: np.vstack([own[name] for own in amounts]) for name in amounts[0]}
        return cls(joined, np.vstack(paid), np.vstack(owed))


class NextYear:
    """Today's book, a programme and an asset mix, in each of the portfolio's years.

    Arrays by class have a last row for the claims since today, which move as the first class does.
    """

    def __init__(
        self, risks: OwnRisks, protection: Protection, calibration: Calibration, rules: Rules
    ) -> None:
        self.risks, self._market, self._rules = risks, calibration.market, rules
        book, ceded, reserves = calibration.inputs.book, protection.ceded, risks.company.reserves
        zero = np.zeros(len(ceded.loss))
        self.amounts: dict[str, Any] = {
            **{name: getattr(book, name) for name in BOOK},
            **{f"ceded_{name}": getattr(ceded, name) for name in CEDED},
            "working_loss": np.minimum(book.gross_loss, calibration.working_limit),
            "operational_loss": zero if risks.operational_loss is None else risks.operational_loss,
            "new_revaluation": zero if risks.revaluation is None else risks.revaluation[1],
            "asset_return": risks.asset_return,
            "aps_premium": zero,
            "aps_recovery": zero,
        }
        self._aps_deposit = 0.0
        if ceded.aps is not None:
            aps = aps_first_year(protection.treaty, ceded.aps_claims, ceded.aps_premium)
            self.amounts |= {"aps_premium": aps.premium, "aps_recovery": aps.recovery}
            self._aps_deposit = aps.deposit
        classes = list(risks.class_years())
        self.moved = np.array([*(own.moved for own in classes), classes[0].factor])
        self._currencies, self._due = [*reserves.currency, 0], reserves.due

    def remaining(self, year: int) -> Floats:
        """Return what is due of the opening reserves after this many years [class, coming year]."""
        left = np.zeros_like(self._due)
        left[:, : max(left.shape[1] - year, 0)] = self._due[:, year:]
        return np.asarray(left)

    def total(self, per_unit: Floats, states: States) -> Floats:
        """Add up the states' reserves, at a value for each unit due [..., class, coming year]."""
        if not self.risks.company.settings.has_reserves:
            return np.zeros(1)
        by_class = (per_unit[..., :-1, :] * self.remaining(states.year)).sum(axis=-1)
        return np.asarray(by_class @ states.old + per_unit[..., -1, :] @ states.new)

    @cached_property
    def opening(self) -> Floats:
        """Today's provision for each unit due, by [class, coming year]."""
        reserves = self.risks.company.reserves
        return np.array([np.add(*reserves.unit_values(c, 0))[0] for c in self._currencies])

    def in_every_year(self, state: States, surplus: float) -> Statement:
        """Close the accounts of one state in each of the portfolio's years."""
        due = np.vstack([self.remaining(state.year) * state.old, state.new.T])
        owed = np.zeros(len(self.risks.scenario))
        for row in np.flatnonzero(due.any(axis=1)):
            owed += self.moved[row] * (self._owed[row] @ due[row])[self.risks.scenario]
        return self._close(self.amounts, state, surplus, due[:, 0] @ self.moved, owed)

    def in_mean_years(self, years: MeanYears, states: States, surplus: Floats) -> Statement:
        """Close the accounts [mean year, trial] of each state in each mean year."""
        paid, owed = self.total(years.paid, states), self.total(years.owed, states)
        return self._close(years.amounts, states, surplus, paid, owed)

    def mean_year(self, shares: Floats) -> MeanYears:
        """Average the portfolio's years with these shares, which add up to 1."""
        years = np.flatnonzero(shares)
        shares, scenario = shares[years], self.risks.scenario[years]
        moved, paid = self.moved[:, years] * shares, np.zeros_like(self.opening)
        paid[:, 0] = moved.sum(axis=1)
        pairs = zip(moved, self._owed, strict=True)
        owed = [np.bincount(scenario, own, len(unit)) @ unit for own, unit in pairs]
        amounts = {
            name: shares @ values[None, years, None] for name, values in self.amounts.items()
        }
        return MeanYears(amounts, paid[None], np.array([owed]))

    @cached_property
    def _owed(self) -> list[Floats]:
        """By class, a unit's payment or closing provision [scenario, coming year], if unmoved."""
        reserves = self.risks.company.reserves
        closing = {c: np.add(*reserves.unit_values(c, 1)) for c in set(self._currencies)}
        owed = {c: np.insert(unit[:, :-1], 0, 1.0, axis=1) for c, unit in closing.items()}
        return [owed[currency] for currency in self._currencies]

    def _close(
        self, year: Mapping[str, Any], states: States, surplus: Any, paid: Floats, owed: Floats
    ) -> Statement:
        gross, opening = year["gross_loss"], self.total(self.opening, states)
        terms = price_terms(
            self._market, states.price, states.claims_trend, gross, year["working_loss"]
        )
        claims_scale = states.exposure * terms["loss_scale"]
        new_claims = claims_scale * (gross - year["ceded_loss"])
        company = SimpleNamespace(
            exposure=states.exposure,
            premium_scale=states.premium_scale,
            fixed_cost_scale=states.cost_level,
            aps_premium=states.exposure * states.claims_trend * year["aps_premium"],
            aps_recovery=claims_scale * year["aps_recovery"],
            reserve_development=owed - opening * (1 - states.more_unwinding),
            reserves_paid=paid,
            reserve_revaluation=new_claims * year["new_revaluation"],
        )
        ceded = SimpleNamespace(**{name: year[f"ceded_{name}"] for name in CEDED})
        business = year_business(..., company, SimpleNamespace(**year, **terms), ceded, self._rules)
        assets = surplus + opening + states.other_funds - states.exposure * self._aps_deposit
        rate = year["asset_return"] + states.more_return
        return annual_statement(business, self._rules.accounting, assets, rate)
