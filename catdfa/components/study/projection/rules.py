"""A strategy's settings, resolved into the amounts that the compiled projection works with."""

from typing import NamedTuple

from catdfa.components.company.statement import AccountingTerms, accounting_terms
from catdfa.components.study.projection.inputs import ProjectionInputs
from catdfa.components.study.strategy_settings import Strategy
from catdfa.errors import InputError
from catdfa.scenarios.market.settings import MarketSettings


class Rules(NamedTuple):
    """Fields without a description are the settings of the same name."""

    accounting: AccountingTerms
    surplus: float
    """The first year's opening surplus."""
    debt: float
    """The first year's opening debt."""
    reserves: float
    """The first year's opening reserves."""
    other_funds: float
    """Invested assets beyond surplus, debt and reserves, which stay as they are."""
    volume: float
    """Planned volume before growth and the response to price; today's book is 1."""
    first_plan: float
    """Planned volume in the first year."""
    capital_per_volume: float
    """The surplus and debt that a volume of 1 calls for, at today's costs."""
    growth: float
    growth_penalty: float
    minimum_capital: float
    minimum_surplus: float
    """As an amount."""
    fixed_expenses: float
    variable_expenses: float
    """For a volume of 1."""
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
    raise_limit: float
    """As an amount."""

    @property
    def opening_volume(self) -> float:
        """The first year's volume, as far as capital allows the plan."""
        return min(self.first_plan, self.volume / self.minimum_capital)


def volume_for_premium(
    strategy: Strategy, surplus_to_premium: float, market: MarketSettings
) -> float:
    """The volume whose premium is what the strategy's ``operating_leverage`` asks for.

    ``surplus_to_premium`` is today's. More volume worsens the price, so premium has a ceiling.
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
    """Every strategy opens with the company's surplus, and borrows to its own debt ratio."""
    company, settings = inputs.company, inputs.settings
    surplus = company.surplus or 0.0
    capital = surplus / (1 - strategy.debt_ratio)
    if strategy.operating_leverage is None:
        volume = strategy.leverage * capital / (surplus / (1 - settings.current.debt_ratio))
    else:
        volume = volume_for_premium(strategy, surplus / inputs.expected_premium, market)
    return Rules(
        accounting=accounting_terms(company),
        surplus=surplus,
        debt=capital - surplus,
        reserves=company.reserves,
        other_funds=company.opening_assets - surplus - company.reserves,
        volume=volume,
        first_plan=volume * float(strategy.response_at(1.0)),
        capital_per_volume=capital / volume,
        growth=strategy.growth,
        growth_penalty=market.growth_penalty,
        minimum_capital=strategy.minimum_capital,
        minimum_surplus=strategy.minimum_surplus * surplus,
        fixed_expenses=company.expenses * settings.fixed_expense_share,
        variable_expenses=company.expenses * (1 - settings.fixed_expense_share),
        debt_ratio=strategy.debt_ratio,
        maximum_debt_ratio=strategy.maximum_debt_ratio,
        repay_after_loss=strategy.debt_after_loss == "repay",
        borrow_after_loss=strategy.debt_after_loss == "borrow",
        debt_spread=strategy.debt_spread,
        debt_spread_slope=strategy.debt_spread_slope,
        tax_rate=strategy.tax_rate,
        dividend_payout=strategy.dividend_payout,
        special_dividend_above=strategy.special_dividend_above,
        special_dividend_share=strategy.special_dividend_share,
        raise_below=strategy.raise_below,
        raise_limit=strategy.raise_limit * surplus,
    )
