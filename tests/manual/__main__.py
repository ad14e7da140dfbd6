"""Rewrite the manual's generated blocks: ``python -m tests.manual``."""

from tests.manual.blocks import regenerated
from tests.manual.pages import PAGES

for page in PAGES:
    if (text := regenerated(page)) != page.read_text("utf-8"):
        page.write_text(text, "utf-8")
        print(f"Rewrote {page.name}")
