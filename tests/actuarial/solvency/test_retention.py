"""Dickson and Waters (1997), in millions."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from catdfa.actuarial import (
    Line,
    capped,
    loggamma,
    minimum_ruin_retentions,
    minimum_variance_retentions,
    mixture,
    retained,
)
from catdfa.errors import InputError

# Table, surplus, years, three retentions, continuous and discrete ruin, expected profit.
RUIN_TABLES = """
3A 20  1   1     1     1 0.2413 0.0237 100
3A 20  2   1     1     1 0.2484 0.0262 100
3A 20  5   1     1     1 0.2494 0.0267 100
3A 20 10   1     1     1 0.2495 0.0267 100
3A 20 20   1     1     1 0.2495 0.0267 100
3B 20  1   1 0.396 0.581 0.0898 0.0103 50
3B 20  2   1 0.396 0.581 0.0948 0.0115 50
3B 20  5   1 0.396 0.581 0.0955 0.0117 50
3B 20 10   1 0.396 0.581 0.0955 0.0117 50
3B 20 20   1 0.396 0.581 0.0955 0.0117 50
3C 20  1   1 0.438 0.519 0.0882 0.0095 50
3C 20  2   1 0.438 0.519 0.0929 0.0106 50
3C 20  5   1 0.439 0.518 0.0935 0.0108 50
3C 20 10   1 0.439 0.518 0.0935 0.0108 50
3C 20 20   1 0.439 0.518 0.0935 0.0108 50
3D 20  1   1 0.456 0.493 0.0885 0.0094 50
3D 20  2   1 0.456 0.493 0.0933 0.0105 50
3D 20  5   1 0.456 0.493 0.0939 0.0107 50
3D 20 10   1 0.456 0.493 0.0939 0.0107 50
3D 20 20   1 0.456 0.493 0.0939 0.0107 50
4A 35  1   1     1     1 0.1282 0.0146 100
4A 35  2   1     1     1 0.1347 0.0164 100
4A 35  5   1     1     1 0.1357 0.0167 100
4A 35 10   1     1     1 0.1357 0.0167 100
4A 35 20   1     1     1 0.1357 0.0167 100
4B 35  1   1 0.753 0.231 0.0746 0.0147 50
4B 35  2   1 0.753 0.231 0.0861 0.0185 50
4B 35  5   1 0.753 0.231 0.0894 0.0199 50
4B 35 10   1 0.753 0.231 0.0895 0.0199 50
4B 35 20   1 0.753 0.231 0.0895 0.0199 50
4C 35  1   1 0.749 0.257 0.0745 0.0147 50
4C 35  2   1 0.749 0.257 0.0860 0.0184 50
4C 35  5   1 0.749 0.257 0.0893 0.0198 50
4C 35 10   1 0.749 0.257 0.0894 0.0199 50
4C 35 20   1 0.749 0.257 0.0894 0.0199 50
4D 35  1   1     1  0.42 0.0957 0.0103 88.4
4D 35  2   1     1  0.43 0.1011 0.0115 88.6
4D 35  5   1     1  0.43 0.1018 0.0118 88.6
4D 35 10   1     1  0.43 0.1018 0.0118 88.6
4D 35 20   1     1  0.43 0.1018 0.0118 88.6
5A 20  1   1 0.753 0.231 0.1883      - 50.0
5A 20  2   1 0.799 0.247 0.2025      - 56.8
5A 20  5   1 0.827 0.256 0.2050      - 60.9
5A 20 10   1 0.827 0.256 0.2050      - 60.9
5A 20 20   1 0.827 0.256 0.2050      - 60.9
5B 50  1   1 0.747 0.271 0.0288      - 50
5B 50  2   1 0.747 0.271 0.0362      - 50
5B 50  5   1 0.748 0.264 0.0387      - 50
5B 50 10   1 0.748 0.264 0.0387      - 50
5B 50 20   1 0.748 0.264 0.0387      - 50
6A 20  1   1     1 0.460      - 0.0186 89.2
6A 20  2   1     1 0.470      - 0.0205 89.4
6A 20  5   1     1 0.470      - 0.0208 89.4
6A 20 10   1     1 0.470      - 0.0208 89.4
6A 20 20   1     1 0.470      - 0.0208 89.4
6B 50  1   1     1 0.390      - 0.0055 87.8
6B 50  2   1     1 0.400      - 0.0063 88.0
6B 50  5   1     1 0.405      - 0.0065 88.1
6B 50 10   1     1 0.405      - 0.0065 88.1
6B 50 20   1     1 0.405      - 0.0065 88.1
7B 35  1 inf  9.66 19.32 0.0420 0.0068 50
7B 35  2 inf  9.66 19.32 0.0485 0.0083 50
7B 35  5 inf  9.66 19.32 0.0499 0.0087 50
7B 35 10 inf  9.66 19.32 0.0499 0.0087 50
7B 35 20 inf  9.66 19.32 0.0499 0.0087 50
7C 35  1 inf 10.43 17.39 0.0414 0.0066 50
7C 35  2 inf 10.39 17.48 0.0479 0.0081 50
7C 35  5 inf 10.38 17.50 0.0492 0.0085 50
7C 35 10 inf 10.38 17.50 0.0493 0.0085 50
7C 35 20 inf 10.38 17.50 0.0493 0.0085 50
7D 35  1 inf 11.52 19.09 0.0451 0.0066 54.7
7D 35  2 inf 12.56 20.78 0.0543 0.0078 58.8
7D 35  5 inf 12.91 21.37 0.0564 0.0081 60.1
7D 35 10 inf 12.91 21.37 0.0564 0.0081 60.1
7D 35 20 inf 12.91 21.37 0.0564 0.0081 60.1
8C 20 20 inf 10.08 18.22 0.1569      - 50
8C 50 20 inf 10.49 17.25 0.0155      - 50
8D 20 20 inf 16.18 27.00      - 0.0182 70.5
8D 50 20 inf 10.89 17.89      - 0.0031 51.8
"""
ROWS = RUIN_TABLES.strip().splitlines()
MINIMISED = dict.fromkeys(["3C", "4C", "5A", "5B", "7C", "8C"], True)  # in continuous time?
MINIMISED |= dict.fromkeys(["3D", "4D", "6A", "6B", "7D", "8D"], False)


FIRE = mixture(
    [capped(loggamma(1.4177, 5.1003, 1e-4), 35), capped(loggamma(1.1220, 3.2477, 1e-4), 0.4025)]
)


def insurer(glass, fire, windstorm):
    storm = stats.gamma(0.57, loc=-4.187, scale=1 / 0.05746)
    return {
        "glass": Line(severity=stats.norm(125, 4.3), loading=glass),
        "fire": Line(severity=FIRE, frequency=stats.poisson(15787.8), loading=fire),
        "windstorm": Line(severity=storm, frequency=stats.poisson(4.36), loading=windstorm),
    }


CASES = {1: insurer(0.044, 0.1605, 1.533), 2: insurer(0.1, 0.4, 0.8), 3: insurer(None, 1, 2)}
GROSS_MEAN = retained(CASES[2], {}, cover="xl", premium=0).mean
GAMMA = {"method": "translated_gamma"}  # the paper's
PREMIUM = GROSS_MEAN + 100  # the paper's 600, less the rounding in its parameters


def read(row):
    table, surplus, years, *figures = row.replace("-", "nan").split()
    case = 1 if table[0] == "3" else 3 if table[0] in "78" else 2
    terms = {"cover": "xl" if case == 3 else "quota_share", "premium": PREMIUM}
    horizon = {"surplus": int(surplus), "years": int(years), **GAMMA}
    return table, CASES[case], terms, horizon, [float(figure) for figure in figures]


def test_the_portfolios_moments():
    for name, moments in [("fire", (350, 43.875, 0.571)), ("windstorm", (25, 29.936, 1.49))]:
        gross = retained({name: CASES[2][name]}, {}, cover="xl", premium=0)
        assert (gross.mean, gross.sd, gross.skewness) == pytest.approx(moments, rel=2e-3)


@pytest.mark.parametrize(
    ("cover", "profit", "retentions", "mean", "variance"),
    [
        ("quota_share", 50, (1, 0.753, 0.231), 394, 1157),
        ("quota_share", 60, (1, 0.821, 0.252), 419, 1373),
        ("quota_share", 70, (1, 0.890, 0.273), 443, 1609),
        ("quota_share", 80, (1, 0.958, 0.294), 468, 1863),
        ("quota_share", 90, (1, 1, 0.5), 488, 2168),
        ("quota_share", 100, (1, 1, 1), 500, 2840),
        ("xl", 50, (math.inf, 2.08, 4.15), 397, 213),
        ("xl", 60, (math.inf, 3.55, 7.09), 418, 351),
        ("xl", 70, (math.inf, 5.86, 11.72), 438, 582),
        ("xl", 80, (math.inf, 9.66, 19.32), 458, 961),
        ("xl", 90, (math.inf, 16.88, 33.77), 478, 1602),
        ("xl", 100, (math.inf,) * 3, 500, 2840),
    ],
)
def test_tables_1_and_2(cover, profit, retentions, mean, variance):
    found = minimum_variance_retentions(CASES[2], cover=cover, premium=PREMIUM, profit=profit)
    tolerance = 0.01 if cover == "xl" else 0.001
    assert list(found.retentions.values()) == pytest.approx(retentions, abs=tolerance)
    assert (found.mean, found.sd**2) == pytest.approx((mean, variance), abs=1)
    assert found.profit == pytest.approx(profit)


@pytest.mark.parametrize("row", ROWS)
def test_ruin_at_the_printed_retentions(row):
    _, lines, terms, horizon, figures = read(row)
    net = retained(lines, dict(zip(lines, figures, strict=False)), **terms)
    for continuous, printed in [(True, figures[3]), (False, figures[4])]:
        if not math.isnan(printed):
            assert net.ruin(**horizon, continuous=continuous) == pytest.approx(printed, abs=1e-4)


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, marks=[pytest.mark.slow] * (int(row[6:8]) > 1 and row[:5] != "8D 50"))
        for row in ROWS
        if row[:2] in MINIMISED and int(row[6:8]) in (1, 2, 20)
    ],
)
def test_minimum_ruin_finds_the_printed_retentions(row):
    table, lines, terms, horizon, figures = read(row)
    horizon["continuous"] = MINIMISED[table]
    found = minimum_ruin_retentions(lines, profit=50, **terms, **horizon)
    if (table, horizon["years"]) == ("4C", 20):  # the printed optimum is worse by 3e-5
        figures[:3] = 1, 0.759, 0.260
    tolerance = 0.08 if terms["cover"] == "xl" else 0.004
    assert list(found.retentions.values()) == pytest.approx(figures[:3], abs=tolerance)
    assert found.ruin(**horizon) == pytest.approx(figures[4 - MINIMISED[table]], abs=1e-4)
    assert found.profit > 50 - 1e-6


def test_xl_on_overdispersed_counts_beats_a_search_along_the_constraint():
    lines = {
        "a": Line(severity=stats.expon(scale=2), frequency=stats.nbinom(2, 0.2), loading=0.5),
        "b": Line(severity=stats.lomax(1.5), frequency=stats.binom(20, 0.5), loading=0.3),
    }

    def variance(a):
        """By closed forms, where the reinsurer's margin is 2."""
        b = ((2 - 0.5 * 16 * math.exp(-a / 2)) / (0.3 * 20)) ** -2 - 1
        mean_a, square_a = 2 - 2 * math.exp(-a / 2), 8 - (8 + 4 * a) * math.exp(-a / 2)
        mean_b, square_b = 2 - 2 / (1 + b) ** 0.5, 4 * ((1 + b) ** 0.5 + (1 + b) ** -0.5 - 2)
        return 8 * square_a + 32 * mean_a**2 + 10 * square_b - 5 * mean_b**2

    best = optimize.minimize_scalar(variance, bounds=(3, 30), options={"xatol": 1e-8})
    found = minimum_variance_retentions(lines, cover="xl", premium=46, profit=8)
    assert (found.retentions["a"], found.sd**2) == pytest.approx((best.x, best.fun), rel=1e-5)
    horizon = {"surplus": 30, "years": 3}
    safest = minimum_ruin_retentions(lines, cover="xl", premium=46, profit=8, **horizon)
    assert safest.ruin(**horizon) <= found.ruin(**horizon)


