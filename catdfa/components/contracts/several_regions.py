"""Events that strike several regions: their zones, and each payment's part in each of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.contracts.engine import Conversion, Losses, Payments
from catdfa.components.contracts.resolved import Terms


class EventZones(NamedTuple):
    """Event e strikes the zones ``zone[start[e]:start[e + 1]]``, its main one first.

    ``industry_loss`` is the industry's in each of them, in the event's own currency.
    """

    start: Ints
    zone: Ints
    industry_loss: Floats

    @property
    def event(self) -> Ints:
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))


def split_by_zone(
    paid: Payments, terms: Terms, losses: Losses, conversion: Conversion, scenario: Ints
) -> Payments:
    """Split each payment among its zones, in proportion to the losses that the contract covers.

    ``losses`` are those that gave the payments, and ``scenario`` goes by occurrence.
    """
    periods = terms.periods
    cedant, scope, way = np.zeros((3, len(terms.premium)), np.int64)
    cedant[periods["contract"]] = np.repeat(np.arange(len(terms.start) - 1), np.diff(terms.start))
    scope[periods["contract"]], way[periods["contract"]] = periods["scope"], periods["conversion"]
    payment, zone, share = _zone_shares(
        paid, losses.typed(), len(terms.start) - 1, cedant, terms.scopes[scope], way,
        conversion.for_terms(terms), frozen(scenario, np.int64),
    )  # fmt: skip
    parts = Payments._make(column[payment] for column in paid)
    loss, premium = parts.loss * share, parts.reinstatement_premium * share
    return parts._replace(loss=loss, reinstatement_premium=premium, zone=zone)


@kernel
def _zone_shares(
    paid: Payments,
    losses: Losses,
    cedants: int,
    cedant: Ints,
    in_scope: Bools,
    way: Ints,
    to_contract: Floats,
    scenario: Ints,
) -> tuple[Ints, Ints, Floats]:
    """Return each part's payment, zone and share of that payment.

    ``cedant``, ``in_scope`` [contract, zone] and ``way``, the currency conversion, go by contract.
    """
    first, end = np.empty(len(paid.loss), np.int64), np.empty(len(paid.loss), np.int64)
    first_of, end_of = np.zeros(cedants, np.int64), np.zeros(cedants, np.int64)
    for k in range(len(paid.loss)):
        if k == 0 or paid.occurrence[k] != paid.occurrence[k - 1]:
            source = losses.source[paid.occurrence[k]]
            for row in range(losses.start[source], losses.start[source + 1]):
                if row == losses.start[source] or losses.cedant[row] != losses.cedant[row - 1]:
                    first_of[losses.cedant[row]] = row
                end_of[losses.cedant[row]] = row + 1
        first[k], end[k] = first_of[cedant[paid.contract[k]]], end_of[cedant[paid.contract[k]]]
    most = (end - first).sum()
    payment, zone, share = np.empty(most, np.int64), np.empty(most, np.int16), np.zeros(most)
    count = 0
    for k in range(len(paid.loss)):
        contract, opening, total = paid.contract[k], count, 0.0
        for row in range(first[k], end[k]):
            rate = to_contract[scenario[paid.occurrence[k]], losses.currency[row], way[contract]]
            if in_scope[contract, losses.zone[row]] and losses.amount[row] > 0:
                if count == opening or zone[count - 1] != losses.zone[row]:
                    payment[count], zone[count] = k, losses.zone[row]
                    count += 1
                share[count - 1] += losses.amount[row] * rate
                total += losses.amount[row] * rate
        for part in range(opening, count):
            share[part] /= total
    return payment[:count], zone[:count], share[:count]
