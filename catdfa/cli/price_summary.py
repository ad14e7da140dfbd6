"""Prices in the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from catdfa.cli.terminal import Money, percent, print_line, print_table
from catdfa.components.company.marginal import CONSTRAINT_PREFIX

Row = dict[Any, Any]
_AMOUNTS = (
    "premium",
    "expected_loss",
    "expected_profit",
    "marginal_surplus",
    "marginal_surplus_se",
)
_PREMIUMS = {
    "quoted_premium": "Quoted",
    "pure_premium": "Pure",
    "technical_premium": "Technical",
    "break_even_premium": "Break-even",
    "target_premium": "Target",
    "target_premium_se": "Std error",
}
_RENEWAL = ("renewal_expected_profit", "renewal_marginal_surplus", "renewal_value_added")


def print_prices(
    prices: pd.DataFrame, name: str, currency: str, retro: bool, cost_of_capital: float
) -> None:
    rows = prices.to_dict("records")
    single = [row for row in rows if row["currency"]]
    money = _money(currency, prices[list(_AMOUNTS)].abs().to_numpy().max())
    loss, rate = ("Recovery", "Cost") if retro else ("Loss", "Return")
    print_table(
        f"Each alone, for a whole term of up to a year ({money.unit}, at the signed share)",
        ["", loss, "Std error", "Std dev", "Attaches", "Exhausts"],
        (_alone(row, money) for row in single),
    )
    print_table(
        f"Marginal effect on {name} ({money.unit}, at the signed share)",
        ["", "Premium", loss, "Profit", "Surplus", "Std error", rate, "Worth it"],
        (_effect(row, money, retro) for row in rows),
    )
    if renewals := [row for row in rows if not math.isnan(row.get(_RENEWAL[0], math.nan))]:
        print_table(
            f"Change from the expiring terms ({money.unit})",
            ["", "Profit", "Surplus", "Value added"],
            ([row["contract_id"], *(money(row[key]) for key in _RENEWAL)] for row in renewals),
        )
    _print_constraints(rows, money)
    print_table(
        "Premium for 100%, in the contract's currency",
        ["", "", *_PREMIUMS.values()],
        map(_premiums, single),
        text_columns=2,
    )
    print_line()
    for line in _legend(single, retro, percent(cost_of_capital)):
        print_line(line)


def _money(currency: str, largest: float) -> Money:
    """In millions from one million up, as single contracts are small beside a book."""
    return Money(currency, max(largest, 1e9) if largest >= 1e6 else largest)


def _alone(row: Row, money: Money) -> list[str]:
    amounts = (money(row[key]) for key in ("standalone_loss", "standalone_loss_se", "loss_sd"))
    chances = (percent(row[f"{key}_probability"], 2) for key in ("attachment", "exhaustion"))
    return [row["contract_id"], *amounts, *chances]


def _effect(row: Row, money: Money, retro: bool) -> list[str]:
    # The ratio means nothing when surplus moves the unusual way, or may not move at all.
    surplus = row["marginal_surplus"]
    unclear = (surplus < 0) != retro or abs(surplus) < row["marginal_surplus_se"]
    rate = "-" if unclear else percent(row["return_on_surplus"])
    return [row["contract_id"], *(money(row[name]) for name in _AMOUNTS), rate, row["verdict"]]


def _print_constraints(rows: list[Row], money: Money) -> None:
    """Constraints have long names, so they are numbered."""
    keys = [key for key in rows[0] if key.startswith(CONSTRAINT_PREFIX)]
    if len(keys) > 1:
        print_table(
            f"Change in the surplus that each constraint requires ({money.unit})",
            ["", *(f"({number})" for number in range(1, len(keys) + 1))],
            ([row["contract_id"], *(money(row[key]) for key in keys)] for row in rows),
        )
        for number, key in enumerate(keys, 1):
            print_line(f"({number}) {key.removeprefix(CONSTRAINT_PREFIX)}", "dim")


def _premiums(row: Row) -> list[str]:
    money = _money(row["currency"], max(row["quoted_premium"], row["technical_premium"]))
    return [row["contract_id"], money.unit, *(money(row[name]) for name in _PREMIUMS)]


def _legend(rows: list[Row], retro: bool, rate: str) -> Iterable[str]:
    if retro:
        yield "Cost is the profit given up over the surplus saved; - where none clearly is."
    else:
        yield "Return is the profit over the further surplus required; - where none clearly is."
    yield f"Alone: the pure premium meets losses and costs, and the technical earns {rate} on TVaR."
    yield f"In this book: break-even adds no profit, and the target earns {rate} on surplus."
    if not retro and any(row["break_even_premium"] < 0.9 * row["pure_premium"] for row in rows):
        yield (
            "A break-even below the pure premium counts on retrocession that is already bought, at "
            "no further cost. It will not last beyond that cover's renewal."
        )
    if any(row["verdict"] == "unclear" for row in rows):
        yield "Unclear means within two standard errors; a run of more years may settle it."
