"""Number the zones, by peril and region, that a catalogue's events strike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Ints
from catdfa.components.contracts.several_regions import EventZones
from catdfa.scenarios.catastrophe.catalogue import OTHER_REGIONS, REGIONAL_INDUSTRY, other_zones


def main_zones(events: pd.DataFrame) -> tuple[Ints, list[tuple[str, str]]]:
    """Return the number of each event's main zone, and every zone's (peril, region), sorted."""
    peril, region = events["peril"].cat, events["region"].cat
    width = max(len(region.categories), 1)
    pair = peril.codes.to_numpy(np.int64) * width + region.codes.to_numpy()
    number, pairs = pd.factorize(pair, sort=True)
    zones = [(str(peril.categories[p // width]), str(region.categories[p % width])) for p in pairs]
    if others := other_zones(events):
        mains, zones = zones, sorted({*zones, *others})
        number = np.array([zones.index(zone) for zone in mains])[number]
    return number.astype(np.int32), zones


def has_undivided_industry_losses(events: pd.DataFrame) -> bool:
    """Return whether some event strikes several regions, but has only one industry loss."""
    if OTHER_REGIONS not in events or "industry_loss" not in events:
        return False
    return bool(((events[OTHER_REGIONS] != "") & (events.get(REGIONAL_INDUSTRY, "") == "")).any())


def zones_named(zones: Sequence[tuple[str, str]], main: Ints, region: Any) -> Ints:
    """Return the zone of each region under the peril of its ``main`` zone, or -1 if it has none.

    A blank region stands for the main zone itself.
    """
    named, number = pd.Categorical(region), {zone: k for k, zone in enumerate(zones)}
    table = [
        [number.get((peril, name), -1) if name else k for name in named.categories]
        for k, (peril, _) in enumerate(zones)
    ]
    zone = np.array(table, np.int32).reshape(len(zones), len(named.categories))
    return np.asarray(zone[main, named.codes])


def all_event_zones(
    events: pd.DataFrame, main: Ints, zones: Sequence[tuple[str, str]]
) -> EventZones:
    """Return each event's zones and industry losses. An undivided loss counts in the main zone."""
    others = events[OTHER_REGIONS]
    regions = others.where(others == "", "|" + others).str.split("|").explode()
    event = regions.index.to_numpy()
    start = np.searchsorted(event, np.arange(len(events) + 1))
    industry = np.zeros(len(event))
    if "industry_loss" in events:
        industry[start[:-1]] = events["industry_loss"]
    if "industry_loss" in events and REGIONAL_INDUSTRY in events:
        is_given = (events[REGIONAL_INDUSTRY] != "").to_numpy()
        amounts = events[REGIONAL_INDUSTRY][is_given].str.split("|").explode()
        industry[is_given[event]] = amounts.astype(float)
    return EventZones(start, zones_named(zones, main[event], regions), industry)
