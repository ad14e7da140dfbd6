"""Open a stored run, study, optimisation or comparison, of this release or an earlier one."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from catdfa.analysis.headlines import CurvePoint, headlines
from catdfa.errors import Findings, InputError, Problem, suggest
from catdfa.storage.run_folder import RunFolder, Writer
from catdfa.storage.upgrade import ADDED_COLUMNS, upgrade_manifest, upgrade_table


class Run:
    """A finished run, study or comparison, as ``open_run`` returns it.

    Its tables are DataFrames: ``run.ep``, or ``run.table("ep")``.

    Parameters
    ----------
    path
        Its folder: a local path, or a URL such as ``s3://bucket/runs/base``.
    verify
        Whether to check every file against its checksum now. If not, each is checked when read.

    Attributes
    ----------
    path
        Its folder, as an absolute path or a URL.
    manifest
        Its ``manifest.json``: the model, seed, number of years, inputs' hashes and warnings.
    """

    def __init__(self, path: str | os.PathLike[str], *, verify: bool = True) -> None:
        self._folder = RunFolder(path)
        self._read: dict[str, Any] = {}
        self.manifest: dict[str, Any] = upgrade_manifest(self._folder.open_manifest(verify))
        self.path: str = self._folder.url

    def __repr__(self) -> str:
        return f"<Run {self.name!r}: {self.manifest['years']:,} years at {self.path}>"

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name in ("manifest", "tables"):
            raise AttributeError(name)
        if name not in self.tables:
            raise AttributeError(f"the run has no table '{name}'; {suggest(name, self.tables)}")
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    @property
    def name(self) -> str:
        """The model's name, and the stress if there is one."""
        name, stress = self.manifest["model"]["name"], self.manifest["stress"]
        return f"{name} ({stress})" if stress else str(name)

    @property
    def currency(self) -> str:
        """The company's currency, in which results are given."""
        return str(self.manifest["model"]["currency"])

    @property
    def warnings(self) -> list[str]:
        """The messages on what deserves a second look in the run's inputs, results or study."""
        return findings_of(self).warnings

    @property
    def findings(self) -> pd.DataFrame:
        """The warnings and notes as a table, with a study's own after those of its run.

        The columns are ``code``, ``severity``, ``file``, ``row``, ``column`` and ``message``. The
        code is blank if the run was stored by a release that had no codes.
        """
        return findings_of(self).table()

    @cached_property
    def tables(self) -> list[str]:
        """The names of the tables that this run has."""
        top = {file.partition("/")[0] for file in self.manifest["files"]}
        return sorted(name.removesuffix(".parquet") for name in top if name.endswith(".parquet"))

    def table(self, name: str) -> pd.DataFrame:
        """Return one of the run's tables. Changing the DataFrame does not change the run.

        Parameters
        ----------
        name
            One of ``tables``.

        Examples
        --------
        >>> run = catdfa.open_run("runs/base")
        >>> len(run.table("years"))
        3000
        """
        if name not in self.tables:
            raise InputError(
                Problem(f"has no table '{name}'; {suggest(name, self.tables)}", self.path)
            )
        if name not in self._read:
            self._read[name] = read_table(self, name).to_pandas(use_threads=False)
        frame: pd.DataFrame = self._read[name].copy(deep=False)
        return frame

    def by(self, column: str) -> pd.DataFrame:
        """Gross expected loss and chances by peril, region, zone or a text column of contracts.

        Parameters
        ----------
        column
            ``"peril"``, ``"region"``, ``"zone"``, ``"cedant"``, or one of your own labels.

        Examples
        --------
        >>> run = catdfa.open_run("runs/base")
        >>> groups = run.by("territory").set_index("territory")
        >>> bool(groups.loc["Florida", "expected_loss"] > 0)
        True
        """
        return self._breakdown(column)[0]

    def ep_by(self, column: str) -> pd.DataFrame:
        """Gross AEP and OEP curves by peril, region, zone or a text column of contracts.

        Parameters
        ----------
        column
            ``"peril"``, ``"region"``, ``"zone"``, ``"cedant"``, or one of your own labels.

        Examples
        --------
        >>> curves = catdfa.open_run("runs/base").ep_by("peril")
        >>> list(curves.columns[:4])
        ['peril', 'curve', 'return_period', 'loss']
        """
        return self._breakdown(column)[1]

    def headlines(self) -> dict[str, float]:
        """The main figures by name. Those that the model cannot give are left out.

        They are the premium, expected losses and results, the gross and net curves at 100 and 250
        years (such as ``net_aep_100`` and ``net_aep_100_tvar``), and the rows of
        ``capital_measures``.

        Examples
        --------
        >>> figures = catdfa.open_run("runs/base").headlines()
        >>> figures["net_aep_100"] < figures["gross_aep_100"]
        True
        """
        means = self.table("summary").set_index("measure")["mean"]
        points = {
            CurvePoint(row["basis"], row["curve"], row["return_period"]): (row["loss"], row["tvar"])
            for row in self.table("ep").to_dict("records")
        }
        measures = self.table("capital_measures")
        capital = dict(zip(measures["measure"], measures["value"], strict=True))
        figures = headlines(lambda line: means[line], points, capital)
        return {name: float(value) for name, value in figures.items()}

    def _breakdown(self, column: str) -> list[pd.DataFrame]:
        from catdfa.inputs.reader import snake_case

        column = snake_case(column)
        tables = [self.table("breakdown"), self.table("breakdown_ep")]
        if column not in set(tables[0]["by"]):
            tables = self._work_out_breakdown(column)
        return [
            table[table["by"] == column]
            .drop(columns="by")
            .rename(columns={"group": column})
            .reset_index(drop=True)
            for table in tables
        ]

    def _work_out_breakdown(self, column: str) -> list[pd.DataFrame]:
        from catdfa.analysis.tables import breakdown  # slow to import
        from catdfa.storage.occurrence_tables import StoredYears
        from catdfa.storage.stored_inputs import stored_inputs

        inputs = stored_inputs(self._folder, cedants=())
        years = StoredYears(self._folder, inputs, self.table("years"), self.manifest["part_years"])
        groups, periods = breakdown.groups_of(inputs, column), inputs.model.return_periods
        estimates = breakdown.estimate_groups(years, groups, years.sample, periods)
        contracts = self.table("contracts"), self.table("contract_zones")
        return list(breakdown.breakdown_tables(inputs, groups, estimates, *contracts).values())


