"""Covers applied to losses that are given as arrays, against sums worked by hand."""

import numpy as np
import pytest

from catdfa.components.contracts.resolved import TermContext
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.programme import Programme
from catdfa.errors import Findings
from catdfa.inputs.contracts.read import read_contracts
from catdfa.inputs.table_options import TableFile
from catdfa.scenarios.occurrences import Occurrences

HEADER = "contract_id,type,priority,attachment,limit,share,premium,reinstatements,commission"


@pytest.fixture
def programme(tmp_path):
    def build(*rows, more=""):
        (tmp_path / "covers.csv").write_text("\n".join([HEADER + more, *rows]))
        findings = Findings()
        table = read_contracts(
            TableFile(path=tmp_path / "covers.csv"), "USD", findings, outward=True
        )
        findings.raise_problems()
        context = TermContext((("wind", "all"),), ("USD",))
        return Programme(table.frame, context, np.ones((1, 1)))

    return build


def years_of(*years):
    """Each year's losses fall on days 100, 101 and so on. The book's premium is 50."""
    year = np.repeat(np.arange(len(years)) + 1, [len(own) for own in years])
    day = np.concatenate([100 + np.arange(len(own)) for own in years])
    loss, zero = np.concatenate(years).astype(float), np.zeros(len(year), np.int32)
    return GrossLosses(
        occurrences=Occurrences.of(np.arange(len(years)) + 1, year, zero, day),
        zone=zero,
        loss=loss,
        industry_loss=10 * loss,
        pooled=zero > 0,
        scenario=np.zeros(len(years), int),
        premium=np.full(len(years), 50.0),
        reinstatement_premium=np.zeros(len(years)),
    )


@pytest.mark.parametrize(
    ("priorities", "ceded", "quota_share_premium"),
    [((1, 2), 60, 25), ((2, 1), 65, 22), ((1, 1), 80, 25)],
)
def test_lower_priorities_inure_to_higher_ones(programme, priorities, ceded, quota_share_premium):
    rows = "Q,qs,{},,,0.5,,,0.2", "X,xl,{},40,30,1,6,0,"
    covers = programme(*map(str.format, rows, priorities))
    cession = covers.cede(years_of([100]), seed=1)
    assert cession.collected.tolist() == cession.ceded_loss.tolist() == [ceded]
    assert cession.largest_net_loss.tolist() == [100 - ceded]
    row = covers.names.index("Q")
    assert cession.premium[row].tolist() == [quota_share_premium]
    assert cession.commission[row] == pytest.approx(0.2 * quota_share_premium)


def test_a_layer_is_reinstated_and_used_up_year_by_year(programme):
    cession = programme("X,xl,1,10,10,1,2,1,").cede(years_of([15, 30, 30], [], [5]), seed=1)
    assert cession.collected.tolist() == [5, 10, 5, 0]
    assert cession.reinstatement_premium.tolist() == [[2, 0, 0]]
    assert cession.attached.tolist() == cession.exhausted.tolist() == [[True, False, False]]
    time = np.average([100.5, 101.5, 102.5], weights=[10, 20, 25]) / 365
    assert cession.claim_time == pytest.approx([time, 0.5, 100.5 / 365])


def test_a_cover_in_default_still_inures_and_a_warranty_pays_in_full(programme):
    rows = "X,xl,1,0,30,1,6,0,,1,0.25", "Y,xl,2,60,30,1,6,0,,,", "W,ilw,3,900,500,1,9,0,,,"
    covers = programme(*rows, more=",default_probability,recovery_rate")
    cession = covers.cede(years_of([100], [80]), seed=1)
    assert cession.recovery.tolist() == [[7.5, 7.5], [10, 0], [500, 0]]
    assert cession.bad_debt.sum(axis=0).tolist() == [22.5, 22.5]


def test_only_the_years_in_which_a_cover_paid_change_without_it(programme):
    covers = programme("X,xl,1,80,30,1,6,1,", "Q,qs,2,,,0.5,,,0.2", "S,stop_loss,3,60,99,1,1,,")
    rng = np.random.default_rng(2)
    gross = years_of(*(rng.gamma(1, 30, count) for count in rng.poisson(2, 200)))
    known, without = covers.cede(gross, seed=1), covers.without(["X"])
    changed = known.years_paid(["X"])
    assert 0 < len(changed) < 100
    quick, plain = without.cede_again(gross, 1, known, changed), without.cede(gross, 1)
    for name, values in vars(plain).items():
        np.testing.assert_array_equal(getattr(quick, name), values)


@pytest.mark.parametrize("gone", ["", "Q", "X", "Y", "XY", "QW", "QXYW"])
def test_a_programme_without_covers_is_one_that_never_had_them(programme, gone):
    rows = (
        "S,stop_loss,3,60,99,1,1,,,",
        "Y,xl,1,20,30,0.5,4,2,,0.3",
        "X,xl,1,80,30,1,6,1,,",
        "Q,qs,2,,,0.5,,,0.2,",
        "W,ilw,3,900,5,1,1,0,,",
    )
    more, rng = ",default_probability", np.random.default_rng(2)
    gross = years_of(*(rng.gamma(1, 30, count) for count in rng.poisson(2, 200)))
    whole = programme(*rows, more=more)
    whole.cede(gross, seed=1)
    without = whole.without(list(gone)).cede(gross, seed=1)
    never = programme(*(row for row in rows if row[0] not in gone), more=more)
    for name, values in vars(never.cede(gross, seed=1)).items():
        np.testing.assert_array_equal(getattr(without, name), values)
