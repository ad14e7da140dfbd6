"""The multi-year projection: compiled against vectorised NumPy, then its scale.

Run with ``python -m benchmarks.projection``. Both versions use one core and give the same
things: each trial's usual accounts, and the yearly means of all accounts.
"""

import time
import tracemalloc
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
import psutil

from catdfa._arrays import Floats
from catdfa.components.company.settings import CompanySettings
from catdfa.components.study.projection.inputs import Basis, BookYears, Cover
from catdfa.components.study.projection.memory_layout import USUAL
from catdfa.components.study.projection.trials import Projection, Trials, resolve_rules
from catdfa.components.study.scores import Scorer
from catdfa.components.study.settings import StudySettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.economy.paths import generate_economy
from catdfa.scenarios.economy.settings import EconomySettings
from catdfa.scenarios.market.settings import MarketSettings

TRIALS = 20_000
STRATEGY = Strategy(
    leverage=1.3, response="aggressive", debt_ratio=0.3, debt_after_loss="borrow",
    raise_below=0.6, tax_rate=0.15, growth=0.02,
)  # fmt: skip
Series = dict[str, Floats]


def synthetic_basis(years: int, settings: StudySettings | None = None) -> Basis:
    """One lognormal loss a year, protected by a layer and a 10% quota share."""
    rng = np.random.default_rng(1)
    loss, number, ones = rng.lognormal(4.2, 0.95, years), np.arange(years), np.ones(years)
    layer = np.clip(loss - 250, 0, 150)
    ceded = layer + 0.1 * (loss - layer)
    book = BookYears(
        replicate=number % 10, scenario=number % 100, premium=240 * ones,
        reinstatement_premium=0.08 * loss, acquisition_cost=26 + 0.004 * loss,
        gross_loss=loss, other_result=rng.normal(2, 5, years),
        industry_loss=loss * rng.lognormal(5, 0.3, years),
    )  # fmt: skip
    cover = Cover(
        loss=ceded, shared_premium=19 * ones, shared_reinstatement_premium=0.008 * loss,
        premium=14 * ones, reinstatement_premium=14 * layer / 150,
        claim_time=rng.uniform(size=years), aps_claims=loss - ceded, aps_premium=207 * ones,
        aps=None, occurrence_year=number, occurrence_loss=loss - ceded,
    )  # fmt: skip
    economy = generate_economy(EconomySettings(scenarios=100), {"USD": 1.0}, 1, 5)
    company = CompanySettings(surplus=450, expenses=12, expense_ratio=0.02)
    settings = settings or StudySettings()
    return Basis(book, {"current": cover}, economy, np.ones(1), company, settings, seed=1)


def unpack(trials: Trials, strategy: Strategy) -> list[list[Series]]:
    """Each year's conditions, cessions and returns as contiguous arrays, which suit NumPy best."""
    inputs = trials.conditions, trials.cessions(strategy).blocks, trials.returns(strategy)
    return [
        [
            {n: blocks[:, t][n].ravel()[: trials.count] for n in blocks.dtype.names or ()}
            for blocks in inputs
        ]
        for t in range(trials.horizon)
    ]


