"""The error of the 100-year TVaR on a real hurricane table, over seeds."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.book import YEARS
from benchmarks.measure import Skipped, report
from benchmarks.workspace import Workspace
from catdfa._arrays import Floats
from catdfa.actuarial import exceedance
from catdfa.analysis.simulator import Simulator
from catdfa.flows.run import load

SEEDS, RETURN_PERIOD = 100, 100


def sampling(space: Workspace) -> None:
    folder = os.environ.get("CATDFA_PUBLIC_DATA", "")
    table = Path(folder) / "ushurricane.csv"
    if not folder or not table.exists():
        raise Skipped("ushurricane.csv is absent; set CATDFA_PUBLIC_DATA to its folder")
    exact, errors, honesty = _exact_tvar(table), {}, {}
    for method in ("random", "stratified"):
        tvar, stated = _estimates(table, method)
        if abs(tvar.mean() - exact) > 4 * tvar.std() / np.sqrt(SEEDS):
            raise SystemExit(f"{method} sampling gives {tvar.mean():,.0f}, not {exact:,.0f}")
        errors[method] = _root_mean_square(tvar / exact - 1)
        honesty[method] = _root_mean_square(stated / exact) / errors[method]
    report(
        "Error of the 100-year TVaR, times smaller than plain Monte Carlo's",
        errors["random"] / errors["stratified"],
        f"{errors['random']:.2%} and {errors['stratified']:.2%} over {SEEDS} seeds of {YEARS:,} "
        f"years, around {exact:,.0f} by FFT",
        at_least=3.5,
    )
    detail = f"{honesty['random']:.2f} for plain Monte Carlo"
    bounds = {"at_least": 1 / 1.5, "at_most": 1.5}
    report("Stated standard error over the true one", honesty["stratified"], detail, **bounds)


def _estimates(table: Path, method: str) -> Floats:
    """The TVaR and its stated standard error, by seed."""
    inputs = load(table, years=YEARS, set={"catastrophe.sampling": method})
    years, found = np.arange(YEARS) + 1, []
    for seed in range(1, SEEDS + 1):
        source = replace(inputs.source, model=inputs.model.model_copy(update={"seed": seed}))
        simulator = Simulator(replace(inputs, source=source))
        gross = simulator.simulate(years).gross
        total = gross.occurrences.annual_total(gross.loss)
        curve = exceedance(total, RETURN_PERIOD, replicate=simulator.catastrophes.replicate(years))
        found.append((curve.tvar[0], curve.tvar_se[0]))
    return np.transpose(found)


def _exact_tvar(table: Path, span: float = 100, points: int = 2**21) -> float:
    """The compound Poisson total by FFT, in plain NumPy."""
    events = pd.read_csv(table)
    rates = np.bincount((events["Loss"] / span).round().astype(int), events["Rate"], points)
    chance = np.fft.irfft(np.exp(np.fft.rfft(rates) - rates.sum()))
    loss = np.arange(points) * span
    quantile = loss[np.searchsorted(np.cumsum(chance), 1 - 1 / RETURN_PERIOD)]
    return float(quantile + RETURN_PERIOD * (chance @ np.maximum(loss - quantile, 0)))


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
