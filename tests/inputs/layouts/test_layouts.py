"""Vendors' tables come out with catdfa's columns, and stacked views are never summed."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from catdfa.errors import Findings
from catdfa.inputs.layouts import read_events, read_losses, read_occurrences
from catdfa.inputs.table_options import TableFile


@pytest.fixture
def read(tmp_path):
    """Read a table given as a path or as lines parted by spaces; returns it and its findings."""

    def call(source, reader=read_losses, **options):
        if not isinstance(source, Path):
            (tmp_path / "Acme.csv").write_text(source.replace(" ", "\n").replace("~", " ") + "\n")
            source = tmp_path / "Acme.csv"
        findings = Findings()
        return reader(TableFile(path=source, **options), findings), findings

    return call


def columns(result):
    table, findings = result
    assert findings.problems == []
    return table.frame.to_dict("list")


def refusal(result):
    return "\n".join(map(str, result[1].problems))


ELT = {"event_id": [7], "cedant": ["Acme"], "mean_loss": [100], "rate": [0.01]}
SPREAD = {"sd_independent": [30], "sd_correlated": [20], "exposure": [900]}


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("event_id,rate,mean_loss,sd_independent,sd_correlated,exposure", "catdfa"),
        ("EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE", "rms_elt"),
        ("EventId,Rate,Loss,StdDevI,StdDevC,ExpValue", "rms_elt"),
        ("id,rate,mean,sdevi,sdevc,exp", "rms_elt"),
    ],
)
def test_event_loss_tables(read, header, layout):
    result = read(f"{header} 7,0.01,100,30,20,900")
    assert columns(result) == ELT | SPREAD
    assert result[0].layout == layout
    assert any("RMS" in note for note in result[1].notes) == (layout == "rms_elt")


STACKED = (
    "ID,ANLSID,PERSPCODE,EVENTID,RATE,PERSPVALUE "
    "1,1,GU,7,0.01,150 1,1,gr,7,0.01,100 1,2,GR,7,0.01,9"
)


def test_rms_analyses_and_perspectives_must_be_chosen(read):
    assert "files.analysis" in refusal(read(STACKED))
    assert "files.perspective" in refusal(read(STACKED, analysis=1))
    assert "one of GR, GU" in refusal(read(STACKED, analysis=1, perspective="RL"))
    assert columns(read(STACKED, analysis=1, perspective="GR")) == ELT


def test_a_later_check_names_the_files_own_row_and_header(read):
    table, findings = read(STACKED, analysis=1, perspective="GR")
    table.sheet.reject([True], "mean_loss", "is wrong")
    assert (findings.problems[0].row, findings.problems[0].column) == (3, "PERSPVALUE")


def test_rms_period_table(read):
    result = read(
        "PeriodId,Weight,EventId,EventDate,LossDate,Loss "
        "3,0.1,7,8/25/2016~12:00:00~AM,8/25/2016,60 3,0.1,7,8/25/2016~12:00:00~AM,8/27/2016,40 "
        "4,0.1,8,2/1/2016~6:00:00~PM,2/1/2016,5"
    )
    got = columns(result)
    assert (got["year"], got["mean_loss"], got["day"]) == ([3, 4], [100, 5], [237, 32.75])
    assert result[1].warnings == []


def test_periods_of_several_years_are_pointed_out(read):
    _, findings = read("PeriodId,EventId,EventDate,Loss 1,7,2016-01-01,5 1,8,2018-01-01,5")
    assert "more than one calendar year" in findings.warnings[0]


MELT = (
    "EventId,SummaryId,SampleType,EventRate,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss "
    "7,1,1,nan,0,90,0,900 7,1,2,nan,1,100,30,900"
)


def test_melt_takes_one_sample_type_and_says_which(read):
    result = read(MELT)
    assert columns(result) == {
        "event_id": [7],
        "cedant": ["Acme"],
        "mean_loss": [100],
        "sd_independent": [30],
        "exposure": [900],
    }
    assert "read the sampled losses" in result[1].notes[-1]
    assert columns(read(MELT, sample_type="analytical"))["mean_loss"] == [90]
    assert columns(read(MELT.replace("nan", "0.25")))["rate"] == [0.25]


def test_summaries_are_chosen_or_kept_apart(read):
    text = MELT + " 7,2,2,nan,1,11,3,90"
    assert "files.summary_id" in refusal(read(text))
    assert columns(read(text, summary_id=2))["mean_loss"] == [11]
    assert columns(read(text, summary_id="each"))["cedant"] == ["Acme_1", "Acme_2"]


def test_splt_leaves_out_the_statistics(read):
    text = (
        "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss "
        "2,0.1,7,1999,3,1,12,0,1,-1,90 2,0.1,7,1999,3,1,12,0,1,-5,900 2,0.1,7,1999,3,1,12,0,1,4,0"
    )
    got = columns(read(text))
    assert (got["year"], got["day"], got["sample"], got["mean_loss"]) == ([2], [60.5], [4], [0])
    got = columns(read(text, sample_type="analytical"))
    assert got["mean_loss"] == [90]
    assert "sample" not in got


def test_selt_gives_its_analytical_means(read):
    text = "EventId,SummaryId,SampleId,Loss,ImpactedExposure 7,1,-4,2,0 7,1,-1,90,9 7,1,1,80,9"
    assert columns(read(text))["mean_loss"] == [90]


def test_ktools(read):
    got = columns(
        read("summary_id,type,event_id,mean,standard_deviation,exposure_value 1,2,7,100,30,900")
    )
    assert (got["mean_loss"], got["sd_independent"], got["exposure"]) == ([100], [30], [900])
    got = columns(
        read(
            "type,summary_id,period_no,event_id,mean,standard_deviation,exposure_value,occ_year,"
            "occ_month,occ_day 1,1,3,7,90,0,900,3,12,31 2,1,3,7,100,30,900,3,12,31"
        )
    )
    assert (got["year"], got["day"], got["mean_loss"]) == ([3], [365], [100])


TOUCHSTONE = (
    "CatalogTypeCode,EventID,ModelCode,YearID,PerilSetCode,Area,GroundUpLoss,GrossLoss "
    "STC,5,27,1,1,FL,70,60 STC,5,521,1,4,CA,9,8 STC,5,27,1,1,GA,50,40 HIST,5,27,1,1,FL,999,999"
)


def test_touchstone_sums_breakdowns_within_one_catalogue_model_and_perspective(read):
    assert 'files.perspective to "ground_up" or "gross"' in refusal(read(TOUCHSTONE))
    got = columns(read(TOUCHSTONE, perspective="Gross"))
    assert (got["event_id"], got["mean_loss"]) == ([270_000_005, 5_210_000_005], [100, 8])
    assert columns(read(TOUCHSTONE, perspective="gross", catalogue="hist"))["mean_loss"] == [999]


def test_analyze_re_counts_days_from_zero(read):
    got = columns(read("Layer~ID,Trial,Day,Event~ID,Loss L1,1,0.25,9007199254740993,5"))
    assert (got["cedant"], got["day"], got["event_id"]) == (["L1"], [1.25], [2**53 + 1])


CLIMADA = (
    "haz_type,unit,tot_value,aai_agg,event_id,event_name,event_date,event_frequency,"
    "frequency_unit,at_event,eai_exp,exp_lat,exp_lon,exp_crs "
    "TC,USD,900,2,1,a,730000,0.25,1/year,100,1,25.5,-80.5,EPSG:4326 "
    ",,,,2,b,730001,0.5,,0,1,25.6,-80.5, ,,,,,,,,,,0,25.7,-80.5,"
)


def test_climada(read):
    assert columns(read(CLIMADA)) == {
        "event_id": [1, 2],
        "cedant": ["Acme"] * 2,
        "mean_loss": [100, 0],
        "rate": [0.25, 0.5],
        "currency": ["USD"] * 2,
        "peril": ["tc"] * 2,
    }
    assert columns(read(CLIMADA.replace("1/year", "1/month")))["rate"] == [3, 6]
    assert "'people' is not a currency" in refusal(read(CLIMADA.replace("USD", "people")))


def test_options_label_a_file(read):
    text = "event_id,loss,peril 1,5,Winter~Storm 2,5,"
    got = columns(read(text, cedant="Big Re", currency="eur", peril="Flood", region="US Gulf"))
    assert got["peril"] == ["winter_storm", "flood"]
    assert [got[name][0] for name in ("cedant", "currency", "region")] == [
        "Big Re",
        "EUR",
        "us_gulf",
    ]


def test_a_label_that_the_file_overrules_is_pointed_out(read):
    _, findings = read("event_id,loss,currency 1,5,USD", currency="EUR")
    assert "'EUR' is not used" in findings.warnings[0]


def test_a_mapping_or_a_layout_overrides_detection(read):
    text = "Storm,Annual~Rate,Loss,Net 7,0.01,150,100"
    assert columns(read(text, columns={"event_id": "Storm", "mean_loss": "Net"})) == ELT
    assert columns(read("id,mean 7,100", layout="rms_elt"))["mean_loss"] == [100]
    assert "did you mean 'exposure'" in refusal(read(text, columns={"exposur": "Net"}))


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("sd_indepedent", "sd_independent"),
        ("StdDev", "sd_independent"),
        ("sd_corr", "sd_correlated"),
        ("Cedant~Name", "cedant"),
        ("yaer", "year"),
        ("CCY", "currency"),
        ("Exposure~(gross)", "exposure"),
    ],
)
def test_a_column_that_reads_like_a_known_one_is_not_ignored(read, header, meant):
    text = f"event_id,rate,loss,{header} 7,0.01,100,1"
    assert f"did you mean '{meant}'?" in refusal(read(text))
    assert columns(read(text, ignore_columns=[header.replace("~", " ")])) == ELT


def test_other_columns_are_listed_and_empty_ones_dropped(read):
    result = read("event_id,rate,loss,Comment,exposure 7,0.01,100,big,")
    assert columns(result) == ELT
    assert "the column 'Comment' ('big')" in result[1].warnings[0]
    assert "exposure is empty" in "".join(result[1].notes)


def test_two_columns_for_one_meaning_are_refused(read):
    assert "could be the mean_loss" in refusal(read("event_id,loss,mean_loss 1,2,3"))


def test_all_bad_cells_are_reported_at_once(read):
    _, findings = read("event_id,rate,loss,year,day 1,-0.1,NaN,1,400 ,0.1,-5,-1,0 3,0.1,,1.5,7")
    assert {(problem.row, problem.column) for problem in findings.problems} == {
        *((2, column) for column in ("rate", "loss", "day")),
        *((3, column) for column in ("event_id", "loss", "year", "day")),
        *((4, column) for column in ("loss", "year")),
    }


def test_events_occurrences_and_year_tables(read):
    got = columns(read("Event~ID,Name,Industry~Loss,Day 7,Andrew,26.5bn,236", read_events))
    assert got == {"event_id": [7], "day": [236], "industry_loss": [26.5e9], "name": ["Andrew"]}
    got = columns(read("year,event_id,date 1,7,2028-02-29 1,8,2028-03-01", read_occurrences))
    assert got == {"year": [1, 1], "event_id": [7, 8], "day": [59, 60]}
    assert columns(read("year,loss 2,5")) == {"cedant": ["Acme"], "mean_loss": [5], "year": [2]}


@pytest.mark.parametrize("text", [MELT, TOUCHSTONE, CLIMADA, STACKED])
def test_a_header_alone_gives_no_losses_and_a_warning(read, text):
    table, findings = read(text.split(" ")[0], perspective="gross")
    assert len(table.frame) == 0
    assert "no losses" in findings.warnings[0]


@pytest.mark.parametrize("text", [MELT, TOUCHSTONE, CLIMADA])
@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".csv.gz"])
def test_vendor_tables_read_alike_in_every_format(read, tmp_path, text, suffix):
    clean = columns(read(text, perspective="gross"))
    frame, path = pd.read_csv(tmp_path / "Acme.csv"), tmp_path / f"Acme{suffix}"
    if suffix == ".csv.gz":
        path.write_bytes(gzip.compress(frame.to_csv(sep=";", decimal=",").encode("utf-16")))
    else:
        frame.to_excel(path) if suffix == ".xlsx" else frame.to_parquet(path)
    assert columns(read(path, perspective="gross")) == clean


def test_published_means(read, public_data):
    """The figures that accompany each public table; PiWind's are Oasis's own."""
    for name, mean in (("ushurricane.csv", 6_309_377.06), ("plttools_eltA.csv", 33.497749)):
        got = columns(read(public_data / name))
        assert np.dot(got["rate"], got["mean_loss"]) == pytest.approx(mean, rel=1e-7)
    piwind = public_data / "piwind"
    for name, cells in (("gul_S1_splt.csv", 10_000), ("gul_S1_mplt.csv", 1000)):
        assert sum(columns(read(piwind / name))["mean_loss"]) / cells == pytest.approx(232_122.91)
    losses = read(piwind / "gul_S1_melt.csv", sample_type="analytical")[0].frame
    years = read(piwind / "occurrence_lt.csv", read_occurrences)[0].frame
    assert years.merge(losses)["mean_loss"].sum() / 1000 == pytest.approx(235_819.23)
    assert "exceedance curve" in refusal(read(piwind / "gul_S1_ept.csv"))
