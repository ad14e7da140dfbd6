"""The kinds of capital constraint: how each is written, described, met and differentiated.

A new kind is a subclass of ``Constraint``, an entry in ``KINDS`` and a key in
``ConstraintSettings``. Other code asks a constraint for what it needs to know.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from catdfa._arrays import Floats
from catdfa._settings import Settings
from catdfa.estimates import Estimate, Ranked, Sample
from catdfa.estimates.ranked import ROUNDING
from catdfa.estimates.smoothing import smoothing_reach
from catdfa.scenarios.catastrophe.settings import Names

Probability = Annotated[float, Field(gt=0, lt=1)]
ReturnPeriod = Annotated[float, Field(gt=1)]


class Slope(NamedTuple):
    """How the loss that a constraint must cover moves when the years' losses move a little."""

    tail_period: float
    """It moves as the TVaR at this return period does, except as the other fields say."""
    year_shares: Floats | None = None
    """Each year's part in it, if that is not the year's part in the TVaR."""
    deficit_allowed: float = 0.0
    """It falls by ``tail_period`` times this share of any rise in expected net claims."""


@dataclass(frozen=True)
class Constraint(ABC):
    """A bound on one year's risk, which implies a required surplus."""

    level: float
    """The value of the kind's ``key``: a chance, a return period or a ratio."""
    surplus_decline: float | None = None
    name: str | None = None
    multiple: float = 1.0
    from_mean: bool = False

    key: ClassVar[str]
    """The key of ``ConstraintSettings`` that chooses this kind."""
    takes_decline: ClassVar[bool] = True
    level_is_period: ClassVar[bool] = True
    uses_claims: ClassVar[bool] = False
    is_quantile: ClassVar[bool] = False
    """A quantile rests on a year or two, so it can be smoothed. The other kinds are convex."""

    @abstractmethod
    def describe(self) -> str:
        """Put the constraint into words, for a report."""

    @abstractmethod
    def loss_to_cover(self, losses: Ranked, claims: float, smooth: float = 0.0) -> float:
        """Return the loss that the surplus must bear. ``claims`` is the expected net claims.

        A quantile is smoothed with a curve of the width ``smooth``, unless that is 0.
        """

    @abstractmethod
    def slope(self, losses: Floats, claims: Floats, sample: Sample, smooth: float) -> Slope:
        """Return the slope of ``loss_to_cover`` at these losses and net claims by year."""

    def actual(self, losses: Ranked, claims: float, surplus: float, origin: float = 0.0) -> float:
        """Return the figure that must not exceed ``allowed``, for a company with this surplus."""
        return (self.loss_to_cover(losses, claims) - origin) / surplus

    @property
    def allowed(self) -> float:
        return self.surplus_share if self.level_is_period else self.level

    @property
    def return_period(self) -> float | None:
        """How far into the tail the constraint looks; None if that depends on the surplus."""
        return self.level

    @property
    def surplus_share(self) -> float:
        """The share of the surplus that may be used to bear ``loss_to_cover``."""
        return (self.surplus_decline or 1.0) / self.multiple

    @property
    def label(self) -> str:
        basis = ", from the mean" if self.from_mean else ""
        times = f", times {self.multiple:g}" if self.multiple != 1 else ""
        return self.name or self.describe() + basis + times

    def origin(self, losses: Floats, sample: Sample) -> Floats:
        """Return the values of the estimate from which losses are measured: 0, or their mean."""
        return sample.mean(losses).values if self.from_mean else np.zeros(1 + len(sample.left_out))

    def needed_for(
        self, losses: Ranked, claims: float, smooth: float = 0.0, origin: float = 0.0
    ) -> float:
        """Return the least surplus that meets the constraint on these ranked losses."""
        return max(0.0, (self.loss_to_cover(losses, claims, smooth) - origin) / self.surplus_share)

    def covering(
        self, losses: Floats, claims: Floats, sample: Sample, smooth: float, errors: bool
    ) -> Estimate:
        """Estimate ``needed_for`` from each year's loss and net claims."""
        ranked = sample.ranked(losses, self.shortest_period(sample, smooth), errors=errors)
        means = sample.mean(claims).values if self.uses_claims else np.zeros(len(ranked))
        each = zip(ranked, means, self.origin(losses, sample), strict=False)
        return Estimate.of(self.needed_for(own, mean, smooth, origin) for own, mean, origin in each)

    def signed_need(self, losses: Floats, claims: Floats, sample: Sample, smooth: float) -> float:
        """Return the surplus that covers the losses, or a negative one if they are profits."""
        if self.from_mean:
            centred = losses - sample.average(losses)
            return replace(self, from_mean=False).signed_need(centred, claims, sample, smooth)
        if needed := float(self.covering(losses, claims, sample, smooth, False).value):
            return needed
        shift = 2 * float(np.abs(losses).max())
        shifted = self.covering(losses + shift, claims, sample, smooth, False)
        return float(shifted.value) - shift / self.surplus_share

    def shortest_period(self, sample: Sample, smooth: float = 0.0) -> float:
        """Return the return period down to which the years must be ranked."""
        period = self.return_period or len(sample)
        return max(period / smoothing_reach(smooth), 1)

    def _within_surplus(self, measure: str) -> str:
        share = _percent(self.surplus_decline or 1)
        within = "surplus" if share == "100%" else f"{share} of surplus"
        return f"{self.level:g}-year {measure} within {within}"


