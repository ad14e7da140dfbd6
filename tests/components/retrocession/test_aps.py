import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.stats import norm

from catdfa.components.retrocession.aps import (
    Aps,
    ApsTerms,
    aps_first_year,
    aps_step,
    aps_warnings,
    resolve_aps,
)
from catdfa.errors import InputError

YEARS, PREMIUM, SD = 50_000, 200.0, 0.1
NORMAL = PREMIUM * (0.7 + SD * norm.ppf((np.arange(YEARS) + 0.5) / YEARS))


def treaty(claims=NORMAL, **terms):
    price = {} if "loading" in terms else {"premium": 0}
    return resolve_aps(ApsTerms(**{"smoothing_factor": 0.5} | price | terms), claims, PREMIUM)


def history(aps, claims):
    pivot, balance, years = aps.pivot, 0.0, []
    for year, amount in enumerate(claims, start=1):
        years.append(aps_step(aps, year, pivot, balance, float(amount), PREMIUM))
        pivot, balance = years[-1].pivot, years[-1].balance
    return years


@pytest.mark.parametrize("a", [0.2, 0.6, 1.0])
def test_the_true_pivot_keeps_the_mean_and_scales_the_deviation(a):
    claims = np.random.default_rng(1).lognormal(4, 1, 5000)
    net = claims - aps_first_year(treaty(claims, smoothing_factor=a), claims, PREMIUM).recovery
    assert net.mean() == pytest.approx(claims.mean())
    assert net.std() == pytest.approx((1 - a) * claims.std(), abs=1e-9)


@pytest.mark.parametrize(
    ("principle", "rate"),
    [
        ("exponential", 3 * 0.4**2 * SD**2 / 2),
        ("variance", 3 * 0.4**2 * SD**2),
        ("standard_deviation", 3 * 0.4 * SD),
    ],
)
def test_premium_for_normal_claims(principle, rate):
    aps = treaty(smoothing_factor=0.4, premium_principle=principle, loading=3, share=0.5)
    assert aps.premium_rate == pytest.approx(rate, rel=2e-4)
    premium = aps_first_year(aps, NORMAL, PREMIUM).premium
    assert premium == pytest.approx(0.5 * rate * PREMIUM, rel=2e-4)


def test_the_exponential_principle_neither_overflows_nor_loses_precision():
    claims = np.array([0.0, 2 * PREMIUM])
    assert treaty(claims, loading=1e6).premium_rate == pytest.approx(0.5 - np.log(2) / 1e6)
    assert treaty(claims, loading=1e-9).premium_rate == pytest.approx(1e-9 / 8, rel=1e-4)


@pytest.mark.parametrize(
    ("principle", "rate"),
    [("variance", 2 * (0.25 * SD) ** 2), ("standard_deviation", 2 * 0.25 * SD / np.sqrt(4))],
)
def test_a_balance_is_priced_over_the_whole_term(principle, rate):
    """Half of each benefit is kept, and four independent years have twice the deviation of one."""
    terms = {"carry_forward": 1, "settlement": 0.5, "term": 4, "credibility": 0}
    aps = treaty(**terms, premium_principle=principle, loading=2)
    assert aps.premium_rate == pytest.approx(rate, rel=0.03)


def test_pure_financing_costs_only_its_fee_and_gives_no_relief():
    aps = treaty(carry_forward=1, loading=3, financing_fee=0.2)
    assert aps.premium_rate == pytest.approx(0.2 * 1.5 * SD**2 * (1 - 0.5**2), rel=1e-3)
    year = aps_first_year(aps, NORMAL, PREMIUM)
    assert not year.recovery.any()
    assert year.liability == pytest.approx(0.5 * (NORMAL - 140))
    assert "no capital relief" in aps_warnings(aps, NORMAL)[0]


def test_the_pivot_adapts_by_the_papers_weight_or_a_fixed_one():
    weight = 2 * (norm.cdf(0.15 / 0.1) - 0.5)
    first, second = history(treaty(pivot=0.7, claims_ratio_sd=0.1), [170, 170])
    assert first.pivot == pytest.approx(weight * 0.85 + (1 - weight) * 0.7)
    assert second.benefit == pytest.approx(0.5 * (170 - first.pivot * PREMIUM))
    assert history(treaty(pivot=0.7, credibility=0.2), [170])[0].pivot == pytest.approx(0.73)


