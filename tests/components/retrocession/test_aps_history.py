import pandas as pd
import pytest
from scipy.stats import norm

import catdfa


def test_the_pivot_follows_koller_and_dettwylers_formulas():
    ratios = pd.Series([0.7, 0.78, 0.9, 0.72], index=range(2020, 2024))
    premiums = [100, 110, 120, 150]
    years = catdfa.apply_aps(
        ratios, premiums, smoothing_factor=0.6, pivot=0.72, claims_ratio_sd=0.05
    )
    pivot = 0.72
    for (year, ratio), premium in zip(ratios.items(), premiums, strict=True):
        smoothed = 0.4 * ratio + 0.6 * pivot
        found = years.loc[year, ["pivot", "smoothed_ratio", "benefit"]].tolist()
        assert found == pytest.approx([pivot, smoothed, (ratio - smoothed) * premium])
        weight = 2 * (norm.cdf(abs(ratio - pivot) / 0.05) - 0.5)
        pivot = weight * ratio + (1 - weight) * pivot


def test_a_balance_is_settled_after_the_term():
    terms = {"pivot": 0.5, "carry_forward": 1, "term": 1, "settlement_years": 2}
    years = catdfa.apply_aps([0.9, 0.9, 0.9], 100, smoothing_factor=0.5, **terms)
    assert years["benefit"].tolist() == pytest.approx([20, 0, 0])
    assert years["repayment"].tolist() == pytest.approx([10, 10, 0])


@pytest.mark.parametrize(
    ("arguments", "terms", "cause"),
    [
        (([0.5, float("nan")],), {}, "numbers from 0 up"),
        ((["70%"],), {}, "numbers from 0 up"),
        (([0.5, 0.6], [100]), {}, "each of the 2 years"),
        (([0.5],), {"pivott": 1}, "did you mean 'pivot'"),
        (([0.5],), {"smoothing_factor": 40}, "smoothing_factor: .*less than or equal to 1"),
    ],
)
def test_mistakes_are_named(arguments, terms, cause):
    with pytest.raises(catdfa.InputError, match=cause):
        catdfa.apply_aps(*arguments, **{"smoothing_factor": 0.5, **terms})
