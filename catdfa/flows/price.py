"""Price candidate contracts or retrocession on the years of a stored run."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from functools import partial

import pandas as pd

from catdfa.analysis.pricing.pricer import Pricer, check_cost_of_capital
from catdfa.errors import Findings, InputError
from catdfa.inputs.candidates import read_candidates
from catdfa.inputs.model_file import TableSource, table_file
from catdfa.storage.run import Run, folder_of, simulated_run
from catdfa.storage.stored_book import stored_book
from catdfa.storage.stored_inputs import stored_losses

_YEARS_HELD = 200_000  # longer runs are read again for each candidate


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
    profit and on the surplus required, and its target premium; and a row for all of them together.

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
    for warning in findings.warnings:
        warnings.warn(warning, stacklevel=2)
    return prices


def price_on_run(
    run: Run | str | os.PathLike[str],
    contracts: TableSource,
    retro: bool,
    losses: TableSource | Sequence[TableSource],
    cost_of_capital: float,
    findings: Findings,
) -> pd.DataFrame:
    """As ``price``, with the warnings left in ``findings``."""
    check_cost_of_capital(cost_of_capital)
    tables = losses if isinstance(losses, Sequence) and not isinstance(losses, str) else [losses]
    if retro and tables:
        raise InputError("retrocession covers the run's own losses; leave out the loss tables")
    run = simulated_run(run)
    files = [table_file(table, f"losses.{number}") for number, table in enumerate(tables, 1)]
    book = stored_book(run)
    inputs, folder = book.portfolio.inputs, folder_of(run)
    candidates = read_candidates(
        inputs,
        partial(stored_losses, folder),
        table_file(contracts, "contracts"),
        files,
        findings,
        outward=retro,
    )
    if inputs.years <= _YEARS_HELD:
        book = book.held()
    return Pricer(book, cost_of_capital).prices(candidates)
