"""The example's events: an invented catalogue with industry losses of realistic size."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Floats


class Zone(NamedTuple):
    """A peril in a region. ``industry`` has its least, 10, 100 and 1,000-year loss in USD bn."""

    peril: str
    region: str
    rate: float
    industry: tuple[float, float, float, float]
    peak_day: int | None = None
    season_days: float = 0


ZONES = (
    Zone("hurricane", "florida", 0.65, (0.8, 40, 185, 400), 255, 27),
    Zone("hurricane", "us_gulf", 0.75, (0.8, 27, 110, 230), 245, 28),
    Zone("hurricane", "us_east", 0.4, (0.5, 8, 65, 200), 255, 22),
    Zone("hurricane", "caribbean", 0.5, (0.3, 4, 25, 55), 252, 24),
    Zone("earthquake", "california", 0.25, (0.5, 2.5, 65, 190)),
    Zone("earthquake", "japan", 0.45, (0.5, 5, 45, 120)),
    Zone("typhoon", "japan", 1.0, (0.4, 9, 30, 62), 250, 28),
    Zone("cyclone", "australia", 0.5, (0.3, 2.5, 11, 28), 45, 35),
    Zone("windstorm", "europe", 1.4, (0.5, 7, 28, 60), 15, 38),
    Zone("windstorm", "uk", 0.7, (0.3, 2.5, 12, 28), 10, 40),
    Zone("flood", "europe", 1.2, (0.5, 6, 20, 42), 190, 55),
    Zone("flood", "uk", 0.4, (0.3, 1.5, 6.5, 14), 350, 65),
    Zone("convective_storm", "us_midwest", 7.0, (2.5, 15, 28, 48), 135, 48),
    Zone("convective_storm", "europe", 1.2, (0.7, 5, 11, 20), 185, 30),
    Zone("convective_storm", "australia", 0.9, (0.3, 2.5, 7, 14), 345, 45),
    Zone("wildfire", "california", 0.9, (0.8, 12, 42, 75), 275, 50),
    Zone("winter_storm", "us_east", 1.2, (1.0, 6, 19, 36), 30, 28),
)

# Hypothetical events: name, peril, region, day and industry loss in USD billions.
NAMED = (
    ("Miami category 5 hurricane", "hurricane", "florida", 250, 240),
    ("Tampa Bay category 4 hurricane", "hurricane", "florida", 272, 130),
    ("Galveston category 4 hurricane", "hurricane", "us_gulf", 240, 105),
    ("Long Island category 3 hurricane", "hurricane", "us_east", 262, 95),
    ("Puerto Rico category 5 hurricane", "hurricane", "caribbean", 255, 40),
    ("San Francisco magnitude 7.8 earthquake", "earthquake", "california", 110, 125),
    ("Tokyo magnitude 7.3 earthquake", "earthquake", "japan", 200, 80),
    ("Ise Bay typhoon", "typhoon", "japan", 268, 30),
    ("Brisbane category 3 cyclone", "cyclone", "australia", 50, 16),
    ("North Sea windstorm", "windstorm", "europe", 25, 35),
    ("Thames valley flood", "flood", "uk", 330, 9),
    ("Great Plains tornado outbreak", "convective_storm", "us_midwest", 125, 25),
    ("Southern California wildfire", "wildfire", "california", 295, 45),
)
FIRST_NAMED_ID = 90_001


def significant(values: Floats, digits: int) -> Floats:
    """Round positive numbers to so many significant digits."""
    scale = 10.0 ** (np.floor(np.log10(values)) + 1 - digits)
    return np.asarray(np.round(values / scale) * scale)


def _zone_events(zone: Zone, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Invent events that trace the zone's exceedance curve, most densely in its tail."""
    edges = zone.rate * np.linspace(0, 1, count + 1) ** 2.5
    exceedance = edges[:-1] + np.diff(edges) * rng.uniform(0.2, 0.8, count)
    knots = [1e-5, 0.001, 0.01, 0.1, zone.rate]
    losses = np.array([1.6 * zone.industry[-1], *zone.industry[::-1]]) * 1e9
    industry = np.exp(np.interp(exceedance**0.4, np.power(knots, 0.4), np.log(losses)))
    day = rng.uniform(0, 365, count)
    if zone.peak_day is not None:
        day = zone.peak_day + zone.season_days * np.clip(rng.normal(size=count), -2.8, 2.8)
    events = pd.DataFrame(
        {
            "rate": significant(np.diff(edges), 4),
            "peril": zone.peril,
            "region": zone.region,
            "day": day.astype(int) % 365 + 1,
            "industry_loss": significant(industry, 4),
        }
    )
    return events.iloc[rng.permutation(count)]


def make_events(per_zone: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return the catalogue of events, followed by the named events at a rate of 0.

    ``place`` is where in its region an event strikes, from 0 to 1.
    """
    events = pd.concat([_zone_events(zone, per_zone, rng) for zone in ZONES], ignore_index=True)
    events.insert(0, "event_id", np.arange(len(events)) + 1)
    named = pd.DataFrame(list(NAMED), columns=["name", "peril", "region", "day", "industry_loss"])
    named = named.assign(
        event_id=np.arange(len(named)) + FIRST_NAMED_ID,
        rate=0.0,
        industry_loss=named["industry_loss"] * 1e9,
    )
    events = pd.concat([events, named], ignore_index=True)
    return events.assign(place=rng.uniform(size=len(events)))
