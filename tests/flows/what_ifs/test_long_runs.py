"""Marginal surplus and its stated error, against the plain difference in far longer runs."""

import numpy as np
import pandas as pd
import pytest

from catdfa.components.company.capital import constraints_for
from catdfa.components.company.marginal import Margin
from tests.flows.what_ifs.random_company import OUTWARD, random_company

YEARS, LONGER, COMPANIES = 2000, 25, 60


def effects(company, years, seed, changes):
    base = company.rerun(years, seed)
    sample = base.accounts.sample
    constraints = constraints_for(base.simulator.model.company, years)
    margin = Margin(base.accounts.results, sample, constraints, 0.1)
    books = (company.rerun(years, seed, **tables) for tables in changes)
    return pd.DataFrame([margin.effect(book.accounts.results) for book in books])


def misses(seed, folder):
    """Return how far out a contract's and a cover's marginal surplus are, in both runs' errors."""
    company = random_company(seed, folder)
    cover = company.cover("New", company.rng.choice(OUTWARD[:-1]), 1)
    changes = [
        {key: pd.concat([company.tables[key], pd.DataFrame([row])])}
        for key, row in (("contracts", company.contract("New")), ("retrocession", cover))
    ]
    short, long = effects(company, YEARS, 1, changes), effects(company, LONGER * YEARS, 2, changes)
    gap = (short["marginal_surplus"] - long["surplus_change"]).abs()
    return gap / (np.hypot(short["marginal_surplus_se"], long["surplus_change_se"]) + 1e-9)


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_marginal_surplus_is_within_three_stated_errors(tmp_path):
    errors = np.concatenate([misses(seed, tmp_path / str(seed)) for seed in range(COMPANIES)])
    assert np.mean(errors <= 3) >= 0.95
