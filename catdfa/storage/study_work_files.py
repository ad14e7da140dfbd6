"""A study's working files, from which workers start without the loss tables."""

import json
from collections.abc import Collection
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.study.projection.inputs import Basis, BookYears, Cover
from catdfa.inputs.model_settings import Model
from catdfa.scenarios.economy.paths import Economy
from catdfa.storage.file_store import WORK
from catdfa.storage.run_folder import RunFolder, Writer

_PLACE = f"{WORK}/study"
_BY_OCCURRENCE = ("occurrence_year", "occurrence_loss")
_PLAIN = {"compression": "none", "use_dictionary": False, "write_statistics": False}


def write_basis(
    writer: Writer,
    model: Model,
    book: BookYears,
    economy: Economy,
    *,
    currency_weights: Floats,
    programmes: list[str],
    in_order: bool,
) -> None:
    """All but the programmes, which ``write_cover`` stores by their positions in the list."""
    writer.write_table(f"{_PLACE}/book.parquet", pd.DataFrame(vars(book)), **_PLAIN)
    writer.write_table(f"{_PLACE}/economy.parquet", economy.to_frame())
    record = {
        "model": model.model_dump(mode="json"),
        "currency_weights": currency_weights.tolist(),
        "programmes": programmes,
        "in_order": in_order,
    }
    writer.write_text(f"{_PLACE}/basis.json", json.dumps(record))


def write_cover(writer: Writer, position: int, cover: Cover) -> None:
    stem = f"{_PLACE}/cover-{position}"
    by_year = [f.name for f in fields(Cover) if f.name not in ("aps", *_BY_OCCURRENCE)]
    for kind, names in (("years", by_year), ("occurrences", _BY_OCCURRENCE)):
        table = pd.DataFrame({name: getattr(cover, name) for name in names})
        writer.write_table(f"{stem}-{kind}.parquet", table, **_PLAIN)
    writer.write_text(f"{stem}-aps.json", cover.aps.model_dump_json() if cover.aps else "")


def read_basis(folder: RunFolder, programmes: Collection[str]) -> Basis:
    """The basis, with only the programmes named."""
    record = json.loads(folder.read_text(f"{_PLACE}/basis.json"))
    model = Model.model_validate(record["model"])
    return Basis(
        book=BookYears(**_columns(folder, f"{_PLACE}/book.parquet")),
        programmes={name: _cover(folder, record["programmes"].index(name)) for name in programmes},
        economy=Economy.from_frame(folder.read_table(f"{_PLACE}/economy.parquet").to_pandas()),
        currency_weights=np.array(record["currency_weights"]),
        company=model.company,
        settings=model.study,
        seed=model.seed,
        in_order=record["in_order"],
    )


def _cover(folder: RunFolder, position: int) -> Cover:
    stem = f"{_PLACE}/cover-{position}"
    aps = folder.read_text(f"{stem}-aps.json")
    return Cover(
        aps=ApsTerms.model_validate_json(aps) if aps else None,
        **_columns(folder, f"{stem}-years.parquet"),
        **_columns(folder, f"{stem}-occurrences.parquet"),
    )


def _columns(folder: RunFolder, name: str) -> dict[str, Any]:
    table = folder.read_table(name)
    return {column: table[column].to_numpy() for column in table.column_names}
