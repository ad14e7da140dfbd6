"""Read contracts to price, and new cedants' losses, against the inputs of a stored run."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Ints
from catdfa.components.contracts.change import BookChange, Candidates
from catdfa.components.contracts.event_zones import zones_named
from catdfa.components.contracts.resolved import split
from catdfa.components.retrocession.back_ups import double_recoveries
from catdfa.components.retrocession.checks import contradictions, stacked_subjects
from catdfa.errors import Code, Findings, InputError, Problem
from catdfa.inputs.contracts import book_checks
from catdfa.inputs.contracts.outward import share_default_risk
from catdfa.inputs.contracts.renewals import check_candidates
from catdfa.inputs.contracts.scale_checks import warn_of_scales
from catdfa.inputs.contracts.sheet import ContractTable, is_among
from catdfa.inputs.contracts.subjects import check_under_covers
from catdfa.inputs.layouts import read_losses
from catdfa.inputs.losses import vendor_years as given_years
from catdfa.inputs.losses.events import RATE_TOLERANCE
from catdfa.inputs.losses.joined_tables import JoinedTables, has_text_ids
from catdfa.inputs.losses.regions import NO_REGION, other_region
from catdfa.inputs.losses.rows import check_currencies, loss_rows
from catdfa.inputs.losses.sample_counts import match_sample_counts
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.read import read_further_contracts
from catdfa.inputs.table_options import TableFile
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.adjustments import adjusted
from catdfa.scenarios.catastrophe.loss_rows import join_loss_rows

MAX_CANDIDATES = 1000

LossesOf = Callable[[Collection[str]], pd.DataFrame]
"""Returns a run's loss rows for some cedants, and perhaps for others too."""


@dataclass(frozen=True, eq=False)
class NewLosses:
    """Validated loss rows, on a run's events, of cedants that are new or revised."""

    rows: pd.DataFrame

    @property
    def cedants(self) -> list[str]:
        return list(self.rows["cedant"].cat.categories)

    @property
    def nbytes(self) -> int:
        return 8 * self.rows.size

    @cached_property
    def digest(self) -> str:
        hashes = pd.util.hash_pandas_object(self.rows, index=False).to_numpy()
        return hashlib.sha256(hashes.tobytes()).hexdigest()


def read_new_losses(inputs: Inputs, files: Sequence[TableFile], findings: Findings) -> NewLosses:
    """Read loss tables once, for many calls of ``read_candidates``."""
    tables = _loss_tables(inputs, files, findings)
    findings.raise_problems()
    rows = _new_rows(tables, inputs)
    findings.raise_problems()
    return NewLosses(rows)


def read_candidates(
    inputs: Inputs,
    losses_of: LossesOf,
    file: TableFile,
    losses: Sequence[TableFile] | NewLosses,
    findings: Findings,
    *,
    outward: bool,
) -> Candidates:
    """Read candidates and check them against a book, raising all the mistakes at once.

    Paths are relative to the working folder. ``inputs`` need not hold the run's loss rows.
    """
    here = ModelFile(inputs.model, "", file.path)
    found = here.locate_one(file, findings)
    table = None
    if found is not None:
        table = read_further_contracts(
            inputs, found, findings, outward=outward, together=False, whole_terms=True
        )
    new = losses if isinstance(losses, NewLosses) else _loss_tables(inputs, losses, findings)
    if table is None:
        raise InputError(*findings.problems)
    if not 0 < len(table.frame) <= MAX_CANDIDATES:
        message = f"must hold from 1 to {MAX_CANDIDATES:,} contracts"
        raise InputError(Problem(message, table.sheet.name))
    held = inputs.retrocession if outward else inputs.contracts
    names = table.frame["contract_id"]
    renews = [name in split(ids) for name, ids in zip(names, table.frame["replaces"], strict=True)]
    table.sheet.reject(
        is_among(names, held["contract_id"]) & ~np.array(renews),
        "contract_id",
        lambda i: (
            f"the run already has {names[i]}; rename it or, for a renewal, name it in replaces"
        ),
    )
    table.report(
        Code.differs_from_run,
        (table.frame["shared_limit"] != "") & table.frame["shared_limit"].duplicated(keep=False),
        "shared_limit",
        "each is priced alone with the whole shared limit; the row for all together shares it",
    )
    if outward:
        check_candidates(table, held)
        fit_together = _fits_programme(table, inputs, findings)
        return Candidates(table.frame, outward=True, can_combine=fit_together)

    cedants = new.cedants if isinstance(new, NewLosses) else list(new.labels("cedant").categories)
    home = file.cure("--losses", "a file that you drop on the page")
    book_checks.check_cedants(table, sorted({*inputs.cedants, *cedants}), home)
    check_candidates(table, held)
    check_under_covers(table, held, inputs.retrocession, inputs.context, inputs.model.spot)
    for cedant in sorted(set(cedants) & set(inputs.cedants)):
        findings.add(
            Code.differs_from_run,
            f"the new losses of {cedant} serve the candidates alone; {cedant}'s other contracts "
            "keep the run's losses until the model is run with the new table",
        )
    if isinstance(new, JoinedTables) and new.tables:
        new = NewLosses(_new_rows(new, inputs))
    findings.raise_problems()
    rows, digest = losses_for(set(table.frame["cedant"]), inputs, losses_of, new)
    warn_of_scales(table.frame, [table], rows, inputs.events, inputs.model)
    return Candidates(table.frame, rows, digest)


