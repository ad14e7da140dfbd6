"""Lines of business given by a frequency and a severity."""

from typing import Annotated, Self

from pydantic import StringConstraints, field_validator, model_validator

from catdfa._settings import NonNegative, Settings
from catdfa.actuarial._laws.law_settings import CountLaw, SizeLaw


class Loadings(Settings):
    """What a reinsurer would add to the claims it expects. A cover left out is not on offer."""

    quota_share: NonNegative | None = None
    """For a share of every claim; 0.4 is a price of 140% of expected claims."""
    xl: NonNegative | None = None
    """For the excess of each claim over a retention."""


class LineSettings(Settings):
    """One ``[[lines]]`` table. Amounts are in the company's currency."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    """The line's peril, in results and in a cover's ``perils``. No other may have it."""
    frequency: CountLaw
    """The number of claims in a year, with its ``mean``."""
    severity: SizeLaw
    """One claim, at today's prices in the company's currency, with which it inflates. Its mean must
    be finite. An infinite variance is warned of, as simulated means then settle slowly."""
    premium: NonNegative = 0.0
    """A year's premium."""
    threshold: NonNegative | None = None
    """Every claim above this amount is simulated singly, so that covers down to it can be priced.
    The largest 25 or so a year always are, and so are all that the model's retrocession needs."""
    loadings: Loadings = Loadings()
    """For ``catdfa retention`` only: what a reinsurer would add to expected claims, by kind of
    cover. A cover left out is not on offer."""

    @field_validator("name")
    @classmethod
    def _is_one_name(cls, name: str) -> str:
        if "|" in name:
            raise ValueError("a name cannot hold '|', which separates perils")
        return name

    @model_validator(mode="after")
    def _has_a_mean(self) -> Self:
        if not self.frequency.expected_count:
            raise ValueError("frequency needs a mean above 0, the expected claims a year")
        return self
