"""Load the shares that an optimisation chose, and any losses that it was given, as a basket."""

from __future__ import annotations

import os
from collections.abc import Iterator

import pandas as pd

from catdfa.components.contracts.change import replaced_ids
from catdfa.components.contracts.terms import terms_of
from catdfa.desk.basket import (
    MAX_DEALS,
    MAX_LAYERS,
    OPTIMISATION,
    Deal,
    Entry,
    Item,
    Setting,
    ShareChange,
    Upload,
    deal_key,
    share_key,
)
from catdfa.desk.desk import Desk, Editor
from catdfa.desk.grid import cells_of_layers
from catdfa.desk.reading import Reading
from catdfa.desk.users import machine_user
from catdfa.errors import Findings, InputError, Problem
from catdfa.flows.optimise.cautions import ADD_LOSSES
from catdfa.inputs.candidates import NewLosses
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.loss_rows import join_loss_rows
from catdfa.scenarios.occurrences import DAYS, first_day
from catdfa.storage.run import Run, folder_of

_LOSSES = "inputs/candidate_losses.parquet"


def load_optimisation(desk: Desk, folder: str | os.PathLike[str]) -> list[str]:
    """Fill an empty basket from an optimisation, unless it is loaded already. Return warnings."""
    result, basket = Run(folder), desk.basket
    if "optimisation" not in result.manifest:
        raise InputError(Problem("is not a result of `catdfa optimise`", result.path))
    if result.manifest["optimisation"]["run_fingerprint"] != desk.run.manifest["fingerprint"]:
        raise InputError(Problem("was made from another run; open the desk on that", result.path))
    identity = f"{result.path} {result.manifest['finished']}"
    if basket.setting(OPTIMISATION) == identity:
        return []
    if basket.entries:
        cure = "empty it at the desk, or keep another basket with --folder"
        raise InputError(f"{desk.folder.url}: the basket is not empty; {cure}")

    shares, upload = result.table("shares"), _upload(desk, result)
    items: dict[str, Item] = {f"upload {upload.id}": upload} if upload else {}
    deals: list[Deal] = []
    for retro in (False, True):
        own, replaced = shares[shares["retro"] == retro], set()
        if len(taken := own[own["offered"] & (own["share"] > 0)]):
            layers = _candidates(result, taken, outward=retro)
            deals += _deals(desk, layers, upload, outward=retro)
            replaced = set(replaced_ids(layers))
        moved = own[~own["offered"] & (own["share"] != own["share_before"])]
        for name, share in zip(moved["contract_id"], moved["share"], strict=True):
            if name not in replaced:
                change = ShareChange(contract_id=name, retro=retro, share=share)
                items[share_key(name, retro)] = Entry(change=change)
    if len(deals) > MAX_DEALS:
        raise InputError(f"a basket holds {MAX_DEALS} deals; run the optimised tables instead")
    for number, deal in enumerate(deals, basket.last_deal + 1):
        items[deal_key(number)] = Entry(change=deal)
    items[OPTIMISATION] = Setting(value=identity)
    desk.commit(Editor(machine_user()), "loaded an optimisation", items, strict=False)
    warnings = [
        f"{deal.deal.names[0]} does not count until it is edited in the basket: "
        f"{deal.problems[0].message}"
        for deal in desk.state.view.deals
        if deal.problems
    ]
    if ADD_LOSSES in result.warnings and not folder_of(result).exists(_LOSSES):
        warnings.append(
            f"an earlier catdfa stored {result.path} without its --losses, so the basket lacks "
            "them; optimise again, or edit each of those deals and drop in its loss table"
        )
    return warnings


def _candidates(result: Run, taken: pd.DataFrame, *, outward: bool) -> pd.DataFrame:
    """Return the candidates that the optimisation took, at the shares that it chose."""
    file = f"inputs/{'retro_candidates' if outward else 'candidates'}.parquet"
    offered: pd.DataFrame = folder_of(result).read_table(file).to_pandas()
    layers = offered.set_index("contract_id").loc[taken["contract_id"]].reset_index()
    return layers.assign(share=taken["share"].to_numpy(float))


def _deals(
    desk: Desk, layers: pd.DataFrame, upload: Upload | None, *, outward: bool
) -> Iterator[Deal]:
    """Group layers into a deal for each cedant, or one for the covers, splitting any too long.

    A deal to write counts with the optimiser's own rows, and its text serves only to edit it.
    """
    has_every_term = all(term.name in layers for term in terms_of(outward=outward))
    for cedant, own in [("", layers)] if outward else layers.groupby("cedant", sort=False):
        losses = upload.id if upload and cedant in upload.cedants else None
        for first in range(0, len(own), MAX_LAYERS):
            some = own.iloc[first : first + MAX_LAYERS]
            cells = cells_of_layers(some, desk.model.currency, outward=outward)
            deal = Deal.model_validate(
                {"layers": cells, "retro": outward, "cedant": cedant, "losses": losses}
            )
            if has_every_term and not outward:
                desk.applier.known[desk.applier.digest(deal)] = Reading.of(some)
            yield deal


def _upload(desk: Desk, result: Run) -> Upload | None:
    """Keep with the basket those of the candidates' losses that are not the run's."""
    if not folder_of(result).exists(_LOSSES):
        return None
    rows, inputs = folder_of(result).read_table(_LOSSES).to_pandas(), desk.stored.inputs

    def is_new(cedant: str) -> bool:
        own, held = rows[rows["cedant"] == cedant], desk.stored.losses_of([cedant])
        both = join_loss_rows([own, held], [cedant], inputs.model.currency).to_numpy()
        return len(own) != len(held) or bool((both[: len(own)] != both[len(own) :]).any())

    if not (cedants := sorted(filter(is_new, set(rows["cedant"])))):
        return None
    rows = join_loss_rows([rows[rows["cedant"].isin(cedants)]], cedants, inputs.model.currency)
    content = _as_loss_table(rows, inputs).to_parquet(index=False)
    return desk.tables.add("candidates' losses.parquet", content, {}, Findings(), NewLosses(rows))


def _as_loss_table(rows: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """Return validated loss rows as a table that a run reads, with the catalogue's own ids."""
    events = inputs.events.iloc[rows["event_row"]].reset_index(drop=True)
    table = rows.drop(columns="event_row").assign(event_id=events["event_id"])
    if "region" in table:
        region = table["region"].astype(str)
        table["region"] = region.mask(region == "", events["region"].astype(str))
    if inputs.occurrences is not None and inputs.model.catastrophe.occurrences is None:
        when = inputs.occurrences.set_index("event_row").loc[rows["event_row"]].reset_index()
        sample, year = divmod(when["year"] - 1, inputs.periods)
        table["year"] = year + 1
        if inputs.model.catastrophe.samples:
            table["sample"] = sample + 1
        if events["day"].notna().all():
            table["day"] = (when["day"] + first_day(inputs.model.as_of)) % DAYS + 1
    return table
