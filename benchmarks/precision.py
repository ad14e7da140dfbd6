"""How much a whole company's figures move with the seed, and whether their errors say so.

Each model is read and its losses are indexed once. Every seed then draws its own economy, events
and secondary uncertainty in this process, and nothing is stored.
"""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import catdfa
from benchmarks.book import YEARS
from benchmarks.measure import Cost, report, side_by_side
from benchmarks.workspace import Workspace
from catdfa._arrays import Floats
from catdfa.analysis.book import Book
from catdfa.analysis.cache import Cache
from catdfa.analysis.catastrophes import CatastropheYears
from catdfa.analysis.pricing.pricer import Pricer
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.components.company.adequacy import CapitalAdequacy
from catdfa.components.contracts.change import Candidates
from catdfa.components.contracts.engine import Conversion
from catdfa.estimates import Sample
from catdfa.flows.run import load
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.economy.paths import generate_economy

SEEDS, RETURN_PERIOD, COST_OF_CAPITAL = 40, 100, 0.1
METHODS = ("stratified", "tail")
_HONEST = {"at_least": 0.8, "at_most": 1.25}


def precision(space: Workspace) -> None:
    example = catdfa.init(space.fresh("example")).parent
    for name, model in (("The example", example), ("The company", space.company())):
        print(f"{name}, over {SEEDS} seeds of {YEARS:,} years")
        _report(*figures_by_seed(model, SEEDS))


def tail_time(space: Workspace) -> None:
    example = catdfa.init(space.fresh("example")).parent
    for name, model in (("the example", example), ("the company", space.company())):
        runs = (partial(_run_time, space, model, method) for method in METHODS)
        stratified, tail = (cost.seconds for cost in side_by_side(*runs, repeats=3))
        detail = f"{tail:.1f} s and {stratified:.1f} s of processor time"
        report(f"Tail sampling of {name}, over the default", tail / stratified, detail, at_most=1.5)


def figures_by_seed(model: Path, seeds: int) -> list[pd.DataFrame]:
    """For each method, a row of figures and their stated errors for each seed."""
    inputs = load(model, years=YEARS)
    variants = [_variant(inputs, method, seed + 1) for method in METHODS for seed in range(seeds)]
    events = np.arange(len(inputs.events))
    alone = Simulator(inputs).at_todays_prices(events, at_means=True).alone(events).gross.loss
    # Losses that no contract can reach in any seed's economy are dropped once for all.
    shared = Simulator(inputs)
    shared.conversion = Conversion.at(
        np.concatenate([own.economy.exchange_rate[:, 0] for own in variants]),
        np.concatenate([own.economy.inflation[:, 0] for own in variants]),
    )
    line, rows = _line(inputs), []
    for variant in variants:
        simulator = Simulator(variant)
        simulator.catastrophes = CatastropheYears(variant, lambda: alone)
        simulator.inward = replace(shared.inward, conversion=simulator.conversion)
        rows.append(_figures(Book.of(simulator, GeneratedYears(simulator).held()), line))
    return [pd.DataFrame(rows[:seeds]), pd.DataFrame(rows[seeds:])]


def _variant(inputs: Inputs, method: str, seed: int) -> Inputs:
    source = inputs.source.overridden({"seed": seed, "catastrophe.sampling": method})
    model = source.model
    assert model.economy is not None
    economy = generate_economy(model.economy, model.spot, seed, 1, mirrored=model.mirrors_economy)
    return replace(inputs, source=source, economy=economy)


def _line(inputs: Inputs) -> Candidates:
    """A further 1% of the layer with the greatest premium."""
    layers = inputs.contracts[inputs.contracts["type"] == "xl"]
    premium = layers["premium"] * layers["currency"].map(inputs.model.spot).astype(float)
    line = layers.loc[[premium.idxmax()]].assign(contract_id="line", share=0.01)
    losses = inputs.losses[inputs.losses["cedant"].isin(line["cedant"])]
    return Candidates(line.reset_index(drop=True), losses)


def _figures(book: Book, line: Candidates) -> dict[str, float]:
    results, sample = book.accounts.results, book.accounts.sample
    loss = 0.0 - results.result
    tail, mean = sample.curve(loss, RETURN_PERIOD), sample.mean(results.result)
    surplus = CapitalAdequacy(book.simulator.model.company, results, sample).required.largest()
    price = Pricer(book, COST_OF_CAPITAL, lambda _: line.losses, Cache()).prices(line).iloc[0]
    quoted = ("target_premium", "marginal_surplus", "surplus_change")
    return {
        "tvar": tail.tvar[0],
        "tvar_se": tail.tvar_se[0],
        "mean": mean.value,
        "mean_se": mean.se,
        "surplus": surplus.value,
        "surplus_se": surplus.se,
        "monte_carlo_tvar": _monte_carlo(RETURN_PERIOD * np.maximum(loss - tail.loss, 0), sample),
        "monte_carlo_mean": _monte_carlo(loss, sample),
        **{key: price[key] for name in quoted for key in (name, f"{name}_se")},
    }


def _monte_carlo(values: Floats, sample: Sample) -> float:
    """The error of a mean of independent years. A TVaR's is that of its scaled excess loss."""
    return float(sample.sd(values) / np.sqrt(len(sample)))


def _report(stratified: pd.DataFrame, tail: pd.DataFrame) -> None:
    both = dict(zip(METHODS, (stratified, tail), strict=True))
    for name in ("tvar", "mean", "surplus"):
        error = np.sqrt((stratified[name].var() + tail[name].var()) / len(tail))
        if abs(stratified[name].mean() - tail[name].mean()) > 4 * error:
            raise SystemExit(f"the two methods disagree on the {name}")
    for name, title, target in (("tvar", "100-year TVaR", 4), ("mean", "mean", 1)):
        plain, size = tail[f"monte_carlo_{name}"].mean(), abs(tail[name].mean())
        spreads = ", ".join(f"{own[name].std() / size:.2%} {key}" for key, own in both.items())
        report(
            f"Error of the operating result's {title}, times smaller than Monte Carlo's",
            plain / tail[name].std(),
            f"{plain / size:.2%} by Monte Carlo, {spreads}",
            at_least=target,
        )
    report(
        "Spread of a 1% line's target premium by tail sampling, in per cent",
        100 * _relative_spread(tail, "target_premium"),
        f"{_relative_spread(stratified, 'target_premium'):.2%} by the default sampler",
        at_most=3,
    )
    plain, smooth = (stratified[name].std() for name in ("surplus_change", "marginal_surplus"))
    detail = f"{plain:,.0f} plain and {smooth:,.0f} smooth, by the default sampler"
    if np.isclose(plain, smooth):
        detail += "; a TVaR binds, and only quantiles are smoothed"
    title = "Spread of its marginal surplus, times smaller from smoothing alone"
    report(title, plain / smooth, detail, at_least=3)
    for method, own in both.items():
        for name in ("tvar", "mean", "surplus", "target_premium"):
            honesty = own[name].std() / np.sqrt((own[f"{name}_se"] ** 2).mean())
            detail = f"a spread of {_relative_spread(own, name):.2%}"
            report(f"Spread over stated error: {name}, {method}", honesty, detail, **_HONEST)


def _relative_spread(table: pd.DataFrame, name: str) -> float:
    return float(table[name].std() / abs(table[name].mean()))


def _run_time(space: Workspace, model: Path, method: str) -> Cost:
    keys, out = {"catastrophe.sampling": method}, space.fresh("run")
    start = time.process_time()
    catdfa.run(model, out=out, years=YEARS, set=keys, direct=True)
    return Cost(time.process_time() - start, 0)
