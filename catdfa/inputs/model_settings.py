"""The model file's keys."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from catdfa._settings import Currency, Positive, Settings
from catdfa.components.company.industry_settings import IndustrySettings
from catdfa.components.company.settings import CompanySettings
from catdfa.components.study.settings import StudySettings
from catdfa.inputs.table_options import ReadOptions, TableFile
from catdfa.scenarios.catastrophe.settings import Adjustment, EventCount, listed
from catdfa.scenarios.economy.settings import EconomySettings
from catdfa.scenarios.lines.settings import LineSettings
from catdfa.scenarios.market.settings import MarketSettings

DEFAULT_YEARS = 40_000
MAX_YEARS = 10_000_000
RETURN_PERIODS = (2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000, 5000, 10_000)

Values = Annotated[tuple[str, ...], BeforeValidator(lambda given: [str(v) for v in listed(given)])]


class CatastropheSettings(Settings):
    """The loss tables, and how years are made of them."""

    losses: Annotated[tuple[TableFile, ...], BeforeValidator(listed)] = ()
    """Event or year loss tables: a path, a pattern or a list."""
    events: TableFile | None = None
    """The catalogue; optional when the loss tables carry rates or years."""
    occurrences: TableFile | None = None
    """A vendor's years, which replace sampling."""
    named_events: TableFile | None = None
    """Events whose loss to the book is reported one by one."""
    sampling: Literal["stratified", "random"] = "stratified"
    """How years are drawn from rates."""
    order_by: Literal["industry", "book"] = "industry"
    """The loss by which the stratified sampler ranks events."""
    secondary_uncertainty: bool = True
    """Whether losses with standard deviations are drawn, or taken at their means."""
    samples: Annotated[int, Field(ge=1, le=MAX_YEARS)] | None = None
    """The number of samples in a sampled year table; by default the highest found."""
    frequency: tuple[EventCount, ...] = ()
    """Event sets whose count is not Poisson."""
    adjustments: tuple[Adjustment, ...] = ()
    """Factors on the rates or losses of some events."""


class BookSettings(Settings):
    """The contracts written and bought."""

    contracts: TableFile | None = None
    """Inward contracts; without them the book is 100% of the losses."""
    retrocession: TableFile | None = None
    """Outward covers."""
    other_business: TableFile | None = None
    """A distribution of results that is added last."""
    renew: bool = True
    """Whether dated contracts renew on the same terms, or run off."""
    term_basis: Literal["year", "whole"] = "year"
    """Whether contracts are modelled for the twelve months from ``as_of``, or each for one term."""
    only: dict[str, Values] = Field(default_factory=dict)
    """Keep only the contracts with these values in these columns."""
    without: dict[str, Values] = Field(default_factory=dict)
    """Leave out the contracts with any of these values."""


class EconomySection(EconomySettings):
    """The generator's settings, or a table that replaces it."""

    file: TableFile | None = None
    """A vendor's scenarios."""


class Model(Settings):
    """A whole model file."""

    name: str = "model"
    currency: Currency = "USD"
    as_of: date | None = None
    years: Annotated[int, Field(ge=1, le=MAX_YEARS)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    return_periods: tuple[Annotated[float, Field(ge=1)], ...] = Field(
        RETURN_PERIODS, min_length=1, max_length=1000, validate_default=True
    )
    exchange_rates: dict[Currency, Positive] = Field(default_factory=dict, max_length=60)
    files: ReadOptions = Field(default_factory=ReadOptions)
    catastrophe: CatastropheSettings = Field(default_factory=CatastropheSettings)
    book: BookSettings = Field(default_factory=BookSettings)
    lines: tuple[LineSettings, ...] = ()
    industry: IndustrySettings = Field(default_factory=IndustrySettings)
    company: CompanySettings = Field(default_factory=CompanySettings)
    economy: EconomySection | None = None
    market: MarketSettings = Field(default_factory=MarketSettings)
    study: StudySettings = Field(default_factory=StudySettings)
    stresses: dict[Annotated[str, Field(pattern=r"^\w[\w -]*$")], dict[str, Any]] = Field(
        default_factory=dict
    )

    @field_validator("as_of", mode="before")
    @classmethod
    def _date_not_number(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            raise ValueError("write a date such as 2027-01-01")
        return given

    @field_validator("return_periods")
    @classmethod
    def _ascending(cls, periods: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(periods)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (
            self.catastrophe.losses
            or self.lines
            or (self.catastrophe.events and self.book.contracts)
        ):
            raise ValueError('name the loss tables: under [catastrophe], losses = "losses.csv"')
        if self.exchange_rates.get(self.currency, 1) != 1:
            raise ValueError(
                f"exchange_rates are in {self.currency} per unit, so {self.currency} must be 1"
            )
        return self

    @property
    def spot(self) -> dict[str, float]:
        """Today's exchange rates, the company's currency first."""
        return {self.currency: 1.0} | dict(sorted(self.exchange_rates.items()))
