"""A failure here names the private call that an upgrade of Prefect or Dask has broken."""

import inspect
from unittest.mock import create_autospec

import pytest

from catdfa.flows.runtime import internals
from tests.flows.runtime.processes import loopback_cluster


def test_each_private_call_has_a_test_of_its_name():
    functions = inspect.getmembers(internals, inspect.isfunction)
    assert functions
    assert [name for name, _ in functions if f"test_{name}" not in globals()] == []


def test_label_local_cluster_as_loopback(monkeypatch):
    from distributed.comm import inproc

    monkeypatch.setattr(inproc.global_manager, "_ip", None)
    monkeypatch.setattr(inproc, "get_ip", lambda: "looked up")
    internals.label_local_cluster_as_loopback()
    assert inproc.new_address().startswith("inproc://127.0.0.1/")


def test_is_adaptive():
    with loopback_cluster(0) as cluster:
        assert not internals.is_adaptive(cluster)
        cluster.adapt(minimum=0, maximum=1)
        assert internals.is_adaptive(cluster)


def test_send_queued_records(monkeypatch):
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for queue in (EventsWorker, APILogWorker):  # each stand-in insists on the real signature
        monkeypatch.setattr(queue, "drain_all", create_autospec(queue.drain_all))
    internals.send_queued_records()
    assert EventsWorker.drain_all.called and APILogWorker.drain_all.called


@pytest.mark.slow
def test_server_application(monkeypatch):
    from prefect.server.api import server

    monkeypatch.setattr(server, "create_app", create_autospec(server.create_app))
    assert internals.server_application() is server.create_app.return_value
