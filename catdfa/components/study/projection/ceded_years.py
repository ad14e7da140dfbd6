"""A retrocession programme in each simulated year."""

from __future__ import annotations

from dataclasses import dataclass

from catdfa._arrays import Bools, Floats, Ints
from catdfa.components.retrocession.aps import Aps, resolve_aps
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.estimates import Sample

CEDED = (
    "loss", "shared_premium", "shared_reinstatement_premium", "premium", "reinstatement_premium",
    "claim_time",
)  # fmt: skip
"""The amounts that every year's accounts need."""
BY_YEAR = (*CEDED, "aps_claims", "aps_premium")
BY_OCCURRENCE = (
    "occurrence_year", "occurrence_time", "occurrence_loss", "occurrence_inured",
    "occurrence_in_aps",
)  # fmt: skip
BY_ZONE = ("zone_limit", "zone_scope", "zone_occurrence", "zone_loss")


@dataclass(frozen=True)
class CededYears:
    """What today's book cedes before any APS treaty. Premiums are net of commission."""

    # By simulated year:
    loss: Floats
    shared_premium: Floats
    """The quota shares' part of the book's own premium, before other covers are charged to it."""
    shared_reinstatement_premium: Floats
    premium: Floats
    """The premium of the other covers, less what later quota shares bear of it."""
    reinstatement_premium: Floats
    claim_time: Floats
    """When the net claims occur on average, from 0 to 1."""
    aps_claims: Floats
    aps_premium: Floats
    """The claims and premium that the other covers leave to an APS treaty."""

    # For each occurrence that leaves a net loss, in order of time:
    occurrence_year: Ints  # the position of its year
    occurrence_time: Floats  # from 0 to 1
    occurrence_loss: Floats  # net of the programme
    occurrence_inured: Floats  # as a further cover sees it: net of recoveries lost to default too
    occurrence_in_aps: Bools  # whether it is in the perils and regions of the APS treaty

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
