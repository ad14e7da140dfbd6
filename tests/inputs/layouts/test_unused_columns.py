"""Nothing that could change the answer is dropped unseen, and each cure gives the right figure."""

import pytest

from catdfa.errors import InputError
from catdfa.flows.run import load


def mean_loss(folder, **keys):
    inputs = load(folder, set=keys)
    if inputs.occurrences is None:
        rates = inputs.events["rate"].to_numpy()
    else:
        rates = (
            inputs.occurrences["event_row"].value_counts().sort_index().to_numpy() / inputs.years
        )
    return pytest.approx(inputs.losses["mean_loss"] @ rates[inputs.losses["event_row"]])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Near-term rate", "0.3"),
        ("Return period", "10"),
        ("GrossSD", "40"),
        ("Event time", "20:15"),
        ("Event date", "2027-09-01"),
        ("hour", "7"),
        ("weight", "0.3"),
        ("FX rate", "1.2"),
        ("Denom", "EUR"),
        ("Our share", "25%"),
        ("Net loss", "70"),
    ],
)
def test_an_unused_column_that_could_matter_is_warned_of_by_name(write_model, header, cell):
    folder = write_model(losses=f"event_id,rate,loss,{header}\n1,0.1,100,{cell}")
    (warning,) = load(folder).warnings
    assert f"the column '{header}' ('{cell}'" in warning
    for option in ("files.ignore_columns", "files.labels"):
        assert load(folder, set={option: [header]}).warnings == []


def test_any_label_that_parts_the_rows_of_one_occurrence_is_warned_of(write_model):
    losses = "year,event_id,loss,Climate\n1,7,90,Today\n1,7,95,Warm"
    folder = write_model("years = 2", losses=losses)
    parts, views = (f for f in load(folder).findings if f.recipe and f.code != "unconfirmed")
    means = [mean_loss(folder, files=finding.recipe) for finding in (parts, views)]
    assert means == [185 / 2, 90 / 2]


def test_a_return_period_cannot_be_mapped_to_the_rate(write_model):
    folder = write_model(losses="event_id,Return Period,loss\n1,200,90")
    with pytest.raises(InputError, match="does not hold occurrences a year"):
        load(folder, set={"files.columns": {"rate": "Return Period"}})


def test_a_coefficient_of_variation_is_never_offered_as_a_deviation(write_model):
    with pytest.raises(InputError, match="in money") as refusal:
        load(write_model(losses="event_id,rate,loss,CV\n1,0.1,100,0.5"))
    assert "map it" not in str(refusal.value)


def test_oasis_event_rates_overrule_or_supply_the_melts(write_model):
    for rate in ("0.5", "nan"):
        melt = f"EventId,SummaryId,SampleType,EventRate,MeanLoss\n1,1,1,{rate},50\n2,1,1,{rate},700"
        rates = "event_id,OriginalEventRate\n1,0.2\n2,0.03"
        assert mean_loss(write_model(losses=melt, events=rates)) == 10 + 21


def test_openquakes_loss_types_are_chosen_and_its_realisations_averaged(write_model):
    losses = """
        event_id,loss,loss_type,rlz_id,rup_id,year
        0,90,structural,0,1,2
        0,30,contents,0,1,2
        1,50,structural,1,1,2
    """
    folder = write_model("years = 5", losses=losses)
    with pytest.raises(InputError, match="several perspectives"):
        load(folder)
    assert mean_loss(folder, **{"files.perspective": "structural"}) == (90 + 50) / 10
    assert mean_loss(folder, **{"files.perspective": "structural", "files.analysis": 1}) == 10


@pytest.mark.parametrize("header", ["Loss Type", "Figure"])
def test_stacked_views_are_refused_and_one_can_be_chosen(write_model, header):
    losses = f"year,event_id,loss,{header}\n1,7,90,Gross\n1,7,30,Net"
    folder = write_model("years = 2", losses=losses)
    with pytest.raises(InputError, match="holds several views") as refused:
        load(folder)
    assert [mean_loss(folder, files=each.recipe) for each in refused.value.problems] == [45, 60]
    keys = {"files.columns": {"perspective": header}, "files.perspective": "Gross"}
    assert mean_loss(folder, **keys) == 45


def test_stacked_realisations_are_refused_and_can_be_read_as_samples(write_model):
    years = "year,event_id,Realisation\n1,7,1\n1,8,2"
    folder = write_model("years = 2", losses="event_id,loss\n7,90\n8,30", occurrences=years)
    with pytest.raises(InputError, match='columns = { sample = "Realisation" }'):
        load(folder)
    assert mean_loss(folder, **{"files.columns": {"sample": "Realisation"}}) == 120 / 4


def test_summarycalc_gives_its_means_and_never_the_sum_of_its_samples(write_model):
    rows = "".join(
        f"4,1,{sidx},{loss},900\n" for sidx, loss in [(-5, 800), (-1, 60), (1, 50), (2, 80)]
    )
    losses = f"event_id,summary_id,sidx,loss,exposure_value\n{rows}"
    folder = write_model(losses=losses, events="event_id,rate\n4,0.5")
    assert mean_loss(folder) == 30
    assert "the samples in sidx" in load(folder).warnings[0]


@pytest.mark.parametrize(
    ("parts", "expected"),
    [(",", [40, 0]), ("0,0", [40, 0]), (",10", [30, 10]), ("25,15", [25, 15])],
)
def test_a_melts_deviation_fills_parts_that_are_blank_or_zero(write_model, parts, expected):
    melt = f"""
        EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss,MaxLoss,SDLossInd,SDLossCor
        1,1,2,0.1,100,40,900,{parts}
    """
    losses = load(write_model(losses=melt)).losses
    assert losses.loc[0, ["sd_independent", "sd_correlated"]].tolist() == expected


def test_peril_codes_name_perils_or_are_added_as_parts(write_model):
    header = "EventId,SummaryId,SampleType,EventRate,MeanLoss,PerilCode"
    inputs = load(write_model(losses=f"{header}\n1,1,1,0.1,100,WTC\n2,1,1,0.1,40,QEQ"))
    assert inputs.events["peril"].tolist() == ["wtc", "qeq"]
    inputs = load(write_model(losses=f"{header}\n1,1,1,0.1,100,WTC\n1,1,1,0.1,40,WSS"))
    assert inputs.losses["mean_loss"].tolist() == [140]
    assert "several values of PerilCode" in inputs.warnings[0]


def test_risk_modelers_headers(write_model):
    elt = "eventId,rate,positionValue,stdDevI,stdDevC,exposureValue\n1,0.1,100,30,20,900"
    columns = ["mean_loss", "sd_independent", "sd_correlated", "exposure"]
    assert load(write_model(losses=elt)).losses.loc[0, columns].tolist() == [100, 30, 20, 900]
    plt = "periodId,weight,eventId,eventDate,positionValue\n2,0.25,1,2027-02-01,100"
    assert mean_loss(write_model(losses=plt)) == 25


def test_touchstones_summary_table(write_model):
    losses = "Event,Year,Ground Up Mean Loss,Gross Mean Loss\n7,2,100,60"
    folder = write_model("years = 4", losses=losses)
    with pytest.raises(InputError, match='"ground_up" or "gross"'):
        load(folder)
    assert mean_loss(folder, **{"files.perspective": "gross"}) == 15
