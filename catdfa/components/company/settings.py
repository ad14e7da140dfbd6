"""The ``[company]`` section of the model file: surplus, assets, reserves and constraints."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    SerializerFunctionWrapHandler,
    StringConstraints,
    model_serializer,
    model_validator,
)

from catdfa._settings import Currency, Fraction, NonNegative, Positive, Settings
from catdfa.actuarial._laws.law_settings import CountLaw, SizeLaw
from catdfa.components.company.constraints import (
    Constraint,
    ConstraintSettings,
    ReturnPeriod,
    ZoneLimit,
)

CREDIT, OPERATIONAL = "credit", "operational"
"""The names of the drivers of credit and operational risk. A reserve class's has its own name."""
_TAKEN_NAMES = ("catastrophe", "economy", "other business", CREDIT, OPERATIONAL)
CREDIT_KEYS = (
    "spread", "spread_volatility", "default_probability", "default_correlation", "recovery_rate",
)  # fmt: skip
_ONE_CLASS_KEYS = {
    "reserves": "amount",
    "reserve_volatility": "volatility",
    "reserve_inflation": "inflation",
    "reserve_inflation_sensitivity": "inflation_sensitivity",
}
"""The keys of ``[company]`` that make one class of reserves, and a class's names for them."""

Spread = Annotated[float, Field(ge=0, lt=0.5)]
Inflation = Annotated[float, Field(gt=-1, lt=1)]
Sensitivity = Annotated[float, Field(ge=0, le=20)]


class Holding(Settings):
    """One part of the asset mix."""

    asset_class: Literal["cash", "bonds", "equities"]
    """"cash", "bonds" or "equities"."""
    weight: Fraction
    """The holding's share of invested assets, restored at the start of each year."""
    currency: Currency | None = None
    """The holding's currency, unhedged; by default the company's."""
    duration: Annotated[float, Field(gt=0, le=50)] | None = None
    """The duration in years, which only bonds have."""
    spread: Spread = 0.0
    """The bonds' yield above that of default-free ones, at the start of every year."""
    spread_volatility: Spread = 0.0
    """The standard deviation of the year-end spread, which is lognormal with the same mean."""
    default_probability: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The chance that one of the bonds defaults in a year."""
    default_correlation: Annotated[float, Field(ge=0, lt=1)] = 0.2
    """The correlation between two issuers' assets, in Vasicek's model."""
    recovery_rate: Fraction = 0.4
    """The share of its value that a bond keeps when it defaults."""

    @model_validator(mode="after")
    def _duration_is_for_bonds(self) -> Self:
        if self.asset_class == "bonds" and self.duration is None:
            raise ValueError("bonds need a duration in years, such as duration = 3")
        if self.asset_class != "bonds" and self.duration is not None:
            raise ValueError(f"only bonds have a duration; remove it from {self.asset_class}")
        if self.asset_class != "bonds" and (credit := self._credit_terms):
            raise ValueError(f"only bonds have a {next(iter(credit))}; remove it")
        if self.spread_volatility and not self.spread:
            raise ValueError("spread_volatility needs a spread, such as spread = 0.012")
        idle = sorted(self._credit_terms.keys() & {"default_correlation", "recovery_rate"})
        if idle and not self.default_probability:
            raise ValueError(f"{idle[0]} needs a default_probability; add one, or remove it")
        return self

    @property
    def has_credit_risk(self) -> bool:
        return bool(self.spread or self.default_probability)

    @property
    def label(self) -> str:
        """The holding's name in tables, such as ``EUR 3-year bonds, spread 1.2%``."""
        term = f"{self.duration:g}-year" if self.duration else None
        kind = " ".join(filter(None, (self.currency, term, self.asset_class)))
        terms = (f"{key.replace('_', ' ')} {100 * x:.6g}%" for key, x in self._credit_terms.items())
        return ", ".join((kind, *terms))

    @property
    def _credit_terms(self) -> dict[str, float]:
        """The keys of credit risk that are away from their defaults, with their values."""
        values = {key: getattr(self, key) for key in CREDIT_KEYS}
        return {key: x for key, x in values.items() if x != Holding.model_fields[key].default}


