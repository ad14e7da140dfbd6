"""The synthetic reference book. ``python -m benchmarks.book FOLDER [--company | SHAPE]`` writes it.

100,000 events in eight zones occur 25 times a year. Each cedant loses a noisy share of the
industry loss in 40% of the events of one to three zones, which makes about 10,000 rows, and buys
four layers with one paid reinstatement between its 8-year and 200-year losses. The
``SHAPES`` are whole companies of other kinds.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.company import make_company
from catdfa._arrays import Floats, Ints

EVENTS, CEDANTS, YEARS = 100_000, 500, 40_000
ZONES = 8
_TOWER_YEARS = (8, 15, 35, 80, 200)
_CEDANTS_PER_ROW_GROUP = 100


class Size(NamedTuple):
    cedants: int = CEDANTS
    years: int = YEARS
    events: int = EVENTS
    annual_rate: int = 25


SHAPES = {
    "year-table": Size(cedants=300, years=100_000, annual_rate=12),
    "quota-shares": Size(),
    "large-catalogue": Size(cedants=100, events=800_000, annual_rate=400),
    "many-covers": Size(cedants=200, years=10_000),
}


def write_book(
    folder: Path,
    *,
    cedants: int = CEDANTS,
    uncertain: bool = False,
    company: bool = False,
    shape: str | None = None,
) -> Path:
    """Books differ only as the arguments say: a larger one starts with the smaller's cedants."""
    size, company = SHAPES[shape] if shape else Size(cedants), company or bool(shape)
    folder.mkdir(parents=True, exist_ok=True)
    events = _events(size)
    events.to_parquet(folder / "events.parquet", index=False)
    layers: list[dict[str, object]] = []
    tables = _loss_tables(events, size.cedants, uncertain or company, layers)
    first = next(tables)
    with pq.ParquetWriter(folder / "losses.parquet", first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    terms = {"share": 0.05, "reinstatements": 1, "reinstatement_rates": 1, "brokerage": 0.1}
    pd.DataFrame(layers).assign(type="xl", **terms).to_csv(folder / "contracts.csv", index=False)
    (folder / "model.toml").write_text(
        f'name = "Reference book"\nyears = {YEARS}\n'
        'catastrophe = { events = "events.parquet", losses = "losses.parquet" }\n'
        'book = { contracts = "contracts.csv" }\n'
    )
    if company:
        make_company(folder, size.years, shape)
    if shape == "year-table":
        _write_year_table(folder, events, size)
    return folder


def _write_year_table(folder: Path, events: pd.DataFrame, size: Size) -> None:
    """Replace the event loss tables by drawn years, with a row for each cedant and occurrence."""
    rng, path = np.random.default_rng(2), folder / "losses.parquet"
    losses = pd.read_parquet(path, columns=["event_id", "cedant", "mean_loss"])
    year = np.repeat(np.arange(size.years) + 1, rng.poisson(size.annual_rate, size.years))
    drawn = events.take(rng.choice(len(events), len(year), p=events["rate"] / size.annual_rate))
    drawn = drawn[["event_id", "day", "peril", "region"]].assign(year=year).drop_duplicates()
    schema = pa.Schema.from_pandas(drawn[:1].merge(losses), preserve_index=False)
    with pq.ParquetWriter(path, schema) as writer:
        for first in range(0, len(drawn), 30_000):
            rows = drawn[first : first + 30_000].merge(losses)
            writer.write_table(pa.Table.from_pandas(rows, schema, preserve_index=False))
    model = folder / "model.toml"
    model.write_text(model.read_text().replace('events = "events.parquet", ', ""))


def _events(size: Size) -> pd.DataFrame:
    rng, row, count = np.random.default_rng(0), np.arange(size.events), size.events
    zone, weight = row * ZONES // count, np.exp(rng.standard_normal(count))
    return pd.DataFrame(
        {
            "event_id": row + 1,
            "rate": weight / weight.sum() * size.annual_rate,
            "peril": np.take(["wind", "earthquake", "flood", "hail"], zone % 4),
            "region": np.take(["north", "south"], zone // 4),
            "day": rng.integers(365, size=count) + 1,
            "industry_loss": np.exp(rng.normal(19.5, 1.8, count)).clip(max=4e11),
        }
    )


def _loss_tables(
    events: pd.DataFrame, cedants: int, uncertain: bool, layers: list[dict[str, object]]
) -> Iterator[pa.Table]:
    """A row group at a time. Each cedant's tower is added to ``layers`` on the way."""
    industry_loss, rate = events["industry_loss"].to_numpy(), events["rate"].to_numpy()
    for first in range(0, cedants, _CEDANTS_PER_ROW_GROUP):
        group = []
        for number in range(first, min(first + _CEDANTS_PER_ROW_GROUP, cedants)):
            rng, name = np.random.default_rng([1, number]), f"cedant_{number:04}"
            row = _events_suffered(rng, len(events))
            mean = industry_loss[row] * np.exp(rng.normal(rng.normal(-6.5, 0.7), 0.6, len(row)))
            columns = {"event_id": row + 1, "cedant": pa.repeat(name, len(row)), "mean_loss": mean}
            group.append(pa.table(columns | (_spread(rng, mean) if uncertain else {})))
            layers += _tower(name, mean, rate[row])
        yield pa.concat_tables(group).combine_chunks()


def _events_suffered(rng: np.random.Generator, events: int) -> Ints:
    exposed = rng.permutation(ZONES) <= rng.integers(3)
    rows = np.flatnonzero(np.repeat(exposed, events // ZONES))
    return rows[rng.random(len(rows)) < 0.4]


def _spread(rng: np.random.Generator, mean: Floats) -> dict[str, Floats]:
    multiples = {"sd_independent": (0.2, 0.6), "sd_correlated": (0.1, 0.4), "exposure": (10, 200)}
    return {name: mean * rng.uniform(*ends, len(mean)) for name, ends in multiples.items()}


def _tower(cedant: str, loss: Floats, rate: Floats) -> Iterator[dict[str, object]]:
    """Each layer is priced at twice its expected loss."""
    levels = 1 - 1 / (np.array(_TOWER_YEARS) * rate.sum())
    edges = np.quantile(loss, levels, weights=rate, method="inverted_cdf").round(-3)
    for layer, (attachment, limit) in enumerate(zip(edges, np.diff(edges), strict=False), 1):
        yield {
            "contract_id": f"{cedant}_{layer}",
            "cedant": cedant,
            "attachment": attachment,
            "limit": limit,
            "premium": round(2 * (rate * (loss - attachment).clip(0, limit)).sum()),
        }


if __name__ == "__main__":
    named = next((word for word in sys.argv[2:] if word in SHAPES), None)
    print(write_book(Path(sys.argv[1]), company="--company" in sys.argv, shape=named))
