"""The quarter's pack on the example: an explanation of eight steps, and a validation."""

from functools import partial

from numpy.testing import assert_allclose

from benchmarks.measure import cost_of, report
from benchmarks.workspace import CATDFA, Workspace

_NEXT_QUARTER = (
    "as_of=2027-04-01",
    "exchange_rates.EUR=1.2",
    "economy.inflation_mean=0.03",
    "catastrophe.adjustments=[{ severity = 1.05 }]",
    'book.without={ territory = ["Japan"] }',
    "book.retrocession=retro_xl.csv",
    "company.reserves=5e7",
    "company.expenses=12e6",
)


def pack(space: Workspace) -> None:
    cost_of([*CATDFA, "init", model := space.fresh("example")])
    space.run("after", model, "--direct", *(w for key in _NEXT_QUARTER for w in ("--set", key)))
    run = partial(space.run, "before", model, "--direct")
    one, before = min(run(), run()).seconds, space.folder / "before"
    for command, runs, most in (
        ("explain", (before, space.folder / "after"), 5),
        ("validate", (before,), 30),
    ):
        cost = cost_of([*CATDFA, command, *runs, "--direct", "--out", space.fresh(command)])
        detail = f"{cost.seconds:.1f} s and {cost.peak_bytes / 1e9:.2f} GB, a run {one:.1f} s"
        report(f"`{command}` over a direct run", cost.seconds / one, detail, at_most=most)
    steps = space.table("explain", "steps").query("measure == 'surplus_employed'")["value"]
    required = space.table("after", "capital")["required_surplus"].max()
    assert_allclose([len(steps) - 1, steps.iloc[-1]], [len(_NEXT_QUARTER), required])