def findings_of(run: Run) -> Findings:
    """Return a run's warnings and notes, followed by those of its study if it has one."""
    records = run.manifest, run.manifest.get("study", {})
    return Findings(each for record in records for each in Findings.from_record(record))


def folder_of(run: Run) -> RunFolder:
    """Return a run's folder, from which its inputs and its tables' parts are read and checked."""
    return run._folder


def read_table(run: Run, name: str, columns: Sequence[str] | None = None) -> pa.Table:
    """Read a run's table, or some of its columns. An older table gains today's columns."""
    file = f"{name}.parquet"
    if columns is not None and ADDED_COLUMNS.get(name, {}).keys().isdisjoint(columns):
        return run._folder.read_table(file, columns)
    table = upgrade_table(name, run._folder.read_table(file))
    return table if columns is None else table.select(columns)


def copy_file(run: Run, file: str, writer: Writer) -> None:
    """Copy one of a run's files into a new run. An older table gains today's columns."""
    content = run._folder.read_bytes(file)
    name = file.partition("/")[0].removesuffix(".parquet")
    if name in ADDED_COLUMNS:
        stored = pq.read_table(pa.BufferReader(content))
        if (table := upgrade_table(name, stored)) is not stored:
            sink = pa.BufferOutputStream()
            pq.write_table(table, sink)
            content = sink.getvalue().to_pybytes()
    writer.write_bytes(file, content)


def simulated_run(run: Run | str | os.PathLike[str]) -> Run:
    """Open a run or a study, and refuse other results, which have no simulated years."""
    opened = run if isinstance(run, Run) else Run(run, verify=False)
    if "years" not in opened.tables:
        kind = opened.manifest["kind"]
        kind = f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"
        raise InputError(Problem(f"is {kind}; give the folder of a run", opened.path))
    return opened


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a finished run, study or comparison, checking every file against its checksum.

    One stored by an earlier release is upgraded as it is read; its files are not changed.

    Parameters
    ----------
    path
        Its folder: a local path, or a URL such as ``s3://bucket/runs/base``.

    Examples
    --------
    >>> run = catdfa.open_run("runs/base")
    >>> run.currency, "ep" in run.tables
    ('USD', True)
    """
    return Run(path)
