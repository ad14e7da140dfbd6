"""Redraw the manual's pictures from the product: ``python -m tests.manual.pictures [NAME ...]``."""

import io
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from functools import cache
from pathlib import Path

import httpx
from PIL import Image
from playwright.sync_api import sync_playwright
from rich.console import Console
from rich.text import Text

import catdfa
from tests.conftest import QUIET
from tests.desk.pages import Server
from tests.manual.pages import ROOT, named, runnable

WIDTH = 1280


@cache
def base():
    return catdfa.run(out="example", direct=True)


def open_report(page, run):
    page.goto(Path(run.path, "report.html").resolve().as_uri())
    page.wait_for_selector(".chart svg")


def first_screen(page, run, height):
    page.set_viewport_size({"width": WIDTH, "height": height})
    open_report(page, run)
    page.wait_for_timeout(2000)
    return page.screenshot()


def section(page, run, title):
    open_report(page, run)
    found = page.locator("section", has=page.get_by_role("heading", name=title, level=2)).first
    for chart in found.locator(".chart").all():
        chart.scroll_into_view_if_needed()
        chart.locator("svg").first.wait_for()
    return found.screenshot()


def report(page):
    return first_screen(page, base(), 835)


def capital(page):
    return section(page, base(), "Capital")


def retrocession(page):
    return section(page, base(), "Retrocession")


def explanation(page):
    follow("index.md")
    follow("explain.md")
    return first_screen(page, catdfa.open_run("why"), 710)


def validation(page):
    follow("validate.md")
    return first_screen(page, catdfa.open_run("validation"), 785)


def read(page):
    console = Console(record=True, file=io.StringIO(), width=120)
    console.print(Text.from_ansi(follow("awkward-file.md", FORCE_COLOR="1", COLUMNS="120")))
    page.set_content(console.export_html(inline_styles=True))
    page.add_style_tag(content="pre { width: fit-content; padding: 1em }")
    return page.locator("pre").screenshot()


def desk(page):
    server = Server(Path("desk").resolve())
    server.start(base())
    page.set_viewport_size({"width": 1440, "height": 840})
    try:
        page.goto(f"{server.address}/?token=secret")
        page.locator("#contracts tbody .link").first.click()
        page.wait_for_selector("#figures:not(.stale)")
        page.wait_for_selector("#figures .main-svg")
        page.wait_for_timeout(5000)
        return page.screenshot()
    finally:
        server.stop()


def prefect(page):
    """A run on two workers, in the page of a Prefect server that is started for it."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    address = f"http://127.0.0.1:{port}"
    settings = {"PREFECT_HOME": str(Path("prefect").resolve()), "PREFECT_API_URL": f"{address}/api"}
    settings["PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT"] = "false"
    command = ["prefect", "server", "start", "--host", "127.0.0.1", "--port", port]
    with subprocess.Popen(command, env=os.environ | settings, stdout=subprocess.DEVNULL) as server:
        try:
            wait_for(f"{address}/api/health")
            shell("catdfa run --years 10000 --workers 2 --out shared", **settings)
            (flow_run,) = httpx.post(f"{address}/api/flow_runs/filter", trust_env=False).json()
            page.goto(f"{address}/runs/flow-run/{flow_run['id']}")
            page.wait_for_selector("canvas")
            page.wait_for_timeout(10_000)
            return page.locator("canvas").first.screenshot()
        finally:
            server.terminate()


def wait_for(address):
    for _ in range(300):
        try:
            return httpx.get(address, trust_env=False)
        except httpx.TransportError:
            time.sleep(1)
    raise TimeoutError(address)


def shell(code, **settings):
    return subprocess.check_output(["sh", "-ec", code], env=os.environ | settings, text=True)


def follow(name, **settings):
    """Run a page's blocks, and return what they print."""
    return shell("".join(code for _, code in runnable(named(name))), **settings)


def is_local(address):
    return address.startswith(("file:", "http://127.0.0.1:"))


def main(names):
    pictures = [report, capital, retrocession, explanation, validation, read, desk, prefect]
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder, chdir(folder), sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET.split()
        )
        for draw in pictures:
            if not names or draw.__name__ in names:
                page = browser.new_page(viewport={"width": WIDTH, "height": 860})
                page.set_default_timeout(120_000)
                page.route(lambda address: not is_local(address), lambda route: route.abort())
                image = Image.open(io.BytesIO(draw(page))).convert("RGB")
                small = image.quantize(256, Image.Quantize.FASTOCTREE)
                small.save(ROOT / "docs" / "pictures" / f"{draw.__name__}.png", optimize=True)
                page.close()


if __name__ == "__main__":
    main(sys.argv[1:])
