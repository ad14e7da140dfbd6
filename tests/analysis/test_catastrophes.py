"""Weighted years, factors and seasons, from a model's files to its years."""

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.analysis.simulated_years import sample_of
from catdfa.analysis.simulator import Simulator
from catdfa.components.study.projection.inputs import ProjectionInputs
from catdfa.flows.run import load

UNEQUAL = "year,weight,event_id,loss\n1,0.5,1,10\n2,0.4,2,50\n3,0.1,3,200\n"
PART_WEIGHTED = "year,weight,event_id,loss\n1,0.1,1,10\n2,0.01,2,50\n"
ONE_EVENT = "event_id,rate,peril,loss\n1,2,wind,1\n2,1,quake,1000\n"


def simulate(folder, **keys):
    """All the years in one block, and their sample."""
    inputs = load(folder, set=keys)
    block = Simulator(inputs).simulate(np.arange(1, inputs.years + 1))
    return block, sample_of(block.annual)


def mean_loss(folder, **keys):
    block, sample = simulate(folder, **keys)
    return sample.mean(block.annual["gross_loss"])


def test_unequal_weights_give_the_weighted_mean(write_model):
    model = write_model(losses=UNEQUAL)
    assert mean_loss(model).value == pytest.approx(45)
    assert any("a few heavy years" in warning for warning in load(model).warnings)


def test_years_without_loss_share_the_chance_that_is_left(write_model):
    block, sample = simulate(
        write_model("years = 4", losses="year,weight,loss\n1,0.3,10\n3,0.1,50")
    )
    np.testing.assert_allclose(sample.weight, [0.3, 0.3, 0.1, 0.3])
    assert sample.average(block.annual["gross_loss"]) == pytest.approx(8)


def test_oasis_weighted_periods(public_data):
    folder = public_data / "oasis_weighted"
    block, sample = simulate(folder / "splt.csv", **{"catastrophe.year_weights": "periods.csv"})
    assert sample.average(block.annual["gross_loss"]) == pytest.approx(248_108.60, abs=0.01)
    for curve, expected in pd.read_csv(folder / "expected.csv").groupby("curve"):
        losses = block.annual["gross_loss" if curve == "AEP" else "largest_gross_loss"]
        found = sample.curve(losses, expected["return_period"])
        np.testing.assert_allclose(found.loss, expected["loss"], rtol=1e-6)
        np.testing.assert_allclose(found.tvar, expected["weighted_tvar"], rtol=1e-6)


def test_whole_number_weights_are_as_repeated_years(run_model):
    rng = np.random.default_rng(1)
    times, year = rng.integers(0, 4, 150), np.sort(rng.integers(1, 151, 200))
    table = pd.DataFrame({"year": year, "event_id": range(200), "loss": rng.pareto(2, 200) * 20})
    periods = pd.DataFrame({"year": np.repeat(np.arange(1, 151), times)})
    repeated = periods.assign(new=periods.index + 1).merge(table)[["new", "event_id", "loss"]]
    book = {
        "contracts": "contract_id,type,attachment,limit,premium,reinstatements\nA,xl,5,30,20,1",
        "retrocession": "contract_id,type,attachment,limit,premium\nR,xl,15,10,2",
    }
    weighted = run_model(
        'company.surplus = 15\ncatastrophe.year_weights = "weights.csv"',
        losses=table,
        weights=pd.DataFrame({"period_no": range(1, 151), "weighting": times}),
        **book,
    )
    plain = run_model(
        f"company.surplus = 15\nyears = {times.sum()}",
        losses=repeated.rename(columns={"new": "year"}),
        **book,
    )
    for name, columns in {
        "summary": ["mean"],
        "surplus_declines": ["probability"],
        "contracts": ["expected_loss", "attachment_probability", "exhaustion_probability"],
        "retrocession": ["expected_recovery"],
    }.items():
        pd.testing.assert_frame_equal(weighted.table(name)[columns], plain.table(name)[columns])
    assert weighted.headlines()["ruin_probability"] == pytest.approx(
        plain.headlines()["ruin_probability"]
    )


