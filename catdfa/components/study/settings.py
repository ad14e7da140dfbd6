"""The ``[study]`` section: the strategies to compare and how to judge them."""

from typing import Annotated, Any

from pydantic import Field

from catdfa._settings import NonNegative, Settings
from catdfa.components.company.settings import AssetMix
from catdfa.components.study.measure_settings import Blend, Measure, MeasureLimit, WeightedMeasure
from catdfa.components.study.strategy_settings import CURRENT, Strategy

Changes = dict[str, Any]
Values = Annotated[list[Any], Field(min_length=1)]


class SearchSettings(Settings):
    """A search for the best return within the constraints."""

    ranges: Annotated[dict[str, tuple[float, float]], Field(min_length=1)]
    """The lowest and highest value of each continuous strategy setting to vary."""
    start: str = CURRENT
    """The named strategy that supplies the other settings."""
    evaluations: Annotated[int, Field(ge=20, le=5000)] = 300
    """The most strategies to try."""
    margin: NonNegative = 2.0
    """The search keeps this many standard errors inside each constraint."""


class StudySettings(Settings):
    """Strategies, measures and constraints of the multi-year study."""

    horizon: Annotated[int, Field(ge=1, le=30)] = 5
    """The years that each trial runs for."""
    trials: Annotated[int, Field(ge=50)] | None = None
    """The number of trials; by default 20,000, or the portfolio's years if they are fewer."""
    current: Strategy = Strategy()
    """Today's policy, which supplies the settings that other strategies do not give. It is always
    compared, and stands for a grid point equal to it."""
    strategies: dict[str, Changes] = Field(default_factory=dict)
    """Named strategies, each as its changes to the current one."""
    grid: dict[str, Values] | None = None
    """Values of strategy settings, tried in every combination. With neither this nor named
    strategies, the 18 of Lowe and Stanard's Exhibit 7 vary leverage, debt and response."""
    programmes: dict[str, str] = Field(default_factory=dict)
    """Other retrocession programmes by name, each the path of a retrocession table."""
    asset_mixes: dict[str, AssetMix] = Field(default_factory=dict)
    """Other asset mixes by name, each written like ``company.assets``."""
    performance: Blend = (WeightedMeasure(measure="shareholder_return"),)
    """The measure of return, by default ``shareholder_return``; or a list of measures, each with a
    ``weight``, to be added."""
    risk: Blend = (WeightedMeasure(measure="surplus_decline"),)
    """The measure of risk, written likewise; by default ``surplus_decline``."""
    constraints: tuple[MeasureLimit, ...] = ()
    """Measures, each with ``at_most`` or ``at_least``, that a feasible strategy meets."""
    apply_company_constraints: bool = False
    """Whether a strategy whose first year breaks ``company.constraints`` is also infeasible."""
    measures: tuple[Measure, ...] = (Measure(measure="ruin"),)
    """Further measures to report for every strategy; by default ``ruin``."""
    surface: dict[str, Values] | None = None
    """Values of two continuous settings over which to map risk and return: by default leverage and
    debt ratio, and ``{}`` for none."""
    markets: dict[str, Changes] | None = None
    """Changes to ``[market]`` by name: by default ``rise`` halved and ``fall`` halved, and ``{}``
    for none. They keep its neutral loss, so their prices can drift."""
    search: SearchSettings | None = None
    """Ranges within which to search for the best strategy."""
    fixed_expense_share: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The part of expenses that does not change with volume."""
    reinvestment_rate: Annotated[float, Field(ge=0, le=1)] = 0.08
    """What shareholders earn on dividends, for the return of a single trial."""
    capital_test_return_period: Annotated[float, Field(gt=1)] = 100.0
    """The return period of the probable loss in the capital test; at most the portfolio's years."""

    @property
    def every_measure(self) -> tuple[Measure, ...]:
        return *self.performance, *self.risk, *self.constraints, *self.measures
