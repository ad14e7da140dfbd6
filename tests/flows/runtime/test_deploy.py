"""The stack script is run. The Docker files are only read: no test builds or starts them."""

import re
import shlex
import subprocess
import sys

import psutil
import pytest
import yaml

from tests.flows.runtime.processes import ROOT, free_port, is_running

DEPLOY = ROOT / "deploy"


@pytest.fixture
def services():
    return yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_compose_publishes_only_prefect_and_only_on_loopback(services):
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert published == {"prefect": ["127.0.0.1:4200:4200"]}
    assert not any("network_mode" in service for service in services.values())
    on_dask = {name for name, service in services.items() if "dask" in service["networks"]}
    assert on_dask == {"scheduler", "worker", "serve"}


def test_compose_demands_secrets_and_uses_settings_that_prefect_knows(services):
    from prefect.settings import Settings
    from prefect.settings.legacy import _get_valid_setting_names

    server, client = services["prefect"]["environment"], services["serve"]["environment"]
    assert server["PREFECT_SERVER_API_AUTH_STRING"].startswith("${PREFECT_AUTH:?")
    assert client["PREFECT_API_AUTH_STRING"].startswith("${PREFECT_AUTH:?")
    database = server["PREFECT_SERVER_DATABASE_CONNECTION_URL"]
    assert database.startswith("postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?}@postgres")
    assert {*server, *client} <= _get_valid_setting_names(Settings)


def test_compose_commands_parse_and_share_the_runs(services):
    from distributed.cli import dask_scheduler, dask_worker

    from catdfa.cli.app import app

    dask_scheduler.main.make_context("scheduler", services["scheduler"]["command"][2:])
    worker = dask_worker.main.make_context("worker", services["worker"]["command"][2:])
    options = app.parse_args(services["serve"]["command"][1:], exit_on_error=False)[1].kwargs
    assert options["cluster"] == worker.params["scheduler"]
    for name in ("serve", "worker"):
        assert f"runs:{options['out']}" in services[name]["volumes"]


def test_the_image_copies_files_that_exist_and_does_not_run_as_root():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    admitted = (DEPLOY / "Dockerfile.dockerignore").read_text().splitlines()
    copies = re.findall(r"^COPY (?!--from)(.*)", dockerfile, re.MULTILINE)
    sources = [source for copy in copies for source in shlex.split(copy)[:-1]]
    assert {"catdfa", "pyproject.toml"} <= set(sources)
    assert [s for s in sources if not (ROOT / s).exists() or f"!{s}" not in admitted] == []
    assert re.findall(r"^USER (.*)", dockerfile, re.MULTILINE) == ["catdfa"]


@pytest.mark.slow
def test_the_stack_starts_on_loopback_runs_the_example_and_stops(
    machine, example, assert_same_as_direct
):
    state, out, prefect, dask = (*map(machine.folder.joinpath, "ab"), free_port(), free_port())
    settings = {"STACK_DIR": state, "PREFECT_PORT": prefect, "DASK_PORT": dask}
    environment = machine.environment | {name: str(value) for name, value in settings.items()}

    def stack(verb):
        command = [DEPLOY / "stack.sh", verb]
        return subprocess.run(command, env=environment | {"PYTHON": sys.executable}).returncode

    try:
        assert [stack("start"), stack("start"), stack("status")] == [0, 1, 0]
        leaders = [psutil.Process(int(file.read_text())) for file in state.glob("*.pid")]
        family = [p for leader in leaders for p in (leader, *leader.children(recursive=True))]
        assert len(leaders) == 4
        assert {c.laddr.ip for process in family for c in process.net_connections()} == {
            "127.0.0.1"
        }
        options = ("--out", out, "--cluster", f"tcp://127.0.0.1:{dask}")
        api = f"http://127.0.0.1:{prefect}/api"
        machine.catdfa("run", example, *options, PREFECT_API_URL=api).finish()
    finally:
        assert stack("stop") == 0
    assert not any(map(is_running, family))
    assert_same_as_direct(out)
