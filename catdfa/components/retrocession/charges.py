"""What covers cost: their premiums and commissions, once their recoveries are known."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa.components.contracts.resolved import Terms
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.entity_books import with_entity_premiums, written_premiums
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.resolved_covers import ResolvedCovers
from catdfa.components.retrocession.subject_premium import SubjectPremiums


class Charges:
    """Fills in the premiums and commissions of a programme's ``cession`` of these losses."""

    def __init__(self, programme: ResolvedCovers, cession: Cession, gross: GrossLosses) -> None:
        self._programme, self._cession, self._gross = programme, cession, gross
        group, parts, records = programme.group, gross.parts, programme.records
        self._left: SubjectPremiums | None = None
        rates = programme.conversion.to_company
        self._rate = cache(lambda currency: rates[:, currency][gross.scenario])
        if parts and any(own["subject"] and math.isnan(own["premium"]) for own in records):
            self._left = SubjectPremiums(parts, group, programme.parties)
        self._written = np.array([[gross.premium], [gross.reinstatement_premium]])
        if group is not None and parts is not None:
            self._written = written_premiums(group, parts)

    def applied(self) -> Cession:
        programme, cession, group = self._programme, self._cession, self._programme.group
        for covers, terms in programme.priorities:
            for k in range(len(covers)):
                self._charge(covers, k, terms)
            if self._left is not None:
                self._left.close_priority()
        if programme.aps is not None:
            buyer, inuring = programme.aps_parties[0], len(programme.names)
            cession.aps_premium[:] = self._scope_premium(buyer, programme.aps_scope, inuring)[0]
        if group is None:
            return cession
        lines = np.array(programme.context.line_premiums)
        return with_entity_premiums(cession, group, programme.parties, self._written, lines)

    def _charge(self, covers: Ints, k: int, terms: Terms) -> None:
        """Charge cover ``k`` of one priority, and deduct that from the premium of its subject.

        A quota share with no premium of its own takes its share of its subject's premium.
        """
        programme, cession, left, cover = self._programme, self._cession, self._left, covers[k]
        record, scope = programme.records[cover], programme.scopes[cover]
        subject, buyer = record["subject"], programme.parties.buyer[cover]
        rate = self._rate(int(terms.currency[k]))
        of_contracts, lines = scope[: programme.context.first_line].any(), self._lines(buyer, scope)
        if math.isnan(record["premium"]):
            ceded = record["share"] * self._part_earned(terms, k, cover, of_contracts, lines)
            if left is not None and subject:
                premium, reinstated = left.net_of_covers(cover, subject)
            else:
                premium, reinstated = self._scope_premium(buyer, scope, covers[0])
            cession.premium[cover] = ceded * np.maximum(premium, 0)
            cession.reinstatement_premium[cover] = ceded * reinstated
            if left is not None and of_contracts:
                left.pay_share(cover, subject, ceded)
        else:
            cession.premium[cover] = terms.premium[k] * rate
            if left is not None and of_contracts:
                costs = cession.premium[cover], cession.reinstatement_premium[cover]
                left.pay_price(cover, subject, lines, *costs)
        if record["commission"] or programme.commissions.varies[cover]:
            owed = cession.recovery[cover] + cession.bad_debt[cover]
            cession.commission[cover] = programme.commissions.for_year(
                cover, cession.premium[cover], owed, cession.owed_in_term[cover],
                terms.share[k] * rate,
            )  # fmt: skip

    def _part_earned(
        self, terms: Terms, k: int, cover: int, of_contracts: bool, lines: float
    ) -> float:
        """Return the part of its subject's premium that is earned on the days of a cover."""
        programme, earning, parts = self._programme, self._gross.earning, self._gross.parts
        if (evenly := terms.part_of_year(k)) == 1 or earning is None or not of_contracts:
            return evenly
        if parts is not None:
            own = parts.groups.members[programme.records[cover]["subject"]]
            if programme.group is not None:
                writes = programme.group.writers(parts.groups) == programme.parties.buyer[cover]
                own = own & writes if earning[own & writes].any() else own
            earning = earning[own]
        if not (whole := earning.sum() + lines):
            return evenly
        part = float((earning[:, terms.days_covered(k)].sum() + evenly * lines) / whole)
        return evenly if math.isclose(part, evenly) else part

    def _lines(self, buyer: int, scope: Bools) -> float:
        """Return the premium of an entity's lines of business within a scope."""
        context, group = self._programme.context, self._programme.group
        if not context.line_premiums:
            return 0.0
        own = scope[context.first_line :] & (True if group is None else group.line_owner == buyer)
        return float(own @ np.array(context.line_premiums))

    def _scope_premium(self, buyer: int, scope: Bools, inuring: int) -> tuple[Floats, Floats]:
        """Return a buyer's two premiums in a scope, after the first ``inuring`` covers.

        Only covers that lie within the scope count: those bought, and those given to others.
        """
        programme, cession = self._programme, self._cession
        events = scope[: programme.context.first_line]
        contracts = bool(len(events) and events.all())  # premium has no zone
        within = (programme.scopes[:inuring] <= scope).all(axis=1)
        sides = programme.parties.sides[buyer, :inuring] * within
        rows = np.flatnonzero(sides)
        premium, reinstated = (
            (paid[rows] * sides[rows, None]).sum(axis=0)
            for paid in (cession.premium, cession.reinstatement_premium)
        )
        written = self._written[:2, buyer] * contracts
        return written[0] + self._lines(buyer, scope) - premium, written[1] - reinstated
