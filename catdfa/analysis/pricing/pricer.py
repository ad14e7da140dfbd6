"""Price candidate contracts or covers: alone, and by their marginal effect on a book."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book
from catdfa.analysis.cache import Cache
from catdfa.analysis.pricing.entity_effects import ENTITY, REINSURER, EntityEffects
from catdfa.analysis.pricing.expiring import expiring_on_whole_terms
from catdfa.analysis.pricing.premiums import quote
from catdfa.analysis.pricing.retrocession_charge import FixedPrices
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.marginal import CONSTRAINT_PREFIX, Margin, after_cost
from catdfa.components.contracts.change import BookChange, Candidates
from catdfa.components.retrocession.checks import contradictions
from catdfa.errors import InputError
from catdfa.estimates import is_noise
from catdfa.inputs.candidates import LossesOf

TOGETHER = "(all together)"
RELEASED_COLUMNS = (
    "contract_id", "premium", "expected_loss", "expected_profit", "expected_profit_se",
    "surplus_change", "surplus_change_se", "value_added", "value_added_se", "return_on_surplus",
    "currency", "quoted_premium", "break_even_premium", "target_premium",
)  # fmt: skip
"""These come first, in this order, for programs that read prices by position."""
_NEWER_COLUMNS = (
    "at_step",
    "retrocession_charge",
    "sustainable_value_added",
    "sustainable_premium",
)
"""These come last, for the same reason."""
_AGAINST_EXPIRING = ("expected_profit", "marginal_surplus", "value_added", "value_added_se")


def check_cost_of_capital(rate: float) -> None:
    if not 0 <= rate <= 1:
        raise InputError("the cost of capital is a rate from 0 to 1; write 10% as 0.1")


class _Priced(NamedTuple):
    figures: dict[str, Any]
    required: dict[str, float]
    """By constraint, the surplus that the book requires with the candidates."""
    of_entities: pd.DataFrame | None
    """In a group, the entities' rows of ``Pricer.constraints``."""


