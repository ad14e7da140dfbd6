"""The compiled loop over one strategy's blocks of trials and their years."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from catdfa._arrays import Floats, Ints
from catdfa._jit import kernel
from catdfa.components.retrocession.aps import Aps
from catdfa.components.study.projection.aps_years import APS_POSITION, aps_year
from catdfa.components.study.projection.blocks import BLOCK, Blocks, block_type
from catdfa.components.study.projection.ceded_years import CEDED
from catdfa.components.study.projection.company_year import (
    POSITION,
    close_books,
    manage_capital,
    set_volume,
)
from catdfa.components.study.projection.reserve_years import develop_and_pay, reserve_new_claims
from catdfa.components.study.projection.rules import Rules

_POSITION, _POSITION_SIZE = block_type(POSITION), len(POSITION)
_CEDED, _CEDED_SIZE = block_type(CEDED), len(CEDED)
_APS, _APS_SIZE = block_type(APS_POSITION), len(APS_POSITION)


class Paths(NamedTuple):
    """What happens to a strategy's trials, by [block, year] or [block, year, trial]."""

    years: Blocks
    """The market, and today's book in the portfolio year that the trial drew."""
    portfolio_year: Ints
    asset_return: Floats
    response: Floats
    """The multiple of its plan that the company wants at the next year's price."""


class Covers(NamedTuple):
    """The fields of a strategy's ``Protection``, in a form that compiled code can take."""

    amounts: Floats
    treaty: Aps
    aps_subject: NDArray[np.void]


class PaymentShares(NamedTuple):
    """The shares of unpaid claims that fall due in each coming year; empty without reserves."""

    of_opening_reserves: Floats
    of_last_years_claims: Floats


@kernel
def project_trials(
    rules: Rules, covers: Covers, payments: PaymentShares, paths: Paths, kept: Ints, out: Floats
) -> None:
    """Roll the company forward in every trial.

    ``kept`` are positions in ACCOUNTS, and ``out`` [kept, year, block, trial] takes those accounts.
    """
    blocks, horizon = paths.years.shape
    # Each block has two views of the same numbers: by position, and by name.
    position, aps_position = np.zeros((_POSITION_SIZE, BLOCK)), np.zeros((_APS_SIZE, BLOCK))
    cessions = np.zeros((_CEDED_SIZE, BLOCK))
    company = position.reshape(-1).view(_POSITION)[0]
    signed, ceded = aps_position.reshape(-1).view(_APS)[0], cessions.reshape(-1).view(_CEDED)[0]
    due, balances = np.zeros((len(payments.of_opening_reserves), BLOCK)), np.zeros((horizon, BLOCK))
    for block in range(blocks):
        position.fill(0.0)
        aps_position.fill(0.0)
        balances.fill(0.0)
        for i in range(BLOCK):
            company.surplus[i], company.debt[i] = rules.surplus, rules.debt
            company.reserves[i], company.planned_volume[i] = rules.reserves, rules.first_plan
            company.assets[i] = rules.surplus + rules.debt + rules.reserves
            for k in range(len(due)):
                due[k, i] = rules.reserves * payments.of_opening_reserves[k]
        next_plan = rules.volume
        for t in range(horizon):
            year, drawn = paths.years[block, t], paths.portfolio_year[block, t]
            rate, response = paths.asset_return[block, t], paths.response[block, t]
            next_plan *= 1 + rules.growth
            for i in range(BLOCK):
                for amount in range(_CEDED_SIZE):
                    cessions[amount, i] = covers.amounts[drawn[i], amount]
            for i in range(BLOCK):
                set_volume(i, company, year, rules)
            if len(covers.aps_subject):
                subjects = covers.aps_subject[drawn]
                aps_year(t, company, year, subjects, covers.treaty, signed, balances)
            if len(due):
                develop_and_pay(company, year, due)
            for i in range(BLOCK):
                close_books(i, company, year, ceded, rate[i], rules)
            if len(due):
                reserve_new_claims(company, payments.of_last_years_claims, due)
            for i in range(BLOCK):
                manage_capital(i, company, year, next_plan * response[i], rules)
            for row, account in enumerate(kept):
                for i in range(BLOCK):
                    out[row, t, block, i] = position[account, i]
