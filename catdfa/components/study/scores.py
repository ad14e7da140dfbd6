"""Score a projection: its return, its risk and how far it is from meeting the constraints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from catdfa._arrays import Floats
from catdfa.actuarial._exceedance import jackknife_se
from catdfa.components.study.measure_settings import Measure, MeasureLimit, WeightedMeasure
from catdfa.components.study.measures import MEASURES, UserMeasure, user_definition
from catdfa.components.study.projection.trials import Projection
from catdfa.components.study.settings import StudySettings
from catdfa.errors import Findings, suggest


class Term(NamedTuple):
    """A measure with its defaults filled in."""

    measure: str
    level: float
    years: int


@dataclass(frozen=True)
class Score:
    """Estimates (see ``measures``) of one strategy. A shortfall of 0 is feasible."""

    performance: Floats
    risk: Floats
    shortfall: float
    estimates: dict[Term, Floats]


def error_of(estimate: Floats) -> float:
    return float(jackknife_se(estimate[1:]))


class Scorer:
    """The study's measures, checked. Mistakes raise an InputError."""

    def __init__(self, settings: StudySettings, own: Mapping[str, UserMeasure]) -> None:
        self.settings = settings
        self._known = {**MEASURES, **{name: user_definition(name, f) for name, f in own.items()}}
        self._check(own)
        used = [*settings.performance, *settings.risk, *settings.constraints, *settings.measures]
        used += [Measure(measure=name) for name in own if all(m.measure != name for m in used)]
        self._terms = list(dict.fromkeys(map(self._term, used)))

    def score(self, accounts: Projection) -> Score:
        estimates = {
            term: self._known[term.measure].estimate(accounts, term.level, term.years)
            for term in self._terms
        }
        performance, risk = (
            np.sum([part.weight * estimates[self._term(part)] for part in blend], axis=0)
            for blend in (self.settings.performance, self.settings.risk)
        )
        return Score(performance, risk, self.shortfall(estimates), estimates)

    def shortfall(self, estimates: Mapping[Term, Floats], margin: float = 0.0) -> float:
        """The sum of the constraints' breaches, each relative to its bound.

        ``margin`` tightens each bound by that many standard errors.
        """
        total = 0.0
        for limit in self.settings.constraints:
            estimate = estimates[self._term(limit)]
            spare = margin * np.nan_to_num(error_of(estimate)) if margin else 0.0
            scale = abs(limit.at_most or limit.at_least or 1.0)
            total += max(_breach(limit, estimate[0]) + spare, 0.0) / scale
        return float(total)

    def rows(self, score: Score) -> list[dict[str, Any]]:
        """A row for each measure, and for each further constraint on it."""
        rows = []
        for term, estimate in score.estimates.items():
            row = {
                "measure": term.measure,
                "description": self._describe(term),
                "is_percent": self._known[term.measure].is_percent,
                "value": float(estimate[0]),
                "se": error_of(estimate),
                "at_most": np.nan,
                "at_least": np.nan,
                "met": True,
            }
            limits = [limit for limit in self.settings.constraints if self._term(limit) == term]
            rows += [
                {
                    **row,
                    **limit.model_dump(include={"at_most", "at_least"}, exclude_none=True),
                    "met": bool(_breach(limit, estimate[0]) <= 0),
                }
                for limit in limits
            ] or [row]
        return rows

    def label(self, blend: Sequence[WeightedMeasure]) -> str:
        return " + ".join(
            ("" if part.weight == 1 else f"{part.weight:g} x ") + self._describe(self._term(part))
            for part in blend
        )

    def is_percent(self, blend: Sequence[WeightedMeasure]) -> bool:
        return all(self._known[part.measure].is_percent for part in blend)

    def _term(self, given: Measure) -> Term:
        level = self._known[given.measure].level if given.level is None else given.level
        return Term(given.measure, level or 0.0, given.years or self.settings.horizon)

    def _describe(self, term: Term) -> str:
        text = self._known[term.measure].description.format(level=f"{100 * term.level:.6g}%")
        return f"{text}, {'first year' if term.years == 1 else f'{term.years} years'}"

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
