import numpy as np
import pytest

from catdfa.components.company.accounts import close_accounts
from catdfa.components.company.company import Company, OwnRisks
from catdfa.components.company.settings import CompanySettings
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.estimates import Sample
from catdfa.scenarios.economy.paths import Economy

COMPANY = CompanySettings(surplus=50, invested_assets=100, expenses=5, premium_timing=1)


def closed(company=COMPANY, aps=None):
    """Two years with premium 100 and losses of 20 and 80, in scenarios that earn 10% and 20%."""
    zero, loss = np.zeros(2), np.array([20.0, 80.0])
    unused = ("reinstatement_premium", "ceded_premium", "ceded_reinstatement_premium", "ceded_loss")
    amounts = dict.fromkeys((*unused, "other_result"), zero) | {
        "year": np.array([1, 2]), "scenario": np.array([1, 2]), "premium": zero + 100,
        "acquisition_cost": zero + 10, "gross_loss": loss, "claim_time": zero + 1,
        "aps_claims": loss, "aps_premium": zero + 100,
    }  # fmt: skip
    flat = Economy.flat({"USD": 1.0}).to_frame()
    economy = Economy.from_frame(flat.loc[[0, 0]].assign(cash_return=[0.1, 0.2]))
    risks = OwnRisks(Company(company, economy), np.arange(2), {})
    return close_accounts(amounts, Sample(np.arange(2)), aps, risks).amounts


def test_each_year_earns_its_own_scenarios_return_on_the_invested_assets():
    lines = closed()
    assert lines["underwriting_result"] == pytest.approx([65, 5])
    assert lines["operating_result"] == pytest.approx([75, 25])


def test_an_aps_treaty_pivots_on_the_mean_and_its_deposit_earns_nothing():
    lines = closed(aps=ApsTerms(smoothing_factor=0.5, premium=2, deposit=30))
    assert lines["net_loss"] == pytest.approx([35, 65])
    assert lines["ceded_premium"] == pytest.approx([2, 2])
    assert lines["investment_result"] == pytest.approx([7, 14])
