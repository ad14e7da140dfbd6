"""The book's net losses by zone, before any APS treaty."""

import numpy as np

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.contracts.resolved import TermContext
from catdfa.components.retrocession.cession import Cession, ZoneLosses
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.scenarios.occurrences import total_by


def net_by_scope(gross: GrossLosses, cession: Cession, scopes: Bools) -> Floats:
    """The year's total net loss, and its largest occurrence, in sets of zones: [scope, 2, year].

    ``scopes`` says by [scope, zone] which zones each takes together.
    """
    figures = np.zeros((len(scopes), 2, len(gross.scenario)))
    if cession.net_by_zone is not None:
        for own, zones in zip(figures, scopes, strict=True):
            own[:] = _of_parts(gross, cession.net_by_zone, zones)
        return figures
    wanted = scopes.any(axis=0)
    by_zone = _by_zone(
        frozen(gross.occurrences.start, np.int64),
        frozen(gross.zone, np.int32),
        frozen(gross.loss, np.float64),
        frozen(gross.pooled, np.bool_),
        frozen(cession.collected, np.float64),
        frozen(np.where(wanted, np.cumsum(wanted) - 1, -1), np.int64),
    )
    for own, zones in zip(figures, scopes[:, wanted], strict=True):
        own[:] = by_zone[zones, 0].sum(axis=0), by_zone[zones, 1].max(axis=0, initial=0)
    return figures


def line_amounts(gross: GrossLosses, cession: Cession, context: TermContext) -> Amounts:
    """Return each line's gross and net loss by year."""
    first_line, lines = context.first_line, len(context.line_premiums)
    if not lines:
        return {}
    scopes, amounts = np.eye(lines, first_line + lines, first_line, dtype=bool), {}
    for number, net in enumerate(net_by_scope(gross, cession, scopes)):
        claims = gross.loss * scopes[number][gross.zone]
        amounts[f"line_gross_{number}"] = gross.occurrences.annual_total(claims)
        amounts[f"line_net_{number}"] = net[0]
    return amounts


def _of_parts(gross: GrossLosses, parts: ZoneLosses, zones: Bools) -> tuple[Floats, Floats]:
    """Return each year's total and largest net loss, adding an occurrence's parts in ``zones``."""
    inside, years = np.flatnonzero(zones[parts.zone]), gross.occurrences
    net = total_by(parts.occurrence[inside], parts.loss[inside], len(years))
    return years.annual_total(net), years.annual_largest(np.where(gross.pooled, 0.0, net))


@kernel
def _by_zone(
    start: Ints, zone: Ints, gross: Floats, pooled: Bools, collected: Floats, rows: Ints
) -> Floats:
    """``rows`` gives each zone's row of the result, or -1 if the zone is not wanted."""
    figures = np.zeros((rows.max() + 1, 2, len(start) - 1))
    for year in range(len(start) - 1):
        for i in range(start[year], start[year + 1]):
            row, net = rows[zone[i]], gross[i] - collected[i]
            if row >= 0:
                figures[row, 0, year] += net
                if not pooled[i]:
                    figures[row, 1, year] = max(figures[row, 1, year], net)
    return figures
