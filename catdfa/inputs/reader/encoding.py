"""Find a text file's encoding, from its byte-order mark, the user's setting or its bytes."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from catdfa.errors import Code, Findings
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.names import quoted
from catdfa.inputs.table_options import TableFile

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Runs of accents betray another alphabet, and an A with a tilde before a symbol betrays UTF-8.
_NOT_WESTERN = re.compile(r"[^\0-\x7f\xa0]{4}|\xc3[\xa0-\xbf]")
_BLOCK = 1 << 20
_SAVE_AGAIN = "save it as CSV UTF-8"


def declared_encoding(path: Path, setting: str | None) -> str | None:
    """Return the encoding that a byte-order mark or UTF-16's zeros show, else the setting."""
    with path.open("rb") as stream:
        start = stream.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return {"utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(setting or "", setting)


def find_encoding(path: Path, file: TableFile, name: str, findings: Findings) -> str:
    """Return an encoding in which the whole file is valid, warning if it is only a guess."""
    declared = declared_encoding(path, file.encoding)
    cure = file.cure('set files.encoding (such as "cp1250" or "shift_jis"), or ', "") + _SAVE_AGAIN
    row = _first_invalid_row(path, declared or "utf-8")
    if row is None:
        return declared or "utf-8"
    if declared:
        raise Unreadable(f"is not valid {declared} text, or is cut short; {cure}", row)
    block = _first_accented_block(path)
    if _first_invalid_row(path, "cp1252") is not None or _NOT_WESTERN.search(block):
        raise Unreadable(f"is not text in UTF-8, UTF-16 or Windows-1252; {cure}", row)
    place = next(position for position, letter in enumerate(block) if not letter.isascii())
    before = re.split(r'[,;|"\t\n]', block[max(place - 30, 0) : place])[-1]
    word = before + re.split(r'[,;|"\t\n]', block[place : place + 30])[0]
    findings.add(
        Code.doubtful_reading,
        f"{name} is not UTF-8 and was read as Windows-1252, which gives {quoted(word)}; "
        f"if that is wrong, {file.cure('set files.encoding', _SAVE_AGAIN)}",
        name,
    )
    return "cp1252"


def _first_accented_block(path: Path) -> str:
    with path.open(encoding="cp1252", errors="replace") as text:
        blocks = iter(lambda: text.read(_BLOCK), "")
        return next(block for block in blocks if not block.isascii())


def _first_invalid_row(path: Path, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    row = 1
    with path.open("rb") as stream:
        try:
            while block := stream.read(_BLOCK):
                row += decoder.decode(block).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return row + error.object[: error.start].count(b"\n")
        except UnicodeError:
            return row
    return None
