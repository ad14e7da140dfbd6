"""Contracts applied one loss at a time, as their wording says, with nothing from the engine.

A contract is a dict of its terms, with ``begins`` (days from the year's start) and ``length`` in
place of dates. Nothing here is quick.
"""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np


class Place(NamedTuple):
    """Where a day falls in a contract. Days count from the start of the modelled year."""

    today: int
    term_begins: int
    limits_begin: int
    limits_end: int


def is_whole(terms, basis):
    return (terms["term_basis"] or basis) == "whole"


def place(terms, day, renew, basis):
    """None if the contract gives no cover on that day."""
    begins, length = terms["begins"], terms["length"]
    if is_whole(terms, basis):
        day = next(today for today in range(begins, begins + 365) if today % 365 == day)
    elif renew:
        while begins + max(length, 365) <= day:
            begins += max(length, 365)
    if not begins <= day < begins + length:
        return None
    first, end = begins, begins + length
    if terms["limits_reset"] == "annual" or terms["trigger_basis"] == "aggregate":
        while first + 365 <= day:
            first += 365
        end = min(end, first + 365)
    return Place(day, begins, first, end)


def event_loss(terms, loss, industry_loss):
    """After the terms on each occurrence. Both losses are in the contract's currency."""
    loss *= terms["loss_factor"]
    if loss < terms["franchise"] or industry_loss < terms["industry_trigger"] - 1e-9:
        return 0
    if terms["type"] == "ilw":
        return terms["limit"] if loss >= terms["attachment"] else 0
    if terms["type"] == "aggregate_xl" or terms["trigger_basis"] == "aggregate":
        return loss
    if terms["type"] == "cat_bond":
        return bond_payment(terms, loss)
    return min(max(loss - terms["attachment"], 0), terms["limit"])


def bond_payment(terms, loss):
    top = terms["exhaustion"]
    top = terms["attachment"] + terms["limit"] if math.isnan(top) else top
    way_through = (loss - terms["attachment"]) / (top - terms["attachment"])
    return terms["limit"] * min(max(way_through, 0), 1)


def due(terms, total):
    """What is owed for a period's ``total`` of event losses, if no other period or contract
    has drawn on the same limit."""
    if terms["trigger_basis"] == "aggregate":
        return bond_payment(terms, total)
    if terms["type"] == "aggregate_xl":
        return min(max(total - terms["attachment"], 0), terms["limit"], terms["aggregate_limit"])
    return min(max(total - terms["aggregate_deductible"], 0), most_paid(terms))


def most_paid(terms):
    if terms["type"] == "cat_bond":
        return terms["limit"]
    return min(terms["aggregate_limit"], terms["limit"] * (1 + terms["reinstatements"]))


def reinstating(terms, restored):
    """The multiple of the premium that restoring this much since the period began costs."""
    rates = [float(rate) for rate in terms["reinstatement_rates"].split("|")]
    cost, k = 0, 0
    while restored > 0 and k < terms["reinstatements"]:
        part = min(restored, terms["limit"])
        cost += rates[min(k, len(rates) - 1)] * part / terms["limit"]
        restored, k = restored - part, k + 1
    return cost


class Year:
    """One year's running totals for a book."""

    def __init__(self, contracts, renew, basis):
        self.events, self.total = defaultdict(int), defaultdict(float)
        self.paid, self.drawn = defaultdict(float), defaultdict(float)
        for terms in contracts:
            now = place(terms, 0, renew, basis)
            if now and now.term_begins == terms["begins"] and not is_whole(terms, basis):
                left = terms["losses_to_date"]
                annual = terms["type"] == "aggregate_xl" or terms["trigger_basis"] == "aggregate"
                while left > 0:
                    loss = left if annual else min(left, terms["limit"])
                    self.pay(terms, now, loss)
                    left -= loss

    def pay(self, terms, now, loss):
        """The payment and reinstatement premium, for 100%, for a loss after ``event_loss``."""
        key = terms["contract_id"], now.limits_begin
        self.events[key] += loss > 0
        if self.events[key] < terms["nth_event"]:
            return 0, 0
        owed = due(terms, self.total[key] + loss) - due(terms, self.total[key])
        self.total[key] += loss
        if terms["type"] == "cat_bond":
            pot, size = (terms["contract_id"], now.term_begins), terms["limit"]
        elif terms["shared_limit"]:
            pot, size = (terms["shared_limit"], now.limits_begin), terms["aggregate_limit"]
        else:
            pot, size = None, math.inf
        left = min(size - self.drawn[pot], most_paid(terms) - self.paid[key])
        payment, before = min(owed, size - self.drawn[pot]), self.paid[key]
        self.drawn[pot] += payment
        self.paid[key] += payment
        if not terms["reinstatement_rates"]:
            return payment, 0

        # The limit on each event is topped up only as far as the cover that is left allows.
        unspent = min(terms["limit"], left) - payment
        restored = min(terms["limit"], left - payment) - unspent
        days = now.limits_end - now.limits_begin
        cost = reinstating(terms, before + restored) - reinstating(terms, before)
        if terms["reinstatement_basis"] == "time":
            cost *= (now.limits_end - now.today) / days
        return payment, cost * terms["premium"] * days / terms["length"]


def commission(terms, premium, losses):
    """A year's flat or sliding commission and its profit commission, from the loss ratio."""
    if premium == 0:
        return 0.0
    ratio, rate = losses / premium, terms["commission"]
    if terms["sliding_scale"]:
        points = [float(n) / 100 for n in re.findall(r"[\d.]+", terms["sliding_scale"])]
        rate = np.interp(ratio, points[::2], points[1::2])
    shared = terms["profit_commission"] * max(1 - rate - terms["reinsurer_margin"] - ratio, 0)
    return premium * (rate + min(shared, terms["profit_commission_cap"] or 1))
