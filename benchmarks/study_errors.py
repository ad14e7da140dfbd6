"""Are a study's standard errors honest? Each measure's spread over seeds, over its stated error.

Run with ``python -m benchmarks.study_errors [SEEDS [YEARS]]``. It uses the example company.
"""

import sys
import tempfile

import numpy as np
import pandas as pd

import catdfa
from catdfa.components.study.measures import MEASURES

STRATEGIES = {
    "APS": {"retrocession": "aps"},
    "own layer": {"retrocession": "none", "layer_attachment": 170e6, "layer_limit": 200e6},
    "80% premium": {"operating_leverage": 0.8},
}
STUDY = {
    "study.strategies": STRATEGIES,
    "study.measures": list(MEASURES),
    "study.constraints": [],
    "study.search": None,
    "study.grid": {},
    "study.surface": {},
    "study.markets": {},
    "market.neutral_loss": None,
}


def main(seeds: int = 40, years: int = 40_000) -> None:
    tables = []
    for seed in range(1, seeds + 1):
        with tempfile.TemporaryDirectory() as out:
            study = catdfa.study(out=out, years=years, seed=seed, set=STUDY, direct=True, workers=1)
            tables.append(study.table("strategy_measures"))
    table = pd.concat(tables)
    groups = table.assign(variance=table["se"] ** 2).groupby(["measure", "strategy"], sort=False)
    ratios = groups["value"].std() / np.sqrt(groups["variance"].mean())
    print(f"Spread over stated error, in {seeds} seeds of {years:,} years")
    print(ratios.unstack().round(2).to_string())
    print(f"With honest errors, 19 in 20 ratios lie within {1.96 / np.sqrt(2 * seeds):.2f} of 1")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
