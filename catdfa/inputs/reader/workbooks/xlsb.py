"""xlsb workbooks. Calamine reads the values; the records tell of errors, formats and extent.

The records are those of Microsoft's specification [MS-XLSB].
"""

from __future__ import annotations

import struct
import zipfile
from collections.abc import Iterator
from typing import Any

from python_calamine import CalamineWorkbook

from catdfa.inputs.reader import limits
from catdfa.inputs.reader.cell_formats import BUILT_IN_FORMATS, says_unit
from catdfa.inputs.reader.workbooks.worksheet import ERROR_NAMES, Worksheet, linked_parts

_ROW, _SHARED_TEXT_CELL, _SHARED_TEXT, _FONT, _FORMAT, _STYLE = 0, 7, 19, 43, 44, 47
_COLUMNS, _SHEET, _MERGED, _CELL_STYLES_BEGIN = 60, 156, 176, 617
_FILLED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)
_HIDDEN_ROW, _HIDDEN_COLUMNS, _STRUCK_FONT = 0x10, 0x01, 0x08


class XlsbWorkbook:
    def __init__(self, archive: zipfile.ZipFile, values: CalamineWorkbook) -> None:
        self._archive, self._values = archive, values
        parts = linked_parts(archive, "workbook.bin")
        self._members: dict[str, str] = {}
        self.is_visible: dict[str, bool] = {}
        for kind, body in self._records("xl/workbook.bin"):
            if kind == _SHEET:
                link, end = _text(body, 8)
                if "worksheets/" in parts.get(link, ""):
                    title = _text(body, end)[0]
                    self._members[title], self.is_visible[title] = parts[link], body[0] == 0
        texts = self._records("xl/sharedStrings.bin")
        self._text_lengths = [len(body) for kind, body in texts if kind == _SHARED_TEXT]
        self._formats, self._struck = self._styles()

    def head(self, title: str) -> list[list[Any]]:
        return self.read(title).rows

    def read(self, title: str) -> Worksheet:
        """Read a sheet, checking its extent first, since Calamine allocates every cell in it."""
        sheet = Worksheet([])
        row = height = width = text_size = 0
        for kind, body in self._records(self._members[title]):
            if kind == _ROW:
                row = struct.unpack_from("<I", body)[0]
                sheet.has_hidden_rows |= bool(body[11] & _HIDDEN_ROW)
            elif kind in _FILLED_CELLS:
                column, style = struct.unpack_from("<II", body)
                height, width = max(height, row + 1), max(width, column + 1)
                if style & 0xFFFFFF in self._struck:
                    sheet.struck.add((row, column))
                if kind in _ERROR_CELLS:
                    sheet.faults[row, column] = ERROR_NAMES.get(body[8], "#N/A")
                elif kind == _SHARED_TEXT_CELL:
                    text_size += self._text_lengths[struct.unpack_from("<I", body, 8)[0]]
                elif code := self._formats.get(style & 0xFFFFFF):
                    sheet.formats[row, column] = code
            elif kind == _COLUMNS and body[16] & _HIDDEN_COLUMNS:
                sheet.hide_columns(*struct.unpack_from("<II", body))
            elif kind == _MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                sheet.merged.append(((top, left), (bottom, right)))
        limits.check_shape(height, width, limits.MAX_WORKBOOK_CELLS)
        limits.check_size(text_size, limits.MAX_WORKBOOK_BYTES)
        if height and (values := self._values.get_sheet_by_name(title)).start is not None:
            sheet.rows = values.to_python(skip_empty_area=False)
        return sheet

    def _styles(self) -> tuple[dict[int, str], set[int]]:
        """Return the format of each cell style that shows a unit, and the struck-out styles."""
        codes, fonts, used = dict[int, str](), list[int](), list[tuple[int, int]]()
        for kind, body in self._records("xl/styles.bin"):
            if kind == _FORMAT:
                codes[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
            elif kind == _FONT:
                fonts.append(body[2])
            elif kind == _CELL_STYLES_BEGIN:
                used = []  # earlier records are named styles, which cells do not refer to
            elif kind == _STYLE:
                used.append(struct.unpack_from("<HH", body, 2))
        codes |= BUILT_IN_FORMATS
        struck = {font for font, flags in enumerate(fonts) if flags & _STRUCK_FONT}
        return (
            {style: codes[n] for style, (n, _) in enumerate(used) if says_unit(codes.get(n, ""))},
            {style for style, (_, font) in enumerate(used) if font in struck},
        )

    def _records(self, member: str) -> Iterator[tuple[int, bytes]]:
        """Yield the type and content of each record in a part of the workbook, if it has it."""
        data = self._archive.read(member) if member in self._archive.namelist() else b""
        position = 0
        while position < len(data):
            kind, position = _packed_integer(data, position)
            size, position = _packed_integer(data, position)
            yield kind, data[position : position + size]
            position += size


def _packed_integer(data: bytes, position: int) -> tuple[int, int]:
    """Return an integer of seven bits to a byte, and the position after it."""
    value = 0
    for count in range(4):
        byte = data[position + count]
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            break
    return value, position + count + 1


def _text(body: bytes, position: int) -> tuple[str, int]:
    """Return a text that is stored after its length, and the position that follows it."""
    length = struct.unpack_from("<i", body, position)[0]
    end = position + 4 + 2 * max(length, 0)
    return body[position + 4 : end].decode("utf-16-le"), end
