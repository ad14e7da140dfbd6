"""Charts and exports of weighted years, against the closed forms of one Poisson event."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import catdfa
from catdfa.reports.ept import ept_files
from catdfa.reports.run_view import RunView
from catdfa.reports.sections.capital import histogram
from catdfa.reports.sections.losses import dense_curve

COUNT = stats.poisson(1.5)


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weighted")
    (folder / "elt.csv").write_text("event_id,rate,loss\n1,1.5,10\n")
    keys = {"catastrophe.sampling": "tail"}
    return RunView(
        catdfa.run(folder / "elt.csv", out=folder / "run", years=2500, set=keys, direct=True)
    )


def test_the_histogram_shows_chances_and_not_counts_of_years(view):
    (chart,) = histogram(view, view.years["gross_loss"].to_numpy(), "Loss", zeros=False)
    shares = np.array(chart.figure["data"][0]["y"]) / 100
    np.testing.assert_allclose(shares[shares > 0][:5], COUNT.pmf(range(1, 6)), atol=0.008)
    assert "the 22." in chart.note


def test_curves_and_the_oasis_export_are_weighted(view):
    curve = dense_curve(view, view.years["gross_loss"].to_numpy())
    np.testing.assert_allclose(curve.loss[[0, 5, -1]], [10, 30, 80])  # at 2, 10 and 10,000 years
    table = pd.read_csv(io.BytesIO(ept_files(view)["gross_ept.csv"])).query("EPType == 3")
    table = table[table["ReturnPeriod"].isin([10, 100, 500])]
    np.testing.assert_allclose(table["Loss"], 10 * COUNT.isf(1 / table["ReturnPeriod"]))
