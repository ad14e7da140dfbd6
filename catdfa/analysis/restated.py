"""Restate a run's validated inputs for other settings, as reading its files again would."""

from dataclasses import replace

import numpy as np
import pandas as pd

from catdfa.errors import InputError
from catdfa.inputs.model_settings import Model
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.adjustments import adjusted
from catdfa.scenarios.catastrophe.loss_rows import event_sizes
from catdfa.scenarios.economy.paths import Economy, generate_economy
from catdfa.scenarios.occurrences import DAYS, first_day


def restated_events(inputs: Inputs, model: Model) -> pd.DataFrame:
    """Return a run's events under another model's adjustments and exchange rates."""
    events, own = inputs.events, inputs.model
    if model.spot != own.spot:
        events = events.assign(size=event_sizes(events, inputs.losses, model))
    plain = events.drop(columns="frequency", errors="ignore")
    units, is_sampled = plain.assign(rate=np.sign(plain["rate"])), inputs.occurrences is None
    old, new = (
        adjusted(units, m.catastrophe.adjustments, m.spot, is_sampled) for m in (own, model)
    )
    if old.equals(new):
        return events
    return new.assign(rate=events["rate"] * (new["rate"] / old["rate"]).fillna(0))


def restated_occurrences(inputs: Inputs, model: Model) -> pd.DataFrame | None:
    """Return a run's given years, with their days counted from another model's ``as_of``."""
    given, start = inputs.occurrences, first_day(inputs.model.as_of)
    if given is None or start == first_day(model.as_of):
        return given
    day = (given["day"] + start) % DAYS
    given = given.assign(day=((day - first_day(model.as_of)) % DAYS).astype(given["day"].dtype))
    if "view" in inputs.events or inputs.events["day"].notna().all():
        return given.iloc[np.lexsort((day, given["year"]))].reset_index(drop=True)
    return given


def restated_economy(inputs: Inputs, model: Model) -> Economy:
    """Return a model's scenarios. A vendor's are the run's, moved to the model's exchange rates."""
    if model.economy is None:
        return Economy.flat(model.spot)
    if model.economy.file is None:
        return generate_economy(
            model.economy, model.spot, model.seed, mirrored=model.mirrors_economy
        )
    economy, spot = inputs.economy, np.array(list(model.spot.values()))
    if economy.currencies != tuple(model.spot):
        raise InputError("the vendor's economic scenarios are for other currencies")
    return replace(economy, spot=spot, exchange_rate=economy.exchange_rate * (spot / economy.spot))
