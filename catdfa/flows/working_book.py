"""A stored run, opened to be priced and changed. `price`, the desk and the optimiser all use it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book
from catdfa.analysis.cache import Cache
from catdfa.analysis.pricing.pricer import Pricer
from catdfa.analysis.simulator import Simulator
from catdfa.components.contracts.change import BookChange, Candidates
from catdfa.errors import Findings
from catdfa.flows.requoting import Reading, TypedTable
from catdfa.inputs.candidates import LossesOf, NewLosses, read_candidates
from catdfa.inputs.model_file import TableSource, table_file
from catdfa.inputs.table_options import TableFile
from catdfa.inputs.validated import Inputs
from catdfa.storage.occurrence_tables import StoredYears
from catdfa.storage.run import Run, folder_of
from catdfa.storage.stored_inputs import stored_inputs, stored_losses

CACHE_BYTES = 500_000_000
"""The memory that a book which stays open may spend on earlier quotes."""
_YEARS_HELD = 200_000  # for one call, longer runs are read again for each candidate


@dataclass(frozen=True, eq=False)
class WorkingBook:
    """A run's book, its cedants' losses and its cache. It is for one thread at a time.

    The books that ``changed`` returns share the cache, and so its budget. ``identity`` stands for
    this book in a key, where the book itself would be kept in memory beyond the budget.
    """

    book: Book
    losses_of: LossesOf
    cache: Cache
    identity: object = field(default_factory=object, init=False)

    @classmethod
    def for_one_call(cls, run: Run) -> WorkingBook:
        """Open a run, reading its years and its cedants' losses only as they are needed."""
        folder = folder_of(run)
        inputs = stored_inputs(folder, cedants=())
        years = StoredYears(folder, inputs, run.table("years"), run.manifest["part_years"])
        return cls(Book.of(Simulator(inputs), years), partial(stored_losses, folder), Cache())

    @classmethod
    def in_memory(cls, run: Run, budget: int = CACHE_BYTES) -> WorkingBook:
        """Open a run for many quotes, with all its years and losses in memory."""
        book, losses = cls.for_one_call(run).book.held(), stored_losses(folder_of(run), None)
        return cls(book, partial(_rows_of_cedants, losses), Cache(budget))

    def changed(self, change: BookChange) -> WorkingBook:
        """Return the book after a change, on the same years. This book stays as it is."""
        return replace(self, book=self.book.apply(change, self.cache)) if change else self

    @cached_property
    def inputs(self) -> Inputs:
        """The run's inputs, with this book's contracts and covers."""
        book = self.book
        return replace(book.simulator.inputs, contracts=book.contracts, retrocession=book.covers)

    def read(
        self,
        file: TableFile,
        losses: Sequence[TableFile] | NewLosses,
        findings: Findings,
        *,
        outward: bool,
    ) -> Candidates:
        """Read candidates against this book. A DataFrame is not read again unless it must be."""
        inputs = self.inputs
        read = partial(read_candidates, inputs, self.losses_of, file, losses, outward=outward)
        names_files = not isinstance(losses, NewLosses) and len(losses) > 0
        if names_files or (table := TypedTable.of(file)) is None:
            return read(findings)
        digest = isinstance(losses, NewLosses) and losses.digest
        key = "reading", self.identity, table.key, outward, digest
        decimal = (file if "decimal" in file.model_fields_set else inputs.model.files).decimal
        earlier: Reading | None = self.cache.find(key)
        if earlier and (candidates := earlier.again(table, decimal)):
            findings.extend(earlier.findings)
            return candidates
        known = len(list(findings))
        candidates = read(findings)
        self.cache.put(key, Reading(table, candidates, list(findings)[known:]))
        return candidates

    def pricer(self, cost_of_capital: float) -> Pricer:
        """Return the pricer of candidates against this book, at a cost of capital."""

        def make() -> Pricer:
            book = self.book.held() if self.inputs.years <= _YEARS_HELD else self.book
            return Pricer(book, cost_of_capital, self.losses_of, self.cache)

        return self.cache.get(("pricer", self.identity, cost_of_capital), make)


def loss_files(losses: TableSource | Sequence[TableSource]) -> list[TableFile]:
    """Return the argument ``losses``, which may be one table or several, as files to read."""
    tables = losses if isinstance(losses, Sequence) and not isinstance(losses, str) else [losses]
    return [table_file(table, f"losses.{number}") for number, table in enumerate(tables, 1)]


def _rows_of_cedants(losses: pd.DataFrame, cedants: Collection[str]) -> pd.DataFrame:
    """Return some cedants' loss rows, from a table that is in order of cedant."""
    names = losses["cedant"].array
    assert isinstance(names, pd.Categorical)
    wanted = names.categories.get_indexer(pd.Index(list(cedants), dtype=str))
    codes = np.sort(wanted[wanted >= 0]).astype(names.codes.dtype)
    first, end = (np.searchsorted(names.codes, codes, side) for side in ("left", "right"))
    return losses.take(np.concatenate([np.empty(0, int), *map(np.arange, first, end)]))
