"""What an underwriter types at the desk: layers to quote, and a basket of pencilled changes."""

from __future__ import annotations

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

MAX_LAYERS, MAX_COLUMNS, MAX_DEALS = 30, 80, 200
MAX_UPLOAD_BYTES, MAX_SHEET_BYTES = 50 * 10**6, 10**6

Text = Annotated[str, StringConstraints(max_length=2000)]
UploadId = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{32}$")]
Layer = Annotated[dict[Text, Text | float | None], Field(max_length=MAX_COLUMNS)]


class Typed(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class Deal(Typed):
    """Layers that are quoted, and pencilled, together."""

    layers: Annotated[list[Layer], Field(min_length=1, max_length=MAX_LAYERS)]
    """Rows of a contracts or retrocession table, by header. Cells are read as a file's are."""
    retro: bool = False
    """Whether the layers are covers to buy, rather than contracts to write."""
    cedant: Text = ""
    """The cedant of layers that name none."""
    currency: Annotated[str, StringConstraints(pattern=r"^([A-Z]{3})?$")] = ""
    """The currency of layers that name none; by default the company's."""
    losses: UploadId | None = None
    """The id of an uploaded loss table, for a cedant that is new or revised."""


class ShareChange(Typed):
    """A new share of one of the run's contracts or covers."""

    contract_id: Text
    retro: bool = False
    share: Annotated[float, Field(ge=0, le=1)]


class Upload(Typed):
    """A loss table that is kept with the basket."""

    id: UploadId
    name: str
    cedants: list[str]
    currency: str
    """The currency of the table's first row."""
    rows: int


class Basket(Typed):
    """Changes to a run's book. Shares change first, and then the deals follow in order."""

    revision: int = 0
    """The count of changes so far, by which a change made on an older basket is refused."""
    deals: dict[int, Deal] = Field(default_factory=dict)
    """The pencilled deals by number, in the order in which they apply."""
    last_deal: int = 0
    """The highest number that a deal has had. No number is used twice."""
    shares: list[ShareChange] = Field(default_factory=list)
    uploads: list[Upload] = Field(default_factory=list)
    optimisation: str = ""
    """The path and finishing time of the optimisation that filled the basket, if one did."""
