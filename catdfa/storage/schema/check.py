"""Check a table against its declaration before it is written."""

from __future__ import annotations

import pyarrow as pa

from catdfa.storage.schema import GROUPS, TABLES
from catdfa.storage.schema.declaration import DataType, StoredTable

_REGENERATE = "then update the manual with `python -m tests.manual`"


class SchemaError(Exception):
    """A table differs from its declaration. That is a fault in catdfa, not in the user's input."""


def check_file(file: str, table: pa.Table) -> None:
    """Check what is about to be written as ``file``, such as ``years.parquet``.

    A part of a table is checked like the whole. Inputs and hidden work files are not declared.
    """
    top = file.partition("/")[0]
    if top.startswith(".") or not top.endswith(".parquet"):
        return
    name = top.removesuffix(".parquet")
    if name not in TABLES:
        raise SchemaError(
            f"the table '{name}' is not declared: add a StoredTable to the TABLES of a file in "
            f"catdfa/storage/schema/, {_REGENERATE}"
        )
    declared = TABLES[name]
    if faults := [*_column_faults(declared, table), *_measure_faults(declared, table)]:
        module = next(group.__name__ for group in GROUPS if declared in group.TABLES)
        raise SchemaError(
            f"the table '{name}' differs from its declaration: {'; '.join(faults)}. Change the "
            f"declaration in {module.replace('.', '/')}.py, {_REGENERATE}"
        )


def _column_faults(declared: StoredTable, table: pa.Table) -> list[str]:
    """List how a table's columns differ from their declarations.

    A table with no rows may lack columns, and pandas gives those that it has any type.
    """
    faults = []
    for field in table.schema:
        column = declared.column(field.name)
        if declared.with_labels and _is_of_type(field.type, "text"):
            continue
        if column is None:
            example = f'money("{field.name}", "What it means")'
            faults.append(f"'{field.name}' is not declared, and needs a line such as {example}")
        elif len(table) and not _is_of_type(field.type, column.data_type):
            faults.append(f"'{field.name}' is {field.type}, but declared as {column.data_type}")
    if len(table):
        faults += [
            f"'{name}' is missing, but not declared with optional=True"
            for name, column in declared.columns.items()
            if not column.optional and name not in table.column_names
        ]
    return faults


def _measure_faults(declared: StoredTable, table: pa.Table) -> list[str]:
    if not declared.measures or "measure" not in table.column_names:
        return []
    unknown = set(table["measure"].to_pylist()) - {measure.name for measure in declared.measures}
    return [f"'{name}' is not among its measures" for name in sorted(unknown)]


def _is_of_type(found: pa.DataType, wanted: DataType) -> bool:
    if pa.types.is_dictionary(found):
        found = found.value_type
    is_text = pa.types.is_string(found) or pa.types.is_large_string(found)
    is_integer = pa.types.is_integer(found)
    matches = {
        "number": is_integer or pa.types.is_floating(found),
        "integer": is_integer,
        "text": is_text,
        "boolean": pa.types.is_boolean(found),
        "integer or text": is_integer or is_text,
    }
    return bool(matches[wanted] or pa.types.is_null(found))
