"""Write validated contracts as an input table, which reads back as the same contracts."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from catdfa.components.contracts.term import Kind
from catdfa.components.contracts.terms import OCCURRENCE_LAYERS, TERMS, terms_of
from catdfa.components.retrocession.aps_terms import ApsTerms

UNLIMITED = "unlimited"
_ALWAYS = ("contract_id", "cedant", "type", "share", "premium", "currency")
_LAYERS = ("xl", "aggregate_xl", "ilw", "cat_bond")


def input_table(contracts: pd.DataFrame, *, outward: bool) -> pd.DataFrame:
    """Return contracts as an input table: the terms in use, blank if default, then the labels.

    ``replaces`` is left out, since the table is for a book in which that has been done.
    """
    kind, columns = contracts["type"], {}
    for term in terms_of(outward=outward):
        stated = term.in_use(contracts) | (term.name in _ALWAYS)
        if term.name in ("attachment", "limit"):
            stated = stated | kind.isin(_LAYERS).to_numpy()
        values = contracts[term.name]
        if term.kind is Kind.DATE:
            values = values.dt.strftime("%Y-%m-%d")
        columns[term.name] = values.where(stated & kind.isin(term.types).to_numpy())
    table = pd.DataFrame(columns).drop(columns="replaces")

    # Unlimited reinstatements are free if the cell is blank, and otherwise cost their rate.
    limited = kind.isin(OCCURRENCE_LAYERS) & np.isfinite(contracts["limit"])
    table["reinstatements"] = contracts["reinstatements"].where(limited)
    free = limited & (contracts["reinstatements"] > 0) & (contracts["reinstatement_rates"] == "")
    table["reinstatement_rates"] = table["reinstatement_rates"].mask(free, "0")
    table["premium"] = table["premium"].mask(contracts["spread"].notna())
    settled_alike = contracts["settlement_currency"] == contracts["currency"]
    table["settlement_currency"] = table["settlement_currency"].mask(settled_alike)
    if outward:
        table = _with_aps_terms(table, contracts)
    labels = [name for name in contracts.columns if name not in (*TERMS, "aps")]
    used = [name for name in table.columns if name in _ALWAYS or table[name].notna().any()]
    return pd.concat([table[used].apply(_spelt_out), contracts[labels]], axis=1)


def _with_aps_terms(table: pd.DataFrame, covers: pd.DataFrame) -> pd.DataFrame:
    stated = {
        row: ApsTerms.of_cover(cover.to_dict()).model_dump(exclude_defaults=True)
        for row, cover in covers[covers["type"] == "aps"].iterrows()
    }
    treaties = pd.DataFrame.from_dict(stated, orient="index")
    return table.join(
        treaties[[name for name in ApsTerms.model_fields if name in treaties and name not in TERMS]]
    )


def _spelt_out(column: pd.Series[Any]) -> pd.Series[Any]:
    if column.dtype != float or not np.isinf(column).any():
        return column
    return column.astype(object).mask(np.isinf(column), UNLIMITED)
