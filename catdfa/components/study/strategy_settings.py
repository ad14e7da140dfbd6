"""A strategy: management's rules for writing, capital, debt, assets and retrocession."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, ValidationError, field_validator, model_validator

from catdfa._arrays import Floats
from catdfa._settings import Fraction, NonNegative, Settings
from catdfa.errors import InputError, suggest

S = TypeVar("S", bound=Settings)
Ratio = Annotated[float, Field(ge=0, le=0.9)]
ResponseTable = tuple[tuple[float, float], ...]

CURRENT = "current"
RESPONSES: dict[str, ResponseTable] = {
    "level": ((1.0, 1.0),),
    "modest": ((0.6, 0.6), (1.0, 1.0), (1.5, 1.25)),
    "aggressive": ((0.6, 0.2), (0.8, 0.5), (1.0, 1.0), (1.5, 1.75)),
}


class Strategy(Settings):
    """Every rule that a strategy can set."""

    leverage: Annotated[float, Field(gt=0, le=10)] = 1.0
    """Business written for each unit of capital, as a multiple of today's."""
    operating_leverage: Annotated[float, Field(gt=0, le=10)] | None = None
    """The first year's premium over its opening surplus, whatever the debt.

    It takes the place of today's business for each unit of capital, so ``leverage`` multiplies it.
    """
    response: str | ResponseTable = "modest"
    """How volume follows price: level, modest, aggressive, or pairs of [price index, volume]."""
    growth: Annotated[float, Field(gt=-1, le=1)] = 0.0
    """Planned yearly growth in volume, beyond inflation."""
    minimum_capital: Annotated[float, Field(gt=0, le=1)] = 0.8
    """Writing is cut until capital is this fraction of what the leverage calls for."""
    dividend_payout: Fraction = 0.3
    """The ordinary dividend, as a fraction of the year's profit."""
    special_dividend_above: Annotated[float, Field(ge=1)] = 1.25
    """Surplus above this multiple of next year's need is excess."""
    special_dividend_share: Fraction = 0.5
    """The fraction of the excess paid as a special dividend."""
    minimum_surplus: Annotated[float, Field(gt=0, le=10)] = 0.5
    """No dividend takes surplus below this fraction of the first year's opening surplus."""
    raise_below: Fraction = 0.0
    """Capital is raised when surplus is below this fraction of next year's need; 0 is never."""
    raise_limit: NonNegative = 0.5
    """The most raised in one year, as a fraction of the first year's opening surplus."""
    issue_cost: Annotated[float, Field(ge=0, lt=1)] = 0.05
    """The fraction of shareholders' new money lost to fees and discounts."""
    debt_ratio: Ratio = 0.0
    """Debt as a fraction of capital, which is debt plus surplus."""
    debt_after_loss: Literal["hold", "repay", "borrow"] = "hold"
    """After a loss: keep the debt, repay it down to the ratio, or borrow to replace the loss."""
    maximum_debt_ratio: Ratio = 0.5
    """No borrowing after a loss takes debt above this fraction of capital."""
    debt_spread: Fraction = 0.015
    """Interest on debt above the short yield, with next to no debt."""
    debt_spread_slope: Fraction = 0.06
    """The further spread for each unit of debt ratio: 0.06 adds 1.2 points at a ratio of 20%."""
    tax_rate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Tax on profit, after losses carried forward."""
    assets: str = CURRENT
    """The asset mix: current, or a name from ``study.asset_mixes``."""
    equity_share: Fraction | None = None
    """A share in equities to replace the mix's own; cash and bonds keep their proportions."""
    retrocession: str = CURRENT
    """The programme: current, none, or a name from ``study.programmes``."""
    layer_attachment: NonNegative = 0.0
    """Where a further layer attaches, on each occurrence's loss net of the programme."""
    layer_limit: NonNegative = 0.0
    """The further layer's limit; 0 buys none."""
    layer_share: Fraction = 1.0
    """The share of the layer that is placed."""
    layer_reinstatements: Annotated[int, Field(ge=0, le=20)] = 1
    """The layer's reinstatements, each at the full premium."""

    @field_validator("response", mode="before")
    @classmethod
    def _known_response(cls, response: Any) -> Any:
        if isinstance(response, str):
            if response not in RESPONSES:
                raise ValueError(f"unknown response '{response}'; {suggest(response, RESPONSES)}")
            return response
        try:
            table = [(float(price), float(volume)) for price, volume in response]
        except (TypeError, ValueError):
            table = []
        rising = all(low[0] < high[0] for low, high in pairwise(table))
        if not (table and rising and all(p > 0 and 0 <= v <= 100 for p, v in table)):
            raise ValueError(
                "give pairs of [price index, volume] with prices rising and volumes from 0 to "
                "100, such as [[0.8, 0.7], [1, 1], [1.3, 1.2]]"
            )
        return table

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.debt_after_loss == "borrow" and self.debt_ratio > self.maximum_debt_ratio:
            raise ValueError("debt_ratio is above maximum_debt_ratio; lower it or raise the other")
        return self

    @property
    def has_layer(self) -> bool:
        return self.layer_limit > 0 and self.layer_share > 0

    @property
    def response_table(self) -> ResponseTable:
        return RESPONSES[self.response] if isinstance(self.response, str) else self.response

    def response_at(self, price: float | Floats) -> Floats:
        """Return the multiple of planned volume to write, interpolated in the response table."""
        prices, volumes = zip(*self.response_table, strict=True)
        return np.asarray(np.interp(price, prices, volumes))


def overlaid(base: S, changes: Mapping[str, Any], where: str) -> S:
    """Return the settings with some keys changed. An InputError says ``where`` a mistake lies."""
    fields = type(base).model_fields
    for key in changes:
        if key not in fields:
            raise InputError(f"{where}: unknown setting '{key}'; {suggest(key, fields)}")
    try:
        return type(base).model_validate({**base.model_dump(exclude_unset=True), **changes})
    except ValidationError as error:
        first = error.errors()[0]
        key = f"{first['loc'][0]} = {first['input']!r}: " if first["loc"] else ""
        raise InputError(f"{where}: {key}{first['msg'].removeprefix('Value error, ')}") from None
