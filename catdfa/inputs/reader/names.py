"""Match headers and keywords whatever their case and spacing, and show them in messages."""

import re
from functools import lru_cache

from catdfa._names import snake_case

_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_JOINED_ID = re.compile(r".*[^aou]id")  # as 'eventid' is, and 'paid' and 'liquid' are not
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def column_name(header: str) -> str:
    """Return a header in snake case, parting joined words too: 'EventID' gives 'event_id'."""
    return snake_case(_WORD_START.sub(" ", header))


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    """Return the key by which names are matched: 'EVENTID' and 'event_id' give 'eventid'."""
    return snake_case(text).replace("_", "")


def plain_code(text: str) -> str:
    """Return a code in one spelling: 'gr' is 'GR', and a spreadsheet's '2.0' is '2'."""
    return re.sub(r"^([0-9]+)[.,]00?$", r"\1", text).upper()


def column_letters(place: int) -> str:
    """Return a spreadsheet's name for a column counted from 0: 0 is A, and 26 is AA."""
    return (column_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def is_id(header: str) -> bool:
    """Return whether a header names an id: 'Event ID' and 'EVENTID' do, but 'Paid' does not."""
    return "id" in column_name(header).split("_") or bool(_JOINED_ID.fullmatch(squash(header)))


def quoted(text: str) -> str:
    """Quote a cell's text for a message, cut short and on one line."""
    text = _CONTROL.sub(" ", text)
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"
