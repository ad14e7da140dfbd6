"""Tables as CSV files that a spreadsheet opens safely."""

import os
import posixpath

import pandas as pd
from pandas.api.types import is_numeric_dtype

from catdfa.errors import InputError
from catdfa.storage.file_store import PlaceError, Store

_FORMULA = r"^(\s*[=+\-@]|[\t\r\n])"


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return a table as CSV, in UTF-8 with the byte-order mark that Excel needs.

    Text that a spreadsheet would run as a formula gains a leading apostrophe, which catdfa's reader
    takes off again.
    """
    safe = frame.copy()
    for name, column in frame.items():
        if not is_numeric_dtype(column):
            safe[name] = column.astype(str).str.replace(_FORMULA, r"'\1", regex=True)
    headers = list(frame.columns.astype(str).str.replace(_FORMULA, r"'\1", regex=True))
    return safe.to_csv(index=False, header=headers, lineterminator="\r\n").encode("utf-8-sig")


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table as a CSV file at a local path or a URL, whole or not at all."""
    folder, name = posixpath.split(os.fspath(path).replace(os.sep, "/"))
    try:
        Store(folder or ".").write(name, csv_bytes(frame))
    except PlaceError as error:
        raise InputError(str(error)) from error
