"""Run every benchmark, or those named: ``python -m benchmarks [NAME ...]``."""

import argparse
import compileall
import os
import platform
import tempfile
from collections.abc import Callable
from pathlib import Path

import psutil

import catdfa
from benchmarks import (
    average_option,
    commands,
    dependence,
    desk,
    engine,
    fft,
    group,
    optimise,
    pack,
    precision,
    projection,
    release,
    sampling,
    scaling,
    shapes,
    study_errors,
)
from benchmarks.measure import Skipped
from benchmarks.workspace import Workspace

BENCHMARKS: dict[str, Callable[[Workspace], None]] = {
    "pal": engine.pal,
    "fmpy": engine.fmpy,
    "uncertainty": engine.uncertainty,
    "company": commands.company,
    "stress": commands.stress,
    "group": group.group,
    "dependence": dependence.dependence,
    "direct": commands.direct,
    "flow": commands.flow,
    "price": commands.price,
    "release": release.release,
    "pack": pack.pack,
    "desk": desk.desk,
    "tvar_limit": optimise.tvar_limit,
    "frontier": optimise.frontier,
    "quotes": shapes.company_quotes,
    "year_table": shapes.year_table,
    "quota_shares": shapes.quota_shares,
    "quota_shares_frontier": shapes.quota_shares_frontier,
    "large_catalogue": shapes.large_catalogue,
    "many_covers": shapes.many_covers,
    "compile": commands.compilation,
    "company_workers": scaling.company_workers,
    "company_stages": scaling.company_stages,
    "workers": scaling.workers,
    "years": scaling.years,
    "cedants": scaling.cedants,
    "sampling": sampling.sampling,
    "precision": precision.precision,
    "tail_time": precision.tail_time,
    "projection": lambda _: projection.main(),
    "study_errors": lambda _: study_errors.main(),
    "fft": lambda _: fft.main(),
    "average_option": lambda _: average_option.main(),
}


def _keep_prefect_in(folder: Path) -> None:
    """No benchmark may reach the user's own Prefect server or database."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(
        DO_NOT_TRACK="1",
        PREFECT_HOME=str(folder),
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS="180",
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is named {unknown[0]}; choose from {', '.join(BENCHMARKS)}")
    compileall.compile_dir(Path(catdfa.__file__).parent, quiet=1)  # as an install does
    print(
        f"{os.cpu_count()} cores, {psutil.virtual_memory().total / 1e9:.0f} GB, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, "
        f"load {psutil.getloadavg()[0]:.1f}"
    )
    with tempfile.TemporaryDirectory(prefix="catdfa-bench-") as folder:
        _keep_prefect_in(Path(folder, "prefect"))
        for name in names:
            print(f"\n[{name}]", flush=True)
            try:
                BENCHMARKS[name](Workspace(Path(folder)))
            except Skipped as reason:
                print(f"Skipped: {reason}")


if __name__ == "__main__":
    main()
