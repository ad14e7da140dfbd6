"""The ``[industry]`` section of the model file."""

import math

from catdfa._settings import Fraction, NonNegative, Positive, Settings


class IndustrySettings(Settings):
    """The part of each event's industry loss that the reinsurance market bears."""

    retention: NonNegative = 0.0
    """The industry loss in one event below which nothing is ceded."""
    limit: Positive | None = None
    """The most that is subject to reinsurance in one event."""
    ceded_share: Fraction = 1.0
    """The share ceded of the loss between the two."""
    loss_ratio: Positive | None = None
    """The market's expected loss over its premium; by default the book's own."""

    @property
    def cap(self) -> float:
        return math.inf if self.limit is None else self.limit
