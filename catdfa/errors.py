"""What catdfa tells users of their inputs and results: errors, warnings and notes, as data."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, unique
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

ROWS_SHOWN = 5
ERROR, WARNING, NOTE = "error", "warning", "note"
_FIELDS = ["code", "severity", "file", "row", "column", "message"]


@unique
class Code(Enum):
    """Each kind of finding, with its severity and meaning. The manual lists them from here.

    Runs store a code's name and users' programs select by it, so a released name must not change.
    """

    mistake = ERROR, "A file, setting or argument is wrong, and the work does not start."

    unused_column = WARNING, "A column that may matter changes no figure."
    unconfirmed = WARNING, "A part of a file is neither read nor confirmed; an error if strict."
    unread_text = WARNING, "A title or note states a scale, which is not applied."
    unread_sheet = WARNING, "A sheet that holds figures is not read."
    hidden_rows = WARNING, "Hidden or struck-through rows are read like the others."
    empty_table = WARNING, "A table has a header but no rows."
    doubtful_reading = WARNING, "Some cells could be read in another way."
    doubtful_units = WARNING, "Numbers may be in other units, such as thousands or percent."
    doubtful_currency = WARNING, "The currency of some amounts, or its rate, is in doubt."
    mismatched_amounts = WARNING, "Amounts that belong together differ greatly in size."
    unmatched_names = WARNING, "Ids or names in one table do not match those in another."
    conflicting_inputs = WARNING, "Two inputs disagree, and only one of them is used."
    unused_input = WARNING, "A setting, a term or some rows change no figure."
    assumed_setting = WARNING, "A setting is not given, and what is assumed may be wrong."
    double_count = WARNING, "A loss, a contract or a recovery may be counted twice."

    doubtful_years = WARNING, "A table's years or samples may be counted or weighted wrongly."
    doubtful_regions = WARNING, "Losses may be placed in the wrong regions."
    rounded_chances = WARNING, "Rates or weights have lost digits to rounding."
    unusual_view = WARNING, "The losses are not from the vendor's stochastic event set."
    view_gap = WARNING, "One view in a blend lacks losses that another has."
    missing_industry_loss = WARNING, "Some or all events lack an industry loss that is needed."
    uncertainty_left_out = WARNING, "Losses are taken at their means, which thins the tail."
    spread_too_wide = WARNING, "Some losses vary more than their exposure allows."

    blank_term = WARNING, "A contract's term is blank, and its default may not be meant."
    unusual_term = WARNING, "A contract's term has a value that is seldom meant."
    outside_year = WARNING, "A contract's dates lie outside the modelled year."
    approximate_term = WARNING, "A contract's terms are modelled only approximately."
    doubtful_subject = WARNING, "A cover may protect other contracts than are meant."
    fresh_limits = WARNING, "Much of a contract's loss falls on the limits of its renewal."
    unsuitable_aps = WARNING, "An APS treaty gives less protection than it may seem to."
    over_recovery = WARNING, "Recoveries exceed the gross loss in some years."

    few_years = WARNING, "A figure rests on too few years or trials to be trusted."
    entity_short = WARNING, "A candidate would leave an entity of a group short of surplus."
    unmet_constraint = WARNING, "No amount of surplus would meet a capital constraint."
    left_out = WARNING, "A result leaves out a part of the model, or of its own detail."
    earlier_release = WARNING, "A figure is affected by a change since the release that ran it."
    inconclusive_study = WARNING, "A study cannot tell strategies apart, or none qualifies."
    unfinished_search = WARNING, "The optimiser stopped while it was still gaining."
    limit_not_applied = WARNING, "A limit or step of the optimiser misses some contracts."
    fixed_price_cover = (
        WARNING,
        "A gain or a verdict relies on retrocession whose price may not last.",
    )
    quantile_at_step = WARNING, "A constraint tests the losses at a step, so a change is in doubt."
    differs_from_run = WARNING, "The book that is priced differs from the stored run's."
    export_needs_change = WARNING, "The model must be changed before it can run an export."

    doubtful_claims = WARNING, "A claims history may be cut off, incomplete or trending."
    poor_fit = WARNING, "The best law fits the claims badly."
    tail_cut_off = WARNING, "No claim can exceed some size, which may thin the tail."
    infinite_moment = WARNING, "The claims have an infinite mean, variance or third moment."
    inaccurate = WARNING, "A numerical method fell short of its usual accuracy."
    certain_ruin = WARNING, "The premium does not exceed the expected claims."

    read_as = NOTE, "A file, sheet or column was read in the way stated."
    skipped = NOTE, "A file, sheet, row or column is left out, and seems not to matter."
    method = NOTE, "A figure was worked out in the way stated."
    imprecise = NOTE, "Another way of sampling would make a figure more precise."
    exact_check = NOTE, "The check against exact curves was left out or is limited."

    def __init__(self, severity: str, meaning: str) -> None:
        self.severity, self.meaning = severity, meaning

    def finding(
        self,
        message: str,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> Finding:
        """Make a finding of this kind. An error is a ``Problem``."""
        kind, row = Problem if self.severity == ERROR else Finding, row and int(row)
        return kind(message, file, row, column, code=self.name, severity=self.severity)


@dataclass(frozen=True)
class Finding:
    """An error, warning or note, and the place that it concerns, as far as that is known.

    ``row`` and ``column`` are the row's number and the header as the file has them; where several
    rows are concerned, ``row`` is the first. ``code`` is the name of a ``Code``, and is blank in
    what an older release stored. ``str(finding)`` is the whole message that users read.
    ``recipe`` holds the read options that the message offers for the file, or that a note applied.
    """

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    _: KW_ONLY
    code: str
    severity: str
    recipe: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, kw_only=True)
class Problem(Finding):
    """An error. Its ``message`` says what is wrong and how to cure it, and omits the place."""

    code: str = Code.mistake.name
    severity: str = ERROR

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
        Every mistake found, each with its ``code``, ``severity``, ``file``, ``row``, ``column`` and
        ``message``.
    """

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class RunError(RuntimeError):
    """A fault of the machine, store or cluster. The command line exits with code 1."""


