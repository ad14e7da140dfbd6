"""What a run stored by an earlier release gains as it is read. Its files are never changed.

To add a step, add a line to ``ADDED_COLUMNS`` or ``ADDED_TO_MANIFEST``. A newer table or column
that cannot be worked out from an older run needs no step: it stays absent, and readers ask for it
with ``name in run.tables`` or ``row.get(column)``.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from catdfa._version import __version__
from catdfa.storage.manifest import FORMAT_VERSION

ADDED_COLUMNS: dict[str, dict[str, Callable[[pa.Table], Any]]] = {
    "years": {"weight": lambda years: np.full(len(years), 1 / len(years))},
    "strategies": {"title": lambda strategies: strategies["strategy"].to_pylist()},
}
"""For each table and newer column, a function that gives the column from the stored table."""

ADDED_TO_MANIFEST: dict[int, dict[str, Any]] = {
    2: {"part_years": 2500},
}
"""For each format, the entries that it added to the manifest and their values in older runs."""


def upgrade_manifest(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a manifest with today's entries. Its ``format_version`` stays as it was stored."""
    manifest, version = dict(stored), stored["format_version"]
    for added_in, entries in ADDED_TO_MANIFEST.items():
        if version < added_in and stored.get("kind") != "comparison":
            manifest = entries | manifest
    if version < FORMAT_VERSION or stored["versions"]["catdfa"] != __version__:
        manifest["model"] = _with_newer_keys(stored["model"])
    return manifest


def upgrade_table(name: str, stored: pa.Table) -> pa.Table:
    """Return a stored table with the columns that later releases added, after its own."""
    table = stored
    for column, values_of in ADDED_COLUMNS.get(name, {}).items():
        if column not in table.column_names:
            table = table.append_column(column, pa.array(values_of(table)))
    return table


def _with_newer_keys(model: dict[str, Any]) -> dict[str, Any]:
    """Give a stored model the newer keys at their defaults, so comparisons show no change."""
    from pydantic import ValidationError

    from catdfa.inputs.model_settings import Model  # slow to import

    with suppress(ValidationError):  # results stay readable even if the model would now be refused
        return Model.model_validate(model).model_dump(mode="json")
    return model
