"""Give a loss, event or occurrence table's columns catdfa's names, and check those left over."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection

from catdfa.errors import suggest
from catdfa.inputs.layouts.known_layouts import FALLBACKS, SYNONYMS, Layout, vendor_names
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.names import quoted, squash

# Columns that help to choose rows, or to work out ids and days, but are not passed on.
AUXILIARY_COLUMNS = (
    "perspective",
    "analysis",
    "catalogue",
    "summary_id",
    "sample_type",
    "sample_id",
    "model_code",
    "month",
    "hour",
    "minute",
    "date",
    "loss_date",
    "unit",
    "frequency_unit",
)
_TOTAL_SD = re.compile(
    r"(?:total|loss)?(?:sd|std|stdev|stddev|standarddeviation|sigma|cv)(?:loss)?"
)
# A header with one of these words holds something other than the column that it begins with.
_OTHER_QUANTITY = re.compile(
    r"_(?:ratio|share|factor|multiplier|count|size|mean|of|on|monthly|daily|cv|variance)(?:_|$)"
    r"|_per_(?!year|annum|yr)"
)
_NOT_A_RATE = re.compile(r"(?i)return.?period|\b1.in\b|exceedance|per.month|monthly")
_MISSPELLING_SIMILARITY = 0.82


def rename(sheet: Sheet, layout: Layout, wanted: Collection[str]) -> Sheet | None:
    """Give the wanted columns catdfa's names, or return None if two columns could be one."""
    columns = {name: sheet.column(name) for name in sheet.columns}
    mapped = {squash(name) for name in sheet.file.chosen_columns if name in sheet}
    is_clear = True
    for ours in (*wanted, *AUXILIARY_COLUMNS):
        found = [name for name in (ours, *SYNONYMS.get(ours, ())) if name in sheet]
        if found[:1] == ["year"] and layout.name != "catdfa" and ours not in mapped:
            found.reverse()  # beside a period number, Year is only a part of the date
        elif len(found) > 1 and squash(ours) not in mapped and "event" not in found:
            first, second = map(sheet.header, found[:2])
            sheet.refuse(
                f"both {quoted(first)} and {quoted(second)} could be the {ours}; "
                f'choose with columns = {{ {ours} = "{first}" }}'
            )
            is_clear = False
        found += [name for name in layout.names.get(ours, ()) if name in sheet]
        found = found or [name for name in FALLBACKS.get(ours, ()) if name in sheet][:1]
        if found:
            for name in set(found) - set(AUXILIARY_COLUMNS):
                columns.pop(sheet.name_of(name), None)
            columns[ours] = sheet.column(found[0])
    return sheet.derive(columns) if is_clear else None


def check_leftovers(
    sheet: Sheet, layout: Layout, wanted: Collection[str], known: Collection[str]
) -> list[str]:
    """Refuse a column that was probably meant to be read, and return the other unknown ones."""
    harmless = {squash(name) for name in (*known, *AUXILIARY_COLUMNS, *layout.unused)}
    for ours in sheet.file.columns if "columns" in sheet.file.model_fields_set else ():
        if squash(ours) not in harmless | set(map(squash, vendor_names())):
            sheet.refuse(f"columns.{ours} is unknown; {suggest(ours, wanted)}")
    if "rate" in sheet and not sheet.file.cumulative and _NOT_A_RATE.search(sheet.header("rate")):
        message = "does not hold occurrences a year; convert it, as 1 in 200 years is 0.005"
        sheet.refuse(message, column="rate")
    absent = [name for name in wanted if name not in sheet]
    spellings = {squash(s): name for name in absent for s in (name, *SYNONYMS.get(name, ()))}
    unread = []
    for name in sheet.columns:
        if squash(name) in harmless:
            continue
        header = sheet.header(name)
        ignore = sheet.file.cure(f'set ignore_columns = ["{header}"]', "leave it out")
        meant = _misspelt_column(name, spellings)
        if meant == "sd_independent" and _is_not_a_part(sheet, name):
            sheet.refuse(
                "is not read; give the independent part of the standard deviation, in money, as "
                f"sd_independent, or {ignore}",
                column=name,
            )
        elif meant:
            how = sheet.file.cure(f'with columns = {{ {meant} = "{header}" }}', "by its menu")
            sheet.refuse(
                f"is not a column that catdfa reads; did you mean '{meant}'? Rename it, map it "
                f"{how}, or {ignore}",
                column=name,
            )
        else:
            unread.append(name)
    return unread


def _is_not_a_part(sheet: Sheet, name: str) -> bool:
    """Return whether a spread is a ratio, or a total that includes the table's correlated part."""
    key = squash(name)
    return bool(_TOTAL_SD.fullmatch(key)) and ("cv" in key or "sd_correlated" in sheet)


def _misspelt_column(name: str, spellings: dict[str, str]) -> str | None:
    """Return the absent column that a name misspells or extends, as 'cedant_name' does 'cedant'."""
    key = squash(name)
    if _OTHER_QUANTITY.search(name):
        return None
    if _TOTAL_SD.fullmatch(key) and "sdindependent" in spellings:
        return "sd_independent"
    if key in ("ccy", "curr") and "currency" in spellings:
        return "currency"
    if close := difflib.get_close_matches(key, spellings, n=1, cutoff=_MISSPELLING_SIMILARITY):
        return spellings[close[0]]
    for spelling, ours in spellings.items():
        is_shuffled = key[0] == spelling[0] and sorted(key) == sorted(spelling)
        is_cut = len(key) >= 4 and ours.startswith(("sd_", "industry")) and spelling.startswith(key)
        has_unit = name.startswith(f"{ours}_") and ours not in ("name", "day", "year")
        if (
            is_shuffled
            or is_cut
            or has_unit
            or re.fullmatch(f"{spelling}(id|name|code|no|number|usd)", key)
        ):
            return ours
    return None
