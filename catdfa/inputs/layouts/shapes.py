"""Judge from its cells alone how a loss table is laid out, and offer the recipe that reads it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa._names import first_few
from catdfa.errors import Code, Findings
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.names import quoted
from catdfa.inputs.reader.numbers import column_mark, parse_numbers
from catdfa.inputs.reader.recipe import Guess, assume

CALENDAR = range(1500, 2200)

_JUDGED_ROWS = 20_000
_FEWEST_RANKED = 5  # fewer events than this may fall in order by chance
_OF_ONE_LOSS = ("year", "sample", "cedant", "region", "currency", "peril", "day", "date", "rate")


def _sample(sheet: Sheet, rows: int = _JUDGED_ROWS) -> Sheet:
    """Return a sheet's first rows, which report no mistakes when they are read."""
    return replace(sheet.select(np.arange(min(len(sheet), rows))), findings=Findings())


def _figures(sample: Sheet, name: str) -> Floats:
    """Return a column's filled cells as numbers, or none if any of them is no number."""
    values = sample.numbers(name, default=np.nan)[~sample.blanks(name)]
    return values[:0] if np.isnan(values).any() else values


def _first_figures(sheet: Sheet, name: str) -> Floats:
    """Return a column's first numbers, or NaN. They quickly clear most tables of a suspicion."""
    column = sheet.column(name).take(slice(100))
    return parse_numbers(column, sheet.file.decimal or column_mark(column) or ".").values


def _holds_dates(sample: Sheet, name: str) -> bool:
    return len(sample.column(name).written(0)) > 5 and not np.isnat(sample.dates(name)).any()


def _holds_years(sample: Sheet, name: str) -> bool:
    values = _figures(sample, name)
    if len(values) < len(sample) or (values % 1).any():
        return False
    is_rising = (np.diff(values) >= 0).all() and 0 <= values[0] < 1000
    return bool(is_rising or (values.min() >= CALENDAR.start and values.max() < CALENDAR.stop))


def with_positive_losses(sheet: Sheet) -> Sheet:
    """Change the signs of losses that are all negative, as a ledger writes them."""
    if "mean_loss" not in sheet or not (_first_figures(sheet, "mean_loss") < 0).any():
        return sheet
    losses = _figures(_sample(sheet, len(sheet)), "mean_loss")
    if not len(losses) or (losses > 0).any():
        return sheet
    formula = {"mean_loss": f"-[{sheet.header('mean_loss')}]"}
    return assume(sheet, "no loss is positive, so their signs are changed", computed=formula)


def ask_for(
    sheet: Sheet, required: Collection[str], unknown: list[str], as_years: Sequence[Guess]
) -> None:
    """Refuse a table that lacks a required column, with each reading that would supply it."""
    readings = {"event_id": as_years, "year": as_years}
    for column in (column for column in required if column not in sheet):
        guesses = list(_guess_losses(sheet, unknown)) if column == "mean_loss" else readings[column]
        for text, recipe in guesses:
            lacking = "losses" if column == "mean_loss" else "years"
            sheet.offer(Code.mistake, f"has no column of {lacking}. {text}", recipe)
        if not guesses or column == "event_id":
            sheet.require(column)


def _guess_losses(sheet: Sheet, unknown: list[str]) -> Iterator[Guess]:
    """Yield the readings of a table that has no column of losses, but has columns of amounts."""
    sample = _sample(sheet)
    sizes = {
        sheet.header(name): np.abs(values).max()
        for name in (unknown if len(sheet) else ())
        if len(values := _figures(sample, name))
        and not _holds_dates(sample, name)
        and ("year" in sheet or "rate" in sheet or not _holds_years(sample, name))
    }
    wide = [header for header, size in sizes.items() if 1e4 * size >= max(sizes.values())]
    if len(wide) > 1:
        listed, whole = first_few(list(map(quoted, wide)), 8), " + ".join(f"[{h}]" for h in wide)
        melt = {"columns": wide, "names": "cedant", "values": "loss"}
        yield f"If {listed} are each a cedant's losses", {"melt": melt}
        if len(wide) <= 8:
            yield "If they are parts of one loss", {"computed": {"loss": whole}}
    for header in wide[:4]:
        yield f"If {quoted(header)} alone is the loss", {"columns": {"mean_loss": header}}


def guess_years(sheet: Sheet, unknown: list[str]) -> Iterator[Guess]:
    """Yield the readings as a year table of one that has neither years nor rates."""
    if "year" in sheet or "rate" in sheet or not len(sheet):
        return
    sample = _sample(sheet)
    for name in [*unknown, "date"]:
        header = sheet.header(name)
        if _holds_dates(sample, name):
            first = _sample(sheet, len(sheet)).dates(name).min().astype("datetime64[Y]")
            recipe = {"columns": {"date": header}, "first_year": int(first.astype(int)) + 1970}
            yield f"If {quoted(header)} dates the losses of a record that starts in {first}", recipe
        elif _holds_years(sample, name):
            yield f"If {quoted(header)} is the year", {"columns": {"year": header}}


