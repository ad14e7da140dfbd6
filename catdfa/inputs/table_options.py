"""How to read a user's table: the `[files]` section, and the options beside any path."""

import codecs
import json
import os
import re
import tomllib
from collections.abc import Mapping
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
from catdfa.errors import ERROR, NOTE, Code, Finding
from catdfa.inputs.formula import evaluate

RANGE = r"\$?([A-Za-z]{1,3})\$?([1-9][0-9]{0,8}):\$?([A-Za-z]{1,3})(?:\$?([1-9][0-9]{0,8}))?"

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
Names = Annotated[
    tuple[Name, ...], BeforeValidator(lambda value: [value] if type(value) in (str, int) else value)
]
Cell = Annotated[str, Field(strict=True)] | float
RowNumber = Annotated[int, Field(ge=1, le=1_048_576)]


class Melt(Settings):
    """How to turn a table with a column for each cedant, year or the like into a long one."""

    columns: Annotated[Names, Field(min_length=1)]
    """The headers of the columns that are stacked. A blank cell gives no row."""
    names: Name
    """The new column that holds those headers."""
    values: Name
    """The new column that holds their cells."""


class ReadOptions(Settings):
    """Options for reading a table. Whatever is left out is worked out from the file."""

    sheet: Name | None = None
    """The worksheet, if several look like the table. A pattern such as "*" reads each sheet of
    losses as the cedant that its title names."""
    encoding: str | None = None
    """The encoding of a text file with no byte-order mark, such as "cp1250" or "shift_jis"."""
    separator: str | None = None
    """The character between the cells of a text file, or "tab"."""
    header_row: RowNumber | tuple[RowNumber, ...] | None = None
    """The row that holds the column names, from 1, or a list of rows to be joined with spaces."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, "." or ",", which settles whether 1.250 is one and a quarter."""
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
    range: str | None = None
    """The only cells to read, such as "B4:H20", or "B4:H" down to the last row."""
    transpose: bool | None = None
    """Whether the records run across the columns, which then count as rows."""
    fill_down: Names = ()
    """Columns in which a blank takes the cell above."""
    keep_rows: dict[str, Annotated[Names, Field(min_length=1)]] = Field(default_factory=dict)
    """Keeps the rows that match in every column: { Direction = ["Inward"] }."""
    drop_rows: dict[str, Annotated[Names, Field(min_length=1)]] | None = None
    """Drops the rows that match in any column: { Status = ["Lapsed"] }."""
    melt: Melt | None = None
    """Makes a row of each filled cell of some columns: { columns = ["Acme", "Bayou"], names =
    "cedant", values = "loss" }."""
    values: dict[str, dict[str, Cell]] = Field(default_factory=dict)
    """Translates a term's column, or else the one column that holds only these words: {
    reinstatement_rates = { Paid = 1, Free = 0 } }."""
    ticks: dict[str, Annotated[dict[str, Name], Field(min_length=1)]] = Field(default_factory=dict)
    """Ticked columns that make a list: { perils = { Wind = "hurricane", EQ = "earthquake" } }."""
    constants: dict[str, Cell] = Field(default_factory=dict)
    """Columns that are the same in every row: { share = "12.5%" }."""
    computed: dict[str, str] = Field(default_factory=dict)
    """Works out columns with numbers, brackets and ``+ - * /``: { premium = "[GNPI] * [Rate]" }. A
    blank is 0 in a sum, and makes a product blank."""
    cumulative: Names | None = None
    """Columns that add up from each cedant's largest loss down; [] says that none does."""
    add_over: Names | None = None
    """Adds the losses of rows that differ only in these columns, with ``sd_independent`` in
    quadrature; [] says that each row is a whole loss."""
    first_year: Annotated[int, Field(ge=0, le=10**9)] | None = None
    """The number of the table's first year, such as 1990. With it, a date serves as the year."""
    labels: Names = ()
    """What is confirmed to change no figure: headers, and the first words of titles and notes."""
    strict: bool = False
    """Whether to refuse a file of which some part is neither read nor confirmed."""

    @property
    def header_rows(self) -> tuple[int, ...]:
        return (self.header_row,) if isinstance(self.header_row, int) else self.header_row or ()

    @property
    def last_header_row(self) -> int | None:
        """Return the row at which a format's reader is to split the header from the data."""
        return None if self.range or self.transpose else max(self.header_rows, default=None)

    @property
    def chosen_columns(self) -> set[str]:
        """Return catdfa's names of the columns that the options map or make."""
        return {*self.columns, *self.values, *self.ticks, *self.constants, *self.computed}

    @field_validator("header_row")
    @classmethod
    def _rising_rows(cls, rows: int | tuple[int, ...] | None) -> int | tuple[int, ...] | None:
        if isinstance(rows, tuple) and (not rows or list(rows) != sorted(set(rows))):
            raise ValueError("list the header's rows from the top down, as in [3, 4]")
        return rows

    @field_validator("range")
    @classmethod
    def _two_corners(cls, cells: str | None) -> str | None:
        if cells is not None and not re.fullmatch(RANGE, cells):
            raise ValueError('give the top left and bottom right cells, as in "B4:H20"')
        return cells

    @field_validator("computed")
    @classmethod
    def _sound_formulas(cls, formulas: dict[str, str]) -> dict[str, str]:
        for name, formula in formulas.items():
            try:
                evaluate(formula)
            except ValueError as error:
                raise ValueError(f"the formula for {name} {error}") from None
        return formulas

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


