"""Draw a stored run's report, and export its tables."""

from __future__ import annotations

import os

from catdfa.errors import InputError, Problem, RunError
from catdfa.reports.csv_export import csv_bytes
from catdfa.reports.document import report_page
from catdfa.reports.ept import ept_files
from catdfa.reports.page import render
from catdfa.reports.run_view import RunView
from catdfa.storage.run import Run, folder_of, simulated_run
from catdfa.storage.run_folder import RunFolder

REPORT, WORKBOOK, EXPORTS = "report.html", "report.xlsx", "exports"


def report(
    run: Run | str | os.PathLike[str], *, excel: bool = False, csv: bool = False, ept: bool = False
) -> list[str]:
    """Redraw the report of a run, study or comparison, and export its tables.

    Returns the paths written, the report's first.

    Parameters
    ----------
    run
        A ``Run``, or its folder. The files are written there.
    excel
        Also write ``report.xlsx``, a workbook of the result tables.
    csv
        Also write the same tables as CSV files, under ``exports/``.
    ept
        Also write the gross and net curves in Oasis's ORD format, under ``exports/``.

    Examples
    --------
    >>> catdfa.report("runs/base", ept=True)
    ['.../report.html', '.../exports/gross_ept.csv', '.../exports/net_ept.csv']
    """
    opened = Run(run.path if isinstance(run, Run) else run, verify=False)
    folder, view = folder_of(opened), RunView(opened)
    if ept and view.kind == "comparison":
        message = "is a comparison, and an EPT holds one run's curves; give that run's folder"
        raise InputError(Problem(message, folder.url))
    if ept:
        simulated_run(opened)
    page = report_page(view)
    files = {REPORT: render(page)}
    if excel:
        from catdfa.reports.workbook import workbook

        files[WORKBOOK] = workbook(view, page)
    if csv:
        tables = view.result_tables
        files |= {f"{EXPORTS}/{name}.csv": csv_bytes(view.frame(name)) for name in tables}
    if ept:
        files |= {f"{EXPORTS}/{name}": content for name, content in ept_files(view).items()}
    for name, content in files.items():
        _write(folder, name, content)
    return [f"{folder.url}/{name}" for name in files]


def _write(folder: RunFolder, name: str, content: bytes) -> None:
    try:
        folder.write_bytes(name, content)
    except RunError as error:
        reason = getattr(error.__cause__, "strerror", None) or error.__cause__ or error
        raise RunError(
            f"cannot write {folder.url}/{name}: {reason}. The run's tables are safe; close that "
            "file if it is open, or free the space, then use `catdfa report`"
        ) from error
