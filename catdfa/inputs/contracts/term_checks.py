"""Terms that depend on others: bonds, shared limits, commissions and fixed exchange rates."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from catdfa.components.contracts.periods import term_days
from catdfa.errors import Code
from catdfa.inputs.contracts.commissions import read_commissions
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.scenarios.occurrences import DAYS

MAX_FIXED_RATE_LISTS = 1000
_SAME_IN_GROUP = ("currency", "inception", "expiry", "term_basis", "limits_reset", "priority")
_RATE = re.compile(r"\s*([A-Za-z]{3})\s*[=: ]\s*(\d*\.?\d+(?:[eE]-?\d{1,2})?)\s*")


def take_shared_limits(table: ContractTable) -> pd.Series[float]:
    """Return the limit that each contract shares, as any row of its group gives it, or NaN.

    It is taken out of the frame where it would read as an aggregate_xl's own second limit.
    """
    frame = table.frame
    name, stated = frame["shared_limit"], frame["aggregate_limit"]
    if "shared_limit" not in table.sheet:
        return pd.Series(np.nan, frame.index)
    limit = stated.groupby(name).transform("min").where(name != "")
    table.reject(
        (name != "") & ~np.isfinite(limit),
        "shared_limit",
        lambda i: (
            f"names the group '{name[i]}', which has no limit; give the amount in aggregate_limit"
        ),
    )
    table.reject(
        stated > limit,
        "aggregate_limit",
        lambda i: f"is {limit[i]:,.0f} on another contract of '{name[i]}'; give them the same",
    )
    own_limit = limit.notna() & table.of_type("aggregate_xl") & table.given("limit")
    frame.loc[own_limit, "aggregate_limit"] = np.nan
    return limit


def check_linked_terms(table: ContractTable, shared_limit: pd.Series[float]) -> None:
    """Check terms that depend on others, after dates are read and before defaults are filled."""
    _share_limits(table, shared_limit)
    _read_bonds(table)
    read_commissions(table)
    _read_fixed_rates(table)
    factor = table.frame["loss_factor"]
    table.report(
        Code.unusual_term,
        (factor < 0.5) | (factor > 3),
        "loss_factor",
        "loss_factor is far from 1; it multiplies the loss, so a tenth more is 1.1 or 110%",
    )
    if "replaces" in table.sheet:
        table.frame["replaces"] = table.frame["replaces"].map(_ids).astype(str)


def _share_limits(table: ContractTable, limit: pd.Series[float]) -> None:
    frame, name = table.frame, table.frame["shared_limit"]
    if not (grouped := name != "").any():
        return
    frame.loc[grouped, "aggregate_limit"] = limit
    for column in (column for column in _SAME_IN_GROUP if column in frame):
        values = frame[column].fillna(1) if column == "priority" else frame[column]
        code = pd.Series(pd.factorize(values)[0])
        table.reject(
            grouped & (code != code.groupby(name).transform("first")),
            column,
            lambda i: f"differs from that of another contract of '{name[i]}'; give them the same",
        )
    alone = grouped & ~name.duplicated(keep=False)
    table.report(
        Code.unusual_term,
        alone,
        "shared_limit",
        "no other contract names its shared_limit, so it has the limit to itself",
    )


def _read_bonds(table: ContractTable) -> None:
    frame, bond = table.frame, table.of_type("cat_bond")
    if not bond.any():
        return
    attachment, principal = frame["attachment"], frame["limit"]
    index, width = frame["trigger"] == "industry_index", frame["exhaustion"] - attachment
    table.reject(bond & attachment.isna(), "attachment", "a bond needs its attachment")
    table.reject(bond & ~np.isfinite(principal), "limit", "give the bond's principal")
    table.reject(
        bond & index & ~table.given("exhaustion"),
        "exhaustion",
        "give the industry loss at which all the principal is lost",
    )
    table.reject(bond & (width <= 0), "exhaustion", "must be above the attachment")
    table.reject(
        bond & ~index & (width > 0) & (width < principal * (1 - 1e-9)) & np.isfinite(principal),
        "exhaustion",
        "is below attachment + limit, so the bond would pay more than the loss; raise it, or set "
        "trigger to industry_index",
    )
    premium = frame["spread"] * principal * term_days(frame, None)[1] / DAYS
    table.reject(
        bond & ((frame["premium"] - premium).abs() > 0.005 * premium),
        "premium",
        lambda i: (
            f"is not the spread's {premium[i]:,.0f} for the whole term; give one or the other"
        ),
    )
    frame["premium"] = frame["premium"].fillna(premium.where(bond))


def _read_fixed_rates(table: ContractTable) -> None:
    column = "fixed_exchange_rates"
    if column not in table.sheet:
        return
    frame, written = table.frame, table.frame[column]
    tidy = written.map({text: _rates(text) for text in written.unique()}).astype(str)
    table.reject(
        (written != "") & (tidy == ""),
        column,
        "cannot be read; give each currency once, with what one unit of it counts as in the "
        "contract's currency, as DKK=0.12|EUR=0.85",
    )
    frame[column] = tidy
    pairs = zip(frame["currency"].tolist(), tidy.tolist(), strict=True)
    table.reject(
        [f"{currency}=" in rates for currency, rates in pairs],
        column,
        "names the contract's own currency; name the currency of the losses",
    )
    if tidy.nunique() > MAX_FIXED_RATE_LISTS:
        message = f"has over {MAX_FIXED_RATE_LISTS:,} different lists of rates; round them"
        table.sheet.refuse(message, column=column)


def _rates(text: str) -> str:
    """Return a list of fixed exchange rates in one spelling, or '' if it cannot be read."""
    found = [_RATE.fullmatch(pair) for pair in re.split(r"[|;]", text) if pair.strip()]
    rates = {pair[1].upper(): float(pair[2]) for pair in found if pair and float(pair[2]) > 0}
    if len(rates) < len(found):
        return ""
    return "|".join(f"{code}={rate!r}" for code, rate in sorted(rates.items()))


def _ids(text: str) -> str:
    return "|".join(dict.fromkeys(name.strip() for name in text.split("|") if name.strip()))
