"""The desk answers only its own page and users, each within their role and its limits."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from catdfa.desk import quotes
from catdfa.desk.desk import Desk
from catdfa.desk.users import ROLES, Users, digest_of
from catdfa.desk.web.app import desk_app
from catdfa.desk.web.server import Address, listen
from catdfa.desk.web.workers import Workers
from catdfa.errors import InputError
from catdfa.storage.file_store import Store
from tests.desk.calls import COVER, answer, change, deal


def test_requests_from_elsewhere_are_refused(client):
    def status(path="/api/basket", **headers):
        return client.get(path, headers=headers).status_code

    assert status() == status(Host="localhost:9000", Origin="http://localhost:9000") == 200
    for host in ("desk.example", "127.0.0.1.example:8642", "x@127.0.0.1", "127.0.0.1:port", ""):
        assert status(Host=host) == 400
    for origin in ("http://desk.example", "http://127.0.0.1:9000", "null"):
        assert status(Origin=origin) == 403
    for path in ("/openapi.json", "/api/book", "/?token=wrong"):
        assert status(path, Authorization="") == status(path, Authorization="Bearer secre") == 401

    page = client.get("/?token=secret", headers={"Authorization": ""})
    assert "HttpOnly" in page.headers["set-cookie"]
    assert "secret" not in page.headers["set-cookie"]
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert status(Authorization="") == 200  # a script that followed the link has a session
    in_browser = {"Authorization": "", "Sec-Fetch-Site": "none"}
    assert status(**in_browser) == 401
    assert "set-cookie" not in client.get("/?token=secret", headers=in_browser).headers


def test_no_request_names_a_file_and_sizes_are_limited(client, small_model, tmp_path):
    on_disk = small_model / "Cedar.csv"
    layer = {"type": "xl", "limit": "5m", "attachment": "5m"}
    assert client.post("/api/losses", params={"name": str(on_disk)}).status_code == 422
    named = client.post("/api/quote", json={"layers": [layer], "losses": str(on_disk)})
    assert named.status_code == 422
    for path in ("/assets/..%2Fapp.py", "/assets/app.py", "/api/losses/basket.json"):
        assert client.get(path).status_code in (404, 422)

    kept = client.post("/api/losses?name=../Cedar.csv", content=on_disk.read_bytes()).json()
    assert kept["upload"]["name"] == "Cedar.csv"
    assert [file.name for file in (tmp_path / "desk/losses").iterdir()] == [kept["upload"]["id"]]

    many = client.post("/api/quote", json={"cedant": "Acme", "layers": [layer] * 31})
    assert "30 layers" in many.json()["problems"][0]["message"]
    assert client.post("/api/layers?name=a.csv", content=b"x" * 1_000_001).status_code == 413
    unannounced = (b"x" * 10**6 for _ in range(51))
    assert client.post("/api/losses?name=a.csv", content=unannounced).status_code == 413

    paths = client.get("/openapi.json").json()["paths"]
    assert {"/api/quote", "/api/basket/deals", "/api/losses"} <= set(paths)


def test_one_desk_holds_a_basket_and_never_in_a_run(client, small_run, tmp_path):
    with pytest.raises(InputError, match="another desk has this basket open"):
        Desk(small_run, tmp_path / "desk")
    with pytest.raises(InputError, match="is in a run"):
        Desk(small_run, f"{small_run.path}/basket")


def test_it_listens_on_loopback_and_says_when_a_port_is_taken():
    with listen(0) as listener:
        address, port = listener.getsockname()
        assert address == "127.0.0.1"
        with pytest.raises(InputError, match="use another --port"):
            listen(port)


READ, WRITE = "reader", "underwriter"
ROUTES = {
    "get /api/presence": READ, "get /api/book": READ, "get /api/expiring": READ,
    "post /api/quote": READ, "post /api/quote/loss-curve": READ,
    "post /api/quote/line-sizes": READ, "post /api/quote/alternatives": READ,
    "post /api/layers": READ, "post /api/import/layers": READ,
    "get /api/losses/{upload_id}": READ, "get /api/basket": READ, "get /api/history": READ,
    "get /api/basket/{file}": READ,
    "post /api/import/losses": WRITE, "put /api/recipes/{layout}": WRITE,
    "post /api/losses": WRITE, "delete /api/basket": WRITE, "post /api/basket/deals": WRITE,
    "delete /api/basket/deals/{number}": WRITE, "put /api/basket/deals/{number}": WRITE,
    "post /api/basket/shares": WRITE, "post /api/basket/status": WRITE,
    "post /api/basket/carry": WRITE, "post /api/history/{number}/undo": WRITE,
}  # fmt: skip


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def test_every_route_with_each_role_and_with_none(client):
    document = client.get("/openapi.json").json()
    described = {
        f"{m} {path}": o for path, own in document["paths"].items() for m, o in own.items()
    }
    assert described.keys() == ROUTES.keys()
    assert document["components"]["securitySchemes"]["HTTPBearer"]["scheme"] == "bearer"
    tokens = {role: client.users.add(role, role) for role in ROLES}
    revoked = client.users.add("Gone", "manager")
    client.users.revoke("gone")
    for route, least in ROUTES.items():
        assert described[route]["security"] == [{"HTTPBearer": []}]
        assert {"400", "401", "403", "412", "413", "422"} <= described[route]["responses"].keys()
        method, path = route.split()
        path = path.format(upload_id="0", file="audit.csv", layout="0" * 16, number=1)
        call = partial(client.request, method, path)
        for token in ("", "secret", revoked):  # the one link ends when there are users
            assert call(headers=bearer(token)).status_code == 401, route
        for role, token in tokens.items():
            expected = {403} if ROLES.index(role) < ROLES.index(least) else {200, 422}
            assert call(headers=bearer(token)).status_code in expected, (route, role)
    stored = b"".join(file.read_bytes() for file in Path(client.desk.folder.url).rglob("*.json"))
    assert [token for token in tokens.values() if token.encode() in stored] == []


def test_only_a_manager_binds_or_changes_what_is_bound(client):
    underwriter, manager = (bearer(client.users.add(role, role)) for role in ROLES[1:])
    client.headers.update(underwriter)
    assert change(client, "deals", deal(), status="bound").status_code == 403
    answer(change(client, "deals", deal(territory="East")))
    cover = COVER | {"priority": "3", "subject": "territory=East"}
    answer(change(client, "deals", {"retro": True, "layers": [cover]}))
    answer(change(client, "shares", {"contract_id": "A1", "share": "5%"}))
    assert change(client, "status", {"item": "deal 2", "status": "bound"}).status_code == 403
    client.headers.update(manager)
    for item in ("deal 2", "contract A1"):
        bound = answer(change(client, "status", {"item": item, "status": "bound"}))
    client.headers.update(underwriter)
    for refused in (
        change(client, "deals", {"retro": True, "layers": [COVER]}, editing=2),
        change(client, "status", {"item": "deal 2", "status": "declined"}),
        change(client, "shares", {"contract_id": "A1", "share": ""}),
        client.delete("/api/basket/deals/2?seen=9"),
        client.delete("/api/basket/deals/1?seen=9"),  # the bound cover needs it
        client.delete("/api/basket?seen=9"),
        client.post("/api/history/4/undo?seen=9"),
    ):
        assert refused.status_code == 403
    assert answer(client.get("/api/basket")) == bound
    assert bound["last_changes"]["deal 2"]["user"] == "manager"


def test_users_are_added_listed_and_revoked_by_command(cli, small_run, tmp_path):
    def users(*arguments):
        return cli("users", small_run.path, "--folder", tmp_path, *arguments)

    assert "no users" in users()[1]
    assert users("--add", "One")[0] == users("--revoke", "One")[0] == 2
    token = users("--add", "[red]One", "--role", "reader")[1].split()[-1]
    assert Users(Store(tmp_path)).active()[digest_of(token)].name == "[red]One"
    assert "[red]One" in users("--revoke", "[red]one")[1]
    assert Users(Store(tmp_path)).active() == {}


def test_an_open_address_needs_users_and_encryption(tmp_path):
    """Nothing listens in this test."""
    users, anywhere, proxy = Users(Store(tmp_path)), "0.0.0.0", "https://Desk.example:443/"
    for address in (Address(anywhere, proxy=proxy), Address(proxy=proxy)):
        with pytest.raises(InputError, match="needs named users"):
            address.access(users)
    users.add("One", "manager")
    for address, message in (
        (Address(anywhere), "unencrypted"),
        (Address(anywhere, proxy="http://desk.example"), "https address"),
        (Address(anywhere, str(tmp_path / "absent.pem")), "PEM files"),
    ):
        with pytest.raises(InputError, match=message):
            address.access(users)
    access = Address(anywhere, proxy=proxy).access(users)
    assert (access.proxy, access.link_token) == ("https://desk.example", None)


def test_behind_a_proxy_only_its_origin_is_admitted(client):
    token = client.users.add("One", "reader")
    access = Address(proxy="https://desk.example").access(client.users)
    proxied = TestClient(desk_app(client.desk, access, Workers()), "http://desk.example")
    for origin, status in (("https://desk.example", 200), ("http://desk.example", 403)):
        reply = proxied.get("/api/basket", headers=bearer(token) | {"Origin": origin})
        assert reply.status_code == status


def test_slow_quotes_hold_up_nobody_else(client, monkeypatch):
    slow, quick = (bearer(client.users.add(name, "underwriter")) for name in ("Slow", "Quick"))
    quote, started, release = quotes.quote, threading.Semaphore(0), threading.Event()

    def held_up(desk, typed, *rest):
        if typed.cedant == "Acme":
            started.release()
            assert release.wait(120)
        return quote(desk, typed, *rest)

    monkeypatch.setattr(quotes, "quote", held_up)
    with client, ThreadPoolExecutor(4) as pool:
        ask = partial(client.post, "/api/quote", json=deal("Acme"), headers=slow)
        waiting = [pool.submit(ask) for _ in range(4)]
        try:
            assert started.acquire(timeout=60) and started.acquire(timeout=60)
            client.headers.update(quick)
            answer(client.post("/api/quote", json=deal()))
            answer(change(client, "shares", {"contract_id": "A1", "share": "5%"}))
            assert answer(client.get("/api/presence"))["change"] == 1
            assert not any(each.done() for each in waiting)
        finally:
            release.set()
        assert [each.result().status_code for each in waiting] == [200] * 4
