"""The interface that the reader of each workbook format provides."""

from __future__ import annotations

import posixpath
import zipfile
from dataclasses import dataclass, field
from typing import Any, Protocol
from xml.etree import ElementTree

from catdfa.inputs.reader import limits

Place = tuple[int, int]  # row and column, from 0
MOST_COLUMNS = 16_384

ERROR_NAMES = {
    0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A",
}  # fmt: skip


@dataclass
class Worksheet:
    """One sheet's values, from cell A1, with '' for a blank. Rows may differ in length.

    ``faults`` holds errors and formulas without a value, which would pass for blanks or zeros.
    ``formats`` holds the number formats that show a unit. ``merged`` holds each merged range's
    first and last cell. ``struck`` holds the cells whose font is struck through.
    """

    rows: list[list[Any]]
    faults: dict[Place, str] = field(default_factory=dict)
    formats: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    struck: set[Place] = field(default_factory=set)
    has_hidden_rows: bool = False
    hidden_columns: set[int] = field(default_factory=set)

    def hide_columns(self, first: int, last: int) -> None:
        self.hidden_columns.update(range(first, min(last + 1, MOST_COLUMNS)))


class Workbook(Protocol):
    """An open workbook. ``is_visible`` lists its worksheets in order, and says which are shown."""

    is_visible: dict[str, bool]

    def head(self, title: str) -> list[list[Any]]:
        """Return at least the first rows of a sheet, enough to find its header."""

    def read(self, title: str) -> Worksheet:
        """Return a whole sheet, with its faults, formats and merged cells."""


def check_archive(archive: zipfile.ZipFile, packed: int) -> None:
    """Refuse a zipped workbook that is too large once unpacked, or is damaged.

    Unpacking a part also catches one that is larger than it claims to be. Worksheets are left
    until they are read, since most are never needed.
    """
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_expansion(packed, unpacked, limits.MAX_WORKBOOK_BYTES)
    for member in archive.infolist():
        if not member.filename.startswith("xl/worksheets/sheet"):
            with archive.open(member) as stream:
                while stream.read(1 << 20):
                    pass


def linked_parts(archive: zipfile.ZipFile, index: str) -> dict[str | None, str]:
    """Return the archive member for each id by which an Excel workbook's index names its parts."""
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{index}.rels"))
    return {
        link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links
    }
