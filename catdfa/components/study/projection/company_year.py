"""The company's year, compiled: set the volume, close the books, then manage capital.

Each step is for trial ``i`` of some blocks: ``company`` is its POSITION, which the steps update;
``year`` is the market and today's book (see ``Trials``); ``ceded`` is the retrocession programme.

Surplus is moved by profit and assets by cash flow. Neither is derived from the other, so a balance
sheet that balances is a check on both.
"""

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
    "planned_volume",  # for the coming year
    # This year's business as multiples of today's book, all 0 after ruin, as the volume is:
    "exposure",  # volume at the year's cost level
    "premium_scale",
    "fixed_cost_scale",
    # This year's other amounts:
    "claims",  # net of the programme but not of APS, before any are paid
    "reserves_paid",
    "aps_recovery",
    "aps_cash",  # received at the year's end
    "aps_deposit",
)
"""All that is kept of the company in a trial. The accounts come first."""


@inlined
def set_volume(i: int, company: Block, year: Block, rules: Rules) -> None:
    """Write the planned volume as far as capital allows, at the price that this achieves."""
    level, trading = year.cost_level[i], company.surplus[i] >= 0
    least_capital = rules.minimum_capital * rules.capital_per_volume * level
    allowed = (company.surplus[i] + company.debt[i]) / least_capital
    wanted = min(company.planned_volume[i], allowed)
    company.volume[i] = volume = wanted if trading else 0.0
    company.exposure[i] = exposure = volume * level
    company.premium_scale[i] = exposure * year.rate[i] / (1 + rules.growth_penalty * (volume - 1))
    company.fixed_cost_scale[i] = level if trading else 0.0


@inlined
def _business(i: int, company: Block, year: Block, ceded: Block, rules: Rules) -> Business:
    """Return today's book and programme at the year's volume, prices and retentions."""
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
        reserve_revaluation=0.0,
        operational_loss=0.0,
    )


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
    company.claims[i] = business.gross_loss - business.ceded_loss

    company.premium[i] = business.premium
    company.reinstatement_premium[i] = business.reinstatement_premium
    company.ceded_premium[i] = statement.ceded_premium + business.ceded_reinstatement_premium
    company.net_loss[i] = statement.net_loss
    company.expenses[i] = statement.expenses + business.acquisition_cost
    company.underwriting_result[i] = statement.underwriting_result
    company.investment_result[i] = statement.investment_result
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
def manage_capital(i: int, company: Block, year: Block, next_volume: float, rules: Rules) -> None:
    """Set dividends, new capital and debt for next year's plan, and complete the accounts."""
    opening, profit = company.surplus[i], company.profit[i]
    capital_needed = next_volume * year.next_cost_level[i] * rules.capital_per_volume
    need = capital_needed * (1 - rules.debt_ratio)
    dividends, raised = _dividends_and_new_capital(opening + profit, profit, need, rules)
    closing = opening + profit + (raised - dividends)
    borrowed = _borrowing(closing, profit, company.debt[i], rules)
    company.surplus[i], company.planned_volume[i] = closing, next_volume
    company.debt[i] += borrowed
    company.assets[i] += raised - dividends + borrowed

    company.dividends[i] = dividends
    company.capital_raised[i] = raised
    company.opening_surplus[i] = opening
    company.closing_surplus[i] = closing
    company.ruined[i] = 1.0 if closing < 0 else 0.0
