"""Compare texts by their words alone."""

import re


def plain_words(text: str) -> str:
    """Return text in lower case, with one space in place of any punctuation."""
    return " ".join(re.findall(r"[^\W_]+", text[:1000].casefold()))
