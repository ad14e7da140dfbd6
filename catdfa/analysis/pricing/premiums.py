"""One candidate on a book at any premium: its own years, and the premiums at which it pays."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from catdfa._arrays import Bools, Floats
from catdfa.analysis.book import Book
from catdfa.analysis.cache import Cache
from catdfa.components.company.company import Company
from catdfa.components.company.constraints import TVaR
from catdfa.components.company.marginal import Margin, Premiums, ResultsAt
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.roots import zero_of
from catdfa.components.contracts.change import Candidates
from catdfa.components.contracts.term import Shortcut
from catdfa.components.contracts.term_tables import shortcut_holds
from catdfa.estimates import Sample


class OwnYears(NamedTuple):
    """A candidate alone, by year, at its share and in the company's currency."""

    loss: Floats
    exhausted: Bools
    result: Floats
    """The result of the reinsurer that writes it: premiums less costs and losses."""
    premium: Floats
    """The premium before costs, and without reinstatement premium."""


def quote(
    before: Book,
    after: Book,
    candidate: Candidates,
    margin: Margin,
    charge: float,
    cache: Cache,
    parties: Mapping[str, tuple[str, Margin]],
) -> dict[str, Any]:
    """Return a single candidate's own figures, and the premiums at which it would pay its way.

    ``before`` and ``after`` are the book without it and with it. ``margin`` is of ``before``.
    The sustainable premium also meets the retrocession's ``charge``. Each of the ``parties`` in a
    group, an entity's name and margin by its role, gets a target premium of its own.
    """
    terms, sample = candidate.contracts.iloc[0], before.accounts.sample

    def own_years(book: Book) -> OwnYears:
        if candidate.outward:
            return _cover_years(book)
        return _contract_years(before, book, candidate, cache)

    @lru_cache(maxsize=2)
    def book_at(premium: float) -> Book:
        priced = replace(candidate, contracts=candidate.contracts.assign(premium=premium))
        return before.with_repriced(priced, after, cache)

    own, quoted, fixed = own_years(after), float(terms["premium"]), after
    if math.isnan(quoted):  # the premium follows the book's, or a principle
        fixed = book_at(quoted := _fixed_at_same_cost(own, lambda p: own_years(book_at(p)), sample))
    expected = sample.mean(own.loss)
    usual, slides = abs(quoted) or abs(expected.value) or 1.0, bool(terms.get("sliding_scale"))
    step = usual * (10 if slides else 0.1)  # close by, a sliding scale may slope the wrong way
    if candidate.outward and before.programme.aps is not None:
        # A dearer cover leaves the treaty less premium to protect, and it must keep some.
        each = sample.average(own_years(book_at(usual)).premium) / usual
        if each > 0 and (left := float(fixed.amounts["aps_premium"].min())) > 0:
            step = min(step, 0.5 * left / each)
    dearer = book_at(quoted + step)

    @lru_cache(maxsize=1)
    def under_aps(premium: float) -> OperatingResults:
        """Close the accounts of amounts that are linear in the premium until the APS treaty."""
        start, part = fixed.amounts, (premium - quoted) / step
        moved = {name: start[name] + part * rise for name, rise in rises.items()}
        return fixed.close(start | moved).results

    def premiums(
        margin: Margin,
        results_of: Callable[[Book], OperatingResults],
        results_at: ResultsAt | None,
        company: Company = before.simulator.company,
        **options: Any,
    ) -> Premiums:
        """Find the premiums. ``results_at`` is None if the results are linear in the premium."""
        start, end = results_of(fixed), results_of(dearer)

        def on_line(premium: float) -> OperatingResults:
            moved = start.moved(start, end, (premium - quoted) / step)
            if moved.investment is None:
                return moved
            # Funds are linear in the premium, but earn nothing below 0.
            return replace(moved, result=-moved.investment.loss_at(company.surplus_invested))

        def repriced(premium: float) -> OperatingResults:
            assert results_at is not None
            if premium >= 0:
                return results_at(premium)
            # No contract has a negative premium, so extrapolate.
            return results_at(0.0).moved(start, end, premium / step)

        exact = None if results_at is None else repriced
        return margin.premiums(on_line, usual, exact, several=slides, **options)

    def book_results(book: Book) -> OperatingResults:
        return book.accounts.results

    def own_results(book: Book) -> OperatingResults:
        years = own_years(book)
        return OperatingResults(years.result, years.loss)

    linear = bool(shortcut_holds(Shortcut.LINEAR_IN_PREMIUM, candidate.contracts).all())
    in_book: ResultsAt | None = None
    if before.simulator.group or not (linear and _costs_are_linear(before, candidate)):
        in_book = lru_cache(1)(lambda premium: book_results(book_at(premium)))
    elif before.programme.aps is not None:
        rises = {name: own - fixed.amounts[name] for name, own in dearer.amounts.items()}
        rises, in_book = {name: rise for name, rise in rises.items() if rise.any()}, under_aps
    marginal = Premiums(*[np.nan] * 4)
    owned = {own.name: own.owned for own in before.accounts.entities}
    # What one entity pays another is nothing to a group that owns as much of each.
    if len(parties) < 2 or len({owned[name] for name, _ in parties.values()}) > 1:
        marginal = premiums(margin, book_results, in_book, charge=charge)
    alone = None if linear else lambda premium: own_results(book_at(premium))
    standalone = premiums(_alone(before, margin.cost_of_capital), own_results, alone, errors=False)

    def target_of(name: str, margin: Margin) -> float:
        def results(book: Book) -> OperatingResults:
            return book.accounts.of(name).results

        company = before.accounts.of(name).risks.company
        return premiums(
            margin, results, lambda p: results(book_at(p)), company, errors=False
        ).target

    targets = {f"{role}_target_premium": target_of(*party) for role, party in parties.items()}
    return targets | {
        "contract_id": terms["contract_id"],
        "currency": terms["currency"],
        "quoted_premium": quoted,
        "break_even_premium": marginal.break_even,
        "target_premium": marginal.target,
        "target_premium_se": marginal.target_se,
        "standalone_loss": expected.value,
        "standalone_loss_se": expected.se,
        "loss_sd": sample.sd(own.loss),
        "attachment_probability": sample.average(own.loss > 0),
        "exhaustion_probability": sample.average(own.exhausted),
        "pure_premium": standalone.break_even,
        "technical_premium": standalone.target,
        "sustainable_premium": marginal.sustainable,
    }


