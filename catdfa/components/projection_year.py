"""The company's year, compiled: write, smooth, close the books, then manage capital.

Each step loops over one block of trials without branching. Surplus moves by profit and assets
by cash, each on its own, so that the balance sheet's balancing is a check on both.
"""

from typing import Any, NamedTuple

from catdfa._arrays import Floats
from catdfa._jit import kernel
from catdfa.components.aps import Aps, aps_step
from catdfa.components.investment import investment_income
from catdfa.components.projection_layout import LANES


class Rules(NamedTuple):
    """A strategy and the company as floats; other names are those of the settings."""

    surplus: float
    debt: float
    other_funds: float
    """Invested assets beyond surplus and debt, which stay as they are."""
    volume: float
    """Planned volume at today's prices; today's book is 1."""
    capital_per_volume: float
    growth: float
    growth_penalty: float
    minimum_capital: float
    minimum_surplus: float
    fixed_expenses: float
    variable_expenses: float
    expense_ratio: float
    premium_timing: float
    claim_lag: float
    debt_ratio: float
    maximum_debt_ratio: float
    repay_after_loss: float
    borrow_after_loss: float
    debt_spread: float
    debt_spread_slope: float
    tax_rate: float
    dividend_payout: float
    special_dividend_above: float
    special_dividend_share: float
    raise_below: float
    raise_limit: float


@kernel
def open_books(state: Any, rules: Rules, pivot: float) -> None:
    for i in range(LANES):
        state.surplus[i] = rules.surplus
        state.debt[i] = rules.debt
        state.assets[i] = rules.surplus + rules.debt
        state.tax_losses[i] = 0.0
        state.level[i] = 1.0
        state.aps_deposit[i] = 0.0
        state.aps_liability[i] = state.aps_balance[i] = 0.0
        state.aps_pivot[i] = pivot


@kernel
def plan(state: Any, price: Floats, response: Floats, volume: float) -> None:
    """Planned volume: the response table, linear between its rows and level beyond them."""
    first = volume * response[0, 1]
    for i in range(LANES):
        state.planned[i] = first
    for row in range(1, len(response)):
        start = response[row - 1, 0]
        width = response[row, 0] - start
        slope = volume * (response[row, 1] - response[row - 1, 1]) / width
        for i in range(LANES):
            state.planned[i] += slope * min(max(price[i] - start, 0.0), width)


@kernel
def write(row: Any, state: Any, year: Any, ceded: Any, rules: Rules) -> None:
    """The underwriting result before APS."""
    for i in range(LANES):
        level = state.level[i]
        capital = state.surplus[i] + state.debt[i]
        allowed = capital / (rules.minimum_capital * rules.capital_per_volume * level)
        trading = 1.0 if state.surplus[i] >= 0 else 0.0
        volume = trading * max(min(state.planned[i], allowed), 0.0)
        exposure = volume * level
        priced = exposure * year.rate[i] / (1 + rules.growth_penalty * (volume - 1))
        cover = exposure * year.retrocession_rate[i]
        retention = year.retention[i]

        premium = priced * year.premium[i]
        ceded_premium = priced * ceded.shared_premium[i] + cover * ceded.premium[i]
        overheads = trading * level * rules.fixed_expenses + exposure * rules.variable_expenses
        expenses = priced * year.acquisition_cost[i] + rules.expense_ratio * premium + overheads
        reinstatement = priced * retention * year.reinstatement_premium[i]
        ceded_reinstatement = retention * (
            priced * ceded.shared_reinstatement_premium[i] + cover * ceded.reinstatement_premium[i]
        )
        net_loss = exposure * retention * (year.gross_loss[i] - ceded.loss[i])
        other = trading * level * year.other_result[i]

        row.volume[i] = volume
        row.premium[i] = premium
        row.reinstatement_premium[i] = reinstatement
        row.ceded_premium[i] = ceded_premium + ceded_reinstatement
        row.net_loss[i] = net_loss
        row.expenses[i] = expenses
        income = premium + reinstatement - (ceded_premium + ceded_reinstatement)
        row.underwriting_result[i] = income - net_loss - expenses + other
        state.early_premium[i] = premium - ceded_premium - expenses
        state.early_claims[i] = net_loss - reinstatement + ceded_reinstatement
        state.year_end_cash[i] = other
        state.priced[i] = priced


