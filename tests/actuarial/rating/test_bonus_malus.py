"""Taylor (1997). His tables are simulated; these are the exact chain's values, classes 9 to 1."""

import numpy as np
import pytest
from scipy import special, stats

from catdfa.actuarial import bonus_malus
from catdfa.errors import InputError

MEANS = np.array([6.5, 8.9, 11.4, 13.7, 16.1, 20.1, 24.9, 29.7, 36.0, 50.5]) / 100
SPREADS = np.array([75, 65, 60, 55, 50, 45, 40, 40, 40, 40]) / 100
WEIGHTS = [4.0, 18.9, 15.8, 20.1, 12.0, 11.6, 10.3, 4.5, 2.1, 0.6]
CELLS = [stats.expon(m * (1 - w), m * w) for m, w in zip(MEANS, SPREADS, strict=True)]
ROWS = ["8999", "7999", "6899", "5789", "4789", "3678", "2578", "1467", "1357"]
RULES = {9 - i: [int(digit) for digit in row] for i, row in enumerate(ROWS)}
PERIOD = {"weights": WEIGHTS, "start": 6, "years": range(24, 31)}


def percent(*values):
    """To one unit in the last place."""
    return pytest.approx(np.array(values) / 100, abs=1e-3)


def test_tables_4_3_and_4_4():
    found = bonus_malus(RULES, CELLS, **PERIOD)
    assert found.share == percent(0.9, 1.4, 2.5, 2.7, 4.0, 4.4, 10.3, 8.7, 65.1)
    assert found.frequency == percent(48.3, 39.5, 32.3, 28.9, 24.2, 22.3, 17.6, 16.8, 12.2)
    assert found.cell_frequency == percent(27.0, 24.7, 22.6, 21.6, 19.9, 19.1, 16.9, 16.6, 14.1)
    ratio = found.frequency / found.cell_frequency
    assert ratio == percent(179.0, 159.8, 142.6, 134.0, 122.1, 116.7, 103.7, 101.2, 86.5)
    assert found.scale(6) == percent(133.6, 119.3, 106.4, 100, 91.1, 87.1, 77.4, 75.5, 64.5)
    ignoring = found.scale(6, rating_factors=False)
    assert ignoring == percent(167.2, 136.7, 111.6, 100, 83.8, 77.1, 60.8, 58.0, 42.2)


def test_against_a_plain_loop_on_laguerre_nodes():
    totals = np.zeros((2, 10))
    for node, chance in zip(*special.roots_laguerre(40), strict=True):
        frequency = MEANS[5] * (1 + SPREADS[5] * (node - 1))
        claims = stats.poisson.pmf([0, 1, 2], frequency)
        matrix = np.zeros((10, 10))
        for opening, row in RULES.items():
            np.add.at(matrix[opening], row, [*claims, 1 - claims.sum()])
        totals += np.outer([chance, chance * frequency], np.linalg.matrix_power(matrix, 24)[6])
    found = bonus_malus(RULES, CELLS[5:6], start=6, years=24)
    assert found.frequency == pytest.approx(totals[1, :0:-1] / totals[0, :0:-1], rel=1e-6)


def test_table_4_3_under_gamma_laws():
    cells = [stats.gamma(w**-2, scale=m * w**2) for m, w in zip(MEANS, SPREADS, strict=True)]
    found = bonus_malus(RULES, cells, **PERIOD)
    ratio = found.frequency / found.cell_frequency
    assert ratio == percent(159.7, 150.1, 140.1, 134.5, 125.3, 120.9, 107.7, 104.9, 85.2)


def test_table_4_5():
    severe = {j: [max(j - 1, 1), min(j + 4, 9), 9] for j in range(9, 0, -1)}
    found = bonus_malus(severe, CELLS, **PERIOD)
    assert found.scale(6) == percent(117.7, 110.2, 104.5, 100, 89.5, 87.1, 85.0, 83.1, 71.1)
    ignoring = found.scale(6, rating_factors=False)
    assert ignoring == percent(134.0, 119.2, 108.3, 100, 80.1, 76.1, 72.7, 69.6, 50.9)


def test_the_steady_state_is_the_long_run():
    steady = bonus_malus(RULES, CELLS[:2])
    late = bonus_malus(RULES, CELLS[:2], start=9, years=500)
    assert steady.share == pytest.approx(late.share)
    assert steady.frequency == pytest.approx(late.frequency)


def test_two_classes_have_a_closed_form_and_the_entry_class_empties():
    rules = {"new": ["good", "bad"], "good": ["good", "bad"], "bad": ["good", "bad"]}
    found = bonus_malus(rules, [stats.gamma(0.5, scale=0.4)])
    assert found.classes == ("good", "bad")
    assert (found.share[0], found.frequency[0]) == pytest.approx((1.4**-0.5, 0.2 / 1.4))
    points = bonus_malus(rules, [0.1, stats.rv_discrete(values=([0.2, 1.0], [0.5, 0.5]))])
    assert points.share[0] == pytest.approx(np.exp([-0.1, -0.2, -1]) @ [0.5, 0.25, 0.25])


@pytest.mark.parametrize(
    ("rules", "cells", "options", "message"),
    [
        ({1: [1, 3]}, [0.1], {}, "must move to classes"),
        ({1: [1], 2: [2]}, [0.1], {}, "depends on the first class"),
        (RULES, [stats.norm(0.1, 0.1)], {}, "at least 0"),
        (RULES, [stats.pareto(0.5)], {}, "finite"),
        (RULES, [0.1], {"start": 6}, "both start and years"),
        (RULES, [0.1], {"weights": [1, 2]}, "one weight for each"),
    ],
)
def test_mistakes_are_named(rules, cells, options, message):
    with pytest.raises(InputError, match=message):
        bonus_malus(rules, cells, **options)
