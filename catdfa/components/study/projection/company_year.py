"""The company's year, compiled: write, smooth, close the books, then manage capital.

Apart from APS, the steps only choose between values, so that they compile into loops over several
trials at once. Surplus moves by profit and assets by cash, each on its own, so that the balance
sheet's balancing is a check on both.
"""

from typing import Any, NamedTuple

from catdfa._arrays import Floats
from catdfa._jit import kernel
from catdfa.components.company.investment import investment_income
from catdfa.components.retrocession.aps import Aps, aps_step
from catdfa.components.study.projection.llvm_intrinsics import fused
from catdfa.components.study.projection.memory_layout import LANES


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


class Written(NamedTuple):
    """A trial's underwriting. The last three are its cash flows, by when they fall."""

    volume: float
    premium: float
    reinstatement_premium: float
    ceded_premium: float
    net_loss: float
    expenses: float
    underwriting_result: float
    early_premium: float
    early_claims: float
    year_end_cash: float


@kernel
def open_books(state: Any, rules: Rules, pivot: float, count: int) -> None:
    for i in range(LANES):
        state.counted[i] = 1.0 if i < count else 0.0
        state.surplus[i] = rules.surplus
        state.debt[i] = rules.debt
        state.assets[i] = rules.surplus + rules.debt
        state.tax_losses[i] = 0.0
        state.level[i] = 1.0
        state.aps_premium[i] = state.aps_recovery[i] = state.aps_cash[i] = 0.0
        state.aps_deposit[i] = state.aps_liability[i] = state.aps_balance[i] = 0.0
        state.aps_pivot[i] = pivot


@fused
def plan(state: Any, price: Floats, response: Floats, volume: float) -> None:
    """Planned volume: the response table, linear between its rows and level beyond them."""
    first = volume * response[0, 1]
    for i in range(LANES):
        state.planned[i] = first
    for row in range(1, len(response)):
        start, end = response[row - 1, 0], response[row, 0]
        slope = volume * (response[row, 1] - response[row - 1, 1]) / (end - start)
        for i in range(LANES):
            state.planned[i] += slope * (min(max(price[i], start), end) - start)


@fused
def write(state: Any, year: Any, rules: Rules) -> None:
    """The volume that capital allows, and the price that it achieves."""
    for i in range(LANES):
        capital, level = state.surplus[i] + state.debt[i], state.level[i]
        allowed = capital / (rules.minimum_capital * rules.capital_per_volume * level)
        trading = 1.0 if state.surplus[i] >= 0 else 0.0
        state.volume[i] = volume = trading * max(min(state.planned[i], allowed), 0.0)
        state.priced[i] = volume * level * year.rate[i] / (1 + rules.growth_penalty * (volume - 1))


@kernel
def smooth(state: Any, year: Any, ceded: Any, aps: Aps, number: int) -> None:
    """The year's APS flows, on the loss and premium that the rest of the programme leaves."""
    for i in range(LANES):
        if state.surplus[i] < 0:
            state.aps_premium[i] = state.aps_recovery[i] = 0.0
            state.aps_cash[i] = state.aps_deposit[i] = 0.0
            continue
        volume, priced = state.volume[i], state.priced[i]
        claims = volume * state.level[i] * year.retention[i] * ceded.aps_claims[i]
        premium = priced * ceded.aps_premium[i]
        step = aps_step(aps, number, state.aps_pivot[i], state.aps_balance[i], claims, premium)
        state.aps_premium[i], state.aps_recovery[i] = step.premium, step.recovery
        state.aps_cash[i] = step.benefit + step.stop_loss - step.repayment
        state.aps_deposit[i], state.aps_liability[i] = step.deposit, step.liability
        state.aps_pivot[i], state.aps_balance[i] = step.pivot, step.balance


@fused
def _underwrite(i: int, state: Any, year: Any, ceded: Any, rules: Rules) -> Written:
    volume, priced = state.volume[i], state.priced[i]
    level, retention = state.level[i], year.retention[i]
    running, exposure = level if state.surplus[i] >= 0 else 0.0, volume * level
    cover = exposure * year.retrocession_rate[i]

    premium = priced * year.premium[i]
    ceded_premium = priced * ceded.shared_premium[i] + cover * ceded.premium[i]
    ceded_premium += state.aps_premium[i]
    overheads = running * rules.fixed_expenses + exposure * rules.variable_expenses
    expenses = priced * year.acquisition_cost[i] + rules.expense_ratio * premium + overheads
    reinstatement = priced * retention * year.reinstatement_premium[i]
    ceded_reinstatement = retention * (
        priced * ceded.shared_reinstatement_premium[i] + cover * ceded.reinstatement_premium[i]
    )
    loss = exposure * retention * (year.gross_loss[i] - ceded.loss[i])
    other = running * year.other_result[i]

    early_premium = premium - ceded_premium - expenses
    early_claims = loss - reinstatement + ceded_reinstatement
    return Written(
        volume,
        premium,
        reinstatement,
        ceded_premium + ceded_reinstatement,
        loss - state.aps_recovery[i],
        expenses,
        early_premium - early_claims + other + state.aps_recovery[i],
        early_premium,
        early_claims,
        other + state.aps_cash[i],
    )


