"""The manual's commands and snippets run, and its links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(catdfa .*)$", re.MULTILINE)


def runnable(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] in ("sh", "python")]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_a_pages_blocks_run_in_order(page, tmp_path, monkeypatch, cli):
    """catdfa's commands run in this process, to spare their start-up."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in runnable(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for piece in COMMAND.split(code.replace("\\\n", " ")):
            if piece.startswith("catdfa "):
                status, printed = cli(*shlex.split(piece, comments=True)[1:])
                assert status == 0, f"{piece}\n{printed}"
            elif piece.strip():
                subprocess.run(["sh", "-ec", piece], check=True)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^):]+)\)", BLOCK.sub("", page.read_text())):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
