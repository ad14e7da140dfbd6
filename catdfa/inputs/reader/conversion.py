"""Convert one column to numbers or dates, and record each cell that cannot be converted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catdfa._arrays import Bools, Floats
from catdfa.errors import Code, Findings
from catdfa.inputs.reader import dates, numbers
from catdfa.inputs.reader.column import Reject, SheetColumn, to_array
from catdfa.inputs.reader.conventions import FileConventions
from catdfa.inputs.reader.names import quoted
from catdfa.inputs.table_options import TableFile

_ORDER_NAMES = {"dmy": "day before month", "mdy": "month before day"}


@dataclass(frozen=True)
class ColumnConverter:
    """A converter of one column by its file's conventions. Bad cells go to ``reject``."""

    column: SheetColumn
    conventions: FileConventions
    reject: Reject
    name: str
    findings: Findings

    def numbers(self, default: float | None) -> numbers.ParsedNumbers:
        """Return the cells as numbers, with NaN where a cell is blank, bad or ambiguous."""
        decimal, unsettled = self._decimal_mark()
        parsed = numbers.parse_numbers(self.column, decimal)
        if np.isnan(parsed.values.min(initial=0)):
            bad = np.isnan(parsed.values)
            if parsed.blank is not None:
                bad &= ~parsed.blank
            if default == 0 and bad.any():  # Excel's accounting format shows zero as a dash
                dashes = self._rows_with(lambda text: text.strip("$€£ ") in ("-", "\u2013"))
                parsed.values[dashes], bad[dashes] = 0, False
            self.reject(
                bad,
                lambda p: numbers.why_not_a_number(
                    self.column.written(p), decimal, self.conventions.file
                ),
            )
        if unsettled:
            doubtful = self._rows_with(unsettled.__contains__)
            if self.column.stored is not None:
                doubtful &= to_array(self.column.stored.is_null(), bool)
            self.reject(
                doubtful,
                lambda p: numbers.why_ambiguous(self.column.written(p), self.conventions.file),
            )
            parsed.values[doubtful] = np.nan
        self._apply_unit(parsed.values)
        return parsed

    def _apply_unit(self, values: Floats) -> None:
        """Scale the numbers in place by the column's unit, except those that show their own."""
        unit = self.column.unit
        if unit is None or unit.scale is None or unit.scale == 1:
            return
        found = numbers.cell_units(self.column)
        shown_in = (
            np.ones(1) if found is None else np.array([u.shown_in for u in found[1]])[found[0]]
        )
        if unit.scale > 1:
            values *= np.maximum(unit.scale / shown_in, 1)
            rounded = values.round(2)  # 4.1 million is 4,100,000, not a hair less
            np.copyto(values, rounded, where=np.isclose(values, rounded, rtol=4e-16, atol=0))
            return
        bare = np.isfinite(values) & (shown_in == 1)
        if 0 < (largest := np.abs(values[bare]).max(initial=0)) <= 1 and unit.scale == 0.01:
            read, other = (100, 1) if unit.is_doubtful else (1, 100)
            self.findings.add(
                Code.doubtful_units,
                f"{self.name}: {largest:g} under {quoted(self.column.header)} is read as "
                f"{largest * read:g}%; if {largest * other:g}% is meant, write each number with "
                "its % sign",
                self.name,
                column=self.column.header,
            )
            if unit.is_doubtful:
                return
        values[bare] /= float(f"{1 / unit.scale:.15g}")

    def _decimal_mark(self) -> tuple[str, set[str]]:
        """Return the column's decimal mark, and the texts that could still be read in two ways."""
        if self.conventions.file.decimal or self.column.is_numeric:
            return self.conventions.file.decimal or ".", set()
        if mark := self.conventions.mark_of(self.column):
            is_disputed = bool(self.conventions.marks() - {mark})
            return mark, set(numbers.ambiguous_texts(self.column) if is_disputed else ())
        if not (ambiguous := numbers.ambiguous_texts(self.column)):
            return ".", set()
        marks = self.conventions.marks()
        if len(marks) == 1:
            return next(iter(marks)), set()
        if not marks and self.conventions.separator == "," and "," not in "".join(ambiguous):
            self.findings.add(
                Code.doubtful_reading,
                f"{self.name}: the point in {quoted(ambiguous[0])} was read as a decimal point, "
                "since commas separate the cells; "
                f"{self.conventions.file.cure('set files.decimal', 'choose the decimal mark')} "
                "to confirm or change that",
                self.name,
                column=self.column.header,
            )
            return ".", set()
        return ".", set(ambiguous)

    def _rows_with(self, test: Callable[[str], bool]) -> Bools:
        """Return a mask of the rows whose text passes a test, tried once on each distinct text."""
        codes, texts = self.column.distinct()
        return np.array(list(map(test, texts)), bool)[codes]

    def check_range(
        self,
        values: Floats,
        minimum: float | None,
        maximum: float | None,
        *,
        whole: bool,
        unlimited: bool,
    ) -> None:
        """Record the values out of range and turn them to NaN."""

        def refuse(mask: Bools, reason: str) -> None:
            self.reject(mask, lambda position: f"{quoted(self.column.written(position))} {reason}")
            values[mask] = np.nan

        low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        if low == -np.inf or (high == np.inf and not unlimited):
            infinite = values == -np.inf if unlimited else np.isinf(values)
            refuse(infinite, "is not allowed here; give a finite number")
        if minimum is not None and low < minimum:
            fault = "is negative" if minimum == 0 else "is too small"
            refuse(values < minimum, f"{fault}; it must be at least {minimum:,.15g}")
        if maximum is not None and high > maximum:
            cure = " (write a percentage with its % sign)" if maximum == 1 else ""
            too_large = (values > maximum) & np.isfinite(values)
            refuse(too_large, f"is too large; it must be at most {maximum:,.15g}{cure}")
        if whole and not pa.types.is_integer(self.column.cells.type):
            refuse(np.floor(values) < values, "is not a whole number")

    def times(self) -> NDArray[np.datetime64]:
        """Return the cells as dates with times, with NaT where blank, bad or ambiguous."""
        cells = self.column.cells
        if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
            local = pc.local_timestamp(cells) if getattr(cells.type, "tz", None) else cells
            stored: NDArray[np.datetime64] = to_array(local, "datetime64[s]")
            return stored
        codes, texts = self.column.distinct()
        order = self._date_order(texts)
        values = np.full(len(texts), "NaT", "datetime64[s]")
        for position, text in enumerate(texts):
            if order is None and dates.is_ambiguous_date(text):
                continue
            moments = (
                dates.parse_date(text, each) for each in ([order] if order else dates.ORDERS)
            )
            if moment := next(filter(None, moments), None):
                seconds = np.timedelta64(min(round(moment.time * 86_400), 86_399), "s")
                values[position] = np.datetime64(moment.day) + seconds
        bad = np.isnat(values) & np.array(list(map(bool, texts)), bool)
        file = self.conventions.file
        self.reject(bad[codes], lambda p: _why_not_a_date(texts[codes[p]], order, file))
        return values[codes]

    def _date_order(self, texts: list[str]) -> str | None:
        if self.conventions.file.date_order:
            return self.conventions.file.date_order
        if not (orders := dates.proven_orders(texts)) and any(map(dates.is_ambiguous_date, texts)):
            orders = self.conventions.orders()
        return orders.pop() if len(orders) == 1 else None


def _why_not_a_date(text: str, order: str | None, file: TableFile) -> str:
    in_full = "write it like 2027-04-01"
    if order is None and dates.is_ambiguous_date(text):
        cure = file.cure('set files.date_order = "dmy" or "mdy"', in_full)
        return (
            f"{quoted(text)} may have the day or the month first, and the rest of the file does "
            f"not settle it; {cure}"
        )
    if order and any(dates.parse_date(text, other) for other in dates.ORDERS):
        cure = file.cure("check files.date_order", in_full)
        return f"{quoted(text)} is not a date with the {_ORDER_NAMES[order]}; {cure}"
    return f"{quoted(text)} is not a date; {in_full}"
