"""The assumptions that validation moves, each by a factor on one key of the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from catdfa.analysis.rerun import Rerun
from catdfa.analysis.restated import restated_economy, restated_events
from catdfa.inputs.model_settings import Model
from catdfa.inputs.table_options import as_toml
from catdfa.inputs.validated import Inputs

ALL = "all"
_ADJUSTMENTS = "catastrophe.adjustments"
_VOLATILITIES = ("equity", "long_yield", "inflation")


@dataclass(frozen=True)
class Lever:
    """One assumption. ``value`` gives the model's ``key`` for a factor, which is 1 today.

    A reverse stress pulls only the levers that ``can_break`` the company.
    """

    name: str
    scope: str
    key: str
    value: Callable[[float], Any]
    can_break: bool = False

    def set_text(self, factor: float) -> str:
        """Return what follows ``--set`` to run the model with this factor."""
        return f"{self.key}={as_toml(self.value(factor))}"

    def pulled(self, base: Rerun, factor: float) -> Rerun:
        """Return the run with this factor. One that the model cannot take is an InputError."""
        inputs = with_setting(base.inputs, self.key, self.value(factor))
        return Rerun(inputs, amounts=base.amounts if self.key.startswith("company.") else None)


def levers_of(inputs: Inputs) -> list[Lever]:
    """Return the levers that a model has, catastrophes first."""
    model = inputs.model
    return [*_loss_levers(inputs), *_company_levers(model), *_economic_levers(model)]


def with_setting(inputs: Inputs, key: str, value: Any) -> Inputs:
    """Return validated inputs as they would be read with ``seed`` or a lever's key set anew."""
    source = inputs.source.overridden({key: value})
    if key.startswith(("company.", "dependence.", "lines.")):
        return replace(inputs, source=source)
    events, economy = restated_events(inputs, source.model), inputs.economy
    if key != _ADJUSTMENTS:
        economy = restated_economy(inputs, source.model)
    return replace(inputs, source=source, events=events, economy=economy, year_ranks=None)


def _loss_levers(inputs: Inputs) -> Iterator[Lever]:
    model, perils = inputs.model, sorted(set(inputs.events["peril"]))
    own = [_stated(each) for each in model.catastrophe.adjustments]

    def adjustments(name: str, scope: str, factor: float) -> list[dict[str, Any]]:
        return [*own, {name: factor} | ({} if scope == ALL else {"perils": [scope]})]

    scopes = [ALL, *(p for p in perils if p != ALL and len(perils) > 1)] if perils else []
    for name in ("severity", "frequency"):
        for scope in scopes:
            yield Lever(name, scope, _ADJUSTMENTS, partial(adjustments, name, scope), True)
    for number, line in enumerate(model.lines, 1):
        law = partial(_scaled_law, _stated(line.severity))
        yield Lever("severity", line.name, f"lines.{number}.severity", law, can_break=True)
        key = f"lines.{number}.frequency.mean"
        yield from _multiple("frequency", line.name, key, line.frequency.mean, can_break=True)


def _company_levers(model: Model) -> Iterator[Lever]:
    company = model.company

    def classes(factor: float) -> list[dict[str, Any]]:
        return [_stated(c) | {"amount": _times(c.amount, factor)} for c in company.reserve_classes]

    if company.reserve_classes:
        yield Lever("reserves", ALL, "company.reserve_classes", classes, can_break=True)
    if not model.entities:  # a group's totals are its entities', and no one key moves both
        yield from _multiple("reserves", ALL, "company.reserves", company.reserves, can_break=True)
        yield from _multiple("expenses", "fixed", "company.expenses", company.expenses)
    key = "company.reserve_volatility"
    yield from _multiple("reserve volatility", ALL, key, company.reserve_volatility)
    for number, each in enumerate(company.reserve_classes, 1):
        key = f"company.reserve_classes.{number}.volatility"
        yield from _multiple("reserve volatility", each.name, key, each.volatility)
    yield from _multiple("expenses", "ratio", "company.expense_ratio", company.expense_ratio)
    for number, holding in enumerate(company.assets, 1):
        for term in ("default_probability", "spread_volatility"):
            name, key = term.replace("_", " "), f"company.assets.{number}.{term}"
            yield from _multiple(name, holding.label, key, getattr(holding, term))
    if (operational := company.operational_risk) is not None:
        key = "company.operational_risk.frequency.mean"
        yield from _multiple("frequency", "operational", key, operational.frequency.mean)


def _economic_levers(model: Model) -> Iterator[Lever]:
    economy = model.economy
    if economy is not None and economy.file is None:
        for name in _VOLATILITIES:
            term = f"{name}_volatility"
            yield from _multiple(
                term.replace("_", " "), ALL, f"economy.{term}", getattr(economy, term)
            )
    for currency, rate in list(model.spot.items())[1:]:
        yield from _multiple("exchange rate", currency, f"exchange_rates.{currency}", rate)
    if pairs := model.dependence.correlations:

        def correlations(factor: float) -> list[list[Any]]:
            return [[one, other, _times(value, factor)] for one, other, value in pairs]

        yield Lever("correlations", ALL, "dependence.correlations", correlations)


def _multiple(
    name: str, scope: str, key: str, today: float | None, can_break: bool = False
) -> Iterator[Lever]:
    """Yield the lever that multiplies a number of the model, unless that is absent or 0."""
    if today:
        yield Lever(name, scope, key, partial(_times, today), can_break)


def _scaled_law(law: dict[str, Any], factor: float) -> dict[str, Any]:
    """Return the settings of a size law whose claims are multiplied, up to the same cap."""
    amounts = {"threshold", "mean", "sd", "shift", "truncation"}
    scaled = dict(law)
    if "mu" in law:  # a lognormal family's ``scale`` is that of the logarithm
        scaled["mu"] = round(law["mu"] + math.log(factor), 10)
    for key in (amounts if "mu" in law else {*amounts, "scale"}).intersection(law):
        scaled[key] = _times(law[key], factor)
    if "components" in law:
        scaled["components"] = [_scaled_law(own, factor) for own in law["components"]]
    return scaled


def _times(today: float, factor: float) -> float:
    return float(f"{today * factor:.10g}")


def _stated(settings: Any) -> dict[str, Any]:
    """Return some settings as they would be typed, without the keys at their defaults."""
    return dict(settings.model_dump(mode="json", exclude_defaults=True))
