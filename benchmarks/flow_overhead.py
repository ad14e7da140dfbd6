"""What Prefect and Dask add to ``catdfa run --direct``, as a ratio to an empty flow.

The empty flow has one task on a threaded Dask cluster and uses Prefect's embedded server. Each
command is a new process; the figures are medians of interleaved rounds, after one to warm up.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 3
EMPTY_FLOW = """
from prefect import flow, task
from prefect_dask import DaskTaskRunner

cluster = dict(
    n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
)

@task
def nothing():
    pass

@flow(task_runner=DaskTaskRunner(cluster_kwargs=cluster))
def empty():
    nothing.submit().result()

empty()
"""
COMMANDS = {
    "empty flow": ["-c", EMPTY_FLOW],
    "direct": ["-m", "catdfa", "run", "--direct"],
    "flow": ["-m", "catdfa", "run"],
}


def seconds(arguments: list[str], folder: str) -> float:
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")} | {
        "PREFECT_HOME": folder,
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
    }
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rounds = [
            {name: seconds(arguments, folder) for name, arguments in COMMANDS.items()}
            for _ in range(1 + ROUNDS)
        ]
    median = {name: statistics.median(times[name] for times in rounds[1:]) for name in COMMANDS}
    for name, value in median.items():
        print(f"{name:12}{value:6.1f} s")
    added = median["flow"] - median["direct"]
    print(f"(flow - direct) / empty flow = {added / median['empty flow']:.2f}")


if __name__ == "__main__":
    main()
