"""The least that Prefect and Dask can cost: one empty task on one threaded worker."""

from distributed.comm import inproc
from prefect import flow, task
from prefect_dask.task_runners import DaskTaskRunner

LOOPBACK = "127.0.0.1"
CLUSTER = {
    "n_workers": 1,
    "processes": False,
    "dashboard_address": f"{LOOPBACK}:0",
    "worker_dashboard_address": f"{LOOPBACK}:0",
    "scheduler_kwargs": {"dashboard": False},
}


@task
def nothing() -> None:
    pass


def empty() -> None:
    nothing.submit().result()


if __name__ == "__main__":
    inproc.global_manager._ip = LOOPBACK  # or Dask would look up a route to the internet
    flow(task_runner=DaskTaskRunner(cluster_kwargs=CLUSTER))(empty)()
