"""Which measures of return and risk a study uses, and the limits on them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from catdfa._settings import NonNegative, Positive, Settings


class Measure(Settings):
    """A measure of return or risk. A bare name stands for the measure with its defaults."""

    measure: str
    """A built-in measure's name, or one passed from Python."""
    level: NonNegative | None = None
    """The threshold, for the measures that have one."""
    years: Annotated[int, Field(ge=1)] | None = None
    """Look only at this many years from the start; the default is all."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"measure": given} if isinstance(given, str) else given


class WeightedMeasure(Measure):
    """One of the measures whose weighted sum is a study's return or its risk."""

    weight: Positive = 1.0
    """What the measure is multiplied by before the terms are added."""


class MeasureLimit(Measure):
    """A bound on a measure, which a feasible strategy meets."""

    at_most: float | None = None
    """The highest acceptable value."""
    at_least: float | None = None
    """The lowest acceptable value."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise ValueError("give one of at_most and at_least, such as at_most = 0.01")
        return self


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Blend = Annotated[tuple[WeightedMeasure, ...], BeforeValidator(_listed), Field(min_length=1)]
