"""Spell users' names in one way, so that those which look equal are equal, and list them."""

import re
import unicodedata
from collections.abc import Sequence

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad\x1a"))
_GUARDED = re.compile(r"'\s*[=+\-@]")


def tidy(text: str) -> str:
    """Strip padding and invisible characters, so that names that look equal are equal.

    An export puts an apostrophe before text that a spreadsheet would run. That comes off too.
    """
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\xa0", " ")
    text = text.strip()
    return text[1:].lstrip() if text[:1] == "'" and _GUARDED.match(text) else text


def snake_case(text: str) -> str:
    """Return a keyword in snake case: 'Quota Share' and 'QUOTA-SHARE' give 'quota_share'."""
    folded = unicodedata.normalize("NFKC", tidy(text)).casefold().replace("%", " percent ")
    return "_".join(re.findall(r"[^\W_]+", folded))


def first_few(items: Sequence[object], limit: int) -> str:
    """Join items with commas for a message, cutting the list short after ``limit`` of them."""
    shown = ", ".join(map(str, items[:limit]))
    return f"{shown}, ..." if len(items) > limit else shown
