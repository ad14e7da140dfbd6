"""A small made-up company, from which the projection's tests and its benchmark start."""

import numpy as np

from catdfa.components.company.settings import CompanySettings
from catdfa.components.study.projection.ceded_years import CededYears
from catdfa.components.study.projection.inputs import GrossYears, ProjectionInputs
from catdfa.components.study.settings import StudySettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.economy.paths import generate_economy
from catdfa.scenarios.economy.settings import EconomySettings

STRATEGY = Strategy(
    leverage=1.3, response="aggressive", debt_ratio=0.3, debt_after_loss="borrow",
    raise_below=0.6, tax_rate=0.15, growth=0.02,
)  # fmt: skip
WHOLE_SHEET = {
    "reserve_classes": [
        {
            "name": "short",
            "amount": 150,
            "pattern": [0.7, 0.3],
            "volatility": 0.2,
            "inflation": 0.02,
        },
        {
            "name": "long",
            "amount": 250,
            "pattern": [0.1] * 10,
            "volatility": 0.12,
            "inflation_sensitivity": 1.5,
        },
    ],
    "discounting": True,
    "risk_margin": {"cost_of_capital": 0.06},
    "operational_risk": {
        "frequency": {"law": "poisson", "mean": 0.3},
        "severity": {"law": "lognormal", "mu": 2, "sigma": 1},
    },
    "assets": [
        {"asset_class": "equities", "weight": 0.15},
        {
            "asset_class": "bonds",
            "duration": 4,
            "weight": 0.85,
            "spread": 0.012,
            "spread_volatility": 0.005,
            "default_probability": 0.003,
        },
    ],
}
"""Settings of ``[company]`` that use every part of the balance sheet."""


def synthetic_inputs(
    years: int, settings: StudySettings | None = None, seed: int = 1
) -> ProjectionInputs:
    """One lognormal loss a year, protected by a layer and a 10% quota share."""
    rng = np.random.default_rng(seed)
    loss, number, ones = rng.lognormal(4.2, 0.95, years), np.arange(years), np.ones(years)
    layer = np.clip(loss - 250, 0, 150)
    ceded = layer + 0.1 * (loss - layer)
    other, industry = rng.normal(2, 5, years), loss * rng.lognormal(5, 0.3, years)
    book = GrossYears(
        replicate=number % 10, scenario=number % 100, premium=240 * ones,
        reinstatement_premium=0.08 * loss, acquisition_cost=26 + 0.004 * loss,
        gross_loss=loss, other_result=other, industry_loss=industry,
        industry_ceded_loss=industry / 2, weight=ones, path_group=number % 10,
    )  # fmt: skip
    programme = CededYears(
        loss=ceded, shared_premium=19 * ones, shared_reinstatement_premium=0.008 * loss,
        premium=14 * ones, reinstatement_premium=14 * layer / 150,
        claim_time=rng.uniform(size=years), aps_claims=loss - ceded, aps_premium=207 * ones,
        aps=None, occurrence_year=number, occurrence_loss=loss - ceded,
        occurrence_inured=loss - ceded, occurrence_time=ones / 2, occurrence_in_aps=ones > 0,
        zone_limit=number[:0], zone_scope=number[:0], zone_occurrence=number[:0],
        zone_loss=loss[:0],
    )  # fmt: skip
    economy = generate_economy(EconomySettings(scenarios=100), {"USD": 1.0}, 1, 5)
    company = CompanySettings(surplus=450, expenses=12, expense_ratio=0.02)
    settings = settings or StudySettings()
    return ProjectionInputs(
        book, {"current": programme}, economy, np.ones(1), company, settings, seed=seed
    )
