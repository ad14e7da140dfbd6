"""The market's headers and cells are read as meant, or bring a question whose cure is right."""

import math

import pandas as pd
import pytest

from catdfa.components.contracts.terms import TERMS
from catdfa.inputs.contracts.market import headers, vocabulary
from catdfa.inputs.contracts.market.reinstatements import parse_reinstatements

MEANT = {"attachment": 5e6, "limit": 10e6, "share": 0.25, "premium": 2e6, "reinstatements": 1}


def terms(frame, names=MEANT):
    return {name: frame[name].iloc[0] for name in names}


def test_the_vocabulary_is_keyed_by_terms_and_gives_no_header_two_meanings():
    assert set(vocabulary.TERM_HEADERS) <= set(TERMS)
    for name, phrases in (vocabulary.TERM_HEADERS | vocabulary.FIGURE_HEADERS).items():
        assert dict.fromkeys(phrases.split(", "), name) == {
            phrase: headers.meaning(phrase) for phrase in phrases.split(", ")
        }


@pytest.mark.parametrize(
    ("term", "spellings"),
    {
        "cedant": "Reinsured|REASSURED|Cedent Name|Ceding Co.|Cédante",
        "attachment": "Excess|XS Point|Attach. Pt|Retention (100%)|Priorité|Per Occ Retention|x/s",
        "limit": "Limit (100%)|100% Limit|Occ. Lim.|Limit each and every loss|LayerLimit|Portée",
        "share": "Signed line %|Our Share|Participation|% Signed|Sgnd Ln|Quota|Anteil",
        "premium": "Deposit Premium|M&D Premium|MDP|Premium @ 100%|Layer Prem (USD 000)|Prämie",
        "rate_on_line": "ROL|RoL %|R.O.L.|Rate-on-Line",
        "aggregate_deductible": "AAD|Agg Attachment|Annual Agg. Ded.|Aggregate Retention",
        "aggregate_limit": "Agg Limit|Annual Aggregate Limit|Limit - annual|AggLimit",
        "reinstatements": "Reinst.|No. of Reinstatements|# Reinsts|Reinstatement(s)",
        "reinstatement_rates": "Reinstatement Premium|RIP %|Reinst. cost",
        "brokerage": "Bkg %|Brok.|Courtage",
        "inception": "Inception Date|Eff. Date|Period From",
        "our_limit": "Our Limit|Signed Exposure",
        None: "Risk Limit|Programme Retention|Free Reinstatements|Net ROL|Max Line|Broker",
    }.items(),
)
def test_spellings_of_a_header(term, spellings):
    assert {headers.meaning(header) for header in spellings.split("|")} == {term}


@pytest.mark.parametrize(
    ("without", "columns"),
    [
        ("attachment limit", {"Layer": "10m xs 5m"}),
        ("attachment limit", {"Cover": "USD 10,000,000 excess of USD 5,000,000"}),
        ("attachment limit", {"Structure (USD m)": "10 x 5"}),
        ("attachment limit share", {"Description": "Layer 1: 25% of $10m x/s $5m"}),
        ("attachment", {"limit": "10m xs 5m"}),
        ("attachment limit", {"Priorität (Mio.)": "5", "Haftung (Mio.)": "10"}),
        ("attachment limit", {"Deductible": "5m", "Cover": "10m"}),
        ("limit", {"Exhaustion": "15m"}),
        ("limit premium", {"Our Limit": "2.5m", "Our Premium": "500k"}),
        ("share", {"Quota": "25%"}),
        ("share", {"Line": "25%"}),
        ("share", {"Line (USD m)": "2.5"}),
        ("share", {"Written %": "30", "Signed %": "25"}),
        ("premium", {"ROL": "20%"}),
        ("premium", {"Premium": "0.5m", "Premium (100%)": "2m", "EL": "4%"}),
        ("attachment limit", {"type": "ILW", "Trigger": "5m", "Payout": "10m"}),
        ("premium", {"Rate on line (%)": "20"}),
        ("", {"ROL": "20%", "Our Limit": "2.5m", "Our Premium": "0.5m", "GNPI": "80m"}),
        ("", {"Order": "100%", "Sliding scale": "No"}),
        ("", {"Ccy": "USD", "Our Limit (EUR)": "2.1m"}),
        ("type", {"Treaty Type": "Property Cat XOL"}),
        ("type", {"Basis": "Per Occurrence"}),
        ("attachment reinstatements", {"XS": "5m", "RIs": "1@100%"}),
    ],
)
def test_one_layer_written_in_many_ways(read_layer, without, columns):
    frame, findings = read_layer(columns, without)
    assert (findings.problems, findings.warnings) == ([], [])
    assert terms(frame) == pytest.approx(MEANT)


