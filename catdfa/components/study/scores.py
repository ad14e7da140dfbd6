"""Score a strategy: its return, its risk and how far it is from meeting the constraints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from catdfa.components.study.company_constraints import share_lacking, surplus_needed
from catdfa.components.study.measure_settings import Measure, MeasureLimit, WeightedMeasure
from catdfa.components.study.measures import CHANCES, MEASURES, UserMeasure, user_definition
from catdfa.components.study.projection.trials import Projection, Trials
from catdfa.components.study.settings import StudySettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.errors import Findings, suggest
from catdfa.estimates import Estimate
from catdfa.estimates.ranked import ROUNDING

K = TypeVar("K")


class ResolvedMeasure(NamedTuple):
    """A measure with its defaults filled in."""

    measure: str
    level: float
    years: int


Estimates = dict[ResolvedMeasure, Estimate]


@dataclass(frozen=True)
class Score:
    """One strategy's return and risk, and each measure's estimate."""

    performance: Estimate
    risk: Estimate
    shortfall: float
    """The sum of the strategy's breaches, each relative to its bound; 0 is feasible."""
    estimates: Estimates
    surplus_needed: dict[str, Estimate]
    """The surplus that each of the company's constraints needs in the first year, if tested."""
    company_breaches: dict[str, float]
    """For each of those that is broken, the surplus lacking as a share of the surplus held."""


class Scorer:
    """Scores strategies on the study's measures. Mistakes in the measures raise an InputError."""

    def __init__(self, settings: StudySettings, own: Mapping[str, UserMeasure]) -> None:
        self.settings = settings
        self._known = {**MEASURES, **{name: user_definition(name, f) for name, f in own.items()}}
        self._check(own)
        deciding = [*settings.performance, *settings.risk, *settings.constraints]
        used = list(settings.every_measure)
        used += [Measure(measure=name) for name in own if all(m.measure != name for m in used)]
        self._deciding = list(dict.fromkeys(map(self._resolved, deciding)))
        self._all = list(dict.fromkeys(map(self._resolved, used)))

    def score(self, accounts: Projection) -> Score:
        """Score a strategy on every measure, and against the company's constraints."""
        return self._score(accounts, self._all, test_company=True, whole_errors=True)

    def standing(self, trials: Trials, strategy: Strategy) -> Score:
        """Score a strategy on only what decides whether it is efficient, which is faster."""
        accounts = trials.project(strategy, self._accounts_for(self._deciding))
        test_company = self.settings.apply_company_constraints
        return self._score(accounts, self._deciding, test_company, whole_errors=True)

    def rough_standing(self, trials: Trials, strategy: Strategy) -> Score:
        """As ``standing``, but without the company's constraints or the calibration's errors."""
        accounts = trials.project(strategy, self._accounts_for(self._deciding))
        return self._score(accounts, self._deciding, test_company=False, whole_errors=False)

    def _accounts_for(self, wanted: Sequence[ResolvedMeasure]) -> set[str]:
        return {name for one in wanted for name in self._known[one.measure].accounts}

    def _score(
        self,
        accounts: Projection,
        wanted: Sequence[ResolvedMeasure],
        test_company: bool,
        whole_errors: bool,
    ) -> Score:
        trials, strategy = accounts.trials, accounts.strategy
        estimates = self._estimates(accounts, wanted)
        needed = surplus_needed(trials, strategy, errors=False) if test_company else {}
        if whole_errors and len(trials.sample.left_out):
            again = trials.by_replicate.project(strategy, self._accounts_for(wanted))
            estimates = _with_errors(estimates, self._estimates(again, wanted))
            if needed and wanted is self._all:
                needed = _with_errors(needed, surplus_needed(again.trials, strategy, errors=True))

        def blended(blend: Sequence[WeightedMeasure]) -> Estimate:
            first, *others = (estimates[self._resolved(part)] * part.weight for part in blend)
            return sum(others, first)

        lacking = {label: share_lacking(x, accounts.rules.surplus) for label, x in needed.items()}
        broken = {label: share for label, share in lacking.items() if share > ROUNDING}
        shortfall = sum(broken.values()) if self.settings.apply_company_constraints else 0.0
        shortfall += sum(max(excess, 0.0) for excess in self.excesses(estimates))
        performance, risk = blended(self.settings.performance), blended(self.settings.risk)
        return Score(performance, risk, float(shortfall), estimates, needed, broken)

    def _estimates(self, accounts: Projection, wanted: Sequence[ResolvedMeasure]) -> Estimates:
        return {
            one: self._known[one.measure].estimate(accounts, one.level, one.years) for one in wanted
        }

    def excesses(self, estimates: Estimates, margin: float = 0.0) -> list[float]:
        """Return how far each of the study's own bounds is passed, as a share of the bound.

        An excess below 0 is within it. ``margin`` tightens it by that many standard errors.
        """
        found = []
        for limit in self.settings.constraints:
            estimate = estimates[self._resolved(limit)]
            spare = margin * np.nan_to_num(estimate.se) if margin else 0.0
            scale = abs(limit.at_most or limit.at_least or 1.0)
            found.append(float(_breach(limit, estimate.value) + spare) / scale)
        return found

    def rows(self, score: Score) -> list[dict[str, Any]]:
        """Return a row for each measure, and for each further constraint on it."""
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
        if name in CHANCES and not 0 <= (bound or 0) <= 1:
            return f"{name} is a probability; write 1% as at_most = 0.01"
        return None


def _with_errors(values: Mapping[K, Estimate], errors: Mapping[K, Estimate]) -> dict[K, Estimate]:
    """Return the estimates in ``values``, with the sampling errors of those in ``errors``."""
    with np.errstate(invalid="ignore"):
        changes = {key: errors[key].values[1:] - errors[key].value for key in values}
    return {
        key: Estimate(np.append(one.value, one.value + changes[key])) for key, one in values.items()
    }


def _breach(limit: MeasureLimit, value: float) -> float:
    return (limit.at_least or 0.0) - value if limit.at_most is None else value - limit.at_most
