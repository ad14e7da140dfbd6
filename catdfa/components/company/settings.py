"""The ``[company]`` section of the model file: surplus, expenses, assets and constraints."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from catdfa._settings import Currency, Fraction, NonNegative, Positive, Settings
from catdfa.components.company.constraints import (
    Constraint,
    ConstraintSettings,
    ReturnPeriod,
    ZoneLimit,
)


class Holding(Settings):
    """One part of the asset mix."""

    asset_class: Literal["cash", "bonds", "equities"]
    """The kind of asset that is held."""
    weight: Fraction
    """The holding's share of invested assets, restored at the start of each year."""
    currency: Currency | None = None
    """The holding's currency, unhedged; by default the company's."""
    duration: Annotated[float, Field(gt=0, le=50)] | None = None
    """The duration in years, which only bonds have."""

    @model_validator(mode="after")
    def _duration_is_for_bonds(self) -> Self:
        if self.asset_class == "bonds" and self.duration is None:
            raise ValueError("bonds need a duration in years, such as duration = 3")
        if self.asset_class != "bonds" and self.duration is not None:
            raise ValueError(f"only bonds have a duration; remove it from {self.asset_class}")
        return self


def _whole_mix(assets: tuple[Holding, ...]) -> tuple[Holding, ...]:
    total = sum(holding.weight for holding in assets)
    if abs(total - 1) > 1e-6:
        raise ValueError(f"the weights of the asset mix add up to {total:.7g}; make them add to 1")
    keys = [(holding.asset_class, holding.currency, holding.duration) for holding in assets]
    for position, key in enumerate(keys):
        if key in keys[:position]:
            raise ValueError(
                f"holdings {keys.index(key) + 1} and {position + 1} are the same {key[0]}; "
                "merge them, or give them different currencies or durations"
            )
    return assets


def _whole_pattern(shares: tuple[float, ...]) -> tuple[float, ...]:
    total = sum(shares)
    if negative := [year for year, share in enumerate(shares, 1) if share < 0]:
        raise ValueError(f"the share paid in year {negative[0]} is negative; give shares from 0 up")
    if abs(total - 1) <= 1e-6:
        return shares
    cure = "make them add to 1, such as [0.5, 0.3, 0.2]"
    if abs(total - 100) <= 1e-4:
        cure = "write 50% as 0.5"
    elif len(shares) > 1 and shares[-1] in (1, 100) and list(shares) == sorted(shares):
        cure = "they look cumulative, so give the share paid in each year alone"
    raise ValueError(f"the shares paid add up to {total:.7g}; {cure}")


PaymentPattern = Annotated[tuple[float, ...], Field(max_length=100), AfterValidator(_whole_pattern)]
AssetMix = Annotated[tuple[Holding, ...], AfterValidator(_whole_mix)]


def _distinct(constraints: tuple[ConstraintSettings, ...]) -> tuple[ConstraintSettings, ...]:
    labels = [entry.constraint.label for entry in constraints]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"the constraint '{repeated[0]}' is listed twice; remove or rename one")
    if not constraints:
        raise ValueError("list at least one constraint, or remove the key to use the defaults")
    return constraints


class CompanySettings(Settings):
    """The company that holds the book. Amounts are in its currency."""

    surplus: Positive | None = None
    """Surplus at the start of the year. Without it, only required surplus is reported."""
    expenses: NonNegative = 0.0
    """Fixed operating expenses for the year."""
    expense_ratio: Fraction = 0.0
    """Further operating expenses, as a share of gross premium."""
    invested_assets: NonNegative | None = None
    """Assets at the start of the year, before its premium; by default surplus and reserves."""
    assets: AssetMix = Field(default_factory=lambda: (Holding(asset_class="cash", weight=1),))
    """The asset mix; by default cash in the company's currency."""
    premium_timing: Fraction = 0.375
    """When premium is received and expenses paid, on average; 0.375 is quarterly in advance."""
    claim_lag: Annotated[float, Field(ge=0, le=30)] = 0.25
    """Mean years from an event to the payment of those claims that are paid in its own year."""
    payment_pattern: PaymentPattern = (1.0,)
    """The shares of a year's net claims that are paid in that year and in each later one."""
    reserves: NonNegative = 0.0
    """Earlier years' unpaid claims at the start of the year, net of recoveries and undiscounted."""
    reserve_volatility: Fraction = 0.0
    """The standard deviation of a year's change in the reserves, as a share of them."""
    reserve_inflation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """The yearly rise in unpaid claims beyond what the reserves allow for."""
    reserve_inflation_sensitivity: Annotated[float, Field(ge=0, le=20)] = 0.0
    """The further rise in unpaid claims for each point by which inflation exceeds its mean."""
    constraints: Annotated[tuple[ConstraintSettings, ...], AfterValidator(_distinct)] | None = None
    """Bounds on risk; by default those of ``DEFAULT_CONSTRAINTS`` that the years can support."""
    allocation_return_period: ReturnPeriod = 100
    """The return period of the TVaR by which capital is allocated."""

    @property
    def surplus_invested(self) -> float:
        """The part of the opening assets that is surplus: all but reserves, if none is stated."""
        return max(self.opening_assets - self.reserves, 0) if self.surplus is None else self.surplus

    @property
    def stated_constraints(self) -> tuple[Constraint, ...]:
        return tuple(entry.constraint for entry in self.constraints or ())

    @property
    def zone_limits(self) -> tuple[ZoneLimit, ...]:
        return tuple(c for c in self.stated_constraints if isinstance(c, ZoneLimit))

    @property
    def opening_assets(self) -> float:
        if self.invested_assets is None:
            return (self.surplus or 0.0) + self.reserves
        return self.invested_assets

    @property
    def has_reserves(self) -> bool:
        """Whether any claims are unpaid at the start of a year."""
        return bool(self.reserves or any(self.payment_pattern[1:]))


def asks_about_capital(company: Mapping[str, Any], priced: bool) -> bool:
    """Say whether capital is worth reporting, which takes a premium, surplus or constraint."""
    return bool(priced or company["surplus"] or company["constraints"])
