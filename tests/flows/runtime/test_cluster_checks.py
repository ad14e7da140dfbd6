"""Each way in which a cluster can be unfit gets an error, not a hang."""

import socket
import threading

import pytest
from distributed import Client, LocalCluster, Status

from catdfa.errors import InputError, RunError
from catdfa.flows.runtime.dask_cluster import connect
from catdfa.storage.file_store import Store
from tests.flows.runtime import stages
from tests.flows.runtime.processes import loopback_cluster, wait_for


def admit(address, store):
    with connect(address, store) as cluster:
        return cluster.call(stages.process_id, threading.Event())


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "run")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setenv("CATDFA_CLUSTER_TIMEOUT", "1")


@pytest.mark.parametrize("address", ["", "scheduler", "http://127.0.0.1:1", "tcp://127.0.0.1:x"])
def test_a_malformed_address_is_a_mistake(address, store):
    with pytest.raises(InputError, match="write tcp://HOST:PORT"):
        admit(address, store)


@pytest.mark.parametrize("cluster", [4, LocalCluster, ["tcp://127.0.0.1:1"]])
def test_what_is_no_cluster_is_a_mistake(cluster, store):
    with pytest.raises(InputError, match="takes a scheduler's address, a .*Client or a running"):
        admit(cluster, store)


def test_a_cluster_object_that_was_never_scaled_is_not_waited_for(store, impatient):
    with loopback_cluster(0) as cluster:
        with pytest.raises(RunError, match=r"no workers after 1 s.*scale\(\) or adapt\(\)"):
            admit(cluster, store)
        client = Client(cluster, set_as_default=False)
        client.close()
        with pytest.raises(InputError, match="client given as cluster= is closed"):
            admit(client, store)


def test_a_worker_loads_once_in_a_run_and_lets_go_afterwards(store):
    with loopback_cluster(1) as cluster:
        for _ in range(2):
            with connect(cluster, store) as workers:
                loads = [workers.call(stages.had_to_load, threading.Event()) for _ in range(3)]
            assert loads == [True, False, False]
            assert not stages.LOADED
    assert [stages.had_to_load(), stages.had_to_load()] == [True, True]


def test_an_unreachable_or_silent_scheduler(closed_port, store, impatient):
    with pytest.raises(RunError, match=f"cannot reach the Dask scheduler at .*:{closed_port}"):
        admit(f"tcp://127.0.0.1:{closed_port}", store)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(RunError, match="reach"):
        admit(f"tcp://127.0.0.1:{silent.getsockname()[1]}", store)


def test_no_workers_then_a_store_they_cannot_see_then_another_version(machine, store, monkeypatch):
    scheduler = machine.scheduler()
    with monkeypatch.context() as patch, pytest.raises(RunError, match="has no workers"):
        patch.setenv("CATDFA_CLUSTER_TIMEOUT", "2")
        admit(scheduler.address, store)

    (worker,) = machine.workers(scheduler, 1)
    assert admit(scheduler.address, store) == worker.pid
    with pytest.raises(RunError, match="worker tcp://.* cannot see memory://here.*s3://"):
        admit(scheduler.address, Store("memory://here"))

    older = machine.folder / "older/catdfa"
    older.mkdir(parents=True)
    (older / "__init__.py").touch()
    (older / "_version.py").write_text("__version__ = '0.0.1'")
    machine.workers(scheduler, 1, PYTHONPATH=str(older.parent))
    with pytest.raises(RunError, match=r"worker tcp://.* has catdfa 0\.0\.1, but this machine"):
        admit(scheduler.address, store)


@pytest.fixture
def without_catdfa(machine):
    """The environment of a process in which importing catdfa fails."""
    package = machine.folder / "bare/catdfa"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("raise ModuleNotFoundError('catdfa')")
    return {"PYTHONPATH": str(package.parent)}


@pytest.mark.slow
def test_the_scheduler_needs_no_catdfa_but_a_late_worker_does(machine, store, without_catdfa):
    scheduler = machine.scheduler(**without_catdfa)
    (worker,) = machine.workers(scheduler, 1)
    with connect(scheduler.address, store) as cluster:
        assert cluster.call(stages.process_id, threading.Event()) == worker.pid
        worker.stop()
        machine.workers(scheduler, 1, **without_catdfa)
        with pytest.raises(RunError, match="joined the cluster does not have catdfa"):
            cluster.call(stages.process_id, threading.Event())


@pytest.mark.slow
def test_workers_that_all_pause_are_not_waited_for(machine, store, monkeypatch):
    scheduler = machine.scheduler()
    machine.workers(scheduler, 1)
    with (
        connect(scheduler.address, store) as cluster,
        Client(scheduler.address, set_as_default=False) as client,
    ):
        client.run(lambda dask_worker: setattr(dask_worker, "status", Status.paused))
        monkeypatch.setenv("CATDFA_CLUSTER_TIMEOUT", "1")
        with pytest.raises(RunError, match="has paused.*more memory"):
            wait_for(cluster.watch, 30)
