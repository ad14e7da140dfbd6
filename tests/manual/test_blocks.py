"""The manual's generated blocks say what the code says."""

import pytest

from catdfa.storage import schema
from tests.manual.blocks import BLOCKS, MARKED, regenerated
from tests.manual.model_keys import KEY_BLOCKS, docstrings
from tests.manual.pages import PAGES, named


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_blocks_are_up_to_date(page):
    is_current = regenerated(page) == page.read_text("utf-8")
    assert is_current, f"{page.name} is out of date: run `python -m tests.manual`"


def test_each_block_stands_once_in_the_manual():
    marked = [name for page in PAGES for name in MARKED.findall(page.read_text("utf-8"))]
    assert sorted(marked) == sorted(BLOCKS)


@pytest.mark.parametrize("block", sorted(set(KEY_BLOCKS) - {"model keys"}))
def test_every_key_has_a_docstring_for_its_row(block):
    """The model's sections are left out, since each has a table of its own."""
    for settings in KEY_BLOCKS[block]:
        own = set(settings.__annotations__) & set(settings.model_fields)
        assert own - set(docstrings(settings)) == set()


def test_every_stored_table_is_described():
    results = named("results.md").read_text("utf-8")
    assert [name for name in schema.TABLES if f"### `{name}`" not in results] == []


def test_a_stale_block_is_rewritten_and_the_rest_is_kept(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "Before\n<!-- generated: capital tables -->\nStale\n<!-- end generated -->\nAfter"
    )
    text = regenerated(page)
    assert text.startswith("Before\n") and text.endswith("\nAfter") and "Stale" not in text
    assert "| `required_surplus` ± | Money |" in text
