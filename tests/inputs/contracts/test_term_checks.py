"""Terms that contradict each other are refused, and doubtful ones are warned of."""

import pandas as pd
import pytest

from catdfa.analysis.tables.contracts import labels
from catdfa.errors import Findings, InputError
from catdfa.flows.run import load
from catdfa.inputs.contracts.book_checks import check_cedants
from catdfa.inputs.contracts.renewals import check_candidates
from catdfa.inputs.read import read_further_contracts
from catdfa.inputs.table_options import TableFile

LOSSES = "event_id,rate,loss\n1,0.1,30\n"
SETTINGS = "years = 100\nas_of = 2027-01-01\nexchange_rates = { EUR = 2.0 }\n"
BOND = {"type": "cat_bond", "reinstatements": None}
WHOLE = {"term_basis": "whole", "inception": "2027-01-01"}
GROUP = {"shared_limit": "g", "aggregate_limit": 15}


def table(*rows, names="abc"):
    plain = {"type": "xl", "attachment": 10, "limit": 10, "premium": 6, "reinstatements": 1}
    return pd.DataFrame([{"contract_id": n} | plain | r for n, r in zip(names, rows, strict=False)])


@pytest.fixture
def read(write_model):
    def inputs(*rows, side="contracts", settings=""):
        return load(write_model(SETTINGS + settings, losses=LOSSES, **{side: table(*rows)}))

    return inputs


@pytest.mark.parametrize(
    ("rows", "column", "words"),
    [
        ([{"loss_factor": 0}], "loss_factor", "above 0"),
        ([{"nth_event": 0}], "nth_event", "1"),
        ([{"industry_trigger": 100}], "industry_trigger", "industry_loss"),
        ([{"reinstatement_basis": "days"}], "reinstatement_basis", "time"),
        ([{"losses_to_date": 5, "inception": "2027-04-01"}], "losses_to_date", "after as_of"),
        ([{"reinsurer_margin": 0.1}], "reinsurer_margin", "profit_commission"),
        ([{"shared_limit": "50m"}], "shared_limit", "aggregate_limit"),
        ([GROUP, GROUP | {"aggregate_limit": 20}], "aggregate_limit", "the same"),
        ([GROUP, GROUP | {"currency": "EUR"}], "currency", "the same"),
        ([{"fixed_exchange_rates": 1.2}], "fixed_exchange_rates", "DKK=0.12"),
        ([{"fixed_exchange_rates": "USD=1"}], "fixed_exchange_rates", "own currency"),
        ([{"fixed_exchange_rates": "CHF=1"}], "fixed_exchange_rates", "CHF"),
        ([BOND, {"spread": 0.05}], "spread", "for type cat_bond"),
        ([BOND | {"reinstatements": 1}], "reinstatements", "xl"),
        ([BOND | {"spread": 0.05}], "premium", "spread"),
        ([BOND | {"exhaustion": 15}], "exhaustion", "more than the loss"),
        ([BOND | {"trigger": "industry_index"}], "exhaustion", "industry loss"),
        ([BOND | {"trigger": "parametric"}], "trigger", "indemnity"),
    ],
)
def test_a_contradiction_is_refused_by_row_and_column(read, rows, column, words):
    with pytest.raises(
        InputError, match=rf"contracts.csv, row {len(rows) + 1}, column {column}: .*{words}"
    ):
        read(*rows)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"inception": "2026-01-01"}, {"inception": "2027-01-01", "limit": 5}], "counts twice"),
        ([{}, {"replaces": "a"}], "counts twice"),
        ([{"loss_factor": "10%"}], "a tenth more is 1.1"),
        ([{"inception": "2027-01-01", "expiry": "2029-12-31"}], "limits_reset is blank"),
        ([{"inception": "2026-01-01", "losses_to_date": 5}], "losses_to_date are ignored"),
        ([{"inception": "2026-07-01", "aggregate_deductible": 5}], "only part of a term"),
        ([{"fixed_exchange_rates": "EUR=0.5"}], "far from today's"),
        ([WHOLE | {"expiry": "2029-12-31", "limits_reset": "term"}], "all the term's cover"),
        ([WHOLE | {"expiry": "2028-06-30", "limits_reset": "annual"}], "whole number of years"),
        ([BOND | {"losses_to_date": 5}], "whole principal"),
    ],
)
def test_a_doubt_is_warned_of(read, rows, words):
    assert [warning for warning in read(*rows).warnings if words in warning]


