"""The ``[industry]`` section of the model file."""

import math

from pydantic import Field

from catdfa._settings import Fraction, NonNegative, Positive, Settings


class RegionalIndustry(Settings):
    """One region's own terms. A key that is left out takes its value under ``[industry]``."""

    retention: NonNegative | None = None
    limit: Positive | None = None
    ceded_share: Fraction | None = None
    loss_ratio: Positive | None = None


class IndustrySettings(Settings):
    """The part of each event's industry loss that the reinsurance market bears."""

    retention: NonNegative = 0.0
    """The industry loss in one event below which nothing is ceded."""
    limit: Positive | None = None
    """The most that is subject to reinsurance in one event."""
    ceded_share: Fraction = 1.0
    """The share that is ceded of the industry loss between the retention and the limit."""
    loss_ratio: Positive | None = None
    """The market's expected loss over its premium; by default the book's own."""
    regions: dict[str, RegionalIndustry] = Field(default_factory=dict)
    """The regions whose markets have other terms, by name."""

    def with_terms(self, own: RegionalIndustry) -> "IndustrySettings":
        return self.model_copy(update=own.model_dump(exclude_none=True))

    @property
    def cap(self) -> float:
        return math.inf if self.limit is None else self.limit
