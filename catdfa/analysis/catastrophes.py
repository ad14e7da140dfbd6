"""Where a model's years of events come from: rates, a vendor's own years, or both."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa.inputs.model_settings import Model
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.adjustments import (
    build_event_sets,
    event_days,
    uncertain_factors,
    views_of,
)
from catdfa.scenarios.catastrophe.event_days import EventDays
from catdfa.scenarios.catastrophe.frequency_factors import FrequencyFactors, path_groups
from catdfa.scenarios.catastrophe.sampler import EventSet, Sampler
from catdfa.scenarios.catastrophe.tail_sampler import TailSampler
from catdfa.scenarios.catastrophe.year_groups import YearGroups
from catdfa.scenarios.occurrences import DAYS, Occurrences
from catdfa.scenarios.sampling.replicates import replicates_of


def depends_on_the_book(model: Model) -> bool:
    """Return whether drawing the years needs the contracts and their cedants' losses."""
    return model.catastrophe.order_by == "book" or model.catastrophe.sampling == "tail"


class CatastropheYears:
    """The events in each year. ``book_losses`` returns what each event alone costs the book."""

    def __init__(self, inputs: Inputs, book_losses: Callable[[], Floats]) -> None:
        self._inputs, self._book_losses = inputs, book_losses

    def prepare(self) -> None:
        """Build the costly pieces now, so that threads do not each build them."""
        self.select(np.ones(1, np.int64))

    def select(self, years: Ints) -> Occurrences:
        """Return these years' occurrences; a year is the same whichever others are asked for.

        Years are drawn from January and then turned to start at ``as_of``, so it changes no draw.
        """
        if self._given is None:
            found = self._sampler.select(years)
        else:
            found = self._given.select(years)
            if self.event_sets:
                drawn, kept = self._sampler.select(years), np.ones(len(found), dtype=bool)
                found = found.changed(kept, drawn.slot, drawn.event, drawn.day)
        found = found if self._factors is None else self._factors.apply(found)
        return found.from_day(self.days.first_day, self._dated)

    def numbers(self, years: Ints) -> Ints:
        """Return the numbers by which these years are dealt to replicates and economic scenarios.

        They are the years' own numbers, unless the years of a year table had to be shuffled.
        """
        shuffled = self._planned("number")
        return years if shuffled is None else shuffled.take(years - 1, mode="wrap")

    def replicate(self, years: Ints) -> Ints:
        return replicates_of(self.numbers(years), self._inputs.periods)

    def path_groups(self) -> Ints:
        """Return each year's group; a study's trial takes all of its years from one group.

        It is the replicate, or a part of it if the years share a factor that is drawn by path.
        """
        replicate, model = self.groups.replicate, self._inputs.model
        by_path = any(entry.drawn_for == "path" for entry in model.catastrophe.adjustments)
        return path_groups(replicate, model.seed) if by_path else replicate

    @cached_property
    def groups(self) -> YearGroups:
        """Every year's replicate and views."""
        years, plan = self._inputs.years, self._inputs.year_plan
        views = np.empty((years, 0), np.int16)
        if plan is not None:
            views = plan.filter(like="view_").to_numpy(np.int16)
        return YearGroups(self.replicate(np.arange(1, years + 1)), views)

    @property
    def are_compound(self) -> bool:
        """Whether every year is just a count of independent events from each of ``event_sets``."""
        inputs, settings = self._inputs, self._inputs.model.catastrophe
        is_uncertain = any(entry.frequency_sd for entry in settings.adjustments)
        return inputs.occurrences is None and not settings.views and not is_uncertain

    @cached_property
    def event_sets(self) -> tuple[EventSet, ...]:
        """The events that are drawn from rates."""
        inputs = self._inputs
        if not inputs.events["rate"].any():
            return ()
        return build_event_sets(inputs.events, self._size, inputs.model.catastrophe.frequency)

    @cached_property
    def expected_draws(self) -> Floats:
        """Roughly how often each event occurs in the whole run."""
        inputs = self._inputs
        draws = np.asarray(inputs.events["rate"] * inputs.years, float)
        if inputs.occurrences is not None:
            draws = draws + np.bincount(inputs.occurrences["event_row"], minlength=len(draws))
        return draws

    @cached_property
    def _given(self) -> Occurrences | None:
        if (given := self._inputs.occurrences) is None:
            return None
        year, event, day = (given[name].to_numpy() for name in ("year", "event_row", "day"))
        years, day = np.arange(1, self._inputs.years + 1), (day + self.days.first_day) % DAYS
        return Occurrences.of(years, year, event, day, self._planned("weight"))

    @cached_property
    def _dated(self) -> Bools:
        """By event, whether its day sets its turn. A lone year table's undated events go by id."""
        by_id = self._inputs.occurrences is not None and "view" not in self._inputs.events
        return np.asarray((self.days.own >= 0) | (not by_id))

    @cached_property
    def _sampler(self) -> Sampler | TailSampler:
        inputs, seed = self._inputs, self._inputs.model.seed
        sampling = inputs.model.catastrophe.sampling
        groups = self.groups if "view" in inputs.events else None
        if sampling == "tail":
            return TailSampler(self.event_sets, self._size, self.days, seed, groups)
        return Sampler(self.event_sets, self.days, seed, sampling == "stratified", groups)

    @cached_property
    def _factors(self) -> FrequencyFactors | None:
        events, model = self._inputs.events, self._inputs.model
        uncertain = uncertain_factors(events, model)
        if not uncertain and "frequency" not in events:
            return None
        return FrequencyFactors(
            rate=events["rate"].to_numpy(float),
            factor=np.asarray(events.get("frequency", np.ones(len(events)))),
            size=events["size"].to_numpy(float),
            view=views_of(events),
            uncertain=uncertain,
            given=self._given,
            groups=self.groups,
            days=self.days,
            seed=model.seed,
        )

    @cached_property
    def _size(self) -> Floats:
        """The loss by which the sampler ranks each event: the book's, or the catalogue's size."""
        if depends_on_the_book(self._inputs.model):
            return self._book_losses()
        return self._inputs.events["size"].to_numpy(float)

    @cached_property
    def days(self) -> EventDays:
        return event_days(self._inputs.events, self._inputs.model)

    def _planned(self, column: str) -> np.ndarray | None:
        plan = self._inputs.year_plan
        return None if plan is None or column not in plan else plan[column].to_numpy()
