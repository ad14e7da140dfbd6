"""Settings that apply to some of the catalogue's events."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from catdfa._settings import NonNegative, Positive, Settings
from catdfa.actuarial._laws.law_settings import CountLaw


def listed(given: Any) -> Any:
    """Let one entry stand for a list of one."""
    return given if isinstance(given, list | tuple) else [given]


Names = Annotated[tuple[str, ...], BeforeValidator(listed)]


class EventCount(CountLaw):
    """One annual count for all the events in scope. Its mean is the sum of their rates."""

    perils: Names = ()
    """By default every peril."""
    regions: Names = ()
    """By default every region."""


class Adjustment(Settings):
    """Factors on the events in scope. Those of several adjustments multiply."""

    perils: Names = ()
    """By default every peril."""
    regions: Names = ()
    """By default every region."""
    above_industry_loss: Positive | None = None
    """Only events whose industry loss, before any adjustment, is above this."""
    frequency: NonNegative = 1.0
    """The factor on rates."""
    severity: Positive = 1.0
    """The factor on cedants' and industry losses, as for demand surge."""

    @model_validator(mode="after")
    def _has_a_factor(self) -> Self:
        if not {"frequency", "severity"} & self.model_fields_set:
            raise ValueError("an adjustment needs a frequency or severity factor")
        return self
