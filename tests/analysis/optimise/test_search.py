"""Slopes, zone limits and candidates on a small company, against the engine itself."""

import numpy as np
import pandas as pd
import pytest

from catdfa.analysis.optimise.choices import Choices
from catdfa.analysis.optimise.limits import space_within
from catdfa.analysis.optimise.needs import Needs
from catdfa.analysis.optimise.points import CHOSEN, find_point, first_goals
from catdfa.analysis.optimise.share_limits import ShareLimits
from catdfa.analysis.optimise.tables import book_tables, result_tables
from catdfa.components.contracts.change import BookChange, Candidates
from catdfa.errors import Findings

SETTINGS = """
years = 2000
economy.scenarios = 20
company.surplus = 100
company.expense_ratio = 0.05
company.constraints = [{}]
"""
HEADER = "contract_id,type,priority,attachment,limit,share,premium,reinstatements,commission"
SUBJECTS = f"{HEADER},subject\nQS,qs,1,,,0.4,,,0.3,cedant=A\nXL,xl,2,15,15,0.8,3,1,,\n"
APS = f"{HEADER},smoothing_factor,premium_principle,loading\n"
APS += "S,aps,1,,20,0.8,,,,0.4,standard_deviation,0.3\n"


def best_point(choices, limits, surplus=None):
    space = space_within(choices, None, limits, Findings())
    surplus = surplus or choices.requirements(choices.today).max()
    goal = first_goals(choices, space, surplus, 1)[CHOSEN]
    return space, find_point(choices, space, CHOSEN, goal)


@pytest.mark.parametrize(
    ("covers", "error"),
    [
        pytest.param(None, 0.05, marks=pytest.mark.slow),
        (SUBJECTS, 0.05),
        pytest.param(APS, 0.1, marks=pytest.mark.slow),
    ],
    ids=["tower", "subjects", "aps"],
)
def test_slopes_foretell_a_small_change_in_each_share(book_of, company_tables, covers, error):
    """The probes are larger than this change, so they cross a few more of the covers' edges."""
    constraints = "{ tvar_return_period = 20 }, { epd_ratio = 0.02 }"
    constraints += ", { var_return_period = 10 }, { occurrence_return_period = 10 }"
    tables = company_tables | {"retrocession": covers or company_tables["retrocession"]}
    tables["contracts"] = tables["contracts"].assign(
        profit_commission=[0.2, 0, 0], sliding_scale=["", "", "20%:30%|150%:10%"], commission=0.0
    )
    choices = Choices(
        book_of(SETTINGS.format(constraints), **tables), BookChange(), 0, losses_of=None
    )
    needs, trial = Needs.of(choices, 80, 80), choices.at(0.9 * choices.items["share"].to_numpy())
    covers = np.arange(len(choices.covers))
    model = needs.model(trial, choices.probes.slopes(trial.book, needs.figures, covers))

    def figures(some):
        return np.append(some.profit, needs.amounts(some.book.accounts, smooth=True))

    nudged = [choices.at(trial.shares + 0.002 * own) for own in np.eye(len(trial.shares))]
    expected = np.array([figures(some) - figures(trial) for some in nudged]).T / 0.002
    slopes = np.array([model.profit, *(tail.gradient() for tail in model.tails)])
    assert (np.abs(slopes - expected).max(axis=1) <= error * np.abs(expected).max(axis=1)).all()


@pytest.mark.slow
def test_a_zone_limit_binds_and_no_nearby_shares_beat_the_answer(book_of, company_tables):
    """The layer is fully placed, so today the quantile sits at its retention, with room to grow."""
    constraints = "{ ruin_probability = 0.2 }, { occurrence_return_period = 20 }"
    choices = Choices(
        book_of(SETTINGS.format(constraints), **company_tables), BookChange(), 0, losses_of=None
    )
    limit = choices.requirements(choices.today).max()
    space, point = best_point(choices, ShareLimits(vary=0.5))
    zone_limit = point.reasons.limits[1]
    assert zone_limit["binding"]
    assert 0.99 * limit < zone_limit["used"] <= limit * (1 + 1e-9)
    assert point.figures["gain"] > 0
    moves = np.random.default_rng(0).uniform(-0.1, 0.1, (15, len(point.shares)))
    trials = [choices.at(np.clip(point.shares + own, space.low, space.high)) for own in moves]
    allowed = [trial.profit for trial in trials if trial.required_surplus <= limit]
    assert max(allowed) < point.figures["expected_profit"]
    richer = best_point(choices, ShareLimits(vary=0.5), 1.06 * limit)[1]
    earned = (richer.figures["gain"] - point.figures["gain"]) / (0.06 * limit)
    assert point.reasons.hurdle == pytest.approx(earned, abs=0.1)


@pytest.mark.slow
def test_candidates_are_taken_declined_and_renewed_on_their_merits(book_of, company_tables):
    book = book_of(SETTINGS.format("{ tvar_return_period = 20 }"), **company_tables)
    held = book.contracts
    contracts = pd.concat([held.iloc[[2]]] * 2, ignore_index=True).assign(
        contract_id=["B1", "Cheap"], replaces=["B1", ""], premium=[60.0, 0.1], share=0.4
    )
    covers = book.covers.query("contract_id == 'SL'").assign(contract_id="Dear", premium=500.0)
    losses = book.simulator.inputs.losses
    offered = BookChange.accepting(Candidates(contracts, losses))
    offered += BookChange.accepting(Candidates(covers.reset_index(drop=True), outward=True))
    choices = Choices(book, offered, 0.3, lambda _: losses)
    space, point = best_point(choices, ShareLimits(), surplus=1000)
    shares = result_tables(choices, space, [point])["shares"].query(
        "offered or bound == 'replaced'"
    )
    assert shares[["contract_id", "share_before", "share"]].to_numpy().tolist() == [
        ["B1", 0, 0.4], ["Cheap", 0, 0], ["Dear", 0, 0], ["B1", 0.5, 0]
    ]  # fmt: skip
    (table,) = book_tables(choices, point.shares).values()
    assert table["contract_id"].tolist() == ["A1", "A2", "B1"]
    tables = company_tables | {"contracts": table}
    again = book_of(SETTINGS.format("{ tvar_return_period = 20 }"), **tables).accounts
    assert point.figures["expected_profit"] == pytest.approx(again.mean("operating_result"))
