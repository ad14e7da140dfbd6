"""The compiled engine against a plain loop, and pruning against the unpruned path."""

import math
from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from catdfa.components.contracts.engine import Conversion, apply_terms
from catdfa.components.contracts.inward import Events, InwardContracts
from catdfa.components.contracts.loss_index import LossRows, index_losses, loss_floors
from catdfa.components.contracts.resolved import TermContext
from catdfa.scenarios.occurrences import Occurrences

ZONES = (("quake", "east"), ("quake", "west"), ("wind", "east"))
CURRENCIES = ("USD", "EUR")
CEDANTS = ["A", "B"]
AS_OF = date(2029, 1, 1)  # no leap day falls in the years on either side that are used
EVENTS, YEARS, SCENARIOS = 12, 30, 3

amounts = st.integers(1, 12).map(lambda n: 5.0 * n)


@st.composite
def contract(draw):
    kind = draw(st.sampled_from(["xl", "xl", "aggregate_xl", "quota_share", "ilw"]))
    layer = kind in ("xl", "ilw")
    count = draw(st.sampled_from([0, 1, 2, 3, math.inf])) if layer else math.inf
    listed = draw(st.sampled_from([0, 1] if math.isinf(count) else [1, count])) if layer else 0
    inception = draw(st.none() | st.integers(-290, 300).map(lambda n: AS_OF + timedelta(n)))
    annual = kind == "aggregate_xl"
    return {
        "cedant": draw(st.sampled_from(CEDANTS)),
        "type": kind,
        "attachment": 0.0 if kind == "quota_share" else draw(amounts),
        "limit": draw(amounts if layer else amounts | st.just(math.inf)),
        "franchise": 0.0 if kind == "ilw" else draw(st.just(0.0) | amounts),
        "aggregate_deductible": 0.0 if annual else draw(st.just(0.0) | amounts),
        "aggregate_limit": math.inf if annual else draw(st.just(math.inf) | amounts),
        "share": draw(st.sampled_from([1, 0.25])),
        "premium": draw(amounts),
        "reinstatements": count,
        "reinstatement_rates": "|".join(draw(st.sampled_from("012")) for _ in range(listed)),
        "brokerage": 0.1,
        "tax": 0.01,
        "commission": 0.2,
        "currency": draw(st.sampled_from(CURRENCIES)),
        "perils": draw(st.sampled_from(["", "", "quake", "quake|wind"])),
        "regions": draw(st.sampled_from(["", "", "east"])),
        "inception": inception,
        "expiry": inception and inception + timedelta(draw(st.sampled_from([90, 364]))),
    }


class World:
    """Random losses in multiples of 5, which often land exactly on a contract's terms."""

    def __init__(self, contracts, seed, renew, moving, uncertain=False):
        rng = np.random.default_rng(seed)
        self.contracts, self.renew = contracts, renew
        self.exchange = np.tile([1.0, 2.0], (SCENARIOS, 1))
        self.exchange[:, 1] *= rng.uniform(0.6, 1.6, SCENARIOS) ** moving
        self.inflation = rng.uniform(-0.1, 0.5, (SCENARIOS, 2)) * moving
        self.events = Events(
            zone=rng.integers(0, len(ZONES), EVENTS),
            industry_loss=5.0 * rng.integers(0, 16, EVENTS),
            industry_currency=rng.integers(0, 2, EVENTS).astype(np.int16),
            severity=rng.choice([1.0, 0.5, 1.5], EVENTS),
            draws=rng.choice([0.0, 100.0], EVENTS),
        )
        cedant, event, currency = np.nonzero(rng.random((len(CEDANTS), EVENTS, 2)) < 0.45)
        mean = 5.0 * rng.integers(0, 14, len(event))
        spread = [mean * rng.choice([0, 0.1, 0.7, 9], len(mean)) for _ in range(2)]
        spread.append(mean * rng.choice([0.5, 1.2, 4, 500], len(mean)))
        spread = spread if uncertain else [np.empty(0)] * 3
        self.rows = LossRows(event, cedant, currency, mean, *spread)
        year = np.repeat(np.arange(1, YEARS + 1), rng.poisson(4, YEARS))
        day = rng.integers(0, 365, len(year))
        self.occurrences = Occurrences.of(
            np.arange(1, YEARS + 1),
            year,
            rng.integers(0, EVENTS, len(year)),
            day[np.lexsort((day, year))],
        )
        self.scenario = rng.integers(0, SCENARIOS, YEARS)
        frame = pd.DataFrame(contracts).assign(contract_id=list("abcde")[: len(contracts)])
        frame = frame.astype({"inception": "datetime64[s]", "expiry": "datetime64[s]"})
        self.conversion = Conversion.at(self.exchange, self.inflation)
        context = TermContext(ZONES, CURRENCIES, AS_OF, renew)
        self.book = InwardContracts.build(
            frame, CEDANTS, self.rows, self.events, context, self.conversion
        )

    def period(self, terms, day):
        """The number of renewals before a day, or None when the contract is not in force."""
        if terms["inception"] is None:
            return 0
        for renewals in (0, 1) if self.renew else (0,):
            today = AS_OF + timedelta(int(day) - 365 * renewals)
            if terms["inception"] <= today <= terms["expiry"]:
                return renewals
        return None

    def cedant_loss(self, terms, event, scenario):
        if terms["type"] == "ilw":
            parts = [(self.events.industry_loss[event], self.events.industry_currency[event])]
        else:
            mine = (self.rows.event == event) & (self.rows.cedant == CEDANTS.index(terms["cedant"]))
            parts = zip(self.rows.mean[mine], self.rows.currency[mine], strict=True)
        exchange, inflation = self.exchange[scenario], self.inflation[scenario]
        target = exchange[CURRENCIES.index(terms["currency"])]
        inflated = ((loss * (1 + inflation[c]), c) for loss, c in parts)
        return sum(
            loss * self.events.severity[event] * exchange[c] / target for loss, c in inflated
        )

    def plain_loop(self, terms):
        """Loss and reinstatement premium by occurrence, from running totals."""
        totals, result = defaultdict(float), np.zeros((2, len(self.occurrences)))
        for i, event in enumerate(self.occurrences.event):
            year = self.occurrences.slot[i]
            peril, region = ZONES[self.events.zone[event]]
            period = self.period(terms, self.occurrences.day[i])
            excluded = peril not in (terms["perils"] or peril) or region not in (
                terms["regions"] or region
            )
            if period is None or excluded:
                continue
            loss = self.cedant_loss(terms, event, self.scenario[year])
            before = paid_to_date(terms, totals[year, period])
            totals[year, period] += event_loss(terms, loss)
            after = paid_to_date(terms, totals[year, period])
            scale = (
                terms["share"]
                * self.exchange[self.scenario[year], CURRENCIES.index(terms["currency"])]
            )
            result[:, i] = after - before, reinstating(terms, after) - reinstating(terms, before)
            result[:, i] *= scale
        return result


