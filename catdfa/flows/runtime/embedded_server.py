"""Prefect's embedded server, as a child process that cannot outlive its parent.

Prefect's own launcher leaves the server running when the parent is killed, and lets it print to
the user's terminal. This one loads Prefect, waits for a byte on its input before it listens or
touches the database, prints its port when ready, and stops when its input is closed.
"""

import gc
import os
import socket
import sys
import threading
import time

import locket
import uvicorn
from prefect.settings import get_current_settings

from catdfa.flows.runtime.internals import server_application


def main() -> None:
    """Serve on a free port of the loopback address."""
    if get_current_settings().api.url:  # the user's profile names a server of their own
        os._exit(0)
    app = server_application()
    if not os.read(sys.stdin.fileno(), 1):
        os._exit(0)
    listener = socket.create_server(("127.0.0.1", 0))
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    # Two servers that created one database at the same moment would corrupt it.
    starting = locket.lock_file(home / "catdfa-server.lock")
    starting.acquire()

    def report_port_then_await_parent() -> None:
        while not server.started:
            time.sleep(0.02)
        starting.release()
        gc.freeze()  # all that was loaded stays, so it need never be searched for cycles
        gc.enable()
        try:
            print(listener.getsockname()[1], flush=True)
            os.read(sys.stdin.fileno(), 1)
        finally:
            server.should_exit = True

    threading.Thread(target=report_port_then_await_parent, daemon=True).start()
    server.run(sockets=[listener])
    os._exit(0 if server.started else 1)  # tearing down Prefect's modules takes a second
