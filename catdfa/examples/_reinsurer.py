"""Example Re: a fictional worldwide property catastrophe reinsurer."""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from catdfa.examples import _contracts as contracts
from catdfa.examples._catalogue import make_events, significant
from catdfa.examples._cedants import TERRITORIES, ExampleCedant, make_cedants, make_losses

SEED = 1993

SECOND_VIEW = {"hurricane": 1.1, "earthquake": 0.85, "windstorm": 1.2, "wildfire": 1.25}
"""The second vendor's losses against the first's, where they differ."""


def _save(table: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    table.to_csv(path, index=False, float_format="%.14g", lineterminator="\n")


def _save_events(events: pd.DataFrame, path: Path) -> None:
    _save(events.drop(columns=["name", "place"]), path)


def _book(
    cedants: list[ExampleCedant], losses: list[pd.DataFrame], events: pd.DataFrame
) -> list[contracts.Contract]:
    """Return every cedant's tower, and the other covers that the first few of a territory buy."""
    rng = np.random.default_rng([SEED, 1])
    book = []
    for territory in TERRITORIES:
        local = [i for i, cedant in enumerate(cedants) if cedant.territory == territory]
        for number, i in enumerate(local):
            cedant, outcomes = cedants[i], contracts.Outcomes.of(losses[i], events)
            book += contracts.tower(cedant, outcomes, rng)
            if number < 2 and territory.name in ("US Midwest", "Europe", "Australia"):
                book.append(contracts.aggregate(cedant, outcomes, rng))
            if number == 2 and territory.name in ("US Midwest", "Europe"):
                book.append(contracts.second_event(cedant, outcomes))
            if number == 3 and territory.name in ("Caribbean", "UK", "Australia", "US East"):
                book.append(contracts.quota_share(cedant, outcomes))
            if number == 4 and territory.name in ("Japan", "UK", "California"):
                book.append(contracts.franchise_cover(cedant, outcomes))
    return book + contracts.warranties(events)


def _write_candidates(folder: Path, book: list[contracts.Contract], events: pd.DataFrame) -> None:
    """Write the offers: a new cedant's tower, and lines in a peak zone and a diversifying one."""
    rng = np.random.default_rng([SEED, 2])
    europe = next(territory for territory in TERRITORIES if territory.name == "Europe")
    newcomer = ExampleCedant("Silver Dodo Mutual", europe, 0.012, 0.3, 0.15)
    losses = make_losses(newcomer, events, rng)
    offers = contracts.tower(newcomer, contracts.Outcomes.of(losses, events), rng)
    for name in ("Florida", "Australia"):
        offers.append([contract for contract in book if contract["territory"] == name][1])
    offers = [offer | {"share": 0.15} for offer in offers]
    _save(losses, folder / "new_cedant.csv")
    _save(contracts.table(offers, "OFFER"), folder / "candidates.csv")


def _write_second_vendor(folder: Path, cedants: list[ExampleCedant]) -> None:
    """Write a second vendor's catalogue, and its losses for the same cedants."""
    rng = np.random.default_rng([SEED, 3])
    events = make_events(100, rng)
    view = events["peril"].map(SECOND_VIEW).fillna(1.0)
    events["industry_loss"] = significant((events["industry_loss"] * view).to_numpy(), 4)
    _save_events(events, folder / "events.csv")
    _save(pd.concat(make_losses(c, events, rng) for c in cedants), folder / "losses.csv")


def _copy_resources(folder: Path) -> None:
    package = files("catdfa.examples")
    for resource in (package / "reinsurer").iterdir():
        if resource.name.endswith((".toml", ".csv")):
            (folder / resource.name).write_bytes(resource.read_bytes())
    with (folder / "model.toml").open("ab") as model:
        model.write(b"\n" + (package / "reinsurer_study.toml").read_bytes())


def write(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    events, cedants = make_events(200, rng), make_cedants(rng)
    losses = [make_losses(cedant, events, rng) for cedant in cedants]
    book = _book(cedants, losses, events)

    _save_events(events, folder / "events.csv")
    _save(events[["event_id", "name"]].dropna(), folder / "named_events.csv")
    for territory in TERRITORIES:
        local = [rows for c, rows in zip(cedants, losses, strict=True) if c.territory == territory]
        stem = territory.name.lower().replace(" ", "_")
        _save(pd.concat(local), folder / "losses" / f"{stem}.csv")
    _save(contracts.table(book, "C"), folder / "contracts.csv")
    _write_candidates(folder, book, events)
    _write_second_vendor(folder / "second_vendor", cedants)
    _copy_resources(folder)


def write_variant(folder: Path, name: str) -> None:
    """Write the reinsurer with the tables and the ``[company]`` of one of the package's folders."""
    write(folder)
    package, model = files("catdfa.examples") / name, folder / "model.toml"
    for resource in package.iterdir():
        if resource.name.endswith(".csv"):
            (folder / resource.name).write_bytes(resource.read_bytes())
    text, company = model.read_text("utf-8"), (package / "company.toml").read_text("utf-8")
    start, end = text.index("[company]"), text.index("# Keys under [economy]")
    model.write_text(f"{text[:start]}{company}\n{text[end:]}", "utf-8", newline="\n")
