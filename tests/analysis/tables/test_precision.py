import numpy as np
import pandas as pd
import pytest

from catdfa.analysis.tables.losses import ep_table
from catdfa.analysis.tables.precision import heavy_year_warnings, tail_sampling_notes
from catdfa.estimates import Sample
from catdfa.flows.run import load


@pytest.mark.parametrize(("heavy", "is_warned"), [(2.0, False), (60.0, True)])
def test_a_tail_that_one_heavy_year_fills_is_warned_of(heavy, is_warned):
    loss, weight = np.arange(10_000.0), np.ones(10_000)
    weight[-3] = heavy
    lines = dict.fromkeys(
        ["gross_loss", "net_loss", "largest_gross_loss", "largest_net_loss"], loss
    )
    ep = ep_table(lines, Sample(np.arange(10_000) % 10, weight), [2, 100, 5000])
    warnings = heavy_year_warnings(ep, 10_000)
    assert "the losses at 100 years rest" in warnings[0] if is_warned else not warnings


@pytest.mark.parametrize(
    ("settings", "losses", "error", "is_suggested"),
    [
        ("", "event_id,rate,loss\n1,1,1", 3, True),
        ("", "event_id,rate,loss\n1,1,1", 1, False),
        ('catastrophe.sampling = "tail"', "event_id,rate,loss\n1,1,1", 3, False),
        ("years = 5", "year,loss\n1,1", 3, False),
    ],
)
def test_tail_sampling_is_suggested_where_it_can_help(
    write_model, settings, losses, error, is_suggested
):
    constraints = pd.DataFrame(
        {"binding": [False, True], "required_surplus": [10, 100], "required_surplus_se": [5, error]}
    )
    notes = tail_sampling_notes(load(write_model(settings, losses=losses)), constraints)
    assert "error of 3.0%" in notes[0] if is_suggested else not notes
