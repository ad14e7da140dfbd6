"""A strategy's settings, resolved into the amounts that the compiled projection works with."""

from typing import NamedTuple

from catdfa.components.company.statement import AccountingTerms, accounting_terms
from catdfa.components.study.projection.inputs import ProjectionInputs
from catdfa.components.study.strategy_settings import Strategy
from catdfa.errors import InputError
from catdfa.scenarios.market.settings import MarketSettings


class Rules(NamedTuple):
    """A strategy's rules. A field that has the name of a strategy's setting holds that setting."""

    accounting: AccountingTerms
    surplus: float
    debt: float
    reserves: float
    """These three are the first year's opening balances."""
    other_funds: float
    """Invested assets beyond surplus, debt and reserves, which stay as they are."""
    volume: float
    """Planned volume before growth and the response to price; today's book is 1."""
    opening_volume: float
    """The first year's volume, as far as capital allows the plan."""
    capital_per_volume: float
    """The surplus and debt that a volume of 1 calls for, at today's costs."""
    growth: float
    growth_penalty: float
    minimum_capital: float
    minimum_surplus_amount: float
    fixed_expenses: float
    expenses_per_volume: float
    debt_ratio: float
    maximum_debt_ratio: float
    repay_after_loss: bool
    borrow_after_loss: bool
    debt_spread: float
    debt_spread_slope: float
    tax_rate: float
    dividend_payout: float
    special_dividend_above: float
    special_dividend_share: float
    raise_below: float
    raise_limit_amount: float


def volume_for_premium(
    strategy: Strategy, surplus_to_premium: float, market: MarketSettings
) -> float:
    """Return the volume whose premium is what the strategy's ``operating_leverage`` asks for.

    ``surplus_to_premium`` is today's ratio. More volume worsens the price, so premium is capped.
    """
    asked = (strategy.operating_leverage or 0.0) * strategy.leverage
    multiple, penalty = asked * surplus_to_premium, market.growth_penalty
    if penalty * multiple >= 1:
        raise InputError(
            f"study: an operating_leverage of {asked:.4g} asks for {multiple:.3g} times today's "
            f"premium, but with market.growth_penalty = {penalty:g} no volume brings more than "
            f"{1 / penalty:.3g} times; write 50% as 0.5, or lower either setting"
        )
    return multiple * (1 - penalty) / (1 - penalty * multiple)


def resolve_rules(strategy: Strategy, inputs: ProjectionInputs, market: MarketSettings) -> Rules:
    """Resolve a strategy, which opens with the company's surplus and borrows to its debt ratio."""
    company, settings = inputs.company, inputs.settings
    surplus, opening = company.surplus or 0.0, inputs.holding(company.assets)
    capital = surplus / (1 - strategy.debt_ratio)
    if strategy.operating_leverage is None:
        volume = strategy.leverage * capital / (surplus / (1 - settings.current.debt_ratio))
    else:
        volume = volume_for_premium(strategy, surplus / inputs.expected_premium, market)
    return Rules(
        accounting=accounting_terms(company),
        surplus=surplus,
        debt=capital - surplus,
        reserves=opening.opening_provisions,
        other_funds=opening.opening_assets - surplus - opening.opening_provisions,
        volume=volume,
        opening_volume=min(
            volume * float(strategy.response_at(1.0)), volume / strategy.minimum_capital
        ),
        capital_per_volume=capital / volume,
        growth_penalty=market.growth_penalty,
        minimum_surplus_amount=strategy.minimum_surplus * surplus,
        raise_limit_amount=strategy.raise_limit * surplus,
        fixed_expenses=company.expenses * settings.fixed_expense_share,
        expenses_per_volume=company.expenses * (1 - settings.fixed_expense_share),
        repay_after_loss=strategy.debt_after_loss == "repay",
        borrow_after_loss=strategy.debt_after_loss == "borrow",
        **{name: value for name, value in vars(strategy).items() if name in Rules._fields},
    )
