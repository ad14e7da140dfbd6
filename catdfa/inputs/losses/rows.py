"""Join all cedants' losses into one table, in an order that does not depend on the files'."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa._keys import stable_order
from catdfa.errors import Code, suggest
from catdfa.inputs.layouts.spread import SPREADS
from catdfa.inputs.losses.joined_tables import JoinedTables
from catdfa.inputs.losses.regions import other_region
from catdfa.inputs.model_settings import Model
from catdfa.inputs.table_options import TableFile
from catdfa.scenarios.catastrophe.secondary_uncertainty import misfits

UNCERTAINTY = (*SPREADS, "exposure")


def unknown_currency(name: str, model: Model, file: TableFile) -> str:
    rate = f"add exchange_rates.{name} to the model, in {model.currency} per unit"
    cure = file.cure(rate, "convert the amounts")
    return f"{name} has no exchange rate; {cure}, or {suggest(name, model.spot)}"


def check_currencies(tables: JoinedTables, model: Model) -> None:
    """Record a mistake for each row in a currency that has no exchange rate."""
    for table in tables.having("currency"):
        currency = table.frame["currency"]
        for name in currency.cat.categories:
            if name and name not in model.spot:
                cause = unknown_currency(name, model, table.sheet.file)
                table.sheet.reject(currency == name, "currency", cause)


def loss_rows(
    losses: JoinedTables, event: Ints, events: pd.DataFrame, model: Model, *, uncertain: bool
) -> pd.DataFrame:
    """Return the ``losses`` table of ``Inputs``. ``event`` is each row's position in ``events``."""
    cedant = losses.labels("cedant")
    columns: dict[str, Any] = {"event_row": event, "cedant": cedant}
    columns["mean_loss"] = losses.numbers("mean_loss")
    key = cedant.codes * np.int64(len(events))
    key += event
    if losses.having("region") and (region := other_region(losses, event, events)).codes.any():
        columns["region"] = region
        key = key * len(region.categories) + region.codes
    if losses.having("currency"):
        columns["currency"] = currency = losses.labels("currency", model.currency)
        key = key * len(currency.categories) + currency.codes
    is_asked_for = any(table.sheet.file.secondary_uncertainty for table in losses.tables)
    if (uncertain or is_asked_for) and model.catastrophe.secondary_uncertainty:
        columns |= _uncertainty(losses)
    rows = pd.DataFrame(columns, copy=False)
    if (key[1:] > key[:-1]).all():
        return rows
    order, again = stable_order(key)
    again = again[event[order[again + 1]] >= 0]
    del key
    later = order[again + 1]

    def describe(row: int) -> str:
        return (
            f"duplicate id: {cedant[row]} also has event {events['event_id'][event[row]]} at "
            f"{losses.where(order[again[np.argmax(later == row)]])}; keep one row, name their "
            "cedants or regions, or add them up if they are parts of one loss and not views or "
            "samples of it"
        )

    losses.reject(np.sort(later), "event_id", describe)
    return pd.DataFrame({name: own[order] for name, own in columns.items()}, copy=False)


def _uncertainty(losses: JoinedTables) -> dict[str, Floats]:
    """Return the columns of secondary uncertainty, or none if no table has standard deviations."""
    spread = [t for t in losses.tables if any(c in t.frame and t.frame[c].any() for c in SPREADS)]
    if not spread:
        return {}
    too_wide = 0
    for table in spread:
        frame = table.frame
        if "exposure" not in frame:
            losses.findings.error(
                "has standard deviations but no exposure, which bounds the loss; add that column, "
                + table.sheet.file.cure(
                    "or set catastrophe.secondary_uncertainty = false", "or leave them out"
                ),
                table.sheet.name,
                column="exposure",
            )
            continue
        sd = np.add.reduce([frame[c].to_numpy(float) for c in SPREADS if c in frame])
        too_wide += misfits(frame["mean_loss"].to_numpy(), sd, frame["exposure"].to_numpy()).sum()
    if too_wide:
        losses.findings.add(
            Code.spread_too_wide,
            f"no beta fits {too_wide:,} of the {len(losses):,} losses, whose standard deviation is "
            "too large for the exposure; each keeps its mean, with the widest spread that fits",
        )
    return {column: losses.numbers(column, 0.0) for column in UNCERTAINTY}
