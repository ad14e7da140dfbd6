"""The company's year, compiled: set the volume, close the books, then manage capital.

Each step is for trial ``i`` of some blocks: ``company`` is its POSITION, which the steps update;
``year`` is the market and today's book (see ``Trials``); ``ceded`` is the retrocession programme.

Surplus is moved by profit and assets by cash flow. Neither is derived from the other, so a balance
sheet that balances is a check on both.
"""

from typing import Any

from catdfa._jit import inlined
from catdfa.components.company.statement import Business, compiled_statement
from catdfa.components.study.projection.blocks import Block
from catdfa.components.study.projection.rules import Rules

ACCOUNTS = (
    "volume",
    "premium",
    "reinstatement_premium",
    "ceded_premium",  # reinstatement premiums included
    "net_loss",
    "expenses",  # the acquisition cost included
    "underwriting_result",
    "investment_result",
    "interest",
    "tax",
    "profit",
    "dividends",
    "capital_raised",
    "opening_surplus",
    "closing_surplus",
    "debt",
    "aps_liability",
    "assets",
    "ruined",  # 1 from the year of ruin on, and 0 before
    "reserves",
    "reserve_development",
    "reserve_revaluation",
    "operational_loss",
    "aps_pivot",
    "aps_benefit",
    "aps_premium",
)
"""A trial's accounts for a year. Balances are those at its end, unless named as opening."""
POSITION = (
    *ACCOUNTS,
    # Carried from one year to the next, as the balances in the accounts are:
    "surplus",
    "tax_losses",
    "next_volume",  # what the coming year writes
    # This year's business as multiples of today's book, all 0 after ruin, as the volume is:
    "exposure",  # volume at the year's cost level
    "premium_scale",
    "fixed_cost_scale",
    # This year's other amounts:
    "reserves_paid",
    "aps_recovery",
    "aps_cash",  # received at the year's end
    "aps_deposit",
)
"""All that is kept of the company in a trial. The accounts come first."""


def premium_scale(volume: Any, cost_level: Any, rate: Any, rules: Rules) -> Any:
    """Return the premium as a multiple of today's, at the price that this volume achieves."""
    return volume * cost_level * rate / (1 + rules.growth_penalty * (volume - 1))


_premium_scale = inlined(premium_scale)


@inlined
def set_volume(i: int, company: Block, year: Block, rules: Rules) -> None:
    """Write the volume that was settled at the end of the year before."""
    level, volume = year.cost_level[i], company.next_volume[i]
    company.volume[i], company.exposure[i] = volume, volume * level
    company.premium_scale[i] = _premium_scale(volume, level, year.rate[i], rules)
    company.fixed_cost_scale[i] = level if company.surplus[i] >= 0 else 0.0


def year_business(i: Any, company: Block, year: Block, ceded: Block, rules: Rules) -> Business:
    """Return today's book and programme at the year's volume, prices and retentions.

    Outside compiled code, ``i`` may be ``...``, for whole arrays at once.
    """
    exposure, priced, retention = company.exposure[i], company.premium_scale[i], year.retention[i]
    fixed, cover_cost = company.fixed_cost_scale[i], exposure * year.retrocession_rate[i]
    ceded_reinstatement = (
        priced * ceded.shared_reinstatement_premium[i] + cover_cost * ceded.reinstatement_premium[i]
    )
    return Business(
        premium=priced * year.premium[i],
        reinstatement_premium=priced * retention * year.reinstatement_premium[i],
        acquisition_cost=priced * year.acquisition_cost[i],
        gross_loss=exposure * year.loss_scale[i] * year.gross_loss[i],
        ceded_premium=priced * ceded.shared_premium[i] + cover_cost * ceded.premium[i],
        ceded_reinstatement_premium=retention * ceded_reinstatement,
        ceded_loss=exposure * year.loss_scale[i] * ceded.loss[i],
        claim_time=ceded.claim_time[i],
        other_result=fixed * year.other_result[i],
        overheads=fixed * rules.fixed_expenses + exposure * rules.expenses_per_volume,
        aps_premium=company.aps_premium[i],
        aps_recovery=company.aps_recovery[i],
        reserve_development=company.reserve_development[i],
        reserves_paid=company.reserves_paid[i],
        reserve_revaluation=company.reserve_revaluation[i],
        operational_loss=fixed * year.operational_loss[i],
    )