@pytest.mark.parametrize(
    ("settings", "tables", "message"),
    [
        ("", {"weights": "year,weight\n1,1\n2,-1\n3,1"}, "row 3, column weight"),
        ("", {"weights": "year,weight\n1,0\n2,0\n3,0"}, "every weight is 0"),
        ("years = 4", {"weights": "year,weight\n1,1\n2,1\n3,2"}, "too few weights.*year 4"),
        ("", {"weights": "year,weight\n1,1\n2,1"}, "year 3 is beyond"),
        ("", {"weights": "year,weight\n1,1\n2,1\n2,1\n3,1"}, "listed twice"),
        ("", {"weights": "year,weight\n1,1", "losses": ONE_EVENT}, "needs given years"),
        ("years = 2", {"losses": "year,weight,loss\n1,0,1\n2,0,1"}, "every weight is 0"),
        ("years = 3", {"losses": "year,weight,loss\n1,2,1\n2,3,1"}, "leaves no chance"),
        ("years = 2", {"losses": "year,weight,loss\n1,0.2,1\n2,0.3,1"}, "add up to only 0.5"),
        ("", {"losses": "year,weight,loss\n1,0.2,1\n2,0.3,1"}, "number of years that it spans"),
        ("", {"losses": "year,weight,loss\n1,1,1\n2,1,1"}, "number of years that it spans"),
        ("years = 2", {"losses": "year,weight,loss\n1,0.2,1\n1,0.3,1"}, "give a year one weight"),
        (
            'years = 9\ncatastrophe.losses = ["a.csv", "b.csv"]',
            {"losses": None, "a": PART_WEIGHTED, "b": "year,event_id,loss\n1,1,5\n3,3,5"},
            "year 3 has a loss at .*b.csv, row 3, but no table gives its weight",
        ),
        ('catastrophe.sampling = "tail"', {}, "has given years"),
        ("catastrophe.adjustments = [{ frequency = 1e6 }]", {}, "occurrences a year"),
        ("catastrophe.adjustments = [{ frequency_sd = 20 }]", {}, "write 20% as 0.2"),
        ("catastrophe.seasonality = [{ months = [1, 2] }]", {}, "give 12 numbers"),
    ],
)
def test_mistakes_are_refused_with_their_cause(write_model, settings, tables, message):
    if "weights" in tables:
        settings += '\ncatastrophe.year_weights = "weights.csv"'
    tables = {name: text for name, text in {"losses": UNEQUAL, **tables}.items() if text}
    with pytest.raises(catdfa.InputError, match=message):
        load(write_model(settings, **tables))


def test_errors_do_not_depend_on_how_given_years_are_numbered(write_model):
    """The mean's true error is the standard deviation over the root of the number of years."""
    losses = np.random.default_rng(4).gamma(2, 10, 2000)
    for ordered in (losses, np.sort(losses)):
        table = pd.DataFrame({"year": range(1, 2001), "loss": ordered})
        mean = mean_loss(write_model("years = 2000", losses=table))
        assert 0.5 < mean.se / (losses.std() / np.sqrt(2000)) < 1.6


@pytest.mark.parametrize(("column", "term"), [("cedant", "cedant"), ("peril", "perils")])
def test_errors_hold_when_years_are_sorted_by_a_small_part_of_the_losses(write_model, column, term):
    rng = np.random.default_rng(4)
    small, large = np.sort(rng.gamma(2, 10, 2000)), rng.gamma(2, 1000, 4000)
    table = pd.DataFrame(
        {"year": np.tile(range(1, 2001), 3), "event_id": range(6000), "loss": [*small, *large]}
    ).assign(**{column: np.repeat(["m", "a", "z"], 2000)})
    contracts = f"contract_id,type,premium,{term}\nA,quota_share,30,m"
    mean = mean_loss(write_model("years = 2000", losses=table, contracts=contracts))
    assert 0.5 < mean.se / (small.std() / np.sqrt(2000)) < 1.6


