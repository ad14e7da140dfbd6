"""The worked examples of Rahman (2002), On the Computation of Total Claims Distributions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from catdfa.actuarial import aggregate, approximate_aggregate, discretise, generalised_poisson
from catdfa.actuarial._laws.law_settings import SizeLaw

METHODS = ["fft", "recursion", "convolution"]

# P(S = 1), P(S = 2), ... In the thesis's terms the Weibull scale is c ** (-1 / tau) and the Burr
# scale is lambda ** (1 / tau).
TABLE_4_4 = {
    "lognormal:mu=2,sigma=0.5": """
        6.91e-06 0.000969 0.00681 0.016163 0.023478 0.026612 0.02648 0.024737 0.022609 0.020689
        0.01912 0.017845 0.01676 0.015785 0.014879 0.014028 0.013228 0.012479 0.011781 0.011131
        0.010526 0.009961 0.009433 0.008939 0.008476 0.008041 0.007634 0.007251 0.006891
        0.006553 0.006234 0.005934 0.005651 0.005384 0.005131 0.004893 0.004668 0.004455
        0.004253 0.004062 0.003881 0.003710 0.003547 0.003393 0.003246 0.003107 0.002975
        0.002849
    """,
    "gamma:shape=3.5,scale=2.7": """
        0.000435 0.003284 0.007948 0.012715 0.016555 0.019111 0.020444 0.020808 0.020496
        0.019771 0.018830 0.017809 0.016791 0.015819 0.014913 0.014076 0.013306 0.012595
        0.011937 0.011326 0.010755 0.010221 0.009720 0.009248 0.008805 0.008387 0.007992
        0.007620 0.007269 0.006937 0.006624 0.006327 0.006046 0.005780 0.005528 0.005289
        0.005063 0.004847 0.004643 0.004449 0.004265
    """,
    f"weibull:shape=1.3,scale={0.62 ** (-1 / 1.3)}": """
        0.100740 0.095325 0.073195 0.055742 0.042957 0.033556 0.026527 0.021184 0.017068
        0.013859 0.011330 0.009320 0.007707 0.006405 0.005346 0.004479 0.003767 0.003178
        0.002690 0.002283 0.001942 0.001656 0.001415 0.001212 0.001040 0.000894 0.000769
        0.000663 0.000573 0.000495 0.000429 0.000372 0.000323 0.000280
    """,
    f"burr:alpha=3.8,tau=0.8,scale={1.7 ** (1 / 0.8)}": """
        0.180439 0.104149 0.067862 0.047029 0.033874 0.025066 0.018928 0.014521 0.011285
        0.008864 0.007027 0.005614 0.004516 0.003655 0.002974 0.002433 0.001998 0.001648
        0.001365 0.001134 0.000945 0.00079 0.000663 0.000558 0.000470 0.000398 0.000337 0.000286
        0.000244 0.000208 0.000178 0.000152 0.000131 0.000113 9.72e-05 8.41e-05 7.28e-05
    """,
}
# Corrected: the Weibull column belongs to c = 0.0024, the last lognormal and Burr entries omit
# a term, and nine cells are illegible.
TABLE_4_5 = {
    "lognormal:mu=4.2,sigma=0.8": """
        0.139314 0.100148 0.071088 0.052989 0.040609 0.031794 0.025315 0.020433 0.016682
        0.013752 0.011431 0.009571 0.008065 0.006834
    """,
    "gamma:shape=10,scale=100": """
        2.24e-08 9.32e-06 0.000212 0.001412 0.004759 0.010462 0.017188 0.022879 0.026001
        0.026173 0.024034 0.020706 0.017279 0.014501 0.012689 0.011799 0.011567 0.011654
        0.011767 0.011717 0.011433 0.010942 0.010326 0.009679 0.009080 0.008573 0.008167
    """,
    f"weibull:shape=1,scale={1 / 0.0024}": """
        0.042849 0.038975 0.035517 0.032425 0.029655 0.027168 0.024932 0.022918 0.021100
        0.019457 0.017968 0.016618 0.015391 0.014274 0.013256 0.012326 0.011475 0.010696
        0.009981 0.009325 0.008721 0.008165 0.007651 0.007177 0.006739 0.006333 0.005957
        0.005607 0.005283 0.004981 0.004700 0.004438 0.004194 0.003965 0.003752 0.003552
        0.003365 0.003190 0.003026
    """,
    f"burr:alpha=2.25,tau=0.7,scale={5 ** (1 / 0.7)}": """
        0.197285 0.113843 0.072724 0.049545 0.035277 0.025938 0.019544 0.015012 0.011712
        0.009256 0.007394 0.005961 0.004844 0.003964 0.003264 0.002702 0.002248 0.001879
        0.001576 0.001327 0.001122 0.000951 0.000808 0.000689 0.000589 0.000505 0.000433
        0.000373 0.000322 0.000278 0.000241 0.000209 0.000181 0.000158 1.377e-4
    """,
}


@pytest.mark.parametrize("method", ["fft", "convolution"])
def test_table_4_1(method):
    total = aggregate([0.1, 0.3, 0.4, 0.2], [0, 0.5, 0.4, 0.1], method=method)
    printed = [0.1, 0.15, 0.22, 0.215, 0.164, 0.095, 0.0408, 0.0126, 0.0024, 0.0002]
    assert_allclose(total.pmf(range(10)), printed, atol=1e-15)
    assert_allclose(total.cdf(range(10)), np.cumsum(printed), atol=1e-15)
    assert total.ppf([0.1, 0.11, 0.47, 0.685, 0.9999, 1]).tolist() == [0, 1, 2, 3, 9, 9]


@pytest.mark.filterwarnings("ignore:.*use aggregate")
def test_example_4_2():
    count, size = generalised_poisson(10, 0.2), stats.gamma(2, scale=2)
    normal = approximate_aggregate(count, size, law="normal")
    assert_allclose(normal.stats(), [50, 412.5])
    assert normal.cdf(0) == pytest.approx(0.0069, abs=5e-5)
    gamma = approximate_aggregate(count, size)
    assert gamma.stats("s") * 412.5**1.5 == pytest.approx(5009.375)
    assert_allclose([gamma.args[0], 1 / gamma.kwds["scale"]], [11.1883, 0.1647], atol=5e-5)
    assert gamma.support()[0] == pytest.approx(-17.935, abs=5e-4)


@pytest.mark.parametrize("method", METHODS)
def test_table_4_3_corrected(method):
    total = aggregate(generalised_poisson(0.8, 0.5), [0, 0.25, 0.5, 0.25], method=method)
    expected = [0.449329, 0.054506, 0.116451, 0.085365, 0.051434, 0.047747]
    assert_allclose(total.pmf(range(6)), expected, atol=5e-7, rtol=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rate", "theta", "span", "none", "table"),
    [(0.8, 0.5, 1, 0.449329, TABLE_4_4), (0.9, 0.6, 100, 0.406570, TABLE_4_5)],
    ids=["4.4", "4.5"],
)
def test_tables_4_4_and_4_5(rate, theta, span, none, table, method):
    for law, column in table.items():
        printed = [none, *map(float, column.split())]
        severity = discretise(SizeLaw.parse(law).build(), span, points=50, rounding="up")
        total = aggregate(generalised_poisson(rate, theta), severity, method=method)
        found = total.pmf(span * np.arange(len(printed)))
        assert_allclose(found, printed, atol=6e-7, rtol=0, err_msg=law)
