"""What ten classes of reserves and a copula add to a run of the company, in processor time."""

import json
import os
from itertools import combinations

from numpy.testing import assert_allclose

from benchmarks.measure import Cost, report, side_by_side
from benchmarks.workspace import Workspace

_NAMES = [f"class {number}" for number in range(10)]
_PAIRS = [
    ["catastrophe", "economy", 0.2],
    *(["catastrophe", name, 0.15] for name in _NAMES),
    *([one, other, 0.3] for one, other in combinations(_NAMES, 2)),
]
_CLASSES = ", ".join(
    f'{{ name = "{name}", amount = 5e7, pattern = [0.4, 0.3, 0.2, 0.1], volatility = 0.15 }}'
    for name in _NAMES
)
_KEYS = (
    f"company.reserve_classes=[{_CLASSES}]",
    f"dependence.correlations={json.dumps(_PAIRS)}",
    "dependence.copula=t",
    "dependence.degrees_of_freedom=4",
)


def dependence(space: Workspace) -> None:
    book = space.company()

    def run(name: str, *keys: str) -> Cost:
        before = os.times()
        cost = space.run(name, book, "--direct", *(word for key in keys for word in ("--set", key)))
        return cost._replace(seconds=sum(os.times()[2:4]) - sum(before[2:4]))

    joined, plain = side_by_side(lambda: run("joined", *_KEYS), lambda: run("plain"), repeats=3)
    means = (space.table(name, "years")["gross_loss"].mean() for name in ("joined", "plain"))
    assert_allclose(next(means), next(means), rtol=0.01)
    detail = f"with them {joined.seconds:.2f} s, without {plain.seconds:.2f} s"
    report("Ten classes and a t copula", joined.seconds / plain.seconds, detail, at_most=1.1)
