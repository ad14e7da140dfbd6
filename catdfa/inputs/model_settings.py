"""The model file's keys."""

from __future__ import annotations

from datetime import date
from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from catdfa._names import snake_case
from catdfa._settings import Currency, Positive, Settings
from catdfa.components.company.constraints import Probability, ReturnPeriod
from catdfa.components.company.entities import (
    MAX_ENTITIES,
    EntitySettings,
    checked_entities,
    parent_of,
)
from catdfa.components.company.industry_settings import IndustrySettings
from catdfa.components.company.settings import CREDIT, OPERATIONAL, CompanySettings
from catdfa.components.study.settings import StudySettings
from catdfa.inputs.table_options import Name, ReadOptions, TableFile
from catdfa.scenarios.catastrophe.settings import Adjustment, EventCount, Names, Seasonality, listed
from catdfa.scenarios.dependence.settings import FIRST_DRIVERS, DependenceSettings
from catdfa.scenarios.economy.settings import EconomySettings
from catdfa.scenarios.lines.settings import LineSettings
from catdfa.scenarios.market.settings import MarketSettings

MAX_YEARS = 10_000_000
MAX_VIEWS = 100
BLEND_NAME = "blend"
_WEIGHT_ROUNDING = 1.01e-3  # thirds may be written 0.333
RETURN_PERIODS = (2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000, 5000, 10_000)

Values = Annotated[tuple[str, ...], BeforeValidator(lambda given: [str(v) for v in listed(given)])]


class LossTables(Settings):
    """The tables of one catalogue of events."""

    losses: Annotated[tuple[TableFile, ...], BeforeValidator(listed)] = ()
    """Event or year loss tables: a path, a pattern or a list."""
    events: TableFile | None = None
    """The catalogue, which is optional if the losses carry rates or years. Its rates win."""
    occurrences: TableFile | None = None
    """A vendor's years for event tables, in place of sampling."""
    year_weights: TableFile | None = None
    """The weight of every given year, empty ones included."""
    samples: Annotated[int, Field(ge=1, le=MAX_YEARS)] | None = None
    """The number of samples in a sampled year table; by default the highest found."""


class View(LossTables):
    """One vendor's view of some perils and regions, which serves a share of the years."""

    name: Name
    """The name shown beside its figures."""
    weight: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The view's share of the years. The shares of the views of one scope add up to 1."""
    years: Annotated[int, Field(ge=1, le=MAX_YEARS)] | None = None
    """The number of years that the view's tables span, if they are given years."""
    perils: Names = ()
    """The perils in its scope, by default all; its other events are left out. Tables that name no
    peril or region take the view's, if it names one."""
    regions: Names = ()
    """The regions in its scope; by default all."""

    @model_validator(mode="after")
    def _has_losses(self) -> Self:
        if not self.losses:
            raise ValueError('name the loss tables of the view: losses = "losses.csv"')
        return self

    @property
    def scope(self) -> tuple[frozenset[str], frozenset[str]]:
        """Return the view's perils and regions in snake case; an empty set stands for all."""
        return frozenset(map(snake_case, self.perils)), frozenset(map(snake_case, self.regions))


