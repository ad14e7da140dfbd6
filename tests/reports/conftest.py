"""Stored runs of each kind, made once. Every name that a user can choose is an awkward one."""

import csv
import json
from types import SimpleNamespace

import pytest

import catdfa

NAMES = SimpleNamespace(
    model="</title><script>window.ran=1</script> & [red]Søn",
    contracts=["=SUM(A1)", "<script>", "<r>x</r>", "2027"],
    cedants=["<b>bold</b> &amp; %{x}", "@[red]Re"],
    labels=["<img src=x onerror=ran=1>", "+1-1"],
    covers=["-2+3", "</script><!--"],
    reinsurer="{{ 7*7 }}",
    event="{=1+1}",
    constraint="<i>%{y}</i> $x$",
    strategy="<a href='x'>[red]%{text}</a>",
    market="=<sub>soft</sub>",
    peril="<script>alert(1)</script>",
)

MODEL = """
name = {model}
years = 2000
[catastrophe]
losses = "losses.csv"
events = "events.csv"
named_events = "named.csv"
[book]
contracts = "contracts.csv"
retrocession = "retro.csv"
[company]
surplus = 60e6
constraints = [{{ surplus_decline = 0.5, probability = 0.02, name = {constraint} }}]
[economy]
scenarios = 50
[study]
trials = 400
horizon = 3
strategies.{strategy} = {{ leverage = 1.2 }}
strategies.careful = {{ leverage = 0.7 }}
markets.{market} = {{ rise = 0.1 }}
surface = {{ leverage = [0.8, 1, 1.2], debt_ratio = [0, 0.2, 0.4] }}
"""


def _write(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(), *rows])


@pytest.fixture(scope="session")
def names():
    return NAMES


@pytest.fixture(scope="session")
def awkward_model(tmp_path_factory):
    folder, events = tmp_path_factory.mktemp("awkward"), range(1, 21)
    _write(
        folder / "events.csv",
        "event_id rate peril industry_loss",
        [[2**60 + e, 0.2 / e, [NAMES.peril, "=wind"][e % 2], e * 1e9] for e in events],
    )
    _write(
        folder / "losses.csv",
        "event_id cedant loss",
        [[2**60 + e, c, e * 1e6 * k] for e in events for k, c in enumerate(NAMES.cedants, 2)],
    )
    _write(folder / "named.csv", "event_id name", [[2**60 + 19, NAMES.event]])
    limits = [10e6, 15e6, 20e6, "unlimited"]
    _write(
        folder / "contracts.csv",
        "contract_id cedant type attachment limit premium team",
        [
            [
                name,
                NAMES.cedants[k % 2],
                "xl",
                8e6 * (k + 1),
                limits[k],
                2.5e6,
                NAMES.labels[k // 2],
            ]
            for k, name in enumerate(NAMES.contracts)
        ],
    )
    _write(
        folder / "retro.csv",
        "contract_id type attachment limit premium reinsurer",
        [
            [name, "xl", 20e6 * k, 20e6, 1e6, NAMES.reinsurer]
            for k, name in enumerate(NAMES.covers, 1)
        ],
    )
    quoted = {key: json.dumps(name) for key, name in vars(NAMES).items()}
    (folder / "model.toml").write_text(MODEL.format(**quoted), encoding="utf-8")
    return folder


@pytest.fixture(scope="session")
def awkward_study(awkward_model):
    return catdfa.study(awkward_model, out=awkward_model / "study", direct=True)


@pytest.fixture(scope="session")
def awkward_comparison(awkward_model, awkward_study):
    changes = {"name": "=<b>other</b>", "catastrophe.adjustments": [{"severity": 1.5}]}
    other = catdfa.run(awkward_model, out=awkward_model / "other", set=changes, direct=True)
    return catdfa.compare(awkward_study, other, out=awkward_model / "comparison")


@pytest.fixture(scope="session")
def example_run(tmp_path_factory):
    return catdfa.run(out=tmp_path_factory.mktemp("example") / "run", years=2000, direct=True)


@pytest.fixture(scope="session")
def bare_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bare")
    _write(
        folder / "elt.csv", "event_id rate loss", [[e, 0.3 / e, e**2 * 1e5] for e in range(1, 30)]
    )
    return catdfa.run(folder / "elt.csv", out=folder / "run", years=2000, direct=True)


@pytest.fixture(scope="session")
def year_table_run(tmp_path_factory):
    """Ten years, in which year y has one loss of 10 y and one of y; a cover takes 30 xs 50."""
    folder = tmp_path_factory.mktemp("years")
    rows = [[y, 2 * y + k, y * size] for y in range(1, 11) for k, size in enumerate((10, 1))]
    _write(folder / "ylt.csv", "year event_id loss", rows)
    _write(
        folder / "retro.csv", "contract_id type attachment limit premium", [["R", "xl", 50, 30, 0]]
    )
    settings = {"return_periods": [2, 5], "book.retrocession": str(folder / "retro.csv")}
    return catdfa.run(folder / "ylt.csv", out=folder / "run", years=10, set=settings, direct=True)
