"""Load the shares that an optimisation chose as a basket."""

from __future__ import annotations

import os
from collections.abc import Iterator

import pandas as pd

from catdfa.desk.basket import MAX_DEALS, MAX_LAYERS, Deal, ShareChange
from catdfa.desk.desk import Desk
from catdfa.desk.grid import cells_of_layers
from catdfa.errors import InputError, Problem
from catdfa.inputs.change import replaced_ids
from catdfa.storage.run import Run, folder_of


def load_optimisation(desk: Desk, folder: str | os.PathLike[str]) -> list[str]:
    """Fill an empty basket from an optimisation, unless it is loaded already. Return warnings."""
    result, basket = Run(folder), desk.basket
    if "optimisation" not in result.manifest:
        raise InputError(Problem("is not a result of `catdfa optimise`", result.path))
    if result.manifest["optimisation"]["run_fingerprint"] != desk.run.manifest["fingerprint"]:
        raise InputError(Problem("was made from another run; open the desk on that", result.path))
    identity = f"{result.path} {result.manifest['finished']}"
    if basket.optimisation == identity:
        return []
    if basket.deals or basket.shares:
        cure = "empty it at the desk, or keep another basket with --folder"
        raise InputError(f"{desk.folder.url}: the basket is not empty; {cure}")

    shares = result.table("shares")
    deals: list[Deal] = []
    changes: list[ShareChange] = []
    for retro in (False, True):
        own, replaced = shares[shares["retro"] == retro], set()
        if len(taken := own[own["offered"] & (own["share"] > 0)]):
            layers = _candidates(result, taken, outward=retro)
            deals += _deals(layers, desk.model.currency, outward=retro)
            replaced = set(replaced_ids(layers))
        moved = own[~own["offered"] & (own["share"] != own["share_before"])]
        changes += [
            ShareChange(contract_id=name, retro=retro, share=share)
            for name, share in zip(moved["contract_id"], moved["share"], strict=True)
            if name not in replaced
        ]
    if len(deals) > MAX_DEALS:
        raise InputError(f"a basket holds {MAX_DEALS} deals; run the optimised tables instead")
    numbered = dict(enumerate(deals, basket.last_deal + 1))
    view = desk.change(deals=numbered, shares=changes, optimisation=identity, strict=False)
    return [
        f"{deal.deal.layers[0]['contract_id']} does not count until it is edited in the basket: "
        f"{deal.problems[0].message}"
        for deal in view.deals
        if deal.problems
    ]


def _candidates(result: Run, taken: pd.DataFrame, *, outward: bool) -> pd.DataFrame:
    """Return the candidates that the optimisation took, at the shares that it chose."""
    file = f"inputs/{'retro_candidates' if outward else 'candidates'}.parquet"
    offered: pd.DataFrame = folder_of(result).read_table(file).to_pandas()
    layers = offered.set_index("contract_id").loc[taken["contract_id"]].reset_index()
    return layers.assign(share=taken["share"].to_numpy(float))


def _deals(layers: pd.DataFrame, currency: str, *, outward: bool) -> Iterator[Deal]:
    """Group layers into a deal for each cedant, or one for the covers, splitting any too long."""
    for cedant, own in [("", layers)] if outward else layers.groupby("cedant", sort=False):
        cells = cells_of_layers(own, currency, outward=outward)
        for first in range(0, len(cells), MAX_LAYERS):
            some = cells[first : first + MAX_LAYERS]
            yield Deal.model_validate({"layers": some, "retro": outward, "cedant": cedant})
