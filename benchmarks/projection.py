"""The multi-year projection: compiled against vectorised NumPy, then its scale.

Run with ``python -m benchmarks.projection``. Both versions use one core and give the same
things: each trial's profit, dividends, new capital and surplus.
"""

import time
import tracemalloc
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
import psutil

from catdfa._arrays import Floats
from catdfa.components.study.projection.ceded_years import CEDED
from catdfa.components.study.projection.rules import resolve_rules
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.scores import Scorer
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.market.settings import MarketSettings
from tests.components.study.synthetic import STRATEGY, synthetic_inputs

TRIALS = 20_000
USUAL = ("profit", "dividends", "capital_raised", "closing_surplus")
Series = dict[str, Floats]


def unpack(trials: Trials, strategy: Strategy) -> list[tuple[Series, Series]]:
    """Each year's conditions and cessions as contiguous arrays, which suit NumPy best."""

    paths, ceded = trials.paths(strategy), trials.calibration.protection(strategy).ceded
    arrays = {name: paths.years[name] for name in paths.years.dtype.names or ()}
    arrays |= {"return": paths.asset_return, "response": paths.response}
    return [
        (
            {name: values[:, t].ravel()[: trials.count] for name, values in arrays.items()},
            {name: getattr(ceded, name)[trials.years[:, t]] for name in CEDED},
        )
        for t in range(trials.horizon)
    ]


def vectorised(trials: Trials, strategy: Strategy, years: list[tuple[Series, Series]]) -> Series:
    """The projection without APS in NumPy, looping over years alone."""
    r = resolve_rules(strategy, trials.inputs, trials.market)
    ones = np.ones(trials.count)
    surplus, debt, level, tax_losses = r.surplus * ones, r.debt * ones, ones, 0 * ones
    assets, planned = surplus + debt, r.opening_volume * ones
    kept: dict[str, list[Floats]] = {name: [] for name in USUAL}
    for t, (year, ceded) in enumerate(years, 1):
        trading = surplus >= 0
        allowed = (surplus + debt) / (r.minimum_capital * r.capital_per_volume * level)
        volume = trading * np.maximum(np.minimum(planned, allowed), 0)
        exposure, running = volume * level, trading * level
        priced = exposure * year["rate"] / (1 + r.growth_penalty * (volume - 1))
        cover, retention = exposure * year["retrocession_rate"], year["retention"]
        premium, reinstated = priced * year["premium"], priced * retention
        ceded_premium = priced * ceded["shared_premium"] + cover * ceded["premium"]
        expenses = priced * year["acquisition_cost"] + r.accounting.expense_ratio * premium
        expenses += running * r.fixed_expenses + exposure * r.expenses_per_volume
        reinstatement = reinstated * year["reinstatement_premium"]
        ceded_reinstatement = reinstated * ceded["shared_reinstatement_premium"]
        ceded_reinstatement += cover * retention * ceded["reinstatement_premium"]
        net_loss = exposure * retention * (year["gross_loss"] - ceded["loss"])
        early = premium - ceded_premium - expenses
        claims = net_loss - reinstatement + ceded_reinstatement
        underwriting = early - claims + running * year["other_result"]

        funds = assets + r.other_funds + early * (1 - r.accounting.premium_timing)
        funds -= claims * np.maximum(1 - r.accounting.claim_lag - ceded["claim_time"], 0)
        investment = trading * year["return"] * np.maximum(funds, 0)
        ratio = debt / np.maximum(np.maximum(surplus, 0) + debt, 1e-300)
        spread = r.debt_spread + r.debt_spread_slope * ratio
        interest = trading * debt * (year["short_yield"] + spread)
        before_tax = underwriting + investment - interest
        taxable = before_tax - tax_losses
        tax, tax_losses = r.tax_rate * np.maximum(taxable, 0), np.maximum(-taxable, 0)
        profit = before_tax - tax

        surplus, level = surplus + profit, year["next_cost_level"]
        solvent = surplus >= 0
        planned = year["response"] * (r.volume * (1 + r.growth) ** t)
        need = planned * level * (r.capital_per_volume * (1 - r.debt_ratio))
        spare = surplus - np.maximum(r.minimum_capital * need, r.minimum_surplus_amount)
        ordinary = np.maximum(np.minimum(r.dividend_payout * profit, spare), 0)
        floor = np.maximum(r.special_dividend_above * need, r.minimum_surplus_amount)
        special = r.special_dividend_share * np.maximum(surplus - ordinary - floor, 0)
        short = surplus < r.raise_below * need
        dividends = ~short * (ordinary + special)
        raised = (solvent & short) * np.minimum(need - surplus, r.raise_limit_amount)
        surplus = surplus + raised - dividends
        to_target = r.debt_ratio / (1 - r.debt_ratio) * surplus - debt
        after_loss = np.minimum(to_target, 0) if r.repay_after_loss else 0.0
        if r.borrow_after_loss:
            room = r.maximum_debt_ratio / (1 - r.maximum_debt_ratio) * surplus - debt
            after_loss = np.maximum(np.minimum(-profit, room), 0)
        borrowed = solvent * np.where(profit < 0, after_loss, to_target)
        debt, assets = debt + borrowed, assets + profit + raised - dividends + borrowed

        for name, values in zip(USUAL, (profit, dividends, raised, surplus), strict=True):
            kept[name].append(values)
    return {name: np.array(rows).T for name, rows in kept.items()}


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    inputs = synthetic_inputs(2 * TRIALS)
    trials = Trials(inputs, MarketSettings(), np.arange(TRIALS))
    grid = [STRATEGY.model_copy(update={"leverage": x}) for x in np.linspace(0.7, 1.5, 16)]
    unpacked = unpack(trials, STRATEGY)
    for one in grid:
        compiled = trials.project(one, USUAL)
        for name, values in vectorised(trials, one, unpacked).items():
            np.testing.assert_allclose(compiled[name], values, rtol=1e-9, atol=1e-8, err_msg=name)
    ways: dict[str, Callable[[], object]] = {
        "NumPy": lambda: deque((vectorised(trials, one, unpacked) for one in grid), 0),
        "compiled": lambda: deque((trials.project(one, USUAL) for one in grid), 0),
    }
    best = np.min([[_seconds(work) for work in ways.values()] for _ in range(10)], axis=0)
    print(f"{len(grid)} strategies, {TRIALS:,} trials of 5 years; the answers agree")
    for way, seconds in zip(ways, best, strict=True):
        print(f"  {way}: {seconds / len(grid) * 1e3:.2f} ms each, speed {best[0] / seconds:.1f}")

    scorer = Scorer(inputs.settings, {})

    def study(count: int) -> object:
        strategies = (Strategy(leverage=leverage) for leverage in np.linspace(0.5, 1.5, count))
        return [scorer.standing(trials, strategy) for strategy in strategies]

    study(2)
    times = {count: _seconds(partial(study, count)) for count in (250, 500, 1000)}
    print("Projected and scored")
    for count, seconds in times.items():
        print(
            f"  {count:,} strategies: {seconds:.2f} s, {seconds / times[250]:.2f} times the first"
        )
    resident = psutil.Process().memory_info().rss
    tracemalloc.start()
    study(1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"  memory: {resident / 1e6:.0f} MB resident; 1,000 add {peak / 1e6:.0f} MB at most")


if __name__ == "__main__":
    main()
