"""The book's losses before retrocession, which are what covers respond to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa.components.retrocession.default_risk import IndustryYears
from catdfa.components.retrocession.loss_parts import LossParts
from catdfa.scenarios.occurrences import Occurrences

_BY_OCCURRENCE = ("zone", "loss", "industry_loss", "pooled")
_BY_YEAR = ("scenario", "premium", "reinstatement_premium")


@dataclass(frozen=True)
class GrossLosses:
    """Some years of the book, in the company's currency.

    ``zone``, ``loss``, ``industry_loss`` and ``pooled`` (a sum of small claims) go by occurrence;
    ``scenario`` (from 0) and the contracts' premiums go by year. If events may strike
    ``several_regions``, ``zone`` is the main one. The last three fields are filled in only for a
    programme that needs them, just before it is applied.
    """

    occurrences: Occurrences
    zone: Ints
    loss: Floats
    industry_loss: Floats
    pooled: Bools
    scenario: Ints
    premium: Floats
    reinstatement_premium: Floats
    several_regions: bool = False
    parts: LossParts | None = None
    industry_years: IndustryYears | None = None
    earning: Floats | None = None
    """The contracts' premium by [group of the ``parts``, day]; one row if there are no parts."""

    def annual_amounts(self) -> Amounts:
        """Return each year's total gross loss, and its largest occurrence."""
        total, largest = self.occurrences.annual_total_and_largest(self.loss)
        if self.pooled.any():
            largest = self.occurrences.annual_largest(self.loss * ~self.pooled)
        return {"gross_loss": total, "largest_gross_loss": largest}

    def take(self, slots: Ints) -> tuple[GrossLosses, Ints]:
        """Return only the years at these positions, and the rows of their occurrences."""
        occurrences, rows = self.occurrences.take(slots)
        parts = None if self.parts is None else self.parts.take(slots, rows)
        columns = {name: getattr(self, name)[rows] for name in _BY_OCCURRENCE}
        columns |= {name: getattr(self, name)[slots] for name in _BY_YEAR}
        return replace(self, occurrences=occurrences, parts=parts, **columns), rows

    @classmethod
    def join(cls, parts: Sequence[GrossLosses]) -> GrossLosses:
        """Join the losses of successive blocks of years into one."""
        own = [part.occurrences for part in parts]
        counts = np.concatenate([np.diff(some.start) for some in own])
        numbers = [some.number for some in own if some.number is not None]
        occurrences = Occurrences(
            years=np.concatenate([some.years for some in own]),
            start=np.concatenate([[0], np.cumsum(counts)]),
            event=np.concatenate([some.event for some in own]),
            day=np.concatenate([some.day for some in own]),
            number=np.concatenate(numbers) if numbers else None,
        )
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in (*_BY_OCCURRENCE, *_BY_YEAR)
        }
        several_regions = any(part.several_regions for part in parts)
        return cls(occurrences, several_regions=several_regions, **columns)
