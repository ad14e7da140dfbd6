"""The book's curves by zone, net of retrocession."""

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


def net_zones(inputs: Inputs) -> range:
    """Return the zones whose net curves are stored: none without retrocession or a zone limit."""
    wanted = len(inputs.retrocession) or inputs.model.company.zone_limits
    return range(len(inputs.context.zones) if wanted else 0)


def net_zone_years(inputs: Inputs, block: YearBlock, cession: Cession) -> Floats:
    """Return each year's net total and largest occurrence, as [zone, ZONE_FIGURES, year]."""
    scopes = np.eye(len(net_zones(inputs)), len(inputs.context.zones), dtype=bool)
    return net_by_scope(block.gross, cession, scopes)


def net_zone_curves(inputs: Inputs, zone: int, years: Floats, sample: Sample) -> pd.DataFrame:
    """Return a zone's net AEP and OEP curves, from its ``years`` [ZONE_FIGURES, year]."""
    total, largest = years
    return curves(total, largest, sample, inputs.model.return_periods, zone=inputs.zone_names[zone])
