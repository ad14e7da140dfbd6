"""Make the reference book a whole company, with retrocession, an economy and constraints."""

from pathlib import Path

import numpy as np
import pandas as pd

_MODEL = """\
name = "Reference company"
as_of = 2027-01-01
years = {years}
catastrophe = {{ events = "events.parquet", losses = "losses.parquet" }}
book.contracts = {{ path = "contracts.csv", labels = ["desk", "broker"] }}
book.retrocession = "retro.csv"
economy = {{}}
company.surplus = {surplus:.0f}
company.constraints = [{{ ruin_probability = 0.005 }}, {{ tvar_return_period = 100 }}]
"""


def make_company(folder: Path, years: int, shape: str | None = None) -> None:
    """Add a 1% quota share of every tenth cedant, July renewals, two labels and 21 covers.

    The shape ``quota-shares`` has three of those for each cedant, in place of its lower layers.
    ``many-covers`` has 100 covers with subjects, and ``year-table`` has no warranty.
    """
    events, layers = (
        pd.read_parquet(folder / "events.parquet"),
        pd.read_csv(folder / "contracts.csv"),
    )
    cedants = pd.Index(layers["cedant"].unique())
    shared = cedants if shape == "quota-shares" else cedants[::10]
    losses = pd.read_parquet(folder / "losses.parquet", filters=[("cedant", "in", shared)])
    annual = losses["mean_loss"] * events["rate"].to_numpy()[losses["event_id"] - 1]
    treaties = (1.6 * annual.groupby(losses["cedant"]).sum()).round().reset_index(name="premium")
    treaties["contract_id"] = treaties["cedant"] + "_qs"
    if shape == "quota-shares":
        layers = layers[3::4]
        treaties = pd.concat(treaties.assign(contract_id=shared + f"_qs{k}") for k in range(3))
    book = pd.concat([layers, treaties.assign(type="quota_share", share=0.01, commission=0.25)])
    number = cedants.get_indexer(pd.Index(book["cedant"]))
    book["inception"] = np.where(number % 4, "2027-01-01", "2026-07-01")
    book["desk"] = [f"desk {n}" for n in number % 5]
    book["broker"] = [f"broker {n}" for n in number % 12]
    book.to_csv(folder / "contracts.csv", index=False)

    premium = float((book["premium"] * book["share"]).sum())
    covers = _programme(events[["peril", "region"]].drop_duplicates()[:6], premium)
    if shape == "many-covers":
        covers = _covers_with_subjects(cedants, premium)
    covers = covers[(covers["type"] != "ilw") | (shape != "year-table")]
    covers.to_csv(folder / "retro.csv", index=False)
    (folder / "model.toml").write_text(_MODEL.format(years=years, surplus=1.5 * premium))


def _covers_with_subjects(cedants: pd.Index, premium: float) -> pd.DataFrame:
    """A layer on each desk's business from each broker, and then on each of 40 pairs of cedants."""
    subjects = [f"desk=desk {desk}; broker=broker {n}" for desk in range(5) for n in range(12)]
    subjects += [
        f"cedant={one}|{other}" for one, other in zip(cedants[:40], cedants[-40:], strict=True)
    ]
    width, covers = round(premium / 50), pd.DataFrame({"subject": subjects, "type": "xl"})
    covers = covers.assign(attachment=width, limit=width, premium=width // 10, reinstatements=1)
    names = [f"cover_{row + 1}" for row in covers.index]
    return covers.assign(contract_id=names, share=0.5, priority=np.where(covers.index < 60, 1, 2))


def _programme(zones: pd.DataFrame, premium: float) -> pd.DataFrame:
    """A sidecar; three layers for each zone and a warranty; a stop loss. Sizes follow premium."""
    width = 0.2 * premium
    rates = pd.DataFrame({"attachment": width * np.arange(2, 5), "rate": [0.12, 0.08, 0.05]})
    towers = zones.add_suffix("s").merge(rates, how="cross")
    towers = towers.assign(type="xl", priority=2, limit=width, share=0.5, reinstatements=1)
    others = pd.DataFrame(
        [
            ("quota_share", 1, np.nan, np.nan, 0.1, np.nan, 0.3, np.nan),
            ("ilw", 2, 2e11, 0.05 * premium, 1, 0.04, np.nan, 0),
            ("aggregate_xl", 3, 1.3 * premium, 0.5 * premium, 0.5, 0.06, np.nan, np.nan),
        ],
        columns=[
            "type", "priority", "attachment", "limit", "share", "rate", "commission",
            "reinstatements",
        ],
    )  # fmt: skip
    covers = pd.concat([towers, others], ignore_index=True)
    covers["premium"] = covers.pop("rate") * covers["limit"]
    covers = covers.round({"attachment": 0, "limit": 0, "premium": 0})
    return covers.assign(contract_id=[f"cover_{row + 1}" for row in covers.index])
