"""Prefect's embedded server, as a child process that cannot outlive its parent.

Prefect's own launcher leaves the server running when the parent is killed, and lets it print to
the user's terminal. This one prints its port when ready and stops when its input is closed.
"""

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
    listener = socket.create_server(("127.0.0.1", 0))
    app = server_application()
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
        try:
            print(listener.getsockname()[1], flush=True)
            os.read(sys.stdin.fileno(), 1)
        finally:
            server.should_exit = True

    threading.Thread(target=report_port_then_await_parent, daemon=True).start()
    server.run(sockets=[listener])
    os._exit(0 if server.started else 1)  # tearing down Prefect's modules takes a second
