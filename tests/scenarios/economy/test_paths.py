from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from catdfa.errors import InputError
from catdfa.scenarios.economy.paths import SERIES, Economy, generate_economy
from catdfa.scenarios.economy.settings import EconomySettings

SPOT = {"USD": 1.0, "EUR": 1.1, "JPY": 0.007}
CALM = {
    f"{name}_volatility": 0
    for name in ("short_yield", "long_yield", "inflation", "equity", "exchange")
}


def generate(spot=SPOT, years=5, seed=1, **settings):
    return generate_economy(EconomySettings(**settings), spot, seed, years)


def test_a_path_ignores_the_horizon_the_count_and_other_currencies():
    small = generate({"USD": 1.0, "JPY": 0.007}, years=2, scenarios=7)
    large = generate(scenarios=50)
    for name in SERIES:
        assert np.array_equal(getattr(small, name), getattr(large, name)[:7, :2, [0, 2]])
    assert not np.array_equal(generate(seed=2, scenarios=50).inflation, large.inflation)


def test_annual_volatility_is_the_same_at_any_step():
    scenarios = 8000
    runs = [
        generate({"USD": 1.0, "EUR": 1.1}, 1, seed, scenarios=scenarios, steps_per_year=steps)
        for seed, steps in enumerate([1, 12, 48])
    ]
    for name in SERIES:
        sd = np.array([getattr(run, name)[:, 0, 1].std() for run in runs])
        assert np.ptp(sd) / sd.mean() < 4.5 / np.sqrt(scenarios), name


def test_yields_match_a_fine_euler_scheme():
    """Oracle: the two differential equations, stepped naively 200 times a year."""
    n, dt, rng = 30_000, 1 / 200, np.random.default_rng(3)
    k, a, s, v, rho = 0.07, 0.4, 0.008 / 0.075, 0.013 / 0.063, 0.6
    xx = s**2 / (2 * k)
    yy = (rho * s * v + a * xx) / (k + a) + v**2 / (2 * a)
    cx, cy = np.log(0.075) - xx / 2, np.log(0.063) - yy / 2
    x, y, cash = np.full(n, np.log(0.11)), np.full(n, np.log(0.02)), 0
    for _ in range(200):
        w, z = rng.normal(size=(2, n)) * np.sqrt(dt)
        cash += (np.exp(y) - 0.03) * dt
        y = y + a * ((x - cx) - (y - cy)) * dt + v * (rho * w + 0.8 * z)
        x = x - k * (x - cx) * dt + s * w
    economy = generate({"USD": 1.0}, 1, scenarios=n, short_yield=-0.01, long_yield=0.08)
    plain = {"long_yield": np.exp(x) - 0.03, "short_yield": np.exp(y) - 0.03, "cash_return": cash}
    for name, expected in plain.items():
        ours = getattr(economy, name).ravel()
        assert abs(ours.mean() - expected.mean()) < 5 * expected.std() * np.sqrt(2 / n)
        assert ours.std() == pytest.approx(expected.std(), rel=0.025)


def test_a_negative_starting_yield_works():
    economy = generate(short_yield=-0.0075, long_yield=-0.002)
    assert np.isfinite(economy.to_frame()[list(SERIES)]).all(axis=None)
    assert economy.cash_return[:, 0, 0].mean() < 0
    assert economy.short_yield.min() > -0.03
    assert np.isfinite(economy.bond_return(7)).all()


@pytest.fixture(scope="module")
def century():
    return generate({"USD": 1.0, "EUR": 1.1}, 150, scenarios=600, steps_per_year=2)


def test_the_economy_is_stable_and_keeps_its_means(century):
    late = np.s_[:, 75:, 0]
    assert century.long_yield[late].mean() == pytest.approx(0.045, abs=0.0015)
    assert century.short_yield[late].mean() == pytest.approx(0.033, abs=0.0015)
    assert century.inflation[late].mean() == pytest.approx(0.023, abs=0.001)
    spread = century.long_yield[:, :, 0].std(axis=0)
    assert spread[125:].mean() == pytest.approx(spread[50:75].mean(), rel=0.1)


def test_defaults_resemble_us_history(century, public_data):
    history = pd.read_csv(public_data / "us_annual_shiller.csv")
    long, inflation, equity = (
        getattr(century, name)[:, 30:, 0] for name in ("long_yield", "inflation", "equity_return")
    )
    assert long.mean() == pytest.approx(history.long_yield.mean(), abs=0.002)
    assert inflation.mean() == pytest.approx(history.inflation.mean(), abs=0.002)
    assert equity.mean() == pytest.approx(history.equity_total_return.mean(), abs=0.004)
    assert long.std() == pytest.approx(history.long_yield.std(), rel=0.15)
    assert np.diff(long).std() == pytest.approx(history.long_yield.diff().std(), rel=0.15)
    assert equity.std() == pytest.approx(history.equity_total_return.std(), rel=0.1)
    # Inflation under the gold standard swung far more widely than it has since.
    assert inflation.std() == pytest.approx(history.inflation[history.year >= 1950].std(), rel=0.15)


