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
    """The premium of quota shares, which take a share of the book's own premium."""
    shared_reinstatement_premium: Floats
    premium: Floats
    """The premium of the other covers, which have a price of their own."""
    reinstatement_premium: Floats
    claim_time: Floats
    """When the net claims occur on average, from 0 to 1."""
    aps_claims: Floats
    aps_premium: Floats
    """The claims and premium that the other covers leave to an APS treaty."""

    # For each occurrence that leaves a net loss, in order of time:
    occurrence_year: Ints  # the position of its year
    occurrence_loss: Floats  # net of the programme

    # For each of those occurrences, and each set of zones that it strikes and a zone limit tests:
    zone_limit: Ints  # the limit's position among the company's zone limits
    zone_scope: Ints  # the set's position among those that the limit tests
    zone_occurrence: Ints  # the occurrence's position in ``occurrence_loss``
    zone_loss: Floats  # net of the programme

    aps: ApsTerms | None

    def treaty(self, sample: Sample) -> Aps:
        """Return the APS treaty, priced on these years, or else one that does nothing."""
        if self.aps is None:
            return Aps()
        return resolve_aps(self.aps, self.aps_claims, self.aps_premium, sample)
