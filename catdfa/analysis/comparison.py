"""The differences between stored runs: in their results, their contracts and their inputs."""

import json
import posixpath
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts
from catdfa.analysis.headlines import HEADLINE_PERIODS, CurvePoint, headlines
from catdfa.analysis.simulated_years import sample_of
from catdfa.components.company.accounts import operating_results
from catdfa.components.company.adequacy import CapitalAdequacy
from catdfa.components.company.settings import CompanySettings
from catdfa.estimates import Estimate
from catdfa.inputs.contracts.labels import INWARD

_CURVES = (("gross", "OEP"), ("gross", "AEP"), ("net", "AEP"))
RATES = ("return_on_surplus_employed", "ruin_probability", "coverage_ratio")
_CAPITAL = ("surplus_employed", RATES[0], "excess_surplus", *RATES[1:], "opening_revaluation")
_TERMS = [c for c in INWARD if c not in ("contract_id", "premium", "inception", "expiry")]


@dataclass(frozen=True, eq=False)
class Compared:
    """What a comparison needs of one run. ``years`` includes the accounts' capital details.

    ``terms`` is the run's table of contracts, and ``contracts`` holds their results.
    """

    model: dict[str, Any]
    file_hashes: dict[str, str]
    years: pd.DataFrame
    terms: pd.DataFrame
    contracts: pd.DataFrame
    opening_revaluation: float | None = None
    entities: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def amounts(self) -> Amounts:
        return {name: self.years[name].to_numpy() for name in self.years.columns}

    @cached_property
    def capital(self) -> CapitalAdequacy:
        """The capital tests, redone from the years so that runs of any release compare alike."""
        company, amounts = CompanySettings.model_validate(self.model["company"]), self.amounts
        results = operating_results(amounts, company)
        return CapitalAdequacy(company, results, sample_of(amounts), self.opening_revaluation)

    def has_results_of(self, other: "Compared") -> bool:
        """Return whether every simulated year and capital test is the same as in another run."""
        pairs = zip(
            *((r.years, r.capital.constraints, r.capital.measures) for r in (self, other)),
            strict=True,
        )
        return self.entities.equals(other.entities) and all(a.equals(b) for a, b in pairs)


def compared_measures(runs: Mapping[str, Compared]) -> pd.DataFrame:
    """Return each run's headline figures, and their changes from those of the first run.

    A change's error leaves the same replicate out of both runs, so it is small for runs on the
    same years, and still right for others.
    """
    shortest = min(len(run.years) for run in runs.values())
    periods = [period for period in HEADLINE_PERIODS if period <= shortest]
    estimates = {
        label: headline_estimates(run.amounts, run.capital, periods) for label, run in runs.items()
    }
    first, rows = next(iter(runs.values())), []
    same = {label: run is not first and run.has_results_of(first) for label, run in runs.items()}
    for measure, base in next(iter(estimates.values())).items():
        unit = "rate" if measure in RATES else "money"
        for label, own in estimates.items():
            if (figure := own.get(measure)) is not None:
                change = change_between(base, figure)
                rows.append(
                    (measure, unit, label, figure.value, figure.se, change.value, change.se)
                )
    names = ["measure", "unit", "run", "value", "value_se", "change", "change_se"]
    table = pd.DataFrame(rows, columns=names).dropna(subset="value").reset_index(drop=True)
    return table.assign(no_effect=table["run"].map(same).astype(bool))


def change_between(before: Estimate, after: Estimate) -> Estimate:
    """Return ``after - before``, with no standard error if their numbers of replicates differ."""
    alike = len(before.values) == len(after.values)
    return after - before if alike else Estimate.of([after.value - before.value])


