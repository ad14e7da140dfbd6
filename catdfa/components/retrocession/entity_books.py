"""What each entity of a group writes, cedes and assumes, and the group's share of it all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from catdfa._arrays import Amounts, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.contracts.engine import Payments
from catdfa.components.contracts.resolved import TermContext
from catdfa.components.retrocession.cession import Cession, ZoneLosses, net_years
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.group import Group, Parties, within_collateral
from catdfa.components.retrocession.loss_parts import LossParts, PartRows
from catdfa.components.retrocession.subjects import NO_CONTRACT
from catdfa.components.retrocession.zones import line_amounts, net_by_scope
from catdfa.scenarios.occurrences import total_by

ENTITY = "entity "
WITHHELD = "withheld_"
"""Before the name of a ceded amount, this names the part that is settled at the year's end."""


def entity_key(number: int, name: str) -> str:
    """Return the name under which an entity's amount is kept among the group's."""
    return f"{ENTITY}{number} {name}"


def entity_amounts(amounts: Amounts, number: int) -> Amounts:
    """Pick one entity's amounts out of the group's."""
    prefix = entity_key(number, "")
    return {key[len(prefix) :]: own for key, own in amounts.items() if key.startswith(prefix)}


class EntityLosses:
    """The losses of some years, as covers move them among a group's entities and out of it.

    An entity's ceded amounts are net of what it assumes, so its accounts close as a company's do.
    """

    def __init__(
        self, group: Group, parties: Parties, gross: GrossLosses, context: TermContext
    ) -> None:
        assert gross.parts is not None
        self._group, self._parties, self._gross = group, parties, gross
        self._rows, self._context = gross.parts.rows, context
        of_zone = np.append(np.zeros(context.first_line, np.int64), group.line_owner)
        self.by_part, self._written = _written(
            self._rows, group.writers(gross.parts.groups), of_zone, len(group)
        )
        """By [entity, part], the gross loss."""
        self._collateral = np.repeat(group.collateral[:, None], len(gross.scenario), axis=1)
        # By priority: its covers, with each payment's occurrence and cover; and the amounts.
        self._places: list[tuple[Ints, Ints, Ints]] = []
        self._owed, self._collected = list[Floats](), list[Floats]()

    def payable(self, paid: Payments, covers: Ints, lost: Floats) -> Payments:
        """Return what one priority's ``covers`` pay within any collateral, and note it.

        ``lost`` is the share that defaults take, by [cover, year].
        """
        slot, cover = frozen(self._gross.occurrences.slot, np.int64), covers[paid.contract]
        if np.isfinite(self._group.collateral).any():
            paid = within_collateral(paid, self._parties.reinsurer[covers], slot, self._collateral)
        kept = 1 - lost[cover, slot[paid.occurrence]] if lost[covers].any() else None
        self._places.append((covers, paid.occurrence, cover))
        self._owed.append(paid.loss)
        self._collected.append(paid.loss if kept is None else paid.loss * kept)
        return paid

    def collected_by_group(self) -> Floats:
        """Return by occurrence what others bear: reinsurers, and the entities' outside owners."""
        outside = np.einsum("e,eo->o", 1 - self._group.owned, self._written)
        return np.asarray(outside + self._total(self._parties.stake, self._collected))

    def net_of_all_covers(self, number: int) -> Floats:
        """Return an entity's net loss by occurrence, if no reinsurer defaults."""
        return np.asarray(
            self._written[number] - self._total(self._parties.sides[number], self._owed)
        )

    def amounts(self, blank: Cession, retained: Floats) -> Amounts:
        """Return the entities' amounts by year that depend on single occurrences.

        ``retained`` is the net loss by [entity, part], if events strike several regions.
        """
        amounts: Amounts = {}
        rows = self._rows
        for number, sides in enumerate(self._parties.sides):
            gross = replace(self._gross, loss=self._written[number])
            net = replace(blank, collected=self._total(sides, self._collected))
            if gross.several_regions:
                by_zone = ZoneLosses(rows.occurrence, rows.zone, retained[number])
                net = replace(net, net_by_zone=by_zone)
            own = gross.annual_amounts()
            _, own["largest_net_loss"], own["claim_time"] = net_years(gross, net.collected)
            if (in_cash := sides * ~self._parties.withholds_funds).tolist() != sides.tolist():
                own["claim_time"] = net_years(gross, self._total(in_cash, self._collected))[2]
            if scopes := self._group.zone_limits[number]:
                largest = net_by_scope(gross, net, np.array(list(scopes.values())))[:, 1]
                own |= dict(zip(scopes, largest, strict=True))
            own |= line_amounts(gross, net, self._context)
            amounts |= {entity_key(number, name): values for name, values in own.items()}
        return amounts

    def _total(self, weights: Floats, payments: list[Floats]) -> Floats:
        """Add up payments by occurrence, each times its cover's weight."""
        total = np.zeros(len(self._gross.loss))
        for (covers, occurrence, cover), paid in zip(self._places, payments, strict=True):
            if weights[covers].any():
                _add_weighted(occurrence, cover, paid, weights, total)
        return total


