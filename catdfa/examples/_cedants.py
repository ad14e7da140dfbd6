"""The example's fictional cedants, and their event loss tables."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa.examples._catalogue import significant

EXCHANGE_RATES = {"USD": 1.0, "EUR": 1.10, "GBP": 1.28, "JPY": 0.0068, "AUD": 0.66}


class Territory(NamedTuple):
    """A group of cedants, whose catastrophe XL ``premium`` is in USD millions.

    ``price`` is the level of rates against the world's: peak zones pay more.
    """

    name: str
    regions: tuple[str, ...]
    currency: str
    cedants: int
    market_share: float
    premium: float
    price: float
    inception: str = "2027-01-01"


US = ("florida", "us_gulf", "us_east", "us_midwest", "california")
TERRITORIES = (
    Territory("US nationwide", US, "USD", 6, 0.006, 27, 1.15),
    Territory("Florida", ("florida",), "USD", 10, 0.006, 24, 1.25, "2026-06-01"),
    Territory("US Gulf", ("us_gulf",), "USD", 7, 0.006, 17, 1.15, "2026-06-01"),
    Territory("US East", ("us_east",), "USD", 7, 0.007, 15, 1.1),
    Territory("US Midwest", ("us_midwest",), "USD", 8, 0.012, 17, 1.0),
    Territory("California", ("california",), "USD", 6, 0.008, 16, 1.1),
    Territory("Caribbean", ("caribbean",), "USD", 4, 0.015, 11, 1.05),
    Territory("Europe", ("europe",), "EUR", 13, 0.015, 26, 0.9),
    Territory("UK", ("uk",), "GBP", 6, 0.035, 14, 0.9),
    Territory("Japan", ("japan",), "JPY", 7, 0.03, 22, 0.95, "2026-04-01"),
    Territory("Australia", ("australia",), "AUD", 6, 0.05, 15, 0.95, "2026-07-01"),
)

_COLOURS = ("Amber", "Cobalt", "Crimson", "Indigo", "Lilac", "Ochre", "Saffron", "Teal", "Violet")
_ANIMALS = (
    *("Aardvark", "Axolotl", "Dormouse", "Gecko", "Lemur"),
    *("Narwhal", "Okapi", "Puffin", "Tapir", "Walrus"),
)
_FORMS = ("Mutual", "Insurance", "Assurance", "General")


class ExampleCedant(NamedTuple):
    """A cedant with risks within ``reach`` (possibly infinite) of a ``place`` in each region."""

    name: str
    territory: Territory
    market_share: float
    place: float
    reach: float

    @property
    def segment(self) -> str:
        return "regional" if np.isfinite(self.reach) else "national"


def make_cedants(rng: np.random.Generator) -> list[ExampleCedant]:
    names = iter(rng.permutation([" ".join(pair) for pair in product(_COLOURS, _ANIMALS)]))
    cedants = []
    for territory in TERRITORIES:
        for number in range(territory.cedants):
            national = len(territory.regions) > 1 or (number < 2 and territory.currency != "USD")
            share = territory.market_share * rng.lognormal(0.5 if national else -0.3, 0.45)
            place = (number + rng.uniform()) / territory.cedants
            reach = np.inf if national else rng.uniform(0.1, 0.2)
            name = f"{next(names)} {rng.choice(_FORMS)}"
            cedants.append(ExampleCedant(name, territory, share, place, reach))
    return cedants


def make_losses(
    cedant: ExampleCedant, events: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Return the cedant's loss table: its share of each event that reaches it, in its currency."""
    events = events[events["region"].isin(cedant.territory.regions)]
    industry = events["industry_loss"].to_numpy()
    footprint = np.ones(len(events))
    if np.isfinite(cedant.reach):
        # Larger events spread wider. The region is a circle, so that no cedant sits at an edge.
        width = cedant.reach * (industry / 2e10) ** 0.15
        distance = np.abs((events["place"].to_numpy() - cedant.place + 0.5) % 1 - 0.5)
        footprint = np.exp(-0.5 * (distance / width) ** 2) / (width * np.sqrt(2 * np.pi))
    scatter = rng.lognormal(-0.045, 0.3, len(events))
    mean = industry * cedant.market_share * footprint * scatter
    variation = np.clip(0.25 * (mean / 1e8) ** -0.15, 0.12, 0.6)
    mean /= EXCHANGE_RATES[cedant.territory.currency]
    losses = pd.DataFrame(
        {
            "event_id": events["event_id"],
            "cedant": cedant.name,
            "currency": cedant.territory.currency,
            "mean_loss": significant(mean, 4),
            "sd_independent": significant(mean * variation, 3),
            "sd_correlated": significant(mean * 0.15, 3),
            "exposure": significant(mean * (4 + 20 * variation), 3),
        }
    )
    return losses[footprint > 0.3]
