"""The differences between stored runs: in their results, their contracts and their inputs."""

from __future__ import annotations

import json
import posixpath
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.actuarial._exceedance import jackknife_se, ranked_tail
from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.components.company.settings import CompanySettings
from catdfa.inputs.contracts.labels import INWARD
from catdfa.inputs.validated import stored_contracts
from catdfa.scenarios.sampling.streams import REPLICATES
from catdfa.storage.run import Run
from catdfa.storage.run_folder import RunFolder

_MEANS = ("gross_loss", "net_loss", "underwriting_result", "operating_result")
_CURVES = {"gross_oep": "largest_gross_loss", "gross_aep": "gross_loss", "net_aep": "net_loss"}
_PERIODS = (100, 250)
_RATES = ("return_on_surplus_employed", "ruin_probability")
_TERMS = [c for c in INWARD if c not in ("contract_id", "premium", "inception", "expiry")]


def compared_measures(runs: Mapping[str, Run]) -> pd.DataFrame:
    """Each run's main figures, named as in ``Run.headlines``, and their changes from the first's.

    A change's error leaves the same replicate out of both runs, so it is small for runs on the
    same years, and still right for others.
    """
    shortest = min(run.manifest["years"] for run in runs.values())
    periods = [period for period in _PERIODS if period <= shortest]
    estimates = {label: _estimates(run, periods) for label, run in runs.items()}
    base = next(iter(estimates.values()))
    rows = []
    for measure in base.columns:
        for label, own in estimates.items():
            if measure in own:
                value, change = own[measure].to_numpy(), (own[measure] - base[measure]).to_numpy()
                unit = "rate" if measure in _RATES else "money"
                rows.append((measure, unit, label, value[0], _se(value), change[0], _se(change)))
    names = ["measure", "unit", "run", "value", "value_se", "change", "change_se"]
    return pd.DataFrame(rows, columns=names).dropna(subset="value").reset_index(drop=True)


def _se(estimates: Floats) -> float:
    return float(jackknife_se(estimates[1:]))


def _estimates(run: Run, periods: list[int]) -> pd.DataFrame:
    """The figures from all the years, then without each replicate in turn."""
    years = run.table("years")
    company = CompanySettings.model_validate(run.manifest["model"]["company"])
    constraints = constraints_for(company, len(years))

    def figures(some: pd.DataFrame) -> dict[str, float]:
        found = {"premium": some["premium"].mean()}
        found |= {f"expected_{name}": some[name].mean() for name in _MEANS}
        for name, column in _CURVES.items():
            loss, tvar = ranked_tail(
                -np.sort(-some[column].to_numpy()), len(some), np.array(periods)
            )
            for k, period in enumerate(periods):
                found[f"{name}_{period}"] = loss[k]
                if name.endswith("aep"):
                    found[f"{name}_{period}_tvar"] = tvar[k]
        result, claims = (some[name].to_numpy(float) for name in ("operating_result", "net_loss"))
        found["surplus_employed"] = employed = required_surplus(result, claims, constraints).max()
        found["return_on_surplus_employed"] = result.mean() / employed if employed else np.nan
        if company.surplus is not None:
            found["excess_surplus"] = company.surplus - employed
            found["ruin_probability"] = np.mean(-result > company.surplus)
        return found

    groups = range(-1, REPLICATES if len(years) > 1 else 0)
    return pd.DataFrame([figures(years[years["replicate"] != group]) for group in groups])


def changed_contracts(runs: Mapping[str, Run]) -> pd.DataFrame:
    """Every contract in the first run or another, largest change in expected loss first."""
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


def _contracts(run: Run) -> pd.DataFrame:
    terms = stored_contracts(RunFolder(run.path))[_TERMS]
    results = run.table("contracts")[["contract_id", "signed_premium", "expected_loss"]]
    return results.join(terms).set_index("contract_id")


def changed_inputs(runs: Mapping[str, Run]) -> pd.DataFrame:
    """The settings that differ from the first run's, and the files whose contents do."""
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


def _settings(run: Run) -> dict[str, str]:
    model = {key: value for key, value in run.manifest["model"].items() if key != "stresses"}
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


def _files(run: Run, other: Run) -> dict[str, str]:
    """The start of the hash of each file that the other run lacks, by the file's own name."""
    shared = set(other.manifest["inputs"].values())
    inputs = run.manifest["inputs"].items()
    return {
        posixpath.basename(path): digest[:12] for path, digest in inputs if digest not in shared
    }
