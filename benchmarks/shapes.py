"""Companies of other shapes than the reference one: their runs, quotes and frontiers."""

import json
import sys
from pathlib import Path

from numpy.testing import assert_allclose

from benchmarks.commands import floor_cost
from benchmarks.measure import Cost, cost_of, output_of, report
from benchmarks.workspace import CATDFA, Workspace

MOST_GB = 3
# A child's peak memory starts from its parent's, so a small process stands between.
_AFRESH = (
    sys.executable,
    "-S",
    "-c",
    "import subprocess, sys; subprocess.check_call(sys.argv[1:])",
)


class _Company:
    """A company with its floor, and a direct run whose years add up to its contracts' losses."""

    def __init__(self, space: Workspace, model: Path) -> None:
        self.space, self.model, self.folder = space, model, space.folder / "shape"
        self.floor = min(floor_cost(model) for _ in range(2)).seconds
        self.run = space.run("shape", model, "--direct")
        losses = space.table("shape", "contracts")["expected_loss"].sum()
        assert_allclose(space.table("shape", "years")["gross_loss"].mean(), losses, rtol=1e-9)

    def report(self, what: str, cost: Cost, floors: float) -> None:
        detail = f"{cost.seconds:.2f} s, importing and reading {self.floor:.2f} s"
        report(f"{what} over the floor", cost.seconds / self.floor, detail, at_most=floors)
        report("Its memory, GB", cost.peak_bytes / 1e9, "at its peak", at_most=MOST_GB)

    def quotes(self, **floors: float) -> None:
        """Quotes are in processor time, in one process, as the desk makes them."""
        script = (sys.executable, "-m", "benchmarks.quotes", self.model, self.folder, *floors)
        found = json.loads(output_of([*_AFRESH, *script], Path(__file__).parents[1]))
        for kind, target in floors.items():
            detail = f"{found[kind]:.2f} s, importing and reading {self.floor:.2f} s"
            report(
                f"A {kind}'s quote over the floor", found[kind] / self.floor, detail, at_most=target
            )
        report(
            "The open book's memory, GB", found["peak_bytes"] / 1e9, "at its peak", at_most=MOST_GB
        )

    def frontier(self) -> None:
        options = ("--direct", "--out", self.space.fresh("optimised"))
        cost = cost_of([*CATDFA, "optimise", self.folder, *options])
        needed = self.space.table("optimised", "frontier").set_index("kind")["required_surplus"]
        assert needed["chosen"] <= needed["today"] * (1 + 1e-9)
        self.report("The frontier", cost, 60)


def company_quotes(space: Workspace) -> None:
    _Company(space, space.company()).quotes(layer=0.05, renewal=0.2, cover=0.2)


def year_table(space: Workspace) -> None:
    company = _Company(space, space.shape("year-table"))
    company.report("A run", company.run, 8)


def quota_shares(space: Workspace) -> None:
    company = _Company(space, space.shape("quota-shares"))
    company.report("A run", company.run, 8)
    company.quotes(layer=0.5, renewal=1)


def quota_shares_frontier(space: Workspace) -> None:
    _Company(space, space.shape("quota-shares")).frontier()


def large_catalogue(space: Workspace) -> None:
    company = _Company(space, space.shape("large-catalogue"))
    company.report("A run", company.run, 15)
    company.quotes(layer=0.5)


def many_covers(space: Workspace) -> None:
    _Company(space, space.shape("many-covers")).frontier()