class TVaR(Constraint):
    """Surplus must cover the mean operating loss beyond a return period."""

    key = "tvar_return_period"

    def describe(self) -> str:
        return self._within_surplus("TVaR")

    def loss_to_cover(self, losses: Ranked, claims: float, smooth: float = 0.0) -> float:
        return float(losses.loss_and_tvar([self.level])[1][0])

    def slope(self, losses: Floats, claims: Floats, sample: Sample, smooth: float) -> Slope:
        return Slope(self.level)


class VaR(Constraint):
    """Surplus must cover the operating loss at a return period."""

    key, is_quantile = "var_return_period", True

    @property
    def return_period(self) -> float:
        return self.level

    def describe(self) -> str:
        return self._within_surplus("VaR")

    def loss_to_cover(self, losses: Ranked, claims: float, smooth: float = 0.0) -> float:
        if smooth:
            return losses.smoothed_loss(self.return_period, smooth)
        return float(losses.loss_and_tvar([self.return_period])[0][0])

    def slope(self, losses: Floats, claims: Floats, sample: Sample, smooth: float) -> Slope:
        return Slope(
            self.return_period, sample.smoothing_shares(losses, self.return_period, smooth)
        )


@dataclass(frozen=True)
class ZoneLimit(VaR):
    """A VaR of the year's largest net occurrence in a zone, in place of the operating loss."""

    perils: tuple[str, ...] = ()
    regions: tuple[str, ...] = ()

    key = "occurrence_return_period"

    def describe(self) -> str:
        scope = " ".join(filter(None, map(" or ".join, (self.regions, self.perils))))
        measure = f"net {scope} occurrence" if scope else "net occurrence in any zone"
        return self._within_surplus(measure)


class DeclineChance(VaR):
    """The chance of losing a share of the surplus, or more, is limited."""

    key, level_is_period = "probability", False

    @property
    def return_period(self) -> float:
        return 1 / self.level

    def describe(self) -> str:
        fall = _percent(self.surplus_decline or 1)
        return f"{_percent(self.level)} chance of a {fall} fall in surplus"

    def actual(self, losses: Ranked, claims: float, surplus: float, origin: float = 0.0) -> float:
        return chance_of_losing(losses, origin + surplus * self.surplus_share)


class RuinChance(DeclineChance):
    """The chance of losing more than the whole surplus is limited."""

    key, takes_decline = "ruin_probability", False

    def describe(self) -> str:
        return f"{_percent(self.level)} chance of ruin"

    def actual(self, losses: Ranked, claims: float, surplus: float, origin: float = 0.0) -> float:
        return losses.chance_above(origin + surplus * self.surplus_share)


