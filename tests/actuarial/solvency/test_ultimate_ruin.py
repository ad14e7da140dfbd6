import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from catdfa.actuarial import pareto_exponential, ruin_bounds, simulate_ruin, ultimate_ruin
from catdfa.actuarial._solvency.ladder import Ladder
from catdfa.actuarial._solvency.ruin import compound_geometric, product_integration
from catdfa.errors import InputError

LOMAX = stats.lomax(2)
LOGNORMAL = stats.lognorm(1.8, scale=math.exp(-1.62))
LOADINGS = [0.1, 0.25, 0.5, 0.75, 1.0]
# Ramsay and Usabel (1997), Tables 1 and 2: the surplus, then a column for each loading.
PARETO_TABLE = np.loadtxt(
    """
  10 0.627128 0.372677 0.206646 0.138242 0.102523
  20 0.498142 0.245260 0.119274 0.075908 0.055049
  30 0.411437 0.178338 0.081426 0.051056 0.036887
  40 0.347893 0.137559 0.060856 0.038038 0.027509
  50 0.299155 0.110519 0.048164 0.030142 0.021847
  60 0.260646 0.091524 0.039650 0.024884 0.018080
  70 0.229551 0.077594 0.033588 0.021150 0.015402
  80 0.204018 0.067029 0.029075 0.018369 0.013404
  90 0.182761 0.058794 0.025596 0.016222 0.011859
 100 0.164860 0.052227 0.022839 0.014517 0.010630
 200 0.076323 0.023800 0.010860 0.007028 0.005194
 300 0.046612 0.015154 0.007083 0.004621 0.003429
 400 0.032827 0.011071 0.005247 0.003438 0.002557
 500 0.025123 0.008708 0.004165 0.002737 0.002038
 600 0.020273 0.007170 0.003451 0.002273 0.001694
 700 0.016962 0.006092 0.002946 0.001943 0.001449
 800 0.014566 0.005294 0.002569 0.001696 0.001266
 900 0.012756 0.004681 0.002278 0.001505 0.001124
1000 0.011341 0.004194 0.002046 0.001353 0.001011
""".splitlines()
)
LOGNORMAL_TABLE = np.loadtxt(
    """
  10 0.739768 0.518832 0.336874 0.245749 0.192154
  20 0.656692 0.410781 0.240187 0.165669 0.125229
  30 0.593553 0.339538 0.184539 0.122940 0.091161
  40 0.541731 0.287396 0.147713 0.096077 0.070371
  50 0.497634 0.247190 0.121512 0.077676 0.056424
  60 0.459303 0.215164 0.101989 0.064361 0.046484
  70 0.425505 0.189068 0.086956 0.054343 0.039091
  80 0.395396 0.167437 0.075086 0.046580 0.033413
  90 0.368362 0.149265 0.065528 0.040423 0.028940
 100 0.343939 0.133830 0.057704 0.035446 0.025344
 200 0.188093 0.055553 0.022128 0.013482 0.009651
 300 0.113139 0.029147 0.011567 0.007112 0.005124
 400 0.072445 0.017524 0.007067 0.004390 0.003180
 500 0.048684 0.011534 0.004747 0.002974 0.002164
 600 0.034048 0.008096 0.003397 0.002143 0.001565
 700 0.024637 0.005960 0.002544 0.001614 0.001182
 800 0.018360 0.004551 0.001971 0.001257 0.000922
 900 0.014040 0.003577 0.001569 0.001004 0.000738
1000 0.010981 0.002878 0.001276 0.000819 0.000603
""".splitlines()
)


@pytest.mark.parametrize("column", range(5))
def test_ramsay_and_usabel_tables(column):
    """The tolerances are the tables' own discretisation error."""
    options = {"loading": LOADINGS[column], "surplus": PARETO_TABLE[:, 0]}
    error = abs(ultimate_ruin(LOMAX, **options) - PARETO_TABLE[:, column + 1])
    assert error.max() < 5e-6
    assert error[:10].max() < 1.15e-6
    printed = LOGNORMAL_TABLE[:, column + 1]
    assert ultimate_ruin(LOGNORMAL, **options) == pytest.approx(printed, abs=3.45e-5)


@pytest.mark.parametrize(
    ("claims", "surplus", "expected", "tolerance"),
    [
        (LOMAX, [500, 1000], [0.0251275, 0.0113443], 1e-7),
        (LOGNORMAL, [100, 300, 1000], [0.343954, 0.113172, 0.010992], 1e-6),
        (LOGNORMAL, [0], [1 / 1.1], 1e-15),
        (LOGNORMAL, [10_000], [3.76e-5], 5e-8),
        (
            stats.pareto(2),
            [10, 50, 100, 500, 1000],
            [0.561370, 0.192409, 0.086293, 0.011598, 0.005408],
            1e-6,
        ),
    ],
)
def test_corrected_values_of_both_papers(claims, surplus, expected, tolerance):
    found = ultimate_ruin(claims, loading=0.1, surplus=surplus)
    assert found == pytest.approx(expected, abs=tolerance)


