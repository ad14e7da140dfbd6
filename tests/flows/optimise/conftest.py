"""Small books on given years, whose results a few lines of NumPy can work out."""

import numpy as np
import pandas as pd
import pytest

import catdfa


@pytest.fixture(scope="session")
def run_of_years(tmp_path_factory):
    """Run quota shares Q0, Q1 ... of cedants whose losses are given by [year, event, cedant]."""

    def run(losses, contracts, settings, retrocession=None, weights=None):
        folder = tmp_path_factory.mktemp("years")
        year, event, cedant = np.nonzero(losses)
        rows = {"year": year + 1, "event_id": year * losses.shape[1] + event + 1}
        rows |= {"cedant": [f"c{c}" for c in cedant], "loss": losses[year, event, cedant]}
        pd.DataFrame(rows).assign(day=100 + event).to_csv(folder / "losses.csv", index=False)
        numbers = range(losses.shape[2])
        names = {"contract_id": [f"Q{c}" for c in numbers], "cedant": [f"c{c}" for c in numbers]}
        table = pd.DataFrame(names | {"type": "quota_share"} | contracts)
        table.to_csv(folder / "contracts.csv", index=False)
        keys = [f"years = {len(losses)}", 'catastrophe.losses = "losses.csv"']
        keys.append('book.contracts = "contracts.csv"')
        if retrocession:
            (folder / "retro.csv").write_text(retrocession)
            keys.append('book.retrocession = "retro.csv"')
        if weights is not None:
            table = pd.DataFrame({"year": np.arange(len(losses)) + 1, "weight": weights})
            table.to_csv(folder / "weights.csv", index=False)
            keys.append('catastrophe.year_weights = "weights.csv"')
        (folder / "model.toml").write_text("\n".join([*keys, settings]))
        return catdfa.run(folder, out=folder / "run", direct=True)

    return run


@pytest.fixture
def optimise(tmp_path):
    """By default directly, on all the years, and with no frontier."""

    def call(run, bounds=None, **options):
        out = tmp_path / f"best{len(list(tmp_path.glob('best*')))}"
        options = {"holdout": 0, "points": 1, "direct": True, "out": out} | options
        return catdfa.optimise(run, bounds, **options)

    return call
