"""What the making of a catalogue needs from a model, whose own classes lie in ``inputs``."""

from collections.abc import Sequence
from datetime import date
from typing import Any, Protocol

from catdfa.scenarios.catastrophe.settings import Adjustment, EventCount, Seasonality

DEFAULT_YEARS = 40_000


class Scoped(Protocol):
    """A setting for the events of some perils and regions, or of all if it names none."""

    @property
    def perils(self) -> tuple[str, ...]: ...
    @property
    def regions(self) -> tuple[str, ...]: ...


class View(Scoped, Protocol):
    """One vendor's view, which serves the share ``weight`` of the years."""

    @property
    def name(self) -> str: ...
    @property
    def weight(self) -> float: ...
    @property
    def occurrences(self) -> Any: ...


class _Catastrophe(Protocol):
    @property
    def adjustments(self) -> tuple[Adjustment, ...]: ...
    @property
    def seasonality(self) -> tuple[Seasonality, ...]: ...
    @property
    def frequency(self) -> tuple[EventCount, ...]: ...
    @property
    def sampling(self) -> str: ...
    @property
    def views(self) -> Sequence[View]: ...
    @property
    def scopes(self) -> list[list[int]]: ...


class Modelled(Protocol):
    """A model's settings, with the meanings that the model file's keys have."""

    @property
    def currency(self) -> str: ...
    @property
    def as_of(self) -> date | None: ...
    @property
    def years(self) -> int | None: ...
    @property
    def seed(self) -> int: ...
    @property
    def return_periods(self) -> tuple[float, ...]: ...
    @property
    def catastrophe(self) -> _Catastrophe: ...
    @property
    def spot(self) -> dict[str, float]: ...
