"""The task that finds one point of the frontier, on any worker."""

from __future__ import annotations

import threading
from dataclasses import dataclass, fields
from functools import cached_property
from weakref import WeakValueDictionary

from catdfa.analysis.optimise.choices import Choices, Offered
from catdfa.analysis.optimise.lines import Lines
from catdfa.analysis.optimise.points import Point, find_point
from catdfa.analysis.optimise.probes import Probes
from catdfa.analysis.optimise.search import Goal
from catdfa.storage.file_store import WORK
from catdfa.storage.run import Run
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.stored_book import stored_book


@dataclass(frozen=True)
class Assignment:
    """What a worker is told: the ``run`` to read, and the result's folder, which has the offers."""

    run: str
    folder: str
    fingerprint: str
    holdout: float
    lines: Lines


@dataclass(eq=False)
class Held:
    """The years in memory. A process's tasks share them, until the last of those ends."""

    choices: Choices

    @cached_property
    def probes(self) -> Probes:
        return Probes(self.choices.books[0])


_held: WeakValueDictionary[str, Held] = WeakValueDictionary()
_lock = threading.Lock()


def share_with_tasks(
    assignment: Assignment, choices: Choices, offered: Offered, folder: RunFolder
) -> Held:
    """Workers in this process use the driver's years while the result is kept; others read them."""
    for field in fields(offered):
        if (table := getattr(offered, field.name)) is not None:
            folder.write_table(_work_file(field.name), table)
        else:
            folder.store.remove(_work_file(field.name))  # a refused attempt may have left it
    with _lock:
        return _held.setdefault(assignment.fingerprint, Held(choices))


def search_point(assignment: Assignment, kind: str, goal: Goal) -> Point:
    with _lock:
        if (held := _held.get(assignment.fingerprint)) is None:
            book = stored_book(Run(assignment.run, verify=False))
            held = Held(
                Choices(book, _stored_offers(RunFolder(assignment.folder)), assignment.holdout)
            )
            _held[assignment.fingerprint] = held
        probes = held.probes
    return find_point(held.choices, probes, assignment.lines, kind, goal)


def _stored_offers(folder: RunFolder) -> Offered:
    names = [field.name for field in fields(Offered) if folder.exists(_work_file(field.name))]
    return Offered(**{name: folder.read_table(_work_file(name)).to_pandas() for name in names})


def _work_file(name: str) -> str:
    return f"{WORK}/offered_{name}.parquet"
