"""A company whose losses are known in advance, for calculations by hand."""

from dataclasses import replace

import numpy as np

from catdfa.components.company.settings import CompanySettings
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.settings import StudySettings
from catdfa.scenarios.economy.paths import Economy
from catdfa.scenarios.market.settings import MarketSettings
from tests.components.study.synthetic import synthetic_inputs

STILL = MarketSettings(rise=0, fall=0, growth_penalty=0)


def certain(losses, market=STILL, aps=None, cash_return=0.0, inflation=0.0, **company):
    """One trial through these losses, with premium 100, expenses 10 and surplus 200."""
    horizon = len(losses)
    inputs, zero = synthetic_inputs(100, StudySettings(horizon=horizon)), np.zeros(100)
    loss = zero.copy()
    loss[inputs.trial_years(np.arange(1))[0]] = losses
    book = replace(
        inputs.book, scenario=zero.astype(int), premium=zero + 100, reinstatement_premium=zero,
        acquisition_cost=zero + 10, gross_loss=loss, other_result=zero, industry_loss=loss,
    )  # fmt: skip
    cover = replace(
        inputs.programmes["current"], loss=zero, shared_premium=zero, premium=zero,
        shared_reinstatement_premium=zero, reinstatement_premium=zero, claim_time=zero + 1,
        aps=aps, aps_claims=loss, aps_premium=zero + 100,
    )  # fmt: skip
    economy = Economy.flat({"USD": 1.0}, horizon)
    economy.cash_return[:], economy.inflation[:] = cash_return, inflation
    held = CompanySettings(surplus=200, premium_timing=1, **company)
    inputs = replace(
        inputs, book=book, programmes={"current": cover}, economy=economy, company=held
    )
    return Trials(inputs, market, np.arange(1))
