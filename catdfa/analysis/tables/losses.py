"""The mean and spread of each line of the accounts, and the exceedance curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Floats
from catdfa.components.company.accounts import measures_of
from catdfa.estimates import Sample


def summary_table(lines: Amounts, sample: Sample) -> pd.DataFrame:
    means = {name: sample.mean(lines[name]) for name in measures_of(lines)}
    rows = [(name, mean.value, mean.se, sample.sd(lines[name])) for name, mean in means.items()]
    return pd.DataFrame(rows, columns=["measure", "mean", "mean_se", "sd"])


def curves(
    total: Floats, largest: Floats, sample: Sample, return_periods: Sequence[float], **labels: str
) -> pd.DataFrame:
    """Return AEP and OEP curves from each year's total and largest loss, ``labels`` first."""
    aep, oep = (sample.curve(losses, return_periods) for losses in (total, largest))
    columns = {
        name: np.concatenate(pair) for name, *pair in zip(aep._fields, aep, oep, strict=True)
    }
    curve = pd.Series(np.repeat(["AEP", "OEP"], len(aep.loss)), dtype=str)
    return pd.DataFrame({**labels, "curve": curve, **columns})


def ep_table(lines: Amounts, sample: Sample, return_periods: Sequence[float]) -> pd.DataFrame:
    """Return the gross and net curves, with each tail's effective years if years are weighted."""
    tables = []
    for basis in ("gross", "net"):
        losses = lines[f"{basis}_loss"], lines[f"largest_{basis}_loss"]
        tables.append(curves(*losses, sample, return_periods, basis=basis))
        if sample.is_weighted:
            behind = [sample.tail_years(own, return_periods) for own in losses]
            tables[-1]["tail_years"] = np.concatenate(behind)
    return pd.concat(tables, ignore_index=True)


def underwriting_tail_table(
    lines: Amounts, sample: Sample, return_periods: Sequence[float]
) -> pd.DataFrame:
    """Return the VaR and TVaR of the underwriting loss, without retrocession and with it."""
    tables = []
    for basis, result in underwriting_results(lines).items():
        curve = pd.DataFrame(sample.curve(0.0 - result, return_periods)._asdict())
        curve.insert(0, "basis", basis)
        tables.append(curve.rename(columns={"loss": "var", "loss_se": "var_se"}))
    return pd.concat(tables, ignore_index=True)


def underwriting_results(lines: Amounts) -> Amounts:
    """Return each year's underwriting result, ``gross`` of all retrocession and ``net`` of it."""
    cost = lines["ceded_premium"] + lines["ceded_reinstatement_premium"] - lines["ceded_loss"]
    return {"gross": lines["underwriting_result"] + cost, "net": lines["underwriting_result"]}


def ratio(amount: Floats, base: Floats) -> Floats:
    """Return ``amount / base``, or 0 where the base is 0."""
    return np.asarray(np.divide(amount, base, out=np.zeros(np.shape(amount)), where=base != 0))