_business = inlined(year_business)


@inlined
def _interest(surplus: float, debt: float, short_yield: float, rules: Rules) -> float:
    if surplus < 0 or debt == 0:
        return 0.0
    spread = rules.debt_spread + rules.debt_spread_slope * debt / (surplus + debt)
    return debt * (short_yield + spread)


@inlined
def close_books(
    i: int, company: Block, year: Block, ceded: Block, rate: float, rules: Rules
) -> None:
    """Fill in the accounts down to profit, and add the cash to the assets, which earn ``rate``."""
    business = _business(i, company, year, ceded, rules)
    invested = company.assets[i] + rules.other_funds - company.aps_deposit[i]
    earned = rate if company.surplus[i] >= 0 else 0.0
    statement = compiled_statement(business, rules.accounting, invested, earned)
    interest = _interest(company.surplus[i], company.debt[i], year.short_yield[i], rules)
    before_tax = statement.operating_result - interest
    taxable = before_tax - company.tax_losses[i]
    tax = rules.tax_rate * max(taxable, 0.0)
    company.tax_losses[i] = max(-taxable, 0.0)
    company.assets[i] += statement.cash_flow + company.aps_cash[i] - interest - tax

    company.premium[i] = business.premium
    company.reinstatement_premium[i] = business.reinstatement_premium
    company.ceded_premium[i] = statement.ceded_premium + business.ceded_reinstatement_premium
    company.net_loss[i] = statement.net_loss
    company.expenses[i] = statement.expenses + business.acquisition_cost
    company.underwriting_result[i] = statement.underwriting_result
    company.investment_result[i] = statement.investment_result
    company.operational_loss[i] = business.operational_loss
    company.interest[i] = interest
    company.tax[i] = tax
    company.profit[i] = before_tax - tax


@inlined
def _dividends_and_new_capital(
    surplus: float, profit: float, need: float, rules: Rules
) -> tuple[float, float]:
    """Steer the ``surplus`` after the year's profit towards the ``need`` of next year's plan."""
    if surplus < 0:
        return 0.0, 0.0
    if surplus < rules.raise_below * need:
        return 0.0, min(need - surplus, rules.raise_limit_amount)
    spare = surplus - max(rules.minimum_capital * need, rules.minimum_surplus_amount)
    ordinary = max(min(rules.dividend_payout * profit, spare), 0.0)
    kept = max(rules.special_dividend_above * need, rules.minimum_surplus_amount)
    return ordinary + rules.special_dividend_share * max(surplus - ordinary - kept, 0.0), 0.0


@inlined
def _borrowing(surplus: float, profit: float, debt: float, rules: Rules) -> float:
    """Return the debt that is raised at the year's end; a repayment is negative."""
    if surplus < 0:
        return 0.0
    to_target = rules.debt_ratio / (1 - rules.debt_ratio) * surplus - debt
    if profit >= 0:
        return to_target
    if rules.borrow_after_loss:
        room = rules.maximum_debt_ratio / (1 - rules.maximum_debt_ratio) * surplus - debt
        return max(min(-profit, room), 0.0)
    return min(to_target, 0.0) if rules.repay_after_loss else 0.0


@inlined
def manage_capital(i: int, company: Block, year: Block, plan: float, rules: Rules) -> None:
    """Set dividends, new capital and debt for next year's plan, and the volume that they allow."""
    opening, profit = company.surplus[i], company.profit[i]
    capital_needed = plan * year.next_cost_level[i] * rules.capital_per_volume
    need = capital_needed * (1 - rules.debt_ratio)
    dividends, raised = _dividends_and_new_capital(opening + profit, profit, need, rules)
    closing = opening + profit + (raised - dividends)
    borrowed = _borrowing(closing, profit, company.debt[i], rules)
    company.surplus[i] = closing
    company.debt[i] += borrowed
    least_capital = rules.minimum_capital * rules.capital_per_volume * year.next_cost_level[i]
    allowed = (closing + company.debt[i]) / least_capital
    company.next_volume[i] = min(plan, allowed) if closing >= 0 else 0.0
    company.assets[i] += raised - dividends + borrowed

    company.dividends[i] = dividends
    company.capital_raised[i] = raised
    company.opening_surplus[i] = opening
    company.closing_surplus[i] = closing
    company.ruined[i] = 1.0 if closing < 0 else 0.0
