"""The desk on the reference company: opening, quoting, twenty clients and a full basket.

Times are the server's processor time, so that the clients' own work does not count.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import pandas as pd
import psutil
from numpy.testing import assert_allclose

import catdfa
from benchmarks.measure import output_of, report
from benchmarks.workspace import CATDFA, Workspace

CLIENTS, SECONDS, LAYERS, DEALS = 20, 60, 15, 200
_TIMED = "import sys, time; {}; print(time.process_time())"
_FLOOR = "import numba, scipy.special, pandas; pandas.read_parquet(sys.argv[1])"
_OPEN = "import catdfa; catdfa.open_book(sys.argv[1])"
_TERMS = ["cedant", "type", "attachment", "limit", "share", "premium", "reinstatements"]
_CHECKED = ["expected_profit", "marginal_surplus", "target_premium"]


def desk(space: Workspace) -> None:
    space.run("desk", space.company(), "--direct")
    measure(space.company(), space.folder / "desk", space.fresh("basket"))


def measure(model: Path, run: Path, basket: Path) -> None:
    floor = min(_processor_time(_FLOOR, model / "losses.parquet") for _ in range(2))
    opening = _processor_time(_OPEN, run)
    detail = f"open_book {opening:.2f} s with its imports, floor {floor:.2f} s"
    report("Opening the book over the floor", opening / floor, detail, at_most=3)

    held = pd.read_csv(model / "contracts.csv")[_TERMS].dropna()
    layers = held.sample(LAYERS + 1, random_state=1).to_dict("records")
    with _serving(run, basket) as (client, server):

        def seconds(layer: dict[Any, Any]) -> float:
            start = sum(server.cpu_times()[:2])
            _quote(client, layer)
            return sum(server.cpu_times()[:2]) - start

        seconds(layers.pop())
        new = statistics.median(map(seconds, layers))
        edits = [layer | {"share": 0.07} for layer in layers]
        edits += [layer | {"premium": 1.1 * layer["premium"]} for layer in layers]
        edit = statistics.median(map(seconds, edits))
        report("A new layer over the floor", new / floor, f"{new:.2f} s", at_most=1 / 10)
        report(
            "A new share or premium over the floor", edit / floor, f"{edit:.2f} s", at_most=1 / 30
        )
        memory = server.memory_info().rss / 1e9
        report("The server's memory in GB", memory, "with every payment read", at_most=1.5)
        _crowd(client, server, run, layers)
    _full_basket(run, basket, layers)


def _full_basket(run: Path, basket: Path, layers: list[Any]) -> None:
    """Fill the basket, and time a removal and a restart against the same with one deal."""
    removals, starts = [], []
    for first, last in ((1, 2), (3, DEALS + 1)):
        with _serving(run, basket) as (client, server):
            for number in range(first, last + 1):
                layer = layers[number % len(layers)] | {"contract_id": f"D{number}", "share": 0.01}
                layer["attachment"] += 1000 * number
                client.post("/api/basket/deals?seen=0", json={"layers": [layer]}).raise_for_status()
            start = sum(server.cpu_times()[:2])
            client.delete(f"/api/basket/deals/{first}?seen={2 * DEALS}").raise_for_status()
            removals.append(sum(server.cpu_times()[:2]) - start)
        with _serving(run, basket) as (client, server):
            starts.append(sum(server.cpu_times()[:2]))
    for name, (few, many) in (("Removing a deal", removals), ("A restart", starts)):
        detail = f"{many:.2f} s, against {few:.2f} s"
        report(f"{name} with {DEALS} deals over with one", many / few, detail, at_most=3)


def _crowd(client: httpx.Client, server: psutil.Process, run: Path, layers: list[Any]) -> None:
    """Every quote is of new terms. A sample of the answers is checked against ``price``."""
    end = time.monotonic() + SECONDS

    def keep_quoting(number: int) -> list[tuple[float, int, dict[str, Any], dict[str, Any]]]:
        answers: list[tuple[float, int, dict[str, Any], dict[str, Any]]] = []
        while time.monotonic() < end:
            layer = layers[number % len(layers)] | {"contract_id": f"{number}-{len(answers)}"}
            layer["attachment"] += 1000 * (number + CLIENTS * len(answers))
            row = _quote(client, layer)
            assert row["contract_id"] == layer["contract_id"]
            answers.append((time.monotonic(), server.memory_info().rss, layer, row))
        return answers

    with ThreadPoolExecutor(CLIENTS) as pool:
        answers = [answer for own in pool.map(keep_quoting, range(CLIENTS)) for answer in own]
    _, memory, asked, rows = zip(*sorted(answers, key=lambda answer: answer[0]), strict=True)
    sample = slice(None, None, len(rows) // CLIENTS)
    expected = catdfa.price(run, pd.DataFrame(asked[sample]))[_CHECKED][:-1]
    assert_allclose(pd.DataFrame(rows[sample])[_CHECKED], expected, rtol=1e-9)
    early, late = max(memory[: len(memory) // 2]), max(memory[len(memory) // 2 :])
    detail = (
        f"{CLIENTS} clients, {len(rows)} quotes and no error; {len(expected)} checked against "
        f"price; at most {early / 1e9:.2f} GB, then {late / 1e9:.2f} GB"
    )
    report(
        "Memory in the second half of the load over the first", late / early, detail, at_most=1.05
    )


def _quote(client: httpx.Client, layer: dict[Any, Any]) -> dict[str, Any]:
    answer = client.post("/api/quote", json={"layers": [layer]}).raise_for_status().json()
    return dict(answer["prices"][0])


def _processor_time(code: str, path: Path) -> float:
    return float(output_of([sys.executable, "-c", _TIMED.format(code), path]))


@contextmanager
def _serving(run: Path, basket: Path) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    command = [*CATDFA, "desk", str(run), "--folder", str(basket), "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            link = next(line.strip() for line in process.stdout or () if "token=" in line)
            address, _, token = link.partition("/?token=")
            headers = {"Authorization": f"Bearer {token}"}
            with httpx.Client(
                base_url=address, headers=headers, timeout=300, trust_env=False
            ) as own:
                yield own, psutil.Process(process.pid)
        finally:
            process.terminate()
