"""What the making of a catalogue needs from a model, whose own classes lie in ``inputs``."""

from collections.abc import Sequence
from datetime import date
from typing import Any, Protocol

from catdfa.scenarios.catastrophe.settings import Adjustment, EventCount, Seasonality

DEFAULT_YEARS = 40_000


class Scoped(Protocol):
    """A setting for the events of some perils and regions, or of all if it names none."""

    perils: tuple[str, ...]
    regions: tuple[str, ...]


class View(Scoped, Protocol):
    """One vendor's view, which serves the share ``weight`` of the years."""

    name: str
    weight: float
    occurrences: Any


class _Catastrophe(Protocol):
    adjustments: tuple[Adjustment, ...]
    seasonality: tuple[Seasonality, ...]
    frequency: tuple[EventCount, ...]

    @property
    def sampling(self) -> str: ...
    @property
    def views(self) -> Sequence[View]: ...
    @property
    def scopes(self) -> list[list[int]]: ...


class Modelled(Protocol):
    """A model's settings, with the meanings that the model file's keys have."""

    currency: str
    as_of: date | None
    years: int | None
    seed: int
    return_periods: tuple[float, ...]

    @property
    def catastrophe(self) -> _Catastrophe: ...
    @property
    def spot(self) -> dict[str, float]: ...