def check_structure(sheet: Sheet, unknown: list[str]) -> None:
    """Warn of rows that seem to be parts or views of one loss, and of rates that seem to add up."""
    if "rate" in sheet and "year" not in sheet and sheet.file.cumulative is None:
        _check_ranked_rates(sheet)
    names = [name for name in (*unknown, "name", "event_name") if name in sheet]
    if not names or sheet.file.add_over == ():
        return
    sample, keys = _sample(sheet), [name for name in _OF_ONE_LOSS if name in sheet]
    if "event_id" in sheet and not {"name", "event_name"} & set(names):  # a shortcut for speed
        raw = {name: sample.column(name).cells.to_pandas() for name in (*keys, "event_id")}
        if not pd.DataFrame(raw).duplicated().any():
            return
    cells = pd.DataFrame({name: sample.text(name) for name in {*keys, *names, "event_id"}})
    events = [name for name in names if name in ("name", "event_name")]
    if "event_id" in sheet:
        events.insert(0, "event_id")
    elif "year" in sheet:  # an event's name is seldom used in two years, as a state's is
        texts = [name for name in names if not len(_figures(sample, name))]
        if any(_offer_one_view(sheet, sample, cells, keys, name) for name in texts):
            return
        events = [n for n in texts if cells.groupby(n)["year"].nunique().mean() < 1.5]
    for event in events:
        again = cells[cells.duplicated([*keys, event], keep=False) & (cells[event] != "")]
        varied = again.groupby([*keys, event])[list({*names, "event_id"} - {event})].nunique().max()
        if over := sorted(sheet.header(str(name)) for name in varied.index[varied > 1]):
            is_refused = event == "event_id" and "year" not in sheet
            text = (
                f"{sheet.header(event)} {quoted(again[event].iloc[0])} has several rows, which "
                f"differ in {first_few(list(map(quoted, over)), 5)}. If they are parts of one loss"
            )
            code, row = Code.mistake if is_refused else Code.doubtful_reading, again.index[0]
            parts = list(dict.fromkeys([*(sheet.file.add_over or ()), *over]))
            sheet.offer(code, text, {"add_over": parts}, sample.rows[row], event)
            if event == "event_id" and len(over) == 1:
                view = again[varied.idxmax()].iloc[0]
                text = f"If {quoted(over[0])} tells views apart, and {quoted(view)} is wanted"
                sheet.offer(code, text, {"keep_rows": {over[0]: [view]}}, sample.rows[row], event)
            return


def _offer_one_view(
    sheet: Sheet, sample: Sheet, cells: pd.DataFrame, keys: list[str], name: str
) -> bool:
    """Warn if every year has one row of each kind, of which the same one is always the largest."""
    kinds = cells[name].nunique()
    if not 2 <= kinds <= min(5, len(cells) / 2) or cells.duplicated([*keys, name]).any():
        return False
    losses = cells.assign(mean_loss=sample.numbers("mean_loss"))
    table = losses.pivot_table("mean_loss", keys, name, "sum")
    largest = str(table.sum().idxmax())
    if table.isna().any(axis=None) or (table[largest] < table.max(axis=1)).any():
        return False
    header, listed = sheet.header(name), ", ".join(map(quoted, table.columns))
    text = (
        f"each year has one row for each {header} ({listed}), and all are added. If "
        f"{quoted(largest)} includes the others"
    )
    sheet.offer(Code.double_count, text, {"keep_rows": {header: [largest]}}, column=name)
    return True


def _check_ranked_rates(sheet: Sheet) -> None:
    def is_ranked(losses: Floats, rates: Floats) -> bool:
        if not len(rates) == len(losses) >= _FEWEST_RANKED:
            return False
        order = np.lexsort((-rates, losses))
        return bool((np.diff(rates[order]) < 0).all() and losses[order[0]] < losses[order[-1]])

    names, header = ("mean_loss", "rate"), sheet.header("rate")
    if is_ranked(*(_first_figures(sheet, name) for name in names)) and is_ranked(
        *(_figures(_sample(sheet), name) for name in names)
    ):
        text = (
            f"{quoted(header)} only falls as the loss rises. It is read as each event's own "
            "rate, which cumulative = [] confirms. If it is the rate of that loss or more"
        )
        sheet.offer(Code.doubtful_reading, text, {"cumulative": [header]}, column="rate")
