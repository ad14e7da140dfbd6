"""Time quotes on an open book: ``python -m benchmarks.quotes MODEL RUN KIND...``.

It prints, as JSON, each kind's median processor time, and the process's peak memory.
"""

import json
import resource
import statistics
import sys
import time
import warnings
from pathlib import Path

import pandas as pd

import catdfa

_QUOTES = 5
_TERMS = ["cedant", "type", "attachment", "limit", "share", "premium", "reinstatements"]


def _offers(model: Path, kind: str) -> pd.DataFrame:
    """Layers like the book's own, renewals of those, or ever higher layers over its covers."""
    if kind == "cover":
        covers = pd.read_csv(model / "retro.csv")
        top = covers[covers["type"] == "xl"].head(1)[_TERMS[1:]].assign(priority=9)
        return pd.concat(top.assign(attachment=top["attachment"] + k) for k in range(_QUOTES + 1))
    held = pd.read_csv(model / "contracts.csv").query("type == 'xl'")
    layers = held.sample(_QUOTES + 1, random_state=len(kind))
    return layers[_TERMS].assign(replaces=layers["contract_id"] if kind == "renewal" else "")


def main(model: str, run: str, *kinds: str) -> None:
    warnings.simplefilter("ignore")
    book, figures = catdfa.open_book(run), {}
    for kind in kinds:
        offers, times = _offers(Path(model), kind).assign(contract_id="offer"), []
        for row in range(len(offers)):
            start = time.process_time()
            book.quote(offers.iloc[[row]], retro=kind == "cover")
            times.append(time.process_time() - start)
        figures[kind] = statistics.median(times[1:])  # the first loads what the others share
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps(figures | {"peak_bytes": peak * (1 if sys.platform == "darwin" else 1024)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
