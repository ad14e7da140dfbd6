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
from catdfa.components.study.projection.reserve_years import NewClaims, reserve_year
from catdfa.components.study.projection.rules import Rules

_POSITION, _POSITION_SIZE = block_type(POSITION), len(POSITION)
_CEDED, _CEDED_SIZE = block_type(CEDED), len(CEDED)
_APS, _APS_SIZE = block_type(APS_POSITION), len(APS_POSITION)


class Paths(NamedTuple):
    """What happens to a strategy's trials, by [block, year] or [block, year, trial]."""

    years: Blocks
    """The market, and today's book in the portfolio year that the trial drew."""
    portfolio_year: Ints
    scenario: Ints
    asset_return: Floats
    response: Floats
    """The multiple of its plan that the company wants at the next year's price."""


class Covers(NamedTuple):
    """The fields of a strategy's ``Protection``, in a form that compiled code can take."""

    amounts: Floats
    treaty: Aps
    aps_subject: NDArray[np.void]


@kernel
def project_trials(
    rules: Rules, covers: Covers, new: NewClaims, paths: Paths, kept: Ints, out: Floats
) -> None:
    """Roll the company forward in every trial.

    ``kept`` are places in POSITION, and ``out`` [kept, year, block, trial] takes those amounts.
    Any further rows take what is due of the trial's own claims in each coming year.
    """
    blocks, horizon = paths.years.shape
    # Each block has two views of the same numbers: by position, and by name.
    position, aps_position = np.zeros((_POSITION_SIZE, BLOCK)), np.zeros((_APS_SIZE, BLOCK))
    cessions = np.zeros((_CEDED_SIZE, BLOCK))
    company = position.reshape(-1).view(_POSITION)[0]
    signed, ceded = aps_position.reshape(-1).view(_APS)[0], cessions.reshape(-1).view(_CEDED)[0]
    due, balances = np.zeros((len(new.later_shares), BLOCK)), np.zeros((horizon, BLOCK))
    for block in range(blocks):
        position.fill(0.0)
        aps_position.fill(0.0)
        balances.fill(0.0)
        due.fill(0.0)
        for i in range(BLOCK):
            company.surplus[i], company.debt[i] = rules.surplus, rules.debt
            company.reserves[i], company.next_volume[i] = rules.reserves, rules.opening_volume
            company.assets[i] = rules.surplus + rules.debt + rules.reserves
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
                reserve_year(t, company, year, ceded, new, paths.scenario[block, 0], due)
            for i in range(BLOCK):
                close_books(i, company, year, ceded, rate[i], rules)
            for i in range(BLOCK):
                manage_capital(i, company, year, next_plan * response[i], rules)
            for row, account in enumerate(kept):
                for i in range(BLOCK):
                    out[row, t, block, i] = position[account, i]
            for k in range(len(out) - len(kept)):
                for i in range(BLOCK):
                    out[len(kept) + k, t, block, i] = due[k, i]
