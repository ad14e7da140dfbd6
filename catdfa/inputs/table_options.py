"""How to read a user's table: the `[files]` section, and the options beside any path."""

import codecs
import os
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    StringConstraints,
    field_validator,
    model_validator,
)

from catdfa._settings import Currency, Settings

LayoutName = Literal[
    "catdfa",
    "rms_elt",
    "rms_plt",
    "ord_melt",
    "ord_selt",
    "ord_mplt",
    "ord_splt",
    "ktools_elt",
    "ktools_plt",
    "ktools_occurrence",
    "touchstone",
    "analyze_re",
    "climada",
    "ktools_summary",
    "openquake",
]


def _number_as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1), BeforeValidator(_number_as_name)
]


class ReadOptions(Settings):
    """Options for reading a table. Whatever is left out is worked out from the file."""

    sheet: Name | None = None
    """The name of the worksheet, in a workbook that holds several tables."""
    encoding: str | None = None
    """The encoding of a text file with no byte-order mark, such as "cp1250" or "shift_jis"."""
    separator: str | None = None
    """The character between the cells of a text file, or "tab"."""
    header_row: Annotated[int, Field(ge=1, le=200)] | None = None
    """The row that holds the column names, counted from 1."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, which settles whether 1.250 is one and a quarter."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 03/04/2027 is 3 April ("dmy") or 4 March ("mdy")."""
    scale: Annotated[float, Field(ge=1e-9, le=1e12)] | None = None
    """What to multiply amounts by, such as 1000, unless their header or cell gives a scale."""
    columns: dict[str, Name] = Field(default_factory=dict)
    """catdfa's name for a column and the file's header for it: { mean_loss = "Gross" }."""
    ignore_columns: tuple[Name, ...] = ()
    """Headers of columns to leave unread."""
    layout: LayoutName | None = None
    """The layout of a loss, event or occurrence table, in place of the one detected."""
    perspective: Name | None = None
    """The financial perspective to read: an RMS code such as "GR", or Touchstone's "gross"."""
    analysis: Name | None = None
    """The analysis to read from an RMS table that holds several."""
    catalogue: Name | None = None
    """The Touchstone catalogue to read; by default "STC", the stochastic one."""
    sample_type: Literal["sampled", "analytical"] | None = None
    """Which losses to read from an Oasis table that holds both; by default the sampled ones."""
    summary_id: int | Literal["each"] | None = None
    """The Oasis summary to read, or "each" to make every summary a cedant."""
    samples: Annotated[int, Field(ge=1)] | None = None
    """The number of samples in a sampled year table, where the tables differ in that."""
    secondary_uncertainty: bool | None = None
    """Whether to draw losses from their standard deviations; by default not in a year table."""
    cedant: Name | None = None
    """The cedant of losses that name none; by default the file's name without its extension."""
    currency: Currency | None = None
    """The currency of losses that name none."""
    peril: Name | None = None
    """The peril of losses or events that name none."""
    region: Name | None = None
    """The region of losses or events that name none."""
    peril_codes: dict[str, Name] = Field(default_factory=dict)
    """The perils that each OED code stands for: { WW1 = "hurricane|windstorm" }."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(
                f"'{name}' is not an encoding; use one such as utf-8, cp1252 or shift_jis"
            ) from None
        return codecs.lookup(name).name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator is None:
            return None
        separator = {"tab": "\t", "\\t": "\t"}.get(separator.lower(), separator)
        if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
            raise ValueError('give one character, such as ";", or "tab"')
        return separator


@dataclass(frozen=True)
class Origin:
    """What was learnt in finding a table, which is no part of the model and is never stored."""

    content: Any = field(default=None, compare=False, repr=False)
    """A DataFrame, or a file's bytes, for a table that is in memory."""
    member: str | None = None
    """The table's name inside a zip archive. Its path is then the archive's, a slash and this."""
    stem: str | None = None
    """The cedant of losses that name none, where that is not the file's name."""
    currencies: tuple[str, ...] = ()
    """The model's currencies, the company's first, which settle what '$' means."""
    has_options: bool = True
    """Whether the user can set the table's reading options, which someone at the desk cannot."""


class TableFile(ReadOptions):
    """A table's path with its own options. A bare path stands for { path = ... }."""

    path: Annotated[str, StringConstraints(min_length=1)]
    """A path relative to the model file, or a URL such as s3://bucket/losses.parquet."""

    _origin: Origin = PrivateAttr(Origin())

    @property
    def origin(self) -> Origin:
        return self._origin

    def cure(self, by_option: str, by_hand: str) -> str:
        """Choose a message's advice: to set a reading option if the user can, or else to edit."""
        return by_option if self.origin.has_options else by_hand

    def with_origin(self, **changes: Any) -> Self:
        """Return a copy of the table's options with these fields of its ``Origin`` changed."""
        copy = self.model_copy()
        copy._origin = replace(self._origin, **changes)
        return copy

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        if isinstance(value, str | os.PathLike):
            value = {"path": value}
        if isinstance(value, dict) and isinstance(value.get("path"), os.PathLike):
            return {**value, "path": os.fspath(value["path"])}
        return value
