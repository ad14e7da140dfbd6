"""Keep Prefect from calling home, from going through a proxy, and from filling the terminal."""

from __future__ import annotations

import logging
import os
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from catdfa.errors import RunError

LOOPBACK = ("127.0.0.1", "localhost", "::1")
_S3_ENDPOINTS = ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3")
_NOISY_LOGGERS = ("distributed", "bokeh", "tornado", "asyncio", "prefect._internal")


def turn_analytics_off() -> None:
    """Turn Prefect's analytics off unless the user chose otherwise. Call before importing it."""
    try:
        Path.home()
    except RuntimeError:
        cure = "set HOME to a folder that you can write, or run with --direct"
        raise RunError(f"Prefect needs a home folder, and this user has none; {cure}") from None
    os.environ.setdefault("DO_NOT_TRACK", "1")
    os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")


def bypass_proxy(host: str) -> None:
    """Send this process's calls to ``host`` directly, and all others by the proxy as before.

    Prefect's clients take exceptions only from the variable ``no_proxy``. On Windows and macOS the
    proxy usually comes from the system's settings, which Python stops reading once any such
    variable is set. So those settings are first copied into the environment.
    """
    proxies = urllib.request.getproxies()
    exceptions = [name.strip() for name in proxies.get("no", "").split(",") if name.strip()]
    if not proxies.keys() - {"no"} or host in exceptions or "*" in exceptions:
        return
    if not urllib.request.getproxies_environment():
        # The system's exceptions cannot be listed, so it is asked about the hosts that a run uses.
        stores = [urlsplit(os.environ.get(name, "")).hostname for name in _S3_ENDPOINTS]
        exceptions += [store for store in stores if store and urllib.request.proxy_bypass(store)]
        os.environ.update({f"{scheme}_proxy": address for scheme, address in proxies.items()})
    os.environ["no_proxy"] = ",".join([*exceptions, host])


@contextmanager
def quiet_logs() -> Iterator[None]:
    """Keep Prefect's and Dask's logs off the terminal, unless PREFECT_LOGGING_LEVEL is set.

    The flow's logs still reach the Prefect API. Inside another flow, such as a served one, the
    terminal is that flow's log, and only Dask's chatter is dropped.
    """
    import prefect
    from prefect.context import FlowRunContext

    if "PREFECT_LOGGING_LEVEL" in os.environ:
        yield
        return
    prefect_folder = f"{Path(prefect.__file__).parent}{os.sep}"
    is_subflow = FlowRunContext.get() is not None

    def is_shown(record: logging.LogRecord) -> bool:
        if is_subflow:
            return record.levelno >= logging.WARNING or not record.name.startswith("distributed")
        from_prefect = record.pathname.startswith(prefect_folder)
        return not (from_prefect or record.name.startswith(("prefect", *_NOISY_LOGGERS)))

    loggers = [logging.getLogger(name) for name in (None, *_NOISY_LOGGERS)]
    handlers = [handler for logger in loggers for handler in logger.handlers]
    for handler in handlers:
        handler.addFilter(is_shown)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_shown)