@kernel
def smooth(row: Any, state: Any, year: Any, ceded: Any, aps: Aps, number: int) -> None:
    """APS, on the loss and premium that the rest of the programme leaves."""
    for i in range(LANES):
        state.aps_deposit[i] = 0.0
        if state.surplus[i] < 0:
            continue
        claims = row.volume[i] * state.level[i] * year.retention[i] * ceded.aps_claims[i]
        premium = state.priced[i] * ceded.aps_premium[i]
        step = aps_step(aps, number, state.aps_pivot[i], state.aps_balance[i], claims, premium)
        row.ceded_premium[i] += step.premium
        row.net_loss[i] -= step.recovery
        row.underwriting_result[i] += step.recovery - step.premium
        state.early_premium[i] -= step.premium
        state.year_end_cash[i] += step.benefit + step.stop_loss - step.repayment
        state.aps_deposit[i], state.aps_liability[i] = step.deposit, step.liability
        state.aps_pivot[i], state.aps_balance[i] = step.pivot, step.balance


@kernel
def close_books(row: Any, state: Any, year: Any, ceded: Any, returns: Any, rules: Rules) -> None:
    """Investment income, interest, tax and profit; assets take the year's cash flows."""
    for i in range(LANES):
        surplus, debt = state.surplus[i], state.debt[i]
        trading = 1.0 if surplus >= 0 else 0.0
        premium, claims = state.early_premium[i], state.early_claims[i]
        investment = trading * investment_income(
            returns.rate[i],
            state.assets[i] + rules.other_funds - state.aps_deposit[i],
            premium,
            claims,
            ceded.claim_time[i],
            rules.premium_timing,
            rules.claim_lag,
        )
        debt_ratio = debt / max(max(surplus, 0.0) + debt, 1e-300)
        spread = rules.debt_spread + rules.debt_spread_slope * debt_ratio
        interest = trading * debt * (year.short_yield[i] + spread)
        before_tax = row.underwriting_result[i] + investment - interest
        taxable = before_tax - state.tax_losses[i]
        tax = rules.tax_rate * max(taxable, 0.0)

        row.investment_result[i] = investment
        row.interest[i] = interest
        row.tax[i] = tax
        row.profit[i] = before_tax - tax
        state.tax_losses[i] = max(-taxable, 0.0)
        state.assets[i] += premium - claims + state.year_end_cash[i] + investment - interest - tax


@kernel
def manage_capital(row: Any, state: Any, year: Any, rules: Rules) -> None:
    """Dividends, new capital and debt, in the light of next year's plan."""
    surplus_per_volume = rules.capital_per_volume * (1 - rules.debt_ratio)
    gearing = rules.debt_ratio / (1 - rules.debt_ratio)
    most_gearing = rules.maximum_debt_ratio / (1 - rules.maximum_debt_ratio)
    for i in range(LANES):
        profit, debt = row.profit[i], state.debt[i]
        surplus = state.surplus[i] + profit
        solvent = 1.0 if surplus >= 0 else 0.0
        need = state.planned[i] * year.next_level[i] * surplus_per_volume

        spare = surplus - max(rules.minimum_capital * need, rules.minimum_surplus)
        ordinary = max(min(rules.dividend_payout * profit, spare), 0.0)
        kept = max(rules.special_dividend_above * need, rules.minimum_surplus)
        dividends = ordinary + rules.special_dividend_share * max(surplus - ordinary - kept, 0.0)
        short = 1.0 if surplus < rules.raise_below * need else 0.0
        dividends *= 1 - short
        raised = solvent * short * min(need - surplus, rules.raise_limit)
        surplus += raised - dividends

        target = gearing * surplus
        borrowed = max(min(-profit, most_gearing * surplus - debt), 0.0)
        repaid = max(debt - target, 0.0)
        after_loss = rules.borrow_after_loss * borrowed - rules.repay_after_loss * repaid
        new_debt = solvent * (after_loss if profit < 0 else target - debt)
        assets = state.assets[i] + raised - dividends + new_debt

        row.dividends[i] = dividends
        row.capital_raised[i] = raised
        row.opening_surplus[i] = state.surplus[i]
        row.closing_surplus[i] = state.surplus[i] = surplus
        row.debt[i] = state.debt[i] = debt + new_debt
        row.assets[i] = state.assets[i] = assets
        row.aps_liability[i] = state.aps_liability[i]
        row.ruined[i] = 1 - solvent
        state.level[i] = year.next_level[i]
