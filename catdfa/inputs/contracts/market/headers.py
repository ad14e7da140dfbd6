"""Recognise the contract term that a header names in the market's words, however it is spelt."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from functools import cache

from catdfa.inputs.contracts.labels import has_term_words
from catdfa.inputs.contracts.market import vocabulary
from catdfa.inputs.reader.names import column_name
from catdfa.inputs.reader.units import split_header

_ABBREVIATIONS = {
    "aggregate": "agg aggr aggreg annual ann annually yearly",
    "attachment": "att attach attachement attaches attaching attachments",
    "brokerage": "brok brokge brkg bkg bkge brk",
    "cedant": "cedent cedants",
    "commission": "comm comms commissions",
    "currency": "ccy curr cur crcy",
    "deductible": "ded deduct deductable",
    "deposit": "dep",
    "effective": "eff",
    "expiry": "exp expiration expires expire",
    "inception": "incept incep",
    "limit": "lim lmt limits",
    "line": "ln",
    "minimum": "min",
    "number": "no nr num nbr",
    "occurrence": "occ occurence",
    "participation": "particip partic",
    "perils": "peril",
    "premium": "prem prm premiums",
    "programme": "program prog",
    "rate": "rates",
    "reference": "ref",
    "reinstatement": "reinstatements reinst reinsts reinstat reinstmt reinstmts reinstate",
    "retention": "ret retn",
    "settlement": "sett settle",
    "share": "shr",
    "signed": "sgnd",
    "tax": "taxes",
}
_IN_FULL = {short: word for word, shorts in _ABBREVIATIONS.items() for short in shorts.split()}
_FILLERS = frozenset([
    "of", "the", "on", "and", "for", "at", "s", "amount", "amt", "point", "pt", "date", "dt",
    "whole",
])  # fmt: skip
_EACH_LOSS = frozenset([
    "per", "each", "every", "any", "one", "occurrence", "event", "loss", "eel", "aol", "layer",
    "cat", "xl",
])  # fmt: skip
_PER_LOSS_TERMS = ("attachment", "limit", "franchise", "exhaustion", "our_limit")
_FOR_WHOLE_LAYER = re.compile(r"(?<![\d.,])100 ?(%|pct\b|percent\b)", re.IGNORECASE)

Words = frozenset[str]


def words_of(header: str) -> Words:
    """Return a header's words in full, without its unit, accents or fillers."""
    text = without_whole_layer(split_header(header.replace("RoL", "ROL"))[0]).replace(
        "#", " number "
    )
    text = re.sub(r"(?i)\br/i\b", "ri", re.sub(r"(?i)\bx/s\b", "xs", text))
    text = re.sub(r"\b([A-Za-z])\.(?=[A-Za-z]\b)", r"\1", text)  # 'R.O.L.' is 'ROL'
    text = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return _fold(column_name(text).split("_"))


def without_whole_layer(header: str) -> str:
    """Return a header without the '100%' which says that an amount is for the whole layer."""
    return _FOR_WHOLE_LAYER.sub(" ", header.replace("_", " "))


def is_for_whole_layer(header: str) -> bool:
    return bool(_FOR_WHOLE_LAYER.search(header.replace("_", " ")))


def has_money_unit(header: str) -> bool:
    """Return whether a header gives a currency, or a scale such as thousands."""
    unit = split_header(header)[1]
    return bool(unit.currency or unit.scale) and not unit.is_percentage


def meaning(header: str) -> str | None:
    """Return the term or figure that a header surely names, or None."""
    words, sure = words_of(header), _sure()
    if words in sure:
        return sure[words]
    if (name := sure.get(words - {"layer"})) in ("premium", "share", "rate_on_line", "currency"):
        return name
    if (name := sure.get(words - _EACH_LOSS)) in _PER_LOSS_TERMS:
        return name
    return sure.get(words - {"layer", "loss"}) if "aggregate" in words else None


def loose_meanings(header: str) -> dict[str, int]:
    """Return the terms that a header may name if its cells agree, each with its rank."""
    words = words_of(header)
    return {name: places[words] for name, places in _loose().items() if words in places}


def likely_meaning(header: str) -> str | None:
    """Return the term or figure that a header names, surely or loosely, or None."""
    return meaning(header) or next(iter(loose_meanings(header)), None)


def possible_meanings(header: str) -> Mapping[str, str]:
    """Return the columns that an ambiguous header may be, each with what it would then mean."""
    words = words_of(header)
    listed = vocabulary.TWO_MEANINGS.items()
    return next((options for phrases, options in listed if words in _phrases(phrases)), {})


@cache
def expected_headers() -> tuple[str, ...]:
    """Return the unambiguous headers, by which the reader finds the header row and decimal mark.

    Those that may stay labels are left out, since the reader respells the headers that it expects.
    """
    names = ["reinsured", "cedent"]
    for name, phrases in (vocabulary.TERM_HEADERS | vocabulary.FIGURE_HEADERS).items():
        is_figure = name in ("attachment", "limit", "share", "premium")
        spelt = (phrase.replace(" ", "_") for phrase in phrases.split(", "))
        names += spelt if is_figure else filter(has_term_words, spelt)
    return tuple(names)


def _fold(words: list[str]) -> Words:
    return frozenset(_IN_FULL.get(word, word) for word in words) - _FILLERS


def _phrases(phrases: str) -> list[Words]:
    return [_fold(phrase.split()) for phrase in phrases.split(", ")]


@cache
def _sure() -> dict[Words, str]:
    lists = vocabulary.TERM_HEADERS | vocabulary.FIGURE_HEADERS
    return {words: name for name, phrases in lists.items() for words in _phrases(phrases)}


@cache
def _loose() -> dict[str, dict[Words, int]]:
    return {
        name: {words: place for place, words in enumerate(_phrases(phrases))}
        for name, phrases in vocabulary.LOOSE_HEADERS.items()
    }
