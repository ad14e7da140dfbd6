"""Quota shares that are held once for their cedant still give the figures of a full rerun."""

import numpy as np
import pandas as pd
import pytest

from catdfa.analysis import ledger
from catdfa.analysis.optimise.choices import Choices
from catdfa.analysis.optimise.needs import Needs
from catdfa.components.contracts.change import BookChange, Candidates

MODEL = "years = 2600\ncompany.surplus = 100\neconomy.scenarios = 20\n"
COVERS = (
    "contract_id,type,priority,attachment,limit,share,premium,subject\n"
    "Q,qs,1,,,0.2,,desk=x\nX,xl,2,30,40,0.5,3,desk=y\n"
)


@pytest.fixture
def tables(company_tables, monkeypatch):
    """A's first three quota shares pay in proportion, but not the two that have further terms."""
    monkeypatch.setattr(ledger, "_PIECE", 9000)
    shares = pd.DataFrame(
        {
            "contract_id": ["Q1", "Q2", "Q3", "Q4", "Q5", "Q6"],
            "cedant": list("AAAAAB"),
            "share": [0.1, 0.2, 0.05, 0.1, 0.1, 0.1],
            "premium": [80, 70, 90, 40, 60, 70],
            "profit_commission": [0, 0.3, 0, 0, 0, 0.2],
            "perils": ["", "", "", "wind", "", ""],
            "limit": [None, None, None, None, 50, None],
        }
    ).assign(type="quota_share")
    contracts = pd.concat([company_tables["contracts"], shares]).assign(desk=list("xyxxyxyxy"))
    return company_tables | {"contracts": contracts, "retrocession": COVERS}


def listed(block):
    paid = pd.DataFrame(block.payments._asdict())
    return paid.sort_values(["occurrence", "contract"], ignore_index=True)


@pytest.mark.parametrize("moved", [["Q2"], ["A1", "A2", "Q2", "Q3", "Q5", "Q6"]])
def test_a_changed_book_of_quota_shares_equals_a_rerun(book_of, tables, moved):
    book, contracts = book_of(MODEL, **tables).held(), tables["contracts"]
    held = book.years.block.ledger
    assert len(set(held.account)) == len(contracts) - 2
    assert held.pieces > 1
    change = BookChange.removing(["Q1"]) + BookChange.resizing(dict.fromkeys(moved, 0.15))
    written = contracts.assign(
        share=contracts["share"].mask(contracts["contract_id"].isin(moved), 0.15)
    )
    rerun = book_of(MODEL, **tables | {"contracts": written[written["contract_id"] != "Q1"]})
    changed = book.apply(change)
    pd.testing.assert_frame_equal(changed.accounts.years, rerun.accounts.years, rtol=1e-9)
    first = next(rerun.years.blocks())
    some = changed.years.block.take(np.arange(len(first.gross.scenario)))
    pd.testing.assert_frame_equal(listed(some), listed(first), rtol=1e-12)


def test_each_quota_share_has_its_own_slope(book_of, tables):
    choices = Choices(book_of(MODEL, **tables), BookChange(), 0.3, losses_of=None)
    needs, trial = Needs.of(choices, 80, 80), choices.at(0.9 * choices.items["share"].to_numpy())
    model = needs.model(trial, choices.probes.slopes(trial.book, needs.figures, np.arange(2)))
    nudged = [choices.at(trial.shares + 0.001 * own) for own in np.eye(len(trial.shares))]
    expected = np.array([some.profit - trial.profit for some in nudged]) / 0.001
    np.testing.assert_allclose(model.profit, expected, rtol=0.01, atol=0.02)


@pytest.mark.parametrize("desks", ["xx", "zx"])
def test_contracts_added_to_a_book_with_subjects_equal_a_rerun(book_of, tables, desks):
    """The desk z is in no subject, so its contract makes a new group."""
    book, contracts = book_of(MODEL, **tables).held(), tables["contracts"]
    names = {"contract_id": ["N1", "N2"], "desk": list(desks)}
    new = book.contracts.iloc[[0, 4]].assign(**names).reset_index(drop=True)
    changed = book.apply(BookChange.adding(Candidates(new, book.simulator.inputs.losses)))
    written = pd.concat([contracts, contracts.iloc[[0, 4]].assign(**names)])
    rerun = book_of(MODEL, **tables | {"contracts": written})
    pd.testing.assert_frame_equal(changed.accounts.years, rerun.accounts.years, rtol=1e-9)
