"""The manual's pages, and the code in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def named(name):
    """The one page with this file name, in whichever folder."""
    (page,) = (page for page in PAGES if page.name == name)
    return page


def runnable(page):
    """The language and code of each block that the tests run."""
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in blocks if block[0] in ("sh", "python")]
