"""What a study's workers read and write, so that they can start without the loss tables."""

import json
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa._arrays import Amounts, Floats
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.study.projection.ceded_years import (
    BY_OCCURRENCE,
    BY_YEAR,
    BY_ZONE,
    CededYears,
)
from catdfa.components.study.projection.inputs import GrossYears, ProjectionInputs
from catdfa.inputs.model_settings import Model
from catdfa.scenarios.economy.paths import Economy
from catdfa.storage.file_store import WORK
from catdfa.storage.occurrence_tables import part_name
from catdfa.storage.run_folder import RunFolder, Writer

_PLACE = f"{WORK}/study"
_PLAIN = {"compression": "none", "use_dictionary": False, "write_statistics": False}


def write_programme(writer: Writer, position: int, covers: pd.DataFrame) -> None:
    writer.write_table(f"inputs/programmes/{position}.parquet", covers)


def read_programme(folder: RunFolder, position: int) -> pd.DataFrame:
    covers: pd.DataFrame = folder.read_table(f"inputs/programmes/{position}.parquet").to_pandas()
    return covers


def write_trials(writer: Writer, part: int, table: pa.Table) -> None:
    """Store one strategy's part of the trials table."""
    writer.write_table(
        part_name("trials", part),
        table,
        compression="lz4",
        use_dictionary=["strategy", "year"],
        write_statistics=["strategy"],
    )


def write_projection_inputs(
    writer: Writer,
    model: Model,
    book: GrossYears,
    economy: Economy,
    *,
    drivers: Amounts,
    currency_weights: Floats,
    programmes: list[str],
    in_order: bool,
) -> None:
    """Store what the trials are projected from, except each programme's results.

    ``write_ceded_years`` stores those, by the programme's position in ``programmes``.
    """
    writer.write_table(f"{_PLACE}/book.parquet", pd.DataFrame(asdict(book)), **_PLAIN)
    writer.write_table(f"{_PLACE}/drivers.parquet", pd.DataFrame(drivers), **_PLAIN)
    writer.write_table(f"{_PLACE}/economy.parquet", economy.to_frame())
    record = {
        "model": model.model_dump(mode="json"),
        "currency_weights": currency_weights.tolist(),
        "programmes": programmes,
        "in_order": in_order,
    }
    writer.write_text(f"{_PLACE}/inputs.json", json.dumps(record))


def write_ceded_years(writer: Writer, position: int, ceded: CededYears) -> None:
    stem = f"{_PLACE}/ceded-{position}"
    for kind, names in (("years", BY_YEAR), ("occurrences", BY_OCCURRENCE), ("zones", BY_ZONE)):
        table = pd.DataFrame({name: getattr(ceded, name) for name in names})
        writer.write_table(f"{stem}-{kind}.parquet", table, **_PLAIN)
    writer.write_text(f"{stem}-aps.json", ceded.aps.model_dump_json() if ceded.aps else "")


def read_projection_inputs(folder: RunFolder, programmes: Collection[str]) -> ProjectionInputs:
    """Read what the trials are projected from. Naming any programme reads today's as well."""
    record = json.loads(folder.read_text(f"{_PLACE}/inputs.json"))
    model = Model.model_validate(record["model"])
    programmes = {*programmes, model.study.current.retrocession} if programmes else ()
    return ProjectionInputs(
        book=GrossYears(**_columns(folder, f"{_PLACE}/book.parquet")),
        programmes={
            name: _ceded_years(folder, record["programmes"].index(name)) for name in programmes
        },
        economy=Economy.from_frame(folder.read_table(f"{_PLACE}/economy.parquet").to_pandas()),
        currency_weights=np.array(record["currency_weights"]),
        company=model.company,
        settings=model.study,
        seed=model.seed,
        in_order=record["in_order"],
        base_market=model.market,
        industry=model.industry,
        dependence=model.dependence,
        drivers=_columns(folder, f"{_PLACE}/drivers.parquet"),
    )


def _ceded_years(folder: RunFolder, position: int) -> CededYears:
    stem = f"{_PLACE}/ceded-{position}"
    aps = folder.read_text(f"{stem}-aps.json")
    return CededYears(
        aps=ApsTerms.model_validate_json(aps) if aps else None,
        **_columns(folder, f"{stem}-years.parquet"),
        **_columns(folder, f"{stem}-occurrences.parquet"),
        **_columns(folder, f"{stem}-zones.parquet"),
    )


def _columns(folder: RunFolder, name: str) -> dict[str, Any]:
    table = folder.read_table(name)
    return {column: table[column].to_numpy() for column in table.column_names}
