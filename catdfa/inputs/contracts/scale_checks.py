"""Warn when contracts and losses look a thousandfold apart, as when one file is in thousands."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa.errors import Findings
from catdfa.inputs.cedant_totals import largest_losses
from catdfa.inputs.losses.adjustments import industry_today
from catdfa.inputs.model_settings import Model
from catdfa.inputs.reader.names import first_few

# A programme ends somewhat below its cedant's largest loss, so these limits are lopsided.
_FAR_ABOVE, _OUT_OF_REACH, _FAR_BELOW = 100, 10, 200
_BOOK_FAR_BELOW = 500  # the book's largest loss is only bounded, by adding up all its contracts'
_CURE = (
    "check that contracts and losses are in the same units, and set scale = 1000 or 1000000 "
    "beside the path of a table that is in thousands or millions, or whatever its unit is"
)


def warn_of_scales(
    contracts: pd.DataFrame,
    covers: pd.DataFrame,
    losses: pd.DataFrame,
    events: pd.DataFrame,
    model: Model,
    findings: Findings,
) -> None:
    """Compare each cedant's layers with its losses, the covers with the book, and so on."""
    largest = contracts["cedant"].map(largest_losses(losses, events, model)).astype(float)
    book, programme = _in_company_currency(contracts, model), _in_company_currency(covers, model)

    layers = book.assign(largest=largest)[book["type"].isin(["xl", "aggregate_xl"])]
    towers = layers.groupby("cedant").agg(
        bottom=("attachment", "min"), top=("top", "max"), largest=("largest", "max")
    )
    if len(apart := towers[_is_apart(towers, _FAR_BELOW)]):
        others = f" (and so for {first_few(list(apart.index[1:]), 5)})" if len(apart) > 1 else ""
        findings.warn(
            f"the layers of {apart.index[0]} end at {apart['top'].iloc[0]:,.0f}, but its largest "
            f"loss is {apart['largest'].iloc[0]:,.0f}{others}; {_CURE}"
        )

    if not model.lines:
        paid = (largest - book["attachment"]).clip(0, book["limit"])
        most = float(paid.where(book["type"] != "ilw", book["limit"]) @ book["share"])
        layers = programme[programme["type"].isin(["xl", "aggregate_xl"])]
        tower = {"bottom": layers["attachment"].min(), "top": layers["top"].max(), "largest": most}
        if _is_apart(pd.DataFrame([tower]), _BOOK_FAR_BELOW).any():
            findings.warn(
                f"the retrocession's layers end at {tower['top']:,.0f}, but the book's contracts "
                f"together lose about {most:,.0f} in their worst events; {_CURE}"
            )
    for table in (book, programme):
        _warn_of_triggers(table, events, model, findings)
        _warn_of_premiums(table, findings)


def _in_company_currency(contracts: pd.DataFrame, model: Model) -> pd.DataFrame:
    """The amounts at today's rates, with each layer's ``top``."""
    rate = contracts["currency"].map(model.spot).astype(float)
    amounts = {name: contracts[name] * rate for name in ("attachment", "limit", "premium")}
    names = [name for name in ("contract_id", "cedant", "type", "share") if name in contracts]
    return contracts[names].assign(**amounts, top=amounts["attachment"] + amounts["limit"])


def _is_apart(towers: pd.DataFrame, far_below: float) -> pd.Series[bool]:
    bottom, top, largest = (towers[name].astype(float) for name in ("bottom", "top", "largest"))
    reach = top.where(np.isfinite(top), bottom) / largest
    is_above = (reach > _FAR_ABOVE) | ((reach > _OUT_OF_REACH) & (bottom > largest))
    return (largest > 0) & (is_above | (top * far_below < largest))


def _warn_of_triggers(
    contracts: pd.DataFrame, events: pd.DataFrame, model: Model, findings: Findings
) -> None:
    warranties = contracts[contracts["type"] == "ilw"]
    if len(warranties) and (largest := industry_today(events, model.spot).max()) > 0:
        ratio = warranties["attachment"] / largest
        if len(apart := warranties[(ratio > _OUT_OF_REACH) | (ratio < 1e-3)]):
            findings.warn(
                f"the trigger of {apart['contract_id'].iloc[0]} is "
                f"{apart['attachment'].iloc[0]:,.0f}, but the largest industry loss is "
                f"{largest:,.0f}; {_CURE}"
            )


def _warn_of_premiums(contracts: pd.DataFrame, findings: Findings) -> None:
    """A rate on line under 0.05%, or over 2,000%, has its two amounts in different units."""
    layers = contracts[contracts["type"].isin(["xl", "aggregate_xl", "ilw"])]
    rate = layers["premium"] / layers["limit"]
    if len(apart := layers[(rate > 20) | rate.between(0, 5e-4, "neither")]):
        first = apart.iloc[0]
        findings.warn(
            f"{first_few(list(apart['contract_id']), 5)}: a premium of {first['premium']:,.0f} "
            f"for a limit of {first['limit']:,.0f}; check that they are in the same units"
        )
