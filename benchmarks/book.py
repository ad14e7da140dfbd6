"""The synthetic reference book. ``python -m benchmarks.book FOLDER [--company]`` writes it.

100,000 events in eight zones occur 25 times a year. Each cedant loses a noisy share of the
industry loss in 40% of the events of one to three zones, which makes about 10,000 rows, and buys
four layers with one paid reinstatement between its 8-year and 200-year losses.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.company import make_company
from catdfa._arrays import Floats, Ints

EVENTS, CEDANTS, YEARS = 100_000, 500, 40_000
ZONES = 8
_ANNUAL_RATE = 25
_TOWER_YEARS = (8, 15, 35, 80, 200)
_CEDANTS_PER_ROW_GROUP = 100


def write_book(
    folder: Path, *, cedants: int = CEDANTS, uncertain: bool = False, company: bool = False
) -> Path:
    """Books differ only as the arguments say: a larger one starts with the smaller's cedants."""
    folder.mkdir(parents=True, exist_ok=True)
    events = _events()
    events.to_parquet(folder / "events.parquet", index=False)
    layers: list[dict[str, object]] = []
    tables = _loss_tables(events, cedants, uncertain or company, layers)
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
        make_company(folder, YEARS)
    return folder


def _events() -> pd.DataFrame:
    rng, row = np.random.default_rng(0), np.arange(EVENTS)
    zone, weight = row * ZONES // EVENTS, np.exp(rng.standard_normal(EVENTS))
    return pd.DataFrame(
        {
            "event_id": row + 1,
            "rate": weight / weight.sum() * _ANNUAL_RATE,
            "peril": np.take(["wind", "earthquake", "flood", "hail"], zone % 4),
            "region": np.take(["north", "south"], zone // 4),
            "day": rng.integers(365, size=EVENTS) + 1,
            "industry_loss": np.exp(rng.normal(19.5, 1.8, EVENTS)).clip(max=4e11),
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
            row = _events_suffered(rng)
            mean = industry_loss[row] * np.exp(rng.normal(rng.normal(-6.5, 0.7), 0.6, len(row)))
            columns = {"event_id": row + 1, "cedant": pa.repeat(name, len(row)), "mean_loss": mean}
            group.append(pa.table(columns | (_spread(rng, mean) if uncertain else {})))
            layers += _tower(name, mean, rate[row])
        yield pa.concat_tables(group).combine_chunks()


def _events_suffered(rng: np.random.Generator) -> Ints:
    exposed = rng.permutation(ZONES) <= rng.integers(3)
    rows = np.flatnonzero(np.repeat(exposed, EVENTS // ZONES))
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
    print(write_book(Path(sys.argv[1]), company="--company" in sys.argv))
