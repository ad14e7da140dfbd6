"""Real servers and commands on loopback, each stopped by the test that started it."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[3]


def wait_for(condition, seconds=180, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(pause)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def loopback_cluster(workers):
    """A cluster object whose workers are single threads of this process."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Process(subprocess.Popen):
    """Python in a folder and a process group of its own, with its output in a file."""

    def __init__(self, folder, arguments, environment):
        folder.mkdir()
        self.log = folder / "output"
        with self.log.open("wb") as output:
            super().__init__(
                [sys.executable, *map(str, arguments)],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def output(self):
        return self.log.read_text()

    def wait_to_print(self, text):
        wait_for(lambda: text in self.output or self.poll() is not None)
        assert text in self.output, self.output
        return self

    def finish(self, code=0):
        assert self.wait(300) == code, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def descendants(self):
        return psutil.Process(self.pid).children(recursive=True)

    def stop(self):
        if self.poll() is None:
            for process in [*self.descendants(), self]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            self.wait()


class Machine:
    def __init__(self, folder, prefect_home):
        self.folder = folder
        self.started = []
        foreign = ("PREFECT_", "DASK_", "AWS_", "FSSPEC_")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(foreign)} | {
            "PYTHONPATH": str(ROOT),
            "PYTHONUNBUFFERED": "1",
            "PREFECT_HOME": str(prefect_home),
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def python(self, *arguments, **environment):
        folder = self.folder / f"process-{len(self.started)}"
        self.started.append(Process(folder, arguments, self.environment | environment))
        return self.started[-1]

    def catdfa(self, *arguments, **environment):
        return self.python("-m", "catdfa", *arguments, **environment)

    def scheduler(self, *options, protocol="tcp", **environment):
        port = free_port()
        process = self.python(
            *("-m", "dask", "scheduler", "--host", "127.0.0.1", "--port", port),
            *("--protocol", protocol, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            *options,
            **environment,
        )
        process.address = f"{protocol}://127.0.0.1:{port}"
        return process.wait_to_print("Scheduler at")

    def workers(self, scheduler, count, *options, **environment):
        arguments = (
            *("-m", "dask", "worker", scheduler.address, "--host", "127.0.0.1", "--nthreads", 1),
            *("--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            *("--memory-limit", 0, *options),
        )
        workers = [self.python(*arguments, **environment) for _ in range(count)]
        return [worker.wait_to_print("Registered to") for worker in workers]

    def prefect_server(self, port=None, **environment):
        port = port or free_port()
        process = self.python(
            *("-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"),
            **environment,
        )

        def answers():
            assert process.poll() is None, process.output
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return True

        wait_for(answers)
        return f"http://127.0.0.1:{port}/api"

    def stop(self):
        for process in reversed(self.started):
            process.stop()