def _whole_mix(assets: tuple[Holding, ...]) -> tuple[Holding, ...]:
    total = sum(holding.weight for holding in assets)
    if abs(total - 1) > 1e-6:
        raise ValueError(f"the weights of the asset mix add up to {total:.7g}; make them add to 1")
    labels = [holding.label for holding in assets]
    for position, label in enumerate(labels):
        if label in labels[:position]:
            raise ValueError(
                f"holdings {labels.index(label) + 1} and {position + 1} are the same "
                f"{assets[position].asset_class}; merge them, or give them different currencies "
                "or durations"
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


class ReserveClass(Settings):
    """One class of earlier years' unpaid claims."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    """The class's name in results and in ``[dependence]``."""
    amount: NonNegative = 0.0
    """The claims unpaid at the start of the year, net and undiscounted, in ``currency``."""
    currency: Currency | None = None
    """The currency in which they are paid; by default the company's."""
    pattern: PaymentPattern | None = None
    """The shares of the amount paid in each coming year; by default those of a book that has the
    same claims every year and pays them by ``payment_pattern``."""
    volatility: Fraction = 0.0
    """The standard deviation of a year's change in the estimate, as a share of it."""
    inflation: Inflation = 0.0
    """The yearly rise in the claims beyond what the amount allows for."""
    inflation_sensitivity: Sensitivity = 0.0
    """Their further rise for each point of unexpected inflation; about their mean term in years."""
    triangle: str | dict[str, Any] | None = None
    """A table of past payments, which supplies any of amount, pattern and volatility not given."""
    incremental: bool | None = None
    """Whether the triangle holds each year's own payments; by default it must look cumulative."""

    @property
    def left_to_triangle(self) -> list[str]:
        keys = ("amount", "pattern", "volatility") if self.triangle else ()
        return [key for key in keys if key not in self.model_fields_set]

    @model_validator(mode="after")
    def _has_an_amount(self) -> Self:
        if not self.triangle and "amount" not in self.model_fields_set:
            raise ValueError('give the class an amount, or a triangle such as "paid.csv"')
        if not self.triangle and self.incremental is not None:
            raise ValueError("incremental describes a triangle; give one, or remove it")
        return self

    @model_serializer(mode="wrap")
    def _without_fitted_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out what the triangle is to supply, so that it still does on reloading."""
        return {key: x for key, x in dump(self).items() if key not in self.left_to_triangle}


class RiskMargin(Settings):
    """A margin on the reserves, which pays for the capital that they need until they are paid."""

    cost_of_capital: Annotated[float, Field(gt=0, lt=1)]


class OperationalRisk(Settings):
    """Losses from failures of people, processes and systems, in the company's currency."""

    frequency: CountLaw
    """The number of losses in a year, with its ``mean``."""
    severity: SizeLaw
    """The size of one loss."""

    @model_validator(mode="after")
    def _has_a_mean(self) -> Self:
        if not self.frequency.expected_count:
            raise ValueError("frequency needs a mean above 0, the expected losses a year")
        return self


def _distinct_classes(classes: tuple[ReserveClass, ...]) -> tuple[ReserveClass, ...]:
    taken = set(_TAKEN_NAMES)
    for each in classes:
        if (name := each.name.casefold().replace("_", " ")) in taken:
            raise ValueError(f"the name '{each.name}' is taken; give the class one of its own")
        taken.add(name)
    return classes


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
    """Assets at the start of the year, before its premium. The default is surplus, reserves and
    risk margin; any more are owed to others."""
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
    reserve_inflation: Inflation = 0.0
    """The yearly rise in unpaid claims beyond what the reserves allow for."""
    reserve_inflation_sensitivity: Sensitivity = 0.0
    """The further rise in unpaid claims for each point by which inflation exceeds its mean."""
    reserve_classes: Annotated[
        tuple[ReserveClass, ...], Field(max_length=200), AfterValidator(_distinct_classes)
    ] = ()
    """The reserves by class, in place of the four keys above."""
    discounting: bool = False
    """Whether reserves are discounted at their currency's yields, today and at the year's end."""
    risk_margin: RiskMargin | None = None
    """A margin on the reserves, such as { cost_of_capital = 0.06 }."""
    operational_risk: OperationalRisk | None = None
    """The ``frequency`` and ``severity`` of operational losses."""
    constraints: Annotated[tuple[ConstraintSettings, ...], AfterValidator(_distinct)] | None = None
    """Bounds on risk; by default those of the four usual ones that the years can support."""
    allocation_return_period: ReturnPeriod = 100
    """The return period of the TVaR by which capital is allocated."""

    @model_validator(mode="after")
    def _reserves_given_one_way(self) -> Self:
        if self.reserve_classes and (both := [k for k in _ONE_CLASS_KEYS if getattr(self, k)]):
            raise ValueError(
                f"{both[0]} cannot be given with reserve_classes; remove it, and give each class "
                f"its {_ONE_CLASS_KEYS[both[0]]}"
            )
        return self

    @property
    def classes(self) -> tuple[ReserveClass, ...]:
        """The ``reserve_classes``, or else the one class that ``reserves`` and its keys make."""
        terms = {name: getattr(self, key) for key, name in _ONE_CLASS_KEYS.items()}
        return self.reserve_classes or (ReserveClass(name="reserves", **terms),)

    @property
    def drivers(self) -> list[str]:
        """The names of the drivers on which the company's own risks depend."""
        credit = [CREDIT] if any(holding.has_credit_risk for holding in self.assets) else []
        operational = [OPERATIONAL] if self.operational_risk else []
        return [*credit, *operational, *(each.name for each in self.classes if each.volatility)]

    @property
    def stated_constraints(self) -> tuple[Constraint, ...]:
        return tuple(entry.constraint for entry in self.constraints or ())

    @property
    def zone_limits(self) -> tuple[ZoneLimit, ...]:
        return tuple(c for c in self.stated_constraints if isinstance(c, ZoneLimit))

    @property
    def has_reserves(self) -> bool:
        """Whether any claims are unpaid at the start of a year."""
        return bool(self.reserves or self.reserve_classes or any(self.payment_pattern[1:]))


def asks_about_capital(company: Mapping[str, Any], priced: bool) -> bool:
    """Say whether capital is worth reporting, which takes a premium, surplus or constraint."""
    return bool(priced or company["surplus"] or company["constraints"])
