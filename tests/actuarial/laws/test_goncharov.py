"""The eight motor portfolios in the appendix of Denuit (1997), ASTIN Bulletin 27."""

from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

from catdfa import InputError
from catdfa.actuarial import fit_poisson_goncharov, poisson_goncharov


class Portfolio(NamedTuple):
    policies: list
    printed_mle: tuple
    ml_column: list
    maximum: tuple  # recomputed: none of the printed estimates is the maximum
    gain: float
    classes: int
    lste: tuple
    lst_column: list
    chi_squares: tuple


# Two misprints are corrected: Belgium 1958's first chi-square and Great Britain's LSTE theta1.
PORTFOLIOS = {
    "Belgium 1975-76": Portfolio(
        [96978, 9240, 704, 43, 9],
        (0.0981, 0.0250, 0.0037), [96978.16, 9244.4, 693.27, 53.19, 4.50],
        (0.09811, 0.02478, 0.00395), 0.002,
        4, (0.0981, 0.0212, 0.0069), [96975.53, 9252.45, 684.44, 55.48, 5.37], (0.82, 4.76),
    ),
    "Zaire 1974": Portfolio(
        [3719, 232, 38, 7, 3, 1],
        (0.0728, 0.1546, 0.0005), [3719.00, 231.98, 38.00, 8.22, 2.03, 0.55],
        (0.07282, 0.15335, 0.00316), 0.014,
        5, (0.0728, 0.1429, 0.0110), [3719.06, 232.22, 37.06, 8.27, 2.26, 0.71], (0.00, 0.06),
    ),
    "Belgium 1958": Portfolio(
        [7840, 1317, 239, 42, 14, 4, 4, 1],
        (0.1879, 0.1045, 0.0078), [7840.00, 1316.97, 239.00, 49.31, 11.48, 2.98, 0.85, 0.26],
        (0.18798, 0.08748, 0.02277), 1.836,
        6, (0.1883, 0.0699, 0.0337), [7836.81, 1330.77, 221.81, 48.47, 13.77, 4.84, 2.01, 0.95],
        (4.46, 2.36),
    ),
    "Great Britain 1968": Portfolio(
        [370412, 46545, 3935, 317, 28, 3],
        (0.1285, 0.0182, 0.0048), [370444.17, 46519.72, 3928.66, 316.79, 27.60, 2.71],
        (0.12859, 0.01842, 0.00465), 0.016,
        5, (0.1286, 0.0183, 0.0048), [370412.38, 46544.74, 3934.60, 317.53, 27.68, 2.72],
        (0.03, 0.00),
    ),
    "Switzerland 1961": Portfolio(
        [103704, 14075, 1766, 255, 45, 6, 2],
        (0.1447, 0.0555, 0.0099), [103706.62, 14056.34, 1778.12, 256.80, 43.68, 8.69, 1.99],
        (0.14471, 0.05655, 0.00815), 0.254,
        6, (0.1447, 0.0571, 0.0078), [103708.19, 14061.18, 1781.10, 251.79, 40.95, 7.64, 1.62],
        (1.17, 0.91),
    ),
    "Germany 1960": Portfolio(
        [20592, 2651, 297, 41, 7, 0, 1],
        (0.1359, 0.0387, 0.0154), [20592.00, 2650.60, 297.19, 40.30, 6.90, 1.46, 0.37],
        (0.13587, 0.04134, 0.01293), 0.048,
        4, (0.1358, 0.0414, 0.0130), [20593.44, 2648.58, 298.96, 39.76, 6.52, 1.30, 0.31],
        (0.11, 0.06),
    ),
    "Belgium 1993": Portfolio(
        [57178, 5617, 446, 50, 8],
        (0.1017, 0.0165, 0.0185), [57178.02, 5615.00, 448.56, 48.25, 7.22],
        (0.10169, 0.02067, 0.01454), 0.185,
        4, (0.1017, 0.0183, 0.0168), [57179.55, 5613.30, 450.23, 47.39, 6.82], (0.23, 0.22),
    ),
    "Belgium 1994": Portfolio(
        [118700, 11468, 930, 70, 14],
        (0.1000, 0.0253, 0.0095), [118698.38, 11463.87, 921.22, 86.61, 10.13],
        (0.09999, 0.02836, 0.00570), 0.590,
        4, (0.1000, 0.0243, 0.0091), [118697.78, 11481.01, 908.95, 83.24, 9.43], (3.64, 3.41),
    ),
}  # fmt: skip
each_portfolio = pytest.mark.parametrize("data", PORTFOLIOS.values(), ids=PORTFOLIOS)


def expected_policies(law, policies):
    return sum(policies) * (1 - law.missing_mass) * law.pmf(range(len(policies)))


def chi_square(expected, policies):
    """The paper pools the last classes until they expect five policies."""
    beyond = sum(policies) - np.cumsum(expected)
    last = np.flatnonzero(beyond >= 5)[-1] + 1
    observed = np.append(policies[:last], sum(policies[last:]))
    pooled = np.append(expected[:last], beyond[last - 1])
    return ((observed - pooled) ** 2 / pooled).sum()


@each_portfolio
def test_printed_ml_columns_follow_from_the_printed_parameters(data):
    expected = expected_policies(poisson_goncharov(*-np.array(data.printed_mle)), data.policies)
    assert_allclose(expected, data.ml_column, atol=0.5, rtol=0)
    assert chi_square(expected, data.policies) == pytest.approx(data.chi_squares[0], abs=0.03)


@each_portfolio
def test_maximum_likelihood_improves_on_the_print(data):
    best = fit_poisson_goncharov(data.policies)
    assert_allclose(best.theta, -np.array(data.maximum), atol=1e-5, rtol=0)
    printed = poisson_goncharov(*-np.array(data.printed_mle))
    ratio = expected_policies(best, data.policies) / expected_policies(printed, data.policies)
    assert np.log(ratio) @ data.policies == pytest.approx(data.gain, abs=6e-4)


@each_portfolio
def test_least_squares_columns(data):
    law = fit_poisson_goncharov(data.policies, method="least_squares", classes=data.classes)
    expected = expected_policies(law, data.policies)
    assert_allclose(law.theta, -np.array(data.lste), atol=1e-4, rtol=0)
    assert_allclose(expected, data.lst_column, atol=0.0051, rtol=0)
    assert chi_square(expected, data.policies) == pytest.approx(data.chi_squares[1], abs=0.03)


def test_a_fitted_law_can_be_defective():
    policies = PORTFOLIOS["Belgium 1958"].policies
    law = fit_poisson_goncharov(policies, method="least_squares", classes=6)
    assert law.missing_mass == pytest.approx(2.7e-5, abs=5e-7)
    assert law.pmf(range(300)).sum() == pytest.approx(1, abs=1e-12)


def test_least_squares_needs_three_usable_classes():
    with pytest.raises(InputError, match="3 or more classes"):
        fit_poisson_goncharov([100, 0, 5, 1], method="least_squares")
