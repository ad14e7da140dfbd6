"""Warn when contracts and losses look a thousandfold apart, as when one file is in thousands."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catdfa._arrays import Bools, Floats
from catdfa._names import first_few
from catdfa.errors import Code
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.model_settings import Model
from catdfa.inputs.reader import Sheet
from catdfa.scenarios.catastrophe.loss_rows import industry_today, largest_losses

# These multiples of the largest loss are lopsided, since a programme usually ends below it.
_FAR_ABOVE, _OUT_OF_REACH, _FAR_BELOW = 100, 10, 200
_BOOK_FAR_BELOW = 500  # wider, since the book's largest loss is overstated as its contracts' sum


class _Layers(NamedTuple):
    """Arrays of the contracts' layers, with amounts in the company's currency at today's rates."""

    name: NDArray[np.str_]
    is_excess: Bools
    is_warranty: Bools
    attachment: Floats
    limit: Floats
    premium: Floats

    @classmethod
    def of(cls, contracts: pd.DataFrame, model: Model) -> _Layers:
        spot, kind = model.spot, contracts["type"].to_numpy(str)
        rate = np.array([spot.get(code, np.nan) for code in contracts["currency"].tolist()])
        return cls(
            contracts["contract_id"].to_numpy(str),
            np.isin(kind, ["xl", "aggregate_xl"]),
            kind == "ilw",
            *(contracts[name].to_numpy(float) * rate for name in cls._fields[3:]),
        )

    @property
    def top(self) -> Floats:
        return self.attachment + self.limit


def warn_of_scales(
    contracts: pd.DataFrame,
    tables: Sequence[ContractTable],
    losses: pd.DataFrame,
    events: pd.DataFrame,
    model: Model,
) -> None:
    """Warn where layers, triggers or premiums look to be in other units than losses or limits.

    ``contracts`` is the inward book, and ``tables`` are those read for it and for its covers.
    """
    book = _Layers.of(contracts, model)
    largest = np.asarray(
        largest_losses(losses, events, model).reindex(contracts["cedant"]), np.float64
    )
    for table in tables:
        layers, sheet = _Layers.of(table.frame, model) if table.outward else book, table.sheet
        if not table.outward:
            _warn_of_towers(book, contracts["cedant"], largest, sheet)
        elif not model.lines:
            paid = np.clip(largest - book.attachment, 0, book.limit)
            most = np.where(book.is_warranty, book.limit, paid) @ contracts["share"].to_numpy(float)
            _warn_of_programme(layers, float(most), sheet)
        _warn_of_triggers(layers, events, model, sheet)
        _warn_of_premiums(layers, sheet)


def _warn(sheet: Sheet, position: int | np.integer, column: str, message: str) -> None:
    sheet.record(Code.mismatched_amounts, message, sheet.rows[position], column)


def _warn_of_towers(book: _Layers, cedants: pd.Series[str], largest: Floats, sheet: Sheet) -> None:
    """Warn of a cedant whose layers are far from its ``largest`` loss, given by contract."""
    rows = np.flatnonzero(book.is_excess)
    names, first, tower = np.unique(
        cedants.to_numpy(str)[rows], return_index=True, return_inverse=True
    )
    bottom, top = np.full(len(names), np.inf), np.zeros(len(names))
    np.fmin.at(bottom, tower, book.attachment[rows])
    np.fmax.at(top, tower, book.top[rows])
    largest = largest[rows[first]]
    if (apart := np.flatnonzero(_is_apart(bottom, top, largest, _FAR_BELOW))).size:
        worst, *rest = apart
        others = f" (and so for {first_few(names[rest].tolist(), 5)})" if rest else ""
        _warn(
            sheet,
            rows[first[worst]],
            "limit",
            f"the layers of {names[worst]} end at {top[worst]:,.0f}, but its largest "
            f"loss is {largest[worst]:,.0f}{others}; {_cure(sheet)}",
        )


def _warn_of_programme(programme: _Layers, most: float, sheet: Sheet) -> None:
    """Warn if the covers' layers are far from ``most``, the sum of the contracts' worst losses."""
    if not (layers := programme.is_excess).any():
        return
    bottom, top = programme.attachment[layers].min(), programme.top[layers].max()
    if _is_apart(bottom, top, np.asarray(most), _BOOK_FAR_BELOW):
        _warn(
            sheet,
            layers.argmax(),
            "limit",
            f"the retrocession's layers end at {top:,.0f}, but the book's contracts "
            f"together lose about {most:,.0f} in their worst events; {_cure(sheet)}",
        )


def _is_apart(bottom: Floats, top: Floats, largest: Floats, far_below: float) -> Bools:
    reach = np.where(np.isfinite(top), top, bottom)
    is_above = (reach > _FAR_ABOVE * largest) | (
        (reach > _OUT_OF_REACH * largest) & (bottom > largest)
    )
    return np.asarray((largest > 0) & (is_above | (top * far_below < largest)))


def _warn_of_triggers(table: _Layers, events: pd.DataFrame, model: Model, sheet: Sheet) -> None:
    if table.is_warranty.any() and (largest := industry_today(events, model.spot).max()) > 0:
        ratio = table.attachment / largest
        if (apart := table.is_warranty & ((ratio > _OUT_OF_REACH) | (ratio < 1e-3))).any():
            first = apart.argmax()
            _warn(
                sheet,
                first,
                "attachment",
                f"the trigger of {table.name[first]} is {table.attachment[first]:,.0f}, but the "
                f"largest industry loss is {largest:,.0f}; {_cure(sheet)}",
            )


def _warn_of_premiums(table: _Layers, sheet: Sheet) -> None:
    """Warn of a rate on line under 0.05% or over 2,000%, which suggests mixed units."""
    premium, limit = table.premium, table.limit
    is_odd = (premium > 20 * limit) | ((premium > 0) & (premium < 5e-4 * limit))
    if (apart := (table.is_excess | table.is_warranty) & np.isfinite(limit) & is_odd).any():
        first = apart.argmax()
        _warn(
            sheet,
            first,
            "premium",
            f"{first_few(table.name[apart].tolist(), 5)}: a premium of {premium[first]:,.0f} "
            f"for a limit of {limit[first]:,.0f}; check that they are in the same units",
        )


def _cure(sheet: Sheet) -> str:
    check = "check that contracts and losses are in the same units"
    return sheet.file.cure(
        f"{check}, and set scale = 1000 or 1000000 beside the path of a table that is in "
        "thousands or millions, or whatever its unit is",
        check,
    )
