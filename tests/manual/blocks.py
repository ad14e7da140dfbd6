"""The parts of the manual that are generated from the code.

A page marks one with a line ``<!-- generated: NAME -->`` before it and a line
``<!-- end generated -->`` after it. ``BLOCKS`` gives the function that writes each. Its text
may link to a page by file name alone, whatever its folder.
"""

import posixpath
import re
from functools import partial

import catdfa
from catdfa.components.contracts.term_tables import default_in_words
from catdfa.components.contracts.terms import TERMS, TYPES
from catdfa.errors import Code
from catdfa.storage import schema
from tests.manual.api import reference
from tests.manual.commands import command_reference
from tests.manual.model_keys import KEY_BLOCKS, key_table
from tests.manual.pages import named
from tests.manual.stored_tables import stored_tables


def finding_codes():
    rows = [f"| `{code.name}` | {code.severity} | {code.meaning} |" for code in Code]
    return "\n".join(["| Code | Severity | Meaning |", "|---|---|---|", *rows])


def manual_table(*, outward):
    """In Markdown, the inward terms, or else the further ones that only retrocession has."""
    lines = ["| Column | Types | Default | Meaning |", "|---|---|---|---|"]
    for term in TERMS.values():
        if term.inward != outward:
            types = ", ".join(f"`{name}`" for name in term.types)
            if set(TYPES) <= set(term.types):
                types = "All"
            cells = (f"`{term.name}`", types, default_in_words(term), term.description)
            lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)


BLOCKS = {
    "api": lambda: reference(catdfa),
    "actuarial api": lambda: reference(catdfa.actuarial),
    "finding codes": finding_codes,
    "inward terms": lambda: manual_table(outward=False),
    "outward terms": lambda: manual_table(outward=True),
    "simulated tables": lambda: stored_tables(schema.simulated.TABLES),
    "result tables": lambda: stored_tables(schema.results.TABLES),
    "capital tables": lambda: stored_tables(schema.capital.TABLES),
    "group tables": lambda: stored_tables(schema.group.TABLES),
    "study tables": lambda: stored_tables(schema.study.TABLES),
    "optimisation tables": lambda: stored_tables(schema.optimisation.TABLES),
    "validation tables": lambda: stored_tables(schema.validation.TABLES),
    "explanation tables": lambda: stored_tables(schema.explanation.TABLES),
    "comparison tables": lambda: stored_tables(schema.comparison.TABLES),
    "commands": command_reference,
    **{name: partial(key_table, classes) for name, classes in KEY_BLOCKS.items()},
}

LINKED_PAGE = re.compile(r"(?<=\]\()[\w-]+\.md")
MARKED = re.compile(
    r"^<!-- generated: ([^\n]+) -->\n.*?^<!-- end generated -->$", re.MULTILINE | re.DOTALL
)


def regenerated(page):
    """The page's text, with each marked block as the code would have it."""

    def path_to(found):
        return posixpath.relpath(named(found[0]).as_posix(), page.parent.as_posix())

    def block(found):
        text = LINKED_PAGE.sub(path_to, BLOCKS[found[1]]())
        return f"<!-- generated: {found[1]} -->\n\n{text}\n\n<!-- end generated -->"

    return MARKED.sub(block, page.read_text("utf-8"))
