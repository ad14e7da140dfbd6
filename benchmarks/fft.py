"""Time our FFT against the `aggregate` package's, on the same grids.

    make bench ONLY=fft

Each side discretises the claim size by rounding, computes the total and reads its 99% point.
Building the laws and importing are not timed. The answers must agree before any time counts.
"""

import json
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

PEER_PYTHON = Path(__file__).parents[1] / ".venv-peers" / "bin" / "python"
SIGMA, SCALE, CAP, MIXING_CV = 1.5, 10.0, 5000, 0.3
# Name: the mean count, whether it is gamma-mixed, log2 of the points, and the span.
CASES = {
    "Poisson, 2^16 points": (50, False, 16, 1.0),
    "Poisson, 2^20 points": (50, False, 20, 1 / 32),
    "negative binomial, 2^18 points": (500, True, 18, 0.5),
}


def best_time(call: Callable[[], object]) -> float:
    call()
    return min(timeit.repeat(call, timer=time.process_time, number=1, repeat=7))


def time_peer(name: str, answer: str) -> None:
    """Runs in the peer's environment."""
    from aggregate import Aggregate

    claims, mixed, log2, span = CASES[name]
    frequency = {"freq_name": "gamma", "freq_a": MIXING_CV} if mixed else {"freq_name": "poisson"}
    severity = {"sev_name": "lognorm", "sev_a": SIGMA, "sev_scale": SCALE}
    model = Aggregate("total", exp_en=claims, exp_limit=CAP, **severity, **frequency)
    grid = np.arange(2**log2) * span

    def compute() -> float:
        # update_work is its leanest entry point; q() would build a large table as well.
        model.update_work(grid, padding=1, sev_calc="round", normalize=False)
        return float(grid[np.searchsorted(np.cumsum(model.agg_density), 0.99)])

    seconds = best_time(compute)
    np.save(answer, model.agg_density)
    print(json.dumps(seconds))


def time_ours(name: str) -> tuple[float, np.ndarray]:
    from scipy import stats

    from catdfa.actuarial import aggregate, capped, discretise

    claims, mixed, log2, span = CASES[name]
    shape = MIXING_CV**-2
    count = stats.nbinom(shape, shape / (shape + claims)) if mixed else stats.poisson(claims)
    size = capped(stats.lognorm(SIGMA, scale=SCALE), CAP)

    def compute() -> Any:
        severity = discretise(size, span, points=2**log2, rounding="nearest")
        total = aggregate(count, severity, points=2**log2)
        total.ppf(0.99)
        return total

    return best_time(compute), compute().pmf(np.arange(2**log2) * span)


def main(peer_python: str | Path = PEER_PYTHON) -> None:
    if not Path(peer_python).exists():
        print(f"FFT: skipped, as {peer_python} is absent; `make bench` installs the peers")
        return
    for name in CASES:
        with tempfile.TemporaryDirectory() as folder:
            answer = f"{folder}/peer.npy"
            command = [str(peer_python), "-I", __file__, "--peer", name, answer]
            printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
            theirs, expected = json.loads(printed.splitlines()[-1]), np.load(answer)
        ours, found = time_ours(name)
        gap = np.abs(np.cumsum(found - expected)).max()
        if not gap < 1e-8:
            raise SystemExit(f"{name}: the distribution functions differ by {gap:.1e}")
        print(
            f"FFT, {name}: catdfa {ours * 1e3:.1f} ms, aggregate {theirs * 1e3:.1f} ms; "
            f"ratio {ours / theirs:.2f} (cdfs agree within {gap:.0e})"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--peer"]:
        time_peer(*sys.argv[2:])
    else:
        main(*sys.argv[1:])
