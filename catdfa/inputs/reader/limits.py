"""The largest tables that are read, and the refusal of a file as a whole."""

from catdfa._memory import memory_limit

MAX_BYTES = 20 * 10**9
MAX_ROWS = 200_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 2_000_000_000
MAX_LINE = 1_000_000
MAX_WORKBOOK_BYTES = 10**9
MAX_WORKBOOK_CELLS = 30_000_000
MAX_RAGGED_ROWS = 50_000
MAX_ARCHIVE_FILES = 10_000
MAX_EXPANSION = 200
ANY_EXPANSION_BYTES = 50 * 10**6
_BYTES_A_CELL = 8  # the least that reading a table holds, at its peak


class Unreadable(Exception):
    """The error for a file that cannot be read as a table. It says why, and what to do."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


def check_size(size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise Unreadable(f"holds more than the limit of {limit / 1e9:g} GB; split it")


def check_expansion(packed: int, unpacked: int, limit: int = MAX_BYTES) -> None:
    """Refuse a file that unpacks to far more than the 3 to 30 times that real tables do."""
    check_size(unpacked, limit)
    if unpacked > max(ANY_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise Unreadable(
            f"expands to more than the limit of {MAX_EXPANSION} times its size; "
            "if it is a real table, save it as uncompressed CSV"
        )


def check_shape(rows: int, columns: int, cells: int = MAX_CELLS) -> None:
    for count, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, cells, "cells"),
    ):
        if count > limit:
            raise Unreadable(
                f"spans {count:,} {unit}, above the limit of {limit:,}; "
                "split it, or delete what lies outside the table"
            )
    if (needed := _BYTES_A_CELL * rows * columns) > 10**9 and needed > memory_limit():
        raise Unreadable(
            f"needs over {needed / 1e9:.0f} GB of memory, which this machine lacks; drop its "
            "smallest losses and unused columns, or use a larger machine"
        )
