"""The page's main paths in Firefox, driven by WebDriver BiDi with real keys and clicks.

Playwright drives only its own build of Firefox, or ones newer than those that systems ship.
"""

import itertools
import json
import shutil
import subprocess
import time

import pytest
from websockets.sync.client import connect

from tests.desk.calls import answer, change, deal
from tests.desk.pages import COPY, DROP, EXCEL, Server

pytestmark = pytest.mark.slow
ENTER, ESCAPE, CONTROL = "\ue007", "\ue00c", "\ue009"


class Firefox:
    def __init__(self, socket):
        self._socket, self._numbers = socket, itertools.count()
        self.send("session.new", capabilities={})
        self.context = self.send("browsingContext.getTree")["contexts"][0]["context"]
        size = {"width": 1366, "height": 900}
        self.send("browsingContext.setViewport", context=self.context, viewport=size)

    def send(self, method, **params):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (reply := json.loads(self._socket.recv(120))).get("id") != number:
            pass
        assert reply["type"] == "success", reply
        return reply["result"]

    def open(self, url):
        self.send("browsingContext.navigate", context=self.context, url=url, wait="complete")

    def run(self, script):
        target = {"context": self.context}
        reply = self.send("script.evaluate", expression=script, target=target, awaitPromise=True)
        assert reply["type"] == "success", reply
        return reply["result"]

    def sees(self, selector, text=""):
        """Wait for a visible element that has this text or value, and return it."""
        nodes = f"[...document.querySelectorAll({json.dumps(selector)})]"
        has_text = f"(node.value || node.textContent).includes({json.dumps(text)})"
        script = f"{nodes}.find((node) => node.checkVisibility() && {has_text})"
        deadline = time.monotonic() + 120
        while (found := self.run(script))["type"] != "node":
            assert time.monotonic() < deadline, (selector, text)
            time.sleep(0.2)
        return {"sharedId": found["sharedId"]}

    def clicks(self, selector, text=""):
        origin = {"type": "element", "element": self.sees(selector, text)}
        steps = [{"type": "pointerMove", "x": 0, "y": 0, "origin": origin}]
        self._act(
            "pointer", steps + [{"type": t, "button": 0} for t in ("pointerDown", "pointerUp")]
        )

    def presses(self, keys, *, control=False):
        steps = [{"type": kind, "value": key} for key in keys for kind in ("keyDown", "keyUp")]
        if control:
            steps = [
                {"type": "keyDown", "value": CONTROL},
                *steps,
                {"type": "keyUp", "value": CONTROL},
            ]
        self._act("key", steps)

    def types(self, label, keys):
        self.clicks(f'[aria-label="{label}"]')
        self.presses("a", control=True)
        self.presses(keys)

    def pastes(self, text):
        self.clicks('[aria-label="Limit, layer 1"]')
        self.run(f"({COPY})({json.dumps({'text/plain': text})})")
        self.presses("acv", control=True)

    def _act(self, kind, steps):
        actions = [{"type": kind, "id": kind, "actions": steps}]
        self.send("input.performActions", context=self.context, actions=actions)


@pytest.fixture
def firefox(tmp_path):
    path = shutil.which("firefox") or shutil.which("firefox-esr")
    if path is None:
        pytest.skip("Firefox is not on PATH")
    (profile := tmp_path / "profile").mkdir()
    command = [path, "--headless", "--profile", profile, "--remote-debugging-port", "0"]
    with subprocess.Popen([*command, "about:blank"], stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(line.split()[-1] for line in process.stderr if "ws://" in line)
            with connect(f"{address}/session", proxy=None, open_timeout=120) as socket:
                yield Firefox(socket)
        finally:
            process.terminate()


def test_quoting_pasting_importing_and_a_conflict(firefox, small_run, tmp_path, request):
    server, ann = Server(tmp_path / "desk"), firefox
    server.start(small_run)
    request.addfinalizer(server.stop)
    answer(change(server.api, "deals", deal()))
    ann.open(f"{server.address}/?token=secret")
    ann.types("Share of A1", f"35%{ESCAPE}")
    ann.sees('[aria-label="Share of A1"]', "20%")
    ann.types("Share of A1", "30%")
    answer(change(server.api, "shares", {"contract_id": "A1", "share": "5%"}))
    ann.sees("#basket-count", "2")
    ann.presses(ENTER)
    ann.sees("#theirs", "5%")
    ann.clicks("#conflict button", "Use mine")
    ann.sees("input.share.changed", "30%")

    ann.clicks("nav a", "Quote")
    ann.types("Cedant", "Acme")
    ann.pastes(EXCEL)
    ann.sees("#grid .read", "12.5% of USD 20m xs 10m \u00b7 3m = 15.0% ROL")
    ann.pastes("Limit\tExcess\tShare\tPremium\tReinstatements\n8m\t5m\t10%\t1m\tsome\n")
    ann.types("Cell E2", "1")
    ann.sees("#import-result", "8m")
    ann.presses(" @ 50%")
    ann.sees("#import-result", "50%")
    ann.clicks("#import-use:enabled")
    ann.types("Premium or ROL, layer 1", "12%")
    ann.sees("#grid .read", "960k = 12.0% ROL")
    ann.sees("#line:not(.stale) .main-svg")
    ann.presses(ENTER, control=True)
    ann.sees("#basket-count", "3")

    table = json.dumps(["a.csv", "event_id,mean_loss\n1,5e6\n"])
    ann.run(f"({DROP})({table})")
    ann.sees("#import", "Whose losses are these?")
    ann.presses(ESCAPE)
    ann.clicks("nav a", "Basket")
    ann.clicks('[aria-label="Remove Acme"]')
    ann.sees("#notice", "Removed the deal")
    ann.clicks("#notice button", "Undo")
    ann.sees(".deal", "960k")
    assert server.desk.basket.shares["contract A1"].share == 0.3
    assert ann.run("document.cookie")["value"] == ""
