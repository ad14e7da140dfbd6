"""What reports ask of a run: its tables as rows, and the facts that decide what is shown."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from catdfa.components.company.settings import asks_about_capital
from catdfa.estimates import Sample
from catdfa.reports.labels import label
from catdfa.reports.table import Column, Row, Table
from catdfa.reports.units import CHANCE, NUMBER, YEARS, MoneyUnit, Unit
from catdfa.storage.run import Run, findings_of, folder_of, read_table
from catdfa.storage.schema import TABLES
from catdfa.storage.schema.declaration import Quantity

ColumnChoice: TypeAlias = str | tuple[str, Unit] | Column
"""A stored column's name, that name with a unit of one's own, or a column that is not stored."""


class RunView:
    """A view of an open run, study or comparison.

    A table that the run lacks reads as empty, so a section can leave itself out. For a column that
    an older run may lack, use ``row.get(column)``, or ``column in view.frame(table)``.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.name, self.currency = run.name, run.currency
        self.manifest, self.tables = run.manifest, set(run.tables)
        self.model: dict[str, Any] = run.manifest["model"]
        self.kind: str = run.manifest.get("kind", "run")
        """The kind of result, such as ``comparison``. A study, like a run, is a ``run``."""
        self.warnings = findings_of(run).warnings

    @property
    def has_sampled_losses(self) -> bool:
        """Whether an event's loss varies about its mean, as opposed to being that mean."""
        if self.model["catastrophe"]["samples"] or self.model["lines"]:
            return True
        if any(view["samples"] for view in self.model["catastrophe"].get("views", ())):
            return True
        part = next(name for name in self.manifest["files"] if name.startswith("inputs/losses."))
        return "exposure" in folder_of(self.run).read_table(part).column_names

    @property
    def result_tables(self) -> list[str]:
        """The tables to export, in the report's order. Simulated tables stay in Parquet."""
        declared = [name for name in TABLES if name in self.tables and not TABLES[name].simulated]
        return declared + sorted(self.tables - TABLES.keys())

    def frame(self, table: str) -> pd.DataFrame:
        return self.run.table(table) if table in self.tables else pd.DataFrame()

    def rows(self, table: str, **equal: Any) -> list[Row]:
        """Return a table's rows as dictionaries, keeping those whose columns ``equal`` these
        values.
        """
        frame = self.frame(table)
        if frame.empty:
            return []
        if equal:
            matches = [frame[column].to_numpy() == value for column, value in equal.items()]
            frame = frame[np.all(matches, axis=0)]
        return records(frame)

    def quantity(self, table: str, name: str) -> Quantity:
        """Return what a stored column measures. One that is not declared is a plain number."""
        declared = TABLES[table].column(name) if table in TABLES else None
        if declared is None:
            return "number"
        if declared.quantity in ("study return", "study risk"):
            axis = declared.quantity.removeprefix("study ")
            return "fraction" if self.manifest["study"][f"{axis}_is_percent"] else "number"
        return declared.quantity

    def unit(self, quantity: Quantity) -> Unit:
        """Return the usual unit of a quantity. Fractions get the two decimals that chances need."""
        return {"money": self.money, "fraction": CHANCE, "years": YEARS}.get(quantity, NUMBER)

    def columns(
        self, table: str, *choices: ColumnChoice, money: Unit | None = None
    ) -> list[Column]:
        """Return columns that take their labels and units from a stored table's declaration.

        ``money`` replaces the run's unit of money, for amounts of another size. Put a standard
        error just after its figure, since its header is only "Standard error".
        """

        def declared(name: str, unit: Unit | None = None) -> Column:
            quantity = self.quantity(table, name)
            if unit is None and quantity != "none":
                unit = money if money and quantity == "money" else self.unit(quantity)
            header = "Standard error" if name.endswith("_se") else label(name, table)
            return Column(header, name, unit)

        pairs = [(choice,) if isinstance(choice, str) else choice for choice in choices]
        return [pair if isinstance(pair, Column) else declared(*pair) for pair in pairs]

    def table(self, table: str, *choices: ColumnChoice, **equal: Any) -> Table:
        """Describe the chosen columns of a stored table, or else all, in the rows that match."""
        stored, rows = TABLES[table], self.rows(table, **equal)
        present = [name for name in stored.columns if name in self.frame(table)]
        by_row = [name for name in present if stored.columns[name].quantity == "by row"]
        for row in rows:
            row |= {name: self.unit(stored.quantity_of_row(row)).full(row[name]) for name in by_row}
        return Table(stored.title, self.columns(table, *(choices or present)), rows)

    @cached_property
    def years(self) -> pd.DataFrame:
        losses = ["gross_loss", "largest_gross_loss", "net_loss", "largest_net_loss"]
        columns = ["replicate", "weight", *losses, "operating_result", "underwriting_result"]
        columns += ["ceded_premium", "ceded_reinstatement_premium", "ceded_loss"]
        years: pd.DataFrame = read_table(self.run, "years", columns).to_pandas(use_threads=False)
        return years

    @cached_property
    def sample(self) -> Sample:
        """The years' replicates and weights, for any figure drawn from ``years``."""
        return Sample(self.years["replicate"].to_numpy(), self.years["weight"].to_numpy())

    @cached_property
    def summary(self) -> dict[str, Row]:
        return {row["measure"]: row for row in self.rows("summary")}

    @cached_property
    def capital(self) -> dict[str, float]:
        return {row["measure"]: row["value"] for row in self.rows("capital_measures")}

    @property
    def is_weighted(self) -> bool:
        """Whether the years differ in weight. Unlike ``sample``, it does not read the years."""
        return "tail_years" in self.frame("ep")

    @property
    def has_premium(self) -> bool:
        return bool(self.summary["premium"]["mean"])

    @property
    def has_losses(self) -> bool:
        return bool(self.summary["gross_loss"]["mean"] or self.summary["gross_loss"]["sd"])

    @property
    def has_retrocession(self) -> bool:
        return "retrocession" in self.tables

    @property
    def has_capital(self) -> bool:
        """Whether to report on capital: not for a model with no premium, surplus or constraint."""
        return asks_about_capital(self.model["company"], self.has_premium)

    @cached_property
    def period(self) -> float | None:
        """The return period to quote: the run's nearest to 100 years."""
        periods = {row["return_period"] for row in self.rows("ep")}
        return min(periods, key=lambda period: max(period / 100, 100 / period), default=None)

    @cached_property
    def money(self) -> MoneyUnit:
        """The one unit of money in which the company's own figures are shown."""
        if "amounts" in self.manifest:
            return MoneyUnit(self.currency, self.manifest["amounts"])
        if self.kind == "comparison":
            figures = self.rows("comparison", unit="money")
            return MoneyUnit(self.currency, [row["value"] for row in figures])
        if self.kind == "optimisation":
            points = self.frame("frontier")[["required_surplus", "expected_profit"]]
            return MoneyUnit(self.currency, points.to_numpy().ravel())
        gross = self.summary["gross_loss"]
        amounts = [gross["mean"] + 4 * gross["sd"], self.summary["premium"]["mean"]]
        return MoneyUnit(self.currency, [*amounts, self.capital.get("surplus", 0)])


def records(frame: pd.DataFrame) -> list[Row]:
    names = frame.columns.tolist()
    return [dict(zip(names, row, strict=True)) for row in frame.to_numpy(object).tolist()]


def thinned(rows: list[Row], most: int) -> list[Row]:
    """Return at most ``most`` evenly spaced rows, which include the last."""
    step = max(math.ceil(len(rows) / most), 1)
    return rows[::-step][::-1]
