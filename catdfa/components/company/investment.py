"""The return on the asset mix."""

from collections.abc import Sequence

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.settings import Holding
from catdfa.errors import InputError, suggest
from catdfa.scenarios.economy.paths import Economy


def check_assets(assets: Sequence[Holding], currencies: Sequence[str]) -> None:
    """Refuse holdings in a currency that has no exchange rate."""
    unknown = {h.currency for h in assets if h.currency and h.currency not in currencies}
    if unknown:
        raise InputError(
            *(
                f"the asset mix holds {name}, which has no exchange rate; add it to "
                f"exchange_rates, or {suggest(name, currencies)}"
                for name in sorted(unknown)
            )
        )


def portfolio_return(economy: Economy, assets: Sequence[Holding]) -> Floats:
    """Give the mix's return [scenario, year] in the company's currency, with exchange gains."""
    check_assets(assets, economy.currencies)
    gain = economy.exchange_gain
    total = np.zeros((economy.scenarios, economy.years))
    for holding in assets:
        if holding.duration is not None:
            local = economy.bond_return(holding.duration)
        else:
            local = economy.cash_return if holding.asset_class == "cash" else economy.equity_return
        c = economy.currencies.index(holding.currency) if holding.currency else 0
        total += holding.weight * ((1 + local[..., c]) * gain[..., c] - 1)
    return total
