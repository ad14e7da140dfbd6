"""Year tables keep their means when added, and nothing that bears on a loss is dropped unseen."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import catdfa
from catdfa.errors import InputError
from catdfa.flows.run import load


def splt(samples, loss=60, year=2):
    rows = "".join(f"{year},0.2,7,1,{sample},{loss}\n" for sample in samples)
    return f"Period,PeriodWeight,EventId,SummaryId,SampleId,Loss\n{rows}"


def mean(inputs):
    return inputs.losses["mean_loss"].sum() / inputs.years


@pytest.mark.parametrize(("first", "second", "years"), [(12, 2, 60), (12, 8, 120), (6, 6, 30)])
def test_tables_with_different_sample_counts_each_keep_their_mean(
    write_model, first, second, years
):
    tables = {"a": splt(range(1, first + 1)), "b": splt(range(1, second + 1), 40)}
    folder = write_model('catastrophe.losses = "?.csv"', **tables)
    inputs = load(folder)
    assert (mean(inputs), inputs.years) == (pytest.approx(0.2 * 100), years)
    assert any("are repeated" in warning for warning in inputs.warnings) == (first != second)
    as_stored = load(folder, set={"catastrophe.samples": inputs.model.catastrophe.samples})
    assert as_stored.losses.equals(inputs.losses)


def test_a_sparse_table_is_doubted_and_either_count_can_be_stated(write_model):
    folder = write_model(
        'catastrophe.losses = ["a.csv", "b.csv"]', a=splt(range(1, 11)), b=splt([5], 100)
    )
    inputs = load(folder)
    assert mean(inputs) == pytest.approx(12 + 20 / 10)
    assert "b.csv has no loss after sample 5 of 10" in inputs.warnings[0]
    for count in (5, 10, 20):
        inputs = load(folder, set={"catastrophe.losses.2.samples": count})
        assert mean(inputs) == pytest.approx(12 + 20 / count)
    with pytest.raises(InputError, match="beyond the 4 declared"):
        load(folder, set={"catastrophe.losses.2.samples": 4})


MPLT = """
    Period,PeriodWeight,EventId,SummaryId,SampleType,MeanLoss,SDLoss,MaxLoss
    1,0.5,3,1,2,200,120,900
"""


def test_a_period_tables_deviation_is_warned_of_and_drawn_on_request(write_model):
    layer = "contract_id,type,attachment,limit,reinstatements,premium\nA,xl,200,700,0,1"
    folder = write_model(losses=MPLT, contracts=layer)
    assert "SDLoss is not used" in load(folder).warnings[0]
    assert load(folder, set={"files.secondary_uncertainty": False}).warnings == []
    cure = {"files.secondary_uncertainty": True, "catastrophe.samples": 2000}
    run = catdfa.run(folder, out=folder / "run", set=cure, direct=True)
    size = 200 * 700 / 120**2 - 1
    loss = stats.beta(size * 2 / 9, size * 7 / 9, scale=900)
    paid = run.table("years")["gross_loss"]
    exact = 0.5 * loss.expect(lambda x: x - 200, lb=200)
    assert paid.mean() == pytest.approx(exact, abs=4 * paid.std() / np.sqrt(len(paid)))


@pytest.mark.parametrize(
    "occurrences",
    [
        "event_id,period_no,occ_month,occ_day,occ_hour,occ_minute\n1,1,9,4,7,30\n2,1,9,4,7,5",
        "event_id,year,date,hour\n1,1,2027-09-04,22\n2,1,2027-09-04,6",
    ],
)
def test_hours_order_the_occurrences_of_a_day(write_model, occurrences):
    folder = write_model("years = 1", losses="event_id,loss\n1,5\n2,9", occurrences=occurrences)
    assert load(folder).occurrences["event_row"].tolist() == [1, 0]


def test_rates_rounded_to_zero_are_warned_of(write_model):
    melt = "EventId,SummaryId,SampleType,EventRate,MeanLoss\n1,1,1,0.000002,5\n2,1,1,0.000000,9"
    warnings = "\n".join(load(write_model(losses=melt)).warnings)
    assert "1 events with losses, such as 2, have a rate of 0" in warnings
    assert "rounded to one digit" in warnings
    meant = write_model(losses="event_id,loss\n1,5\n2,9", events="event_id,rate\n1,0.1\n2,0")
    assert load(meant).warnings == []


def test_a_candidates_samples_are_repeated_to_the_runs(write_model):
    folder = write_model(losses=splt(range(1, 9)), New=splt([1, 2], 40))
    run = catdfa.run(folder, out=folder / "run", direct=True)
    share = pd.DataFrame({"contract_id": ["Q"], "cedant": "New", "type": "qs", "premium": 9})
    with pytest.warns(UserWarning, match="no loss after sample 2 of 8"):
        catdfa.price(run, share, losses=folder / "New.csv")
    quote = catdfa.price(run, share, losses={"path": folder / "New.csv", "samples": 2})
    assert quote["expected_loss"].iloc[0] == pytest.approx(0.2 * 40)