class FindingWarning(UserWarning):
    """A warning from a function that stores no run, such as ``price`` or ``event``.

    Attributes
    ----------
    finding
        Its ``code``, ``severity``, ``file``, ``row``, ``column`` and ``message``.
    """

    def __init__(self, finding: Finding) -> None:
        self.finding = finding
        super().__init__(finding)


@dataclass(frozen=True)
class DefaultTaken:
    """A term at its default: it is ``blank`` in that many of the ``contracts`` that take it."""

    file: str
    term: str
    default: str
    blank: int
    contracts: int


class Findings:
    """A collector, so that users learn of all their mistakes at once.

    Iterating gives the warnings and notes in the order found, each message once. The errors are
    kept apart, in ``problems``, until ``raise_problems`` is called.
    """

    def __init__(self, found: Iterable[Finding] = ()) -> None:
        self.problems: list[Problem] = []
        self._by_message: dict[str, Finding] = {}
        self.columns: dict[str, dict[str, list[str]]] = {}  # each file's headers, and their uses
        self.defaults: list[DefaultTaken] = []
        self.extend(found)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._by_message.values())

    @property
    def warnings(self) -> list[str]:
        return [each.message for each in self if each.severity == WARNING]

    @property
    def notes(self) -> list[str]:
        return [each.message for each in self if each.severity == NOTE]

    def add(
        self,
        code: Code,
        message: str,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        self.extend([code.finding(message, file, row, column)])

    def extend(self, found: Iterable[Finding]) -> None:
        for each in found:
            if isinstance(each, Problem):
                self.problems.append(each)
            else:
                self._by_message.setdefault(each.message, each)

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
        """Describe the first few rows that share one kind of mistake, and count the rest."""
        shown = [describe(int(position)) for position in positions[:ROWS_SHOWN]]
        self.problems += shown
        if (rest := len(positions) - len(shown)) > 0:
            self.error(f"{rest:,} more like this", shown[-1].file, column=shown[-1].column)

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
        """Take in another collector's findings, ahead of those found so far."""
        self.problems = [*other.problems, *self.problems]
        self._by_message = other._by_message | self._by_message
        self.columns = other.columns | self.columns
        self.defaults = [*other.defaults, *self.defaults]

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))

    def issue_warnings(self) -> None:
        """Issue each warning as a ``FindingWarning``, in the name of the caller's caller."""
        for each in self:
            if each.severity == WARNING:
                warnings.warn(FindingWarning(each), stacklevel=3)

    def table(self) -> pd.DataFrame:
        """Return the warnings and notes as the DataFrame that users see."""
        import pandas as pd  # slow to import

        table = pd.DataFrame([vars(each) for each in self], columns=_FIELDS)
        return table.astype(dict.fromkeys(_FIELDS, "str") | {"row": "Int64"})

    def record(self) -> dict[str, Any]:
        """Return the entries that store the warnings and notes in a manifest or other JSON."""
        return {"warnings": self.warnings, "notes": self.notes, "findings": list(map(vars, self))}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Findings:
        """Read stored findings. An older release stored only messages, which get a blank code."""
        stored = record.get("findings", [])  # a later release may have added fields
        found = [Finding(**{name: each[name] for name in _FIELDS}) for each in stored]
        for severity, key in ((WARNING, "warnings"), (NOTE, "notes")):
            found += [Finding(text, code="", severity=severity) for text in record.get(key, [])]
        return cls(found)


def closest(word: str, valid: Iterable[str]) -> str | None:
    """Return the valid name that an unknown one most resembles, if any is close."""
    by_folded = {name.casefold(): name for name in sorted(valid)}
    found = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[found[0]] if found else None


def suggest(word: str, valid: Iterable[str]) -> str:
    """Return the cure for an unknown name: the nearest valid name, or else a list of a few."""
    names = sorted(valid)
    if (nearest := closest(word, names)) is not None:
        return f"did you mean '{nearest}'?"
    if not names:
        return "there are none to choose from"
    return f"use one of {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}"