class CatastropheSettings(LossTables):
    """The loss tables, and how years are made of them."""

    named_events: TableFile | None = None
    """A table of ``event_id`` and ``name``, each reported alone. A rate of 0 makes a scenario."""
    sampling: Literal["stratified", "random", "tail"] = "stratified"
    """How years are drawn from rates: also "random", or "tail" for precise tails."""
    order_by: Literal["industry", "book"] = "industry"
    """The loss by which the sampler ranks events. "book" makes the tail more precise, but changes
    the simulated years whenever the book changes."""
    secondary_uncertainty: bool = True
    """Whether losses with standard deviations are drawn, or taken at their means."""
    frequency: tuple[EventCount, ...] = ()
    """Event sets whose count is not Poisson."""
    adjustments: tuple[Adjustment, ...] = ()
    """Factors on the rates or losses of some events."""
    seasonality: tuple[Seasonality, ...] = ()
    """The months in which events without a day occur."""
    views: tuple[View, ...] = Field((), max_length=MAX_VIEWS)
    """Vendors' views, which are blended by peril and region."""

    @property
    def scopes(self) -> list[list[int]]:
        """Return the numbers (from 1) of the views, grouped by their perils and regions."""
        numbers: dict[object, list[int]] = {}
        for number, view in enumerate(self.views, 1):
            numbers.setdefault(view.scope, []).append(number)
        return list(numbers.values())

    @model_validator(mode="after")
    def _views_add_up(self) -> Self:
        names = [BLEND_NAME, *(view.name for view in self.views)]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the name '{twice[0]}' is taken; give each view one of its own")
        for one, other in combinations(self.views, 2):
            pairs = zip(one.scope, other.scope, strict=True)
            if one.scope != other.scope and all(a & b or not a or not b for a, b in pairs):
                raise ValueError(
                    f"the views {one.name} and {other.name} overlap; give them the same perils and "
                    "regions to blend them, or separate ones"
                )
        for scope in self.scopes:
            views = [self.views[number - 1] for number in scope]
            if abs((total := sum(view.weight for view in views)) - 1) > _WEIGHT_ROUNDING:
                weights = ", ".join(f"{view.name} {view.weight:g}" for view in views)
                raise ValueError(
                    f"the views' weights ({weights}) add up to {total:g}; those with the same "
                    "perils and regions must add up to 1"
                )
        return self


class BookSettings(Settings):
    """The contracts written and bought."""

    contracts: TableFile | None = None
    """Inward contracts; without them the book is 100% of the losses."""
    retrocession: TableFile | None = None
    """Outward covers."""
    losses_to_date: TableFile | None = None
    """The contracts' and covers' losses so far, as ``catdfa event`` writes them."""
    other_business: TableFile | None = None
    """A table of ``result`` (a profit is positive, in the company's currency) and optional
    ``probability``. One row is drawn for each year, and added after retrocession."""
    renew: bool = True
    """Whether dated contracts renew on the same terms, or run off."""
    term_basis: Literal["year", "whole"] = "year"
    """"year" is the twelve months from ``as_of``, and "whole" one whole term of each contract."""
    only: dict[str, Values] = Field(default_factory=dict)
    """Keep only the contracts with these values in any text columns: { territory = ["Japan"] }."""
    without: dict[str, Values] = Field(default_factory=dict)
    """Leave out the contracts with any of these values."""


class EconomySection(EconomySettings):
    """The economic generator's settings, or a table of scenarios that replaces it."""

    file: TableFile | None = None
    """A vendor's economic scenarios."""


class ValidationSettings(Settings):
    """What ``catdfa validate`` tries, and the thresholds of its tests."""

    history: TableFile | None = None
    """The table of past losses, with any read options."""
    seeds: Annotated[int, Field(ge=2, le=100)] = 5
    """The number of other seeds."""
    shift: Probability = 0.1
    """The share by which each assumption is moved down and up."""
    max_factor: Annotated[float, Field(gt=1, le=100)] = 10
    """The furthest that a reverse stress goes."""
    back_test_return_period: ReturnPeriod = 5
    """Past years above the loss at this return period are counted."""
    significance: Probability = 0.05
    """The chance that each statistical test fails a true model."""
    max_error: Probability = 0.025
    """The most sampling error in required surplus, as a share of it."""
    min_tail_years: Annotated[int, Field(ge=1)] = 20
    """The fewest years on which the binding constraint may rest."""
    max_sensitivity: Positive = 3
    """The most relative change in required surplus, over that in an assumption."""
    min_reverse_factor: Positive = 1
    """The least factor that may break the company."""