def losses_for(
    cedants: set[str], inputs: Inputs, losses_of: LossesOf, new: object
) -> tuple[pd.DataFrame, str]:
    """Return some cedants' loss rows, from ``new`` where it is ``NewLosses``, and its digest."""
    if not isinstance(new, NewLosses):
        return losses_of(cedants), ""
    held = losses_of(cedants - set(new.cedants))
    parts = [held[~held["cedant"].isin(new.cedants)], new.rows[new.rows["cedant"].isin(cedants)]]
    everyone = sorted({*inputs.cedants, *new.cedants})
    return join_loss_rows(parts, everyone, inputs.model.currency), new.digest


def _loss_tables(inputs: Inputs, files: Sequence[TableFile], findings: Findings) -> JoinedTables:
    here = ModelFile(inputs.model, "", "")
    tables = [read_losses(f, findings) for key in files for f in here.locate(key, findings)]
    if None in tables:
        raise InputError(*findings.problems)
    sound = [table for table in tables if table is not None]
    return JoinedTables(match_sample_counts(sound, inputs.model, findings), findings)


def _fits_programme(table: ContractTable, inputs: Inputs, findings: Findings) -> bool:
    """Refuse any cover that does not fit the programme, and return whether all fit together."""

    def programme(covers: pd.DataFrame) -> pd.DataFrame:
        change = BookChange.accepting(Candidates(covers, outward=True))
        return change.covers.applied_to(inputs.retrocession)

    def recovering_twice(covers: pd.DataFrame) -> list[list[str]]:
        sets = double_recoveries(programme(covers), *book)
        return [names for names in sets if covers["contract_id"].isin(names).any()]

    book = inputs.contracts, inputs.context, inputs.model.spot
    share_default_risk(table, inputs.retrocession)
    findings.raise_problems()
    for row in table.frame.index:
        covers = programme(table.frame.loc[[row]])
        for place, column, cause in contradictions(covers, *book):
            if place < len(covers) - 1 and column == "priority":
                last = covers["priority"][place]
                cause = f"the run's aps treaty must come last; give a priority below {last:g}"
            table.sheet.reject(table.frame.index == row, column, cause)
        book_checks.warn_of_double_recovery(table, recovering_twice(table.frame.loc[[row]]))
    findings.raise_problems()
    offered, whole = set(table.frame["contract_id"]), programme(table.frame)
    pairs = stacked_subjects(whole, inputs.contracts, inputs.context)
    book_checks.warn_of_stacked_subjects(table, (p for p in pairs if not offered.issuperset(p)))
    return len(table.frame) == 1 or not (
        any(contradictions(whole, *book)) or recovering_twice(table.frame)
    )


def _rerun(new: JoinedTables) -> str:
    """Return the cure for a loss table that only a new run can take in."""
    return new.tables[0].sheet.file.cure(
        "add this table to the model's losses (a cedant needs no contract), run it, and price on "
        "that",
        "ask for a run that has this table, or use one from the run's catalogue",
    )


def _new_rows(new: JoinedTables, inputs: Inputs) -> pd.DataFrame:
    model = inputs.model
    check_currencies(new, model)
    if "view" in inputs.events:
        message = f"the run joins several catalogues, and this table's is not known; {_rerun(new)}"
        raise InputError(*new.findings.problems, Problem(message, new.tables[0].sheet.name))
    by_year = inputs.occurrences is not None and model.catastrophe.occurrences is None
    for table in new.lacking("year") if by_year else new.having("year"):
        kind = "year" if by_year else "event"
        table.sheet.refuse(f"the run was made from {kind} tables; give one too")
    for table in new.lacking("event_id"):
        table.sheet.refuse("has no event_id to match with the run's; add it")
    new.findings.raise_problems()

    known = inputs.events["event_id"]
    text = has_text_ids(new.tables) or known.dtype != np.int64
    ids, known = new.ids(text), known.astype(str) if text else known
    event = (
        _occurrences(new, ids, known, inputs)
        if by_year
        else pd.Index(known).get_indexer(pd.Index(ids))
    )
    where = "in that year and on that day " if by_year else ""
    cure = _rerun(new)
    new.reject(event < 0, "event_id", lambda i: f"event {ids[i]} is not {where}in the run; {cure}")
    _check_same_events(new, event, inputs)
    return loss_rows(new, event.astype(np.int32), inputs.events, model, uncertain=not by_year)


