"""Price candidate contracts or retrocession on the years of a stored run."""

from __future__ import annotations

import os
import threading
from collections.abc import Sequence

import pandas as pd

from catdfa.analysis.pricing.pricer import check_cost_of_capital
from catdfa.errors import Findings, InputError
from catdfa.flows.working_book import WorkingBook, loss_files
from catdfa.inputs.model_file import TableSource, table_file
from catdfa.inputs.table_options import TableFile
from catdfa.reports.price_findings import price_findings, thin_tail_findings
from catdfa.storage.run import Run, simulated_run


def price(
    run: Run | str | os.PathLike[str],
    contracts: TableSource,
    *,
    retro: bool = False,
    losses: TableSource | Sequence[TableSource] = (),
    cost_of_capital: float = 0.1,
) -> pd.DataFrame:
    """Price candidate contracts or covers on a stored run's years, with no new simulation.

    Returns a DataFrame of each candidate's own figures for a whole term, its effect on expected
    profit and on the required surplus, and its target and sustainable premiums; and a row for all
    of them together. Each warning is a ``FindingWarning``.

    Parameters
    ----------
    run
        A ``Run``, or its folder.
    contracts
        The candidates: a table with the columns of a contracts or retrocession file. Give its path,
        a DataFrame, or a mapping of ``path`` and reading options.
    retro
        Whether they are covers to buy, rather than contracts to write.
    losses
        Loss tables for new cedants, or revised ones for known cedants, each given in the same way.
    cost_of_capital
        The yearly return that surplus must earn, as a fraction.

    Examples
    --------
    >>> prices = catdfa.price("runs/base", "demo/retro_candidates.csv", retro=True)
    >>> bool((prices["surplus_change"] < 0).any())
    True
    """
    findings = Findings()
    prices = price_on_run(run, contracts, retro, losses, cost_of_capital, findings)
    findings.issue_warnings()
    return prices


def price_on_run(
    run: Run | str | os.PathLike[str],
    contracts: TableSource,
    retro: bool,
    losses: TableSource | Sequence[TableSource],
    cost_of_capital: float,
    findings: Findings,
) -> pd.DataFrame:
    """Return the table of ``price``, and leave its warnings in ``findings``."""
    run = simulated_run(run)
    book, file = WorkingBook.for_one_call(run), table_file(contracts, "contracts")
    findings.extend(thin_tail_findings(run.table("capital")))
    return _prices(book, file, retro, losses, cost_of_capital, findings)


def open_book(run: Run | str | os.PathLike[str]) -> OpenBook:
    """Hold a stored run in memory, to quote against it many times.

    Parameters
    ----------
    run
        A ``Run``, or its folder.

    Examples
    --------
    >>> book = catdfa.open_book("runs/base")
    >>> prices = book.quote("demo/candidates.csv", losses="demo/new_cedant.csv")
    >>> bool((prices["expected_loss"] > 0).all())
    True
    """
    run = simulated_run(run)
    Findings(thin_tail_findings(run.table("capital"))).issue_warnings()
    return OpenBook(WorkingBook.in_memory(run))


class OpenBook:
    """A run held in memory, as ``open_book`` returns it. Quoting never changes it."""

    def __init__(self, book: WorkingBook) -> None:
        self._book, self._lock = book, threading.Lock()

    def quote(
        self,
        candidates: TableSource,
        retro: bool = False,
        losses: TableSource | Sequence[TableSource] = (),
        cost_of_capital: float = 0.1,
    ) -> pd.DataFrame:
        """The same table as ``price`` gives. What is unchanged since an earlier call is reused.

        Parameters
        ----------
        candidates
            A DataFrame or a file, with the columns of a contracts or retrocession file.
        retro
            Whether they are covers to buy, rather than contracts to write.
        losses
            Loss tables for new cedants, or revised ones for the run's.
        cost_of_capital
            The yearly return that surplus must earn, as a fraction.

        Examples
        --------
        >>> import pandas as pd
        >>> book = catdfa.open_book("runs/base")
        >>> cover = pd.read_csv("demo/retro_candidates.csv").head(1)
        >>> half, whole = (book.quote(cover.assign(share=s), retro=True) for s in (0.5, 1))
        >>> round(float(whole["premium"][0] / half["premium"][0]), 6)
        2.0
        """
        findings, file = Findings(), table_file(candidates, "candidates")
        with self._lock:
            prices = _prices(self._book, file, retro, losses, cost_of_capital, findings)
        findings.issue_warnings()
        return prices


def _prices(
    book: WorkingBook,
    file: TableFile,
    retro: bool,
    losses: TableSource | Sequence[TableSource],
    cost_of_capital: float,
    findings: Findings,
) -> pd.DataFrame:
    check_cost_of_capital(cost_of_capital)
    if (files := loss_files(losses)) and retro:
        raise InputError("retrocession covers the run's own losses; leave out the loss tables")
    candidates = book.read(file, files, findings, outward=retro)
    prices = book.pricer(cost_of_capital).prices(candidates)
    findings.extend(price_findings(prices, book.inputs.model.currency, retro=retro))
    return prices
