"""What underwriters type at the desk: layers to quote, and a basket of changes to the book.

A basket is a set of items, each under a key such as ``deal 3``, ``contract A1`` or ``cover XL``.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

MAX_LAYERS, MAX_COLUMNS = 30, 80
MAX_DEALS, MAX_DEALS_KEPT = 200, 1000  # those that count, and those of any status
MAX_UPLOAD_BYTES, MAX_SHEET_BYTES = 50 * 10**6, 10**6
OPTIMISATION, LAST_DEAL = "optimisation", "last_deal"

Text = Annotated[str, StringConstraints(max_length=2000)]
UploadId = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{32}$")]
Layer = Annotated[dict[Text, Text | float | None], Field(max_length=MAX_COLUMNS)]
Status = Literal["quoted", "pencilled", "bound", "declined"]
COUNTED = ("pencilled", "bound")
Recipe = dict[str, Any]


class Typed(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class Deal(Typed):
    """Layers that are quoted, and pencilled, together."""

    layers: Annotated[list[Layer], Field(min_length=1, max_length=MAX_LAYERS)]
    """Rows of a contracts or retrocession table, by header. Cells are read as a file's are.

    A `premium` with a % sign is a rate on line.
    """
    retro: bool = False
    """Whether the layers are covers to buy, rather than contracts to write."""
    cedant: Text = ""
    """The cedant of layers that name none."""
    currency: Annotated[str, StringConstraints(pattern=r"^([A-Z]{3})?$")] = ""
    """The currency of layers that name none; by default the company's."""
    losses: UploadId | None = None
    """The id of an uploaded loss table, for a cedant that is new or revised."""
    lapses: Annotated[list[Text], Field(max_length=MAX_LAYERS)] = []
    """The ids of contracts or covers that leave the book with this deal, and are not renewed."""

    @property
    def names(self) -> list[str]:
        return [str(layer.get("contract_id") or "") for layer in self.layers]


class ShareChange(Typed):
    """A new share of one of the run's contracts or covers."""

    contract_id: Text
    retro: bool = False
    share: Annotated[float, Field(ge=0, le=1)]


class Contract(Typed):
    """A contract or cover, with the ``terms`` by which it is recognised in another run."""

    contract_id: str
    terms: dict[str, str]
    share: str
    premium: str
    expiry: str


class Entry(Typed):
    """A deal or a new share, with what it meant on the ``run`` of that fingerprint."""

    change: Deal | ShareChange
    status: Status = "pencilled"
    run: str = ""
    own: list[Contract] = []
    """The deal's layers."""
    held: list[Contract] = []
    """The run's contracts that the change names, or that have the terms of one of its layers."""

    @property
    def counts(self) -> bool:
        return self.status in COUNTED


class Upload(Typed):
    """A loss table that is kept with the basket."""

    id: UploadId
    name: str
    cedants: list[str]
    currency: str
    """The currency of the table's first row."""
    rows: int
    recipe: Recipe = {}
    """The options with which the table is read."""


class Setting(Typed):
    """Any other item: a layout's recipe, or the optimisation that filled the basket."""

    value: Any


Item = Entry | Upload | Setting
Edits = Mapping[str, Item | None]
"""The new value of each item that a change touches, or None for one that it removes."""


class Stamp(NamedTuple):
    """The basket's revision after a change, and who made the change and when."""

    revision: int
    user: str
    at: str


def deal_key(number: int) -> str:
    return f"deal {number}"


def share_key(contract_id: str, retro: bool) -> str:
    return f"{'cover' if retro else 'contract'} {contract_id}"


def deal_number(key: str) -> int:
    """Return the number in a deal's key, or 0 for the key of any other item."""
    kind, _, number = key.partition(" ")
    return int(number) if kind == "deal" else 0


@dataclass(frozen=True, eq=False)
class Basket:
    """The ``items`` that a journal's changes leave, in the order of their last change.

    ``stamps`` has the last change of every item that there has ever been.
    """

    items: Mapping[str, Item] = field(default_factory=dict)
    stamps: Mapping[str, Stamp] = field(default_factory=dict)
    revision: int = 0

    def edited(self, edits: Edits, stamp: Stamp) -> Basket:
        items = {key: item for key, item in self.items.items() if key not in edits}
        items |= {key: item for key, item in edits.items() if item is not None}
        return Basket(items, {**self.stamps, **dict.fromkeys(edits, stamp)}, stamp.revision)

    @cached_property
    def entries(self) -> dict[str, Entry]:
        """The new shares, and then the deals in the order of their numbers."""
        entries = ((key, item) for key, item in self.items.items() if isinstance(item, Entry))
        return dict(sorted(entries, key=lambda pair: deal_number(pair[0])))

    @cached_property
    def deals(self) -> dict[str, Deal]:
        return {key: e.change for key, e in self.entries.items() if isinstance(e.change, Deal)}

    @cached_property
    def shares(self) -> dict[str, ShareChange]:
        changes = ((key, entry.change) for key, entry in self.entries.items())
        return {key: change for key, change in changes if isinstance(change, ShareChange)}

    @cached_property
    def uploads(self) -> dict[str, Upload]:
        return {item.id: item for item in self.items.values() if isinstance(item, Upload)}

    @property
    def last_deal(self) -> int:
        """The highest number that a deal has had. No number is used twice."""
        return max([self.setting(LAST_DEAL) or 0, *map(deal_number, self.stamps)])

    def setting(self, key: str) -> Any:
        item = self.items.get(key)
        return item.value if isinstance(item, Setting) else None