def test_asmussen_and_binswanger_table_2():
    found = ultimate_ruin(pareto_exponential(3), loading=0.25, surplus=range(50, 101, 10))
    assert found * 1e3 == pytest.approx([3.143, 1.804, 1.165, 0.817, 0.608, 0.471], abs=5.1e-4)


@pytest.mark.parametrize("row", [0, 9, 13, 18])
def test_the_papers_own_grids_give_its_printed_digits(row):
    surplus, printed = PARETO_TABLE[row, :2]
    ladder = Ladder(LOMAX, 1, 1.1 * surplus)
    values = np.array([product_integration(ladder, 0.1, surplus, 20 << j)[-1] for j in range(5)])
    for order in range(1, 5):
        values = values[1:] + np.diff(values) / (2**order - 1)
    assert values[0] == pytest.approx(printed, abs=6e-7)


def test_asmussen_and_binswanger_table_1_is_panjer_on_a_span_of_one():
    tail = Ladder(stats.pareto(2), 2, 1001).sf(np.arange(1001) + 0.5)
    found = compound_geometric(tail, 0.1)[[10, 50, 100, 500, 1000]]
    assert [float(f"{x:.3g}") for x in found] == [0.548, 0.189, 0.0853, 0.0116, 0.00540]


@pytest.mark.parametrize("mean", [1e-6, 1, 1e9])
@pytest.mark.parametrize("loading", [0.001, 0.1, 5])
def test_exponential_claims_have_a_closed_form(mean, loading):
    surplus = np.array([0, 1e-9, 0.3, 7, 20, 100, 1e4])
    exact = np.exp(-loading / (1 + loading) * surplus) / (1 + loading)
    found = ultimate_ruin(stats.expon(scale=mean), loading=loading, surplus=surplus * mean)
    assert found == pytest.approx(exact, rel=1e-6, abs=1e-13)


@pytest.mark.parametrize("claims", [stats.randint(1, 2), stats.rv_discrete(values=([1], [1]))])
def test_claims_of_one_size_follow_erlangs_formula(claims):
    surplus, rho = [0.5, 1, 2.5, 6], 1 / 1.2
    exact = [
        1
        - (1 - rho)
        * sum(
            (rho * (k - u)) ** k * math.exp(rho * (u - k)) / math.factorial(k)
            for k in range(int(u) + 1)
        )
        for u in surplus
    ]
    assert ultimate_ruin(claims, loading=0.2, surplus=surplus) == pytest.approx(exact, rel=1e-6)


def test_a_density_infinite_at_zero_matches_laplace_inversion():
    def transform(s):
        return 1 / s - 0.3 * 0.2 / (1.3 * 0.2 * s - 1 + (1 + s) ** -0.2)

    exact = float(mpmath.invertlaplace(transform, 3))
    assert ultimate_ruin(stats.gamma(0.2), loading=0.3, surplus=3) == pytest.approx(exact, rel=1e-6)


def test_a_law_that_scipy_cannot_follow_into_the_far_tail():
    options = {"claims": stats.invgauss(2), "loading": 0.1, "surplus": 60}
    lower, upper = ruin_bounds(**options)
    assert 0 < lower < ultimate_ruin(**options) < upper < 1.001 * lower


def test_the_result_has_the_shape_of_the_surplus():
    assert type(ultimate_ruin(LOMAX, loading=0.1, surplus=10)) is float
    assert ultimate_ruin(LOMAX, loading=0.1, surplus=[[1, 2], [3, 0]]).shape == (2, 2)
    assert ultimate_ruin(LOMAX, loading=0.1, surplus=[]).shape == (0,)


@settings(max_examples=12)
@given(st.floats(0.4, 3), st.floats(0.02, 2), st.floats(0, 50))
def test_panjers_bounds_hold_and_close(shape, loading, surplus):
    claims, options = stats.weibull_min(shape), {"loading": loading, "surplus": surplus}
    coarse, fine = (ruin_bounds(claims, span=span, **options) for span in (0.5, 0.02))
    chain = [coarse.lower, fine.lower, ultimate_ruin(claims, **options), fine.upper, coarse.upper]
    assert (np.diff(chain) > -1e-12).all()
    assert fine.upper - fine.lower < 0.02


def test_default_bounds_are_tight():
    lower, upper = ruin_bounds(stats.pareto(2), loading=0.1, surplus=100)
    assert lower < 0.086293 < upper < lower * 1.001


@pytest.mark.parametrize(
    ("claims", "loading", "surplus", "exact"),
    [
        (stats.pareto(2), 0.1, 100, 0.086293),
        (pareto_exponential(3), 0.25, 50, 3.143e-3),
        (LOGNORMAL, 0.1, 1000, 0.010992),
        (stats.uniform(0, 2), 0.25, 0, 0.8),
    ],
)
def test_three_simulations_are_unbiased(claims, loading, surplus, exact):
    crude, conditional, ordered = estimates = [
        simulate_ruin(claims, loading=loading, surplus=surplus, method=method, samples=40_000)
        for method in ("crude", "conditional", "order_statistics")
    ]
    for probability, error in estimates:
        assert abs(probability - exact) < 3.5 * error
    assert crude.standard_error == pytest.approx((exact * (1 - exact) / 40_000) ** 0.5, rel=0.15)
    assert ordered.standard_error < 1.001 * min(crude.standard_error, conditional.standard_error)