def written_premiums(group: Group, parts: LossParts) -> Floats:
    """Return the contracts' premium, reinstatement premium and costs, by [those, entity, year]."""
    assert parts.acquisition_cost is not None
    writer, figures = group.writers(parts.groups), []
    for by_group in (parts.premium, parts.reinstatement_premium, parts.acquisition_cost):
        figures.append([by_group[writer == number].sum(axis=0) for number in range(len(group))])
    return np.array(figures)


def with_entity_premiums(
    cession: Cession, group: Group, parties: Parties, written: Floats, line_premiums: Floats
) -> Cession:
    """Add each entity's premiums and recoveries, and the outside owners' share of the premiums.

    ``written`` is the entities' ``written_premiums``.
    """
    premium = written[0] + total_by(group.line_owner, line_premiums, len(group))[:, None]
    figures = {"premium": premium, "reinstatement_premium": written[1]}
    figures["acquisition_cost"] = written[2]
    by_cover = {
        "premium": cession.premium - cession.commission,
        "reinstatement_premium": cession.reinstatement_premium,
        "loss": cession.recovery,
    }

    sides = parties.sides
    for name, of_covers in by_cover.items():
        figures[f"ceded_{name}"] = _totals(sides, of_covers)
        figures[f"assumed_{name}"] = _totals(np.where(sides < 0, 1.0, 0.0), of_covers)
        figures[f"{WITHHELD}ceded_{name}"] = _totals(sides * parties.withholds_funds, of_covers)
    figures["bad_debt"] = _totals(np.where(sides > 0, 1.0, 0.0), cession.bad_debt)
    amounts = {
        entity_key(number, name): own
        for name, by_entity in figures.items()
        for number, own in enumerate(by_entity)
    }
    outside = np.einsum("e,fey->fy", 1 - group.owned, np.array([premium - written[2], written[1]]))
    return replace(
        cession, stake=parties.stake, outside_premiums=outside, entities=cession.entities | amounts
    )


@kernel
def _written(rows: PartRows, of_group: Ints, of_zone: Ints, entities: int) -> tuple[Floats, Floats]:
    """Return the gross loss by [entity, part] and by [entity, occurrence]."""
    by_part = np.zeros((entities, len(rows.loss)))
    by_occurrence = np.zeros((entities, len(rows.start) - 1))
    for i in range(len(rows.start) - 1):
        for part in range(rows.start[i], rows.start[i + 1]):
            group = rows.group[part]
            entity = of_zone[rows.zone[part]] if group == NO_CONTRACT else of_group[group]
            by_part[entity, part] = rows.loss[part]
            by_occurrence[entity, i] += rows.loss[part]
    return by_part, by_occurrence


@kernel
def _totals(weights: Floats, by_cover: Floats) -> Floats:
    """Return amounts by [entity, year], from ``weights`` [entity, cover] and those by cover."""
    totals = np.zeros((len(weights), by_cover.shape[1]))
    for entity in range(len(weights)):
        for cover in np.flatnonzero(weights[entity]):
            for year in range(by_cover.shape[1]):
                totals[entity, year] += weights[entity, cover] * by_cover[cover, year]
    return totals


@kernel
def _add_weighted(
    occurrence: Ints, cover: Ints, amount: Floats, weight: Floats, total: Floats
) -> None:
    for row in range(len(amount)):
        total[occurrence[row]] += amount[row] * weight[cover[row]]
