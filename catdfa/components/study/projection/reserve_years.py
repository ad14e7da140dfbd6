"""Reserves through a trial's years.

The opening classes run off alike under every strategy, so that is worked out once. The claims that
a trial's own years leave unpaid depend on the strategy, and are carried by compiled code.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa._jit import inlined
from catdfa.components.company.company import Company, OwnRisks
from catdfa.components.study.projection.blocks import BLOCK, Block

RUN_OFF = ("old_development", "old_paid", "old_reserves", "reserve_factor")
"""The opening classes' totals in a year, and the factor by which it moves the newer claims."""


class RunOff(NamedTuple):
    """What becomes of the opening reserves in a trial that is not ruined."""

    amounts: dict[str, Floats]
    """The amounts of RUN_OFF, by [trial, year]."""
    moved: Floats
    """The factor by which each class has moved by each year's end, by [class, trial, year]."""


class NewClaims(NamedTuple):
    """How the claims that a year leaves unpaid are reserved for."""

    later_shares: Floats
    """The shares of a year's claims that are paid in each later year; empty without reserves."""
    unit_values: Floats
    """The provision for each unit that is due, by [year, scenario, coming year]."""
    are_revalued: bool


def run_off(years: Sequence[OwnRisks]) -> RunOff:
    """Follow the opening reserves through the company's own risks in successive years."""
    company, shape = years[0].company, (len(years[0].scenario), len(years))
    if not company.settings.has_reserves:
        return RunOff(dict.fromkeys(RUN_OFF, np.zeros(shape)), np.ones((1, *shape)))
    due = company.reserves.due
    amounts, moved = np.zeros((len(RUN_OFF), *shape)), np.ones((len(due), *shape))
    for t, risks in enumerate(years):
        for number, own in enumerate(risks.class_years()):
            before = moved[number, :, t - 1] if t else 1.0
            development = due[number, t:].sum() * (own.factor - 1)
            amounts[:3, :, t] += before * np.array([development, own.paid, own.closing.total])
            moved[number, :, t] = before * own.moved
            if number == 0:
                amounts[3, :, t] = own.factor
    return RunOff(dict(zip(RUN_OFF, amounts, strict=True)), moved)


def new_claims(company: Company, horizon: int) -> NewClaims:
    reserves = company.reserves
    if not company.settings.has_reserves:
        return NewClaims(np.zeros(0), np.zeros((horizon, 0, 0)), False)
    values = [np.add(*reserves.unit_values(0, year + 1)) for year in range(horizon)]
    return NewClaims(reserves.later_shares, np.array(values), company.revalues_reserves)


@inlined
def reserve_year(
    t: int, company: Block, year: Block, ceded: Block, new: NewClaims, scenario: Ints, due: Floats
) -> None:
    """Revise and pay a block of trials' reserves, and add the year's claims. Ruin freezes them.

    ``due`` [coming year, trial] is what the trial's earlier years have left unpaid.
    """
    for i in range(BLOCK):
        company.reserve_development[i] = company.reserves_paid[i] = 0.0
        company.reserve_revaluation[i] = 0.0
        if company.surplus[i] < 0:
            continue
        claims = company.exposure[i] * year.loss_scale[i] * (year.gross_loss[i] - ceded.loss[i])
        factor, closing, unpaid = year.reserve_factor[i], year.old_reserves[i], 0.0
        development, paid = year.old_development[i], year.old_paid[i] + due[0, i] * factor
        for k in range(len(due)):
            development += due[k, i] * (factor - 1)
            unpaid += new.later_shares[k] * claims
            earlier = due[k + 1, i] * factor if k + 1 < len(due) else 0.0
            due[k, i] = earlier + new.later_shares[k] * claims
            closing += due[k, i] * new.unit_values[t, scenario[i], k]
        if new.are_revalued:
            rise = closing - company.reserves[i]
            company.reserve_revaluation[i] = rise + paid - development - unpaid
        company.reserve_development[i], company.reserves_paid[i] = development, paid
        company.reserves[i] = closing
