"""Sliding scales and caps on profit commission, as people type them."""

import pandas as pd
import pytest

from catdfa.components.contracts.input_table import input_table
from catdfa.errors import InputError
from catdfa.flows.run import load

SCALE = "50%:35%|70%:22.5%"


@pytest.fixture(params=["contracts", "retrocession"])
def read(request, write_model):
    def table(columns, settings=""):
        rows = pd.DataFrame([{"contract_id": "a", "type": "quota_share", "premium": 9} | columns])
        losses = "event_id,rate,loss\n1,0.1,20\n"
        inputs = load(
            write_model(f"years = 10\n{settings}", losses=losses, **{request.param: rows})
        )
        return getattr(inputs, request.param), " ".join(inputs.warnings)

    return table


@pytest.mark.parametrize(
    ("columns", "scale"),
    [
        ({"sliding_scale": "0.5:0.35|0.7:0.225"}, SCALE),
        ({"sliding_scale": "70 % : 22.5 % | 50 % : 35 % |"}, SCALE),
        ({"Sliding Scale": "35% at 50% LR; 22.5% @ 70% loss ratio"}, SCALE),
        ({"Sliding scale commission": "50%:35%, 70%:22.5%", "commission": 0}, SCALE),
        ({"Sliding scale (%)": "50:35\n70:22.5"}, SCALE),
        ({"sliding_scale": "50%:35%|70%:22,5%"}, SCALE),
        ({"sliding_scale": "N/A", "commission": "30%"}, ""),
    ],
)
def test_a_scale_is_stored_in_one_spelling_which_reads_back(read, columns, scale):
    table, warnings = read(columns)
    assert table["sliding_scale"].item() == scale
    assert "sliding" not in warnings.lower()
    written = input_table(table, outward="priority" in table).iloc[0].dropna().to_dict()
    assert read(written)[0]["sliding_scale"].item() == scale


@pytest.mark.parametrize(
    ("columns", "column", "words"),
    [
        ({"sliding_scale": "25-35%"}, "sliding_scale", "two or more pairs"),
        ({"sliding_scale": 0.3}, "sliding_scale", "two or more pairs"),
        ({"sliding_scale": "50%:35%"}, "sliding_scale", "two or more pairs"),
        ({"sliding_scale": "50:35|70:20"}, "sliding_scale", "over 100%"),
        ({"sliding_scale": "50:35%|70:20%"}, "sliding_scale", "over 1,000%"),
        ({"sliding_scale": "50%:20%|70%:35%"}, "sliding_scale", "rises"),
        ({"sliding_scale": "50%:35%|0.5:20%"}, "sliding_scale", "50% twice"),
        ({"sliding_scale": SCALE, "brokerage": "70%"}, "sliding_scale", "exceeds the premium"),
        ({"sliding_scale": SCALE, "commission": "30%"}, "commission", "leave it blank"),
        ({"profit_commission_cap": "5%"}, "profit_commission_cap", "serves a profit_commission"),
        ({"profit_commission_cap": 0, "profit_commission": 0.2}, "profit_commission_cap", "blank"),
    ],
)
def test_a_mistake_is_refused_by_row_and_column(read, columns, column, words):
    with pytest.raises(InputError, match=rf"row 2, column {column}: .*{words}"):
        read(columns)


def test_pairs_that_seem_to_be_the_wrong_way_round_are_warned_of(read):
    assert "the loss ratio comes first" in read({"sliding_scale": "35%:50%|20%:70%"})[1]
