"""The one reader behind every table: CSV, gzip, xlsx and Parquet, as people really save them."""

from catdfa.inputs.reader.column import SheetColumn
from catdfa.inputs.reader.names import snake_case
from catdfa.inputs.reader.paths import file_stem, resolve_files
from catdfa.inputs.reader.read import read_sheet
from catdfa.inputs.reader.sheet import Sheet

__all__ = ["Sheet", "SheetColumn", "file_stem", "read_sheet", "resolve_files", "snake_case"]
