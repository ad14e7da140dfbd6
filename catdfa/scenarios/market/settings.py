"""The ``[market]`` section: how prices respond to the industry's results."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from catdfa._arrays import Floats
from catdfa._settings import Fraction, NonNegative, Positive, Settings


class MarketSettings(Settings):
    """The price index, which is 1 in the first year, and what it does to the book."""

    memory: Annotated[tuple[NonNegative, ...], Field(max_length=30)] = (0.7, 0.2, 0.1)
    """Weights of the industry's results, the latest year first."""
    history: tuple[NonNegative, ...] = ()
    """Past years' industry losses as multiples of the expected loss, the latest first.

    Years not given are neutral.
    """
    neutral_loss: Positive | None = None
    """The industry loss, as a multiple of the expected, at which today's prices hold.

    By default, the one at which rises and falls from today's prices cancel on average.
    """
    rise: NonNegative = 0.35
    """The rise in price after results twice as bad as neutral."""
    fall: Annotated[float, Field(ge=0, lt=1)] = 0.2
    """The fall in price after years without a loss."""
    volatility: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The standard deviation of a further lognormal factor on price each year, with a mean of 1."""
    floor: Annotated[float, Field(gt=0, le=1)] = 0.6
    """The lowest the index can go."""
    ceiling: Annotated[float, Field(ge=1, le=100)] = 2.5
    """The highest the index can go."""
    retention_share: Fraction = 0.3
    """The part of a price movement that comes through retentions rather than rates on line."""
    working_share: Annotated[float, Field(gt=0, le=1)] = 0.7
    """The lowest part of the book's expected loss, on which a change of retentions falls."""
    retrocession_sensitivity: Annotated[float, Field(ge=0, le=5)] = 1.2
    """Non-proportional retrocession costs today's premium times the index to this power."""
    growth_penalty: Annotated[float, Field(ge=0, lt=1)] = 0.15
    """At volume V the company achieves the market's rate over 1 + penalty * (V - 1)."""
    layer_loss_multiple: Annotated[float, Field(ge=1)] = 1.0
    """A strategy's own layer is priced at this multiple of its expected loss, plus a load."""
    layer_deviation_load: NonNegative = 0.5
    """That load, as a fraction of the standard deviation of the layer's yearly loss."""
    layer_minimum_rate: Fraction = 0.02
    """The lowest rate on line at which such a layer is sold."""
    claims_trend: float | tuple[float, ...] = 0.0
    """Yearly growth of claims beyond premium: one rate, or one for each year from the second."""

    @field_validator("claims_trend")
    @classmethod
    def _possible_trend(cls, trend: float | tuple[float, ...]) -> float | tuple[float, ...]:
        for rate in np.atleast_1d(trend):
            if rate <= -1:
                raise ValueError(f"a trend of {rate:g} leaves no claims; write -3% as -0.03")
            if rate >= 1:
                raise ValueError(f"a trend of {rate:g} is {rate:.0%} a year; write 3% as 0.03")
        return trend

    def trend_index(self, horizon: int) -> Floats:
        """Return the factor that the claims trend puts on each year's losses; 1 in the first."""
        trend = self.claims_trend
        rates = trend if isinstance(trend, tuple) else (trend,) * horizon
        return np.cumprod([1.0, *(1 + rate for rate in rates)], dtype=np.float64)[:horizon]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not sum(self.memory) > 0:
            raise ValueError("memory needs a weight above 0, such as [0.7, 0.2, 0.1]")
        if len(self.history) >= len(self.memory):
            raise ValueError(
                f"memory reaches back only {len(self.memory) - 1} years before the first; "
                "shorten history or lengthen memory"
            )
        return self
