"""The parts of a page, and the one self-contained HTML file that they make."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources, util
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, TypeAlias

import jinja2

from catdfa.errors import RunError
from catdfa.reports.units import Unit

FULL, HALF, QUARTER = 12, 6, 3
"""A block's width, in twelfths of the page."""
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
"""These are spelt out: a change of direction in a name would reverse the figures after it."""


class PageColumn(NamedTuple):
    """Shows ``row[key]``: as text if it has no unit, or is text already."""

    header: str
    key: Any
    unit: Unit | None = None

    @property
    def unit_name(self) -> str:
        """The unit, unless each figure carries it."""
        return self.unit.name if self.unit and not self.unit.suffix else ""


@dataclass
class PageTable:
    """A row's ``style`` may be "total", "marked" or "bad"."""

    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[PageColumn]
    rows: Sequence[Mapping[Any, Any]]
    note: str = ""
    width: int = FULL

    @property
    def has_units(self) -> bool:
        return any(column.unit_name for column in self.columns)

    @property
    def figure_width(self) -> int:
        """Each column of figures gets this percentage of the table, so they are evenly spaced."""
        texts = sum(column.unit is None for column in self.columns)
        share = 100 if not texts else max(72 - 12 * texts, 36)
        return min(max(share // max(len(self.columns) - texts, 1), 8), 24)

    def cells(self, row: Mapping[Any, Any]) -> Iterable[tuple[str, bool]]:
        """Each cell's text, and whether it is a figure."""
        for _, key, unit in self.columns:
            value = row.get(key, "")
            text = str(value) if unit is None or isinstance(value, str) else unit(value)
            yield text, unit is not None


@dataclass
class Chart:
    kind: ClassVar[str] = "chart"
    title: str
    figure: dict[str, Any]
    note: str = ""
    width: int = HALF


@dataclass
class Facts:
    """Names and their values, set small."""

    kind: ClassVar[str] = "facts"
    title: str
    facts: Sequence[tuple[str, str]]
    note: str = ""
    width: int = FULL
    columns: int = 1


Block: TypeAlias = PageTable | Chart | Facts


@dataclass
class Section:
    """One with no blocks is left out."""

    title: str
    lead: str = ""
    blocks: Sequence[Block] = ()

    def layout(self) -> Iterable[tuple[Block, int]]:
        """Each block and its width. One that is alone in its row fills it."""
        rows: list[list[Block]] = [[]]
        for block in self.blocks:
            if sum(other.width for other in rows[-1]) + block.width > FULL:
                rows.append([])
            rows[-1].append(block)
        for row in rows:
            for block in row:
                yield block, block.width if len(row) > 1 or block.width < HALF else FULL


class Tile(NamedTuple):
    label: str
    value: str
    note: str = ""


class Verdict(NamedTuple):
    """``tone`` is "good", "bad" or "plain"."""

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
    """The page. Its policy lets it run only its own two scripts, and fetch nothing."""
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
    """The charting script that plotly ships, found without the cost of importing plotly."""
    spec = util.find_spec("plotly")
    if spec is not None and spec.origin is not None:
        file = Path(spec.origin).parent / "package_data" / "plotly.min.js"
        if file.is_file():
            return file.read_bytes()
    raise RunError("plotly's charting script is missing; reinstall the plotly package")
