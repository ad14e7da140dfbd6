"""``catdfa read``: show how one file is understood."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from catdfa.cli.options import parse_set
from catdfa.cli.terminal import plain, print_cells, print_line, print_rows

if TYPE_CHECKING:
    import pandas as pd

    from catdfa.reports.sheet_fates import SheetFates

# Each fate has a colour, and some a mark too, which survives a pipe.
_LOOKS = {
    "header": ("bold", ""),
    "read": ("green", ""),
    "label": ("cyan", "="),
    "left out": ("dim", "~"),
    "unconfirmed": ("black on yellow", "?"),
    "refused": ("bold white on red", "!"),
    "waiting": ("", ""),
}
_ROWS, _WIDEST_CELL = 10, 24


def read(
    file: str,
    /,
    *,
    kind: Annotated[str, Parameter(name="--as")],
    set: Annotated[list[str] | None, Parameter(name="--set", json_list=False)] = None,
) -> None:
    """Show what becomes of each cell of a file, the table as read, its totals and its recipe.

    Parameters
    ----------
    file
        A table in any format.
    kind
        The model's key for the table: losses, events, contracts, retrocession and so on.
    set
        A read option as `KEY=VALUE`, such as `sheet=Slip` or `columns.share=Line`. Repeatable.
    """
    from catdfa.flows.read import KINDS, examine
    from catdfa.inputs.model_file import table_file
    from catdfa.inputs.table_options import as_toml

    options: dict[str, Any] = {}
    for key, value in parse_set(set).items():
        for part in reversed(key.split(".")[1:]):
            value = {part: value}
        earlier = options.get(option := key.partition(".")[0])
        options[option] = earlier | value if type(earlier) is type(value) is dict else value
    examined = examine(table := table_file({**options, "path": file}), kind)
    if examined.sheet is not None:
        _print_sheet(examined.sheet)
    if (reading := examined.reading) is not None:
        _print_frame("The table as read", reading.table, _ROWS)
        _print_frame("Totals to reconcile", reading.totals, len(reading.totals))
    print_line()
    for each in examined.findings:
        style = "yellow" if each.severity == "warning" else ""
        print_line(f"{each.severity.capitalize()}: {each.message} [{each.code}]", style)
    examined.findings.raise_problems()
    assert reading is not None
    section, _, key = KINDS[kind][0].rpartition(".")
    print_line("\nThe recipe, for model.toml", "bold")
    value = {"path": table.path, **reading.recipe} if reading.recipe else table.path
    print_line(f"[{section}]\n{key} = {as_toml(value)}")


def _print_sheet(sheet: SheetFates) -> None:
    from catdfa.reports.sheet_fates import FATES

    rows, last = [], 0
    for number, cells, fates in zip(sheet.rows, sheet.cells, sheet.fates, strict=True):
        rows += [[plain("...", "dim")]] * (number > last + 1)
        row = [plain(last := number, "dim")]
        for text, fate in zip(cells, fates, strict=True):
            style, mark = _LOOKS.get(fate, ("", ""))
            row.append(plain(mark + _short(text), style))
        rows.append(row)
    print_cells(sheet.name, ["", *sheet.columns], rows)
    for fate in (fate for fate in FATES if any(fate in row for row in sheet.fates)):
        print_line(f"{_LOOKS[fate][1] or ' '} {fate}: the cell {FATES[fate]}", _LOOKS[fate][0])
    if explained := [
        pair for pair in sheet.read_as.items() if pair[1] not in (pair[0], "not used")
    ]:
        print_rows("Columns", ["Header", "Read as"], explained, text_columns=2)


def _print_frame(title: str, frame: pd.DataFrame, most: int) -> None:
    rows = [[plain(_figure(v)) for v in row] for row in frame.head(most).itertuples(index=False)]
    shown = f" (the first {most} of {len(frame):,} rows)" if len(frame) > most else ""
    print_cells(title + shown, list(frame.columns), rows)


def _figure(value: object) -> str:
    if isinstance(value, float) and value == value:
        return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
    return "" if str(value) in ("nan", "NaT", "<NA>") else _short(str(value))


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _WIDEST_CELL else f"{text[: _WIDEST_CELL - 3]}..."
