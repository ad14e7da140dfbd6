"""Work out what events that have landed cost the book of a stored run."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from catdfa.analysis.event.landed import landed_tables
from catdfa.errors import Findings, InputError, Problem
from catdfa.inputs.landed_events import read_landed_events
from catdfa.inputs.model_file import TableSource, table_file
from catdfa.inputs.table_options import TableFile
from catdfa.inputs.validated import Inputs
from catdfa.reports.csv_export import csv_bytes
from catdfa.storage.file_set import check_free, write_together
from catdfa.storage.file_store import Store
from catdfa.storage.run import Run, folder_of, simulated_run
from catdfa.storage.stored_inputs import stored_inputs

GivenEvents: TypeAlias = int | Iterable[int | str] | TableSource
MIN_TRIALS, MAX_TRIALS = 100, 1_000_000
_WRITTEN = ("summary", "events", "contracts", "covers", "losses_to_date")


def event(
    run: Run | str | os.PathLike[str],
    events: GivenEvents,
    *,
    date: datetime.date | str | None = None,
    trials: int = 10_000,
    out: str | os.PathLike[str] | None = None,
) -> dict[str, pd.DataFrame]:
    """Estimate the loss from events that have happened, and the cover that they leave.

    Returns DataFrames by name: ``summary``, ``events``, ``contracts``, ``covers``, ``trials``, and
    ``losses_to_date``, which the next run takes as ``book.losses_to_date``. A group has
    ``entities`` too.

    Parameters
    ----------
    run
        A ``Run``, or its folder.
    events
        An event's id, or a list of the ids of equally likely similar events. Or a table of
        ``event_id`` and optional ``weight``, ``date`` and ``name``, as a path or a DataFrame: rows
        with one name and date are alternatives for one event, and the others follow in sequence.
    date
        The date of events that have none, such as ``"2027-09-15"``. By default the run's first day.
    trials
        How many times the losses are drawn.
    out
        A folder in which to write all but ``trials`` as CSV files. No file is ever replaced.

    Examples
    --------
    >>> storm = catdfa.open_run("runs/base").named_events["event_id"][0]
    >>> tables = catdfa.event("runs/base", storm, date="2027-09-15", trials=1000)
    >>> mean = tables["summary"].set_index("measure")["mean"]
    >>> bool(0 < mean["net_loss"] < mean["gross_loss"])
    True
    """
    findings = Findings()
    tables = event_on_run(simulated_run(run), events, date, trials, out, findings)
    findings.issue_warnings()
    return tables


def event_on_run(
    run: Run,
    events: GivenEvents,
    date: datetime.date | str | None,
    trials: int,
    out: str | os.PathLike[str] | None,
    findings: Findings,
) -> dict[str, pd.DataFrame]:
    """Do the work of ``event``, leaving its warnings and notes in ``findings``."""
    if not isinstance(trials, Integral) or not MIN_TRIALS <= trials <= MAX_TRIALS:
        raise InputError(f"trials must be a whole number from {MIN_TRIALS} to {MAX_TRIALS:,}")
    day, store = _date(date), None if out is None else Store(out)
    inputs = stored_inputs(folder_of(run))
    written = (*_WRITTEN, "entities") if inputs.model.entities else _WRITTEN
    files = {f"{name}.csv": name for name in written}
    if store is not None:
        check_free(store, files)
    if inputs.events.empty:
        raise InputError(Problem("has no catastrophe events, only lines of business", run.path))
    landed = read_landed_events(_events_file(events, inputs), inputs, day, findings)
    tables = landed_tables(inputs, landed, trials, findings)
    if store is not None:
        write_together(store, {file: csv_bytes(tables[name]) for file, name in files.items()})
    return tables


def _date(given: datetime.date | str | None) -> datetime.date | None:
    if given is None:
        return None
    try:
        return datetime.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise InputError(f"'{given}' is not a date; write one such as 2027-09-15") from None


def _events_file(events: Any, inputs: Inputs) -> TableFile:
    """Return the events as a table. Text is an id if it is a known one, or looks like no path."""
    is_id = isinstance(events, Real)
    if isinstance(events, str):
        is_known = bool((inputs.events["event_id"].astype(str) == events).any())
        is_id = is_known or not (set(events) & set("./\\") or Path(events).exists())
    if is_id:
        events = [events]
    is_table = isinstance(events, str | pd.DataFrame | TableFile | Mapping)
    if isinstance(events, Iterable) and not is_table:
        events = pd.DataFrame({"event_id": pd.Series([str(own) for own in events], dtype=str)})
    file = table_file(events, "events")
    return file.model_copy(update={"date_order": file.date_order or inputs.model.files.date_order})
