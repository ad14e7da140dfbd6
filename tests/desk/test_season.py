"""The real command under a team: killed at random, over TLS, and with its basket on S3."""

import io
import json
import random
import ssl
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import httpx
import pandas as pd
import pytest

from catdfa.desk.users import Users
from catdfa.storage.file_store import Store
from tests.desk.calls import answer, deal
from tests.flows.runtime.conftest import machine, prefect_home, s3  # noqa: F401
from tests.flows.runtime.processes import free_port

pytestmark = pytest.mark.slow
CLIENTS, SECONDS = 10, 60


@contextmanager
def serving(run, folder, port, *options):
    """The address of a desk, which is killed afterwards."""
    command = [sys.executable, "-m", "catdfa", "desk", run.path, "--folder", str(folder)]
    command += ["--port", str(port), *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line.strip() for line in process.stdout if line.startswith("  http"))
        finally:
            process.kill()


def client_of(address, token, **options):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=False, **options)


def test_no_acknowledged_change_is_lost_when_the_server_is_killed(small_run, tmp_path):
    port, stop, users = free_port(), threading.Event(), Users(Store(tmp_path))
    tokens = [users.add(f"User {number}", "underwriter") for number in range(CLIENTS)]
    acknowledged = []

    def work(number):
        """Quote a deal, pencil it and then keep editing it, retrying whatever gets no reply."""
        editing, step = {}, 0
        with client_of(f"http://127.0.0.1:{port}", tokens[number]) as client:
            while not stop.is_set():
                body = deal(contract_id=f"D{number}", premium=f"{2_000_000 + step}", share="1%")
                try:
                    if step % 2:
                        answer(client.post("/api/quote", params=editing, json=body))
                    reply = client.post(
                        "/api/basket/deals",
                        params={"seen": 10**6, **editing},
                        json=body,
                        headers={"Idempotency-Key": str(step)},
                    )
                except httpx.TransportError:
                    stop.wait(0.2)
                    continue
                numbers = {
                    d["layers"][0]["contract_id"]: d["number"] for d in answer(reply)["deals"]
                }
                acknowledged.append((int(reply.headers["Change-Number"]), number, step))
                editing, step = {"editing": numbers[f"D{number}"]}, step + 1

    chance, served, kills = random.Random(1), 0.0, 0
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(work, number) for number in range(CLIENTS)]
        try:
            while served < SECONDS:
                with serving(small_run, tmp_path, port):
                    time.sleep(pause := chance.uniform(4, 16))
                served, kills = served + pause, kills + 1
        finally:
            stop.set()
        for client in clients:
            client.result()

    with serving(small_run, tmp_path, port) as address, client_of(address, tokens[0]) as client:
        audit = pd.read_csv(io.BytesIO(client.get("/api/basket/audit.csv").content))
        basket = answer(client.get("/api/basket"))
    layers = [json.loads(text)["change"]["layers"][0] for text in audit["after"]]
    steps = [int(layer["premium"]) - 2_000_000 for layer in layers]
    recorded = list(zip(audit["change"], audit["user"].str[5:].astype(int), steps, strict=True))
    print(f"{len(acknowledged)} changes acknowledged and {len(recorded)} recorded; {kills} kills")
    assert len(acknowledged) > CLIENTS
    assert set(acknowledged) <= set(recorded)
    assert len({change[1:] for change in recorded}) == len(recorded)  # none was made twice
    latest = {f"D{number}": 2_000_000 + step for _, number, step in recorded}
    layers = [each["layers"][0] for each in basket["deals"]]
    assert {layer["contract_id"]: layer["quoted_premium"] for layer in layers} == latest


def test_a_basket_on_s3_outlives_its_server(small_run, small_model, s3):  # noqa: F811
    folder = f"{s3}/basket"
    token = Users(Store(folder)).add("One", "manager")
    with serving(small_run, folder, 0) as address, client_of(address, token) as client:
        table = (small_model / "Cedar.csv").read_bytes()
        upload = answer(client.post("/api/losses?name=Cedar.csv", content=table))["upload"]
        body = deal("Cedar") | {"losses": upload["id"], "currency": "EUR"}
        saved = answer(client.post("/api/basket/deals?revision=0&status=bound", json=body))
    with serving(small_run, folder, 0) as address, client_of(address, token) as client:
        assert answer(client.get("/api/basket")) == saved
        assert answer(client.post("/api/history/2/undo?revision=1"))["deals"] == []


def test_it_serves_https(small_run, tmp_path):
    x509 = pytest.importorskip("cryptography.x509")
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=desk"), timedelta(days=1)
    names = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    signed = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    signed = signed.add_extension(names, False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    files = tmp_path / "certificate.pem", tmp_path / "key.pem"
    files[0].write_bytes(signed.public_bytes(pem))
    files[1].write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    token = Users(Store(tmp_path / "desk")).add("One", "reader")
    options = "--certificate", files[0], "--key", files[1]
    with serving(small_run, tmp_path / "desk", 0, *options) as address:
        assert address.startswith("https://127.0.0.1:")
        with client_of(
            address, token, verify=ssl.create_default_context(cafile=files[0])
        ) as client:
            reply = client.get("/api/presence", headers={"Origin": address.rstrip("/")})
        assert answer(reply)["user"] == "One"