def _check_same_events(new: JoinedTables, event: Ints, inputs: Inputs) -> None:
    """Refuse a peril, region or rate unlike the run's: another catalogue may share its ids."""
    events, model = inputs.events, inputs.model
    cure = "use a table from the run's catalogue, or remove the column to take the run's"

    own, held = np.asarray(new.labels("peril")), np.asarray(events["peril"].array[event])
    differs = (event >= 0) & (own != "") & (own != held) & (held != "all")
    new.reject(differs, "peril", lambda i: f"is {held[i]} in the run; {cure}")
    _check_regions(new, event, inputs)
    if inputs.occurrences is None:
        adjustments = model.catastrophe.adjustments
        factor = adjusted(events.assign(rate=1.0), adjustments, model.spot, sampled=True)["rate"]
        rate = (events["rate"] / factor).to_numpy()[event]
        differs = (event >= 0) & (np.abs(new.numbers("rate") - rate) > RATE_TOLERANCE * rate)
        new.reject(differs, "rate", lambda i: f"is {rate[i]:g} in the run; {cure}")


def _check_regions(new: JoinedTables, event: Ints, inputs: Inputs) -> None:
    """A new table may bring an event's losses in a further region, if the run has that zone."""
    region, main = other_region(new, event, inputs.events), inputs.event_zone
    zones = inputs.context.zones
    zone = zones_named(zones, main[event], region)
    new.reject(
        (event >= 0) & (zone < 0),
        "region",
        lambda i: (
            f"is {zones[main[event[i]]][1]} in the run, which has no such event in {region[i]}; "
            f"if this one strikes both, {_rerun(new)}"
        ),
    )
    is_further = (event >= 0) & (zone >= 0) & (zone != main[event])
    if (struck := inputs.event_zones) is not None:
        known = struck.event * len(zones) + struck.zone
        is_further &= ~np.isin(event * np.int64(len(zones)) + zone, known)
        for table in new.lacking("region"):
            table.sheet.record(Code.doubtful_regions, f"{table.sheet.name} {NO_REGION}")
    if is_further.any():
        new.findings.add(
            Code.doubtful_regions,
            f"{new.where(int(is_further.argmax()))}: {is_further.sum():,} of the losses are in a "
            "region that their event does not strike in the run, and are taken as a further part "
            "of it; check that the table is from the run's catalogue",
            *new.place(int(is_further.argmax())),
        )


def _occurrences(new: JoinedTables, ids: np.ndarray, known: pd.Series[Any], inputs: Inputs) -> Ints:
    """Return the catalogue's row for each row of a year table, or -1."""
    assert inputs.occurrences is not None
    if bool(new.having("sample")) != (inputs.model.catastrophe.samples is not None):
        name = new.tables[0].sheet.name
        raise InputError(
            Problem("must be sampled if the run's tables are, and not otherwise", name)
        )
    plan = inputs.year_plan
    weights = (
        plan["weight"].to_numpy()[: inputs.periods]
        if plan is not None and "weight" in plan
        else None
    )
    if given_years.count_years(new, inputs.model, weights).weights is not None and weights is None:
        message = "its years have unequal weights, but the run's are equally likely; remove them"
        new.tables[0].sheet.refuse(message)
    stored = inputs.occurrences.assign(event_id=known.to_numpy()[inputs.occurrences["event_row"]])
    rows = pd.DataFrame({"year": given_years.sample_years(new, inputs.periods), "event_id": ids})
    if new.having("day"):
        rows["day"] = np.floor(given_years.times(new, np.empty(0), inputs.model))
    keys = list(rows.columns)
    sources = [new.labels(column).codes for column in ("cedant", "currency", "region")]
    rows["repeat"] = rows.groupby([*keys, *sources]).cumcount()
    stored["repeat"] = stored.groupby(keys).cumcount()
    matched = rows.merge(stored, how="left", on=[*keys, "repeat"])
    return np.asarray(matched["event_row"].fillna(-1), dtype=np.int64)