def test_order_statistics_reach_rare_ruin():
    found = simulate_ruin(LOGNORMAL, loading=0.1, surplus=10_000, samples=20_000)
    assert found.probability == pytest.approx(3.76e-5, rel=0.15)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("claims", "loading", "surplus"),
    [(stats.expon(), 0.1, 150), (stats.lognorm(1), 0.2, 200), (stats.lomax(5), 0.1, 60)],
)
def test_the_default_simulation_reaches_rare_ruin_from_lighter_tails(claims, loading, surplus):
    """For the exponential claims the chance is exp(-150 / 11) / 1.1, or 1.09e-6."""
    terms = {"loading": loading, "surplus": surplus}
    found, error = simulate_ruin(claims, **terms, samples=3000)
    assert abs(found - ultimate_ruin(claims, **terms)) < 3.5 * error < 0.1 * found


@pytest.mark.parametrize("method", ["crude", "conditional"])
def test_a_simulation_that_misses_rare_ruin_says_so(method):
    with pytest.warns(UserWarning, match="far too low.*between 1.0.e-06"):
        simulate_ruin(stats.expon(), loading=0.1, surplus=150, samples=3000, method=method)


@pytest.mark.parametrize("method", ["asymptotic", "diffusion", "corrected_diffusion"])
def test_an_approximation_out_of_its_range_says_so(method):
    with pytest.warns(UserWarning, match=f"{method} approximation gives .* 0.34"):
        ultimate_ruin(LOGNORMAL, loading=0.1, surplus=100, method=method)


def test_default_bounds_are_tight_for_surpluses_of_every_size():
    lower, upper = ruin_bounds(LOMAX, loading=0.1, surplus=[10, 1e7])
    assert lower[0] < 0.627128 < upper[0]
    assert (upper < 1.001 * lower).all()


@pytest.mark.filterwarnings("ignore:at a surplus")
def test_approximations():
    found = ultimate_ruin(stats.pareto(2), loading=0.1, surplus=1000, method="asymptotic")
    assert found == pytest.approx(1 / (2 * 1000) / 0.1)
    surplus = np.linspace(0, 100, 21)
    plain, corrected = (
        ultimate_ruin(stats.expon(), loading=0.05, surplus=surplus, method=method)
        for method in ("diffusion", "corrected_diffusion")
    )
    assert plain == pytest.approx(np.exp(-0.05 * surplus))
    assert corrected == pytest.approx(np.exp(-surplus / 21) / 1.05, abs=0.003)


@pytest.mark.parametrize("loading", [0, -0.2])
def test_ruin_is_certain_without_a_loading(loading):
    assert ultimate_ruin(LOMAX, loading=loading, surplus=1e6) == 1
    assert ruin_bounds(LOMAX, loading=loading, surplus=5) == (1, 1)
    assert simulate_ruin(LOMAX, loading=loading, surplus=5) == (1, 0)


@pytest.mark.parametrize(
    ("claims", "options", "message"),
    [
        (stats.pareto(0.9), {}, "infinite"),
        (stats.invweibull(0.4), {}, "infinite"),
        (stats.gamma(-1), {}, "outside their range"),
        (stats.norm(1, 1), {}, "negative"),
        ([1, 2], {}, "frozen distribution"),
        (LOMAX, {"loading": math.nan}, "finite"),
        (LOMAX, {"surplus": [1, -1]}, "at least 0"),
        (LOMAX, {"method": "exakt"}, "did you mean 'exact'"),
        (LOMAX, {"method": "diffusion"}, "second moment"),
        (stats.lomax(2.5), {"method": "corrected_diffusion"}, "third moment"),
    ],
)
def test_mistakes_are_named(claims, options, message):
    with pytest.raises(InputError, match=message):
        ultimate_ruin(claims, **{"loading": 0.1, "surplus": 10} | options)


def test_a_grid_that_cannot_settle_is_an_error(monkeypatch):
    monkeypatch.setattr("catdfa.actuarial._solvency.ruin.MOST_CELLS", 1024)
    with pytest.raises(InputError, match="did not converge"):
        ultimate_ruin(stats.expon(), loading=1e-5, surplus=1e5)


def test_bounds_hold_where_ruin_is_below_rounding_error():
    surplus = np.array([300, 500, 1000, 2000])
    lower, upper = ruin_bounds(stats.expon(), loading=0.1, surplus=surplus)
    exact = np.exp(-surplus / 11) / 1.1
    assert ((lower <= exact) & (exact <= upper) & (upper < 1e-11)).all()
