"""A small company in memory: no run folder is involved."""

import numpy as np
import pandas as pd
import pytest

from catdfa.analysis.book import Book
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.flows.run import load


@pytest.fixture
def book_of(write_model):
    """The book of a model, on years that are simulated as they stream by."""

    def build(settings="", **tables):
        simulator = Simulator(load(write_model(settings, **tables)))
        return Book.of(simulator, GeneratedYears(simulator))

    return build


@pytest.fixture(scope="session")
def company_tables():
    rng = np.random.default_rng(3)
    events = pd.DataFrame({"event_id": range(60), "rate": 0.03, "peril": ["wind", "quake"] * 30})
    events["industry_loss"] = rng.gamma(1, 1000, 60)
    losses = pd.concat(
        events[["event_id"]].assign(cedant=name, mean_loss=rng.gamma(1, 30, 60)) for name in "AB"
    ).assign(sd_independent=6, sd_correlated=4, exposure=900)
    contracts = pd.DataFrame(
        {"contract_id": ["A1", "A2", "B1"], "cedant": list("AAB"), "attachment": [20, 70, 60]}
    ).assign(type="xl", limit=50, share=0.5, premium=[30, 8, 12], reinstatements=1, brokerage=0.1)
    retrocession = (
        "contract_id,type,priority,attachment,limit,share,premium,reinstatements,commission\n"
        "QS,qs,1,,,0.2,,,0.3\nXL,xl,2,22,20,1,3,1,\nSL,stop_loss,3,35,30,0.5,2,,\n"
    )
    return {
        "events": events,
        "losses": losses,
        "contracts": contracts,
        "retrocession": retrocession,
    }
