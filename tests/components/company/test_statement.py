import numpy as np
import pytest

from catdfa.components.company.statement import (
    AccountingTerms,
    Business,
    annual_statement,
    compiled_statement,
)

TERMS = AccountingTerms(expense_ratio=0.05, premium_timing=0.25, claim_lag=0.25)
YEAR = Business(
    premium=400.0, reinstatement_premium=30.0, acquisition_cost=40.0, gross_loss=250.0,
    ceded_premium=120.0, ceded_reinstatement_premium=10.0, ceded_loss=150.0, claim_time=0.25,
    other_result=7.0, overheads=20.0,
)  # fmt: skip


def test_a_year_matches_a_calculation_by_hand():
    # Premium kept: 400 - 40 - 120 - (20 + 20) = 200, held for three quarters of the year.
    # Claims paid at mid-year: 250 - 150, less net reinstatement premiums of 20.
    statement = annual_statement(YEAR, TERMS, 1000.0, 0.1)
    assert (statement.expenses, statement.net_loss) == pytest.approx((40, 100))
    assert statement.underwriting_result == pytest.approx(200 - 80 + 7)
    assert statement.investment_result == pytest.approx(0.1 * (1000 + 150 - 40))
    assert statement.operating_result == statement.cash_flow == pytest.approx(127 + 111)


def test_an_aps_premium_is_paid_early_and_its_recovery_earns_nothing():
    statement = annual_statement(
        YEAR._replace(aps_premium=8.0, aps_recovery=30.0), TERMS, 1000, 0.1
    )
    assert (statement.ceded_premium, statement.ceded_loss, statement.net_loss) == (128, 180, 70)
    assert statement.underwriting_result == pytest.approx(127 - 8 + 30)
    assert statement.investment_result == pytest.approx(111 - 0.1 * 6)
    assert statement.cash_flow == pytest.approx(statement.operating_result - 30)


@pytest.mark.parametrize(
    ("change", "funds"),
    [({"claim_time": 0.9}, 1150), ({"gross_loss": 9000.0}, 0)],
    ids=["paid at the year's end", "funds exhausted"],
)
def test_cash_earns_for_the_time_that_it_is_held(change, funds):
    statement = annual_statement(YEAR._replace(**change), TERMS, 1000.0, 0.1)
    assert statement.investment_result == pytest.approx(0.1 * funds)


def test_arrays_and_compiled_single_years_agree():
    losses, rates = np.array([0.0, 250, 9000]), np.array([0.1, -0.2, 0.05])
    together = annual_statement(YEAR._replace(gross_loss=losses), TERMS, 1000.0, rates)
    for k, (loss, rate) in enumerate(zip(losses, rates, strict=True)):
        alone = compiled_statement(YEAR._replace(gross_loss=loss), TERMS, 1000.0, rate)
        assert alone == pytest.approx([np.broadcast_to(line, 3)[k] for line in together])