def vectorised(
    trials: Trials, strategy: Strategy, years: list[list[Series]]
) -> tuple[Series, Series]:
    """The projection without APS in NumPy, looping over years alone."""
    r = resolve_rules(strategy, trials.basis, trials.market)
    prices, volumes = np.array(strategy.response_table).T
    ones = np.ones(trials.count)
    surplus, debt, level, tax_losses = r.surplus * ones, r.debt * ones, ones, 0 * ones
    assets, planned = surplus + debt, r.volume * np.interp(1, prices, volumes) * ones
    kept: dict[str, list[Floats]] = {name: [] for name in USUAL}
    means = []
    for t, (year, ceded, returns) in enumerate(years, 1):
        trading = surplus >= 0
        allowed = (surplus + debt) / (r.minimum_capital * r.capital_per_volume * level)
        volume = trading * np.maximum(np.minimum(planned, allowed), 0)
        exposure, running = volume * level, trading * level
        priced = exposure * year["rate"] / (1 + r.growth_penalty * (volume - 1))
        cover, retention = exposure * year["retrocession_rate"], year["retention"]
        premium, reinstated = priced * year["premium"], priced * retention
        ceded_premium = priced * ceded["shared_premium"] + cover * ceded["premium"]
        expenses = priced * year["acquisition_cost"] + r.expense_ratio * premium
        expenses += running * r.fixed_expenses + exposure * r.variable_expenses
        reinstatement = reinstated * year["reinstatement_premium"]
        ceded_reinstatement = reinstated * ceded["shared_reinstatement_premium"]
        ceded_reinstatement += cover * retention * ceded["reinstatement_premium"]
        net_loss = exposure * retention * (year["gross_loss"] - ceded["loss"])
        early = premium - ceded_premium - expenses
        claims = net_loss - reinstatement + ceded_reinstatement
        underwriting = early - claims + running * year["other_result"]

        funds = assets + r.other_funds + early * (1 - r.premium_timing)
        funds -= claims * np.maximum(1 - r.claim_lag - ceded["claim_time"], 0)
        investment = trading * returns["rate"] * np.maximum(funds, 0)
        ratio = debt / np.maximum(np.maximum(surplus, 0) + debt, 1e-300)
        spread = r.debt_spread + r.debt_spread_slope * ratio
        interest = trading * debt * (year["short_yield"] + spread)
        before_tax = underwriting + investment - interest
        taxable = before_tax - tax_losses
        tax, tax_losses = r.tax_rate * np.maximum(taxable, 0), np.maximum(-taxable, 0)
        profit = before_tax - tax

        opening, surplus, level = surplus, surplus + profit, year["next_level"]
        solvent = surplus >= 0
        planned = np.interp(year["next_price"], prices, volumes * r.volume * (1 + r.growth) ** t)
        need = planned * level * (r.capital_per_volume * (1 - r.debt_ratio))
        spare = surplus - np.maximum(r.minimum_capital * need, r.minimum_surplus)
        ordinary = np.maximum(np.minimum(r.dividend_payout * profit, spare), 0)
        floor = np.maximum(r.special_dividend_above * need, r.minimum_surplus)
        special = r.special_dividend_share * np.maximum(surplus - ordinary - floor, 0)
        short = surplus < r.raise_below * need
        dividends = ~short * (ordinary + special)
        raised = (solvent & short) * np.minimum(need - surplus, r.raise_limit)
        surplus = surplus + raised - dividends
        to_target = r.debt_ratio / (1 - r.debt_ratio) * surplus - debt
        after_loss = np.minimum(to_target, 0) if r.repay_after_loss else 0.0
        if r.borrow_after_loss:
            room = r.maximum_debt_ratio / (1 - r.maximum_debt_ratio) * surplus - debt
            after_loss = np.maximum(np.minimum(-profit, room), 0)
        borrowed = solvent * np.where(profit < 0, after_loss, to_target)
        debt, assets = debt + borrowed, assets + profit + raised - dividends + borrowed

        accounts = {
            "volume": volume, "premium": premium, "reinstatement_premium": reinstatement,
            "ceded_premium": ceded_premium + ceded_reinstatement, "net_loss": net_loss,
            "expenses": expenses, "underwriting_result": underwriting,
            "investment_result": investment, "interest": interest, "tax": tax,
            "profit": profit, "dividends": dividends, "capital_raised": raised,
            "opening_surplus": opening, "closing_surplus": surplus, "debt": debt,
            "assets": assets, "ruined": ~solvent,
        }  # fmt: skip
        means.append({name: values.mean() for name, values in accounts.items()})
        for name in USUAL:
            kept[name].append(accounts[name])
    return (
        {name: np.array(rows).T for name, rows in kept.items()},
        {name: np.array([year[name] for year in means]) for name in means[0]},
    )


def check_equal(compiled: Projection) -> None:
    trials, strategy = compiled.trials, compiled.strategy
    accounts, means = vectorised(trials, strategy, unpack(trials, strategy))
    for name, values in accounts.items():
        np.testing.assert_allclose(compiled[name], values, rtol=1e-9, atol=1e-8, err_msg=name)
    for name, values in means.items():
        np.testing.assert_allclose(compiled.expected[name], values, rtol=1e-9, err_msg=name)


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    basis = synthetic_basis(2 * TRIALS)
    trials = Trials(basis, MarketSettings(), np.arange(TRIALS))
    grid = [STRATEGY.model_copy(update={"leverage": x}) for x in np.linspace(0.7, 1.5, 16)]
    for accounts in trials.project_each(grid):
        check_equal(accounts)
    unpacked = unpack(trials, STRATEGY)
    ways: dict[str, Callable[[], object]] = {
        "NumPy": lambda: deque((vectorised(trials, one, unpacked) for one in grid), 0),
        "compiled": lambda: deque(trials.project_each(grid), 0),
        "compiled, one strategy at a time": lambda: deque(map(trials.project, grid), 0),
    }
    best = np.min([[_seconds(work) for work in ways.values()] for _ in range(10)], axis=0)
    print(f"{len(grid)} strategies, {TRIALS:,} trials of 5 years; the answers agree")
    for way, seconds in zip(ways, best, strict=True):
        print(f"  {way}: {seconds / len(grid) * 1e3:.2f} ms each, speed {best[0] / seconds:.1f}")

    scorer = Scorer(basis.settings, {})

    def study(count: int) -> object:
        strategies = (Strategy(leverage=leverage) for leverage in np.linspace(0.5, 1.5, count))
        return [scorer.score(accounts) for accounts in trials.project_each(strategies)]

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
