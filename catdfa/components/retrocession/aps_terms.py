"""The terms of an Adaptive Pivot Smoothing treaty: the columns of retrocession type ``aps``."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from catdfa._settings import Fraction, NonNegative, Positive, Settings

Cap = Annotated[float, Field(ge=0, allow_inf_nan=True)]


class ApsTerms(Settings):
    """Koller and Dettwyler's treaty. Amounts are for 100%, in the company's currency."""

    model_config = ConfigDict(ser_json_inf_nan="strings")

    smoothing_factor: Annotated[float, Field(gt=0, le=1)]
    """The share of the claims ratio's distance from the pivot that changes hands."""
    pivot: NonNegative | None = None
    """The first year's pivot, as a claims ratio; by default the simulated mean."""
    credibility: Fraction | None = None
    """A fixed weight on the latest claims ratio (0 holds the pivot); by default it adapts."""
    claims_ratio_sd: Positive | None = None
    """The standard deviation in the adaptive credibility weight; by default the simulated one."""
    limit: Cap | None = None
    """The most the reinsurer pays as smoothing benefit in a year."""
    payback_limit: Cap | None = None
    """The most the company pays as smoothing benefit in a year."""
    stop_loss_limit: Cap = 0.0
    """Cover for the benefit above ``limit``, which is never carried forward."""
    deposit: NonNegative = 0.0
    """An amount paid at the start of each year, and returned without interest at its end."""
    carry_forward: Fraction = 0.0
    """The share of each benefit that enters the balance."""
    interest_rate: Annotated[float, Field(gt=-0.5, lt=1)] = 0.0
    """Interest on the balance, whichever side owes it."""
    settlement: Fraction = 1.0
    """The share of the balance that is repaid on termination."""
    term: Annotated[int, Field(ge=1, le=30)] | None = None
    """Years until termination; by default the treaty runs on."""
    settlement_years: Annotated[int, Field(ge=1, le=30)] = 1
    """The annual instalments that settle the balance, the first at termination."""
    premium: NonNegative | None = None
    """A quoted annual premium, in place of a principle."""
    premium_principle: Literal["exponential", "variance", "standard_deviation"] = "exponential"
    """Also "variance" or "standard_deviation": how the rate follows from the ceded claims ratio."""
    loading: NonNegative | None = None
    """The principle's parameter: risk aversion, or the multiple of variance or deviation."""
    financing_fee: Fraction = 0.0
    """The reinsurer's share of the value of the smoothing that is only financed."""
    share: Fraction = 1.0
    """The share placed, which scales every flow."""

    @classmethod
    def of_cover(cls, cover: Mapping[Any, Any]) -> Self:
        """Return the treaty in a row of validated retrocession, whose ``aps`` cell stores it.

        The row's own share and premium prevail, so a treaty is resized or priced like any cover.
        """
        own: dict[str, float | None] = {"share": float(cover["share"])}
        if not math.isnan(premium := cover["premium"]):
            own |= {"premium": max(float(premium), 0.0), "loading": None, "financing_fee": 0.0}
        return cls.model_validate_json(cover["aps"]).model_copy(update=own)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = {
            "give a quoted premium, or a loading for the premium_principle": (
                self.premium is None and self.loading is None
            ),
            "a quoted premium replaces loading and financing_fee; give one or the other": (
                self.premium is not None and (self.loading is not None or self.financing_fee > 0)
            ),
            "stop_loss_limit covers the benefit above limit; give a limit too": (
                self.stop_loss_limit > 0 and self.limit in (None, float("inf"))
            ),
            "claims_ratio_sd serves the paper's credibility weight; remove it or credibility": (
                self.claims_ratio_sd is not None and self.credibility is not None
            ),
            "interest_rate, settlement and financing_fee need a balance; give carry_forward": (
                self.carry_forward == 0
                and bool(self.interest_rate or self.financing_fee or 0 < self.settlement < 1)
            ),
            "settlement_years follow termination; give a term": (
                self.settlement_years > 1 and self.term is None
            ),
        }
        if found := [message for message, broken in faults.items() if broken]:
            raise ValueError(". Also, ".join(found))
        return self
