"""The compiled engine against a plain loop, and pruning against the unpruned path."""

import math
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from catdfa.components.contracts.engine import Conversion
from catdfa.components.contracts.inward import Events, InwardContracts
from catdfa.components.contracts.loss_index import LossRows, index_losses, loss_floors
from catdfa.components.contracts.resolved import TermContext
from catdfa.components.contracts.several_regions import EventZones
from catdfa.components.contracts.terms import TERMS, terms_of
from catdfa.scenarios.occurrences import Occurrences
from tests.components.contracts import plain_loop

ZONES = (("quake", "east"), ("quake", "west"), ("wind", "east"))
CURRENCIES = ("USD", "EUR")
CEDANTS = ["A", "B"]
AS_OF = date(2029, 1, 1)  # no leap day falls in the years on either side that are used
EVENTS, YEARS, SCENARIOS = 12, 30, 3

amounts = st.integers(1, 12).map(lambda n: 5.0 * n)
seeds = st.integers(0, 10**6)
CHOICES = {
    "loss_factor": [0.5, 1.25, 2.0],
    "industry_trigger": [10.0, 30.0, 60.0],
    "franchise": [10.0, 30.0, 45.0],
    "nth_event": [2, 3],
    "aggregate_deductible": [5.0, 25.0],
    "aggregate_limit": [10.0, 35.0, 80.0],
    "reinstatement_basis": ["time"],
    "sliding_scale": ["10%:40%|30%:20%", "0%:35%|20%:30%|60%:30%|150%:5%"],
    "profit_commission": [0.25, 0.6],
    "profit_commission_cap": [0.05, 0.12],
    "reinsurer_margin": [0.1],
    "perils": ["quake", "quake|wind"],
    "regions": ["east", "west"],
    "term_basis": ["year", "whole"],
    "limits_reset": ["annual"],
    "losses_to_date": [5.0, 15.0, 70.0],
    "trigger": ["industry_index"],
    "trigger_basis": ["aggregate"],
    "exhaustion": [0.0, 20.0],  # above attachment + limit
}


def sometimes(values, default):
    return st.just(default) | values


@st.composite
def contract(draw):
    """Half are plain, so that the engine's quick path and its towers are tried too."""
    kind = draw(
        st.sampled_from(["xl", "xl", "xl", "aggregate_xl", "quota_share", "ilw", "cat_bond"])
    )
    layer = kind in ("xl", "ilw")
    count = draw(st.sampled_from([0, 1, 2, 3, math.inf])) if layer else math.inf
    listed = draw(st.sampled_from([0, 1] if math.isinf(count) else [1, count])) if layer else 0
    terms = {term.name: term.default for term in terms_of(outward=False)} | {
        "cedant": draw(st.sampled_from(CEDANTS)),
        "type": kind,
        "attachment": draw(amounts),
        "limit": draw(amounts if layer or kind == "cat_bond" else sometimes(amounts, math.inf)),
        "share": draw(st.sampled_from([1, 0.25])),
        "premium": draw(amounts) * 4,
        "reinstatements": count,
        "reinstatement_rates": "|".join(draw(st.sampled_from("102")) for _ in range(listed)),
        "brokerage": 0.1,
        "tax": 0.01,
        "commission": 0.2,
        "currency": draw(st.sampled_from(CURRENCIES)),
        "exhaustion": math.nan,
        "begins": 0,
        "length": 365,
    }
    if kind == "quota_share":
        terms["attachment"] = 0.0
    if draw(st.booleans()):
        return terms
    rng = np.random.default_rng(draw(seeds))
    for name, values in CHOICES.items():
        if kind in TERMS[name].types and rng.random() < 0.35:
            terms[name] = values[rng.integers(len(values))]
    if terms["sliding_scale"]:
        terms["commission"] = 0.0
    if kind == "aggregate_xl":
        terms |= {"aggregate_deductible": 0.0, "aggregate_limit": math.inf}
    if kind == "cat_bond":
        terms["exhaustion"] += terms["attachment"] + terms["limit"]
    if rng.random() < 0.3:
        terms["fixed_exchange_rates"] = {"USD": "EUR=3.0", "EUR": "USD=0.25"}[terms["currency"]]
    if rng.random() < 0.7:
        terms["begins"] = int(rng.integers(-290, 100))
        terms["length"] = int(rng.choice([91, 365, 365, 500, 730]))
    return terms


@st.composite
def book(draw):
    """Up to five contracts, of which some may share a limit."""
    contracts = draw(st.lists(contract(), min_size=1, max_size=5))
    group = [c for c in contracts if c["type"] != "cat_bond"][: draw(st.sampled_from([0, 2, 3]))]
    common = ("begins", "length", "currency", "fixed_exchange_rates", "term_basis", "limits_reset")
    shared = {"shared_limit": "top and drop", "aggregate_limit": draw(amounts)}
    for terms in group:
        terms |= shared | {name: group[0][name] for name in common}
    for name, terms in zip("abcde", contracts, strict=False):
        terms["contract_id"] = name
        if (terms["begins"], terms["length"]) != (0, 365):
            terms["inception"] = AS_OF + timedelta(terms["begins"])
            terms["expiry"] = terms["inception"] + timedelta(terms["length"] - 1)
    return contracts


