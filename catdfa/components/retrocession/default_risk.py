"""Reinsurers' defaults, which may be likelier in the industry's worst years."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.scenarios.sampling.streams import stream, uniforms


@dataclass(frozen=True)
class IndustryYears:
    """The distribution of the industry's annual loss over all of a run's years.

    ``loss`` has its distinct values, ascending. ``at_least`` is the chance of each or more, and
    ends with a further 0.
    """

    loss: Floats
    at_least: Floats

    @classmethod
    def of(cls, loss: Floats, weight: Floats) -> IndustryYears:
        distinct, number = np.unique(loss, return_inverse=True)
        above = np.cumsum(np.bincount(number, weight)[::-1])[::-1]
        return cls(distinct, np.append(above / above[0], 0.0))

    def among_worst(self, loss: Floats, return_period: float) -> Floats:
        """For years with these losses, 1 if among the worst one in ``return_period``, and else 0.

        Years that tie on the boundary each count in part, so that the chances add up exactly.
        """
        k = np.minimum(np.searchsorted(self.loss, loss), len(self.loss) - 1)
        worse, tied = self.at_least[k + 1], self.at_least[k] - self.at_least[k + 1]
        return np.asarray(np.clip((1 / return_period - worse) / np.maximum(tied, 1e-300), 0, 1))


def is_stressed(cover: Mapping[Hashable, Any]) -> bool:
    """Whether a cover's chance of default depends on the industry's year."""
    return bool(0 < cover["default_probability"] < cover["stressed_default_probability"])


def defaulted_share(
    cover: Mapping[Hashable, Any], years: Ints, seed: int, among_worst: Floats | None
) -> Floats:
    """Return the share of a cover's recoveries lost each year. One reinsurer's fail together."""
    chance = cover["default_probability"]
    if among_worst is not None:
        stressed, period = cover["stressed_default_probability"], cover["stressed_return_period"]
        otherwise = (chance * period - stressed) / (period - 1)
        chance = otherwise + (stressed - otherwise) * among_worst
    key = stream(seed, "default", cover["reinsurer"] or cover["contract_id"])
    return np.where(uniforms(key, years) < chance, 1 - cover["recovery_rate"], 0.0)
