"""Which economic scenario each catastrophe year meets."""

import numpy as np

from catdfa._arrays import Ints
from catdfa.scenarios.sampling.streams import REPLICATES, stream, uniforms


def paired_scenarios(years: Ints, replicate: Ints, scenarios: int, seed: int) -> Ints:
    """Return the economic scenario (from 0) of each year.

    Consecutive years go through the scenarios in cycles, each of which uses every scenario once and
    starts at a random one. When the scenarios divide evenly among the replicates, each replicate
    has its own, so that standard errors include the economy's sampling error.
    """
    groups = 1 if scenarios % REPLICATES else REPLICATES
    per_group = scenarios // groups
    cycle, place = np.divmod((years - 1) // groups, per_group)
    offset = (uniforms(stream(seed, "pairing"), cycle) * per_group).astype(np.int64)
    return np.asarray(replicate % groups + groups * ((place + offset) % per_group))
