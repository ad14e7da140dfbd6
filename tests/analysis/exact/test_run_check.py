"""A run's exact curves are right, or absent."""

import math

import numpy as np
import pytest
from scipy import stats

from catdfa.analysis.exact.run_check import exact_table
from catdfa.analysis.simulator import Simulator
from catdfa.errors import Findings, InputError
from catdfa.flows.run import load

PERIODS = [2, 10, 100, 1000]
LOSSES = "event_id,peril,rate,loss\n1,wind,0.6,3e6\n2,wind,0.2,9e6\n3,quake,0.1,14e6\n"
LAYER = "contract_id,cedant,type,attachment,limit,share,premium{}\nA,elt,xl,4e6,8e6,0.5,1e6{}\n"


@pytest.fixture
def findings():
    return Findings()


@pytest.fixture
def exact(tmp_path, findings):
    def build(settings="", losses=LOSSES, contracts=None):
        model = f"as_of = 2027-01-01\nreturn_periods = {PERIODS}\n"
        if losses:
            (tmp_path / "elt.csv").write_text(losses)
            model += 'catastrophe.losses = "elt.csv"\n'
        if contracts:
            (tmp_path / "contracts.csv").write_text(contracts)
            model += 'book.contracts = "contracts.csv"\n'
        (tmp_path / "model.toml").write_text(model + settings)
        return exact_table(Simulator(load(tmp_path)), findings)

    return build


def enumerated(wind_count, wind_losses, quake_loss):
    """Chances of each total and each largest loss, over all likely numbers of the three events."""
    totals, largest = {}, {}
    winds, quakes = wind_count.pmf(np.arange(45)), stats.poisson(0.1).pmf(np.arange(10))
    for wind, wind_chance in enumerate(winds):
        for big in range(wind + 1):
            split = math.comb(wind, big) * 0.25**big * 0.75 ** (wind - big)
            for quake, quake_chance in enumerate(quakes):
                losses = [wind_losses[0]] * (wind - big) + [wind_losses[1]] * big
                losses += [quake_loss] * quake
                for found, amount in ((totals, sum(losses)), (largest, max(losses, default=0))):
                    found[amount] = found.get(amount, 0) + wind_chance * split * quake_chance
    return {"AEP": totals, "OEP": largest}


def assert_matches(table, distributions):
    assert len(table) == 2 * len(PERIODS)
    for row in table.itertuples():
        chances, left, tail = distributions[row.curve], 1 / row.return_period, 0.0
        for amount in sorted(chances, reverse=True):
            tail += amount * min(chances[amount], left)
            if (left := left - chances[amount]) < 0:
                break
        assert row.loss == pytest.approx(amount, rel=1e-3)
        assert row.tvar == pytest.approx(tail * row.return_period, rel=1e-4)
        assert row.mean == pytest.approx(sum(x * p for x, p in chances.items()), rel=1e-7)


@pytest.mark.parametrize(
    ("law", "count"),
    [
        ('law = "poisson"', stats.poisson(0.8)),
        ('law = "negative_binomial", variance_to_mean = 2', stats.nbinom(0.8, 0.5)),
        ('law = "binomial", trials = 2', stats.binom(2, 0.4)),
    ],
)
def test_each_set_of_events_follows_its_count_law(exact, law, count):
    table = exact(f'catastrophe.frequency = [{{ perils = ["wind"], {law} }}]')
    assert_matches(table, enumerated(count, (3e6, 9e6), 14e6))


def test_occurrence_terms_and_adjustments_apply_to_each_event(exact):
    surge = 'catastrophe.adjustments = [{ perils = ["wind"], severity = 1.2, frequency = 1.5 }]'
    table = exact(surge, contracts=LAYER.format("", ""))
    assert_matches(table, enumerated(stats.poisson(1.2), (0, (10.8e6 - 4e6) / 2), 4e6))


@pytest.mark.parametrize(
    "case",
    [
        {"contracts": LAYER.format(",reinstatements", ",1")},
        {"contracts": LAYER.format(",aggregate_deductible", ",1e6")},
        {"contracts": LAYER.format(",aggregate_limit", ",2e7")},
        {"contracts": LAYER.format(",inception,expiry", ",2027-06-01,2027-11-30")},
        {"contracts": LAYER.format("", "").replace("xl", "aggregate_xl")},
        {"settings": "economy.scenarios = 10"},
        {"losses": "event_id,rate,loss,sd_independent,exposure\n1,0.5,1e6,5e5,1e7\n"},
        {"losses": "year,event_id,loss\n1,1,5\n", "settings": "years = 10"},
        {"losses": "event_id,rate,loss\n1,0.5,0\n"},
    ],
)
def test_absent_where_an_event_has_no_fixed_cost(exact, findings, case):
    assert exact(**case) is None
    assert not findings.notes


def test_lines_add_up_even_below_zero(exact):
    line = """[[lines]]
name = "{}"
frequency = {{ law = "fixed", mean = 1 }}
severity = {{ law = "normal", mean = {}, sd = {} }}
"""
    table = exact(line.format("a", 2e6, 3e6) + line.format("b", 30e6, 4e6), losses=None)
    chance = 1 / np.array(PERIODS)
    z = stats.norm.isf(chance)
    assert set(table["curve"]) == {"AEP"}
    assert table["loss"].tolist() == pytest.approx(32e6 + 5e6 * z, rel=1e-4)
    assert table["tvar"].tolist() == pytest.approx(
        32e6 + 5e6 * stats.norm.pdf(z) / chance, rel=1e-4
    )


def test_a_loss_too_small_for_the_grid_is_left_out(exact, findings):
    table = exact(losses="event_id,rate,loss\n1,3,10.5\n2,0.002,1e10\n")
    aep = table[table["curve"] == "AEP"]
    assert aep["return_period"].tolist() == [1000]
    assert aep["loss"].tolist() == pytest.approx([1e10], rel=1e-4)
    assert "leaves out the AEP at 2, 10, 100 years" in findings.notes[0]


def test_a_refusal_becomes_a_note_and_a_bug_is_not_hidden(exact, run_model, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr("catdfa.analysis.exact.curves.aggregate", fail)
    error = InputError("no grid suits; choose the span")
    run = run_model("years = 20", losses=LOSSES)
    assert "exact" not in run.tables
    assert run.manifest["notes"] == ["the exact check was left out: no grid suits these losses"]
    error = ValueError("a bug")
    with pytest.raises(ValueError, match="a bug"):
        exact()


def test_us_hurricane_matches_its_published_answers(public_data):
    inputs = load(public_data / "ushurricane.csv", set={"return_periods": [10, 100, 250, 1000]})
    table = exact_table(Simulator(inputs), Findings()).set_index("curve")
    aep, oep = table.loc["AEP"], table.loc["OEP"]
    assert aep["loss"].tolist() == pytest.approx([13165200, 23762200, 27541400, 33201600], rel=2e-5)
    assert aep["tvar"].tolist() == pytest.approx([17996036, 27840216, 31556668, 36971649], rel=1e-6)
    assert aep["mean"].tolist() == pytest.approx([6309377.06] * 4, rel=1e-8)
    assert oep["loss"].tolist() == [7335000, 16144279, 16200000, 16999986]
