"""Where a model's years of events come from: a sampler, or a vendor's own years."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.inputs.losses.adjustments import build_event_sets
from catdfa.inputs.model_settings import Model
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.sampler import Sampler
from catdfa.scenarios.occurrences import DAYS, Occurrences
from catdfa.scenarios.sampling.streams import REPLICATES


def depends_on_the_book(model: Model) -> bool:
    """Whether drawing the years needs the contracts and their cedants' losses."""
    return model.catastrophe.order_by == "book"


class CatastropheYears:
    """``book_losses`` gives what each event alone costs the book, and is called only if needed."""

    def __init__(self, inputs: Inputs, book_losses: Callable[[], Floats]) -> None:
        self._inputs, self._book_losses = inputs, book_losses

    def select(self, years: Ints) -> Occurrences:
        """The events of these years, each of which is the same whichever others are asked for."""
        return self.source.select(years)

    def replicate(self, years: Ints) -> Ints:
        """Samples of one period share their events, so they stay in one replicate."""
        return np.asarray((years - 1) % self._inputs.periods % REPLICATES)

    @cached_property
    def source(self) -> Sampler | Occurrences:
        inputs, model = self._inputs, self._inputs.model
        if (given := inputs.occurrences) is not None:
            year, event, day = (given[name].to_numpy() for name in ("year", "event_row", "day"))
            return Occurrences.of(np.arange(1, inputs.years + 1), year, event, day)
        size = inputs.events["size"].to_numpy(float)
        if model.catastrophe.order_by == "book":
            size = self._book_losses()
        sets = build_event_sets(inputs.events, size, model.catastrophe.frequency)
        return Sampler(sets, self.event_day, model.seed, model.catastrophe.sampling == "stratified")

    @cached_property
    def event_day(self) -> Ints:
        """Each event's day from the start of the modelled year, or -1 if it has none."""
        day = np.floor(self._inputs.events["day"].to_numpy(float)) - 1
        day = (day - self._inputs.context.first_day) % DAYS
        return np.asarray(np.nan_to_num(day, nan=-1), np.int64)

    @cached_property
    def expected_draws(self) -> Floats:
        """How often each event is expected to occur in the whole run."""
        inputs = self._inputs
        if inputs.occurrences is None:
            return np.asarray(inputs.events["rate"] * inputs.years, float)
        return np.bincount(inputs.occurrences["event_row"], minlength=len(inputs.events)).astype(
            float
        )
