"""The book's curves by zone and peril, net of retrocession."""

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.analysis.simulated_years import YearBlock
from catdfa.analysis.tables.losses import curves
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.zones import net_by_scope
from catdfa.estimates import Sample
from catdfa.inputs.validated import Inputs

ZONE_FIGURES = 2


def net_scopes(inputs: Inputs) -> list[tuple[str, str]]:
    """Return the zones and then the perils whose net curves are stored, as ("zone", name).

    There are none without retrocession or a zone limit.
    """
    if not (len(inputs.retrocession) or inputs.model.company.zone_limits):
        return []
    perils = dict.fromkeys(peril for peril, _ in inputs.context.zones)
    return [*(("zone", name) for name in inputs.zone_names), *(("peril", name) for name in perils)]


def net_zone_years(inputs: Inputs, block: YearBlock, cession: Cession) -> Floats:
    """Return each year's net total and largest occurrence, as [scope, ZONE_FIGURES, year]."""
    names = {"zone": inputs.zone_names, "peril": [peril for peril, _ in inputs.context.zones]}
    scopes = [[own == name for own in names[by]] for by, name in net_scopes(inputs)]
    held = np.array(scopes, dtype=bool).reshape(len(scopes), len(inputs.context.zones))
    return net_by_scope(block.gross, cession, held)


def net_zone_curves(inputs: Inputs, scope: int, years: Floats, sample: Sample) -> pd.DataFrame:
    """Return a zone's or peril's net curves, from its ``years`` [ZONE_FIGURES, year]."""
    (total, largest), (by, name) = years, net_scopes(inputs)[scope]
    return curves(total, largest, sample, inputs.model.return_periods, **{by: name})
