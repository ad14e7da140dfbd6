"""A Dask client for whatever the user gave as ``cluster``, with a time limit on every wait."""

from __future__ import annotations

import math
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import TypeVar

from distributed import Client
from distributed.comm.addressing import parse_address, parse_host_port
from distributed.versions import VersionMismatchWarning

from catdfa.errors import InputError, RunError

T = TypeVar("T")
_TLS_CURE = (
    "for TLS, set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT "
    "and DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to your certificates"
)


def timeout_seconds() -> float:
    """Return the seconds to wait for the scheduler. The other waits are multiples of this."""
    text = os.environ.get("CATDFA_CLUSTER_TIMEOUT", "10")
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"CATDFA_CLUSTER_TIMEOUT must be a number of seconds, not '{text}'")


@contextmanager
def open_client(cluster: object) -> Iterator[Client]:
    """Connect to an address or a cluster object. The user's own client or cluster is left open."""
    if getattr(cluster, "asynchronous", False) is True:
        raise InputError("cluster= cannot be asynchronous; make it without asynchronous=True")
    if isinstance(cluster, Client):
        if cluster.status != "running":
            raise InputError(f"the client given as cluster= is {cluster.status}; make a new one")
        yield cluster
        return
    client = _connect(cluster)
    try:
        yield client
    finally:
        with suppress(Exception):
            within(5, lambda: client.close(timeout=3))


def check_address(address: str) -> None:
    """Refuse text that cannot be a scheduler's address, without trying to connect."""
    with suppress(ValueError):
        scheme, place = parse_address(address)
        if scheme in ("tcp", "tls", "ws", "wss"):
            host, port = parse_host_port(place)
            if host and 0 < port < 65536:
                return
    raise InputError(f"--cluster {address}: write tcp://HOST:PORT or tls://HOST:PORT")


def within(seconds: float, function: Callable[[], T]) -> T:
    """Call the function, or raise TimeoutError. Many of Dask's calls have no limit of their own."""
    outcome: Future[T] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(seconds)


def _connect(cluster: object) -> Client:
    if isinstance(cluster, str):
        check_address(address := cluster)
    elif not isinstance(address := getattr(cluster, "scheduler_address", ""), str) or not address:
        raise InputError(
            "cluster= takes a scheduler's address, a dask.distributed.Client or a running cluster "
            f"object, not {cluster!r:.80}"
        )
    seconds = timeout_seconds()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return within(
                2 * seconds, lambda: Client(cluster, timeout=seconds, set_as_default=False)
            )
    except (OSError, TypeError, RuntimeError) as error:
        cause = error.__cause__ or error
        reason = str(cause).rpartition(">: ")[2] or f"no answer in {seconds:g} s"
        if isinstance(error, TypeError):
            reason = "no certificates are configured"
        is_secure = address.startswith(("tls", "wss"))
        cure = _TLS_CURE if is_secure else "if it uses TLS, write tls://"
        raise RunError(
            f"cannot reach the Dask scheduler at {address} ({reason}). "
            f"Check the address and that it is running; {cure}"
        ) from error