def test_labels_with_the_names_of_later_terms_are_still_labels(read):
    contracts = read({"spread": "wide", "replaces": "last year's"}).contracts
    assert contracts[labels(contracts)].to_dict("records") == [
        {"replaces": "last year's", "label_spread": "wide"}
    ]


def test_another_layer_or_a_run_off_is_no_double_renewal(read):
    expiring, renewal = {"inception": "2026-07-01"}, {"inception": "2027-07-01"}
    assert not read(expiring, renewal | {"attachment": 20}).warnings
    assert not read(expiring, renewal, settings="book.renew = false").warnings


@pytest.mark.parametrize(
    ("first", "second", "twice"),
    [
        ({}, {"nth_event": 3}, False),
        ({}, {"nth_event": 2}, True),
        ({}, {"aggregate_deductible": 20}, False),
        ({}, {"aggregate_deductible": 15}, True),
        ({"losses_to_date": 20}, {}, False),
        ({"losses_to_date": 15}, {}, True),
        ({"losses_to_date": 15}, {"aggregate_deductible": 5, "limit": 30}, False),
        ({"losses_to_date": 20, "inception": "2026-07-01"}, {}, True),  # once it renews
        ({"losses_to_date": 5, "share": 0.4}, {"share": 0.6}, False),
        ({"losses_to_date": 5}, {"attachment": 0, "limit": 100, "share": 0.1}, True),
        ({"losses_to_date": 5}, {"attachment": 20}, False),
        ({}, {"currency": "EUR", "fixed_exchange_rates": "USD=0.5"}, False),
        ({}, {"currency": "EUR", "fixed_exchange_rates": "USD=0.6"}, True),
    ],
)
def test_a_back_up_may_lie_over_its_layer_unless_both_pay(read, first, second, twice):
    """Each is 10 xs 10 with one reinstatement."""
    warnings = read(first, second, side="retrocession").warnings
    assert any("a, b share a priority and a layer" in warning for warning in warnings) == twice


def test_a_cover_cannot_fix_the_rate_of_a_foreign_industry_loss(write_model):
    covers = table({"type": "ilw", "fixed_exchange_rates": "EUR=2.2"})
    events = "event_id,rate,industry_loss,currency\n1,0.1,100,EUR\n"
    with pytest.raises(InputError, match=r"column fixed_exchange_rates: .*in USD"):
        load(write_model(SETTINGS, losses=LOSSES, events=events, retrocession=covers))


@pytest.mark.parametrize(
    "other",
    [
        BOND,
        {"loss_factor": 2, "attachment": 30},
        {"inception": "2026-12-01", "expiry": "2027-01-31", "term_basis": "whole"},
    ],
)
def test_covers_that_overlap_through_their_terms_are_refused(read, other):
    with pytest.raises(InputError, match="share a priority"):
        read({"inception": "2027-01-10", "expiry": "2027-02-28"}, other, side="retrocession")


def test_candidates_are_checked_against_the_book(read, tmp_path):
    inputs = read({"inception": "2026-01-01"})

    def offer(**terms):
        findings, path = Findings(), tmp_path / "offer.csv"
        table({"inception": "2027-01-01"} | terms, names="n").to_csv(path, index=False)
        file = TableFile(path=str(path))
        offered = read_further_contracts(inputs, file, findings, outward=False, whole_terms=True)
        check_cedants(offered, inputs.cedants, "--losses")
        check_candidates(offered, inputs.contracts)
        findings.raise_problems()
        return findings.warnings

    assert "priced on top of it" in offer()[0]
    assert "priced on top of it" in offer(inception=None)[0]
    assert not offer(inception=None, attachment=20)
    assert not offer(replaces="a")
    with pytest.raises(InputError, match="column replaces: the run has no contract 'z'"):
        offer(replaces="a | z")


@pytest.mark.parametrize(("total", "lost"), [(15, True), (8, False)])
def test_an_aggregate_bond_does_not_regain_its_principal_unremarked(write_model, total, lost):
    term = {"inception": "2026-01-01", "expiry": "2028-12-31"}
    last_year = {"contract_id": "a", "losses_to_date": total, "limits_end": "2026-12-31"} | term
    folder = write_model(
        SETTINGS + 'book.losses_to_date = "so_far.csv"',
        losses=LOSSES,
        contracts=table(BOND | term | {"trigger_basis": "aggregate"}),
        so_far=pd.DataFrame([last_year]),
    )
    inputs = load(folder)
    assert inputs.contracts["losses_to_date"].item() == 0
    assert any("lower its limit" in warning for warning in inputs.warnings) == lost
