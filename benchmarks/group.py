"""The reference company as a group of five entities, one for each desk."""

from functools import partial
from pathlib import Path

import pandas as pd
from pandas.testing import assert_frame_equal

from benchmarks.measure import report, side_by_side
from benchmarks.workspace import Workspace

_TABLES = ("years", "entity_years", "entity_capital", "entity_risk_capital", "cover_years")


def as_group(book: Path, covers: Path) -> list[str]:
    """Write the group's ``covers``, and return the options that run it.

    Four desks each cede half their book to the first, which then buys the company's own covers.
    """
    first, *others = desks = sorted(set(pd.read_csv(book / "contracts.csv")["desk"]))
    own = pd.read_csv(book / "retro.csv").assign(buyer=first)
    own["priority"] = own["priority"].fillna(1) + 1
    internal = pd.DataFrame({"contract_id": [f"from {name}" for name in others], "buyer": others})
    internal = internal.assign(
        reinsurer=first, type="quota_share", share=0.5, commission=0.25, priority=1
    )
    pd.concat([internal, own]).to_csv(covers, index=False)
    entities = ", ".join(f'{{ name = "{name}", subject = "desk={name}" }}' for name in desks)
    return ["--set", f"entities=[{entities}]", "--set", f"book.retrocession={covers}"]


def group(space: Workspace) -> None:
    book = space.company()
    options = as_group(book, space.folder / "group_covers.csv")
    five = partial(space.run, "group", book, "--direct", *options)
    five()
    space.run("cluster", book, "--workers", 2, *options)
    for table in _TABLES:
        direct, on_cluster = (space.table(name, table) for name in ("group", "cluster"))
        assert_frame_equal(direct, on_cluster, check_exact=True)
    ours, one = side_by_side(five, partial(space.run, "direct", book, "--direct"), repeats=3)
    detail = f"the group {ours.seconds:.2f} s, one company {one.seconds:.2f} s; same on a cluster"
    report("Five entities over one company", ours.seconds / one.seconds, detail, at_most=1.5)