def test_cheap_reinsurance_takes_everything():
    lines = {"a": Line(severity=stats.gamma(4), loading=0.1)}
    terms = {"cover": "quota_share", "premium": 6, "profit": 1}
    for found in (
        minimum_variance_retentions(lines, **terms),
        minimum_ruin_retentions(lines, surplus=1, **terms),
    ):
        assert (found.retentions, found.sd, found.ruin(surplus=1)) == ({"a": 0}, 0, 0)
        assert found.profit == pytest.approx(1.6)


@pytest.mark.parametrize(
    ("line", "options", "message"),
    [
        (Line(severity=stats.expon(), loading=2), {"profit": 1.5}, "no reinsurance it is 1"),
        (Line(severity=stats.expon(), loading=2), {"cover": "xl"}, "no line can be reinsured"),
        (Line(severity=stats.expon(), loading=2), {"cover": "xol"}, "did you mean 'xl'"),
        (Line(severity=stats.expon(), loading=-1), {}, "loading of line 'a'"),
        (Line(severity=stats.lomax(1), loading=2), {}, "infinite mean"),
        (Line(severity=stats.lomax(2), loading=2), {}, "infinite variance"),
    ],
)
def test_mistakes_are_named(line, options, message):
    terms = {"cover": "quota_share", "premium": 2, "profit": 0.5} | options
    with pytest.raises(InputError, match=message):
        minimum_variance_retentions({"a": line}, **terms)


