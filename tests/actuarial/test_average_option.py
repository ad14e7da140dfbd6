"""Neave (1997), and a recursion over every path."""

import math
from statistics import fmean, geometric_mean

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catdfa.actuarial import average_option
from catdfa.actuarial._average_option import _tree
from catdfa.errors import InputError

TERMS = {"spot": 1, "strike": 1, "volatility": 0.4, "rate": 0.1, "years": 1.5, "steps": 6}


def by_every_path(spot, strike, volatility, rate, years, steps, average, exercise, kind):
    rise, growth = math.exp(volatility * (years / steps) ** 0.5), (1 + rate) ** (years / steps)
    chance = (growth - 1 / rise) / (rise - 1 / rise)

    def value(path):
        gain = (fmean if average == "arithmetic" else geometric_mean)(path) - strike
        payoff = max(gain if kind == "call" else -gain, 0)
        if len(path) > steps:
            return payoff
        up, down = value([*path, path[-1] * rise]), value([*path, path[-1] / rise])
        return max((chance * up + (1 - chance) * down) / growth, payoff * (exercise == "american"))

    return value([spot])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"average": "geometric"}, 0.1218682),
        ({"average": "geometric", "exercise": "american"}, 0.1269317),
        ({"exact": True}, 0.1365194),
        ({"exact": True, "exercise": "american"}, 0.1412685),
        ({"exercise": "american"}, 0.140879),  # (5.1) does not give the printed 0.141093
    ],
)
def test_six_step_values(options, expected):
    assert average_option(**TERMS, **options) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize(
    ("steps", "exact", "expected"),
    [
        (6, False, (0.136520, 0.184712, 0.231945)),
        (12, False, (0.137026, 0.185367, 0.232823)),
        (18, False, (0.137214, 0.185685, 0.233290)),
        (24, False, (0.137322, 0.185862, 0.233547)),
        (30, False, (0.137392, 0.185972, 0.233710)),
        (36, False, (0.137441, 0.186046, 0.233822)),
        (42, False, (0.137476, 0.186100, 0.233901)),
        (48, False, (0.137502, 0.186142, 0.233963)),
        (12, True, (0.137036, 0.185447, 0.232966)),
        (18, True, (0.137231, 0.185767, 0.233475)),
    ],
)
def test_table_11_and_its_exact_values(steps, exact, expected):
    terms = TERMS | {"steps": steps, "exact": exact}
    found = [average_option(**terms | {"volatility": sigma}) for sigma in (0.4, 0.6, 0.8)]
    assert found == pytest.approx(expected, abs=6.5e-7)


def test_bundles_match_tables_4_6_and_10():
    tree = _tree(0.4, 0.1, 0.25, 6)
    *_, last = tree.walk(6, refined=False)
    ups = (last.level + 6) // 2
    paths = last.probability / tree.chance**ups / (1 - tree.chance) ** (6 - ups)
    assert paths[ups == 3] == pytest.approx([1, 1, 2, 3, 3, 3, 3, 2, 1, 1])
    sums = [5.526912, 5.796831, 6.126512, 6.504853, 6.858864]
    sums += [7.261537, 7.723644, 8.156035, 8.647860, 9.248576]
    assert last.total[ups == 3] == pytest.approx(sums, abs=3e-6)
    for mean, column_sums in [
        (np.exp(0.2 * last.code / 7), [0, 0, 0.028984, 1.177199, 3.489205, 2.993634, 0.822120]),
        (last.total / 7, [0, 0, 0.060526, 1.309150, 3.815184, 3.374877, 0.971328]),
    ]:
        found = np.bincount(ups, paths * np.maximum(mean - 1, 0))
        assert found == pytest.approx(column_sums, abs=1e-5)  # sums of up to nine printed cells


@settings(max_examples=40)
@given(
    strike=st.floats(0, 150),
    volatility=st.floats(0.2, 1),
    rate=st.floats(-0.05, 0.1),
    steps=st.integers(1, 10),
    average=st.sampled_from(["arithmetic", "geometric"]),
    exercise=st.sampled_from(["european", "american"]),
    kind=st.sampled_from(["call", "put"]),
)
def test_exact_values_match_every_path(**terms):
    terms |= {"spot": 80, "years": 2}
    expected = by_every_path(**terms)
    assert average_option(**terms, exact=True) == pytest.approx(expected, abs=1e-10)
    if terms["exercise"] == "european":  # by Jensen's inequality
        assert average_option(**terms) <= expected + 1e-10


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"volatility": 0.01}, "arbitrage"),
        ({"volatility": 400}, "fraction"),
        ({"spot": 0}, "spot"),
        ({"steps": 48, "exact": True, "exercise": "american"}, "from 1 to 30"),
        ({"average": "harmonic"}, "unknown average"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        average_option(**TERMS | mistake)


def test_bundles_that_lose_over_a_hundredth_are_warned_of():
    terms = {"spot": 1, "strike": 2, "volatility": 1.5, "rate": 0.05, "years": 5, "steps": 20}
    with pytest.warns(UserWarning, match="exact=True"):
        assert average_option(**terms) < 0.99 * average_option(**terms, exact=True)
