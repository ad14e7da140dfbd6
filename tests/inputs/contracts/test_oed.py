"""OED's ri_info as a retrocession programme."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import catdfa
from catdfa.errors import Findings
from catdfa.inputs.contracts.oed import RI_INFO_COLUMNS, translate_ri_info
from catdfa.inputs.contracts.oed_perils import SINGLE_PERILS
from catdfa.inputs.reader import read_sheet
from catdfa.inputs.table_options import TableFile

LAYER = {
    "ReinsNumber": 4,
    "ReinsLayerNumber": 2,
    "ReinsPeril": "AA1",
    "ReinsType": "CXL",
    "InuringPriority": 3,
    "RiskLimit": 0,
    "OccAttachment": 20,
    "OccLimit": 30,
    "ReinsInceptionDate": "2027-04-01",
}


@pytest.fixture(scope="module")
def translate(tmp_path_factory):
    path = tmp_path_factory.mktemp("oed") / "ri_info.csv"

    def call(options=None, **fields):
        pd.DataFrame([LAYER | fields]).to_csv(path, index=False)
        findings = Findings()
        file = TableFile(path=path, **options or {})
        return translate_ri_info(read_sheet(file, findings, RI_INFO_COLUMNS), findings)

    return call


def term(sheet, column, default=np.nan):
    return sheet.numbers(column, default=default, unlimited=True)[0]


@given(
    kind=st.sampled_from(["CXL", "AXL", "QS"]),
    ceded=st.sampled_from([0, 0.3, 0.9, 1]),
    amounts=st.tuples(*[st.sampled_from([0, 10, 35])] * 5),
    losses=st.lists(st.floats(0, 200), max_size=5),
)
def test_recoveries_follow_oeds_order_of_terms(translate, kind, ceded, amounts, losses):
    """Ceded share, occurrence terms, aggregate terms, placed share; a limit of 0 is none."""
    franchise, attachment, limit, deductible, cap = amounts
    attachment *= kind != "QS"
    subject = [ceded * loss for loss in losses if ceded * loss > franchise]
    total = sum(min(max(loss - attachment, 0), limit or np.inf) for loss in subject)
    expected = 0.8 * min(max(total - deductible, 0), cap or np.inf)

    sheet = translate(
        ReinsType=kind,
        CededPercent=ceded,
        PlacedPercent=0.8,
        OccFranchiseDed=franchise,
        OccAttachment=attachment,
        OccLimit=limit,
        AggAttachment=deductible,
        AggLimit=cap,
    )
    subject = [loss for loss in losses if loss > term(sheet, "franchise", 0)]
    if sheet.keywords("type")[0] == "aggregate_xl":
        subject = [sum(subject)]
    layer = np.clip(
        np.array(subject) - term(sheet, "attachment", 0), 0, term(sheet, "limit", np.inf)
    )
    paid = layer.sum() - term(sheet, "aggregate_deductible", 0)
    paid = np.clip(paid, 0, term(sheet, "aggregate_limit", np.inf)) * term(sheet, "share")
    assert sheet.findings.problems == []
    assert paid == pytest.approx(expected, abs=1e-9)


def test_identity_premium_and_reinstatements(translate):
    sheet = translate(
        CededPercent=0.5,
        PlacedPercent=0.8,
        ReinsNumber=4.0,
        Broker="Acme",
        ReinsPremium=10,
        Reinstatement=3,
        ReinstatementCharge="0;0.5;1",
    )
    assert (sheet.text("contract_id")[0], term(sheet, "priority")) == ("4-2", 3)
    assert sheet.text("broker")[0] == "Acme"
    assert term(sheet, "premium") * term(sheet, "share") == pytest.approx(8)
    assert sheet.number_lists("reinstatement_rates") == [(0, 0.5, 1)]
    sheet.reject([True], "limit", "is wrong")
    assert [(p.row, p.column) for p in sheet.findings.problems] == [(2, "OccLimit")]


def test_dates_apply_only_when_switched_on(translate):
    assert translate().dates("inception").tolist() == [None]
    assert translate(UseReinsDates="Y").dates("inception").tolist() == [date(2027, 4, 1)]


def test_peril_codes(translate):
    assert translate().text("perils")[0] == ""
    options = {"peril_codes": {"WW1": "hurricane|windstorm"}}
    assert translate(options, ReinsPeril="WW1;QEQ").text("perils")[0] == "hurricane|windstorm|qeq"


@pytest.mark.parametrize(
    ("field", "value"),
    {
        "ReinsType": "SS",
        "RiskLimit": 5,
        "RiskAttachment": 5,
        "OccReverseFranchise": 99,
        "AggPeriod": 730,
        "TreatyShare": 0.1,
        "DeemedPercentPlaced": 0.5,
        "ReinsFXrate": 1.1,
        "PlacedPercent": 80,
        "OccLimt": 5,
        "Share": 0.5,
    }.items(),
)
def test_what_cannot_be_applied_is_refused_by_name(translate, field, value):
    assert [p.column for p in translate(**{field: value}).findings.problems] == [field]


COVER = "ReinsNumber,ReinsType,OccAttachment,OccLimit,ReinsPremium,Reinstatement,ReinsPeril\n"


def year_of(*perils):
    """One year with a loss from each peril, of which the cover takes 1, 2, 4 and so on."""
    rows = (f"1,{n},{10 + 2**n},{peril}\n" for n, peril in enumerate(perils))
    return "year,event_id,loss,peril\n" + "".join(rows)


@pytest.mark.parametrize(
    ("codes", "perils", "mapping", "ceded"),
    [
        ("WW1", ["WTC", "WSS", "QEQ"], "", 3),
        ("WW2", ["WTC", "WSS", "WEC"], "", 5),
        ("WTC;WSS", ["WTC", "QEQ"], "", 1),
        ("WW1;QQ1", ["WW2", "ORF", "QEQ"], "", 5),
        ("WW1", ["hurricane", "quake"], 'WTC = "hurricane", QEQ = "quake"', 1),
        ("WW1", ["WTC", "surge", "quake"], 'WW1 = "wtc|surge"', 3),
    ],
)
def test_a_group_covers_its_perils(run_model, codes, perils, mapping, ceded):
    run = run_model(
        f"years = 1\nfiles.peril_codes = {{ {mapping} }}",
        losses=year_of(*perils),
        retrocession=f"{COVER}1,CXL,10,50,5,0,{codes}\n",
    )
    assert run.retrocession["expected_recovery"].item() == ceded


@pytest.mark.parametrize(
    ("codes", "perils", "message"),
    [
        ("WW1", ["WTC", "surge"], "whether WW1 covers the events of surge"),
        ("WTC", ["WW1"], "whether WTC covers the events of ww1"),
        ("QQ1", ["WTC"], "no event has the peril 'qq1'"),
    ],
)
def test_a_code_that_the_events_do_not_settle_is_refused(write_model, codes, perils, message):
    covers = f"{COVER}1,CXL,10,50,5,0,{codes}\n"
    with pytest.raises(catdfa.InputError, match=message):
        catdfa.check(write_model("years = 1", losses=year_of(*perils), retrocession=covers))


def test_the_groups_are_those_that_oed_publishes(public_data):
    published = pd.read_csv(public_data / "oed" / "PerilsCovered.csv").map(str.lower)
    groups = published.groupby("PerilsCovered")["Peril"].agg(frozenset).drop("aa1")
    assert groups.to_dict() == SINGLE_PERILS


@pytest.mark.parametrize("placed", [1, 0.5])
def test_a_deemed_share_of_1_is_warned_of_and_the_cover_taken_as_real(translate, placed):
    sheet = translate(PlacedPercent=placed, DeemedPercentPlaced=1)
    assert sheet.findings.problems == [] and term(sheet, "share") == placed
    assert "notional" in sheet.findings.warnings[0]
    cured = translate(PlacedPercent=placed, DeemedPercentPlaced=0)
    assert cured.findings.warnings == [] and term(cured, "share") == placed


def test_another_table_is_left_alone(tmp_path):
    (tmp_path / "retro.csv").write_text("contract_id,type\nA,xl\n")
    findings = Findings()
    sheet = read_sheet(TableFile(path=tmp_path / "retro.csv"), findings)
    assert translate_ri_info(sheet, findings) is sheet


def test_fields_that_change_nothing_are_accepted(translate):
    assert not translate(AggPeriod=0).findings.problems
    assert "aggregate period" in str(translate(AggPeriod=0, AggLimit=60).findings.problems[0])
    share = translate(ReinsType="QS", OccAttachment=0, Reinstatement=99)
    assert np.isnan(term(share, "reinstatements"))
    assert term(translate(Reinstatement=99), "reinstatements") == 99
