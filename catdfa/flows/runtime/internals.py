"""Every use of Prefect's and Dask's private parts, for which they offer no public equivalent.

An upgrade may break any of these. ``test_internals.py`` has one test for each, named after it.
Imports are inside the functions, since the callers start before those libraries are loaded.
"""

from __future__ import annotations

import threading
from typing import Any


def label_local_cluster_as_loopback() -> None:
    """Stop Dask from naming an in-process cluster after this machine's route to the internet."""
    from distributed.comm import inproc

    inproc.global_manager._ip = inproc.global_manager._ip or "127.0.0.1"


def is_adaptive(cluster: object) -> bool:
    """Return whether ``adapt()`` was called on one of Dask's own kinds of cluster object."""
    return getattr(cluster, "_adaptive", None) is not None


def send_queued_records() -> None:
    """Wait while Prefect sends its queued events and logs, before its server is stopped."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    def drain() -> None:
        EventsWorker.drain_all(timeout=5, at_exit=False)
        APILogWorker.drain_all(timeout=5, at_exit=False)

    thread = threading.Thread(target=drain)  # in a notebook's event loop, draining would not wait
    thread.start()
    thread.join()


def server_application() -> Any:
    """Return Prefect's server as a web application, in the short-lived form its client starts."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=True, final=True)