def as_toml(value: Any) -> str:
    """Return a value as the model file writes it on one line: { columns = { year = "Jahr" } }."""
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else as_toml(key) for key in value)
        pairs = (f"{key} = {as_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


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
    shared_labels: tuple[str, ...] = ()
    """Those of its ``labels`` that serve other tables too, and so need not name a part of it."""
    matches: int = 1
    """The number of tables that its path or pattern names, which share their options."""
    idle: dict[str, set[object]] = field(default_factory=dict, compare=False, repr=False)
    """For each option, those of these tables in which it has changed nothing."""
    trace: list[Any] | None = field(default=None, compare=False, repr=False)
    """A list to which the reader adds the table's name, grid and sheet, for `read` to show."""


class TableFile(ReadOptions):
    """A table's path with its own options. A bare path stands for { path = ... }."""

    path: Annotated[str, StringConstraints(min_length=1)]
    """A path relative to the model file, or a URL such as s3://bucket/losses.parquet."""

    _origin: Origin = PrivateAttr(Origin())

    @property
    def origin(self) -> Origin:
        return self._origin

    @property
    def own_labels(self) -> list[str]:
        return [label for label in self.labels if label not in self.origin.shared_labels]

    def is_idle(self, option: str) -> bool:
        """Record that an option changes nothing here. Return whether it serves no table at all."""
        tables = self.origin.idle.setdefault(option, set())
        tables.add((self.path, self.sheet))
        return len(tables) >= self.origin.matches

    def cure(self, by_option: str, by_hand: str) -> str:
        """Choose a message's advice: to set a reading option if the user can, or else to edit."""
        return by_option if self.origin.has_options else by_hand

    def with_recipe(self, recipe: Mapping[str, Any]) -> Self:
        """Return a copy of the table's options with those of a finding's recipe added to them."""
        added = ReadOptions.model_validate(recipe)
        update = {key: getattr(added, key) for key in recipe}
        for key, new in update.items():
            if isinstance(new, dict):
                update[key] = (getattr(self, key) or {}) | new
        return self.model_copy(update=update)

    def offer(
        self,
        name: str,
        code: Code,
        text: str,
        recipe: Mapping[str, Any],
        row: int | None = None,
        column: str | None = None,
    ) -> Finding:
        """Make a finding about the table called ``name`` that carries a recipe and ends with it.

        A note's recipe has been applied. In any other finding ``text`` ends with a condition, such
        as "If they are cedants", under which the recipe is the cure.
        """
        options = as_toml(recipe)[2:-2]
        if code.severity == NOTE:
            text += self.cure(f" (as with {options})", "")
        else:
            text += self.cure(f", give the table {options}", ", accept this reading")
        message = text if code.severity == ERROR else f"{name}: {text}"
        return replace(code.finding(message, name, row, column), recipe=recipe)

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
        if isinstance(value, dict) and re.match(r"\{ *\w+ *=", str(value.get("path"))):
            # A command gives a table its options by writing the recipe in place of the path.
            others = {key: item for key, item in value.items() if key != "path"}
            return tomllib.loads(f"table = {value['path']}")["table"] | others
        if isinstance(value, dict) and isinstance(value.get("path"), os.PathLike):
            return {**value, "path": os.fspath(value["path"])}
        return value
