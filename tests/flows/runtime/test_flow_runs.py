"""Stages, edges, logs and artifacts, read back from one real Prefect server on loopback."""

import threading

import pytest
from distributed import Client, Status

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
        executor.map(stages.square, [(1,), (2,)], name="b", after=["a", "reused"])
        executor.map(stages.square, [(1,), (2,)], name="c", after=["b"])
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
