"""The two errors that users see, and the collector that reports all mistakes at once."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

ROWS_SHOWN = 5


@dataclass(frozen=True)
class Problem:
    """One mistake. ``message`` says what is wrong and how to cure it."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [
            self.file,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column}",
        ]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(ValueError):
    """A mistake in a file, setting or argument. The command line exits with code 2.

    Attributes
    ----------
    problems
        Every mistake found, each with its ``message``, ``file``, ``row`` and ``column``.
    """

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class RunError(RuntimeError):
    """A fault of the machine, store or cluster. The command line exits with code 1."""


@dataclass(frozen=True)
class DefaultTaken:
    """A term that ``blank`` of the ``contracts`` which could have it leave at its default."""

    file: str
    term: str
    default: str
    blank: int
    contracts: int


class Findings:
    """What reading the inputs turned up: mistakes, warnings, and notes on how files were read."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.columns: dict[str, dict[str, list[str]]] = {}  # by file and header: what it is read as
        self.defaults: list[DefaultTaken] = []

    def error(
        self,
        message: str,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        self.problems.append(Problem(message, file, row, column))

    def errors_at(
        self,
        positions: Sequence[int] | Any,
        describe: Callable[[int], Problem],
    ) -> None:
        """Describe the first few positions that share one kind of mistake, and count the rest."""
        shown = [describe(int(position)) for position in positions[:ROWS_SHOWN]]
        self.problems += shown
        if (rest := len(positions) - len(shown)) > 0:
            self.error(f"{rest:,} more like this", shown[-1].file, column=shown[-1].column)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def read_as(self, file: str, header: str, meaning: str) -> None:
        """Record a use of one of a file's columns, unless a fuller account of it is on record."""
        meanings = self.columns.get(file, {}).get(header)
        if meanings is not None and not any(
            meaning == m.partition(" (")[0] or meaning == m for m in meanings
        ):
            meanings.append(meaning)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an InputError raised in the block and carry on after it."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def put_first(self, other: Findings) -> None:
        """Take in another's findings, ahead of those so far."""
        self.problems = [*other.problems, *self.problems]
        self.warnings = list(dict.fromkeys([*other.warnings, *self.warnings]))
        self.notes = list(dict.fromkeys([*other.notes, *self.notes]))
        self.columns = other.columns | self.columns
        self.defaults = [*other.defaults, *self.defaults]

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))


def suggest(word: str, valid: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest valid one, else a few of them."""
    names = sorted(valid)
    by_folded = {name.casefold(): name for name in names}
    if nearest := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f"did you mean '{by_folded[nearest[0]]}'?"
    if not names:
        return "there are none to choose from"
    return f"use one of {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}"
