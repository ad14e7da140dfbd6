"""Prices in the terminal."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

import pandas as pd

from catdfa.cli.terminal import print_line, print_table
from catdfa.components.company.marginal import CONSTRAINT_PREFIX
from catdfa.reports.labels import label
from catdfa.reports.table import Column, Row, Table
from catdfa.reports.units import CHANCE, NUMBER, PERCENT, MoneyUnit, Unit, shown_return

_ID = Column("", "contract_id")
_PREMIUMS = (
    "quoted_premium", "pure_premium", "technical_premium", "break_even_premium", "target_premium",
    "target_premium_se", "sustainable_premium",
)  # fmt: skip
_SUSTAINABLE = ("value_added", "retrocession_charge", "sustainable_value_added")
_RENEWAL = ("expected_profit", "marginal_surplus", "value_added")


def print_prices(
    prices: pd.DataFrame, name: str, currency: str, retro: bool, cost_of_capital: float
) -> None:
    """Print the result of ``catdfa.price``. Only its row for all the candidates has no currency."""
    rows = prices.to_dict("records")
    single = [row for row in rows if row["currency"]]
    # A marginal surplus can be so large that its unit would round a layer's loss away.
    money = MoneyUnit(currency, prices[["premium", "expected_loss"]].to_numpy().ravel())
    for row in rows:
        surplus = row["marginal_surplus"], row["marginal_surplus_se"]
        row["rate"] = shown_return(row["return_on_surplus"], *surplus, retro=retro)

    def columns(unit: Unit, *keys: str) -> list[Column]:
        losses = ("standalone_loss", "expected_loss") if retro else ()
        headers = dict.fromkeys(losses, label("expected_recovery", "retrocession"))
        headers |= {key: "Standard error" for key in keys if key.endswith("_se")}
        return [Column(headers.get(key) or label(key), key, unit) for key in keys]

    alone = columns(money, "standalone_loss", "standalone_loss_se", "loss_sd")
    alone += columns(CHANCE, "attachment_probability", "exhaustion_probability")
    title = "Each alone at the signed share, for a whole term of up to a year"
    print_table(Table(title, [_ID, *alone], single))
    effect = columns(money, "premium", "expected_loss", "expected_profit")
    effect += columns(money, "marginal_surplus", "marginal_surplus_se")
    effect += [Column("Cost" if retro else "Return", "rate", PERCENT), *columns(NUMBER, "verdict")]
    print_table(Table(f"Marginal effect on {name}, at the signed share", [_ID, *effect], rows))
    if any(row["retrocession_charge"] for row in rows):
        title = "Once retrocession renews at today's multiples"
        note = "The last column also pays for any surplus that the charge itself uses up."
        print_table(Table(title, [_ID, *columns(money, *_SUSTAINABLE)], rows, note))
    changes = [Column(label(key), f"renewal_{key}", money) for key in _RENEWAL]
    renewals = [row for row in rows if pd.notna(row.get("renewal_expected_profit"))]
    print_table(Table("Change from the expiring terms", [_ID, *changes], renewals))
    _print_entities(rows, money)
    _print_constraints(rows, money)
    _print_premiums(single)
    print_line()
    for sentence in _legend(single, retro, PERCENT(cost_of_capital)):
        print_line(sentence)


def _print_entities(rows: list[Row], money: Unit) -> None:
    """Print the effect on the entity that writes or buys each candidate, and any that gives it."""
    shown = []
    for row, role in product(rows, ("entity", "reinsurer")):
        if row.get(role):
            own = {key: row.get(f"{role}_{key}") for key in (*_RENEWAL, "headroom")}
            if row["currency"]:
                target = row[f"{role}_target_premium"]
                own["target"] = MoneyUnit(row["currency"], [target]).full(target)
            shown.append(own | {"contract_id": row["contract_id"], "entity": row[role]})
    columns = [_ID, Column("Entity", "entity"), *(Column(label(k), k, money) for k in _RENEWAL)]
    columns += [Column("Headroom after", "headroom", money), Column("Target", "target", NUMBER)]
    note = "Each by its own constraints. A cover within the group is judged by their value added."
    print_table(Table("Marginal effect on its entity", columns, shown, note))


def _print_constraints(rows: list[Row], money: Unit) -> None:
    """Print each constraint's marginal surplus, under a number, since the names are long."""
    names = [key for key in rows[0] if key.startswith(CONSTRAINT_PREFIX)]
    keys = {f"({number})": key for number, key in enumerate(names, 1)}
    if len(keys) > 1:
        columns = [Column(number, key, money) for number, key in keys.items()]
        note = "\n".join(f"{n} {key.removeprefix(CONSTRAINT_PREFIX)}" for n, key in keys.items())
        print_table(Table("Marginal surplus by constraint", [_ID, *columns], rows, note))


def _print_premiums(rows: list[Row]) -> None:
    """Print each candidate's premiums in a unit of its own, since their currencies may differ."""
    headers = {key: label(key).removesuffix(" premium") for key in _PREMIUMS}
    headers["target_premium_se"] = "Standard error"
    written = []
    for row in rows:
        money = MoneyUnit(row["currency"], [row["quoted_premium"], row["technical_premium"]])
        written.append(row | {"unit": money.name} | {key: money(row[key]) for key in headers})
    columns = [
        _ID,
        Column("", "unit"),
        *(Column(text, key, NUMBER) for key, text in headers.items()),
    ]
    print_table(Table("Premium for 100%, in the contract's currency", columns, written))


def _legend(rows: list[Row], retro: bool, rate: str) -> Iterable[str]:
    if retro:
        yield "Cost is the profit given up over the surplus saved, if that is clearly above 0."
    else:
        yield "Return is the profit over the marginal surplus, if that is clearly above 0."
    yield f"Alone: the pure premium meets losses and costs, and the technical earns {rate} on TVaR."
    yield f"In this book: break-even adds no profit, and the target earns {rate} on surplus."
    yield "The sustainable premium is the target once retrocession is priced for the change."
    if any(row["verdict"] == "unclear" for row in rows):
        yield "Unclear means at a step, or within two standard errors: more years may settle that."