@pytest.mark.parametrize(
    ("cells", "count", "rates"),
    [
        ("Nil|None|No reinstatements", 0, ()),
        ("two|2 paid", 2, ()),
        ("Unl|Unlimited.", math.inf, ()),
        ("Unl free|unlimited @ nil", math.inf, (0,)),
        ("1 free|1 @ 0%|One prepaid|1 @ nil AP", 1, (0,)),
        ("2@100%|2 @ 100|2 x 100%|2 at 100% AP|2/100%|2 @ 1|2 (100%)", 2, (1,)),
        ("One full reinstatement at 100% additional premium, pro rata as to amount", 1, (1,)),
        ("1 @ 125%, pro rata as to amount and 100% as to time", 1, (1.25,)),
        ("1 free + 1 @ 50%|1st free, 2nd at 50%|1@0%,1@50%|2 @ 0%/50%", 2, (0, 0.5)),
        ("2 @ 100% and 1 @ 12,5%", 3, (1, 1, 0.125)),
    ],
)
def test_reinstatements_as_slips_write_them(cells, count, rates):
    for cell in cells.split("|"):
        said = parse_reinstatements(cell)
        assert (said.count, said.rates, said.to_time) == (count, rates, False), cell


@pytest.mark.parametrize(
    "cell",
    ["100% @ 1", "1 @ 5", "3 @ 100%/50%", "2nd @ 50%", "1 free, unl @ 100%", "1+1", "1/2", "TBA"],
)
def test_unclear_reinstatements_are_not_guessed(cell):
    assert parse_reinstatements(cell) is None


def test_reinstatements_in_words_and_numbers_may_share_columns(read_layer):
    frame, findings = read_layer(
        {
            "reinstatements": ["2", "1 free", "2", "Nil", "1 @ 100% pro rata temporis"],
            "Reinstatement %": ["50", "", "100% / 50%", "n/a", ""],
        }
    )
    assert findings.problems == []
    assert frame["reinstatements"].tolist() == [2, 1, 2, 0, 1]
    assert frame["reinstatement_rates"].tolist() == ["0.5", "0.0", "1.0|0.5", "", "1.0"]
    assert frame["reinstatement_basis"].tolist() == ["amount"] * 4 + ["time"]


def test_words_for_nothing_and_for_no_limit(read_layer):
    columns = {"AAD": "Nil", "Agg Limit": "N/A", "limit": "Unl.", "Brokerage": "Net", "Ccy": "€"}
    frame, findings = read_layer(columns, "reinstatements")
    assert findings.problems == []
    meant = {"aggregate_deductible": 0, "aggregate_limit": math.inf, "limit": math.inf}
    meant |= {"brokerage": 0, "currency": "EUR"}
    assert terms(frame, meant) == meant


@pytest.mark.parametrize("period", ["01/04/2027 - 31/03/2028", "12 months at 1 April 2027"])
def test_a_period_in_one_cell(read_layer, period):
    frame, _ = read_layer({"Period": period, "Excess": "5m"}, "attachment")
    days = [pd.Timestamp("2027-04-01"), pd.Timestamp("2028-03-31")]
    assert list(terms(frame, ["inception", "expiry"]).values()) == days


def test_priority_is_an_order_or_an_attachment_by_its_cells(read_layer):
    frame, findings = read_layer({"Priority": "5m", "Placed": "25%"}, "attachment share", True)
    assert findings.problems == [] and terms(frame) == MEANT and frame["priority"][0] == 1
    assert read_layer({"Priority": "2"}, outward=True)[0]["priority"][0] == 2


def test_a_sheet_with_no_types_or_ids(read_layer):
    columns = {
        "Reinsured": ["Total Re", "Total Re", "Total Re total", "Beta"],
        "Layer": ["1", "2", "", "1"],
        "attachment": ["5m", "15m", "", "5m"],
    }
    frame, findings = read_layer(columns, "contract_id type")
    assert frame["contract_id"].tolist() == ["Total Re 1", "Total Re 2", "Beta 1"]
    assert set(frame["type"]) == {"xl"} and frame["layer"].tolist() == ["1", "2", "1"]
    [warning] = findings.warnings
    assert "has no type column" in warning and findings.problems == []


