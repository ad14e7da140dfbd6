"""What ``catdfa check`` prints about a sound model."""

from __future__ import annotations

import math

import pandas as pd

from catdfa._names import first_few
from catdfa.cli.terminal import print_line, print_rows
from catdfa.errors import NOTE, WARNING
from catdfa.flows.check_and_init import Checked
from catdfa.flows.forecast import in_gb

_AMOUNTS = {
    "limit": "Limit 100%",
    "our_limit": "Our limit",
    "premium": "Premium 100%",
    "our_premium": "Our premium",
    "mean_loss": "Mean annual loss",
    "largest_loss": "Largest loss",
}


def print_checked(checked: Checked) -> None:
    """Print how the files were read, the notes and warnings, and the totals to reconcile."""
    _print_columns(checked)
    print_line()
    for severity, style in ((NOTE, ""), (WARNING, "yellow")):
        for each in checked.findings[checked.findings["severity"] == severity].to_dict("records"):
            print_line(f"{severity.capitalize()}: {each['message']} [{each['code']}]", style)
    print_line(f"No mistakes found. {checked.description}", "green")
    print_line(
        f"A run takes about {in_gb(checked.memory)} of memory, and stores {in_gb(checked.disk)}."
    )
    if len(checked.totals):
        _print_totals(checked.totals, checked.currency)


def _print_columns(checked: Checked) -> None:
    """Files that are read alike are shown once, and so are columns that need no explaining."""
    alike: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for file, rows in checked.columns.groupby("file", sort=False):
        reading = tuple(zip(rows["column"], rows["read_as"], strict=True))
        alike.setdefault(reading, []).append(str(file))
    for reading, files in alike.items():
        title = first_few(files, 3) + (f" ({len(files):,} files)" if len(files) > 3 else "")
        if explained := [pair for pair in reading if pair[0] != pair[1]]:
            print_rows(title, ["Column", "Read as"], explained, text_columns=2)
        else:
            print_line(f"\n{title}", "bold")
        if plain := [column for column, meaning in reading if column == meaning]:
            print_line(f"Read as named: {', '.join(plain)}")
        _print_defaults(checked.defaults[checked.defaults["file"].isin(files)])


def _print_defaults(defaults: pd.DataFrame) -> None:
    never, sometimes = [], []
    for row in defaults.to_dict("records"):
        default = f"{row['term']} ({row['default'][:1].lower()}{row['default'][1:]})"
        if row["blank"] == row["contracts"]:
            never.append(default)
        else:
            sometimes.append(f"{default} in {row['blank']:,} of {row['contracts']:,}")
    for title, terms in (
        ("Blank, so the default", sometimes),
        ("Not given, so the default", never),
    ):
        if terms:
            print_line(f"{title}: {'; '.join(terms)}")


def _print_totals(totals: pd.DataFrame, currency: str) -> None:
    names = [name for name in _AMOUNTS if totals["contracts"].any() or name.endswith("loss")]
    rows = totals.to_dict("records")
    if len(rows) > 1:
        sums = totals.drop(columns=["cedant", "largest_loss"]).sum().to_dict()
        rows.append({**sums, "cedant": "Total", "largest_loss": math.nan})
    print_rows(
        f"Totals to reconcile, in {currency} at today's exchange rates",
        ["Cedant", "Contracts", *(_AMOUNTS[name] for name in names)],
        (
            [
                row["cedant"] or "(none)",
                f"{row['contracts']:,.0f}",
                *(_amount(row[n]) for n in names),
            ]
            for row in rows
        ),
    )
    if unlimited := totals["unlimited"].sum():
        print_line(f"Contracts with no limit, which add nothing to the limits: {unlimited:,}")
    print_line("The losses are each cedant's own, before any contract's terms.")


def _amount(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:,.2f}" if 0 < value < 100 else f"{value:,.0f}"
