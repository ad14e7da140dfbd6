import json
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from catdfa.cli.options import parse_set
from catdfa.cli.progress import progress_display
from catdfa.errors import InputError, RunError
from catdfa.flows.runtime import executor as execution
from catdfa.flows.runtime import prefect_api
from catdfa.flows.runtime.execute import execute
from catdfa.flows.runtime.executor import Execution, Executor
from catdfa.storage.run_folder import RunFolder
from tests.flows.runtime import stages


def map_directly(folder, stage, calls, **options):
    def pipeline(executor):
        return executor.map(stage, calls, name="stage")

    return execute("toy", pipeline, Execution(direct=True, **options), folder)


@given(st.integers(0, 200), st.integers(1, 50))
def test_chunks_keep_every_item_in_order_and_are_even(items, count):
    chunks = Executor(Execution(chunks=count), None, 1).chunks(range(items))
    assert [item for chunk in chunks for item in chunk] == list(range(items))
    assert len(chunks) == min(items, count)
    assert all(abs(len(chunk) - items / len(chunks)) < 1 for chunk in chunks)


def test_results_come_in_order_with_progress(tmp_path):
    seen = []
    calls = [(3, 0.1), (4, 0.0)]
    options = {"workers": 2, "progress": lambda *report: seen.append(report)}
    assert map_directly(RunFolder(tmp_path), stages.square, calls, **options) == [9, 16]
    assert seen == [("Stage", 0, 2), ("Stage", 1, 2), ("Stage", 2, 2)]


def test_driver_stages_and_subflows_share_the_workers_but_not_their_names(tmp_path):
    seen = []

    def inner(executor):
        return executor.map(stages.square, [(2,), (3,)], name="squares", label="Squaring")

    def pipeline(executor):
        base = executor.call(lambda number: number + 1, 9, name="inputs")
        squares = executor.subflow(inner, name="portfolio", after=["inputs"])
        executor.call(list, name="economy", after=["inputs", "reused"])
        return base + sum(squares), executor.last_stages()

    options = Execution(direct=True, progress=lambda label, done, _: done or seen.append(label))
    assert execute("toy", pipeline, options, RunFolder(tmp_path)) == (23, ["portfolio", "economy"])
    assert seen == ["Inputs", "Squaring", "Economy"]


def test_transient_faults_are_retried_and_mistakes_are_not(tmp_path, monkeypatch):
    monkeypatch.setattr(execution, "RETRY_DELAYS", (0, 0))
    folder = RunFolder(tmp_path)
    assert map_directly(folder, stages.fail, [(folder.url, "blink", 2)]) == [2]
    with pytest.raises(RunError, match="blinked"):
        map_directly(folder, stages.fail, [(folder.url, "outage", 9)])
    with pytest.raises(InputError, match="losses.csv, row 3"):
        map_directly(folder, stages.fail, [(folder.url, "mistake", 9)])
    assert [len(folder.store.children(kind)) for kind in ("outage", "mistake")] == [3, 1]


def test_a_failure_stops_the_other_tasks_at_their_next_step(tmp_path):
    folder = RunFolder(tmp_path)
    calls = [(stages.slow_steps, folder.url, 200), (stages.fail, folder.url, "mistake", 9)]
    with pytest.raises(InputError), folder.claim("inputs"):
        map_directly(folder, lambda stage, *arguments: stage(*arguments), calls, workers=2)
    assert len(folder.store.children("slow")) < 200


