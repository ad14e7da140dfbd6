"""A retrocession programme in each simulated year."""

from __future__ import annotations

from dataclasses import dataclass

from catdfa._arrays import Floats, Ints
from catdfa.components.retrocession.aps import Aps, resolve_aps
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.estimates import Sample

CEDED = (
    "loss", "shared_premium", "shared_reinstatement_premium", "premium", "reinstatement_premium",
    "claim_time",
)  # fmt: skip
"""The amounts that every year's accounts need."""
BY_YEAR = (*CEDED, "aps_claims", "aps_premium")
BY_OCCURRENCE = ("occurrence_year", "occurrence_loss")
BY_ZONE = ("zone_limit", "zone_scope", "zone_occurrence", "zone_loss")


@dataclass(frozen=True)
class CededYears:
    """What today's book cedes before any APS treaty. Premiums are net of commission."""

    # By simulated year:
    loss: Floats
    shared_premium: Floats
    """Of quota shares, which take a share of the book's own premium."""
    shared_reinstatement_premium: Floats
    premium: Floats
    """Of the other covers, which have a price of their own."""
    reinstatement_premium: Floats
    claim_time: Floats
    """When the net claims occur on average, from 0 to 1."""
    aps_claims: Floats
    aps_premium: Floats
    """The claims and premium that the other covers leave to an APS treaty."""

    # By occurrence that leaves a net loss, in order of time:
    occurrence_year: Ints
    """Its position in the years."""
    occurrence_loss: Floats
    """Net of the programme."""

    # By such an occurrence, and each set of zones that it strikes and a zone limit tests:
    zone_limit: Ints
    """The limit's place among the company's zone limits."""
    zone_scope: Ints
    """The set's place among those that the limit tests."""
    zone_occurrence: Ints
    """The occurrence's place among those above."""
    zone_loss: Floats
    """Net of the programme."""

    aps: ApsTerms | None

    def treaty(self, sample: Sample) -> Aps:
        """The APS treaty, priced on these years; without one, a treaty that does nothing."""
        if self.aps is None:
            return Aps()
        return resolve_aps(self.aps, self.aps_claims, self.aps_premium, sample)