def test_limits_stop_loss_and_share():
    terms = {"limit": 20, "payback_limit": 10, "stop_loss_limit": 15, "deposit": 8, "share": 0.5}
    aps = treaty(**terms, pivot=0.5, carry_forward=1, premium=6)
    year = aps_first_year(aps, np.array([0.0, 90, 130, 160, 400]), PREMIUM)
    assert (2 * year.benefit).tolist() == [-10, -5, 15, 20, 20]
    assert (2 * year.stop_loss).tolist() == [0, 0, 0, 10, 15]
    assert year.recovery.tolist() == year.stop_loss.tolist()
    assert (year.premium[0], year.deposit) == (3, 4)


def test_a_balance_earns_interest_and_is_settled_in_instalments():
    """Benefits of 40 and -10, half carried at 10%: 20, then 17, settled at 80% in two parts."""
    terms = {"carry_forward": 0.5, "interest_rate": 0.1, "settlement": 0.8, "settlement_years": 2}
    aps = treaty(**terms, term=2, pivot=0.5, credibility=0, premium=1)
    years = history(aps, [180, 80, 500, 500])
    assert [y.benefit for y in years] == [40, -10, 0, 0]
    assert [y.premium for y in years] == [1, 1, 0, 0]
    assert [y.balance for y in years] == pytest.approx([20, 8.5, 0, 0])
    assert [y.repayment for y in years] == pytest.approx([0, 6.8, 7.48, 0])
    assert [y.recovery for y in years] == pytest.approx([24, -7.6, -0.68, 0])


@given(
    claims=st.lists(st.floats(0, 1000), min_size=1, max_size=8),
    carry_forward=st.floats(0, 1),
    settlement=st.floats(0, 1),
    interest_rate=st.floats(0, 0.2),
    term=st.integers(1, 8).map(float),
    settlement_years=st.integers(1, 3).map(float),
)
def test_what_is_kept_is_the_cash_received_less_the_liability(claims, **terms):
    aps = Aps(smoothing_factor=0.6, pivot=0.6, limit=90.0, stop_loss_limit=50.0, **terms)
    years = history(aps, claims)
    cash = sum(y.benefit + y.stop_loss - y.repayment for y in years)
    assert sum(y.recovery for y in years) == pytest.approx(cash - years[-1].liability, abs=1e-9)
    if len(claims) >= aps.term + aps.settlement_years - 1:
        assert years[-1].liability == 0


def test_only_rare_claims_earn_the_warning():
    rare = np.where(np.arange(100) < 10, 900.0, 0.0)
    assert "too rare" in aps_warnings(treaty(rare), rare)[0]
    assert aps_warnings(treaty(), NORMAL) == []


def test_a_book_without_premium_has_no_claims_ratio():
    with pytest.raises(InputError, match="claims ratio"):
        resolve_aps(ApsTerms(smoothing_factor=0.5, loading=1), NORMAL, 0.0)


def test_a_limit_may_be_unlimited_but_not_nan():
    assert treaty(limit=np.inf).limit == np.inf
    with pytest.raises(ValidationError):
        treaty(limit=np.nan)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({}, "give a quoted premium"),
        ({"premium": 1, "loading": 1}, "one or the other"),
        ({"premium": 1, "stop_loss_limit": 5}, "give a limit"),
        ({"premium": 1, "interest_rate": 0.04}, "give carry_forward"),
        ({"premium": 1, "carry_forward": 1, "settlement_years": 3}, "give a term"),
        ({"premium": 1, "credibility": 0.2, "claims_ratio_sd": 0.1}, "remove it or credibility"),
    ],
)
def test_contradictory_terms_are_refused(terms, cause):
    with pytest.raises(ValidationError, match=cause):
        ApsTerms(smoothing_factor=0.5, **terms)