def event_loss(terms, loss):
    if terms["type"] == "ilw":
        return terms["limit"] if loss >= terms["attachment"] else 0
    if loss < terms["franchise"]:
        return 0
    if terms["type"] == "aggregate_xl":
        return loss
    return min(max(loss - terms["attachment"], 0), terms["limit"])


def paid_to_date(terms, total):
    if terms["type"] == "aggregate_xl":
        return min(max(total - terms["attachment"], 0), terms["limit"])
    most = min(terms["aggregate_limit"], terms["limit"] * (1 + terms["reinstatements"]))
    return min(max(total - terms["aggregate_deductible"], 0), most)


def reinstating(terms, paid):
    if not terms["reinstatement_rates"]:
        return 0
    rates = [float(rate) for rate in terms["reinstatement_rates"].split("|")]
    cost, k = 0, 0
    while paid > 0 and k < terms["reinstatements"]:
        restored = min(paid, terms["limit"])
        cost += terms["premium"] * rates[min(k, len(rates) - 1)] * restored / terms["limit"]
        paid, k = paid - restored, k + 1
    return cost


books = st.lists(contract(), min_size=1, max_size=5)
seeds = st.integers(0, 10**6)


@given(books, seeds, st.booleans(), st.booleans())
@settings(max_examples=150)
def test_engine_matches_a_plain_loop(contracts, seed, renew, moving):
    world = World(contracts, seed, renew, moving)
    written = world.book.apply(world.occurrences, world.scenario, 1)
    paid = written.payments
    premium = np.zeros(YEARS)
    for number, terms in enumerate(contracts):
        mine, found = paid.contract == number, np.zeros((2, len(world.occurrences)))
        found[:, paid.occurrence[mine]] = paid.loss[mine], paid.reinstatement_premium[mine]
        np.testing.assert_allclose(found, world.plain_loop(terms), atol=1e-9)
        days = sum(world.period(terms, day) is not None for day in range(365))
        term = (terms["expiry"] - terms["inception"]).days + 1 if terms["inception"] else 365
        rate = world.exchange[world.scenario, CURRENCIES.index(terms["currency"])]
        premium += terms["premium"] * terms["share"] * days / term * rate
    np.testing.assert_allclose(written.premium, premium)
    np.testing.assert_allclose(written.premium_cost, 0.31 * premium)
    np.testing.assert_allclose(written.reinstatement_cost, 0.11 * written.reinstatement_premium)


@given(books, seeds, st.booleans(), st.booleans())
@settings(max_examples=150)
def test_pruning_changes_no_payment(contracts, seed, moving, uncertain):
    """Under inflation, currency moves, severity stresses, franchises and quota shares."""
    world = World(contracts, seed, True, moving, uncertain)
    book, events, occurrences = world.book, world.events, world.occurrences
    floors = loss_floors(book.terms, world.conversion)

    def payments(floors):
        index = index_losses(world.rows, floors, events.severity, events.draws)
        losses = index.draw(occurrences, seed, book.cedant_keys)
        zone = events.zone[occurrences.event]
        return apply_terms(book.terms, occurrences, zone, losses, world.conversion, world.scenario)

    for pruned, whole in zip(payments(floors), payments(np.zeros(floors.shape)), strict=True):
        np.testing.assert_array_equal(pruned, whole)


def test_pruning_drops_the_losses_below_a_layer():
    rows = LossRows(
        np.arange(4), np.zeros(4), np.zeros(4), np.array([5.0, 20, 9, 11]), *np.empty((3, 0))
    )
    index = index_losses(rows, np.array([[10.0]]), np.ones(4), np.ones(4))
    assert index.mean.tolist() == [20, 11]
