"""Score a strategy: its return, its risk and how far it is from meeting the constraints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from catdfa.components.study.measure_settings import Measure, MeasureLimit, WeightedMeasure
from catdfa.components.study.measures import MEASURES, UserMeasure, user_definition
from catdfa.components.study.projection.trials import Projection, Trials
from catdfa.components.study.settings import StudySettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.errors import Findings, suggest
from catdfa.estimates import Estimate


class ResolvedMeasure(NamedTuple):
    """A measure with its defaults filled in."""

    measure: str
    level: float
    years: int


@dataclass(frozen=True)
class Score:
    """One strategy's return and risk, and each measure's estimate."""

    performance: Estimate
    risk: Estimate
    shortfall: float
    """The sum of its breaches of the constraints; 0 is feasible."""
    estimates: dict[ResolvedMeasure, Estimate]


class Scorer:
    """The study's measures, checked. Mistakes raise an InputError."""

    def __init__(self, settings: StudySettings, own: Mapping[str, UserMeasure]) -> None:
        self.settings = settings
        self._known = {**MEASURES, **{name: user_definition(name, f) for name, f in own.items()}}
        self._check(own)
        deciding = [*settings.performance, *settings.risk, *settings.constraints]
        used = [*deciding, *settings.measures]
        used += [Measure(measure=name) for name in own if all(m.measure != name for m in used)]
        self._deciding = list(dict.fromkeys(map(self._resolved, deciding)))
        self._all = list(dict.fromkeys(map(self._resolved, used)))

    def score(self, accounts: Projection) -> Score:
        """A strategy's score on every measure."""
        return self._score(accounts, self._all)

    def standing(self, trials: Trials, strategy: Strategy) -> Score:
        """A faster score, on only the measures of return and risk and the constraints."""
        needed = {name for one in self._deciding for name in self._known[one.measure].accounts}
        return self._score(trials.project(strategy, needed), self._deciding)

    def _score(self, accounts: Projection, wanted: Sequence[ResolvedMeasure]) -> Score:
        estimates = {
            one: self._known[one.measure].estimate(accounts, one.level, one.years) for one in wanted
        }

        def blended(blend: Sequence[WeightedMeasure]) -> Estimate:
            first, *others = (estimates[self._resolved(part)] * part.weight for part in blend)
            return sum(others, first)

        performance, risk = blended(self.settings.performance), blended(self.settings.risk)
        return Score(performance, risk, self.shortfall(estimates), estimates)

    def shortfall(
        self, estimates: Mapping[ResolvedMeasure, Estimate], margin: float = 0.0
    ) -> float:
        """The sum of the constraints' breaches, each relative to its bound.

        ``margin`` tightens each bound by that many standard errors.
        """
        total = 0.0
        for limit in self.settings.constraints:
            estimate = estimates[self._resolved(limit)]
            spare = margin * np.nan_to_num(estimate.se) if margin else 0.0
            scale = abs(limit.at_most or limit.at_least or 1.0)
            total += max(_breach(limit, estimate.value) + spare, 0.0) / scale
        return float(total)

    def rows(self, score: Score) -> list[dict[str, Any]]:
        """A row for each measure, and for each further constraint on it."""
        rows = []
        for one, estimate in score.estimates.items():
            row = {
                "measure": one.measure,
                "description": self._describe(one),
                "is_percent": self._known[one.measure].is_percent,
                "value": float(estimate.value),
                "se": float(estimate.se),
                "at_most": np.nan,
                "at_least": np.nan,
                "met": True,
            }
            limits = [limit for limit in self.settings.constraints if self._resolved(limit) == one]
            rows += [
                {
                    **row,
                    **limit.model_dump(include={"at_most", "at_least"}, exclude_none=True),
                    "met": bool(_breach(limit, estimate.value) <= 0),
                }
                for limit in limits
            ] or [row]
        return rows

    def label(self, blend: Sequence[WeightedMeasure]) -> str:
        return " + ".join(
            ("" if part.weight == 1 else f"{part.weight:g} x ")
            + self._describe(self._resolved(part))
            for part in blend
        )

    def is_percent(self, blend: Sequence[WeightedMeasure]) -> bool:
        return all(self._known[part.measure].is_percent for part in blend)

    def _resolved(self, given: Measure) -> ResolvedMeasure:
        level = self._known[given.measure].level if given.level is None else given.level
        return ResolvedMeasure(given.measure, level or 0.0, given.years or self.settings.horizon)

    def _describe(self, one: ResolvedMeasure) -> str:
        text = self._known[one.measure].description.format(level=f"{100 * one.level:.6g}%")
        return f"{text}, {'first year' if one.years == 1 else f'{one.years} years'}"

    def _check(self, own: Mapping[str, UserMeasure]) -> None:
        findings = Findings()
        for name, function in own.items():
            if name in MEASURES:
                findings.error(f"measures: '{name}' is a built-in measure; rename yours")
            if not callable(function):
                findings.error(f"measures: '{name}' must be a function of the trials' accounts")
        for key in ("performance", "risk", "constraints", "measures"):
            for given in getattr(self.settings, key):
                if fault := self._fault(key, given):
                    findings.error(f"study.{key}: {fault}")
        findings.raise_problems()

    def _fault(self, key: str, given: Measure) -> str | None:
        name, horizon = given.measure, self.settings.horizon
        if name not in self._known:
            return f"unknown measure '{name}'; {suggest(name, self._known)}"
        definition = self._known[name]
        if given.level is not None and definition.level is None:
            return f"{name} has no level; remove it"
        if (given.level or 0) > (1 if (definition.level or 0) < 1 else 10):
            return f"the level of {name} is a fraction, such as {definition.level}"
        if (given.years or 0) > horizon:
            return f"{name} looks {given.years} years ahead, past the horizon of {horizon}"
        if name in MEASURES and key == ("risk" if definition.is_return else "performance"):
            return f"{name} measures {'return' if definition.is_return else 'risk'}; choose another"
        bound = given.at_most if isinstance(given, MeasureLimit) else None
        if definition.description.startswith("Chance") and not 0 <= (bound or 0) <= 1:
            return f"{name} is a probability; write 1% as at_most = 0.01"
        return None


def _breach(limit: MeasureLimit, value: float) -> float:
    return (limit.at_least or 0.0) - value if limit.at_most is None else value - limit.at_most
