"""Offer a recipe for each unconfirmed part of a contract sheet that seems to state a term."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from catdfa._names import first_few, snake_case
from catdfa.components.contracts.term import Kind
from catdfa.components.contracts.terms import TERMS
from catdfa.errors import Code, Findings
from catdfa.inputs.contracts.appearance import filled_cells, mostly, rough_number
from catdfa.inputs.contracts.labels import reads_like_term
from catdfa.inputs.contracts.market.headers import loose_meanings, meaning
from catdfa.inputs.contracts.market.reinstatements import parse_reinstatements
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.fates import first_words
from catdfa.inputs.reader.names import quoted, squash
from catdfa.inputs.reader.number_text import is_number
from catdfa.inputs.reader.recipe import Guess, tick_marks

_FIGURE = re.compile(r"\d[\d.,]*(?: ?%|(?:k|m|bn)\b)|\d{1,3}(?:[.,]\d{3})+")
_ANNUAL = {"attachment": "aggregate_deductible", "limit": "aggregate_limit"}


def report_labels(sheet: Sheet, used: Collection[str]) -> None:
    """Name what a table of contracts leaves unread, except the labels that the model uses."""
    fates, names = sheet.fates, {squash(name).removeprefix("label") for name in used}
    labels = {
        sheet.header(n): n for n in sheet.columns if fates.uses.get(sheet.header(n)) == ["label"]
    }
    confirmed = {h for h, name in labels.items() if squash(name).removeprefix("label") in names}
    why = "it reads like a term, but is not applied"
    reasons = {h: why for h, name in labels.items() if reads_like_term(sheet, name, False)}
    sheet.findings.extend(fates.judge(confirmed, reasons))
    unread = [
        name for header, name in labels.items() if fates.verdicts.get(header) == "unconfirmed"
    ]
    quiet = replace(sheet, findings=Findings())
    guesses = [*_from_titles(quiet), *_from_ticks(quiet, unread)]
    guesses += [guess for name in unread for guess in _from_column(quiet, name)]
    is_refused = sheet.file.strict and sheet.file.origin.has_options
    for text, recipe in guesses:
        sheet.offer(Code.mistake if is_refused else Code.doubtful_reading, text, recipe)


def _from_titles(sheet: Sheet) -> Iterator[Guess]:
    """Yield the terms that titles and notes state, as 'Our line: 15%' does, and no column gives."""
    stated: dict[str, tuple[str, str]] = {}
    for place, text in sheet.fates.outside.items():
        name, _, value = map(str.strip, text.partition(":"))
        term = meaning(name) if value else None
        if term not in TERMS or (TERMS[term].kind.is_number and not is_number(value)):
            term, value = _stated_figure(sheet, text)
        is_open = sheet.fates.verdicts[place] == "unconfirmed" and isinstance(place, int)
        if term in TERMS and is_open and sheet.is_empty(term):
            stated.setdefault(term, (value, first_words(text)))
    if stated:
        labels = [words for _, words in stated.values()]
        constants = {term: value for term, (value, _) in stated.items()}
        text = f"no term is taken from {', '.join(map(quoted, labels))}. If that holds for all rows"
        yield text, {"constants": constants, "labels": [*sheet.file.own_labels, *labels]}


def _from_ticks(sheet: Sheet, unread: list[str]) -> Iterator[Guess]:
    marks = {sheet.header(name): tick_marks(sheet.column(name)) for name in unread}
    ticked = [header for header, own in marks.items() if _is_tick(own)]
    if len(ticked) > 1 and sheet.is_empty("perils"):
        text = (
            f"{first_few(list(map(quoted, ticked)), 8)} hold ticks, but each row covers every "
            "peril. If they are the perils covered, spelt here as the losses spell them"
        )
        yield text, {"ticks": {"perils": {header: snake_case(header) for header in ticked}}}


def _is_tick(marks: list[str]) -> bool:
    return len(marks) == 1 and len(marks[0]) <= 4 and (marks[0] == "1" or not is_number(marks[0]))


def _from_column(sheet: Sheet, name: str) -> Iterator[Guess]:
    """Yield the terms that a column's header or cells suggest that it holds."""
    header, cells = sheet.header(name), filled_cells(sheet, name)
    unread = f"{quoted(header)} is not applied. If it"
    if mostly(sheet, name, is_number):
        term = _term_named(header)
        term = _ANNUAL.get(term, term) if term in sheet else term
        if (
            sheet.is_empty(term)
            if term in TERMS
            else term == "rate_on_line" and sheet.is_empty("premium")
        ):
            yield f"{unread} is the {term}", {"columns": {term: header}}
        for term in (term for term in TERMS if term in sheet and _is_newer(sheet, name, term)):
            old = sheet.header(term)
            recipe = {
                "columns": {term: header},
                "ignore_columns": [*sheet.file.ignore_columns, old],
            }
            yield f"{unread} is the {term}, and the hidden {quoted(old)} is out of date", recipe
        return
    if "cedant" in loose_meanings(header) and "cedant" not in sheet and len(cells) > 1:
        yield f"{unread} says whose losses each row covers", {"columns": {"cedant": header}}
    if not 0 < len(cells) <= 5:
        return
    prices = [parse_reinstatements(f"1 {cell}") for cell in cells]
    words: dict[str, dict[str, Any]] = {}
    if all(prices) and any(price and price.rates for price in prices):
        rates = [(*price.rates, 1.0)[0] for price in prices if price]
        words["reinstatement_rates"] = dict(zip(cells, rates, strict=True))
    for cell in cells:
        term, figure = _stated_figure(sheet, cell)
        words.setdefault(term, {})[cell] = figure
    for term, values in words.items():
        if term in TERMS and sheet.is_empty(term):
            others = dict.fromkeys(filter(None, sheet.text(name).categories), "")
            yield f"{unread} gives the {term}", {"values": {term: others | values}}


def _is_newer(sheet: Sheet, name: str, term: str) -> bool:
    """Return whether a visible column has figures of the same size as a term's hidden column."""
    is_hidden = [sheet.column(own).place in sheet.fates.hidden for own in (term, name)]
    if is_hidden != [True, False] or sheet.fates.verdicts.get(sheet.header(term)) == "read":
        return False
    old, new = (np.nansum(sheet.numbers(own, default=np.nan)) for own in (term, name))
    return bool(old / 2 < new < old * 2)


def _stated_figure(sheet: Sheet, text: str) -> tuple[str, str]:
    """Return a note's first figure, and the term that the words before it name, or two blanks.

    A term that the sheet already gives may be named by its initials. The figure is then its cap.
    """
    if (figure := _FIGURE.search(text[:300])) is None:
        return "", ""
    before = text[: figure.start()]
    term = _term_named(before)
    for given in (name for name in sheet.columns if f"{name}_cap" in TERMS):
        if term == given or "".join(w[0] for w in given.upper().split("_")) in before.split():
            term = f"{given}_cap"
    kind = TERMS[term].kind if term in TERMS else Kind.TEXT
    suits = kind is Kind.FRACTION if "%" in figure[0] else kind.is_money
    return (term, figure[0]) if suits and rough_number(figure[0]) is not None else ("", "")


def _term_named(text: str) -> str:
    """Return the term that some of a text's last words name, or the end of a compound word does."""
    words = snake_case(text).split("_")[-8:]
    runs = [" ".join(words[i : i + n]) for n in (4, 3, 2, 1) for i in range(len(words) - n + 1)]
    endings = [words[-1][i:] for i in range(4, min(len(words[-1]), 40) - 4)]
    return next(filter(None, map(meaning, [*runs, *endings])), "")
