"""The manual's commands and snippets run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.manual.pages import BLOCK, PAGES, ROOT, named, runnable

COMMAND = re.compile(r"^(catdfa .*)$", re.MULTILINE)
NOAA = named("noaa.md")


def follow(page, cli):
    """Run the page's blocks and return what catdfa printed. It runs in this process, for speed."""
    names, output = {}, ""
    for language, code in runnable(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for piece in COMMAND.split(code.replace("\\\n", " ")):
            if piece.startswith("catdfa "):
                status, printed = cli(*shlex.split(piece, comments=True)[1:])
                assert status == 0, f"{piece}\n{printed}"
                output += printed
            elif piece.strip():
                subprocess.run(["sh", "-ec", piece], check=True)
    return output


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if runnable(page) and page != NOAA], ids=lambda page: page.name
)
def test_a_pages_blocks_run_in_order(page, tmp_path, monkeypatch, cli, request):
    """Outside the tutorials, a page may use the example and the run that the index makes."""
    monkeypatch.chdir(tmp_path)
    code = "".join(code for _, code in runnable(page))
    if page.parent.name != "tutorials" and "init demo" not in code:
        if "demo" in code:
            shutil.copytree(request.getfixturevalue("example_model"), "demo")
        if "runs/base" in code:
            shutil.copytree(request.getfixturevalue("example_run").path, "runs/base")
    follow(page, cli)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_tutorial_on_noaas_file_prints_its_figures(public_data, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    shutil.copy(public_data / "noaa_billion_dollar_1980_2024.csv", "noaa.csv")
    printed, text = follow(NOAA, cli), NOAA.read_text("utf-8")
    quoted = re.findall(r"\*\*([\d.,]+)\w*\*\*", text)
    assert quoted and [figure for figure in quoted if figure not in printed] == []
    assert all(law in printed for law in re.findall(r'law = "\w+"', text))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^):]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_index_lists_every_page():
    index = named("index.md").read_text("utf-8")
    pages = [page.relative_to(ROOT).parts[1:] for page in PAGES]
    assert [page for page in pages if len(page) > 1 and f"({'/'.join(page)})" not in index] == []


@pytest.mark.slow
def test_the_site_is_searched_from_disk_with_no_network(browser, tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-qd", tmp_path], cwd=ROOT, check=True)
    page, requested = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: requested.append(request.url))
    page.goto((tmp_path / "guides" / "validate.html").as_uri())
    page.get_by_role("textbox", name="Search").press_sequentially("sliding scale")
    page.locator(".md-search-result a[href*='contracts.html']").first.wait_for(timeout=120_000)
    assert [url for url in requested if not url.startswith(("file:", "data:"))] == []
