"""Time calls and whole commands, and print ratios against their targets."""

import json
import math
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

T = TypeVar("T")
Command = Sequence[object]

# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(json.dumps([time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024)]))
"""


class Skipped(Exception):
    """Something that a benchmark needs is absent."""


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int


def processor_time(call: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The least of several runs after one to warm up, and the answer."""
    answer, times = call(), []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times), answer


def output_of(command: Command, folder: Path | None = None) -> str:
    """The last line that a command prints. Its other output is shown only if it fails."""
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout.strip().rpartition("\n")[2]


def cost_of(command: Command) -> Cost:
    """Wall time and peak memory, from the start of the process to its end."""
    return Cost(*json.loads(output_of([sys.executable, "-S", "-c", _LAUNCHER, *command])))


def side_by_side(*sides: Callable[[], Cost], repeats: int) -> list[Cost]:
    """Each side's quickest run. They take turns, so that a busy spell slows them alike."""
    rounds = [[side() for side in sides] for _ in range(repeats)]
    return [min(costs) for costs in zip(*rounds, strict=True)]


def report(
    measure: str, value: float, detail: str, *, at_least: float = 0, at_most: float = math.inf
) -> None:
    bounds = [f"at least {at_least:.3g}"] * (at_least > 0)
    bounds += [f"at most {at_most:.3g}"] * (at_most < math.inf)
    verdict = "met" if at_least <= value <= at_most else "NOT MET"
    print(f"{measure}: {value:.3g} (target {' and '.join(bounds)}: {verdict})\n  {detail}")
