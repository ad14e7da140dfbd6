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
from urllib.parse import urlsplit

from catdfa.errors import RunError
from catdfa.flows.runtime.environment import LOOPBACK, bypass_proxy, turn_analytics_off
from catdfa.flows.runtime.internals import send_queued_records

_START_SECONDS = 180
_STOP_SECONDS = 30
_SERVER_DEFAULTS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}
_LAUNCH = (  # the child must find this catdfa, even one that is not installed
    "import sys; sys.path.append(sys.argv[1]); "
    "from catdfa.flows.runtime.embedded_server import main; main()"
)


class EmbeddedServer:
    """A Prefect server in a child process, which serves every flow of this process."""

    def __init__(self) -> None:
        from prefect.settings import get_current_settings

        settings = get_current_settings()
        chosen = settings.to_environment_variables(exclude_unset=True)
        ephemeral = settings.server.ephemeral
        has_timeout = "startup_timeout_seconds" in ephemeral.model_fields_set
        self._timeout = ephemeral.startup_timeout_seconds if has_timeout else _START_SECONDS
        self._home = settings.home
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

    def url(self) -> str:
        """Return the address of the server's API, waiting until the server answers."""
        self._listener.join(self._timeout)
        if not self._port:
            late = self._listener.is_alive()
            fault = self.fault(f"did not start in {self._timeout} s" if late else "did not start")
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
            f"Prefect's embedded server {what}{reason}. Its files are in {self._home}; "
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


def configured_url() -> str | None:
    """Return the API address in PREFECT_API_URL or the user's Prefect profile, if any."""
    turn_analytics_off()
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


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