class Pricer:
    """Prices candidates against one book. A unit of required surplus costs ``cost_of_capital``.

    ``losses_of`` gives the losses of contracts that are renewed. The ``cache`` keeps figures and
    changed books, so that only what differs between calls is worked out again.
    """

    def __init__(
        self, book: Book, cost_of_capital: float, losses_of: LossesOf, cache: Cache
    ) -> None:
        self.book, self._losses_of, self._cache = book, losses_of, cache
        self._identity, self.nbytes = object(), book.nbytes
        self._sample, self._company = book.accounts.sample, book.simulator.model.company
        constraints = constraints_for(self._company, len(self._sample))
        self.margin = Margin(book.accounts.results, self._sample, constraints, cost_of_capital)

    def prices(self, candidates: Candidates) -> pd.DataFrame:
        """Return a row for each candidate alone, and one for all of them together."""
        count = len(candidates.contracts)
        rows = [self._priced(candidates.only(row)).figures for row in range(count)]
        if count > 1 and candidates.can_combine:
            together = self._priced(candidates).figures
            rows.append({"contract_id": TOGETHER, "currency": "", **together})
        names = dict.fromkeys(name for row in rows for name in row)
        later = [name for name in names if name not in RELEASED_COLUMNS]
        later.sort(key=lambda name: (name in _NEWER_COLUMNS, name.startswith(CONSTRAINT_PREFIX)))
        later.sort(key=lambda name: name.startswith((ENTITY, "entities", REINSURER)))
        return pd.DataFrame(rows, columns=[*RELEASED_COLUMNS, *later])

    def constraints(self, candidates: Candidates) -> pd.DataFrame:
        """Return the surplus that each constraint requires now, and with all the candidates.

        ``marginal_surplus`` is the smoothed change from the book without what they replace. A
        group's own constraints are followed by its entities'.
        """
        priced, now = self._priced(candidates), self.margin.required
        after = np.array(list(priced.required.values()))
        columns = {
            "constraint": list(now),
            "required_now": list(now.values()),
            "required_after": after,
            "headroom_after": (self._company.surplus or np.nan) - after,
            "marginal_surplus": [priced.figures[CONSTRAINT_PREFIX + label] for label in now],
        }
        if priced.of_entities is None:
            return pd.DataFrame(columns)
        whole = pd.DataFrame(columns).assign(entity="")
        return pd.concat([whole, priced.of_entities], ignore_index=True)

    def line_sizes(self, candidate: Candidates) -> pd.DataFrame:
        """Return a single candidate's marginal effect at shares around its own.

        Shares that would place more than the whole of a cover's layer are left out.
        """
        base, inputs, rows = self.base_for(candidate), self.book.simulator.inputs, []
        for share in _shares_around(float(candidate.contracts["share"].iloc[0])):
            table = candidate.contracts.assign(share=share)
            after = base._with(replace(candidate, contracts=table))
            if candidate.outward and any(
                contradictions(after.covers, after.contracts, inputs.context, inputs.model.spot)
            ):
                break
            rows.append({"share": share, **base.margin.effect(after.accounts.results)})
        return pd.DataFrame(rows)

    def base_for(self, candidates: Candidates) -> Pricer:
        """Return the pricer of the book without the contracts that the candidates replace."""
        if not (replaced := candidates.replaced):
            return self
        change = BookChange.removing(replaced, outward=candidates.outward)
        key = "without", self._identity, candidates.outward, *replaced
        return self._cache.get(key, lambda: self._against(self.book.apply(change)))

    def _expiring_margin(self, renewals: Candidates, base: Pricer) -> Margin:
        """Return the margin that measures from the expiring terms, which ``base`` is without."""

        def margin() -> Margin:
            old = expiring_on_whole_terms(self.book, renewals, self._losses_of)
            return self.margin if old is None else self._against(base._with(old)).margin

        return self._cache.get(("expiring", base._identity), margin)

    @cached_property
    def _fixed_prices(self) -> FixedPrices:
        return FixedPrices.of(self.book)

    @cached_property
    def _entities(self) -> EntityEffects:
        return EntityEffects(self.book, self.margin.cost_of_capital)

    def _against(self, book: Book) -> Pricer:
        return Pricer(book, self.margin.cost_of_capital, self._losses_of, self._cache)

    def _with(self, candidates: Candidates) -> Book:
        return self.book.apply(BookChange.adding(candidates), self._cache)

    def _priced(self, candidates: Candidates) -> _Priced:
        key = "figures", self._identity, candidates.key()
        return self._cache.get(key, lambda: self._price(candidates))

    def _price(self, candidates: Candidates) -> _Priced:
        base = self.base_for(candidates)
        after = base._with(candidates)
        figures: dict[str, Any] = base._effect(after, candidates)
        entities, of_entities = base._entities, None
        if effects := entities.effects(after.accounts):
            of_entities = self._entities.constraints(after.accounts, effects)
            figures |= entities.figures(candidates, effects, of_entities)
            if entities.are_within_group(candidates):
                # Unless it changes what other covers pay, such a cover only moves capital about.
                figures["verdict"] = _verdict(*entities.together(effects))
        charge = self._fixed_prices.charge(base._fixed_prices, after)
        figures["retrocession_charge"] = charge
        figures["sustainable_value_added"] = (
            base.margin.value_added(after_cost(after.accounts.results, charge))
            if charge
            else figures["value_added"]
        )
        if len(candidates.contracts) == 1:
            parties = entities.parties(candidates).items()
            margins = {role: (name, entities.margins[name]) for role, name in parties}
            figures |= quote(
                base.book, after, candidates, base.margin, charge, self._cache, margins
            )
        if base is not self:
            change = self._expiring_margin(candidates, base).effect(after.accounts.results)
            figures |= {f"renewal_{name}": change[name] for name in _AGAINST_EXPIRING}
        return _Priced(figures, self.margin.required_by(after.accounts.results), of_entities)

    def _effect(self, after: Book, candidates: Candidates) -> dict[str, Any]:
        lines, books = ("premium", "gross_loss"), [after.accounts, self.book.accounts]
        if candidates.outward:
            lines = "ceded_premium", "ceded_loss"
            if {ENTITY, REINSURER} == (parties := self._entities.parties(candidates)).keys():
                books = [own.of(parties[ENTITY]) for own in books]
        new, old = (own.amounts for own in books)
        premium, loss = (self._sample.average(new[line] - old[line]) for line in lines)
        effect = self.margin.effect(after.accounts.results)
        verdict = _verdict(effect["value_added"], effect["value_added_se"], effect["at_step"])
        return {"premium": premium, "expected_loss": loss, **effect, "verdict": verdict}


def _verdict(value_added: float, error: float, at_step: float = False) -> str:
    if at_step or is_noise(value_added, error):
        return "unclear"
    return "yes" if value_added > 0 else "no"


def _shares_around(share: float) -> list[float]:
    """Return shares to try, in order: up to four times a small share, or else up to 100%."""
    if 0 < share <= 0.25:
        return [share * multiple for multiple in (0.5, 1, 1.5, 2, 3, 4)]
    return sorted({0.2, 0.4, 0.6, 0.8, 1.0, share} - {0.0})