def test_shuffled_years_keep_their_samples_together_and_meet_each_scenario_alike(write_model):
    table = pd.DataFrame({"year": np.tile(np.arange(1, 201), 2), "sample": np.repeat([1, 2], 200)})
    model = write_model("years = 200\neconomy.scenarios = 20", losses=table.assign(loss=table.year))
    annual = simulate(model)[0].annual
    replicate = annual["replicate"].reshape(2, 200)
    assert (replicate[0] == replicate[1]).all()
    assert (replicate[0] != np.arange(200) % 10).any()
    assert set(np.bincount(annual["scenario"] - 1)) == {20}
    assert ((annual["scenario"] - 1) % 10 == annual["replicate"]).all()


def test_frequency_factors_on_jewsons_hurricanes_as_a_year_table(write_model):
    """Jewson (2023): rates and mean losses by category, and the change in each rate."""
    rates, losses = np.array([0.71, 0.40, 0.36, 0.17, 0.025]), [2.28, 4.46, 13.0, 43.8, 46.5]
    factors, years = [1.011, 1.095, 1.134, 1.179, 1.236], 10_000
    kind = np.repeat(range(5), np.rint(rates * years).astype(int))
    table = pd.DataFrame(
        {
            "year": np.random.default_rng(5).integers(1, years + 1, len(kind)),
            "event_id": range(len(kind)),
            "peril": [f"cat{k + 1}" for k in kind],
            "loss": np.array(losses)[kind],
        }
    )
    model = write_model(f"years = {years}", losses=table)
    changes = [{"perils": f"cat{k}", "frequency": r} for k, r in enumerate(factors, 1)]
    before = simulate(model)[0].annual["gross_loss"]
    after = simulate(model, **{"catastrophe.adjustments": changes})[0].annual["gross_loss"]
    assert before.mean() == pytest.approx(16.69, abs=0.005)
    assert after.mean() == pytest.approx(19.11, abs=0.03)
    assert (after >= before - 1e-9).all()


@pytest.mark.parametrize("factor", [0, 0.4, 3.5])
def test_a_factor_on_weighted_years_scales_their_mean(write_model, factor):
    year = np.arange(1, 4001)
    table = pd.DataFrame({"year": year, "loss": np.where(year % 4, 1.0, 30), "day": year % 365 + 1})
    table["weight"] = np.where(year % 4, 3, 1) / 10_000
    model = write_model(f"catastrophe.adjustments = [{{ frequency = {factor} }}]", losses=table)
    block, sample = simulate(model)
    assert sample.average(block.annual["gross_loss"]) == pytest.approx(3.9 * factor, rel=0.07)
    drawn = block.catastrophes
    assert (drawn.day == (drawn.event + 1) % 365).all()
    assert (np.diff(drawn.slot * 365 + drawn.day) >= 0).all()


@pytest.mark.parametrize("sampling", ["stratified", "tail"])
@pytest.mark.slow
def test_an_uncertain_factor_adds_its_variance_to_the_count(write_model, sampling):
    """A mixed Poisson count: mean 2 * 1.5, and variance 3 + (2 * 0.6) ** 2."""
    settings = f"""
        catastrophe.sampling = "{sampling}"
        catastrophe.adjustments = [{{ perils = "wind", frequency = 1.5, frequency_sd = 0.6 }}]
    """
    model = write_model(settings, losses=ONE_EVENT)
    block, sample = simulate(model)
    quakes, winds = np.divmod(block.annual["gross_loss"], 1000)
    assert sample.average(winds) == pytest.approx(3, rel=0.015)
    assert sample.sd(winds) ** 2 == pytest.approx(4.44, rel=0.04)
    assert sample.sd(quakes) ** 2 == pytest.approx(1, rel=0.03)
    some = np.array([3, 500, 39_999])
    alone = Simulator(load(model)).catastrophes.select(some)
    np.testing.assert_array_equal(alone.day, block.catastrophes.select(some).day)


