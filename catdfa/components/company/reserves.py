"""Reserves for unpaid claims: when they fall due, and how their estimate moves in a year."""

import numpy as np
from scipy.special import ndtri

from catdfa._arrays import Floats, Ints
from catdfa.components.company.settings import CompanySettings
from catdfa.scenarios.economy.paths import Economy
from catdfa.scenarios.sampling.sobol import stratified_uniforms


def paid_shares(company: CompanySettings) -> Floats:
    """Return the shares of a year's claims that are paid in that year and in each later one."""
    shares = np.array(company.payment_pattern)
    return np.asarray(shares / shares.sum())


def run_off_shares(company: CompanySettings) -> Floats:
    """Return the shares of the opening reserves that are paid in each coming year.

    They are those of a book that has had the same claims every year. If the pattern leaves nothing
    unpaid, all is paid in the first year.
    """
    due = np.cumsum(paid_shares(company)[:0:-1])[::-1]
    return due / due.sum() if due.any() else np.ones(1)


def reserve_shocks(company: CompanySettings, years: Ints, seed: int) -> Floats:
    """Draw a lognormal factor on the reserves, with mean 1, for each of these simulated years."""
    if not company.reserve_volatility:
        return np.ones(len(years))
    variance = np.log1p(company.reserve_volatility**2)
    normal = ndtri(stratified_uniforms(years, seed, "reserves"))
    return np.asarray(np.exp(np.sqrt(variance) * normal - variance / 2))


def reserve_inflation(company: CompanySettings, economy: Economy) -> Floats:
    """Return the factor by which inflation moves the reserves, by [scenario, year]."""
    inflation = economy.inflation[:, :, 0]
    unexpected = (1 + inflation) / (1 + inflation.mean(axis=0))
    return np.asarray(
        (1 + company.reserve_inflation) * unexpected**company.reserve_inflation_sensitivity
    )
