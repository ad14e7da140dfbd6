"""Apply the layers with PAL. Runs in the peers' environment: ``pal_xol.py WORKLOAD ANSWER``.

Prints processor seconds for the quicker of two passes: the whole job, which looks up each cedant's
claims by occurrence and adds up the layers by year, then the calls of ``XoL.apply`` alone.
"""

import sys
import time
from typing import Any

import numpy as np
from pal.contracts import XoL
from pal.frequency_severity import FreqSevSims


def apply_layers(work: dict[str, Any]) -> tuple[float, float, Any]:
    began = time.process_time()
    events, years = map(int, work["sizes"])
    annual, seconds = np.zeros((2, years)), 0.0
    cedants = np.unique(work["layer_cedant"])
    edges = np.searchsorted(work["cedant"], [cedants, cedants + 1]).T
    for cedant, (first, end) in zip(cedants, edges, strict=True):
        by_event = np.zeros(events)
        by_event[work["event"][first:end]] = work["loss"][first:end]
        loss = by_event[work["occurrence_event"]]
        hit = np.flatnonzero(loss > 0)
        year, loss = work["occurrence_year"][hit], loss[hit]
        for attachment, limit, share, premium in work["terms"][work["layer_cedant"] == cedant]:
            claims = FreqSevSims(year, loss, years)
            layer = XoL("layer", limit, attachment, premium, [1.0], aggregate_limit=2 * limit)
            start = time.process_time()
            result = layer.apply(claims)
            seconds += time.process_time() - start
            annual[0] += share * result.recoveries.aggregate().values
            annual[1] += share * result.reinstatement_premium.values
    return time.process_time() - began, seconds, annual


if __name__ == "__main__":
    workload = dict(np.load(sys.argv[1]))
    passes = [apply_layers(workload) for _ in range(2)]
    np.save(sys.argv[2], passes[0][2])
    print(*min(timed[:2] for timed in passes))
