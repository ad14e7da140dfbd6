"""The part of the industry's losses that the reinsurance market bears."""

from collections.abc import Sequence

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.industry_settings import IndustrySettings
from catdfa.components.contracts.engine import layer_loss
from catdfa.components.contracts.several_regions import EventZones
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.loss_parts import PartRows, zones_struck
from catdfa.inputs.reader import snake_case
from catdfa.scenarios.occurrences import total_by


class ReinsuranceMarket:
    """The market's layer of each industry loss. ``regions`` names the region of each zone.

    A region with terms of its own applies them to its part of each event. The event's other
    regions meet the general terms together.
    """

    def __init__(
        self, settings: IndustrySettings, regions: Sequence[str], event_zones: EventZones | None
    ) -> None:
        self._settings, self._event_zones = settings, event_zones
        self._regional = {
            snake_case(name): settings.with_terms(own) for name, own in settings.regions.items()
        }
        # A region that has only its own loss ratio stays within the general layer.
        apart = [name for name, own in self._regional.items() if _layer(own) != _layer(settings)]
        self._layers = np.array([_layer(settings), *(_layer(self._regional[n]) for n in apart)])
        self._layer_of = np.array([apart.index(r) + 1 if r in apart else 0 for r in regions], int)

    def terms(self, region: str) -> IndustrySettings:
        return self._regional.get(region, self._settings)

    def annual_loss(self, gross: GrossLosses) -> Floats:
        """Return the reinsurance market's loss in each year."""
        occurrences = gross.occurrences
        if len(self._layers) == 1:
            retention, cap, share = self._layers[0]
            in_layer = layer_loss(gross.industry_loss, retention, cap)
            return np.asarray(occurrences.annual_total(in_layer) * share)
        struck = zones_struck(
            occurrences.event, gross.zone, gross.loss, gross.industry_loss, self._event_zones
        )
        slot = occurrences.slot[struck.occurrence]
        return total_by(slot, self.losses(struck), len(occurrences.years))

    def losses(self, struck: PartRows) -> Floats:
        """Return the reinsurance market's loss in each zone that an occurrence strikes."""
        layer, loss = self._layer_of[struck.zone], struck.industry_loss
        retention, cap, share = self._layers[layer].T
        if self._event_zones is None:
            return np.asarray(layer_loss(loss, retention, cap) * share)
        together = np.unique(struck.occurrence * len(self._layers) + layer, return_inverse=True)[1]
        whole = np.bincount(together, loss)[together]
        part = np.divide(loss, whole, out=np.zeros(len(loss)), where=whole > 0)
        return np.asarray(layer_loss(whole, retention, cap) * share * part)


def _layer(terms: IndustrySettings) -> tuple[float, float, float]:
    return terms.retention, terms.cap, terms.ceded_share