class World:
    """Random losses in multiples of 5, which often land exactly on a contract's terms."""

    def __init__(self, contracts, seed, renew, basis, moving, uncertain=False, several=False):
        rng = np.random.default_rng(seed)
        self.contracts, self.renew, self.basis = contracts, renew, basis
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
        struck = np.eye(len(ZONES), dtype=bool)[self.events.zone]
        self.industry = struck * self.events.industry_loss[:, None]  # [event, zone]
        if several:  # quakes strike both their regions
            quake = self.events.zone < 2
            struck[quake, :2] = True
            self.industry[quake, :2] = 5.0 * rng.integers(0, 10, (quake.sum(), 2))
            start = np.append(0, struck.sum(axis=1).cumsum())
            zones = EventZones(start, np.nonzero(struck)[1], self.industry[struck])
            self.events = replace(self.events, zones=zones, industry_loss=self.industry.sum(axis=1))
        has_loss = rng.random((len(CEDANTS), EVENTS, len(ZONES), 2)) < 0.45
        cedant, event, self.zone, currency = np.nonzero(has_loss & struck[:, :, None])
        mean = 5.0 * rng.integers(0, 14, len(event))
        spread = [mean * rng.choice([0, 0.1, 0.7, 9], len(mean)) for _ in range(2)]
        spread.append(mean * rng.choice([0.5, 1.2, 4, 500], len(mean)))
        spread = spread if uncertain else [np.empty(0)] * 3
        self.rows = LossRows(event, cedant, currency, mean, *spread)
        if several:
            self.rows = self.rows._replace(zone=self.zone)
        year = np.repeat(np.arange(1, YEARS + 1), rng.poisson(4, YEARS))
        day = rng.integers(0, 365, len(year))
        self.occurrences = Occurrences.of(
            np.arange(1, YEARS + 1),
            year,
            rng.integers(0, EVENTS, len(year)),
            day[np.lexsort((day, year))],
        )
        self.scenario = rng.integers(0, SCENARIOS, YEARS)
        frame = pd.DataFrame(contracts)
        frame = frame.astype({"inception": "datetime64[s]", "expiry": "datetime64[s]"})
        self.conversion = Conversion.at(self.exchange, self.inflation)
        context = TermContext(ZONES, CURRENCIES, AS_OF, renew, term_basis=basis)
        self.book = InwardContracts.build(
            frame, CEDANTS, self.rows, self.events, context, self.conversion
        )

    def converted(self, terms, parts, event, scenario, fixed):
        """The sum of losses in several currencies, in the contract's."""
        exchange, total = self.exchange[scenario], 0
        for loss, c in parts:
            loss *= self.events.severity[event] * (1 + self.inflation[scenario, c])
            if fixed.startswith(CURRENCIES[c]):
                total += loss * float(fixed[4:])
            else:
                total += loss * exchange[c] / exchange[CURRENCIES.index(terms["currency"])]
        return total

    def loss_in(self, zone, terms, event, scenario):
        """The loss that a contract responds to in one zone."""
        peril, region = ZONES[zone]
        if peril not in (terms["perils"] or peril) or region not in (terms["regions"] or region):
            return 0
        parts = [(self.industry[event, zone], self.events.industry_currency[event])]
        if not on_industry(terms):
            mine = (self.rows.event == event) & (self.rows.cedant == CEDANTS.index(terms["cedant"]))
            mine &= self.zone == zone
            parts = zip(self.rows.mean[mine], self.rows.currency[mine], strict=True)
        return self.converted(terms, parts, event, scenario, terms["fixed_exchange_rates"])

    def event_loss(self, terms, event, scenario):
        loss = sum(self.loss_in(zone, terms, event, scenario) for zone in self.struck(event))
        industry = [(self.events.industry_loss[event], self.events.industry_currency[event])]
        return plain_loop.event_loss(
            terms, loss, self.converted(terms, industry, event, scenario, "")
        )

    def struck(self, event):
        main = self.events.zone[event]
        return [0, 1] if self.events.zones is not None and main < 2 else [main]

    def place(self, terms, day):
        return plain_loop.place(terms, int(day), self.renew, self.basis)

    def scale(self, terms):
        """By year, from 100% in the contract's currency to the share in the company's."""
        return terms["share"] * self.exchange[self.scenario, CURRENCIES.index(terms["currency"])]

    def payments(self):
        """By [contract, loss or reinstatement premium, occurrence]."""
        occurrences = self.occurrences
        result = np.zeros((len(self.contracts), 2, len(occurrences)))
        for year in range(YEARS):
            totals = plain_loop.Year(self.contracts, self.renew, self.basis)
            losses = [
                (now.today, i, "~" if on_industry(terms) else terms["cedant"], number, now)
                for i in range(occurrences.start[year], occurrences.start[year + 1])
                for number, terms in enumerate(self.contracts)
                if (now := self.place(terms, occurrences.day[i]))
            ]
            for _, i, _, number, now in sorted(losses):
                terms = self.contracts[number]
                loss = self.event_loss(terms, occurrences.event[i], self.scenario[year])
                result[number, :, i] = totals.pay(terms, now, loss)
                result[number, :, i] *= self.scale(terms)[year]
        return result

    def premium(self, terms):
        days = sum(self.place(terms, day) is not None for day in range(365))
        return terms["premium"] * days / terms["length"] * self.scale(terms)

    def commission(self, terms, losses):
        """By year. A term with losses to date has an account apart from the rest of the year's."""
        due, total = (
            np.vectorize(partial(plain_loop.commission, terms)),
            self.occurrences.annual_total,
        )
        now, scale = self.place(terms, 0), self.scale(terms)
        is_current = now and now.term_begins == terms["begins"]
        if not (is_current and terms["losses_to_date"]) or plain_loop.is_whole(terms, self.basis):
            return due(self.premium(terms), total(losses))
        paid = plain_loop.Year([terms], self.renew, self.basis).paid
        to_date = paid[terms["contract_id"], now.limits_begin] * scale
        daily = terms["premium"] / terms["length"] * scale
        days, left = min(now.limits_end - now.limits_begin, 365), min(now.limits_end, 365)
        in_term = total(losses * (self.occurrences.day < left))
        earlier = due(daily * days, to_date) * (days - left) / days
        rest = due(np.maximum(self.premium(terms) - daily * left, 0), total(losses) - in_term)
        return due(daily * days, to_date + in_term) - earlier + rest


