"""Serve a desk on this machine's loopback address."""

from __future__ import annotations

import os
import secrets
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import uvicorn

from catdfa.desk.desk import Desk
from catdfa.desk.web.app import desk_app
from catdfa.errors import InputError

USUAL_PORT = 8642
_LOOPBACK = "127.0.0.1"


def listen(port: int | None) -> socket.socket:
    """Open a loopback socket on ``port``; by default on 8642, or any port if that is taken."""
    if port is None:
        with suppress(InputError):
            return listen(USUAL_PORT)
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # so that a restart gets its port back; on Windows it would share it
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((_LOOPBACK, port or 0))
        listener.listen()
    except (OSError, OverflowError) as error:
        listener.close()
        raise InputError(f"cannot listen on port {port} ({error}); use another --port") from None
    return listener


def serve(desk: Desk, listener: socket.socket, on_ready: Callable[[str], None]) -> None:
    """Serve until interrupted. ``on_ready`` is given the link, which holds a new token."""
    token = secrets.token_urlsafe(24)
    with ThreadPoolExecutor(1, "desk") as worker:
        config = uvicorn.Config(
            desk_app(desk, token, worker),
            lifespan="off",
            ws="none",
            log_level="warning",
            access_log=False,  # it would print the token
            proxy_headers=False,
            timeout_graceful_shutdown=3,
        )
        on_ready(f"http://{_LOOPBACK}:{listener.getsockname()[1]}/?token={token}")
        worker.submit(desk.prepare)
        uvicorn.Server(config).run([listener])
