"""The parts of a page, and the one self-contained HTML file that they make."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from importlib import resources, util
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, TypeAlias

from catdfa.errors import RunError
from catdfa.reports.table import FULL, HALF, Table

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
"""Control characters, which pages spell out: one in a name could reverse the figures after it."""


@dataclass
class Chart:
    kind: ClassVar[str] = "chart"
    title: str
    figure: dict[str, Any]
    note: str = ""
    width: int = HALF


@dataclass
class Facts:
    """A list of names and their values, in small type."""

    kind: ClassVar[str] = "facts"
    title: str
    facts: Sequence[tuple[str, str]]
    note: str = ""
    width: int = FULL
    columns: int = 1


Block: TypeAlias = Table | Chart | Facts


@dataclass
class Section:
    """A titled part of a page. A section with no blocks is left out."""

    title: str
    lead: str = ""
    blocks: Sequence[Block] = ()

    def layout(self) -> Iterable[tuple[Block, int]]:
        """Yield each block with its width. A block that is alone in its row fills the row."""
        rows: list[list[Block]] = [[]]
        for block in self.blocks:
            if sum(other.width for other in rows[-1]) + block.width > FULL:
                rows.append([])
            rows[-1].append(block)
        for row in rows:
            for block in row:
                yield block, block.width if len(row) > 1 or block.width < HALF else FULL


class Tile(NamedTuple):
    """One headline figure, already written out, with a remark to go beneath it."""

    label: str
    value: str
    note: str = ""


class Verdict(NamedTuple):
    """The answer with which a report opens. Its ``tone`` is "good", "bad" or "plain"."""

    headline: str
    detail: str = ""
    tone: str = "plain"
    tiles: Sequence[Tile] = ()


@dataclass
class Page:
    kind: str
    title: str
    subtitle: str
    verdicts: Sequence[Verdict]
    sections: Sequence[Section]
    warnings: Sequence[str] = field(default_factory=list)
    footer: str = ""


def render(page: Page) -> bytes:
    """Return the page as HTML, whose policy lets it run its own two scripts and fetch nothing."""
    import jinja2  # The terminal uses this file's types, and should not wait for Jinja.

    scripts = [plotly_script(), _asset("page.js").encode()]
    hashes = [base64.b64encode(hashlib.sha256(script).digest()).decode() for script in scripts]
    sections = [section for section in page.sections if section.blocks]
    # The template is used once, so optimising it would cost more than it saves.
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    text = environment.from_string(_asset("page.html")).render(
        page=page, sections=sections, hashes=hashes, style=_asset("page.css")
    )
    text = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
    tags = [piece for script in scripts for piece in (b"<script>", script, b"</script>\n")]
    return b"".join([text.encode(errors="replace"), *tags, b"</body></html>\n"])


def _asset(name: str) -> str:
    return resources.files("catdfa.reports").joinpath("assets", name).read_text("utf-8")


def plotly_script() -> bytes:
    """Return the charting script that plotly ships, without the cost of importing plotly."""
    spec = util.find_spec("plotly")
    if spec is not None and spec.origin is not None:
        file = Path(spec.origin).parent / "package_data" / "plotly.min.js"
        if file.is_file():
            return file.read_bytes()
    raise RunError("plotly's charting script is missing; reinstall the plotly package")
