"""Small stages that workers can import."""

import os
import time
import weakref

from catdfa.errors import InputError, Problem
from catdfa.flows.runtime.dask_worker import keep_for_run
from catdfa.storage.file_store import TransientError
from catdfa.storage.run_folder import RunFolder

LOADED = weakref.WeakValueDictionary()


def square(number, seconds=0.0):
    time.sleep(seconds)
    return number * number


def fail(url, kind, times):
    """Count each attempt in the folder, and fail the first ``times`` of them."""
    store = RunFolder(url).store
    attempt = len(store.children(kind))
    store.write(f"{kind}/{attempt}", b"")
    if attempt >= times:
        return attempt
    if kind == "mistake":
        raise InputError(Problem("is negative", "losses.csv", 3, "rate"))
    raise TransientError("the store blinked")


def slow_steps(url, count):
    for number in range(count):
        with RunFolder(url).step(f"step-{number}") as writer:
            time.sleep(0.05)
            writer.write_text(f"slow/{number}", "")


def process_id():
    time.sleep(0.2)
    return os.getpid()


def worker_name(seconds):
    from distributed import get_worker

    time.sleep(seconds)
    return get_worker().name


def had_to_load():
    was_absent = "tables" not in LOADED
    keep_for_run(LOADED.setdefault("tables", set()))
    return was_absent