@fused
def _finance(
    i: int, state: Any, year: Any, ceded: Any, rate: float, rules: Rules, written: Written
) -> tuple[float, float]:
    """Investment income, and interest on debt."""
    surplus, debt = state.surplus[i], state.debt[i]
    investment = investment_income(
        rate,
        state.assets[i] + rules.other_funds - state.aps_deposit[i],
        written.early_premium,
        written.early_claims,
        ceded.claim_time[i],
        rules.premium_timing,
        rules.claim_lag,
    )
    spread = rules.debt_spread + rules.debt_spread_slope * debt / max(surplus + debt, 1e-300)
    interest = debt * (year.short_yield[i] + spread)
    return investment if surplus >= 0 else 0.0, interest if surplus >= 0 else 0.0


@fused
def _equity_flows(surplus: float, profit: float, need: float, rules: Rules) -> tuple[float, float]:
    """Dividends and new capital, given the surplus that next year's plan needs."""
    spare = surplus - max(rules.minimum_capital * need, rules.minimum_surplus)
    ordinary = max(min(rules.dividend_payout * profit, spare), 0.0)
    kept = max(rules.special_dividend_above * need, rules.minimum_surplus)
    special = rules.special_dividend_share * max(surplus - ordinary - kept, 0.0)
    short = surplus < rules.raise_below * need
    raised = min(need - surplus, rules.raise_limit) if surplus >= 0 else 0.0
    return 0.0 if short else ordinary + special, raised if short else 0.0


@fused
def _borrowing(surplus: float, profit: float, debt: float, rules: Rules) -> float:
    """The change in debt."""
    to_target = rules.debt_ratio / (1 - rules.debt_ratio) * surplus - debt
    room = rules.maximum_debt_ratio / (1 - rules.maximum_debt_ratio) * surplus - debt
    after_loss = rules.borrow_after_loss * max(min(-profit, room), 0.0)
    after_loss += rules.repay_after_loss * min(to_target, 0.0)
    change = after_loss if profit < 0 else to_target
    return change if surplus >= 0 else 0.0


@fused
def close_books(
    i: int, state: Any, year: Any, ceded: Any, returns: Any, rules: Rules
) -> tuple[float, ...]:
    """Trial ``i``'s profit and cash. Returns the accounts that follow CAPITAL in the LEDGER."""
    written = _underwrite(i, state, year, ceded, rules)
    investment, interest = _finance(i, state, year, ceded, returns.rate[i], rules, written)
    before_tax = written.underwriting_result + (investment - interest)
    taxable = before_tax - state.tax_losses[i]
    tax = rules.tax_rate * max(taxable, 0.0)
    cash = written.early_premium - written.early_claims + written.year_end_cash

    state.profit[i], state.tax_losses[i] = before_tax - tax, max(-taxable, 0.0)
    state.assets[i] += cash + (investment - interest) - tax
    return (
        written.volume, written.premium, written.reinstatement_premium, written.ceded_premium,
        written.net_loss, written.expenses, written.underwriting_result, investment, interest, tax,
    )  # fmt: skip


@fused
def manage_capital(i: int, state: Any, year: Any, rules: Rules) -> tuple[float, ...]:
    """Dividends, new capital and debt, in the light of next year's plan. Returns CAPITAL."""
    opening, profit, level = state.surplus[i], state.profit[i], year.next_level[i]
    need = state.planned[i] * level * (rules.capital_per_volume * (1 - rules.debt_ratio))
    dividends, raised = _equity_flows(opening + profit, profit, need, rules)
    closing = opening + profit + (raised - dividends)
    borrowed = _borrowing(closing, profit, state.debt[i], rules)
    debt, assets = state.debt[i] + borrowed, state.assets[i] + (raised - dividends) + borrowed

    state.surplus[i], state.debt[i], state.assets[i], state.level[i] = closing, debt, assets, level
    ruined = 1.0 if closing < 0 else 0.0
    return profit, dividends, raised, closing, opening, debt, state.aps_liability[i], assets, ruined
