"""The replies of the desk's API. A figure that is unknown or infinite is null in JSON."""

from __future__ import annotations

from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict

from catdfa.desk.basket import Deal, Upload
from catdfa.errors import Problem

Row = dict[str, str | bool | float | None]


def rows_of(table: pd.DataFrame) -> list[Row]:
    """Return a table's rows by column name, with None for each missing cell."""
    names = list(map(str, table.columns))
    return [
        {name: None if pd.isna(cell) else cell for name, cell in zip(names, row, strict=True)}
        for row in table.to_numpy(object).tolist()
    ]


class Answer(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Mistakes(Answer):
    problems: list[Problem]
    """The mistakes. One in a typed layer has the file `layers`, a row from 1 and a header."""


class TermColumn(Answer):
    name: str
    description: str
    default: str
    inward: bool
    outward: bool


class Cedant(Answer):
    name: str
    currency: str
    """The currency of the cedant's first contract, or else of its losses."""


class RunBook(Answer):
    """The stored run, which never changes."""

    name: str
    fingerprint: str
    desk_id: str
    """Identifies the run and its basket. A request with another `Desk-Id` gets 412."""
    currency: str
    currencies: list[str]
    years: int
    as_of: str | None
    cedants: list[Cedant]
    contracts: list[Row]
    """The run's `contracts`, with `allocated_surplus` and `return_on_allocated_surplus`."""
    labels: list[str]
    """The columns of `contracts` that are the user's own."""
    covers: list[Row]
    """The run's `retrocession`."""
    terms: list[TermColumn]
    max_layers: int
    max_upload_bytes: int
    warnings: list[str]
    export_warnings: list[str]
    """What to change in the model, so that the next run reads the exports as they are meant."""


class BookPosition(Answer):
    measures: dict[str, float | None]
    """Mean `premium`, `gross_loss`, `ceded_premium` and `net_loss`, and `capital_measures`."""
    constraints: list[Row]
    """A run's table `capital`, with `headroom`, the share of surplus `used`, and the `change`."""
    zones: list[Row]
    """The net occurrence `loss` at a `return_period`, its `change`, `allowed` and `headroom`."""
    warnings: list[str]


class PencilledDeal(Answer):
    number: int
    deal: Deal
    layers: list[Row]
    """Each layer's main terms as they were read; none if the deal has `problems`."""
    problems: list[Problem]
    """Why the deal no longer fits the run. A deal that has problems does not count."""
    warnings: list[str]


class PencilledShare(Answer):
    contract_id: str
    retro: bool
    share_before: float | None
    share: float
    problem: str | None


class BasketView(Answer):
    revision: int
    """The number to send with a change, which is refused with 409 if the basket has moved on."""
    folder: str
    deals: list[PencilledDeal]
    shares: list[PencilledShare]
    uploads: list[Upload]
    replaced_contracts: list[str]
    replaced_covers: list[str]
    before: BookPosition
    after: BookPosition
    change: dict[str, float | None]
    """The change in each of the `measures`, with `expected_profit_se` and `surplus_change_se`."""


class Quote(Answer):
    revision: int
    """The revision of the basket that the quote counted."""
    prices: list[Row]
    """The rows of `catdfa.price`. A layer's also has its main terms and `rate_on_line`."""
    constraints: list[Row]
    """With all layers: `required_now`, `required_after`, `headroom_after`, `marginal_surplus`."""
    can_pencil: bool
    warnings: list[str]


class LayerChart(Answer):
    title: str
    points: list[Row]
    figure: dict[str, Any]
    """The chart's `data` and `layout`, as Plotly takes them."""


class Layers(Answer):
    layers: list[dict[str, str]]
    """Each layer's cells by header, ready to send as a deal's `layers`."""
    warnings: list[str] = []


class Uploaded(Answer):
    upload: Upload
    warnings: list[str]