@pytest.mark.parametrize(
    "options",
    [{"workers": 0}, {"workers": 10**6}, {"chunks": 1.5}, {"direct": True, "cluster": "x:1"}],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        Execution(**options)


def test_set_reads_toml_values_and_bare_words():
    given = ["company.surplus=4e8", "name = A=B Re", "book.renew=false", "return_periods=[10, 50]"]
    expected = {"company.surplus": 4e8, "name": "A=B Re", "book.renew": False}
    assert parse_set(given) == expected | {"return_periods": [10, 50]}
    for mistake in ("seed", "=1", "return_periods=[10,"):
        with pytest.raises(InputError, match="--set"):
            parse_set([mistake])


def test_a_log_gets_one_plain_line_for_each_stage(capsys):
    with progress_display() as progress:
        for done in range(3):
            progress("[red]Simulating\x1b", done, 2)
    assert capsys.readouterr().err == "[red]Simulating\\x1b...\n"


def test_a_user_with_no_home_is_told_to_set_one(tmp_path, monkeypatch):
    def unknown(uid):
        raise KeyError(uid)

    monkeypatch.delenv("HOME", raising=False)
    monkeypatch.setattr("pwd.getpwuid", unknown)
    with pytest.raises(RunError, match="set HOME"):
        execute("toy", lambda _: None, Execution(), RunFolder(tmp_path))


def test_a_server_that_cannot_be_launched_is_a_plain_error(tmp_path, monkeypatch):
    monkeypatch.setattr(prefect_api, "configured_url", lambda: None)
    monkeypatch.setattr(prefect_api, "_server", None)
    monkeypatch.setattr("sys.executable", str(tmp_path / "absent"))
    with pytest.raises(RunError, match="cannot start.*absent.*--direct"):
        prefect_api.start_api()


UNGUARDED_SCRIPT = """
import json, os, psutil, sys, urllib.request as urls
for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
    del os.environ[name]
# As on Windows and macOS: without any variable, the proxy comes from the system's settings.
urls.getproxies = lambda: urls.getproxies_environment() or {"http": sys.argv[1]}
del os.environ["DO_NOT_TRACK"], os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"]
from catdfa import InputError
from catdfa.flows.runtime.execute import execute
from catdfa.flows.runtime.executor import Execution
from catdfa.storage.run_folder import RunFolder
from tests.flows.runtime import stages

folder = RunFolder("run")

def works(executor):
    family = [psutil.Process(), *psutil.Process().children()]
    sockets = [c for process in family for c in process.net_connections()]
    return {
        "squares": executor.map(stages.square, [(3, 0.3), (4,)], name="square"),
        "attempt": executor.map(stages.fail, [(folder.url, "blink", 1)], name="blink"),
        "hosts": sorted({address.ip for c in sockets for address in (c.laddr, c.raddr) if address}),
        "analytics": family[1].environ()["PREFECT_SERVER_ANALYTICS_ENABLED"].lower(),
        "server": family[1].pid,
    }

def fails(executor):
    executor.map(stages.fail, [(folder.url, "mistake", 9)], name="mistake")

report = execute("works", works, Execution(workers=2), folder)
try:
    execute("fails", fails, Execution(), folder)
except InputError as error:
    report["mistake"] = [error.problems[0].row, len(folder.store.children("mistake"))]
print(json.dumps(report))
"""


@pytest.mark.slow
def test_two_flows_run_quietly_from_a_script_and_prefect_records_them(
    machine, prefect_home, closed_port
):
    import psutil

    script = machine.folder / "script.py"
    script.write_text(UNGUARDED_SCRIPT)
    dead_proxy = f"http://127.0.0.1:{closed_port}"
    report = json.loads(
        machine.python(script, dead_proxy).finish()
    )  # any log line would spoil the JSON
    assert not psutil.pid_exists(report.pop("server"))
    assert report == {
        "squares": [9, 16],
        "attempt": [1],
        "hosts": ["127.0.0.1"],
        "analytics": "false",
        "mistake": [3, 1],
    }
    query = """
        select flow.name, flow_run.state_type, task_run.state_type, task_run.run_count
        from task_run join flow_run on flow_run.id = flow_run_id join flow on flow.id = flow_id
        where flow.name in ('works', 'fails') order by 1, 4
    """
    with closing(sqlite3.connect(prefect_home / "prefect.db")) as database:
        assert database.execute(query).fetchall() == [
            ("fails", "FAILED", "FAILED", 1),
            *[("works", "COMPLETED", "COMPLETED", attempts) for attempts in (1, 1, 2)],
        ]
