import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.stats import norm

from catdfa.components.company.adequacy import CapitalAdequacy
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import InputError
from catdfa.estimates import Sample

results = st.lists(st.integers(-20, 20), min_size=2, max_size=60).map(lambda x: np.array(x, float))


def assess(result, claims=None, **company):
    result = np.asarray(result, dtype=float)
    claims = np.ones(len(result)) if claims is None else claims
    sample = Sample(np.arange(len(result)) % 10)
    return CapitalAdequacy(CompanySettings(**company), OperatingResults(result, claims), sample)


def measures(capital, column="value"):
    return capital.measures.set_index("measure")[column]


@pytest.mark.parametrize(
    ("low", "high", "deficit", "assets_needed"),
    [(6_900, 13_100, 20, 13_000), (2_000, 18_000, 1_000, 17_900)],
)
def test_lowe_and_stanard_appendix_b(low, high, deficit, assets_needed):
    claims = np.array([low, 10_000, 10_000, 10_000, high], dtype=float)
    capital = assess(10_000 - claims, claims, surplus=3_000, constraints=[{"epd_ratio": 0.002}])
    assert measures(capital)["expected_policyholder_deficit"] == pytest.approx(deficit)
    assert measures(capital)["epd_ratio"] == pytest.approx(deficit / 10_000)
    assert measures(capital)["ruin_probability"] == pytest.approx(0.2)
    assert 10_000 + capital.surplus_employed == pytest.approx(assets_needed)
    assert capital.constraints["met"].item() == (deficit == 20)


@pytest.mark.parametrize("years", [100, 1000, 40_000])
@pytest.mark.parametrize(("surplus", "met"), [(350, True), (349, False)])
def test_a_three_percent_chance_of_losing_70_needs_350(years, surplus, met):
    result = np.where(np.arange(years) % 100 < 3, -70, 30)
    constraints = [{"surplus_decline": 0.2, "probability": 0.03}]
    capital = assess(result, surplus=surplus, constraints=constraints)
    assert capital.surplus_employed == pytest.approx(350)
    assert capital.constraints["met"].item() == met
    assert capital.constraints["actual"].item() == pytest.approx(0.03)
    assert measures(capital)["return_on_surplus_employed"] == pytest.approx(27 / 350)


def test_each_kind_of_constraint_on_a_normal_result():
    years = 100_000
    result = 50 + 100 * norm.ppf((np.arange(years) + 0.5) / years)
    constraints = [
        {"ruin_probability": 0.01},
        {"surplus_decline": 0.25, "probability": 0.05, "name": "board"},
        {"var_return_period": 200, "surplus_decline": 0.5},
        {"tvar_return_period": 100},
    ]
    capital = assess(result, surplus=300, constraints=constraints)
    tvar = 100 * norm.pdf(norm.isf(0.01)) / 0.01 - 50
    var = [100 * norm.isf(p) - 50 for p in (0.01, 0.05, 0.005)]
    table = capital.constraints
    expected = [var[0], var[1] / 0.25, var[2] / 0.5, tvar]
    assert table["required_surplus"].tolist() == pytest.approx(expected, rel=1e-3)
    actual = [norm.sf(3.5), norm.sf(1.25), var[2] / 300, tvar / 300]
    assert table["actual"].tolist() == pytest.approx(actual, rel=1e-3, abs=1e-5)
    assert table["met"].tolist() == [True, False, False, True]
    assert table["constraint"][table["binding"]].tolist() == ["board"]
    falls = capital.declines
    assert falls["probability"].tolist() == pytest.approx(
        norm.sf((50 + 300 * falls["surplus_decline"]) / 100), abs=1e-5
    )
    assert capital.tail([100])["tvar"].item() == pytest.approx(tvar, rel=1e-3)


def test_standard_errors_match_the_scatter_between_runs():
    rng = np.random.default_rng(5)
    tables = []
    for _ in range(80):
        claims = rng.gamma(2, 50, 4000)
        tables.append(assess(150 - claims, claims).constraints)
    scatter = np.std([table["required_surplus"] for table in tables], axis=0, ddof=1)
    reported = np.sqrt(np.mean([table["required_surplus_se"] ** 2 for table in tables], axis=0))
    assert reported == pytest.approx(scatter, rel=0.25)


@given(results, st.floats(0.001, 0.9))
def test_the_deficit_ratio_is_inverted_exactly(result, ratio):
    claims = np.full(len(result), 5.0)
    surplus = assess(result, claims, constraints=[{"epd_ratio": ratio}]).surplus_employed
    reached = sum(max(-x - surplus, 0) for x in result) / len(result) / 5
    assert reached == pytest.approx(ratio) if surplus > 0 else reached <= ratio + 1e-12


@given(results, st.floats(0, 1))
def test_required_surplus_keeps_ruin_within_its_bound(result, position):
    chance = 1 / len(result) + position * (0.99 - 1 / len(result))
    surplus = assess(result, constraints=[{"ruin_probability": chance}]).surplus_employed
    assert np.mean(-result > surplus) <= chance


def test_nothing_is_extrapolated_beyond_the_years():
    with pytest.raises(InputError, match="needs at least 1,000 years and the run has 999"):
        assess(np.zeros(999), constraints=[{"ruin_probability": 0.001}])
    assert [c.return_period for c in constraints_for(CompanySettings(), 4)] == [None]
    (warning,) = assess(
        -np.arange(1000), constraints=[{"ruin_probability": 0.005}]
    ).findings.warnings
    assert "fewer than 10 of the 1,000 years" in warning


@pytest.mark.parametrize("surplus", [None, 10])
def test_a_book_without_risk_needs_nothing_and_has_no_gaps(surplus):
    capital = assess(np.zeros(500), np.zeros(500), surplus=surplus)
    assert (capital.surplus_employed, capital.findings.warnings) == (0, [])
    assert not capital.constraints["binding"].any()
    for table in (capital.constraints, capital.measures, capital.declines, capital.tail([10])):
        assert table.notna().all(axis=None)


@pytest.mark.parametrize(
    ("constraints", "cause"),
    [
        ([{"probability": 0.03}], "needs surplus_decline"),
        ([{"surplus_decline": 0.2}], "needs surplus_decline with probability"),
        ([{"epd_ratio": 0.01, "ruin_probability": 0.01}], "separate constraints"),
        ([{"epd_ratio": 0.01, "surplus_decline": 0.2}], "does not apply"),
        ([{"epd_ratio": 0.01}] * 2, "listed twice"),
        ([], "at least one"),
    ],
)
def test_unclear_constraints_are_refused(constraints, cause):
    with pytest.raises(ValidationError, match=cause):
        CompanySettings(constraints=constraints)
