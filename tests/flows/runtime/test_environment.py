import os
import urllib.request

import pytest

from catdfa.flows.runtime.environment import bypass_proxy

PROXY = "http://proxy.invalid:8080"


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    return os.environ


@pytest.mark.parametrize(
    ("before", "after"),
    [("", "127.0.0.1"), ("a, 127.0.0.10", "a,127.0.0.10,127.0.0.1"), ("*", "*")],
)
def test_the_users_own_exceptions_are_kept(environment, before, after):
    environment |= {"HTTP_PROXY": PROXY, "NO_PROXY": before}
    bypass_proxy("127.0.0.1")
    assert urllib.request.getproxies() == {"http": PROXY, "no": after}


def test_a_system_proxy_still_serves_other_hosts(environment, monkeypatch):
    def as_on_windows():
        return urllib.request.getproxies_environment() or {"https": PROXY}

    monkeypatch.setattr(urllib.request, "getproxies", as_on_windows)
    monkeypatch.setattr(urllib.request, "proxy_bypass", lambda host: host == "store.invalid")
    environment["AWS_ENDPOINT_URL"] = "https://store.invalid:9000"
    bypass_proxy("127.0.0.1")
    assert as_on_windows() == {"https": PROXY, "no": "store.invalid,127.0.0.1"}


def test_without_a_proxy_nothing_is_set(environment, monkeypatch):
    monkeypatch.setattr(urllib.request, "getproxies", dict)
    bypass_proxy("127.0.0.1")
    assert "no_proxy" not in environment
