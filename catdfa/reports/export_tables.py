"""Which tables are exported, and the units of their columns, from the tables' declarations."""

from __future__ import annotations

from catdfa.reports.run_view import Row, RunView
from catdfa.reports.units import NUMBER, PERCENT, Unit, words
from catdfa.storage.schema import TABLES
from catdfa.storage.schema.declaration import Quantity


def result_tables(view: RunView) -> list[str]:
    """Those that the run has, in the order of the report. Simulated tables stay in Parquet."""
    declared = [name for name in TABLES if name in view.tables and not TABLES[name].simulated]
    return declared + sorted(view.tables - TABLES.keys())


def title_of(table: str) -> str:
    return TABLES[table].title if table in TABLES else ""


def header_of(table: str, column: str) -> str:
    """A column's header. One that is not declared, such as a user's label, goes by its name."""
    declared = TABLES[table].column(column) if table in TABLES else None
    return declared.header if declared else words(column)


def quantity_of(view: RunView, table: str, column: str) -> Quantity:
    """What a numeric column measures. For ``by row``, ask ``quantity_of_row``."""
    declared = TABLES[table].column(column) if table in TABLES else None
    if declared is None or declared.quantity == "none":
        return "number"
    if declared.quantity in ("study return", "study risk"):
        axis = declared.quantity.removeprefix("study ")
        return "fraction" if view.manifest["study"][f"{axis}_is_percent"] else "number"
    return declared.quantity


def quantity_of_row(table: str, row: Row) -> Quantity:
    return TABLES[table].quantity_of_row(row)


def unit_name(quantity: Quantity, currency: str) -> str:
    """The unit as a header gives it; blank if there is none."""
    names = {
        "money": currency,
        "contract money": "contract currency",
        "fraction": "%",
        "years": "years",
    }
    return names.get(quantity, "")


def setting_unit(view: RunView, setting: str) -> Unit:
    """The unit of a strategy's numeric setting."""
    if setting == "leverage":
        return Unit("% of today's", 0.01, 0, "%")
    quantity = quantity_of(view, "strategies", setting)
    return {"money": view.money, "fraction": PERCENT}.get(quantity, NUMBER)