def headline_estimates(
    years: Amounts, adequacy: CapitalAdequacy, periods: list[int], every: bool = False
) -> dict[str, Estimate]:
    """Estimate the headline figures that comparisons show, or ``every`` one, at these periods."""
    sample, points = sample_of(years), {}
    for basis, curve in (*_CURVES, ("net", "OEP"))[: len(_CURVES) + every]:
        losses = years[f"{basis}_loss" if curve == "AEP" else f"largest_{basis}_loss"]
        ranked = sample.ranked(losses, min(periods, default=1))
        for period in periods:
            both = Estimate.of(np.ravel(some.loss_and_tvar([period])) for some in ranked)
            points[CurvePoint(basis, curve, period)] = both[0], both[1]
    capital = adequacy.estimates
    chosen = {name: capital[name] for name in (capital if every else _CAPITAL) if name in capital}
    return headlines(lambda line: sample.mean(years[line]), points, chosen)


def changed_contracts(runs: Mapping[str, Compared]) -> pd.DataFrame:
    """Return each contract's change from the first run, largest change in expected loss first."""
    (_, first), *others = runs.items()
    before, tables = _contracts(first), []
    for label, run in others:
        old, new = before.align(_contracts(run), axis=0)
        changed = (old[_TERMS] != new[_TERMS]) & (old[_TERMS].notna() | new[_TERMS].notna())
        causes = [old["type"].isna(), new["type"].isna(), changed.any(axis=1)]
        table = pd.DataFrame(
            {
                "run": label,
                "contract_id": old.index,
                "status": np.select(causes, ["added", "removed", "restructured"], "kept"),
                "premium_change": new["signed_premium"].sub(old["signed_premium"], fill_value=0),
                "base_expected_loss": old["expected_loss"].fillna(0),
                "expected_loss": new["expected_loss"].fillna(0),
            }
        )
        table["change"] = table["expected_loss"] - table["base_expected_loss"]
        tables.append(table.sort_values("change", key=abs, ascending=False, kind="stable"))
    return pd.concat(tables, ignore_index=True)


def _contracts(run: Compared) -> pd.DataFrame:
    terms = run.terms[_TERMS]
    results = run.contracts[["contract_id", "signed_premium", "expected_loss"]]
    return results.join(terms).set_index("contract_id")


def changed_inputs(runs: Mapping[str, Compared]) -> pd.DataFrame:
    """Return the settings and input files in which each run differs from the first."""
    (_, first), *others = runs.items()
    rows = []
    for label, run in others:
        for kind, old, new in (
            ("setting", _settings(first), _settings(run)),
            ("file", _files(first, run), _files(run, first)),
        ):
            differing = [key for key in old | new if old.get(key) != new.get(key)]
            rows += [(label, kind, key, old.get(key, ""), new.get(key, "")) for key in differing]
    return pd.DataFrame(rows, columns=["run", "kind", "name", "before", "after"], dtype=str)


def _settings(run: Compared) -> dict[str, str]:
    model = {key: value for key, value in run.model.items() if key != "stresses"}
    return {key[1:]: text for key, text in _flattened(model, "")}


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}")
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, 1):
            yield from _flattened(item, f"{key}.{number}")
    elif value is not None and value != []:
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _files(run: Compared, other: Compared) -> dict[str, str]:
    """Return a short hash, by file name, of each input file whose contents the other run lacks.

    Files that have the same name are told apart by the folders that they are in.
    """
    shared = set(other.file_hashes.values())
    paths = {path: PurePosixPath(path).parts for path in run.file_hashes}

    def name(own: tuple[str, ...]) -> str:
        ends = (own[-count:] for count in range(1, len(own)))
        unique = (end for end in ends if sum(p[-len(end) :] == end for p in paths.values()) == 1)
        return posixpath.join(*next(unique, own))

    inputs = run.file_hashes.items()
    return {name(paths[path]): digest[:12] for path, digest in inputs if digest not in shared}


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack the runs' tables one below another, with the run's name as the first column.

    A column that some runs lack is blank for them, or is left out if it holds whole numbers.
    """
    table = pd.concat(tables, names=["run"]).reset_index(level=0).reset_index(drop=True)
    counts = {name for own in tables.values() for name in own.select_dtypes("integer")}
    return table.drop(columns=[name for name in counts if table[name].isna().any()])
