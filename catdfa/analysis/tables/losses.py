"""Means, curves and chances of the simulated years, with their standard errors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa._jit import kernel
from catdfa.actuarial._exceedance import exceedance, mean_se
from catdfa.components.contracts.engine import Payments
from catdfa.scenarios.occurrences import total_by
from catdfa.scenarios.sampling.streams import REPLICATES

_BY_REPLICATE = [f"loss_{replicate}" for replicate in range(REPLICATES)]
_TOTALS = [*_BY_REPLICATE, "squares", "reinstatement_premium", "attached", "exhausted", "used_up"]


def mean_and_se(values: Floats, replicate: Ints) -> tuple[float, float]:
    counts = np.bincount(replicate)
    sums = total_by(replicate, values - values[0], len(counts))
    return float(values.mean()), float(mean_se(sums, counts))


def standard_deviation(values: Floats) -> float:
    return float((values - values[0]).std(ddof=1)) if len(values) > 1 else 0.0


def summary_table(years: pd.DataFrame) -> pd.DataFrame:
    replicate = years["replicate"].to_numpy()
    measures = years.drop(columns=["year", "replicate", "scenario"])
    rows = [
        (name, *mean_and_se(values, replicate), standard_deviation(values))
        for name, values in ((name, measures[name].to_numpy(float)) for name in measures)
    ]
    return pd.DataFrame(rows, columns=["measure", "mean", "mean_se", "sd"])


def curves(
    total: Floats, largest: Floats, replicate: Ints, return_periods: Sequence[float], **labels: str
) -> pd.DataFrame:
    """AEP and OEP of annual totals and largest occurrences, with ``labels`` as first columns."""
    aep, oep = (exceedance(v, return_periods, replicate=replicate) for v in (total, largest))
    columns = {
        name: np.concatenate(pair) for name, *pair in zip(aep._fields, aep, oep, strict=True)
    }
    curve = pd.Series(np.repeat(["AEP", "OEP"], len(aep.loss)), dtype=str)
    return pd.DataFrame({**labels, "curve": curve, **columns})


def ep_table(years: pd.DataFrame, return_periods: Sequence[float]) -> pd.DataFrame:
    replicate = years["replicate"].to_numpy()
    tables = [
        curves(
            years[f"{basis}_loss"].to_numpy(float),
            years[f"largest_{basis}_loss"].to_numpy(float),
            replicate,
            return_periods,
            basis=basis,
        )
        for basis in ("gross", "net")
    ]
    return pd.concat(tables, ignore_index=True)


def contract_totals(paid: Payments, slot: Ints, replicate: Ints, contracts: int) -> pd.DataFrame:
    """Sums over some years, a row for each contract; those of different years add up.

    ``slot`` is each occurrence's year, by position, and ``replicate`` goes by year.
    """
    return pd.DataFrame(_totals(paid, slot, replicate, contracts), columns=_TOTALS)


@kernel
def _totals(paid: Payments, slot: Ints, replicate: Ints, contracts: int) -> Floats:
    squares, premium, attached, exhausted, used_up = range(REPLICATES, REPLICATES + 5)
    totals = np.zeros((contracts, REPLICATES + 5))
    so_far = np.zeros(contracts)
    last_year = np.full((contracts, 3), -1)
    for i in range(len(paid.loss)):
        contract, year, loss = paid.contract[i], slot[paid.occurrence[i]], paid.loss[i]
        if last_year[contract, 0] != year:
            last_year[contract, 0], so_far[contract] = year, 0.0
            totals[contract, attached] += 1
        if paid.exhausted[i] and last_year[contract, 1] != year:
            last_year[contract, 1] = year
            totals[contract, exhausted] += 1
        if paid.used_up[i] and last_year[contract, 2] != year:
            last_year[contract, 2] = year
            totals[contract, used_up] += 1
        totals[contract, replicate[year]] += loss
        totals[contract, squares] += loss * (2 * so_far[contract] + loss)
        totals[contract, premium] += paid.reinstatement_premium[i]
        so_far[contract] += loss
    return totals


def contract_statistics(totals: pd.DataFrame, replicate: Ints, limit: Floats) -> pd.DataFrame:
    """From the totals of all the years. ``limit`` is at the signed share, in company currency."""
    years = len(replicate)
    by_replicate = totals[_BY_REPLICATE].to_numpy().T
    mean = by_replicate.sum(axis=0) / years
    spread = np.maximum(totals["squares"].to_numpy() - years * mean**2, 0)
    return pd.DataFrame(
        {
            "expected_loss": mean,
            "expected_loss_se": mean_se(by_replicate, np.bincount(replicate, minlength=REPLICATES)),
            "loss_sd": np.sqrt(spread / max(years - 1, 1)),
            "loss_on_line": ratio(mean, limit),
            "attachment_probability": totals["attached"].to_numpy() / years,
            "exhaustion_probability": totals["exhausted"].to_numpy() / years,
            "aggregate_exhaustion_probability": totals["used_up"].to_numpy() / years,
            "expected_reinstatement_premium": totals["reinstatement_premium"].to_numpy() / years,
        }
    )


def ratio(amount: Floats, base: Floats) -> Floats:
    """``amount / base``, and 0 where the base is 0."""
    return np.asarray(np.divide(amount, base, out=np.zeros(np.shape(amount)), where=base != 0))