@pytest.mark.parametrize(
    ("retentions", "message"),
    [
        ({"fyre": 1}, "did you mean 'fire'"),
        ({"fire": -1}, "must be 0"),
        ({"glass": 9}, "frequency"),
    ],
)
def test_impossible_retentions_are_refused(retentions, message):
    with pytest.raises(InputError, match=message):
        retained(CASES[2], retentions, cover="xl", premium=600)


SKEWED = Line(
    severity=stats.lognorm(2, scale=math.exp(9)), frequency=stats.poisson(100), loading=0.3
)


def test_skewed_claims_need_the_cover_that_the_translated_gamma_would_not_buy():
    lines, terms = {"a": SKEWED}, {"cover": "xl", "premium": 7.2e6}
    gross = retained(lines, {}, **terms)
    best = minimum_ruin_retentions(lines, profit=1e6, surplus=2e6, **terms)
    assert gross.ruin(surplus=2e6) == pytest.approx(0.107, abs=5e-4)
    assert (best.profit, best.ruin(surplus=2e6)) == pytest.approx((1e6, 0.070), rel=0.01)
    with pytest.warns(UserWarning, match="gives 0.00667.*true chance is 0.107"):
        gross.ruin(surplus=2e6, **GAMMA)


@pytest.mark.parametrize(("cover", "kept"), [("quota_share", (0.5, 0.8)), ("xl", (1.5, 6))])
def test_the_ruin_of_several_retained_lines_matches_a_simulation(cover, kept):
    lines = {
        "a": Line(severity=stats.lomax(1.5), frequency=stats.nbinom(3, 0.5), loading=0.2),
        "b": Line(severity=stats.norm(2, 4), frequency=stats.poisson(2), loading=0.1),
    }
    net = retained(lines, dict(zip(lines, kept, strict=True)), cover=cover, premium=11)
    rng, paths = np.random.default_rng(1), 100_000
    claims = np.zeros(3 * paths)
    for line, retention in zip(lines.values(), kept, strict=True):
        year = np.repeat(np.arange(3 * paths), line.frequency.rvs(3 * paths, random_state=rng))
        gross = line.severity.rvs(len(year), random_state=rng)
        paid = gross * retention if cover == "quota_share" else np.minimum(gross, retention)
        claims += np.bincount(year, paid, 3 * paths)
    ruined = ((claims.reshape(paths, 3) - net.premium).cumsum(axis=1) > 5).any(axis=1)
    error = ruined.std() / paths**0.5
    assert net.ruin(surplus=5, years=3) == pytest.approx(ruined.mean(), abs=3.5 * error)


def test_the_least_ruin_beats_a_search_over_retentions():
    """Claims are rare and have no variance, and the best retention is just under the funds."""
    lines = {"a": Line(severity=stats.lomax(1.5), frequency=stats.poisson(0.3), loading=0.5)}
    terms = {"cover": "xl", "premium": 1}
    best = minimum_ruin_retentions(lines, profit=0.2, surplus=6, **terms)
    tried = [retained(lines, {"a": cap}, **terms) for cap in np.geomspace(1, 50, 25)]
    least = min(net.ruin(surplus=6) for net in tried if net.profit >= 0.2)
    assert best.profit >= 0.2 - 1e-9
    assert best.ruin(surplus=6) <= 1.001 * least
