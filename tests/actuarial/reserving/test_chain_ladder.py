import numpy as np
import pandas as pd
import pytest

from catdfa.actuarial import chain_ladder
from catdfa.errors import InputError

ROWS = [
    [1000, 1800, 2100, 2200, 2210],
    [1200, 2000, 2450, 2530],
    [900, 1750, 2000],
    [1500, 2600],
    [1300],
]
WIDE = pd.DataFrame([dict(enumerate(row, 1)) for row in ROWS], range(2020, 2025), dtype=float)
LONG = WIDE.rename_axis(index="origin", columns="development").stack().dropna()
LONG = LONG.rename("paid").reset_index()


def figures(fit):
    return [fit.reserve, fit.mack_se, fit.one_year_se, *fit.pattern]


def plain_ultimates(rows):
    """Return each origin's ultimate and the factors, by the textbook's loops."""
    factors = [
        sum(row[j + 1] for row in rows if len(row) > j + 1)
        / sum(row[j] for row in rows if len(row) > j + 1)
        for j in range(len(rows[0]) - 1)
    ]
    return [row[-1] * np.prod(factors[len(row) - 1 :]) for row in rows], factors


def test_taylor_and_ashe(public_data):
    """Mack (1993) gives the reserve and its error, and R's ChainLadder the one-year error."""
    fit = chain_ladder(pd.read_csv(public_data / "taylor_ashe.csv"))
    assert figures(fit)[:3] == pytest.approx([18_680_855.61, 2_447_094.86, 1_778_967.66], abs=0.01)


def test_reserve_and_pattern_match_a_plain_loop():
    ultimates, factors = plain_ultimates(ROWS)
    fit = chain_ladder(ROWS)
    assert fit.reserve == pytest.approx(sum(ultimates) - sum(row[-1] for row in ROWS))
    next_year = sum(row[-1] * (factors[len(row) - 1] - 1) for row in ROWS[1:])
    assert fit.pattern[0] * fit.reserve == pytest.approx(next_year)
    assert fit.pattern.sum() == pytest.approx(1)


def test_one_year_error_is_that_of_reserving_again_a_year_later():
    ultimates, factors = plain_ultimates(ROWS)
    seen = [[row for row in ROWS if len(row) > j + 1] for j in range(4)]
    variances = [
        sum(row[j] * (row[j + 1] / row[j] - factors[j]) ** 2 for row in seen[j]) / (3 - j)
        for j in range(3)
    ]
    variances.append(min(variances[2] ** 2 / variances[1], *variances[1:]))
    variance = 0.0  # each new payment moves the estimate almost in a straight line
    for k, row in enumerate(ROWS[1:], 1):
        j = len(row) - 1
        later = [ROWS[0], *([*own, own[-1] * factors[len(own) - 1]] for own in ROWS[1:])]
        later[k][-1] += 1
        slope = sum(plain_ultimates(later)[0]) - sum(ultimates)
        volume = sum(own[j] for own in seen[j])
        variance += slope**2 * variances[j] * (row[-1] + row[-1] ** 2 / volume)
    assert chain_ladder(ROWS).one_year_se == pytest.approx(variance**0.5)


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        WIDE.fillna(0),
        WIDE.iloc[::-1].rename(columns=lambda age: f"{12 * age} months", index="AY {}".format),
        WIDE.rename_axis("Origin").reset_index(),
        LONG.sample(frac=1, random_state=1),
        LONG.assign(development=LONG["origin"] + LONG["development"] - 1),
    ],
)
def test_every_layout_gives_the_same_fit(table):
    assert figures(chain_ladder(table)) == pytest.approx(figures(chain_ladder(ROWS)))


def test_incremental_amounts_must_be_declared():
    steps = [np.diff(row, prepend=0).tolist() for row in ROWS]
    with pytest.raises(InputError, match="do not look cumulative"):
        chain_ladder(steps)
    fit = chain_ladder(steps, incremental=True)
    assert figures(fit) == pytest.approx(figures(chain_ladder(ROWS)))


def test_a_gap_is_named_and_left_out_of_the_factors():
    with pytest.warns(UserWarning, match="origin 2021 in its year 2"):
        fit = chain_ladder(WIDE.mask(_at(2021, 2)))
    assert fit.factors[:2] == pytest.approx([6150 / 3400, 4100 / 3550])


def test_a_negative_payment_is_named_and_kept():
    with pytest.warns(UserWarning, match="negative payments.*origin 2020 in its year 5"):
        assert chain_ladder(WIDE.replace(2210, 2190)).factors[-1] == pytest.approx(2190 / 2200)


def test_a_triangle_that_has_not_run_off_is_warned_of():
    with pytest.warns(UserWarning, match="still grow"):
        chain_ladder([row[:3] for row in ROWS])


def _at(origin, age):
    return np.outer(WIDE.index == origin, WIDE.columns == age)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (WIDE.mask(_at(2022, 3)), "latest amount is missing for origin 2022"),
        (WIDE.rename(columns=lambda age: 3 * age), "a year apart"),
        (WIDE.rename(index="{}Q1".format), "is no year"),
        (WIDE.assign(total=1.0), "'total' is no year"),
        (pd.concat([LONG, LONG]), "two amounts"),
        (WIDE.ffill(axis=1), "nothing left to pay"),
        (WIDE.replace(900, -900), "below 0"),
        (LONG.drop(columns="origin"), "a table of numbers"),
        ([[1], [2]], "two years of development"),
        ([], "no payments"),
    ],
)
def test_bad_triangles_are_refused(table, words):
    with pytest.raises(InputError, match=words):
        chain_ladder(table)
