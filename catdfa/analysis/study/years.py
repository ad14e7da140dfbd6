"""From the portfolio's simulated years to the years and markets that a study projects."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Bools, Ints
from catdfa.analysis.book import Book
from catdfa.analysis.simulator import Simulator
from catdfa.components.company.settings import CREDIT
from catdfa.components.company.zone_limits import zone_limit_scopes
from catdfa.components.contracts.resolved import split
from catdfa.components.retrocession.cession import Cession, ZoneLosses
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.study.measures import NEED_INDUSTRY
from catdfa.components.study.projection.ceded_years import BY_ZONE, CededYears
from catdfa.components.study.projection.inputs import GrossYears
from catdfa.errors import Code, Findings, InputError
from catdfa.inputs.model_settings import Model
from catdfa.scenarios.dependence.settings import ECONOMY
from catdfa.scenarios.occurrences import DAYS, total_by

FEW_EFFECTIVE_YEARS = 1000


def gross_years(years: pd.DataFrame, path_group: Ints) -> GrossYears:
    """Read the results of today's book before retrocession from a run's table of years."""
    columns = {f.name: years[f.name].to_numpy() for f in fields(GrossYears) if f.name in years}
    columns["scenario"] = columns["scenario"] - 1
    if not columns["industry_loss"].any():
        columns["industry_loss"] = columns["gross_loss"]
    return GrossYears(**columns, path_group=path_group)


def projected_model(simulator: Simulator, years: pd.DataFrame) -> Model:
    """Return the model of the one company that a study projects: for a group, the consolidated.

    Its expense ratio gives the group's mean expenses in the run's ``years``.
    """
    if not (model := simulator.model).entities:
        return model
    company = simulator.company.settings
    expenses, premium = (years["weight"] @ years[name] for name in ("expenses", "premium"))
    ratio = float(np.clip((expenses - company.expenses) / premium, 0, 1))
    company = company.model_copy(update={"expense_ratio": ratio})
    return model.model_copy(update={"company": company, "entities": ()})


def driver_years(simulator: Simulator) -> Amounts:
    """Return the drivers that a study needs, by simulated year. Any asset mix may need credit."""
    inputs, names = simulator.inputs, [CREDIT, *simulator.company.settings.drivers]
    if inputs.economy.scenarios > 1 and simulator.model.dependence.joins(ECONOMY):
        names.append(ECONOMY)
    return {name: simulator.drivers.uniforms(name, np.arange(inputs.years) + 1) for name in names}


def check_years(book: GrossYears, model: Model, findings: Findings) -> None:
    """Refuse a measure that these years cannot give, and warn if they are worth too few."""
    study, sample = model.study, book.sample
    if sample.is_weighted and sample.effective_years < FEW_EFFECTIVE_YEARS:
        findings.add(
            Code.few_years,
            f"the years' weights leave only {sample.effective_years:,.0f} effective years, so "
            "trials meet the same heavy years again and again, which overstates runs of bad "
            "years; use more years, or more even weights",
        )
    used = {given.measure for given in study.every_measure}
    if used & set(NEED_INDUSTRY) and not book.industry_ceded_loss.any():
        raise InputError(
            "study: no industry loss reaches industry.retention, so there is no industry result "
            "to compare with; lower it, or choose another measure"
        )


def ceded_years(book: Book) -> CededYears:
    """Work out what the book's retrocession programme does in each of the years."""
    shared = (book.programme.covers["type"] == "quota_share").to_numpy()
    context = book.simulator.inputs.context
    limits = [zone_limit_scopes(c, context) for c in book.simulator.model.company.zone_limits]
    table, in_aps = book.programme.table, context.scope([], [])
    for treaty in table[table["type"] == "aps"].to_dict("records"):
        in_aps = context.scope(split(treaty["perils"]), split(treaty["regions"]))
    ideal, parts, earlier = _with_free_and_safe_covers(book), [], 0
    for block, cession in book.cessions():
        free = ideal.cede(block)
        parts.append(_ceded_block(block.gross, cession, free, shared, in_aps, limits))
        parts[-1]["zone_occurrence"] += earlier
        earlier += len(parts[-1]["occurrence_loss"])
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return CededYears(aps=book.programme.aps, **columns)


def _with_free_and_safe_covers(book: Book) -> Book:
    """Return the book with reinsurers that never default, and charge only for quota shares."""
    table = book.programme.table
    premium = table["premium"] * (table["type"] == "quota_share")
    programme = book.simulator.programme_of(table.assign(premium=premium, default_probability=0.0))
    return Book(book.simulator, book.years, book.contracts, programme)


def _ceded_block(
    gross: GrossLosses,
    cession: Cession,
    free: Cession,
    shared: Bools,
    in_aps: Bools,
    limits: list[Bools],
) -> dict[str, Any]:
    """Return the fields of ``CededYears`` for one block of years.

    ``free`` is the cession with free and safe covers. ``shared`` marks the quota shares, ``in_aps``
    the zones of the APS treaty, and ``limits`` the zones [scope, zone] of each zone limit.
    """
    occurrences = gross.occurrences
    (premium, reinstated), net = cession.ceded_premiums(), gross.loss - cession.collected
    parts = cession.net_by_zone or ZoneLosses(np.arange(len(net)), gross.zone, net)
    reachable = np.zeros(len(net), dtype=bool)
    reachable[parts.occurrence[parts.loss > 0]] = True
    reachable &= ~gross.pooled
    shared_premium, shared_reinstatement = free.ceded_premiums(shared)
    return {
        "loss": cession.ceded_loss,
        "shared_premium": shared_premium,
        "shared_reinstatement_premium": shared_reinstatement,
        "premium": premium - shared_premium,
        "reinstatement_premium": reinstated - shared_reinstatement,
        "claim_time": cession.claim_time,
        "aps_claims": cession.aps_claims,
        "aps_premium": cession.aps_premium,
        "occurrence_year": occurrences.years[occurrences.slot[reachable]] - 1,
        "occurrence_time": (occurrences.day[reachable] + 0.5) / DAYS,
        "occurrence_loss": net[reachable],
        "occurrence_inured": (gross.loss - free.collected)[reachable],
        "occurrence_in_aps": in_aps[gross.zone[reachable]],
        **_by_scope(parts, reachable, limits),
    }


def _by_scope(parts: ZoneLosses, reachable: Bools, limits: list[Bools]) -> dict[str, Any]:
    """Return the columns BY_ZONE, adding up an occurrence's parts in the zones of each scope."""
    found = [(np.zeros(0, np.int16), np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0))]
    for number, scopes in enumerate(limits):
        for place, zones in enumerate(scopes):
            inside = np.flatnonzero(zones[parts.zone])
            net = total_by(parts.occurrence[inside], parts.loss[inside], len(reachable))[reachable]
            struck = np.flatnonzero(net > 0)
            keys = np.full(len(struck), number, np.int16), np.full(len(struck), place, np.int32)
            found.append((*keys, struck, net[struck]))
    return dict(zip(BY_ZONE, map(np.concatenate, zip(*found, strict=True)), strict=True))
