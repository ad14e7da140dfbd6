"""The desk answers only its own page on this machine, and only within its limits."""

import pytest

from catdfa.desk.desk import Desk
from catdfa.desk.web.server import listen
from catdfa.errors import InputError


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