class Model(Settings):
    """A whole model file."""

    name: str = "model"
    """The name in summaries and reports; a model file that gives none takes its folder's."""
    currency: Currency = "USD"
    """The company's currency, in which all results are given."""
    as_of: date | None = None
    """The start of the modelled year; by default 1 January."""
    years: Annotated[int, Field(ge=1, le=MAX_YEARS)] | None = None
    """The years to simulate: 40,000 by default, and at most 10 million. For a vendor's year table,
    the years that it spans, those with no loss included."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """The same seed gives the same years."""
    return_periods: tuple[Annotated[float, Field(ge=1)], ...] = Field(
        RETURN_PERIODS, min_length=1, max_length=1000, validate_default=True
    )
    """The points of the curves. Those longer than the run are left out."""
    exchange_rates: dict[Currency, Positive] = Field(default_factory=dict, max_length=60)
    """Today's company currency for one unit of each other currency."""
    files: ReadOptions = Field(default_factory=ReadOptions)
    catastrophe: CatastropheSettings = Field(default_factory=CatastropheSettings)
    book: BookSettings = Field(default_factory=BookSettings)
    lines: tuple[LineSettings, ...] = ()
    industry: IndustrySettings = Field(default_factory=IndustrySettings)
    company: CompanySettings = Field(default_factory=CompanySettings)
    entities: tuple[EntitySettings, ...] = Field((), max_length=MAX_ENTITIES)
    economy: EconomySection | None = None
    dependence: DependenceSettings = Field(default_factory=DependenceSettings)
    market: MarketSettings = Field(default_factory=MarketSettings)
    study: StudySettings = Field(default_factory=StudySettings)
    validation: ValidationSettings = Field(default_factory=ValidationSettings)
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

    @field_validator("entities")
    @classmethod
    def _fit_the_model(cls, entities: Any, info: ValidationInfo) -> tuple[EntitySettings, ...]:
        if not {"company", "lines", "book"} <= (known := info.data).keys():
            return ()  # another key has a mistake
        lines, other = [line.name for line in known["lines"]], known["book"].other_business
        return checked_entities(entities, known["company"], lines, other is not None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (
            self.catastrophe.losses
            or self.catastrophe.views
            or self.lines
            or (self.catastrophe.events and self.book.contracts)
        ):
            raise ValueError('name the loss tables: under [catastrophe], losses = "losses.csv"')
        if self.exchange_rates.get(self.currency, 1) != 1:
            raise ValueError(
                f"exchange_rates are in {self.currency} per unit, so {self.currency} must be 1"
            )
        self.dependence.check(self.drivers)
        return self

    @property
    def entity_companies(self) -> list[CompanySettings]:
        """Each entity's whole settings, with the defaults that it takes from ``[company]``."""
        parent = parent_of(self.entities)
        return [own.within(self.company, k == parent) for k, own in enumerate(self.entities)]

    @property
    def has_outside_owners(self) -> bool:
        """Whether a group writes business in an entity that it does not wholly own."""
        return any(own.writes_business and own.owned < 1 for own in self.entities)

    @property
    def gross_drivers(self) -> list[str]:
        """The drivers on which the results before retrocession may depend."""
        return [*FIRST_DRIVERS, *(line.name for line in self.lines)]

    @property
    def drivers(self) -> list[str]:
        """All that ``[dependence]`` may name. The company's come last, and so move no others."""
        return [*self.gross_drivers, CREDIT, OPERATIONAL, *(c.name for c in self.company.classes)]

    @property
    def mirrors_economy(self) -> bool:
        """Return whether scenarios come in mirrored pairs, as tail sampling's precision needs."""
        return self.catastrophe.sampling == "tail"

    def gross_keys(self) -> dict[str, Any]:
        """Return the settings on which the results before retrocession may depend."""
        later: dict[str, Any] = dict.fromkeys(
            (
                "name",
                "company",
                "entities",
                "dependence",
                "market",
                "study",
                "validation",
                "stresses",
            ),
            True,
        )
        keys = self.model_dump(mode="json", exclude=later | {"book": {"retrocession"}})
        gross = self.dependence.among(self.gross_drivers)
        return keys if gross.is_independent else keys | {"dependence": gross.model_dump()}

    @property
    def spot(self) -> dict[str, float]:
        """Return today's exchange rates by currency, with the company's currency first."""
        return {self.currency: 1.0} | dict(sorted(self.exchange_rates.items()))