def on_industry(terms):
    return terms["type"] == "ilw" or terms["trigger"] == "industry_index"


bases = st.sampled_from(["year", "year", "whole"])


@given(book(), seeds, st.booleans(), bases, st.booleans(), st.booleans())
@settings(max_examples=150)
def test_engine_matches_a_plain_loop(contracts, seed, renew, basis, moving, several):
    world = World(contracts, seed, renew, basis, moving, several=several)
    written = world.book.apply(world.occurrences, world.scenario, 1)
    paid, expected = written.payments, world.payments()
    found = np.zeros(expected.shape)
    amounts = np.c_[paid.loss, paid.reinstatement_premium]
    np.add.at(found, (paid.contract, slice(None), paid.occurrence), amounts)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert (np.diff(paid.occurrence) >= 0).all()
    for row in range(0, len(paid.loss) if several else 0, 5):
        i, terms = paid.occurrence[row], contracts[paid.contract[row]]
        when = world.occurrences.event[i], world.scenario[world.occurrences.slot[i]]
        by_zone = [world.loss_in(zone, terms, *when) for zone in range(len(ZONES))]
        part = expected[paid.contract[row], :, i] * by_zone[paid.zone[row]] / sum(by_zone)
        np.testing.assert_allclose(amounts[row], part, atol=1e-9)

    premium = cost = 0
    for terms, (losses, _) in zip(contracts, expected, strict=True):
        premium += world.premium(terms)
        cost += 0.11 * world.premium(terms) + world.commission(terms, losses)
    np.testing.assert_allclose(written.premium, premium)
    np.testing.assert_allclose(written.premium_cost, cost, atol=1e-9)
    np.testing.assert_allclose(written.reinstatement_cost, 0.11 * written.reinstatement_premium)


@given(book(), seeds, bases, st.booleans(), st.booleans(), st.booleans())
@settings(max_examples=80)
def test_pruning_changes_no_payment(contracts, seed, basis, moving, uncertain, several):
    """Under inflation, currency moves, severity stresses and every term."""
    world = World(contracts, seed, True, basis, moving, uncertain, several)
    floors = np.zeros(loss_floors(world.book.terms, world.conversion).shape)
    with patch("catdfa.components.contracts.inward.loss_floors", return_value=floors):
        unpruned = World(contracts, seed, True, basis, moving, uncertain, several)
    pruned, whole = (
        w.book.apply(w.occurrences, w.scenario, seed).payments for w in (world, unpruned)
    )
    for ours, theirs in zip(pruned, whole, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_pruning_drops_the_losses_below_a_layer():
    rows = LossRows(
        np.arange(4), np.zeros(4), np.zeros(4), np.array([5.0, 20, 9, 11]), *np.empty((3, 0))
    )
    index = index_losses(rows, np.array([[10.0]]), np.ones(4), np.ones(4))
    assert index.mean.tolist() == [20, 11]