# What is left out, the doubtful columns, words of the message, and the columns after its cure.
QUESTIONS = [
    ("share", {"Line": "0.25"}, "to share if it is a fraction", {"share": "0.25"}),
    ("share", {"Line": "2.5m"}, "to our_limit if it is your share", {"our_limit": "2.5m"}),
    ("share", {"Signed line": "25"}, "with its % sign", {"Signed line": "25%"}),
    ("share", {"Our share (USD)": "2.5m"}, "to our_limit", {"our_limit": "2.5m"}),
    ("share", {"Order": "25%"}, "rename it to share", {"share": "25%"}),
    ("share", {"Signed": "50%", "Order": "50%"}, "share of the whole", {"share": "25%"}),
    ("share", {"shaer": "25%"}, "rename it to share", {"share": "25%"}),
    ("share", {"Retention": "75%"}, "part that you take in share", {"share": "25%"}),
    ("premium", {"Written Premium": "0.5m"}, "to our_premium if", {"our_premium": "0.5m"}),
    ("premium", {"Written Premium": "2m"}, "to premium if it is", {"premium": "2m"}),
    ("premium", {"Rate": "20%"}, "rename it to rol", {"rol": "20%"}),
    ("premium", {"Min Premium": "2m"}, "rename it to premium", {"premium": "2m"}),
    ("limit", {"Limit": "15000%"}, "give the amount of money", {"limit": "10m"}),
    ("premium", {"Premium %": "20"}, "give the amount of money", {"premium": "2m"}),
    (
        "premium",
        {"Premium": "0.5m", "ROL": "20%"},
        "rename the column to our_premium",
        {"our_premium": "0.5m", "ROL": "20%"},
    ),
    ("attachment", {"Priority": "5"}, "rename it to attachment", {"attachment": "5m"}),
    ("attachment", {"Franchise": "5m"}, "rename it to attachment", {"attachment": "5m"}),
    ("attachment", {"Excess": "5m", "Retention": "2m"}, "in one column", {"Excess": "5m"}),
    ("attachment limit", {"Layer": "10 xs 5m"}, "like 10m xs 5m", {"Layer": "10m xs 5m"}),
    ("", {"AAL": "0.4m"}, "call it label_aal", {"label_aal": "0.4m"}),
    ("", {"Sliding scale": "25-35%"}, "pairs of loss ratio", {"label_sliding_scale": "25-35%"}),
    ("", {"reinstatements": "N/A"}, "write 0 or unlimited", {"reinstatements": "1"}),
    ("", {"reinstatements": "Free"}, "how many there are", {"reinstatements": "1 free"}),
    ("", {"reinstatements": "1 free", "RIP": "100%"}, "price once", {"reinstatements": "1 free"}),
    ("", {"type": "Risk XL"}, "unknown type", {"type": "xl"}),
    ("type", {"Layer": "Agg 1"}, "add a type column", {"label_layer": "Agg 1", "type": "xl"}),
]


@pytest.mark.parametrize(("without", "columns", "words", "cured"), QUESTIONS)
def test_a_doubt_is_refused_and_its_cure_gives_the_layer(
    read_layer, without, columns, words, cured
):
    problems = read_layer(columns, without)[1].problems
    assert any(words in problem.message and problem.column in columns for problem in problems)
    assert not any("remove it" in problem.message for problem in problems)
    frame, findings = read_layer(cured, without)
    assert (findings.problems, findings.warnings) == ([], [])
    assert terms(frame) == pytest.approx(MEANT)


@pytest.mark.parametrize(
    ("without", "columns", "words"),
    [
        ("", {"Layer": "20m xs 5m"}, "the layer is read as 10,000,000 xs 5,000,000"),
        ("", {"Our Limit": "10m"}, "Our Limit is not the limit times the share"),
        ("share", {"Written Line": "25%"}, "may be signed down"),
        ("share", {"Signed Line": ""}, "Signed Line is blank, so 100%"),
        ("attachment", {"Retention": "5m", "Layer": ["1", "2"]}, "both attach there"),
        ("", {"Ccy": ["EUR", ""]}, "row 3: the currency is blank"),
        ("", {"Brokerage": "1"}, "brokerage is half the premium or more"),
    ],
)
def test_what_may_hide_a_term_is_warned_of(read_layer, without, columns, words):
    findings = read_layer(columns, without)[1]
    assert findings.problems == [] and words in findings.warnings[0]


@pytest.mark.parametrize(("header", "slip"), [("Brokerage", "1"), ("Brokerage %", "60")])
def test_the_cure_for_a_large_brokerage_holds_under_any_header(read_layer, header, slip):
    cure = read_layer({header: slip})[1].warnings[0].rpartition(" ")[2]
    frame, findings = read_layer({header: cure})
    assert frame["brokerage"][0] == 0.01 and not findings.warnings


def test_labels_stay_labels_beside_the_terms_that_they_resemble(read_layer):
    labels = {
        "reinsured": "Acme Holdings",
        "layer": "10m xs 5m",
        "line": "Marine",
        "cover": "Wind",
        "market": "London",
        "name": "First layer",
        "tiv_usd": "900m",
        "gnpi_usd": "80m",
    }
    frame, findings = read_layer({"cedant": "acme", **labels})
    assert (findings.problems, findings.warnings) == ([], [])
    assert terms(frame, [*labels, "cedant"]) == labels | {"cedant": "acme"}
    assert read_layer({"spread": "Nationwide"})[0]["label_spread"][0] == "Nationwide"
    frame, _ = read_layer({"Reinsured": "acme"})
    assert terms(frame, ["cedant", "reinsured"]) == {"cedant": "acme", "reinsured": "acme"}
