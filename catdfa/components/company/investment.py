"""The return on the asset mix."""

from collections.abc import Sequence

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.settings import Holding, ReserveClass
from catdfa.errors import InputError, suggest
from catdfa.scenarios.economy.paths import Economy


def check_assets(assets: Sequence[Holding | ReserveClass], currencies: Sequence[str]) -> None:
    """Refuse holdings, or classes of reserves, in a currency that has no exchange rate."""
    unknown = {
        (
            "the asset mix holds" if isinstance(own, Holding) else f"the class '{own.name}' is in",
            name,
        )
        for own in assets
        if (name := own.currency) and name not in currencies
    }
    if unknown:
        raise InputError(
            *(
                f"{subject} {name}, which has no exchange rate; add it to exchange_rates, or "
                f"{suggest(name, currencies)}"
                for subject, name in sorted(unknown)
            )
        )


def default_free_return(economy: Economy, holding: Holding) -> Floats:
    """Give a holding's return [scenario, year] in the company's currency, with exchange gains."""
    if holding.duration is not None:
        local = economy.bond_return(holding.duration)
    else:
        local = economy.cash_return if holding.asset_class == "cash" else economy.equity_return
    currency = economy.currency_number(holding.currency)
    return (1 + local[..., currency]) * economy.exchange_gain[..., currency] - 1


def portfolio_return(economy: Economy, assets: Sequence[Holding]) -> Floats:
    """Give the mix's return [scenario, year], before any spreads and defaults."""
    check_assets(assets, economy.currencies)
    return np.asarray(sum(own.weight * default_free_return(economy, own) for own in assets))
