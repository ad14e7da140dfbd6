import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catdfa.errors import InputError
from catdfa.estimates import Sample
from catdfa.scenarios.market import cycle as market
from catdfa.scenarios.market.settings import MarketSettings
from catdfa.scenarios.market.trial_years import trial_years, weighted_trial_years

LOSSES = np.random.default_rng(1).lognormal(-0.5, 1, 20_000)
LOSSES /= LOSSES.mean()
REPLICATE = np.arange(4000) % 10


def prices(losses, **settings):
    losses = np.array([losses], dtype=float)
    return market.price_index(MarketSettings(**settings), losses, 0 * losses, 1.0)[0]


def test_prices_fall_after_quiet_years_and_jump_after_a_large_loss():
    path = prices([0.2, 0.2, 0.2, 5, 0.2])
    assert (np.diff(path[:4]) < 0).all()
    assert path[4] > 1.5 * path[3]


def test_index_matches_a_calculation_by_hand():
    # Year 1: 0.75 x 3 + 0.25 x 0.2 = 2.3, so up 0.4 x 1.3. Year 2: 0.25 x 3, so down 0.2 x 0.25.
    path = prices([3, 0], memory=(3, 1), history=(0.2,), rise=0.4, fall=0.2)
    assert path == pytest.approx([1, 1.52, 1.52 * 0.95])


def test_movements_are_in_proportion_to_results():
    change = {loss: prices([loss])[1] - 1 for loss in (0, 0.5, 2, 3)}
    assert change[0] == pytest.approx(2 * change[0.5])
    assert change[3] == pytest.approx(2 * change[2])


@given(st.lists(st.floats(0, 100), min_size=1, max_size=30))
def test_index_stays_between_floor_and_ceiling(losses):
    path = prices(losses, floor=0.8, ceiling=1.6)
    assert ((path >= 0.8) & (path <= 1.6)).all()


def test_default_neutral_loss_leaves_prices_without_drift():
    settings = MarketSettings(memory=(1,), ceiling=100)
    neutral = market.neutral_loss(settings, LOSSES)
    second = market.price_index(settings, LOSSES[:, None], 0 * LOSSES[:, None], neutral)[:, 1]
    assert second.mean() == pytest.approx(1, abs=1e-12)
    assert market.neutral_loss(MarketSettings(neutral_loss=1.3), LOSSES) == 1.3


def test_noise_has_the_stated_volatility_and_no_drift():
    shocks = market.price_shocks(1, np.arange(40_000), 1)
    second = market.price_index(MarketSettings(volatility=0.1), 1 + 0 * shocks, shocks, 1)[:, 1]
    assert second.mean() == pytest.approx(1, abs=0.002)
    assert np.log(second).std() == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("price", [0.7, 1.0, 1.8])
def test_rates_and_retentions_together_make_up_the_index(price):
    settings, index = MarketSettings(), np.full(len(LOSSES), price)
    limit = market.working_limit(settings, LOSSES)
    assert np.minimum(LOSSES, limit).mean() == pytest.approx(settings.working_share)
    moved = LOSSES * market.retention_factor(settings, index, LOSSES, limit)
    assert market.rate_index(settings, index)[0] / moved.mean() == pytest.approx(price)
    assert moved.max() == pytest.approx(LOSSES.max(), rel=0.02)


def test_a_trial_depends_only_on_the_seed_and_its_number():
    some = np.array([7, 3999, 4000, 8123])
    every = trial_years(1, np.arange(9000), 5, REPLICATE, in_order=True)
    assert (trial_years(1, some, 3, REPLICATE, in_order=True) == every[some, :3]).all()
    assert (trial_years(2, some, 5, REPLICATE, in_order=True) != every[some]).any()
    assert (
        market.price_shocks(1, some, 3) == market.price_shocks(1, np.arange(9000), 5)[some, :3]
    ).all()


def test_each_year_of_the_trials_uses_every_portfolio_year_once():
    years = trial_years(1, np.arange(4000), 5, REPLICATE, in_order=True)
    assert (years[:, 0] == np.arange(4000)).all()
    assert (np.sort(years, axis=0) == np.arange(4000)[:, None]).all()
    assert (np.diff(np.sort(years, axis=1), axis=1) > 0).all()
    assert (REPLICATE[years] == REPLICATE[years[:, :1]]).all()


def test_given_years_are_shuffled_since_they_may_be_sorted():
    first = trial_years(1, np.arange(1000), 5, REPLICATE, in_order=False)[:, 0]
    assert first.mean() == pytest.approx(2000, abs=120)


def test_too_few_years_are_refused():
    with pytest.raises(InputError, match="at least 50"):
        trial_years(1, np.arange(100), 5, REPLICATE[:30], in_order=True)


def test_weighted_years_are_drawn_by_their_chances_within_one_group():
    losses = LOSSES[:4000]
    weight = np.where(losses > 2, 0.1, 1.0) * (1 + REPLICATE) * (np.arange(4000) % 7 > 0)
    years = weighted_trial_years(1, np.arange(8000), 5, REPLICATE, weight, losses)
    assert weight[years].all() and (REPLICATE[years] == REPLICATE[years[:, :1]]).all()
    for values in (losses, losses > 1, REPLICATE):
        assert values[years].mean(axis=0) == pytest.approx(np.average(values, weights=weight), 0.01)
    assert abs(np.corrcoef(np.log(losses[years].T))[np.triu_indices(5, 1)]).max() < 0.05
    some = np.array([7, 3999, 4000])
    assert (weighted_trial_years(1, some, 3, REPLICATE, weight, losses) == years[some, :3]).all()


def test_whole_number_weights_calibrate_the_market_as_repeated_years_do():
    settings, weight = MarketSettings(), np.where(LOSSES > 2, 1, 4)
    losses = LOSSES / np.average(LOSSES, weights=weight)
    repeated, sample = np.repeat(losses, weight), Sample(np.zeros(len(losses), int), 1.0 * weight)
    limit = market.working_limit(settings, losses, sample.weight)
    assert np.minimum(repeated, limit).mean() == pytest.approx(settings.working_share)
    neutral = market.neutral_loss(settings, losses, sample)
    assert neutral == pytest.approx(market.neutral_loss(settings, repeated), rel=0.003)
