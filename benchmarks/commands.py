"""Whole commands, from the start of the process to its end, by the clock."""

import os
import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd
from numpy.testing import assert_allclose

from benchmarks.engine import Workload
from benchmarks.measure import Cost, cost_of, report, side_by_side
from benchmarks.workspace import CATDFA, Workspace
from catdfa.analysis.book import Book
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.flows.run import load

_READ_ONLY = "import sys, numba, scipy.special, pandas; pandas.read_parquet(sys.argv[1])"


def direct(space: Workspace) -> None:
    for uncertain, target in ((False, 3.5), (True, 6)):
        book = space.book(uncertain=uncertain)
        run = partial(space.run, "direct", book, "--direct")
        run()
        stored = space.table("direct", "years")[["gross_loss", "reinstatement_premium"]]
        assert_allclose(stored.T, Workload(load(book)).annual_results(), rtol=1e-12)
        ours, floor = side_by_side(run, partial(floor_cost, book), repeats=3)
        report(
            f"A direct run{' with uncertainty' * uncertain} over importing and reading",
            ours.seconds / floor.seconds,
            f"run {ours.seconds:.2f} s and {ours.peak_bytes / 1e9:.2f} GB, "
            f"importing and reading {floor.seconds:.2f} s",
            at_most=target,
        )


def company(space: Workspace) -> None:
    book = space.company()
    run = partial(space.run, "direct", book, "--direct")
    run()
    simulator = Simulator(load(book))
    in_memory = Book.of(simulator, GeneratedYears(simulator)).accounts.years
    assert_allclose(space.table("direct", "years"), in_memory, rtol=1e-12, atol=1e-3)
    ours, floor = side_by_side(run, partial(floor_cost, book), repeats=3)
    detail = f"run {ours.seconds:.2f} s, importing and reading {floor.seconds:.2f} s"
    report("A whole company over the floor", ours.seconds / floor.seconds, detail, at_most=5)
    report("Its memory, GB", ours.peak_bytes / 1e9, detail, at_most=1.5)


def stress(space: Workspace) -> None:
    """The stress drops the last cover. Its cost is what it adds to a run, comparison included."""
    book, covers = space.company(), space.folder / "fewer_covers.csv"
    pd.read_csv(book / "retro.csv")[:-1].to_csv(covers, index=False)
    key = f"book.retrocession={covers}"

    def stressed() -> Cost:
        options = ("--direct", "--set", f"stresses.less.{key}", "--out", space.fresh("stress"))
        return cost_of([*CATDFA, "stress", book, *options])

    stressed()
    fresh = partial(space.run, "fresh", book, "--direct", "--set", key)
    both, one = (cost.seconds for cost in side_by_side(stressed, fresh, repeats=3))
    space.check_same_years("stress/stress-less", "fresh")
    detail = f"the base and a stress {both:.2f} s, one run {one:.2f} s; same years"
    report("A stress of retrocession over a full run", (both - one) / one, detail, at_most=0.5)


def floor_cost(book: Path) -> Cost:
    """The least that any program on these libraries would take: importing them, and reading."""
    return cost_of([sys.executable, "-c", _READ_ONLY, book / "losses.parquet"])


def flow(space: Workspace) -> None:
    """Both flows start Prefect's embedded server, on a database that exists already."""
    sides = (
        partial(space.run, "flow", space.company()),
        partial(space.run, "direct", space.company(), "--direct"),
        partial(cost_of, [sys.executable, Path(__file__).with_name("empty_flow.py")]),
    )
    side_by_side(*sides[:2], repeats=1)
    space.check_same_years("flow", "direct")
    flowed, plain, empty = (cost.seconds for cost in side_by_side(*sides, repeats=2))
    detail = f"flow {flowed:.2f} s, direct {plain:.2f} s, empty flow {empty:.2f} s; same years"
    report("The company through Prefect, over an empty flow", flowed / empty, detail, at_most=1.3)


def price(space: Workspace) -> None:
    book = space.book(uncertain=True)
    held = pd.read_csv(book / "contracts.csv")
    candidate = held.iloc[[len(held) // 2 + 1]].assign(contract_id="candidate")
    offer, whole, quote = (space.folder / f"{name}.csv" for name in ("offer", "whole", "quote"))
    candidate.to_csv(offer, index=False)
    pd.concat([held, candidate]).to_csv(whole, index=False)
    command = [*CATDFA, "price", space.folder / "base", offer]
    rerun = partial(space.run, "rerun", book, "--direct", "--set", f"book.contracts={whole}")

    space.run("base", book, "--direct")
    rerun()
    cost_of([*command, "--out", quote])
    before, after = (space.table(run, "years")["gross_loss"].mean() for run in ("base", "rerun"))
    assert_allclose(pd.read_csv(quote)["expected_loss"], after - before, rtol=1e-8)
    priced, again = side_by_side(partial(cost_of, command), rerun, repeats=3)
    detail = f"price {priced.seconds:.2f} s, rerun {again.seconds:.2f} s; same expected loss"
    report("Pricing a layer over a rerun", priced.seconds / again.seconds, detail, at_most=1 / 3)


def compilation(space: Workspace) -> None:
    book = space.book(uncertain=True)
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(space.fresh("kernels"))):
        first, second = (space.run("direct", book, "--direct").seconds for _ in range(2))
    print(f"Compiling, on the first run only: {first - second:.1f} s")
    print(f"  first run with uncertainty {first:.1f} s, second {second:.1f} s")
