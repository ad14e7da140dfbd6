"""Where a book stands: its main figures, its capital and its headroom by zone."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book
from catdfa.analysis.tables.entities import GroupCapital
from catdfa.components.company.adequacy import CapitalAdequacy
from catdfa.components.company.constraints import ZoneLimit
from catdfa.components.retrocession.zones import net_by_scope
from catdfa.errors import Finding

_ZONE_PERIOD = 250
_MEANS = ("premium", "gross_loss", "ceded_premium", "net_loss")


class Position(NamedTuple):
    """A book's main figures, its constraints and its zones.

    ``constraints`` is as a run's table ``capital``, with ``headroom`` if a surplus is held. A
    group's has its entities' rows too.
    """

    measures: dict[str, float]
    """The means of some lines of the accounts, and a run's ``capital_measures``."""
    constraints: pd.DataFrame
    zones: pd.DataFrame
    findings: list[Finding]


def position_of(book: Book) -> Position:
    """Return the position of a book that is held in memory."""
    accounts, company = book.accounts, book.simulator.model.company
    adequacy = CapitalAdequacy(company, accounts.results, accounts.sample)
    measures = {line: accounts.mean(line) for line in _MEANS}
    measures |= {name: float(estimate.value) for name, estimate in adequacy.estimates.items()}
    measures["surplus_employed_se"] = float(adequacy.estimates["surplus_employed"].se)
    tables = [_with_headroom(adequacy, company.surplus)]
    entities = book.simulator.model.entities
    group = GroupCapital(entities, accounts)
    for entity in entities:
        own = _with_headroom(group.adequacy[entity.name], entity.company.surplus)
        tables.append(own.assign(constraint=f"{entity.name}: " + own["constraint"], binding=False))
    zones = _zones(book, company.surplus or adequacy.surplus_employed)
    findings = [*adequacy.findings, *group.findings()]
    return Position(measures, pd.concat(tables, ignore_index=True), zones, findings)


def _with_headroom(adequacy: CapitalAdequacy, surplus: float | None) -> pd.DataFrame:
    required = adequacy.constraints["required_surplus"]
    return adequacy.constraints.assign(
        headroom=(surplus or np.nan) - required,
        used=required / (surplus or adequacy.surplus_employed or np.nan),
    )


def _zones(book: Book, surplus: float) -> pd.DataFrame:
    """Return each zone's net occurrence loss, against the part of ``surplus`` that it may take.

    Unless a limit tests every zone, the zones follow with no limit.
    """
    sample, names = book.accounts.sample, book.simulator.inputs.zone_names
    limits, rows = book.simulator.model.company.zone_limits, []

    def row(zone: str, losses: Any, period: float, allowed: float) -> dict[str, Any]:
        curve = sample.curve(losses, [min(period, sample.longest_period)])
        return {
            "zone": zone,
            "return_period": curve.return_period[0],
            "loss": curve.loss[0],
            "loss_se": curve.loss_se[0],
            "allowed": allowed,
        }

    for limit in limits:
        period, allowed = limit.return_period, limit.surplus_share * surplus
        tested = book.accounts.results.zone_losses[limit.label]
        for zone, losses in zip(_scope_names(limit) or names, tested, strict=True):
            rows.append(row(zone, losses, period, allowed))
    if all(map(_scope_names, limits)):
        ((block, cession),) = book.cessions()
        each = net_by_scope(block.gross, cession, np.eye(len(names), dtype=bool))[:, 1]
        rows += [row(*zone, _ZONE_PERIOD, np.nan) for zone in zip(names, each, strict=True)]
    table = pd.DataFrame(rows)
    return table.assign(
        headroom=table["allowed"] - table["loss"],
        used=table["loss"] / table["allowed"],
        share_of_surplus=table["loss"] / (surplus or np.nan),
    )


def _scope_names(limit: ZoneLimit) -> list[str]:
    """Return the name of the one scope that a limit tests, or none if it tests each zone."""
    name = "/".join(filter(None, map(" or ".join, (limit.perils, limit.regions))))
    return [name] if name else []
