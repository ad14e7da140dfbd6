"""The loss from an event that has happened, in the terminal."""

from collections.abc import Mapping

import pandas as pd

from catdfa.cli.terminal import print_line, print_table
from catdfa.reports.labels import label
from catdfa.reports.table import Column, Table
from catdfa.reports.units import NUMBER, MoneyUnit, Percent

_LAYERS_SHOWN = 12
_ITEMS = (
    *("gross_loss", "ceded_loss", "net_loss"),
    *("reinstatement_premium", "ceded_reinstatement_premium", "other_costs", "net_cost"),
)
_SPREAD = {"mean": "Mean", "mean_se": "Standard error", "p5": "5%", "p50": "Median"}
_SPREAD |= {"p95": "95%", "p99": "99%"}


def print_event(tables: Mapping[str, pd.DataFrame], currency: str) -> None:
    """Print the tables that ``catdfa.event`` returns."""
    summary = {row["measure"]: row for row in tables["summary"].to_dict("records")}
    money = MoneyUnit(currency, [summary["gross_loss"]["p99"]])

    events = tables["events"].assign(
        day=tables["events"]["date"].dt.strftime("%Y-%m-%d").fillna("-")
    )
    columns = [Column("Event", "name"), Column("Date", "day")]
    columns.append(Column("Similar events", "similar_events", NUMBER))
    columns += [Column(label(key), key, money) for key in ("gross_loss", "net_loss")]
    print_table(Table("Expected loss", columns, events.to_dict("records")))

    shown = [key for key in _ITEMS if summary[key]["mean"] or key in ("gross_loss", "net_cost")]
    columns = [Column("", "item"), *(Column(text, key, money) for key, text in _SPREAD.items())]
    print_table(Table("Distribution", columns, [summary[k] | {"item": label(k)} for k in shown]))

    if "entities" in tables:
        headers = {key: label(key, "entity_years") for key in tables["entities"].columns[1:]}
        headers |= {"net_cost_p95": "95%"}
        columns = [Column("", "entity"), *(Column(x, key, money) for key, x in headers.items())]
        print_table(Table("Each entity", columns, tables["entities"].to_dict("records")))
    if tables["contracts"].empty:
        print_line("\nNo contract in force is hit.")
    _print_layers("Contracts hit", tables["contracts"], "contracts", "expected_loss", currency)
    _print_layers("Retrocession", tables["covers"], "retrocession", "expected_recovery", currency)


def _print_layers(title: str, layers: pd.DataFrame, like: str, amount: str, currency: str) -> None:
    """Print the layers with the largest ``amount``, labelled as in the stored table ``like``."""
    money, chance = MoneyUnit(currency, layers[amount]), Percent(0)
    units = {amount: money, "attachment_probability": chance, "reinstatement_premium": money}
    units |= {"cover_left": money, "aggregate_exhaustion_probability": chance}
    columns = [Column(label(key, like), key, unit) for key, unit in units.items()]
    rows = layers.sort_values(amount, ascending=False, kind="stable").to_dict("records")
    table = Table(title, [Column("", "contract_id"), *columns], rows, "Amounts are means.")
    print_table(table.largest(_LAYERS_SHOWN))
