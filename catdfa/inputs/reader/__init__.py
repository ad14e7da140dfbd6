"""The one reader behind every table: text, workbooks, Parquet and DataFrames."""

from catdfa._names import snake_case
from catdfa.inputs.reader.amounts import settle_amounts
from catdfa.inputs.reader.column import SheetColumn
from catdfa.inputs.reader.paths import file_stem, resolve_files
from catdfa.inputs.reader.read import read_sheet
from catdfa.inputs.reader.sheet import Sheet

__all__ = [
    "Sheet",
    "SheetColumn",
    "file_stem",
    "read_sheet",
    "resolve_files",
    "settle_amounts",
    "snake_case",
]
