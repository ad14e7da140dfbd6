"""Convert between the text cells of the desk's grid and the reader's tables of contracts."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import pandas as pd

from catdfa.components.contracts.input_table import input_table
from catdfa.components.contracts.term import Kind
from catdfa.components.contracts.terms import TERMS
from catdfa.desk.basket import Deal, Layer
from catdfa.inputs.model_file import table_file
from catdfa.inputs.model_settings import Model
from catdfa.inputs.table_options import ReadOptions, TableFile

GRID = "layers"
"""The file name that messages give to the typed layers, whose rows count from 1."""
RATE_ON_LINE = "rate_on_line"
Cells = dict[str, str]


def with_names(deal: Deal, taken: Collection[str]) -> Deal:
    """Give each of a deal's layers a cedant and a name. ``taken`` are the names in use."""
    given = {layer.get("contract_id") for layer in deal.layers}
    stem = "Cover" if deal.retro else deal.cedant or "Layer"
    names = (f"{stem} {number}" for number in itertools.count(1))
    free = (name for name in names if name not in taken and name not in given)
    layers = []
    for typed in deal.layers:
        layer = {header: cell for header, cell in typed.items() if _text(cell)}
        if "contract_id" not in layer:
            layer = {"contract_id": next(free), **layer}
        if deal.cedant and not deal.retro:
            layer.setdefault("cedant", deal.cedant)
        layers.append(layer)
    return deal.model_copy(update={"layers": layers})


def typed_table(deal: Deal, model: Model) -> TableFile:
    """Return a deal's layers as a table to read, without the model's options such as scale."""
    layers = list(map(_with_rate_on_line, deal.layers))
    headers = dict.fromkeys(header for layer in layers for header in layer)
    cells = {name: [_text(layer.get(name)) for layer in layers] for name in headers}
    options = dict(ReadOptions(decimal=".", date_order=model.files.date_order))
    options |= {"currency": deal.currency or None, "path": GRID}
    return table_file(options).with_origin(
        content=pd.DataFrame(cells, dtype=str), has_options=False
    )


def _with_rate_on_line(layer: Layer) -> Layer:
    """Move a premium such as 12% to the column of rates on line, unless the type has none."""
    is_rate = _text(layer.get("premium")).endswith("%") and RATE_ON_LINE not in layer
    if not is_rate or _text(layer.get("type")) in ("quota_share", "aps"):
        return layer
    return layer | {"premium": None, RATE_ON_LINE: layer["premium"]}


def renewal_of(contracts: pd.DataFrame) -> pd.DataFrame:
    """Return each contract's next term, which replaces it and any others that share its limit."""
    ids, group = contracts["contract_id"], contracts["shared_limit"]
    replaces = ids.where(group == "", ids.groupby(group).transform("|".join))
    renewal = contracts.assign(replaces=replaces, losses_to_date=0.0, term_basis="")
    day = pd.Timedelta(days=1)
    for row in contracts.index[contracts["inception"].notna()]:
        first, end = contracts["inception"][row], contracts["expiry"][row] + day
        step = pd.DateOffset(years=max(round((end - first).days / 365), 1))
        renewal.loc[row, ["inception", "expiry"]] = first + step, end + step - day
    return renewal


def cells_of_layers(layers: pd.DataFrame, currency: str, *, outward: bool) -> list[Cells]:
    """Write validated layers as people type them, as 12.5m and 7.5%, with nothing rounded.

    A currency that is the deal's, and an expiry twelve months after inception, are left blank.
    """
    table = input_table(layers, outward=outward).assign(replaces=layers["replaces"])
    table["currency"] = table["currency"].mask(table["currency"] == currency)
    if "expiry" in table:
        usual = layers["inception"] + pd.DateOffset(years=1) - pd.Timedelta(days=1)
        table["expiry"] = table["expiry"].mask(layers["expiry"] == usual)
    return [
        {str(name): text for name, cell in row.items() if (text := _written(str(name), cell))}
        for row in table.to_dict("records")
    ]


def layer_in_words(terms: Mapping[str, str]) -> str:
    """Describe a contract by the terms that identify it, as "Acme xl USD 20m xs 10m"."""
    limit, attachment = (float(terms.get(name, "inf")) for name in ("limit", "attachment"))
    size = "" if math.isinf(limit) else _written("limit", limit)
    excess = f"xs {_written('attachment', attachment)}" if 0 < attachment < math.inf else ""
    start = f"from {terms['inception']}" if "inception" in terms else ""
    words = [terms.get(name) for name in ("cedant", "type", "currency")]
    return " ".join(filter(None, [*words, size, excess, start]))


def _written(name: str, cell: Any) -> str:
    kind = TERMS[name].kind if name in TERMS else None
    if kind is Kind.RATES and _text(cell):
        return "|".join(_scaled(float(rate), -2, "%") for rate in cell.split("|"))
    if not isinstance(cell, float) or math.isnan(cell):
        return _text(cell)
    if kind is Kind.FRACTION:
        return _scaled(cell, -2, "%")
    if kind is not None and kind.is_money and cell >= 1e5:
        return _scaled(cell, 6, "m") if cell < 1e9 else _scaled(cell, 9, "bn")
    return _scaled(cell, 0, "")


def _scaled(number: float, power: int, suffix: str) -> str:
    """Write a number in units of 10 ** power, to 15 digits, which hide floating-point error."""
    return f"{Decimal(f'{number:.15g}').scaleb(-power).normalize():f}{suffix}"


def _text(cell: Any) -> str:
    return "" if pd.isna(cell) else str(cell).strip()
