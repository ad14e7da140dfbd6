"""Each main command against the last release, so that a slowdown shows."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
from functools import partial
from pathlib import Path

import pandas as pd
from numpy.testing import assert_allclose

from benchmarks.measure import Command, Cost, Skipped, cost_of, report, side_by_side
from benchmarks.workspace import Workspace

LAST_RELEASE = "0fc01c9"
"""The commit to compare with, unless CATDFA_BENCH_RELEASE names another."""
_ROOT = Path(__file__).parents[1]
_FROM_FOLDER = (  # PYTHONPATH gives Prefect's embedded server the same version
    "import os, sys; os.environ['PYTHONPATH'] = sys.argv[1]; sys.path.insert(0, sys.argv.pop(1)); "
    "from catdfa.cli.app import main; main()"
)


def release(space: Workspace) -> None:
    """Time both versions in turn, on the example as the release writes it and on the bare book."""
    commit = os.environ.get("CATDFA_BENCH_RELEASE", LAST_RELEASE)
    versions = {"then": _checked_out(commit, space.fresh("release")), "now": _ROOT}

    def catdfa(version: str, *words: object) -> Cost:
        return cost_of([sys.executable, "-P", "-c", _FROM_FOLDER, versions[version], *words])

    def timed(version: str, command: Command) -> Cost:
        words = [space.folder / version if word == "RUN" else word for word in command]
        return catdfa(version, *words, "--out", space.fresh("out") / "result")

    catdfa("then", "init", model := space.fresh("example"))
    for version in versions:
        catdfa(version, "run", model, "--direct", "--out", space.fresh(version))
    results = [space.table(own, "years")["operating_result"].to_numpy(float) for own in versions]
    assert_allclose(results[1], results[0], rtol=1e-5, atol=1e3)
    storm = pd.read_csv(model / "named_events.csv")["event_id"][0]
    commands: dict[str, Command] = {
        "run of the bare book": ["run", space.book(), "--direct"],
        "run": ["run", model, "--direct"],
        "run through Prefect": ["run", model],
        "price": ["price", "RUN", model / "candidates.csv", "--losses", model / "new_cedant.csv"],
        "price --retro": ["price", "RUN", model / "retro_candidates.csv", "--retro"],
        "event": ["event", "RUN", storm],
        "stress": ["stress", model, "--direct", "--name", "active_season"],
        "study": ["study", model, "--direct"],
        "optimise": ["optimise", "RUN", "--direct", "--points", 3],
    }
    for name, command in commands.items():  # the slower first turn compiles any new kernels
        then, now = side_by_side(*(partial(timed, own, command) for own in versions), repeats=2)
        detail = (
            f"now {now.seconds:.2f} s and {now.peak_bytes / 1e9:.2f} GB, "
            f"then {then.seconds:.2f} s and {then.peak_bytes / 1e9:.2f} GB"
        )
        report(f"`{name}` over {commit}'s", now.seconds / then.seconds, detail, at_most=1.1)


def _checked_out(commit: str, folder: Path) -> Path:
    """Write the package as it was at a commit into a folder, compiled as an install would be."""
    command = ["git", "archive", commit, "catdfa"]
    archive = subprocess.run(command, cwd=_ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise Skipped(f"git has no commit {commit} here; use a full clone")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return folder
