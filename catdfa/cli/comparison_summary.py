"""A stored comparison in the terminal."""

import pandas as pd

from catdfa.cli.terminal import Money, percent, print_line, print_table, print_warnings
from catdfa.storage.run import Run

_MEASURES = {
    "premium": "Premium",
    "expected_gross_loss": "Gross loss",
    "expected_operating_result": "Result",
    "net_aep_100_tvar": "Net TVaR 100",
    "surplus_employed": "Surplus required",
    "return_on_surplus_employed": "Return on it",
}
_SHOWN = 6


def print_comparison(comparison: Run) -> None:
    table = comparison.comparison
    base, *others = comparison.runs["run"]
    money = Money(comparison.currency, table["value"].abs().max())
    cells = table.set_index(["run", "measure"]).to_dict("index")
    measures = [name for name in _MEASURES if (base, name) in cells]

    def cell(run: str, measure: str) -> str:
        if (found := cells.get((run, measure))) is None:
            return "-"
        show = percent if found["unit"] == "rate" else money
        if run == base:
            return show(found["value"])
        change = found["change"]
        text = f"+{show(change)}" if change > 0 else show(change)
        is_clear = change == 0 or abs(change) > 2 * found["change_se"]
        return text if is_clear else f"~{text}"

    print_table(
        f"{comparison.name}: changes from {base} ({money.unit})",
        ["", *(_MEASURES[name] for name in measures)],
        ([run, *(cell(run, name) for name in measures)] for run in (base, *others)),
    )
    print_line("~ marks a change within two standard errors of none.")
    capital = comparison.capital
    if "met" in capital:
        for row in capital[capital["met"].eq(False)].to_dict("records"):
            print_line(f"Breached in {row['run']}: {row['constraint']}", "red")
    if len(others) == 1:
        _print_causes(comparison.changes, comparison.contract_changes, money)
    print_warnings(comparison.warnings)


def _print_causes(changes: pd.DataFrame, contracts: pd.DataFrame, money: Money) -> None:
    if len(changes):
        rows = changes[["name", "before", "after"]].head(2 * _SHOWN).to_numpy().tolist()
        title = f"Settings and files that differ ({len(rows)} of {len(changes)})"
        print_table(title, ["", "Before", "After"], rows, text_columns=3)
    moved = contracts[contracts["change"] != 0].head(_SHOWN)
    if len(moved):
        print_table(
            f"Largest changes in expected loss ({money.unit})",
            ["Contract", "", "Before", "After"],
            (
                [
                    row["contract_id"],
                    row["status"],
                    money(row["base_expected_loss"]),
                    money(row["expected_loss"]),
                ]
                for row in moved.to_dict("records")
            ),
            text_columns=2,
        )
