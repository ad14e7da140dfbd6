"""The Prefect API that a flow reports to: the user's own, or else an embedded server."""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from catdfa.errors import RunError
from catdfa.flows.runtime.environment import LOOPBACK, bypass_proxy, turn_analytics_off
from catdfa.flows.runtime.internals import send_queued_records

if TYPE_CHECKING:
    from prefect.settings import Settings

_START_SECONDS = 180
_STOP_SECONDS = 30
_SERVER_DEFAULTS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}
_LAUNCH = (  # the child must find this catdfa, even one that is not installed
    "import gc, sys; gc.disable(); sys.path.append(sys.argv[1]); "
    "from catdfa.flows.runtime.embedded_server import main; main()"
)


class EmbeddedServer:
    """A Prefect server in a child process, which serves every flow of this process."""

    def __init__(self) -> None:
        chosen: dict[str, str] = {}
        if "prefect" in sys.modules:  # this process may then have settings of its own making
            chosen = _settings().to_environment_variables(exclude_unset=True)
        self.is_asked = False
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._port = ""
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _LAUNCH, str(Path(__file__).parents[3])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**_SERVER_DEFAULTS, **os.environ, **chosen},
            start_new_session=True,
        )
        atexit.register(self.stop)
        self._listener = threading.Thread(target=self._await_port, daemon=True)
        self._listener.start()

    def ask_to_serve(self) -> None:
        """Tell the child process to listen, once it has loaded Prefect."""
        assert self.process.stdin is not None
        if not self.is_asked:
            self.is_asked = True
            with suppress(OSError):  # ``url`` explains a child that has died
                os.write(self.process.stdin.fileno(), b"1")

    def url(self) -> str:
        """Return the address of the server's API, waiting until the server answers."""
        ephemeral = _settings().server.ephemeral
        has_timeout = "startup_timeout_seconds" in ephemeral.model_fields_set
        timeout = ephemeral.startup_timeout_seconds if has_timeout else _START_SECONDS
        self._listener.join(timeout)
        if not self._port:
            late = self._listener.is_alive()
            fault = self.fault(f"did not start in {timeout} s" if late else "did not start")
            self.stop()
            raise fault
        return f"http://127.0.0.1:{self._port}/api"

    def fault(self, what: str) -> RunError:
        """Return an error that says ``what`` went wrong, and quotes the server's last complaint."""
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        errors = [line for line in lines if "Error" in line] or lines
        reason = f" ({errors[-1].strip()})" if errors else ""
        return RunError(
            f"Prefect's embedded server {what}{reason}. Its files are in {_settings().home}; "
            "set PREFECT_HOME to another folder, or run with --direct"
        )

    def stop(self) -> None:
        """Close the server's input, which asks it to stop, and kill it if it does not."""
        if not self._port:
            self.process.terminate()
        with suppress(OSError):
            assert self.process.stdin is not None
            self.process.stdin.close()
        try:
            self.process.wait(_STOP_SECONDS)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            self.process.kill()
            self.process.wait()

    def _await_port(self) -> None:
        assert self.process.stdout is not None
        with open(self.process.stdout.fileno(), "rb", buffering=0, closefd=False) as output:
            lines = (line.decode(errors="replace").strip() for line in output)
            self._port = next(filter(str.isdigit, lines), "")


_server: EmbeddedServer | None = None


def _settings() -> Settings:
    from prefect.settings import get_current_settings

    return get_current_settings()


def configured_url() -> str | None:
    """Return the API address in PREFECT_API_URL or the user's Prefect profile, if any."""
    turn_analytics_off()
    return _settings().api.url or None


@contextmanager
def loading_server() -> Iterator[None]:
    """Have a child process load Prefect during the block, in case a flow then needs a server.

    Loading takes seconds, and so does reading a large model. The child ends if it is not needed.
    """
    global _server
    if _server is None and not os.environ.get("PREFECT_API_URL"):
        turn_analytics_off()
        bypass_proxy("127.0.0.1")
        with suppress(OSError):  # ``start_api`` explains this
            _server = EmbeddedServer()
    try:
        yield
    finally:
        if _server is not None and not _server.is_asked:
            _server.stop()
            _server = None


def start_api() -> EmbeddedServer | None:
    """Begin to start the embedded server, if one is needed; do not wait for it."""
    global _server
    if url := configured_url():
        with suppress(ValueError):  # check_api explains a malformed address
            if (host := urlsplit(url).hostname) in LOOPBACK:
                bypass_proxy(str(host))
        return None
    bypass_proxy("127.0.0.1")
    if _server is None or _server.process.poll() is not None:
        try:
            _server = EmbeddedServer()
        except OSError as error:
            cure = "mend that, set PREFECT_API_URL, or run with --direct"
            raise RunError(f"cannot start Prefect's embedded server ({error}); {cure}") from error
    _server.ask_to_serve()
    return _server


@contextmanager
def using_api() -> Iterator[None]:
    """Point Prefect at an API that answers, and deliver its queued records on leaving."""
    import httpx
    from prefect.settings import PREFECT_API_URL, temporary_settings

    server = start_api()
    with ExitStack() as stack:
        if server is None:
            check_api()
        else:
            stack.enter_context(temporary_settings({PREFECT_API_URL: server.url()}))
            stack.callback(send_queued_records)
        try:
            yield
        except httpx.HTTPError as error:
            raise (_api_error(error) if server is None else server.fault("failed")) from error


def check_api() -> None:
    """Raise a plain error unless the user's own server answers and accepts the credentials."""
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 2}),
            get_client({"timeout": 10}, sync_client=True) as client,
        ):
            client.read_flows(limit=1)
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise _api_error(error) from error


def _api_error(error: Exception) -> RunError:
    address = urlsplit(configured_url() or "")
    shown = address._replace(netloc=address.netloc.rpartition("@")[2]).geturl()
    status = getattr(getattr(error, "response", None), "status_code", None)
    if status in (401, 403):
        cure = "set PREFECT_API_AUTH_STRING (or PREFECT_API_KEY) to its credentials"
        return RunError(f"the Prefect server at {shown} refused access; {cure}")
    reason = f"HTTP status {status}" if status else str(error) or type(error).__name__
    return RunError(
        f"cannot use the Prefect server at {shown} ({reason}). Start it, or correct "
        "PREFECT_API_URL, which should end in /api"
    )
