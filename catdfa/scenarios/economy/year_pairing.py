"""Which economic scenario each catastrophe year meets."""

import numpy as np

from catdfa._arrays import Ints
from catdfa.scenarios.sampling.streams import REPLICATES, stream, uniforms


def paired_scenarios(years: Ints, replicate: Ints, scenarios: int, seed: int) -> Ints:
    """Scenarios (from 0), dealt in rounds that use each once and start at a random place.

    When the scenarios divide evenly among the replicates, each replicate has its own, so that
    standard errors include the economy's sampling error.
    """
    lanes = 1 if scenarios % REPLICATES else REPLICATES
    length = scenarios // lanes
    turn, place = np.divmod((years - 1) // lanes, length)
    offset = (uniforms(stream(seed, "pairing"), turn) * length).astype(np.int64)
    return np.asarray(replicate % lanes + lanes * ((place + offset) % length))
