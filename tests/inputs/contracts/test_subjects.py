"""Subjects as users write them, in catdfa's column and in OED's ri_scope."""

import pytest

from catdfa.analysis.book import Book
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.errors import InputError
from catdfa.flows.run import load

LOSSES = "year,event_id,cedant,loss\n1,1,A,100\n1,1,B,300\n"
CONTRACTS = """contract_id,cedant,type,share,premium,portfolio,country,broker
A1,A,qs,1,10,US,US,Aon
B1,B,qs,1,30,Intl,JP,Howden
"""
INFO = "ReinsNumber,ReinsPeril,CededPercent,ReinsType,ReinsPremium\n1,AA1,0.5,QS,20\n"


@pytest.fixture
def read(write_model):
    def call(*rows, columns="subject"):
        covers = "\n".join([f"contract_id,type,share,{columns}", *rows])
        return load(
            write_model("years = 1", losses=LOSSES, contracts=CONTRACTS, retrocession=covers)
        )

    return call


@pytest.fixture
def oed(write_model):
    def call(scope, **tables):
        settings = 'years = 1\nbook.retrocession = "ri_info.csv"'
        return write_model(settings, losses=LOSSES, ri_info=INFO, ri_scope=scope, **tables)

    return call


def test_a_subject_is_read_however_it_is_spaced(read):
    inputs = read("S,qs,0.5, Portfolio = us | Intl ;cedant=A;")
    assert inputs.retrocession["subject"].tolist() == ["portfolio=us|Intl; cedant=A"]


@pytest.mark.parametrize(
    ("subject", "message"),
    [
        ("US", "as in portfolio=US"),
        ("portfolio!=US", "list the values that are protected"),
        ("portfolo=US", "no text column 'portfolo'.*did you mean 'portfolio'"),
        ("portfolio=USA", "no contract has the portfolio 'USA'"),
        ("portfolio=US; portfolio=Intl", "names portfolio twice"),
        ("portfolio=US; cedant=B", "no contract meets all"),
    ],
)
def test_a_mistaken_subject_is_refused_by_row_and_column(read, subject, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(f"S,qs,0.5,{subject}")
    assert [(p.row, p.column) for p in refusal.value.problems] == [(2, "subject")]


@pytest.mark.parametrize(("column", "value"), [("portfolio", "US"), ("cedant", "A")])
def test_a_scope_written_as_a_label_is_refused(read, column, value):
    with pytest.raises(InputError, match=f"write {column}={value} in a column named subject"):
        read(f"S,qs,0.5,{value}", columns=column)


def test_a_label_that_only_describes_a_cover_is_kept(read):
    inputs = read("S,qs,0.5,Aon,US", columns="broker,label_portfolio")
    assert inputs.retrocession["subject"].tolist() == [""]


def test_covers_overlap_only_on_contracts_that_they_share(read):
    read("S,qs,0.6,portfolio=US", "T,qs,0.6,portfolio=Intl")
    with pytest.raises(InputError, match="S, T share a priority and place 120.0%"):
        read("S,qs,0.6,portfolio=US", "T,qs,0.6,cedant=A|B")
    layers = "S,xl,1,portfolio=US,0,50,1,0", "T,xl,1,,50,50,1,0"
    inputs = read(*layers, columns="subject,attachment,limit,premium,reinstatements")
    assert any("both may recover one loss" in warning for warning in inputs.warnings)


def test_an_oed_scope_limits_a_cover_to_a_cedant(oed):

    one, other = (load(oed(f"ReinsNumber,CedantName\n1,{name}\n2,Z")) for name in "AB")
    simulator = Simulator(one)
    assert Book.of(simulator, GeneratedYears(simulator)).amounts["ceded_loss"].tolist() == [50]
    assert one.fingerprint != other.fingerprint
    assert one.gross_identity == other.gross_identity


@pytest.mark.parametrize(
    ("scope", "subject"),
    [
        ("1,US,,,\n1,Intl,,,", "portfolio=US|Intl"),
        ("1,,A,US,\n1,,A,JP,", "cedant=A; country=US|JP"),
        ("1,US,,,\n1,,,,", ""),
    ],
)
def test_an_oed_scope_names_portfolios_and_countries(oed, scope, subject):
    header = "ReinsNumber,PortNumber,CedantName,CountryCode,AccNumber\n"
    assert load(oed(header + scope, contracts=CONTRACTS)).retrocession["subject"][0] == subject


def test_the_only_portfolio_of_an_oed_scope_is_the_whole_book(oed):
    inputs = load(oed("ReinsNumber,PortNumber\n1,1"))
    assert inputs.retrocession["subject"][0] == ""
    assert any("taken to be the whole book" in warning for warning in inputs.warnings)


@pytest.mark.parametrize(
    ("scope", "message"),
    [
        (
            "ReinsNumber,AccNumber\n1,A11",
            "ri_scope.csv, row 2, column AccNumber: cannot be applied",
        ),
        ("ReinsNumber,CedantName,CountryCode\n1,A,US\n1,B,JP", "must pair each cedant"),
        ("ReinsNumber,CedantName\n2,A", "has no row in"),
        ("ReinsNumber,CountryCode\n1,US", "no text column 'country_code'"),
    ],
)
def test_an_oed_scope_that_cannot_be_applied_is_refused(oed, scope, message):
    with pytest.raises(InputError, match=message):
        load(oed(scope))
