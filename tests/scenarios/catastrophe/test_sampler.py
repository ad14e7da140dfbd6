import numpy as np
import pytest
from scipy import stats

from catdfa.scenarios.catastrophe.event_days import EventDays
from catdfa.scenarios.catastrophe.sampler import EventSet, Sampler, event_sets
from catdfa.scenarios.catastrophe.settings import EventCount
from catdfa.scenarios.economy.year_pairing import paired_scenarios
from catdfa.scenarios.occurrences import day_number
from catdfa.scenarios.sampling.sobol import BITS, DIMENSIONS, sobol, stratified_uniforms

YEARS = np.arange(1, 40_001)


def sampler(rates, frequencies=(), stratified=True, days=None, seed=1):
    rates = np.array(rates, dtype=float)
    sets = event_sets(rates, np.arange(len(rates), dtype=float), frequencies)
    return Sampler(
        sets,
        EventDays(np.full(len(rates), -1) if days is None else np.array(days)),
        seed,
        stratified,
    )


def counts(occurrences, *events):
    return occurrences.annual_total(np.isin(occurrences.event, events) * 1.0)


def test_sobol_points_are_scipys():
    theirs = stats.qmc.Sobol(DIMENSIONS, scramble=False).random(4096)
    gray = [index ^ (index >> 1) for index in range(4096)]
    ours = [[sobol(index, dimension) for dimension in range(DIMENSIONS)] for index in gray]
    np.testing.assert_array_equal(np.array(ours) / 2**BITS, theirs)


def test_each_replicate_is_stratified_and_differs():
    draws = stratified_uniforms(np.arange(1, 10_241), 3, "test").reshape(1024, 10)
    for replicate in draws.T:
        assert sorted((replicate * 1024).astype(int)) == list(range(1024))
    assert np.abs(np.corrcoef(draws.T) - np.eye(10)).max() < 0.9


@pytest.mark.parametrize("stratified", [True, False])
def test_an_event_can_recur_and_a_year_can_be_empty(stratified):
    """Poisson: exp(-1.01) for no event, and 1 - 2/e for the first at least twice."""
    drawn = sampler([1, 0.01], stratified=stratified).select(YEARS)
    error = 0.002 if stratified else 0.009
    assert np.mean(counts(drawn, 0, 1) == 0) == pytest.approx(0.36422, abs=error)
    assert np.mean(counts(drawn, 0) >= 2) == pytest.approx(0.26424, abs=error)
    assert np.mean(counts(drawn, 0) + 100 * counts(drawn, 1)) == pytest.approx(2, abs=20 * error)


@pytest.mark.parametrize("stratified", [True, False])
@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ({"law": "negative_binomial", "variance_to_mean": 3}, stats.nbinom(3, 1 / 3)),
        ({"law": "binomial", "trials": 8}, stats.binom(8, 0.75)),
        ({"law": "poisson"}, stats.poisson(6)),
        ({"law": "table", "probabilities": [1 / 13] * 13}, stats.randint(0, 13)),
    ],
)
def test_a_sets_count_has_its_law_and_events_their_rates(law, expected, stratified):
    in_set = np.array([True, False, True, True])
    drawn = sampler([1, 2, 0, 5], [(EventCount(**law), in_set)], stratified).select(YEARS)
    count, points = counts(drawn, 0, 2, 3), np.arange(25)
    found = (count[:, None] <= points).mean(axis=0)
    np.testing.assert_allclose(found, expected.cdf(points), atol=0.009)
    np.testing.assert_allclose(np.bincount(drawn.event) / len(YEARS), [1, 2, 0, 5], rtol=0.02)
    assert counts(drawn, 1).var() == pytest.approx(2, rel=0.04)
    assert abs(np.corrcoef(count, counts(drawn, 1))[0, 1]) < 0.03


def test_a_year_depends_only_on_its_number():
    source, some = sampler([3, 2, 1]), np.array([2, 77, 1500])
    whole, alone = source.select(YEARS[:2000]).select(some), source.select(some)
    assert len(alone) > 5
    for name in ("start", "event", "day"):
        np.testing.assert_array_equal(getattr(whole, name), getattr(alone, name))


def test_days_are_the_events_own_or_spread_evenly_and_come_in_order():
    drawn = sampler([2, 2], days=[200, -1]).select(YEARS)
    assert set(drawn.day[drawn.event == 0]) == {200}
    assert stats.chisquare(np.bincount(drawn.day[drawn.event == 1], minlength=365)).pvalue > 1e-3
    assert (np.diff(drawn.slot * 365 + drawn.day) >= 0).all()


def test_events_of_one_day_come_in_random_order():
    drawn = sampler([1, 1], days=[9, 9]).select(YEARS)
    first = drawn.event[drawn.position == 0]
    assert first.mean() == pytest.approx(0.5, abs=0.01)


def test_the_calendar_has_no_leap_day():
    days = day_number(np.array(["2027-03-01", "2028-03-01", "2028-12-31"], "datetime64[D]"))
    assert (days % 365).tolist() == [59, 59, 364]


@pytest.mark.parametrize("scenarios", [1000, 8, 1])
def test_scenarios_are_met_equally_often(scenarios):
    replicate = (YEARS - 1) % 10
    met = paired_scenarios(YEARS, replicate, scenarios, 1)
    assert set(np.bincount(met)) == {len(YEARS) // scenarios}
    if scenarios == 1000:
        assert (met % 10 == replicate).all()


@pytest.mark.parametrize("count", [1, 2, 3, 5000])
def test_the_event_at_a_point_is_the_one_that_a_plain_search_finds(count):
    rng = np.random.default_rng(count)
    ends = np.cumsum(rng.lognormal(0, 4, count))
    points = np.concatenate([rng.uniform(0, ends[-1], 9000), np.linspace(0, ends[-1], count + 1)])
    points = np.concatenate([points, ends, np.nextafter(ends, 0), [2 * ends[-1]]])
    found = EventSet("", np.arange(count), ends).event_at(points)
    np.testing.assert_array_equal(found, np.searchsorted(ends[:-1], points, side="right"))
