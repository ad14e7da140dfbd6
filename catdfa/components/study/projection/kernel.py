"""The compiled loop over one strategy's blocks of trials and their years."""

from typing import NamedTuple

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa._jit import inlined, kernel
from catdfa.components.retrocession.aps import Aps, aps_step
from catdfa.components.study.projection.blocks import BLOCK, Block, Blocks, block_type
from catdfa.components.study.projection.ceded_years import BY_YEAR
from catdfa.components.study.projection.company_year import (
    ACCOUNTS,
    POSITION,
    close_books,
    manage_capital,
    set_volume,
)
from catdfa.components.study.projection.rules import Rules

_POSITION, _POSITION_SIZE = block_type(POSITION), len(POSITION)
_CEDED, _CEDED_SIZE = block_type(BY_YEAR), len(BY_YEAR)
_ACCOUNTS, _ACCOUNTS_SIZE = block_type(ACCOUNTS), len(ACCOUNTS)


class Paths(NamedTuple):
    """What happens to a strategy's trials, by [block, year] or [block, year, trial]."""

    years: Blocks
    """The market, and today's book in the portfolio year that the trial drew."""
    portfolio_year: Ints
    asset_return: Floats
    response: Floats
    """The multiple of its plan that the company wants at the next year's price."""


@inlined
def _aps_year(i: int, company: Block, year: Block, ceded: Block, treaty: Aps, number: int) -> None:
    """The treaty's flows, on the loss and premium that the rest of the programme leaves."""
    if company.surplus[i] < 0:
        company.aps_premium[i] = company.aps_recovery[i] = 0.0
        company.aps_cash[i] = company.aps_deposit[i] = 0.0
        return
    claims = company.exposure[i] * year.retention[i] * ceded.aps_claims[i]
    premium = company.premium_scale[i] * ceded.aps_premium[i]
    step = aps_step(treaty, number, company.aps_pivot[i], company.aps_balance[i], claims, premium)
    company.aps_premium[i], company.aps_recovery[i] = step.premium, step.recovery
    company.aps_cash[i] = step.benefit + step.stop_loss - step.repayment
    company.aps_deposit[i], company.aps_liability[i] = step.deposit, step.liability
    company.aps_pivot[i], company.aps_balance[i] = step.pivot, step.balance


@kernel
def project_trials(
    rules: Rules, treaty: Aps, paths: Paths, programme: Floats, kept: Ints, out: Floats
) -> None:
    """Roll the company forward in every trial.

    ``programme`` is [portfolio year, amount], with the amounts of BY_YEAR. ``kept`` are positions
    in ACCOUNTS, and ``out`` [kept, year, block, trial] takes those accounts.
    """
    # Each block has two views of the same numbers: by position, and by name.
    position = np.zeros((_POSITION_SIZE, BLOCK))
    cessions, results = np.zeros((_CEDED_SIZE, BLOCK)), np.zeros((_ACCOUNTS_SIZE, BLOCK))
    company = position.reshape(-1).view(_POSITION)[0]
    ceded, accounts = cessions.reshape(-1).view(_CEDED)[0], results.reshape(-1).view(_ACCOUNTS)[0]
    blocks, horizon = paths.years.shape
    for block in range(blocks):
        position[:] = 0.0
        for i in range(BLOCK):
            company.surplus[i], company.debt[i] = rules.surplus, rules.debt
            company.assets[i] = rules.surplus + rules.debt
            company.planned_volume[i], company.aps_pivot[i] = rules.first_plan, treaty.pivot
        next_plan = rules.volume
        for t in range(horizon):
            year, drawn = paths.years[block, t], paths.portfolio_year[block, t]
            rate, response = paths.asset_return[block, t], paths.response[block, t]
            next_plan *= 1 + rules.growth
            for i in range(BLOCK):
                for amount in range(_CEDED_SIZE):
                    cessions[amount, i] = programme[drawn[i], amount]
            for i in range(BLOCK):
                set_volume(i, company, year, rules)
            if treaty.smoothing_factor > 0:
                for i in range(BLOCK):
                    _aps_year(i, company, year, ceded, treaty, t + 1)
            for i in range(BLOCK):
                close_books(i, company, year, ceded, rate[i], rules, accounts)
            for i in range(BLOCK):
                manage_capital(i, company, year, next_plan * response[i], rules, accounts)
            for row, account in enumerate(kept):
                for i in range(BLOCK):
                    out[row, t, block, i] = results[account, i]
