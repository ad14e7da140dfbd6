"""Recognise, by their words, the terms that the market writes and catdfa does not apply."""

from __future__ import annotations

import re

_WORDS = {
    "a sliding scale outside the column sliding_scale (as 50%:35%|70%:20%)": (
        r"sliding|(min|max|provisional)\w* comm"
    ),
    "an hours clause": r"hours? clause|^hours$|\d+ (hours|hrs)\b",
    "a loss corridor or loss participation": r"corridor|loss participation",
    "a loss ratio cap": r"(loss ratio|\blr) cap",
    "a co-participation": r"\bco ?(participation|insurance|reinsurance)",
    "a no-claims bonus": r"\bno claims? (bonus|discount)|\bnc[bd]\b",
    "swing rating": r"\bswing\b",
    "an index clause": r"index clause|indexation|stability clause",
    "per-risk cover": r"\bper risk|\brisk (xl|xol|xs|excess|limit|attachment|retention)",
    "a two-risk warranty": r"\b(two|2) risks? warranty",
    "a sub-limit": r"\bsub ?limit",
    "a reverse franchise": r"reverse franchise",
    "a cascading layer": r"drop ?down|cascad|step ?down",
    "reinstatement premium protection": r"\brpp\b|reinstatement premium protection",
    "cover on risks attaching": r"risks? attaching|^rad$",
    "cover beyond the policies' terms (ECO or XPL)": r"\beco xpl\b|^eco$|\bxpl\b",
    "a sunset clause": r"\bsunset( clause|$)",
    "a cash call": r"\bcash (call|loss)",
}
_ANY = re.compile("|".join(f"(?P<t{n}>{words})" for n, words in enumerate(_WORDS.values())))


def unapplied_term(text: str) -> str | None:
    """Return the unapplied term that a header or cell mentions, such as 'an hours clause'."""
    found = _ANY.search(plain_words(text))
    return list(_WORDS)[int(str(found.lastgroup)[1:])] if found else None


def plain_words(text: str) -> str:
    """Return text in lower case, with one space in place of any punctuation."""
    return " ".join(re.findall(r"[^\W_]+", text[:1000].casefold()))
