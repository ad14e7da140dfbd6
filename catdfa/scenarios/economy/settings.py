"""The ``[economy]`` section of the model file."""

from typing import Annotated, Any, Self

from pydantic import Field, field_serializer, model_validator

from catdfa._settings import Currency, Fraction, Settings

Rate = Annotated[float, Field(gt=-0.5, lt=1)]
Volatility = Annotated[float, Field(ge=0, le=1)]
Speed = Annotated[float, Field(ge=0.001, le=12)]
Correlation = Annotated[float, Field(ge=-1, le=1)]

MAX_SCENARIO_YEARS = 2_000_000


class CurrencySettings(Settings):
    """One currency's economy. Rates are decimals a year; the defaults follow US history."""

    short_yield: Rate | None = None
    """Today's yield on cash; by default its long-run mean."""
    short_yield_mean: Rate = 0.033
    """Long-run mean of the short yield."""
    short_yield_volatility: Volatility = 0.013
    """Annual volatility of the short yield at its mean, in points of yield."""
    short_yield_reversion: Speed = 0.4
    """Speed at which the short yield follows the long yield."""
    long_yield: Rate | None = None
    """Today's ten-year yield; by default its long-run mean."""
    long_yield_mean: Rate = 0.045
    """Long-run mean of the long yield."""
    long_yield_volatility: Volatility = 0.008
    """Annual volatility of the long yield at its mean, in points of yield."""
    long_yield_reversion: Speed = 0.07
    """Speed at which the long yield returns to its mean."""
    yield_correlation: Correlation = 0.6
    """Correlation of shocks to the short and long yields."""
    yield_floor: Annotated[float, Field(gt=-0.5, le=0)] = -0.03
    """The level that yields never reach."""

    inflation: Rate | None = None
    """Inflation over the past year; by default the level that today's short yield implies."""
    inflation_mean: Rate = 0.023
    """Long-run mean of inflation."""
    inflation_volatility: Annotated[float, Field(ge=0, le=0.5)] = 0.02
    """Standard deviation of the annual shock to inflation."""
    inflation_persistence: Annotated[float, Field(ge=0, lt=1)] = 0.6
    """The part of a shock to inflation that remains a year later."""
    inflation_yield_sensitivity: Annotated[float, Field(ge=0, le=2)] = 0.6
    """Rise in inflation for each point by which cash earns more than its mean."""

    equity_risk_premium: Rate = 0.059
    """Expected total return of equities above the opening long yield."""
    equity_volatility: Volatility = 0.16
    """Standard deviation of the logarithm of a year's equity return."""
    equity_yield_correlation: Correlation = -0.15
    """Correlation of equity returns with shocks to the long yield."""

    exchange_volatility: Volatility = 0.1
    """Annual volatility of the real exchange rate against the company's currency."""
    exchange_reversion: Speed = 0.15
    """Speed at which the exchange rate returns to purchasing power parity."""
    overvaluation: Annotated[float, Field(gt=-0.9, le=9)] = 0.0
    """How far today's exchange rate stands above purchasing power parity."""

    def check_yields(self, where: str) -> None:
        for name in ("short_yield", "short_yield_mean", "long_yield", "long_yield_mean"):
            value = getattr(self, name)
            if value is not None and value <= self.yield_floor:
                raise ValueError(
                    f"{where}{name} ({value:g}) must be above yield_floor ({self.yield_floor:g}); "
                    "lower the floor"
                )
        for name in ("short_yield", "long_yield"):
            above_floor = getattr(self, f"{name}_mean") - self.yield_floor
            if getattr(self, f"{name}_volatility") > above_floor:
                raise ValueError(
                    f"{where}{name}_volatility exceeds the distance from {name}_mean to "
                    "yield_floor; it is in points of yield (0.01 is one point), so reduce it "
                    "or lower the floor"
                )


class EconomySettings(CurrencySettings):
    """The economic scenarios. A currency's keys given here apply to every currency."""

    scenarios: Annotated[int, Field(ge=1, le=100_000)] = 1000
    """The number of equally likely scenarios."""
    years: Annotated[int, Field(ge=1, le=200)] = 5
    """The years in each scenario; a one-year run uses the first."""
    steps_per_year: Annotated[int, Field(ge=1, le=52)] = 12
    """Steps in which yields move within a year. Annual volatility does not depend on them."""
    currency_correlation: Fraction = 0.5
    """Correlation between two currencies' shocks to the same variable."""
    currencies: dict[Currency, CurrencySettings] = Field(default_factory=dict)
    """Keys that differ for one currency, as in ``[economy.currencies.JPY]``."""

    def of(self, currency: str) -> CurrencySettings:
        """Return the shared settings, with this currency's own laid over them."""
        values = {name: getattr(self, name) for name in CurrencySettings.model_fields}
        if own := self.currencies.get(currency):
            values |= own.model_dump(exclude_unset=True)
        return CurrencySettings(**values)

    @field_serializer("currencies")
    def _own_keys(self, currencies: dict[str, CurrencySettings]) -> dict[str, dict[str, Any]]:
        """Dump only the keys that were given, so that the rest are still inherited on reloading."""
        return {name: own.model_dump(exclude_unset=True) for name, own in currencies.items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check_yields("")
        for name in self.currencies:
            self.of(name).check_yields(f"currencies.{name}.")
        if self.scenarios * self.years > MAX_SCENARIO_YEARS:
            raise ValueError(
                f"scenarios times years may be at most {MAX_SCENARIO_YEARS:,}; reduce either"
            )
        return self
