"""Terminal output in which users' text stays text."""

import math
import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    return console


def plain(text: object, style: str = "") -> Text:
    """Text with no markup, and with control characters spelt out."""
    return Text(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text)), style=style)


def print_line(text: str = "", style: str = "") -> None:
    _console().print(plain(text, style), soft_wrap=True)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_line(f"Warning: {warning}", "yellow")


def print_error(*messages: str) -> None:
    for message in messages:
        _console(stderr=True).print(plain("Error: ", "bold red") + plain(message), soft_wrap=True)


def print_table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1
) -> None:
    """Print a table whose first ``text_columns`` columns are text and whose others are figures."""
    console, cells = _console(), [list(map(plain, row)) for row in rows]
    widths = [max((row[k].cell_len for row in cells), default=0) for k in range(len(headers))]
    cramped = sum(max(w, len(h)) + 2 for w, h in zip(widths, headers, strict=True)) > console.width
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        if position < text_columns:
            table.add_column(plain(header), overflow="fold")
        else:  # where room is short, a figure's header breaks before a name does
            words = header.replace(" ", "\n") if cramped else header
            table.add_column(plain(words), justify="right", overflow="fold")
    for row in cells:
        table.add_row(*row)
    print_line(f"\n{title}", "bold")
    console.print(table)


def percent(value: float, decimals: int = 1) -> str:
    return f"{value:.{decimals}%}" if math.isfinite(value) else "-"


class Money:
    """Formats amounts in one unit, chosen to suit the largest of them."""

    def __init__(self, currency: str, largest: float, millions_from: float = 1e8) -> None:
        self._scale, suffix = (1e6, " m") if abs(largest) >= millions_from else (1.0, "")
        scaled = abs(largest) / self._scale
        self._decimals = 0 if scaled >= 1e5 else 2 if scaled >= 10 or suffix else 4
        self.unit = currency + suffix

    def __call__(self, amount: float) -> str:
        return f"{amount / self._scale:z,.{self._decimals}f}" if math.isfinite(amount) else "-"
