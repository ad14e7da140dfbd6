"""The task that finds one point of the frontier, on any worker."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from weakref import WeakValueDictionary

import pandas as pd

from catdfa.analysis.optimise.choices import Choices
from catdfa.analysis.optimise.points import Point, find_point
from catdfa.analysis.optimise.search import Goal
from catdfa.analysis.optimise.space import SearchSpace
from catdfa.components.contracts.change import BookChange, Candidates
from catdfa.flows.working_book import WorkingBook
from catdfa.storage.file_store import WORK
from catdfa.storage.run import Run
from catdfa.storage.run_folder import RunFolder


@dataclass(frozen=True)
class Assignment:
    """What a worker is told: the ``run`` to read, and the result's folder, which has the offers."""

    run: str
    folder: str
    fingerprint: str
    holdout: float
    space: SearchSpace


_held: WeakValueDictionary[str, Choices] = WeakValueDictionary()
"""The years in memory, by fingerprint. A process's tasks share them until the last one ends."""
_lock = threading.Lock()


def share_with_tasks(
    assignment: Assignment, choices: Choices, offered: BookChange, folder: RunFolder
) -> None:
    """Store the offers for other processes, and lend the years in memory to this one's tasks."""
    tables = offered_tables(offered)
    for name in ("candidates", "losses", "retro_candidates"):
        if name in tables:
            folder.write_table(_work_file(name), tables[name])
        else:
            folder.store.remove(_work_file(name))  # a refused attempt may have left it
    with _lock:
        _held[assignment.fingerprint] = choices


def search_point(assignment: Assignment, kind: str, goal: Goal) -> Point:
    with _lock:
        if (choices := _held.get(assignment.fingerprint)) is None:
            book = WorkingBook.for_one_call(Run(assignment.run, verify=False))
            offered = _stored_offers(RunFolder(assignment.folder))
            choices = Choices(book.book, offered, assignment.holdout, book.losses_of)
            _held[assignment.fingerprint] = choices
        _ = choices.probes  # built under the lock, so only once
    return find_point(choices, assignment.space, kind, goal)


def offered_tables(offered: BookChange) -> dict[str, pd.DataFrame]:
    """Return the tables of the candidates, by the names of the arguments of ``optimise``."""
    tables: dict[str, pd.DataFrame] = {}
    for new in offered.contracts.added:
        tables |= {"candidates": new.contracts, "losses": new.losses}
    for new in offered.covers.added:
        tables["retro_candidates"] = new.contracts
    return tables


def _stored_offers(folder: RunFolder) -> BookChange:
    def read(name: str) -> pd.DataFrame:
        return pd.DataFrame(folder.read_table(_work_file(name)).to_pandas())

    offered = BookChange()
    if folder.exists(_work_file("candidates")):
        offered += BookChange.accepting(Candidates(read("candidates"), read("losses")))
    if folder.exists(_work_file("retro_candidates")):
        offered += BookChange.accepting(Candidates(read("retro_candidates"), outward=True))
    return offered


def _work_file(name: str) -> str:
    return f"{WORK}/offered_{name}.parquet"
