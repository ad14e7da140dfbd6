"""Read the columns that only retrocession has: priority, default risk and APS terms."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from catdfa.components.contracts.terms import TERMS
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.errors import Code
from catdfa.inputs.contracts.labels import APS_ONLY
from catdfa.inputs.contracts.sheet import ContractTable

_CHANCE, _STRESSED, _PERIOD = (
    "default_probability", "stressed_default_probability", "stressed_return_period",
)  # fmt: skip
_DEFAULT_RISK = (_CHANCE, _STRESSED, _PERIOD, "recovery_rate")


def read_outward_terms(table: ContractTable, currency: str) -> None:
    """Read the APS treaty, and settle each reinsurer's risk of default."""
    frame = table.frame
    table.report(
        Code.unused_input,
        (frame["brokerage"] > 0) | (frame["tax"] > 0),
        None,
        "brokerage and tax come out of the retrocessionaire's premium, and change no result",
    )
    treaty = table.of_type("aps")
    for name in APS_ONLY:
        table.reject(~treaty & table.given(name), name, "is for type aps only; remove it")
    table.reject(treaty & frame["inception"].notna(), "inception", "an aps has a term; remove it")
    table.reject(treaty & (frame["currency"] != currency), "currency", f"an aps is in {currency}")
    frame["aps"] = pd.Series(_aps_terms(table), dtype=str)
    share_default_risk(table, frame.copy())


def share_default_risk(table: ContractTable, known: pd.DataFrame) -> None:
    """Fill a cover's blank default risk from its reinsurer's ``known`` covers; refuse a clash."""
    covers = table.frame
    stated = known[known["reinsurer"] != ""].groupby("reinsurer")[list(_DEFAULT_RISK)].max()
    theirs = stated.reindex(covers["reinsurer"]).reset_index(drop=True)
    theirs.loc[table.of_type("cat_bond")] = np.nan  # its principal is held as collateral
    for name in _DEFAULT_RISK:
        covers[name] = covers[name].where(table.given(name), theirs[name].fillna(covers[name]))
        if (default := TERMS[name].default) is not None:
            covers[name] = covers[name].fillna(default)
    theirs.loc[theirs[_STRESSED].isna(), _PERIOD] = np.nan
    for name in (_CHANCE, _STRESSED, _PERIOD):
        same = "on another cover from this reinsurer; give them the same"
        causes = [f"is {value:g} {same}" for value in theirs[name]]
        table.reject(
            theirs[name].notna() & (covers[name] != theirs[name]), name, causes.__getitem__
        )
    _check_stressed_default(table)


def _check_stressed_default(table: ContractTable) -> None:
    """Refuse a stressed default chance below the overall one, or more than that can contain."""
    chance, stressed, period = (table.frame[name] for name in (_CHANCE, _STRESSED, _PERIOD))
    table.reject(table.given(_PERIOD) & stressed.isna(), _PERIOD, f"needs a {_STRESSED}; add it")
    table.reject(stressed < chance, _STRESSED, f"is below the {_CHANCE}; raise it, or remove it")
    table.reject(
        stressed > chance * period * (1 + 1e-9),
        _STRESSED,
        lambda i: (
            f"in one year in {period[i]:g} comes to {stressed[i] / period[i]:g} a year, which is "
            f"more than the whole {_CHANCE} of {chance[i]:g}; lower it, or raise that or {_PERIOD}"
        ),
    )


def _aps_terms(table: ContractTable) -> list[str]:
    """Return each row's APS terms as JSON, or '' for a cover of another type."""
    sheet, frame = table.sheet, table.frame
    columns: dict[str, Any] = {name: frame[name] for name in ("limit", "premium", "share")}
    for name in APS_ONLY:
        if name == "premium_principle":
            columns[name] = sheet.keywords(name, ["standard_deviation"])
        else:
            columns[name] = sheet.numbers(name, default=np.nan, unlimited=name.endswith("limit"))
    terms = [""] * len(frame)
    for row in np.flatnonzero(table.of_type("aps")):
        cells = {n: c[row] for n, c in columns.items() if c[row] != "" and not pd.isna(c[row])}
        try:
            terms[row] = ApsTerms(**cells).model_dump_json()
        except ValidationError as error:
            for detail in error.errors():
                column = str(detail["loc"][0]) if detail["loc"] else "type"
                message = detail["msg"].removeprefix("Value error, ")
                table.reject(frame.index == row, column, message)
    return terms
