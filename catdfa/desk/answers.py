"""The replies of the desk's API. A figure that is unknown or infinite is null in JSON."""

from __future__ import annotations

from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict, computed_field

from catdfa.desk.basket import Deal, Recipe, ShareChange, Status, Upload
from catdfa.desk.carrying import Outcome
from catdfa.desk.users import Role
from catdfa.errors import Finding, Findings, Problem
from catdfa.reports.sheet_fates import SheetFates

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


class WithFindings(Answer):
    findings: list[Finding] = []
    """The warnings and notes, each with its `code` and, as far as it is known, its place."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> list[str]:
        """The messages of the `findings` that are warnings."""
        return Findings(self.findings).warnings


class Stamped(Answer):
    revision: int
    """The basket's revision after the change, or after an item's last change."""
    user: str
    at: str
    """When the change was made, in UTC."""


class Conflict(Stamped):
    """An item that someone else has changed. To overwrite it, send its `revision` as `seen`."""

    item: str
    theirs: Deal | ShareChange | None
    """The item as it is now, or null if it has been removed."""
    status: Status | None


class Mistakes(Answer):
    problems: list[Problem]
    """The mistakes. One in a typed layer has the file `layers`, a row from 1 and a header."""
    conflict: Conflict | None = None


class Presence(Answer):
    user: str
    role: Role
    signed_in: bool
    """Whether the token is a named user's, rather than the one link's."""
    change: int
    """The number of the journal's latest change. Fetch the basket again when it moves."""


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


class Display(Answer):
    """How to label and write figures, so that the page agrees with the terminal and the report."""

    amounts: dict[str, str]
    """The label of each of a book's `measures` that is money, in the order to show them."""
    ratios: dict[str, str]
    """The label of each of a book's `measures` that is a fraction."""
    labels: dict[str, str]
    """The labels of other figures, where they are not simply the figure's name."""
    headers: dict[str, dict[str, str]]
    """The label of each column of the tables `contracts` and `retrocession`."""
    money_multiples: list[tuple[float, float, str]]
    """The least amount from which a table uses each multiple, that multiple, and its name."""
    money_decimals: list[float]
    """A table gains a decimal for each of these that exceeds its largest amount in its multiple."""
    noise_errors: float
    """A figure within this many standard errors of 0 may be noise."""


class RunBook(WithFindings):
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
    entity_columns: dict[str, list[str]]
    """For `write` and `buy`, the columns that place a deal in a group's entities; else empty."""
    labels: list[str]
    """The columns of `contracts` that are the user's own."""
    covers: list[Row]
    """The run's `retrocession`."""
    terms: list[TermColumn]
    max_layers: int
    max_upload_bytes: int
    display: Display
    export_warnings: list[str]
    """What to change in the model, so that the next run reads the exports as they are meant."""


class BookPosition(WithFindings):
    measures: dict[str, float | None]
    """Mean `premium`, `gross_loss`, `ceded_premium` and `net_loss`, and `capital_measures`."""
    constraints: list[Row]
    """A run's table `capital`, with `headroom`, the share of surplus `used`, and the `change`."""
    zones: list[Row]
    """Each zone's `label`, net `loss` at a `return_period`, `change`, `allowed` and `headroom`."""


class Carried(Answer):
    outcome: Outcome
    reason: str
    change: Deal | ShareChange | None
    """The item with this run's ids for the contracts that it names. Edit a deal from this."""


class BasketItem(Answer):
    item: str
    """The item's key, such as `deal 3`, `contract A1` or `cover XL`."""
    status: Status
    """Only what is `pencilled` or `bound` counts."""
    carried: Carried | None
    """What has become of an item that was made on another run. It counts only if it `fits`."""


class PencilledDeal(WithFindings, BasketItem):
    number: int
    deal: Deal
    layers: list[Row]
    """Each layer's main terms as they were read; none if the deal has `problems`."""
    problems: list[Problem]
    """Why the deal no longer fits the run. A deal that has problems does not count."""


class PencilledShare(BasketItem):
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
    last_changes: dict[str, Stamped]
    """Who last changed each of the deals and shares, by its `item`."""
    uploads: list[Upload]
    replaced_contracts: list[str]
    replaced_covers: list[str]
    """With `replaced_contracts`, the ids that the deals renew or let lapse."""
    before: BookPosition
    after: BookPosition
    change: dict[str, float | None]
    """The change in each of the `measures`, with `expected_profit_se` and `surplus_change_se`."""


class Quote(WithFindings):
    revision: int
    """The revision of the basket that the quote counted."""
    prices: list[Row]
    """The rows of `catdfa.price`, with each layer's main terms and `rate_on_line`.

    `shown_return` is `return_on_surplus`, or null where that ratio would mislead. `breaks` is a
    constraint that the row would leave short of surplus, or shorter than it is, or else null.
    """
    constraints: list[Row]
    """With all layers: `required_now`, `required_after`, `headroom_after`, `marginal_surplus`."""
    can_pencil: bool


class Alternatives(Answer):
    """One layer's row of a quote's `prices`, on three sets of terms."""

    expiring: Row | None
    """What the layer replaces, for one whole term."""
    quoted: Row
    less_premium: Row | None
    """At 10% less premium; null if the layer has no premium of its own."""


class PastEdit(Answer):
    item: str
    title: str
    differences: list[str]


class PastChange(Stamped):
    number: int
    action: str
    edits: list[PastEdit]
    can_undo: bool


class History(Answer):
    changes: list[PastChange]
    """The newest first."""


class LayerChart(Answer):
    title: str
    points: list[Row]
    figure: dict[str, Any]
    """The chart's `data` and `layout`, as Plotly takes them."""


class Layers(WithFindings):
    layers: list[dict[str, str]]
    """Each layer's cells by header, ready to send as a deal's `layers`."""


class Imported(WithFindings):
    """How a sheet was read. A finding or problem may offer a `recipe` to add to the one in use."""

    sheet: SheetFates | None
    """The sheet's `cells`, the `fates` of those, and what each header is `read_as`."""
    fates: dict[str, str]
    """What each fate says of a cell."""
    choices: list[str] = []
    """What a column may be read as, in the recipe's `columns`."""
    layout: str
    """A digest of the headers, under which a recipe is remembered."""
    recipe: Recipe
    remembered: bool
    problems: list[Problem]
    layers: list[dict[str, str]] = []
    totals: list[Row] = []
    """A loss table's rows and sums, by cedant and currency."""
    asks: list[str] = []
    """Which of `cedant` and `currency` a loss table does not give."""


class Uploaded(WithFindings):
    upload: Upload
