"""How a run grows with its workers, years and cedants."""

import time
from functools import partial
from itertools import pairwise

from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.book import CEDANTS, YEARS
from benchmarks.measure import Cost, report, side_by_side
from benchmarks.workspace import Workspace
from catdfa.flows.run import load, run_inputs
from catdfa.flows.runtime.executor import Execution


def workers(space: Workspace) -> None:
    inputs = load(space.book(), years=10 * YEARS)

    def simulation_stage(count: int) -> Cost:
        moments = []

        def progress(stage: str, done: int, total: int) -> None:
            if stage.startswith("Simulating"):
                moments.append(time.perf_counter())

        execution = Execution(direct=True, workers=count, progress=progress)
        run_inputs(inputs, space.fresh(f"workers-{count}"), execution)
        return Cost(moments[-1] - moments[0], 0)

    one, two = side_by_side(*(partial(simulation_stage, count) for count in (1, 2)), repeats=2)
    space.check_same_years("workers-1", "workers-2")
    for count in (1, 2):
        space.fresh(f"workers-{count}")
    detail = f"{inputs.years:,} years in {one.seconds:.2f} s and {two.seconds:.2f} s; same years"
    report("Two workers, times faster than one", one.seconds / two.seconds, detail, at_least=1.7)


def company_workers(space: Workspace) -> None:
    """The whole command, on the whole company."""
    book, options = space.company(), ("--direct", "--years", 10 * YEARS, "--workers")
    base = space.run("base", book, "--direct")
    runs = (partial(space.run, f"workers-{count}", book, *options, count) for count in (1, 2))
    one, two = side_by_side(*runs, repeats=2)
    space.check_same_years("workers-1", "workers-2")
    stored = sum(file.stat().st_size for file in (space.folder / "workers-2").rglob("*.parquet"))
    for count in (1, 2):
        space.fresh(f"workers-{count}")
    detail = f"{10 * YEARS:,} years: {_both(one, two)}; same years, {stored / 1e9:.2f} GB stored"
    report("Two workers, times faster than one", one.seconds / two.seconds, detail, at_least=1.6)
    detail = _both(base, two)
    report("Ten times the years, memory", two.peak_bytes / base.peak_bytes, detail, at_most=1.5)


def company_stages(space: Workspace) -> None:
    """Where one worker's time goes, from which a cluster's can be estimated."""
    begun = {"Reading the inputs": time.perf_counter()}

    def progress(stage: str, done: int, total: int) -> None:
        begun.setdefault(stage, time.perf_counter())

    inputs = load(space.company(), years=10 * YEARS)
    run_inputs(inputs, space.fresh("stages"), Execution(direct=True, workers=1, progress=progress))
    moments = [*begun.values(), time.perf_counter()]
    for stage, (start, end) in zip(begun, pairwise(moments), strict=True):
        print(f"{stage}: {end - start:.1f} s")
    space.fresh("stages")


def years(space: Workspace) -> None:
    run = partial(space.run, "base", space.book(), "--direct")
    longer = partial(space.run, "large", space.book(), "--direct", "--years", 10 * YEARS)
    base, large = side_by_side(run, longer, repeats=2)
    few, many = (space.table(name, "years")["gross_loss"] for name in ("base", "large"))
    assert_array_equal(many[:YEARS], few)
    detail = f"{_both(base, large)}; the first {YEARS:,} years are the same"
    report("Ten times the years, time", large.seconds / base.seconds, detail, at_most=10)
    report("Ten times the years, memory", large.peak_bytes / base.peak_bytes, detail, at_most=1.5)


def cedants(space: Workspace) -> None:
    for uncertain in (False, True):
        books = (
            space.book(cedants=count, uncertain=uncertain) for count in (CEDANTS, 10 * CEDANTS)
        )
        runs = (
            partial(space.run, *pair, "--direct")
            for pair in zip(("base", "large"), books, strict=True)
        )
        base, large = side_by_side(*runs, repeats=1)
        few, many = (space.table(name, "contracts")["expected_loss"] for name in ("base", "large"))
        assert_allclose(many[: len(few)], few, rtol=1e-12)
        stored = sum(file.stat().st_size for file in (space.folder / "large").rglob("*.parquet"))
        name = f"Ten times the cedants{' with uncertainty' * uncertain}"
        detail = f"{_both(base, large)}; the first {len(few):,} layers are the same"
        report(f"{name}, time", large.seconds / base.seconds, detail, at_most=11)
        report(f"{name}, GB", large.peak_bytes / 1e9, f"{stored / 1e9:.2f} GB stored", at_most=8)
        space.fresh("large")


def _both(*costs: Cost) -> str:
    return ", then ".join(f"{c.seconds:.2f} s and {c.peak_bytes / 1e9:.2f} GB" for c in costs)