@pytest.mark.parametrize(("drawn_for", "shared"), [("year", 0), ("path", 1)])
def test_a_factor_by_path_is_shared_by_the_years_of_a_group(write_model, drawn_for, shared):
    """Two years of one path covary by the variance of their expected count, (2 * 0.5) ** 2."""
    entry = f'{{ perils = "wind", frequency_sd = 0.5, drawn_for = "{drawn_for}" }}'
    simulator = Simulator(
        load(write_model(f"catastrophe.adjustments = [{entry}]", losses=ONE_EVENT))
    )
    annual = simulator.simulate(np.arange(1, 40_001)).annual
    groups = simulator.catastrophes.path_groups()
    assert (groups % 10 == annual["replicate"]).all()
    order = np.lexsort((np.random.default_rng(1).random(40_000), groups))
    pairs = annual["gross_loss"][order].reshape(-1, 2) % 1000
    assert np.cov(pairs.T)[0, 1] == pytest.approx(shared, abs=0.1)


@pytest.mark.parametrize("is_given", [False, True])
def test_events_without_a_day_fall_in_their_season(write_model, is_given):
    settings = """
        as_of = 2027-07-01
        years = 4000
        catastrophe.seasonality = [{ perils = "wind", months = [1,0,0,0,0,0,0,0,3,0,0,0] }]
    """
    rows = np.arange(8000)
    given = pd.DataFrame(
        {"year": rows // 2 + 1, "event_id": rows, "peril": ["wind", "quake"] * 4000}
    )
    model = write_model(settings, losses=given.assign(loss=1) if is_given else ONE_EVENT)
    drawn = simulate(model)[0].catastrophes
    month = (np.datetime64("2026-07-01") + drawn.day).astype("datetime64[M]").astype(int) % 12
    is_wind = load(model).events["peril"].to_numpy()[drawn.event] == "wind"
    assert set(month[is_wind]) == {0, 8}
    assert np.mean(month[is_wind] == 8) == pytest.approx(0.75, abs=0.02)
    assert len(set(month[~is_wind])) == 12


def test_tail_sampling_agrees_with_the_runs_exact_check(run_model):
    rng = np.random.default_rng(6)
    table = pd.DataFrame({"event_id": range(300), "rate": 0.01, "loss": rng.lognormal(3, 1.2, 300)})
    settings = """
        years = 5000
        catastrophe.sampling = "tail"
        catastrophe.frequency = [{ law = "negative_binomial", variance_to_mean = 1.8 }]
    """
    run = run_model(settings, losses=table)
    aep = run.ep.query("basis == 'gross' and curve == 'AEP' and return_period <= 1000")
    both = aep.merge(run.exact, on=["curve", "return_period"], suffixes=["", "_exact"])
    assert len(both) == 11
    np.testing.assert_allclose(both["tvar"], both["tvar_exact"], rtol=0.005)
    np.testing.assert_allclose(both["loss"], both["loss_exact"], rtol=0.01)
    assert both.set_index("return_period")["tail_years"][100] > 10 * 5000 / 100


@pytest.mark.slow
def test_a_studys_trials_keep_a_factor_that_is_drawn_by_path(write_model, monkeypatch):
    """As above, but between the years that the study itself puts in one trial."""
    seen, trial_years = [], ProjectionInputs.trial_years

    def record(inputs, numbers):
        seen.append(trial_years(inputs, numbers))
        return seen[-1]

    monkeypatch.setattr(ProjectionInputs, "trial_years", record)
    settings = """
        company.surplus = 50
        study = { trials = 8000, grid = { leverage = [1] } }
        catastrophe.adjustments = [{ frequency_sd = 0.5, drawn_for = "path" }]
    """
    model = write_model(
        settings,
        losses="event_id,rate,loss\n1,2,1",
        contracts="contract_id,type,premium\nA,quota_share,3",
    )
    run = catdfa.study(model, out=model / "study", direct=True)
    counts = run.years["gross_loss"].to_numpy()[max(seen, key=len)]
    assert np.cov(counts[:, 0], counts[:, 4])[0, 1] == pytest.approx(1, abs=0.15)