def _fixed_at_same_cost(own: OwnYears, at: Callable[[float], OwnYears], sample: Sample) -> float:
    """Return the fixed premium at which a cover would cost the same on average as by its rule.

    A quota share's rule also gives it a part of the book's reinstatement premiums.
    """
    unit, cost = sample.average(at(1.0).premium), sample.average(own.result)
    if not unit or not (same_premium := sample.average(own.premium) / unit):
        return 0.0

    def excess(premium: float) -> float:
        gap = sample.average(at(max(premium, 0.0)).result) - cost
        return 0.0 if abs(gap) < 1e-10 * unit * same_premium else gap

    found = zero_of(excess, same_premium, unit)
    return same_premium if math.isnan(found) else found


def _costs_are_linear(book: Book, candidate: Candidates) -> bool:
    """Return whether the cost of a book's covers is certain to be linear in a candidate's premium.

    An APS treaty is left aside. Only a quota share without a premium of its own depends on it.
    """
    covers = book.programme.covers
    follows, priority = covers["premium"].isna().to_numpy(), covers["priority"].to_numpy(float)
    if candidate.outward:  # only the covers after it are charged net of its premium
        return not follows[priority > candidate.contracts["priority"].iloc[0]].any()
    if not shortcut_holds(Shortcut.LINEAR_IN_PREMIUM, covers)[follows].all():
        return False
    # Earlier fixed prices are shared among subjects by premium, and may leave none to cede.
    later = covers[follows & (priority > priority[~follows].min(initial=np.inf))]
    if later.empty or (later["subject"] != "").any():
        return bool(later.empty)
    rows = [book.programme.names.index(name) for name in later["contract_id"]]
    return all((cession.premium[rows] > 0).all() for _, cession in book.cessions())


def _contract_years(before: Book, after: Book, candidate: Candidates, cache: Cache) -> OwnYears:
    """Return an inward candidate's own years, from the book without it and with it."""

    def change(name: str) -> Floats:
        return np.asarray(after.amounts[name] - before.amounts[name])

    unit = before.unit_payments(candidate, cache)
    loss = np.asarray(unit.loss * float(candidate.contracts["share"].iloc[0]))
    income = change("premium") + change("reinstatement_premium") - change("acquisition_cost")
    return OwnYears(loss, unit.exhausted, income - loss, change("premium"))


def _cover_years(book: Book) -> OwnYears:
    """Return the own years of the cover that was last added to a book."""
    name, aps = book.covers["contract_id"].iloc[-1], book.accounts.aps
    if name == book.programme.aps_id and aps and (treaty := book.accounts.aps_result):
        at_limit = treaty.benefit >= aps.limit * aps.share
        return OwnYears(treaty.recovery, at_limit, treaty.premium - treaty.recovery, treaty.premium)
    row = book.programme.names.index(name)
    parts = [
        (c.recovery[row], c.exhausted[row], c.cost[row], c.premium[row]) for _, c in book.cessions()
    ]
    return OwnYears._make(map(np.concatenate, zip(*parts, strict=True)))


def _alone(book: Book, cost_of_capital: float) -> Margin:
    """Return the margin of a reinsurer that writes nothing else, and holds a candidate's TVaR."""
    sample = book.accounts.sample
    nothing = np.zeros(len(sample))
    period = max(min(book.simulator.model.company.allocation_return_period, len(nothing)), 1.01)
    constraints = [TVaR(period)]
    return Margin(OperatingResults(nothing, nothing), sample, constraints, cost_of_capital)