def test_exchange_rates_stay_near_parity(century):
    prices = np.cumprod(1 + century.inflation, axis=1)
    real = np.log(century.exchange_rate[..., 1] / 1.1 * prices[..., 1] / prices[..., 0])
    assert real[:, 0].std() == pytest.approx(0.1 * np.sqrt(-np.expm1(-0.3) / 0.3), rel=0.1)
    assert real[:, 50:].std() == pytest.approx(0.1 / np.sqrt(0.3), rel=0.05)
    assert np.exp(real).mean() == pytest.approx(1, abs=0.01)
    assert (century.exchange_rate[..., 0] == 1).all()


def test_without_shocks_a_currency_loses_its_inflation_and_its_overvaluation():
    own = {"EUR": {"inflation_mean": 0.1}, "JPY": {"overvaluation": 0.25}}
    economy = generate(scenarios=1, inflation_mean=0.02, currencies=own, **CALM)
    years = np.arange(1, 6)
    assert economy.exchange_rate[0, :, 1] == pytest.approx(1.1 * (1.02 / 1.1) ** years)
    expected = 0.007 / 1.25 * 1.25 ** np.exp(-0.15 * years)
    assert economy.exchange_rate[0, :, 2] == pytest.approx(expected)


def test_todays_inflation_fades():
    economy = generate(scenarios=1, inflation=0.073, **CALM)
    assert economy.inflation[0, :, 0] == pytest.approx(0.023 + 0.05 * 0.6 ** np.arange(1, 6))


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_currencies_are_correlated_as_asked(correlation):
    economy = generate(years=1, scenarios=4000, currency_correlation=correlation, steps_per_year=1)
    growth = np.log1p(economy.equity_return[:, 0])
    assert np.corrcoef(growth.T)[0, 1] == pytest.approx(correlation, abs=0.05)


@pytest.mark.parametrize("duration", [0.25, 1, 3, 10, 30])
def test_bonds_earn_a_level_and_steady_yield(duration):
    economy = generate(scenarios=1, short_yield_mean=0.05, long_yield_mean=0.05, **CALM)
    assert economy.bond_return(duration) == pytest.approx(np.full((1, 5, 3), 0.05))


def test_bonds_fall_when_yields_rise():
    five, six = np.array([0.05]), np.full((1, 1, 1), 0.06)
    economy = replace(
        Economy.flat({"USD": 1.0}),
        opening_short_yield=five,
        opening_long_yield=five,
        short_yield=six,
        long_yield=six,
    )
    assert economy.bond_return(5).item() == pytest.approx(1.05**5 / 1.06**4 - 1)


def test_a_flat_economy_neither_moves_nor_earns():
    economy = Economy.flat(SPOT, years=2)
    assert (economy.exchange_gain == 1).all()
    assert not economy.bond_return(4).any()
    assert economy.exchange_rate[0, 1].tolist() == list(SPOT.values())


def test_the_table_restores_the_economy():
    economy = generate(scenarios=4, years=3, currencies={"JPY": {"long_yield": 0.01}})
    economy = replace(economy, quoted_bonds={2.5: economy.cash_return + 0.01})
    restored = Economy.from_frame(economy.to_frame())
    assert restored.currencies == economy.currencies
    assert np.array_equal(restored.exchange_gain, economy.exchange_gain)
    for duration in (2.5, 8):
        assert np.array_equal(restored.bond_return(duration), economy.bond_return(duration))


def test_a_currency_inherits_shared_keys_even_after_a_dump():
    settings = EconomySettings(inflation_mean=0.04, currencies={"jpy": {"long_yield": 0.01}})
    for same in (settings, EconomySettings.model_validate_json(settings.model_dump_json())):
        assert (same.of("JPY").inflation_mean, same.of("JPY").long_yield) == (0.04, 0.01)
        assert same.of("EUR").long_yield is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"short_yield": -0.04}, "lower the floor"),
        ({"currencies": {"JPY": {"long_yield": -0.05}}}, "currencies.JPY.long_yield"),
        ({"long_yield_volatility": 0.15}, "points of yield"),
        ({"long_yield": 4.5}, "less than 1"),
        ({"scenarios": 100_000, "years": 100}, "at most"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        EconomySettings(**settings)


def test_an_unknown_currency_is_refused():
    with pytest.raises(InputError, match="did you mean 'EUR'"):
        generate(currencies={"EURO": {"long_yield": 0.03}})


@given(
    short_yield_reversion=st.floats(0.001, 12),
    long_yield_reversion=st.floats(0.001, 12),
    long_yield_volatility=st.floats(0, 0.03),
    yield_correlation=st.floats(-1, 1),
    steps_per_year=st.integers(1, 52),
)
def test_any_valid_dynamics_give_finite_paths_above_the_floor(**settings):
    economy = generate({"USD": 1.0}, scenarios=5, **settings)
    assert np.isfinite(economy.to_frame()[list(SERIES)]).all(axis=None)
    assert min(economy.short_yield.min(), economy.long_yield.min()) > -0.03


def test_mirrored_scenarios_pair_opposite_shocks_within_a_replicate():
    settings = EconomySettings(scenarios=40, inflation_yield_sensitivity=0)
    plain, mirrored = (
        generate_economy(settings, {"USD": 1.0}, 1, mirrored=choice).inflation[:, 0, 0]
        for choice in (False, True)
    )
    np.testing.assert_array_equal(mirrored[20:30], plain[20:30])
    np.testing.assert_allclose(mirrored[20:30] + mirrored[30:], 2 * settings.inflation_mean)
