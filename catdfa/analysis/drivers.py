"""The draws behind a model's risks, and how ``[dependence]`` pairs their years."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.analysis.catastrophes import CatastropheYears
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.dependence.copula import Copula, uniform_ranks
from catdfa.scenarios.dependence.economy_rank import economy_uniforms
from catdfa.scenarios.dependence.settings import CATASTROPHE, ECONOMY, OTHER_BUSINESS
from catdfa.scenarios.economy.year_pairing import paired_scenarios
from catdfa.scenarios.lines.sampler import count_uniforms
from catdfa.scenarios.sampling.sobol import stratified_uniforms
from catdfa.scenarios.sampling.streams import stream

_YEARS_AT_ONCE = 50_000


class Drivers:
    """A model's drivers. Each is a uniform for each year, and a higher one is worse."""

    def __init__(self, inputs: Inputs, catastrophes: CatastropheYears) -> None:
        self._inputs, self._catastrophes, self._model = inputs, catastrophes, inputs.model
        self.are_independent = self._model.dependence.is_independent
        self._draws: dict[str, Floats] = {}
        self._partners: dict[str, Ints] = {}

    def years(self, driver: str, years: Ints) -> Ints:
        """Return the numbers of the years whose draws of this driver these years take."""
        if self.are_independent:
            return years
        if driver not in self._partners:
            self._partners[driver] = self._copula.partners(driver) + 1
        return self._partners[driver][years - 1]

    def uniforms(self, driver: str, years: Ints) -> Floats:
        """Return a driver in these years. With no dependence, it must be one of the company's."""
        if self.are_independent:
            return stratified_uniforms(years, self._model.seed, driver)
        return self._drawn(driver)[self.years(driver, years) - 1]

    def scenarios(self, years: Ints) -> Ints:
        """Return each year's economic scenario, from 0."""
        return self._drawn_scenarios(self.years(ECONOMY, years))

    def other_business(self, years: Ints) -> Floats:
        """Return the quantile of other business's result in each year; a higher one is better."""
        return self._drawn_other_business(self.years(OTHER_BUSINESS, years))

    @cached_property
    def year_ranks(self) -> pd.DataFrame | None:
        """Each year's weight and catastrophe driver, which a run stores; None with no dependence.

        The events' sizes are the industry's losses, or else all cedants'. No contract affects them.
        """
        if self.are_independent or self._inputs.year_ranks is not None:
            return self._inputs.year_ranks
        events, years = self._inputs.events, self._every_year
        size = (events["size"] * events["severity"]).to_numpy(float)
        loss, weight = np.empty(len(years)), np.ones(len(years))
        for first in range(0, len(years), _YEARS_AT_ONCE):
            part = slice(first, first + _YEARS_AT_ONCE)
            drawn = self._catastrophes.select(years[part])
            loss[part] = drawn.annual_total(size[drawn.event])
            if drawn.weight is not None:
                weight[part] = drawn.weight
        rank = uniform_ranks(loss, weight, stream(self._model.seed, "dependence", CATASTROPHE))
        return pd.DataFrame({CATASTROPHE: rank, "weight": weight})

    @property
    def _every_year(self) -> Ints:
        return np.arange(1, self._inputs.years + 1)

    @cached_property
    def _copula(self) -> Copula:
        assert self.year_ranks is not None
        model, weight = self._model, self.year_ranks["weight"].to_numpy()
        replicate = self._catastrophes.replicate(self._every_year)
        return Copula(model.dependence, model.drivers, self._drawn, replicate, weight, model.seed)

    def _drawn(self, driver: str) -> Floats:
        """Return a driver in every year, as it is drawn before the years are paired."""
        if driver not in self._draws:
            self._draws[driver] = self._draw(driver)
        return self._draws[driver]

    def _draw(self, driver: str) -> Floats:
        model, years = self._model, self._every_year
        if driver == CATASTROPHE:
            assert self.year_ranks is not None
            return self.year_ranks[CATASTROPHE].to_numpy(float)
        if driver == ECONOMY:
            rank, key = model.dependence.economy_rank, stream(model.seed, "dependence", ECONOMY)
            return economy_uniforms(
                self._inputs.economy, rank, 0, self._drawn_scenarios(years), key
            )
        if driver == OTHER_BUSINESS:
            return 1 - self._drawn_other_business(years)
        if any(line.name == driver for line in model.lines):
            return count_uniforms(years, model.seed, driver)
        return stratified_uniforms(years, model.seed, driver)

    def _drawn_scenarios(self, years: Ints) -> Ints:
        numbers, replicate = self._catastrophes.numbers(years), self._catastrophes.replicate(years)
        count = self._inputs.economy.scenarios
        return paired_scenarios(numbers, replicate, count, self._model.seed)

    def _drawn_other_business(self, years: Ints) -> Floats:
        numbers = self._catastrophes.numbers(years)
        return stratified_uniforms(numbers, self._model.seed, "other business")
