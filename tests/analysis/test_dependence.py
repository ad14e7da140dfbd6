"""[dependence] in whole runs: what it changes, what it leaves alone, and what it refuses."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import catdfa
from catdfa.errors import InputError
from catdfa.flows.working_book import WorkingBook

RNG = np.random.default_rng(3)
LOSSES = pd.DataFrame(
    {"event_id": range(1, 201), "rate": 0.02, "cedant": "a", "loss": RNG.lognormal(3, 1, 200)}
)
CONTRACTS = """contract_id,cedant,type,attachment,limit,share,premium,reinstatements
low,a,xl,10,60,1,90,5
high,a,xl,70,200,0.5,40,1
"""
OTHER = pd.DataFrame({"result": np.linspace(-20, 20, 50)})
MODEL = """
years = 3000
economy.scenarios = 500
[[lines]]
name = "Motor"
frequency = { law = "poisson", mean = 30 }
severity = { law = "gamma", shape = 9, scale = 0.1 }
[company]
surplus = 400
constraints = [{ tvar_return_period = 50 }]
assets = [{ asset_class = "equities", weight = 1 }]
reserve_classes = [{ name = "Wind", amount = 300, volatility = 0.2 }]
"""
PAIRS = [
    ["catastrophe", "economy", 0.4],
    ["catastrophe", "Wind", 0.6],
    ["other_business", "Motor", 0.7],
]
T = {"dependence": {"copula": "t", "degrees_of_freedom": 4, "correlations": PAIRS}}
GAUSSIAN = {"dependence.correlations": PAIRS}


@pytest.fixture
def run(write_model, tmp_path):
    model = write_model(MODEL, losses=LOSSES, contracts=CONTRACTS, other_business=OTHER)

    def run(*sets, **options):
        out = tmp_path / f"run{len(list(tmp_path.iterdir()))}"
        keys = {key: value for each in sets for key, value in each.items()}
        return catdfa.run(model, out=out, set=keys, **{"direct": True} | options)

    run.model = model
    return run


def test_risks_keep_their_own_draws_and_meet_in_bad_years(run):
    plain, joined = run().years, run(T).years
    for name in ("scenario", "other_result", "reserve_development"):
        assert np.array_equal(np.sort(plain[name]), np.sort(joined[name]))

    def rank_correlations(years):
        returns = run_economy[years["scenario"] - 1]
        others = (-returns, years["reserve_development"])
        return [stats.spearmanr(years["gross_loss"], other).statistic for other in others]

    run_economy = run().economy.query("year == 1")["equity_return"].to_numpy()
    assert rank_correlations(plain) == pytest.approx([0, 0], abs=0.06)
    assert rank_correlations(joined) == pytest.approx([0.37, 0.56], abs=0.07)


def test_a_lines_claims_meet_bad_results_of_other_business(run):
    no_book = {"catastrophe.adjustments": [{"frequency": 0}], "economy": None}
    plain, joined = run(no_book).years, run(no_book, GAUSSIAN).years
    assert np.sort(joined["gross_loss"]) == pytest.approx(np.sort(plain["gross_loss"]))
    assert stats.spearmanr(joined["gross_loss"], joined["other_result"]).statistic < -0.58


def test_changing_a_contract_does_not_pair_the_years_anew(run):
    whole, part = run(T), run(T, {"book.without": {"contract_id": "high"}})
    for name in ("scenario", "other_result", "reserve_development"):
        assert whole.years[name].equals(part.years[name])
    offer = pd.read_csv(run.model / "contracts.csv").tail(1)
    (added,) = catdfa.price(part, offer)["marginal_surplus"]
    rerun = whole.capital["required_surplus"].max() - part.capital["required_surplus"].max()
    assert added == pytest.approx(rerun)


def test_reuse_allows_only_the_companys_own_correlations_to_change(run):
    first = run(GAUSSIAN)
    company = {"dependence.correlations": [*PAIRS, ["economy", "Wind", 0.3]]}
    pd.testing.assert_frame_equal(run(company, reuse=first).years, run(company).years)
    with pytest.raises(InputError, match="other dependence"):
        run({"dependence.correlations": PAIRS[1:]}, reuse=first)


@pytest.mark.parametrize("sampling", ["stratified", "tail"])
def test_the_table_gives_what_the_years_hold(run, sampling):
    done = run(GAUSSIAN, {"catastrophe.sampling": sampling})
    years, row = done.years, done.dependence.set_index(["driver", "other_driver"]).iloc[1]
    assert row.name == ("catastrophe", "Wind")
    assert row["rank_correlation"] == pytest.approx(6 / np.pi * np.arcsin(0.3), abs=0.04)
    mean, spread = (years["weight"] @ years["reserve_development"] ** k for k in (1, 2))
    assert [mean, spread**0.5] == pytest.approx([0, 60], abs=1.5)
    assert not [text for text in done.warnings if "dependence" in text]


@pytest.mark.slow
def test_workers_in_other_processes_pair_the_years_alike(run):
    keys = {"catastrophe.sampling": "tail", "years": 12_000}
    alone, shared = run(T, keys, workers=1), run(T, keys, direct=False, workers=2)
    pd.testing.assert_frame_equal(alone.years, shared.years)


def test_a_stored_run_is_opened_with_its_pairing_and_without_its_losses(run):
    done = run(T, {"catastrophe.order_by": "book"})
    reopened = WorkingBook.for_one_call(done).book.accounts.years
    assert reopened["operating_result"].to_numpy() == pytest.approx(done.years["operating_result"])


def test_lines_are_joined_in_a_model_with_no_events(run_model):
    line = """[[lines]]
    name = "{}"
    frequency = {{ law = "poisson", mean = 100 }}
    severity = {{ law = "gamma", shape = 400, scale = 0.0025 }}
    """
    pairs = 'years = 2000\ndependence.correlations = [["a", "b", 0.8]]\n'
    years = run_model(pairs + line.format("a") + line.format("b")).years
    assert years["gross_loss"].var() == pytest.approx(100 + 100 + 2 * 0.8 * 100, rel=0.1)


def test_a_vendors_sorted_years_are_paired_by_their_losses(run_model):
    table = pd.DataFrame({"year": range(1, 2001), "event_id": 1, "loss": np.arange(2000.0) + 1})
    done = run_model(
        """years = 2000
        company = { reserves = 100, reserve_volatility = 0.1 }
        dependence.correlations = [["catastrophe", "reserves", 0.8]]""",
        losses=table,
    )
    found = stats.spearmanr(done.years["gross_loss"], done.years["reserve_development"]).statistic
    assert found == pytest.approx(6 / np.pi * np.arcsin(0.4), abs=0.03)
    assert done.dependence["rank_correlation"][0] == pytest.approx(found, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"economy": None, **GAUSSIAN}, "nothing that 'economy' ranks varies"),
        ({"economy.equity_volatility": 0, **GAUSSIAN}, "nothing that 'economy' ranks varies"),
        ({"economy.scenarios": 10, **GAUSSIAN}, "more economic scenarios"),
        ({"dependence.degrees_of_freedom": 4}, 'without copula = "t"'),
    ],
)
def test_dependence_that_cannot_take_effect_is_warned_of(run, keys, words):
    assert words in " ".join(run(keys).warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"correlations": [["catastrophe", "wind", 0.2]]}, "did you mean 'Wind'"),
        ({"correlations": ["catastrophe", "Wind", 0.2]}, "list pairs"),
        ({"correlations": [["Wind", "Wind", 0.2]]}, "with itself"),
        ({"correlations": [["Wind", "credit", 20]]}, "less than or equal to 1"),
        ({"correlations": [["Wind", "credit", 0.2], ["credit", "Wind", 0.3]]}, "two values"),
        ({"copula": "t"}, "needs degrees_of_freedom"),
    ],
)
def test_bad_settings_are_refused(run, keys, words):
    with pytest.raises(InputError, match=words):
        run({"dependence": keys})


def test_an_impossible_matrix_is_refused_with_the_nearest_possible_one(run):
    """Higham (2002), section 4, gives 0.7607 and 0.1573 for this matrix."""
    with pytest.raises(InputError, match="cannot all hold") as refusal:
        run({"dependence.correlations": [["economy", "Wind", 1], ["Wind", "Motor", 1]]})
    offered = tomllib.loads(re.search(r"correlations = .*", str(refusal.value))[0])
    values = [value for *_, value in offered["correlations"]]
    assert values == pytest.approx([0.7607, 0.1573, 0.7607], abs=0.002)
    run({"dependence": offered})
