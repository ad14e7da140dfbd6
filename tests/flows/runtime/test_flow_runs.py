"""Stages, edges, logs and artifacts, read back from one real Prefect server on loopback."""

import threading

import pytest
from distributed import Client, Status

import catdfa
from catdfa.errors import RunError
from catdfa.flows.runtime.execute import execute
from catdfa.flows.runtime.executor import Execution
from catdfa.flows.runtime.internals import send_queued_records
from catdfa.storage.run_folder import RunFolder
from tests.flows.runtime import stages
from tests.flows.runtime.prefect_server import Api
from tests.flows.runtime.processes import Machine, loopback_cluster, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server(tmp_path_factory, prefect_home):
    machine = Machine(tmp_path_factory.mktemp("server"), prefect_home)
    try:
        yield machine.prefect_server(PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false")
        send_queued_records()
    finally:
        machine.stop()


@pytest.fixture
def api(server):
    from prefect.settings import PREFECT_API_URL, PREFECT_LOGGING_TO_API_ENABLED, temporary_settings

    with temporary_settings({PREFECT_API_URL: server, PREFECT_LOGGING_TO_API_ENABLED: True}):
        yield Api(server)


def assert_becomes(read, expected):
    """The server records tasks and logs a moment after they happen."""
    try:
        wait_for(lambda: read() == expected, 30, pause=0.5)
    except AssertionError:
        assert read() == expected


@pytest.mark.parametrize("own_cluster", [False, True])
def test_edges_follow_after_across_pairs_gaps_and_subflows(api, tmp_path, own_cluster):
    def inner(executor):
        return executor.map(stages.square, [(5,)], name="deep")

    def pipeline(executor):
        executor.call(list, name="a")
        executor.map(stages.square, [(1,), (2,)], name="b", after=["a", "reused"], by_part=True)
        executor.map(stages.square, [(1,), (2,)], name="c", after=["b"], by_part=True)
        executor.map(stages.square, [(1,), (2,)], name="whole", after=["b"])
        executor.map(stages.square, [], name="nothing left", after=["c"])
        found = executor.subflow(inner, name="inner", after=["nothing left"])
        for _ in range(2):
            executor.warn("100% {odd}")
        return executor.call(sum, found, name="d", after=["inner", "a"])

    with loopback_cluster(1) as cluster:
        execution = Execution(cluster=cluster if own_cluster else None)
        assert execute("outer", pipeline, execution, RunFolder(tmp_path)) == 25
    outer, subflow = (api.flow_run(tmp_path, name)["id"] for name in ("outer", "inner"))
    edges = {
        "a": set(),
        "b 1/2": {"a"},
        "b 2/2": {"a"},
        "c 1/2": {"b 1/2"},
        "c 2/2": {"b 2/2"},
        "whole 1/2": {"b 1/2", "b 2/2"},
        "whole 2/2": {"b 1/2", "b 2/2"},
        "inner": {"c 1/2", "c 2/2"},
        "d": {"inner", "a"},
    }
    assert_becomes(lambda: api.graph(outer), edges)
    assert_becomes(lambda: api.graph(subflow), {"deep": set()})
    assert_becomes(lambda: api.warnings(outer), ["100% {odd}"])


def test_an_adaptive_cluster_grows_from_nothing_however_slowly(api, tmp_path, monkeypatch):
    def pipeline(executor):
        calls = [(0.5,) for _ in executor.chunks(range(12))]
        return executor.map(stages.worker_name, calls, name="names")

    monkeypatch.setenv("CATDFA_CLUSTER_TIMEOUT", "2")
    with loopback_cluster(0) as cluster:
        cluster.adapt(minimum=0, maximum=3, interval="3s", target_duration="100ms")
        names = execute("grows", pipeline, Execution(cluster=cluster), RunFolder(tmp_path))
        assert len(names) == 12 and cluster.status == Status.running
    assert len(set(names)) > 1


def test_a_worker_that_joins_later_gets_work_and_the_client_stays_open(api, tmp_path):
    def pipeline(executor):
        calls = [(1.5,) for _ in executor.chunks(range(100))]
        threading.Timer(1, cluster.scale, [2]).start()
        return executor.map(stages.worker_name, calls, name="names"), executor.workers

    with loopback_cluster(1) as cluster, Client(cluster.scheduler_address) as client:
        names, workers = execute("joins", pipeline, Execution(cluster=client), RunFolder(tmp_path))
        assert client.submit(stages.square, 3).result() == 9
    assert (set(names), workers) == ({0, 1}, 2)


MODEL = """
name = "Tiny Re"
years = 100
company.surplus = 10
company.constraints = [{ name = "Ruin", surplus_decline = 0.5, probability = 0.1 }]
study = { trials = 100, grid = { leverage = [0.1] } }
"""


@pytest.fixture
def model(write_model):
    return write_model(
        MODEL,
        losses="year,event_id,cedant,loss\n"
        + "".join(f"{y},1,Acme,40\n" for y in range(2, 101, 2)),
        contracts="contract_id,cedant,type,attachment,limit,premium\nA,Acme,xl,0,50,25\n",
    )


def test_a_study_shows_its_stages_warnings_and_headlines(api, model, tmp_path):
    run = catdfa.study(model, out=tmp_path / "study", workers=1)
    study, portfolio = (api.flow_run(run.path, name)["id"] for name in ("study", "portfolio"))
    study_edges = {
        "portfolio": set(),
        "market cycle": {"portfolio"},
        "programmes": {"portfolio"},
        "strategies": {"market cycle", "programmes"},
        "frontier": {"strategies"},
        "trials": {"frontier"},
        "report": {"trials"},
    }
    assert_becomes(lambda: api.graph(study), study_edges)
    portfolio_edges = {
        "inputs": set(),
        "economy": {"inputs"},
        "catastrophe years": {"inputs"},
        "contracts": {"catastrophe years", "economy"},
        "retrocession": {"contracts", "economy"},
        "curves and covers": {"retrocession"},
        "capital": {"curves and covers"},
    }
    assert_becomes(lambda: api.graph(portfolio), portfolio_edges)

    warnings = {*run.warnings, *run.manifest["study"]["warnings"]}
    assert warnings
    assert_becomes(lambda: set(api.warnings(study)), warnings)
    artifacts = api.artifacts(study)
    headlines = artifacts["tiny-re-run-headlines"]
    mean = {"figure": "expected_gross_loss", "label": "Expected gross loss", "value": 20}
    assert mean in headlines  # 40 in every other year
    assert [row["constraint"] for row in artifacts["tiny-re-run-breaches"]] == ["Ruin"]
    assert artifacts["tiny-re-run-strategies"][0]["strategy"] == "current"
    assert list(api.artifacts(portfolio).values()) == [headlines]


def test_a_failed_report_fails_the_flow_run_and_is_all_that_is_repeated(
    api, model, tmp_path, monkeypatch
):
    def fail(url):
        raise RunError("the report is open elsewhere")

    out = tmp_path / "run"
    with monkeypatch.context() as patch, pytest.raises(RunError, match="open elsewhere"):
        patch.setattr("catdfa.flows.report.report", fail)
        catdfa.run(model, out=out, workers=1)
    failed = api.flow_run(out, "portfolio")
    assert failed["state_type"] == "FAILED"
    assert_becomes(lambda: api.task_states(failed["id"]).get("report"), "FAILED")

    catdfa.run(model, out=out, workers=1)
    again = api.flow_run(out, "portfolio")
    assert again["state_type"] == "COMPLETED"
    assert_becomes(lambda: api.task_states(again["id"]), {"report": "COMPLETED"})
    assert "tiny-re-run-headlines" in api.artifacts(again["id"])
