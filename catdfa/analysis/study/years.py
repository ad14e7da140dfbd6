"""From the portfolio's simulated years to the years and markets that a study projects."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Ints
from catdfa.analysis.book import Book
from catdfa.components.company.reserves import reserve_shocks
from catdfa.components.retrocession.cession import Cession, ZoneLosses
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.study.measures import NEED_INDUSTRY
from catdfa.components.study.projection.ceded_years import BY_ZONE, CededYears
from catdfa.components.study.projection.inputs import GrossYears
from catdfa.errors import Code, Findings, InputError
from catdfa.inputs.model_settings import Model
from catdfa.inputs.zone_limits import zone_limit_scopes
from catdfa.scenarios.occurrences import total_by

FEW_EFFECTIVE_YEARS = 1000


def gross_years(years: pd.DataFrame, model: Model, path_group: Ints) -> GrossYears:
    """Read the results of today's book before retrocession from a run's table of years."""
    columns = {f.name: years[f.name].to_numpy() for f in fields(GrossYears) if f.name in years}
    columns["scenario"] = columns["scenario"] - 1
    if not columns["industry_loss"].any():
        columns["industry_loss"] = columns["gross_loss"]
    shocks = reserve_shocks(model.company, years["year"].to_numpy(), model.seed)
    return GrossYears(**columns, path_group=path_group, reserve_shock=shocks)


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
    parts, earlier = [], 0
    for block, cession in book.cessions():
        parts.append(_ceded_block(block.gross, cession, shared, limits))
        parts[-1]["zone_occurrence"] += earlier
        earlier += len(parts[-1]["occurrence_loss"])
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return CededYears(aps=book.programme.aps, **columns)


def _ceded_block(
    gross: GrossLosses, cession: Cession, shared: Bools, limits: list[Bools]
) -> dict[str, Any]:
    """Return the fields of ``CededYears`` for one block of years.

    ``shared`` marks the quota shares. ``limits`` marks the zones [scope, zone] of each zone limit.
    """
    occurrences = gross.occurrences
    premium, net = cession.premium - cession.commission, gross.loss - cession.collected
    parts = cession.net_by_zone or ZoneLosses(np.arange(len(net)), gross.zone, net)
    reachable = np.zeros(len(net), dtype=bool)
    reachable[parts.occurrence[parts.loss > 0]] = True
    reachable &= ~gross.pooled
    return {
        "loss": cession.ceded_loss,
        "shared_premium": premium[shared].sum(axis=0),
        "shared_reinstatement_premium": cession.reinstatement_premium[shared].sum(axis=0),
        "premium": premium[~shared].sum(axis=0),
        "reinstatement_premium": cession.reinstatement_premium[~shared].sum(axis=0),
        "claim_time": cession.claim_time,
        "aps_claims": cession.aps_claims,
        "aps_premium": cession.aps_premium,
        "occurrence_year": occurrences.years[occurrences.slot[reachable]] - 1,
        "occurrence_loss": net[reachable],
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
