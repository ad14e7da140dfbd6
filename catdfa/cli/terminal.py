"""Terminal output in which users' text stays text."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

if TYPE_CHECKING:
    from catdfa.reports.page import Verdict
    from catdfa.reports.table import Table

_COMFORTABLE_WIDTH = 100
_ASCII = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\xa0": " "})
"""Figures are printed in ASCII, so that they survive any code page and paste into a spreadsheet."""
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    return console


def plain(text: object, style: str = "") -> Text:
    """Return text that Rich will not read as markup, with its control characters spelt out."""
    return Text(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text)), style=style)


def print_line(text: str = "", style: str = "") -> None:
    _console().print(plain(text, style), soft_wrap=True)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_line(f"Warning: {warning}", "yellow")


def print_error(*messages: str) -> None:
    for message in messages:
        _console(stderr=True).print(plain("Error: ", "bold red") + plain(message), soft_wrap=True)


def print_verdict(verdict: "Verdict") -> None:
    """Print the answer with which the report opens, and its headline figures."""
    colour = {"good": " green", "bad": " red"}.get(verdict.tone, "")
    print_line(f"\n{verdict.headline}".translate(_ASCII), f"bold{colour}")
    if verdict.detail:
        print_line(verdict.detail.translate(_ASCII))
    for label, value, note in verdict.tiles:
        print_line(f"  {label}: {value}{f', {note}' if note else ''}".translate(_ASCII))


def print_table(table: "Table", title: str = "") -> None:
    """Print a table as the report would show it, under its own title or this one.

    A unit that several columns share goes once in the title. A table with no rows is left out.
    """
    if not table.rows:
        return
    units = [column.unit_name for column in table.columns]
    shared = max(filter(None, units), key=units.count, default="")
    headers = [
        f"{column.header} ({unit})" if unit not in ("", shared) else column.header
        for column, unit in zip(table.columns, units, strict=True)
    ]
    rows = ([text for text, _ in table.cells(row)] for row in table.rows)
    styles = ["red" if "bad" in row.get("style", "") else "" for row in table.rows]
    title = (title or table.title) + (f" ({shared})" if shared else "")
    _print_grid(title, headers, rows, [column.unit is not None for column in table.columns], styles)
    if table.note:
        print_line(table.note.translate(_ASCII), "dim")


def print_rows(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Print cells that are already written out. All but the first ``text_columns`` are figures."""
    _print_grid(title, headers, rows, [k >= text_columns for k in range(len(headers))])


def print_cells(title: str, headers: Sequence[str], rows: Sequence[Sequence[Text]]) -> None:
    """Print styled cells whole, in as many blocks as the width needs. Each has the first column."""
    console = _console()
    lines = [[plain(header, "bold") for header in headers], *rows]
    columns = list(zip_longest(*lines, fillvalue=Text()))
    widths = [max(cell.cell_len for cell in column) + 2 for column in columns]
    blocks = [[0]]
    for place in range(1, len(columns)):
        if blocks[-1][1:] and sum(widths[k] for k in blocks[-1]) + widths[place] > console.width:
            blocks.append([0])
        blocks[-1].append(place)
    print_line(f"\n{title}", "bold")
    for number, block in enumerate(blocks):
        grid = Grid.grid(padding=(0, 2))
        for line in zip(*(columns[place] for place in block), strict=True):
            grid.add_row(*line)
        console.print(*[""] * bool(number), grid)


def _print_grid(
    title: str,
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    is_figure: Sequence[bool],
    styles: Sequence[str] = (),
) -> None:
    console = _console()
    cells = [
        [plain(text.translate(_ASCII) if is_figure[k] else text) for k, text in enumerate(row)]
        for row in rows
    ]
    widths = [max((row[k].cell_len for row in cells), default=1) for k in range(len(headers))]

    def exceeds(room: int) -> bool:
        tops = (max(map(len, header.split("\n"))) for header in headers)
        return sum(max(pair) + 2 for pair in zip(widths, tops, strict=True)) - 2 > room

    # Where room is short, figures' headers break first, then the gaps narrow, and then names break.
    if exceeds(min(console.width, _COMFORTABLE_WIDTH)):
        headers = [
            textwrap.fill(header, max(width, 8), break_long_words=False) if right else header
            for header, width, right in zip(headers, widths, is_figure, strict=True)
        ]
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    grid.row_styles, grid.padding = styles, (0, 0 if exceeds(console.width) else 1)
    for header, right in zip(headers, is_figure, strict=True):
        grid.add_column(plain(header), justify="right" if right else "left", overflow="fold")
    for row in cells:
        grid.add_row(*row)
    print_line(f"\n{title}", "bold")
    console.print(grid)
