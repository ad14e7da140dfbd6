"""Follow a table's recipe: the read options that change its rows and cells, in a fixed order."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa._arrays import Bools, Floats
from catdfa._names import first_few
from catdfa.errors import Code, InputError, Problem, suggest
from catdfa.inputs.formula import evaluate
from catdfa.inputs.reader.column import SheetColumn
from catdfa.inputs.reader.names import column_name, quoted, squash
from catdfa.inputs.reader.numbers import cell_units
from catdfa.inputs.reader.sheet import Sheet
from catdfa.inputs.reader.units import ColumnUnit
from catdfa.inputs.table_options import Melt

CELL_STEPS = (
    "fill_down", "keep_rows", "drop_rows", "melt", "values", "ticks", "constants", "computed",
)  # fmt: skip
LOSS_STEPS = ("cumulative", "add_over", "first_year")
"""The last steps, which need to know which columns hold the loss and the year."""

Guess = tuple[str, dict[str, Any]]
"""A condition in words, and the recipe that reads the table if it holds."""

_ADDED = ("mean_loss", "loss", "sd_correlated", "sd_loss", "exposure", "industry_loss")
_EXACT = ("cedant", "event_id")  # in these, another case is another name
_UNTICKED = frozenset(["", "0", "n", "no", "non", "nein", "false", "-", "\u2013", "\u2610"])


def follow(
    sheet: Sheet, steps: Iterable[str], is_known: Callable[[str], object] = bool
) -> Sheet | None:
    """Apply some of the sheet's options, or record why one cannot be and return None.

    A column that a formula uses is dropped afterwards, unless ``is_known`` is true of its header.
    """
    for option in steps:
        if (setting := getattr(sheet.file, option)) or setting == 0:
            with sheet.findings.collecting():
                sheet = getattr(_Step(sheet, option, is_known), option)(setting)
                continue
            return None
    return sheet


def assume(sheet: Sheet, why: str, **recipe: Any) -> Sheet:
    """Apply options that the table plainly needs, and say so."""
    sheet.offer(Code.read_as, why, recipe)
    for option in recipe:
        sheet = getattr(_Step(sheet, option, bool), option)(recipe[option])
    return sheet


@dataclass(frozen=True)
class _Step:
    """One option at work on a sheet. The method of the option's name returns the changed sheet."""

    sheet: Sheet
    option: str
    is_known: Callable[[str], object]

    def fill_down(self, names: Collection[str]) -> Sheet:
        filled = {}
        for name in (self._find(name) for name in names if not self._lacks(name)):
            blank = self.sheet.blanks(name)
            above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
            if not (blank & ~blank[above]).any():
                self._idle("no blank has a cell above it", name)
            filled[name] = self.sheet.column(name).take(above)
        return self.sheet.replacing(filled)

    def keep_rows(self, wanted: dict[str, tuple[str, ...]]) -> Sheet:
        """Keep the rows that match in every column."""
        return self._select(np.all([self._rows_with(*pair) for pair in wanted.items()], axis=0))

    def drop_rows(self, unwanted: dict[str, tuple[str, ...]]) -> Sheet:
        found = [self._rows_with(*pair) for pair in unwanted.items() if not self._lacks(*pair)]
        return self._select(~np.any(found, axis=0)) if found else self.sheet

    def melt(self, melt: Melt) -> Sheet:
        names = list(dict.fromkeys(map(self._use, melt.columns)))
        sheet, count = self.sheet.without(*names), len(self.sheet)
        columns = [self.sheet.column(name) for name in names]
        unit = columns[0].unit
        if any(column.unit != unit for column in columns):
            raise self._fault("names columns in different units; give their headers the same one")
        if len({c.cells.type for c in columns}) == 1 and all(
            c.stored is c.formats for c in columns
        ):
            chunks = [chunk for column in columns for chunk in column.cells.chunks]
            long = SheetColumn(melt.values, pa.chunked_array(chunks, columns[0].cells.type))
        else:
            long = SheetColumn.of(melt.values, [v for column in columns for v in column.values()])
        order = np.arange(len(long)).reshape(len(names), count).T.ravel()
        order = order[~long.blanks()[order]]
        titles = SheetColumn.of(melt.names, [column.bare_header for column in columns])
        made = [titles.take(order // count), replace(long.take(order), unit=unit)]
        return self._add(sheet.select(order % count), made)

    def values(self, translations: dict[str, dict[str, Any]]) -> Sheet:
        sheet = self.sheet
        for term, words in translations.items():
            new = {_fold(word): value for word, value in words.items()}
            if term not in sheet:  # the one column that holds only these words becomes the term
                texts = {n: set(map(_fold, sheet.text(n).categories)) - {""} for n in sheet.columns}
                if len(found := [n for n in texts if texts[n] and texts[n] <= new.keys()]) == 1:
                    sheet = sheet.without(*found).with_columns(**{term: sheet.column(found[0])})
            step = replace(self, sheet=sheet)
            column = sheet.column(name := step._find(term))
            folded = column.categories(_fold)
            if new.keys().isdisjoint(folded.categories):
                step._idle(f"no cell holds {first_few(list(map(quoted, words)), 5)}", name)
            cells = [
                new.get(text, cell) for text, cell in zip(folded, column.values(), strict=True)
            ]
            sheet = sheet.replacing({name: column.with_values(cells)})
        return sheet

    def ticks(self, lists: dict[str, dict[str, str]]) -> Sheet:
        made, used = [], []
        for term, items in lists.items():
            names = list(map(self._use, items))
            marks = [self.sheet.column(name).categories(_fold) for name in names]
            for name in names:
                if len(ticks := tick_marks(self.sheet.column(name))) > 1:
                    held = first_few(list(map(quoted, ticks)), 5)
                    raise self._fault(f"finds {held}; use one mark for yes, and blank for no", name)
            rows = zip(*(~mark.isin(list(_UNTICKED)) for mark in marks), strict=True)
            cells = ["|".join(np.compress(row, list(items.values()))) for row in rows]
            self.sheet.reject(
                np.equal(cells, ""), names[0], f"none of its {term} is ticked; tick one"
            )
            made.append(SheetColumn.of(term, cells))
            used += names
        return self._add(self.sheet.without(*used), made)

    def constants(self, cells: dict[str, Any]) -> Sheet:
        first = np.zeros(len(self.sheet), np.int8)
        made = [SheetColumn.of(term, [cell]).take(first) for term, cell in cells.items()]
        return self._add(self.sheet, [replace(column, unit=ColumnUnit()) for column in made])

    def computed(self, formulas: dict[str, str]) -> Sheet:
        step, used = self, set()
        for term, formula in formulas.items():
            sources: list[str] = []
            values = evaluate(formula, lambda name: step._numbers(name, sources))  # noqa: B023
            values = np.broadcast_to(values, len(self.sheet)).copy()
            if not any(np.isinf(step._numbers(name, [])).any() for name in list(sources)):
                self.sheet.reject(np.isinf(values), term, f"{quoted(formula)} divides by 0")
            own = [name for name in sources if squash(name) == squash(term)]
            made = step._made(term, values, sources)
            step = replace(step, sheet=step._add(step.sheet.without(*own), [made]))
            used |= set(sources) - set(map(column_name, formulas)) - set(own)
        headers = {name: step.sheet.header(name) for name in used - set(self.sheet.file.columns)}
        return step.sheet.without(*(n for n, h in headers.items() if not self.is_known(h)))

    def cumulative(self, names: Collection[str]) -> Sheet:
        sheet, changed = self.sheet, {}
        for name in map(self._find, names):
            sums = sheet.numbers(name, minimum=0)
            order = np.lexsort((sums, -sheet.numbers(self._loss())))
            ranked = pd.Series(sums[order], order)
            steps = ranked.groupby(sheet.text("cedant").codes[order]).diff().fillna(ranked)
            values = steps.sort_index().to_numpy()
            sheet.reject(values < 0, name, "is less than a larger loss's, so it is not cumulative")
            changed[name] = self._made(sheet.header(name), values.clip(0), [name])
        return sheet.replacing(changed)

    def add_over(self, names: Collection[str]) -> Sheet:
        sheet, over = self.sheet, [self._use(name) for name in names if not self._lacks(name)]
        if not over:
            self._idle("its columns are missing")
            return sheet
        added = [name for name in (*_ADDED, "sd_independent") if name in sheet]
        if self._loss() in over:
            raise self._fault("names the loss; name the columns in which an event's rows differ")
        keys = [name for name in sheet.columns if name not in (*over, *added)]
        cells = {k: sheet.column(k).categories(str if k in _EXACT else _fold).codes for k in keys}
        codes = pd.DataFrame({"": np.zeros(len(sheet))} | cells)
        group = codes.groupby(list(codes), sort=False).ngroup().to_numpy()
        first = np.unique(group, return_index=True)[1]
        if len(first) == len(sheet):
            others = first_few([quoted(sheet.header(key)) for key in keys], 12)
            self._idle(f"no two rows agree in all of {others}")
        sums = {}
        for name in added:
            power = 2 if name == "sd_independent" else 1
            parts = sheet.numbers(name, default=None if name == self._loss() else 0, minimum=0)
            total = np.bincount(group, np.nan_to_num(parts) ** power).astype(float) ** (1 / power)
            sums[name] = self._made(sheet.header(name), total, [name])
        sheet.report(Code.read_as, f"added {len(sheet):,} rows into {len(first):,} losses")
        return sheet.select(first).replacing(sums).without(*set(over) - {"event_id"})

    def first_year(self, first: int) -> Sheet:
        sheet = self.sheet
        if "year" in sheet:
            name, years = "year", sheet.numbers("year", whole=True)
        elif "date" in sheet:
            name, dates = "date", sheet.dates("date").astype("datetime64[Y]")
            years = np.where(np.isnat(dates), np.nan, dates.astype(np.int64) + 1970)
        else:
            if "first_year" in sheet.file.model_fields_set:
                self._idle('there is no year or date; map one, as in columns = { date = "Day" }')
            return sheet
        sheet.reject(years < first, name, f"is before first_year, {first}; lower that")
        column = SheetColumn.of(sheet.header(name), np.fmax(years - first + 1, 1))
        return sheet.with_columns(year=replace(column, place=sheet.column(name).place))

    def _find(self, name: str) -> str:
        """Return the sheet's name for a column, given that name or its header."""
        sheet = self.sheet
        for spelling in ("header", "bare_header"):
            for own in sheet.columns:
                if squash(getattr(sheet.column(own), spelling)) == squash(name):
                    return own
        if name in sheet:
            return sheet.name_of(name)
        cure = suggest(name, map(sheet.header, sheet.columns))
        raise self._fault(f"names {quoted(name)}, which is not a column; {cure}")

    def _lacks(self, name: str, texts: Iterable[str] = ("",)) -> bool:
        """Return whether a column is missing, but may be in a pattern's other tables."""
        try:
            self._find(name)
        except InputError:
            idle = [text for text in texts if self._is_idle(name, text)]
            if any(idle) and self.sheet.file.origin.matches > 1:
                cause = f"names {quoted(idle[0])}, which no row has under {quoted(name)}"
                raise self._fault(f"{cause} in any of these tables; correct it") from None
            if idle:
                raise
            return True
        return False

    def _is_idle(self, name: str | None, text: str = "") -> bool:
        column = name and squash(self.sheet.column(name).bare_header)
        return self.sheet.file.is_idle(f"{self.option} {column} {text}")

    def _use(self, name: str) -> str:
        """Find a column, and record that this option reads it."""
        name = self._find(name)
        self.sheet.findings.read_as(self.sheet.name, self.sheet.header(name), self.option)
        return name

    def _loss(self) -> str:
        if "mean_loss" not in self.sheet and "loss" not in self.sheet:
            raise self._fault("changes nothing, since there is no column of losses; remove it")
        return "mean_loss" if "mean_loss" in self.sheet else "loss"

    def _numbers(self, name: str, sources: list[str]) -> Floats:
        sources.append(name := self._use(name))
        return self.sheet.numbers(name, default=np.nan, unlimited=True)

    def _rows_with(self, name: str, texts: Collection[str]) -> Bools:
        cells = self.sheet.column(name := self._use(name))
        folded = cells.categories(_fold)
        for text in texts:
            if _fold(text) not in folded.categories and self._is_idle(name, text):
                cure = suggest(text, cells.distinct()[1][:1000])
                raise self._fault(f"names {quoted(text)}, which no row has; {cure}", name)
        return np.asarray(folded.isin(list(map(_fold, texts))))

    def _select(self, kept: Bools) -> Sheet:
        if not kept.any():
            raise self._fault("leaves no row; widen it")
        if not (rows := self.sheet.rows[~kept][:6].tolist()):
            self._idle("every row is kept")
            return self.sheet
        text = f"{self.option} leaves out {np.sum(~kept):,} of {len(kept):,} rows"
        self.sheet.report(Code.skipped, f"{text} (row {first_few(rows, 5)})", rows[0])
        return self.sheet.select(kept)

    def _made(self, header: str, values: Floats, sources: Iterable[str]) -> SheetColumn:
        """Return numbers worked out from some columns, in their currency and scaled only once."""
        signs, is_scaled = set(), False
        for column in map(self.sheet.column, sources):
            unit, cells = column.unit or ColumnUnit(1), (cell_units(column) or (None, []))[1]
            signs |= {unit.currency, *(cell.currency for cell in cells)} - {""}
            is_percent = unit.is_percentage or "%" in column.written(0)
            is_scaled |= not is_percent and any([unit.scale, *(c.shown_in > 1 for c in cells)])
        if len(signs := signs - {"$"} or signs) > 1:
            raise self._fault(
                f"mixes {first_few(sorted(signs), 4)}; give a currency column instead"
            )
        if is_scaled and self.sheet.file.scale not in (None, 1):
            raise self._fault("works on amounts that have their own scale; remove scale")
        unit = ColumnUnit(1 if is_scaled else None, min(signs, default=""))
        return replace(SheetColumn.of(header, values), unit=unit)

    def _add(self, sheet: Sheet, columns: Iterable[SheetColumn]) -> Sheet:
        for column in columns:
            if not sheet.is_empty(name := column_name(column.header)):
                cure = f'to replace it, set ignore_columns = ["{sheet.header(name)}"]'
                raise self._fault(f"gives {name}, and so does this column; {cure}", name)
            sheet = sheet.with_columns(**{name: column})
        return sheet

    def _idle(self, why: str, column: str | None = None) -> None:
        """Refuse an option that changes nothing, unless it may serve a pattern's other tables."""
        if self._is_idle(column):
            raise self._fault(f"changes nothing, since {why}; correct it or remove it", column)

    def _fault(self, text: str, column: str | None = None) -> InputError:
        sheet, is_own = self.sheet, self.option in self.sheet.file.model_fields_set
        place = "" if is_own else "files."
        header = column and sheet.header(column)
        return InputError(Problem(f"{place}{self.option} {text}", sheet.name, column=header))


def tick_marks(column: SheetColumn) -> list[str]:
    """Return a column's distinct cells, other than those that leave a box unticked."""
    return sorted(set(column.categories(_fold).categories) - _UNTICKED)


def _fold(text: str) -> str:
    """Return a cell's text without its case and spacing, by which a recipe's words are matched."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