class DeficitRatio(Constraint):
    """The expected policyholder deficit is limited to a share of expected net claims."""

    key, level_is_period, takes_decline, uses_claims = "epd_ratio", False, False, True

    @property
    def return_period(self) -> None:
        return None

    def describe(self) -> str:
        return f"{_percent(self.level)} policyholder deficit ratio"

    def loss_to_cover(self, losses: Ranked, claims: float, smooth: float = 0.0) -> float:
        return losses.amount_with_excess(self.level * max(claims, 0))

    def actual(self, losses: Ranked, claims: float, surplus: float, origin: float = 0.0) -> float:
        return deficit_ratio(losses, claims, surplus * self.surplus_share)

    def slope(self, losses: Floats, claims: Floats, sample: Sample, smooth: float) -> Slope:
        """The loss to cover is the mean loss of the years in deficit, less the deficit allowed."""
        needed = self.signed_need(losses, claims, sample, smooth=0.0) * self.surplus_share
        in_deficit = losses >= min(needed, losses[sample.weight > 0].max())
        return Slope(1 / sample.average(in_deficit), deficit_allowed=self.level)


KINDS: tuple[type[Constraint], ...] = (
    DeclineChance,
    RuinChance,
    VaR,
    TVaR,
    DeficitRatio,
    ZoneLimit,
)
DEFAULT_CONSTRAINTS = (DeclineChance(0.03, 0.2), RuinChance(0.005), TVaR(100), DeficitRatio(0.01))


class ConstraintSettings(Settings):
    """One entry of ``company.constraints``. The key that it gives chooses its kind."""

    surplus_decline: Annotated[float, Field(gt=0, le=1)] | None = None
    """A fall in surplus, as a share of it. With a return period, the most allowed (default 1)."""
    probability: Probability | None = None
    """The greatest chance allowed of ``surplus_decline`` or worse."""
    ruin_probability: Probability | None = None
    """The greatest chance allowed of losing more than the surplus."""
    var_return_period: ReturnPeriod | None = None
    """Surplus must cover the operating loss at this return period."""
    tvar_return_period: ReturnPeriod | None = None
    """Surplus must cover the mean operating loss beyond this return period."""
    epd_ratio: Probability | None = None
    """The greatest expected policyholder deficit allowed, as a share of expected net claims."""
    occurrence_return_period: ReturnPeriod | None = None
    """A zone limit: surplus must cover a zone's largest net occurrence at this return period."""
    perils: Names = ()
    regions: Names = ()
    """The events that a zone limit takes together. By default it tests each zone alone."""
    name: Annotated[str, Field(min_length=1)] | None = None
    """A name for reports, in place of the description."""
    multiple: Annotated[float, Field(gt=0, le=20)] = 1.0
    """A factor on the surplus that the constraint requires, such as 1.5 for a buffer of 50%."""
    from_mean: bool = False
    """Whether the loss is measured from its mean, so that expected profit does not count."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [kind for kind in KINDS if getattr(self, kind.key) is not None]
        if len(given) > 1:
            keys = " and ".join(kind.key for kind in given)
            raise ValueError(f"{keys} are separate constraints; list each alone")
        if not given or (given == [DeclineChance] and self.surplus_decline is None):
            keys = ", ".join(kind.key for kind in KINDS[1:])
            raise ValueError(
                f"a constraint needs surplus_decline with probability, or one of {keys}"
            )
        if self.surplus_decline is not None and not given[0].takes_decline:
            raise ValueError(f"surplus_decline does not apply to {given[0].key}; remove it")
        if (self.perils or self.regions) and given != [ZoneLimit]:
            raise ValueError("perils and regions belong to a zone limit, occurrence_return_period")
        if self.from_mean and given[0] in (DeficitRatio, ZoneLimit):
            raise ValueError(f"from_mean does not apply to {given[0].key}; remove it")
        return self

    @property
    def constraint(self) -> Constraint:
        """The constraint itself. Its fields after ``level`` take the keys of the same names."""
        kind = next(kind for kind in KINDS if getattr(self, kind.key) is not None)
        options = {field.name: getattr(self, field.name) for field in fields(kind)[1:]}
        return kind(getattr(self, kind.key), **options)


def chance_of_losing(losses: Ranked, amount: float) -> float:
    """Return the chance of a loss of this amount or more."""
    return losses.chance_above(amount * (1 - ROUNDING))


def deficit_ratio(losses: Ranked, claims: float, surplus: float) -> float:
    """Return the expected deficit over expected net claims; infinite if there are no claims."""
    deficit = losses.mean_excess(surplus)
    return deficit / claims if claims > 0 else np.inf if deficit > 0 else 0.0


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"
