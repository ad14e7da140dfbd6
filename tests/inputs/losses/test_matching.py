"""The rows of a year table are matched into occurrences as a plain loop would match them."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from catdfa._keys import stable_order
from catdfa.flows.run import load


@pytest.mark.parametrize("order", [["year", "event_id"], ["cedant"]])
@pytest.mark.parametrize("dated", [True, False])
def test_each_cedants_kth_row_of_an_event_goes_with_the_others(write_model, order, dated):
    rng = np.random.default_rng(5)
    counts = {"year": 30, "event_id": 4, "day": 2 if dated else 1, "cedant": 3}
    rows = pd.DataFrame({name: 1 + rng.integers(most, size=600) for name, most in counts.items()})
    rows = rows.assign(cedant=rows["cedant"].map("C{}".format), loss=np.arange(1.0, 601))
    rows = rows.sort_values(order, kind="stable")
    seen, expected = Counter(), {}
    for year, event, day, cedant, loss in rows.itertuples(index=False):
        expected.setdefault((year, day, event, seen[year, day, event, cedant]), {})[cedant] = loss
        seen[year, day, event, cedant] += 1
    inputs = load(write_model("years = 30", losses=rows if dated else rows.drop(columns="day")))
    found = [
        dict(zip(own["cedant"], own["mean_loss"], strict=True))
        for _, own in inputs.losses.groupby("event_row")
    ]
    assert found == [expected[key] for key in sorted(expected)]
    assert inputs.occurrences["year"].tolist() == [key[0] for key in sorted(expected)]


@pytest.mark.parametrize("scale", [1, 2**58])
def test_keys_of_any_size_keep_their_order_among_equals(scale):
    order, again = stable_order(np.array([3, -1, 3, 0, 3, 7]) * scale)
    assert (order.tolist(), again.tolist()) == ([1, 3, 0, 2, 4, 5], [2, 3])
