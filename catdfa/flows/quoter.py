"""A stored run, ready to read candidates against and to price them: once, or for many quotes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book
from catdfa.analysis.pricing.offers import Offers
from catdfa.analysis.pricing.pricer import Pricer
from catdfa.analysis.pricing.recent import Recent
from catdfa.errors import Findings
from catdfa.inputs.candidates import Candidates, NewLosses, read_candidates
from catdfa.inputs.requoting import Reading, TypedTable
from catdfa.inputs.table_options import TableFile
from catdfa.inputs.validated import Inputs
from catdfa.storage.run import Run, folder_of
from catdfa.storage.stored_book import stored_book
from catdfa.storage.stored_inputs import stored_losses

LossesOf = Callable[[Collection[str]], pd.DataFrame]
"""Gives a run's loss rows for some cedants, and perhaps for others too."""

_YEARS_HELD = 200_000  # for one call, longer runs are read again for each candidate
_OFFERS_KEPT = 32  # the layers of the largest deal at the desk, and all of them together


class Quoter:
    """``offers`` are kept between calls, if given. It is not safe to share between threads."""

    def __init__(self, book: Book, losses_of: LossesOf, offers: Offers | None = None) -> None:
        self.book, self.losses_of, self.offers = book, losses_of, offers
        self._pricers: Recent[Pricer] = Recent(2)
        self._readings: Recent[Reading] = Recent(_OFFERS_KEPT)

    @classmethod
    def for_one_call(cls, run: Run) -> Quoter:
        """Reads only the losses of the cedants that are asked for."""
        return cls(stored_book(run), partial(stored_losses, folder_of(run)))

    @classmethod
    def in_memory(cls, run: Run) -> Quoter:
        book, losses = stored_book(run).held(), stored_losses(folder_of(run), None)
        return cls(book, partial(_rows_of_cedants, losses), Offers(book, _OFFERS_KEPT))

    def with_book(self, book: Book) -> Quoter:
        """For another book on the same years."""
        return Quoter(book, self.losses_of, self.offers)

    @cached_property
    def inputs(self) -> Inputs:
        """The run's, with this book's contracts and covers."""
        book = self.book
        return replace(book.portfolio.inputs, contracts=book.contracts, retrocession=book.covers)

    def read(
        self,
        file: TableFile,
        losses: Sequence[TableFile] | NewLosses,
        findings: Findings,
        *,
        outward: bool,
    ) -> Candidates:
        """As ``read_candidates``. A table in memory is not read again unless it must be."""
        inputs = self.inputs
        read = partial(read_candidates, inputs, self.losses_of, file, losses, outward=outward)
        names_files = not isinstance(losses, NewLosses) and len(losses) > 0
        if self.offers is None or names_files or (table := TypedTable.of(file)) is None:
            return read(findings)
        key = table.key, outward, isinstance(losses, NewLosses) and losses.digest
        decimal = (file if "decimal" in file.model_fields_set else inputs.model.files).decimal
        earlier = self._readings.find(key)
        if earlier and (candidates := earlier.again(table, decimal)):
            findings.warnings += earlier.warnings
            return candidates
        candidates = read(findings)
        self._readings.put(key, Reading(table, candidates, list(findings.warnings)))
        return candidates

    def pricer(self, cost_of_capital: float) -> Pricer:
        def make() -> Pricer:
            book = self.book
            if self.offers is None and self.inputs.years <= _YEARS_HELD:
                book = book.held()
            return Pricer(book, cost_of_capital, self.offers)

        return self._pricers.get(cost_of_capital, make)


def _rows_of_cedants(losses: pd.DataFrame, cedants: Collection[str]) -> pd.DataFrame:
    """From rows that are in order of cedant."""
    names = losses["cedant"].array
    assert isinstance(names, pd.Categorical)
    wanted = names.categories.get_indexer(pd.Index(list(cedants), dtype=str))
    codes = np.sort(wanted[wanted >= 0]).astype(names.codes.dtype)
    first, end = (np.searchsorted(names.codes, codes, side) for side in ("left", "right"))
    return losses.take(np.concatenate([np.empty(0, int), *map(np.arange, first, end)]))
