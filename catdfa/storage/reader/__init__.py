"""The one reader behind every table: CSV, gzip, xlsx and Parquet, as people really save them."""

from catdfa.storage.reader.column import Column
from catdfa.storage.reader.names import snake_case
from catdfa.storage.reader.paths import file_stem, resolve_files
from catdfa.storage.reader.read import read_sheet
from catdfa.storage.reader.sheet import Sheet

__all__ = ["Column", "Sheet", "file_stem", "read_sheet", "resolve_files", "snake_case"]
