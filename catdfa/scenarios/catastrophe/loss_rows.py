"""Join a catalogue's rows of losses, and value them in the company's currency today."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.scenarios.catastrophe.modelled import Modelled
from catdfa.scenarios.occurrences import total_by


def losses_today(rows: pd.DataFrame, model: Modelled) -> Floats:
    """Return each loss row's mean in the company's currency, at today's exchange rates."""
    mean = rows["mean_loss"].to_numpy(float)
    return mean * exchange_rates(rows["currency"], model.spot) if "currency" in rows else mean


def join_loss_rows(
    tables: Sequence[pd.DataFrame], cedants: list[str], currency: str
) -> pd.DataFrame:
    """Stack several tables of loss rows, giving ``currency`` to the rows that have none."""
    labels = ("cedant", "currency", "region")
    rows = pd.concat(
        [table.astype({c: str for c in labels if c in table}) for table in tables],
        ignore_index=True,
    )
    rows = rows.fillna({"currency": currency, "region": ""}).fillna(0.0)
    rows = rows.astype({column: "category" for column in labels[1:] if column in rows})
    return rows.assign(cedant=pd.Categorical(rows["cedant"], pd.Index(cedants, dtype=str)))


def no_losses(cedants: list[str]) -> pd.DataFrame:
    names = pd.Categorical([], pd.Index(cedants, dtype=str))
    return pd.DataFrame(
        {"event_row": np.empty(0, np.int32), "cedant": names, "mean_loss": np.empty(0)}
    )


def largest_losses(losses: pd.DataFrame, events: pd.DataFrame, model: Modelled) -> pd.Series[float]:
    """Return the largest mean loss in each cedant's rows."""
    cedant = losses["cedant"].cat
    largest = np.zeros(len(cedant.categories))
    np.maximum.at(largest, cedant.codes.to_numpy(), adjusted_losses(losses, events, model))
    return pd.Series(largest, cedant.categories)


def adjusted_losses(losses: pd.DataFrame, events: pd.DataFrame, model: Modelled) -> Floats:
    """Return each row's mean loss in the company's currency, after the model's adjustments."""
    amounts, severity = losses_today(losses, model), events["severity"].to_numpy(float)
    return amounts if (severity == 1).all() else amounts * severity[losses["event_row"]]


def industry_today(events: pd.DataFrame, spot: dict[str, float]) -> Floats:
    """Return each event's industry loss in the company's currency, at today's exchange rates."""
    return np.asarray(events["industry_loss"].to_numpy() * exchange_rates(events["currency"], spot))


def exchange_rates(currency: pd.Series[str], spot: dict[str, float]) -> Floats:
    """Return today's exchange rate for each row of a currency column, or NaN if it has none."""
    rates = np.array([spot.get(name, np.nan) for name in currency.cat.categories], dtype=float)
    return np.asarray(rates[currency.cat.codes.to_numpy()])


def event_sizes(events: pd.DataFrame, rows: pd.DataFrame, model: Modelled) -> Floats:
    """Return the loss by which the sampler ranks each event: the industry's, or all cedants'."""
    if "industry_loss" in events:
        return industry_today(events, model.spot)
    return total_by(rows["event_row"].to_numpy(), losses_today(rows, model), len(events))
