"""What every kind of constraint must do, so that a new kind is tested once it is listed."""

import numpy as np
import pytest

from catdfa.components.company.constraints import KINDS, ConstraintSettings, DeficitRatio, ZoneLimit
from catdfa.estimates import Sample

YEARS = 4000
SAMPLE = Sample(np.arange(YEARS) % 10)
CLAIMS = np.random.default_rng(1).gamma(1, 50, YEARS)
LOSSES = CLAIMS - 80

OPTIONS = [(kind, options) for kind in KINDS for options in ({}, {"multiple": 1.5})]
OPTIONS += [(kind, {"from_mean": True}) for kind in KINDS if kind not in (DeficitRatio, ZoneLimit)]

pytestmark = pytest.mark.parametrize(("kind", "options"), OPTIONS)


def constraint_of(kind, options):
    keys = {kind.key: 50 if kind.level_is_period else 0.02}
    keys |= {"surplus_decline": 0.4} if kind.takes_decline else {}
    constraint = ConstraintSettings(**keys, **options).constraint
    assert type(constraint) is kind
    return constraint


def test_a_constraint_is_met_only_from_the_surplus_that_it_needs(kind, options):
    constraint = constraint_of(kind, options)
    (ranked,) = SAMPLE.ranked(LOSSES, 1, errors=False)
    mean, origin = CLAIMS.mean(), LOSSES.mean() * constraint.from_mean
    needed = constraint.covering(LOSSES, CLAIMS, SAMPLE, 0.0, errors=False).value
    less, more = (constraint.actual(ranked, mean, needed * k, origin) for k in (0.98, 1.02))
    assert less > constraint.allowed >= more


def test_the_slope_matches_a_finite_difference(kind, options):
    constraint, step = constraint_of(kind, options), 1e-7
    move = np.random.default_rng(2).uniform(0, 2, YEARS) * CLAIMS
    before, after = (
        constraint.signed_need(LOSSES + k * move, CLAIMS + k * move, SAMPLE, smooth=0.25)
        for k in (0, step)
    )
    slope = constraint.slope(LOSSES, CLAIMS, SAMPLE, 0.25)
    worst = np.argsort(-LOSSES)[: round(YEARS / slope.tail_period)]
    change = move[worst].mean() if slope.year_shares is None else slope.year_shares @ move
    change -= (slope.tail_period * slope.deficit_allowed + constraint.from_mean) * move.mean()
    assert (after - before) / step == pytest.approx(change / constraint.surplus_share, rel=1e-4)
