"""The ``[dependence]`` section of the model file."""

import json
from collections.abc import Collection, Sequence
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from catdfa._arrays import Floats
from catdfa._settings import Settings
from catdfa.errors import suggest
from catdfa.scenarios.dependence.matrix import is_possible, nearest_possible
from catdfa.scenarios.economy.settings import Correlation

FIRST_DRIVERS = CATASTROPHE, ECONOMY, OTHER_BUSINESS = "catastrophe", "economy", "other_business"
EconomyRank = Literal["equities", "inflation", "long_yield"]


class DependenceSettings(Settings):
    """How the drivers of the company's risks move together. A higher driver is worse."""

    copula: Literal["gaussian", "t"] = "gaussian"
    """The t copula makes all the drivers' extremes meet more often, even with no correlation."""
    degrees_of_freedom: Annotated[float, Field(ge=1, le=1000)] | None = None
    """The t copula's; the fewer, the more often extremes meet."""
    correlations: Annotated[tuple[tuple[str, str, Correlation], ...], Field(max_length=5000)] = ()
    """Two drivers and their correlation in the copula. Pairs that are left out have 0."""
    economy_rank: EconomyRank = "equities"
    """What makes a scenario bad: low equity returns, high inflation or a high long yield."""

    @field_validator("correlations", mode="before")
    @classmethod
    def _are_pairs(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple) or not all(
            isinstance(pair, list | tuple) and len(pair) == 3 and isinstance(pair[0], str)
            for pair in given
        ):
            raise ValueError('list pairs of drivers, as in [["catastrophe", "economy", 0.2]]')
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.copula == "t" and self.degrees_of_freedom is None:
            raise ValueError("the t copula needs degrees_of_freedom, such as 4")
        seen: dict[frozenset[str], float] = {}
        for one, other, value in self.correlations:
            if one == other:
                raise ValueError(f"correlations pairs '{one}' with itself; remove that pair")
            if seen.setdefault(frozenset((one, other)), value) != value:
                raise ValueError(f"correlations gives '{one}' and '{other}' two values; keep one")
        return self

    @property
    def is_independent(self) -> bool:
        return self.copula == "gaussian" and not any(value for *_, value in self.correlations)

    @property
    def named(self) -> list[str]:
        """The drivers that the correlations name, in order of first mention."""
        return list(dict.fromkeys(name for pair in self.correlations for name in pair[:2]))

    def joins(self, driver: str) -> bool:
        """Return whether this driver depends on any other."""
        return self.copula == "t" or any(x and driver in pair for *pair, x in self.correlations)

    def correlation(self, one: str, other: str) -> float:
        return 1.0 if one == other else float(self.matrix([one, other])[0, 1])

    def matrix(self, drivers: Sequence[str]) -> Floats:
        """Return the correlations among these drivers."""
        matrix, place = np.eye(len(drivers)), {name: k for k, name in enumerate(drivers)}
        for one, other, value in self.correlations:
            if one in place and other in place:
                matrix[place[one], place[other]] = matrix[place[other], place[one]] = value
        return matrix

    def among(self, drivers: Collection[str]) -> Self:
        """Return the settings without the correlations of any other drivers."""
        kept = tuple(pair for pair in self.correlations if {*pair[:2]} <= {*drivers})
        return self.model_copy(update={"correlations": kept})

    def check(self, drivers: Sequence[str]) -> None:
        """Refuse a driver that is not among these, and correlations that cannot all hold."""
        if unknown := [name for name in self.named if name not in drivers]:
            cure = suggest(unknown[0], drivers)
            raise ValueError(f"dependence.correlations: no driver is named '{unknown[0]}'; {cure}")
        twice = [name for name in drivers if drivers.count(name) > 1]
        if twice and not self.is_independent:
            raise ValueError(
                f"dependence: two drivers are named '{twice[0]}'; rename the line or reserve class"
            )
        if not is_possible(matrix := self.matrix(self.named)):
            nearest = nearest_possible(matrix)
            pairs = [
                [one, other, float(nearest[j, k])]
                for (j, one), (k, other) in combinations(enumerate(self.named), 2)
                if nearest[j, k]
            ]
            raise ValueError(
                "dependence.correlations cannot all hold at once, given that pairs left out are 0; "
                f"the nearest that can are correlations = {json.dumps(pairs, ensure_ascii=False)}"
            )
