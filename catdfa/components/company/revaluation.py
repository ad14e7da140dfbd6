"""What a sudden change in yields, spreads, exchange rates or expected inflation does today."""

from collections.abc import Mapping, Sequence

import numpy as np

from catdfa.components.company.company import Company
from catdfa.components.company.settings import CompanySettings, Holding
from catdfa.scenarios.economy.paths import Economy


def asset_gain(company: Company, economy: Economy, assets: Sequence[Holding]) -> float:
    """Return the gain on a company's holdings when another economy's prices replace today's.

    The spreads become those of ``assets``, if these are the same holdings in the same weights.
    """
    held = company.settings.assets
    now = assets if list(map(_position, held)) == list(map(_position, assets)) else held
    return company.opening_assets * sum(
        old.weight * (_price(new, economy) / _price(old, company.economy) - 1)
        for old, new in zip(held, now, strict=True)
    )


def with_inflated_reserves(company: CompanySettings, rise: Mapping[str, float]) -> CompanySettings:
    """Move each class by its sensitivity to a ``rise``: a factor on next year's expected prices.

    ``rise`` goes by currency, with the company's first.
    """
    home = next(iter(rise))
    amounts = [
        own.amount * rise[own.currency or home] ** own.inflation_sensitivity
        for own in company.classes
    ]
    if not company.reserve_classes:
        return company.model_copy(update={"reserves": amounts[0]})
    pairs = zip(company.reserve_classes, amounts, strict=True)
    classes = tuple(own.model_copy(update={"amount": amount}) for own, amount in pairs)
    return company.model_copy(update={"reserve_classes": classes})


def _position(holding: Holding) -> tuple[object, ...]:
    return holding.asset_class, holding.currency, holding.duration, holding.weight


def _price(holding: Holding, economy: Economy) -> float:
    """Return today's price, in the company's currency, of a unit that the holding will pay."""
    currency, term = economy.currency_number(holding.currency), holding.duration or 0.0
    discount = economy.discount_factors(currency, 0, np.array([term]))[0, 0]
    return float(economy.spot[currency] * discount / (1 + holding.spread) ** term)
