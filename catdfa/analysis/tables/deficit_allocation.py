"""Allocate surplus so that every group has the same expected policyholder deficit ratio.

The method is Butsic's, as in Lowe and Stanard's Appendix B. A group's assets are its expected loss
and its capital. Its deficit ratio is its mean loss beyond those assets, over its expected loss.
"""

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.analysis.tables.breakdown import EVENT_COLUMNS, Group
from catdfa.estimates import Sample

RATIOS = np.concatenate([[0], np.geomspace(1e-6, 0.2, 107)[:-1], np.linspace(0.2, 1, 41)])
"""The deficit ratios at which each group's capital is stored. It is linear between them."""
_COLUMNS = ["by", "group", "expected_loss", "allocated_surplus", "capital_ratio", "deficit_ratio"]


def deficit_curve(group: Group, losses: Floats, sample: Sample) -> pd.DataFrame:
    """Return the capital that a group needs at each deficit ratio, from its losses by year."""
    years = np.flatnonzero(losses > 0)
    ranked = sample.ranked_among(years, losses[years])
    assets = np.append(ranked.loss, 0.0)
    # The deficit is linear in the assets between one year's loss and the next.
    deficit = np.append(0.0, np.cumsum(np.cumsum(ranked.chances) * -np.diff(assets)))
    capital = np.interp(RATIOS * deficit[-1], deficit, assets) - deficit[-1]
    columns = {"by": group.by, "group": group.name, "deficit_ratio": RATIOS, "capital": capital}
    return pd.DataFrame(columns)


def deficit_allocation_table(curves: pd.DataFrame, surplus: float, has_lines: bool) -> pd.DataFrame:
    """Share the surplus among each grouping's groups that have losses.

    If the book ``has_lines`` of business, the contracts' labels miss those, so are left out.
    """
    rows = []
    for by, own in curves.groupby("by", sort=False):
        if has_lines and by not in EVENT_COLUMNS:
            continue
        ratios = np.unique(own["deficit_ratio"])
        capital = own["capital"].to_numpy(float).reshape(-1, len(ratios))
        names, expected = own["group"].to_numpy()[:: len(ratios)], -capital[:, -1]
        if not (kept := np.flatnonzero(expected > 0)).size:
            continue
        for k, amount in zip(kept, _equal_ratios(ratios, capital[kept], surplus), strict=True):
            deficit_ratio = np.interp(-amount, -capital[k], ratios)
            rows.append((by, names[k], expected[k], amount, amount / expected[k], deficit_ratio))
    return pd.DataFrame(rows, columns=_COLUMNS).astype(
        dict.fromkeys(_COLUMNS[:2], str) | dict.fromkeys(_COLUMNS[2:], float)
    )


def _equal_ratios(ratios: Floats, capital: Floats, surplus: float) -> Floats:
    """Return each group's part of the surplus, given the ``capital`` it needs by [group, ratio].

    A group that beats the common ratio with no capital gets none. A surplus that covers every
    group's worst year is shared in proportion to those years' losses.
    """
    most = np.maximum(capital[:, 0], 0)
    if surplus >= most.sum():
        worst = capital[:, 0] - capital[:, -1]
        return np.asarray(most + (surplus - most.sum()) * worst / worst.sum())
    # The total is linear between the stored ratios and those at which a group needs no more.
    knots = np.union1d(ratios, [np.interp(0, -own, ratios) for own in capital])
    at_knots = np.maximum([np.interp(knots, ratios, own) for own in capital], 0)
    common = np.interp(-surplus, -at_knots.sum(axis=0), knots)
    return np.array([np.interp(common, knots, own) for own in at_knots])
