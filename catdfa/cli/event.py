"""``catdfa event``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from catdfa.cli.terminal import Money, percent, print_line, print_table, print_warnings
from catdfa.errors import Findings

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 12
_MEASURES = {
    "gross_loss": "Gross loss",
    "ceded_loss": "Recoveries",
    "net_loss": "Net loss",
    "reinstatement_premium": "Reinstatement premium received",
    "ceded_reinstatement_premium": "Reinstatement premium paid",
    "other_costs": "Brokerage, tax and commission",
    "net_cost": "Net cost",
}


def event(
    run: Annotated[str, Parameter(help="A stored run's folder.")],
    events: Annotated[
        list[str],
        Parameter(
            help="An event's id, the ids of equally likely similar events, or a table of "
            "`event_id` and optional `weight`, `date` and `name`.",
            json_list=False,
        ),
    ],
    /,
    *,
    date: Annotated[str | None, Parameter(help="The event's date, such as 2027-09-15.")] = None,
    trials: Annotated[int, Parameter(help="How many times the losses are drawn.")] = 10_000,
    out: Annotated[
        str | None, Parameter(help="A folder for the tables and the next run's losses to date.")
    ] = None,
) -> None:
    """Estimate the loss from an event that has happened, and the cover left."""
    from catdfa.flows.event import event_on_run
    from catdfa.storage.run import simulated_run

    stored, findings = simulated_run(run), Findings()
    given = events[0] if len(events) == 1 else events
    tables = event_on_run(stored, given, date, trials, out, findings)
    summary = tables["summary"].set_index("measure")
    money = Money(stored.currency, summary["p99"].loc["gross_loss"], millions_from=1e6)
    print_line(f"{stored.name}: {trials:,} trials at today's prices, with no defaults", "bold")
    _print_events(tables["events"], money)
    _print_summary(summary, money)
    _print_layers(tables, money)
    print_line()
    for note in findings.notes:
        print_line(note)
    print_warnings(findings.warnings)
    if out is None:
        print_line("Add --out FOLDER to keep these tables and the next run's losses to date.")
    else:
        print_line(
            f"Wrote the tables to {out}. For the next run, move as_of past the event and set"
        )
        print_line(f"book.losses_to_date to {out.rstrip('/')}/losses_to_date.csv")


def _print_events(events: pd.DataFrame, money: Money) -> None:
    dates = events["date"].dt.strftime("%Y-%m-%d").fillna("-")
    rows = [
        (row["name"], day, row["similar_events"], money(row["gross_loss"]), money(row["net_loss"]))
        for row, day in zip(events.to_dict("records"), dates, strict=True)
    ]
    headers = ["Event", "Date", "Similar events", "Gross loss", "Net loss"]
    print_table(f"Expected loss ({money.unit})", headers, rows, text_columns=2)


def _print_summary(summary: pd.DataFrame, money: Money) -> None:
    headers = {"mean": "Mean", "mean_se": "Standard error", "p5": "5%", "p50": "Median"}
    headers |= {"p95": "95%", "p99": "99%"}
    rows = [
        (label, *(money(summary[column].loc[name]) for column in headers))
        for name, label in _MEASURES.items()
        if summary["mean"].loc[name] or name in ("gross_loss", "net_cost")
    ]
    print_table(f"Distribution ({money.unit})", ["", *headers.values()], rows)


def _print_layers(tables: Mapping[str, pd.DataFrame], money: Money) -> None:
    contracts, covers = tables["contracts"], tables["covers"]
    if contracts.empty:
        print_line("\nNo contract in force is hit.")
    for table, title, header, amount in (
        (contracts, "Contracts hit", "Loss", "expected_loss"),
        (covers, "Retrocession", "Recovery", "expected_recovery"),
    ):
        largest = table.sort_values(amount, ascending=False, kind="stable")[:_ROWS_SHOWN]
        if len(largest) < len(table):
            title += f": the largest {len(largest)} of {len(table):,}"
        rows = [
            (
                row["contract_id"],
                money(row[amount]),
                percent(row["attachment_probability"], 0),
                money(row["reinstatement_premium"]),
                "unlimited" if math.isinf(row["cover_left"]) else money(row["cover_left"]),
                percent(row["aggregate_exhaustion_probability"], 0),
            )
            for row in largest.to_dict("records")
        ]
        headers = ["", header, "Chance hit", "Reinstatement premium", "Cover left", "Chance spent"]
        if rows:
            print_table(f"{title} (means, {money.unit})", headers, rows)
