"""An underwriter's day in a real browser, against the real command."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

import catdfa

NAME = "<img src=x onerror=f()>"
TOWER = f"""\
Contract ID\tLayer\tSigned line %\tROL\tReinstatements
{NAME}\t30m xs 20m\t10\t20%\t1 @ 100%
Upper\t50m xs 50m\t5\t8%\tsome
"""
PASTE = """text => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    const event = new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true });
    document.activeElement.dispatchEvent(event);
}"""


@contextmanager
def desk(run, port):
    """The link of a desk, which is killed afterwards."""
    command = [sys.executable, "-m", "catdfa", "desk", run, "--port", port, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line.strip() for line in process.stdout if "token=" in line)
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_upload_paste_edit_pencil_restart_and_export(browser, small_run, small_model, tmp_path):
    run = shutil.copytree(small_run.path, tmp_path / "run")
    context = browser.new_context(viewport={"width": 1366, "height": 720})
    context.set_default_timeout(120_000)
    page, faults, requests = context.new_page(), [], []
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("request", lambda request: requests.append(request.url))

    def cell(name):
        return page.get_by_label(name, exact=True)

    def premium_of_upper_layer():
        page.wait_for_selector("#import", state="hidden")
        page.wait_for_selector("#figures:not(.stale)")
        return page.locator("#prices tbody tr").nth(1).locator("td").nth(5).text_content()

    with desk(run, "0") as link:
        page.goto(link)
        page.wait_for_selector("#contracts table")
        assert "token" not in page.url
        page.keyboard.press("/")
        page.keyboard.type("south")
        page.get_by_role("button", name="Premium").click()
        assert page.locator("#contracts td:first-child").all_text_contents() == ["A1", "A2"]
        page.keyboard.press("2")

        # A loss table in euros leaves the expiring layers in dollars.
        cell("Cedant").fill("Acme")
        page.click("#expiring")
        page.wait_for_selector("#figures:not(.stale)")
        table = {"mimeType": "text/csv", "buffer": (small_model / "Cedar.csv").read_bytes()}
        page.set_input_files("#losses-file", table | {"name": "Acme.csv"})
        page.fill("#import-cedant", "Acme")
        page.click("#import-use")
        page.wait_for_selector("#uploaded")
        assert "loss table is read in EUR" in page.text_content("#grid-hint")
        page.click("#uploaded")
        assert page.input_value("#currency") == "USD"
        page.click("#clear")
        cell("Limit, layer 1").fill("9m")
        page.get_by_role("button", name="Undo", exact=True).click()
        assert cell("Limit, layer 1").input_value() == "20m"
        page.keyboard.press("Control+z")  # an undo overwrites too, so it can be undone
        assert cell("Limit, layer 1").input_value() == "9m"
        page.click("#clear")
        page.select_option("#add-term", "territory")

        page.set_input_files("#losses-file", small_model / "Cedar.csv")
        page.fill("#import-cedant", "Cedar")
        page.click("#import-use")
        page.wait_for_selector("#uploaded")
        assert (cell("Cedant").input_value(), page.input_value("#currency")) == ("Cedar", "EUR")

        # A mistake in the pasted sheet is mended where it stands.
        cell("Limit, layer 1").focus()
        page.evaluate(PASTE, TOWER)
        assert page.input_value("td[data-fate=refused] input") == "some"
        page.fill("td[data-fate=refused] input", "1 @ 100%")
        page.click("#import-use")
        assert premium_of_upper_layer() == "250.0"  # 5% of 8% of EUR 50m, in USD thousands

        cell("Share, layer 1").focus()
        page.keyboard.press("ArrowDown")
        page.keyboard.type("15")
        assert "% sign" in page.text_content("#grid .mistake")
        assert page.input_value("#grid [aria-invalid]") == "15"
        page.keyboard.type("%")
        assert premium_of_upper_layer() == "750.0"
        page.wait_for_selector("#line:not(.stale) .main-svg")
        assert NAME in page.locator("#curve .annotation-text").all_text_contents()
        assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0

        page.keyboard.press("Control+Enter")
        page.wait_for_selector("#basket-count:not(:empty)")
        cell("Limit, layer 1").fill("7m")

    with desk(run, re.search(r":(\d+)/", link)[1]) as link:
        page.goto(link)
        page.get_by_role("link", name="Basket").click()
        assert cell("Limit, layer 1").input_value() == "7m"
        assert page.locator(".deal td:first-child").all_text_contents() == [NAME, "Upper"]
        shown = page.locator("#comparison tr.marked td").nth(2).text_content()
        with page.expect_download() as download:
            page.get_by_role("button", name="Export contracts").click()
        download.value.save_as(tmp_path / "contracts.csv")
    context.close()

    assert faults == []
    assert [url for url in requests if not url.startswith(("http://127.0.0.1:", "blob:"))] == []
    assert (tmp_path / "run.desk/journal.sqlite").exists()
    catdfa.open_run(run)  # its files are as they were
    tables = {
        "book.contracts": tmp_path / "contracts.csv",
        "catastrophe.losses": ["losses.csv", "Cedar.csv"],
    }
    full = catdfa.run(small_model, out=tmp_path / "next", set=tables, direct=True)
    assert shown == f"{full.headlines()['surplus_employed'] / 1e6:,.3f}"
    assert full.headlines()["surplus_employed"] > 1.2 * small_run.headlines()["surplus_employed"]
