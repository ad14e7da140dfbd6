"""Settings that apply to some of the catalogue's events."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from catdfa._settings import NonNegative, Positive, Settings
from catdfa.actuarial._laws.law_settings import CountLaw


def listed(given: Any) -> Any:
    """Let one entry stand for a list of one."""
    return given if isinstance(given, list | tuple) else [given]


Names = Annotated[tuple[str, ...], BeforeValidator(listed)]


class _Scope(Settings):
    """The perils and regions of the events that a setting applies to."""

    perils: Names = ()
    """By default every peril."""
    regions: Names = ()
    """By default every region."""


class EventCount(_Scope, CountLaw):
    """One annual count for all the events in scope. Its mean is the sum of their rates."""


class Adjustment(_Scope):
    """Factors on the events in scope. Those of several adjustments multiply."""

    above_industry_loss: Positive | None = None
    """Only events whose industry loss, before any adjustment, is above this."""
    frequency: NonNegative = 1.0
    """The factor on how often they occur."""
    frequency_sd: NonNegative = 0.0
    """The standard deviation of that factor, which is then lognormal."""
    drawn_for: Literal["year", "path"] = "year"
    """Whether an uncertain factor is drawn for each year, or once for each of a study's trials."""
    severity: Positive = 1.0
    """The factor on cedants' and industry losses, as for demand surge."""

    @model_validator(mode="after")
    def _has_a_factor(self) -> Self:
        if not {"frequency", "frequency_sd", "severity"} & self.model_fields_set:
            raise ValueError("an adjustment needs a frequency or severity factor")
        if self.frequency_sd > self.frequency:
            raise ValueError("frequency_sd may be at most the frequency factor; write 20% as 0.2")
        if self.drawn_for == "path" and not self.frequency_sd:
            raise ValueError("drawn_for applies to an uncertain factor; give frequency_sd")
        return self


class Seasonality(_Scope):
    """When in the year the events in scope occur, if they have no day of their own."""

    months: tuple[NonNegative, ...]
    """Twelve numbers, January first, in proportion to each month's share of the events."""

    @field_validator("months")
    @classmethod
    def _a_whole_year(cls, months: tuple[float, ...]) -> tuple[float, ...]:
        if len(months) != 12:
            raise ValueError(f"give 12 numbers, January first, not {len(months)}")
        if not 0 < sum(months) < float("inf"):
            raise ValueError("give some month a share above 0")
        return months
