"""From the study's settings to the strategies, surface and markets that it will project."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from catdfa.components.study.settings import StudySettings
from catdfa.components.study.strategy_settings import CURRENT, Strategy, overlaid
from catdfa.components.study.titles import grid_title
from catdfa.errors import Findings, InputError, suggest
from catdfa.scenarios.market.settings import MarketSettings

BASE, NONE, SEARCHED = "base", "none", "searched"
USUAL_TRIALS = 20_000
MOST_STRATEGIES = 10_000
MOST_NAMED = 200
MOST_TRIAL_YEARS = 2_000_000
MOST_STORED_ROWS = 30_000_000
MOST_WORK = 10**10
"""The most trial years that a study may project, over all its strategies and markets."""

DEFAULT_GRID: dict[str, list[Any]] = {
    "response": ["level", "modest", "aggressive"],
    "debt_ratio": [0.2, 0.4],
    "leverage": [0.85, 1.0, 1.15],
}
DEFAULT_SURFACE: dict[str, list[Any]] = {
    "leverage": [0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3],
    "debt_ratio": [0.0, 0.1, 0.2, 0.3, 0.4],
}
CONTINUOUS = tuple(
    name
    for name, field in Strategy.model_fields.items()
    if field.annotation is float or name in ("equity_share", "operating_leverage")
)


@dataclass(frozen=True)
class Plan:
    """All that a study projects. The current strategy and the base market come first."""

    trials: int
    strategies: dict[str, Strategy]
    titles: dict[str, str]
    """Each strategy in words, by its name."""
    named: tuple[str, ...]
    surface_axes: tuple[str, ...]
    surface: tuple[Strategy, ...]
    markets: dict[str, MarketSettings]

    def with_searched(self, found: Strategy) -> "Plan":
        return replace(
            self,
            strategies=self.strategies | {SEARCHED: found},
            titles=self.titles | {SEARCHED: "Found by the search"},
        )


def plan_study(settings: StudySettings, market: MarketSettings, years: int) -> Plan:
    """Expand and check the settings; ``years`` is the number in the portfolio run."""
    trials = settings.trials or min(USUAL_TRIALS, years)
    grid = settings.grid
    if grid is None:
        grid = {} if settings.strategies else DEFAULT_GRID
    surface = DEFAULT_SURFACE if settings.surface is None else settings.surface
    markets = _default_markets(market) if settings.markets is None else settings.markets
    _check_size(settings, trials, _size(grid), _size(surface), 1 + len(markets))

    findings = Findings()
    _check_reserved(settings, findings)
    current = settings.current
    named = {CURRENT: current}
    for name, changes in settings.strategies.items():
        with findings.collecting():
            named[name] = _strategy(settings, changes, f"study.strategies.{name}")
            _check_layer(changes, current, f"study.strategies.{name}")
    strategies, mapped, assumptions = dict(named), [], {BASE: market}
    titles = {name: name for name in named} | {CURRENT: "Current strategy"}
    with findings.collecting():
        _strategy(settings, {}, "study.current")
        _check_layer(current.model_dump(exclude_defaults=True), current, "study.current")
        for changes in _combinations(grid, "study.grid"):
            strategy = _strategy(settings, changes, "study.grid")
            if strategy.model_dump() != current.model_dump():
                name = _grid_name(changes, strategies)
                strategies[name] = strategy
                titles[name] = grid_title({key: getattr(strategy, key) for key in changes})
        _check_layer(grid, current, "study.grid")
    with findings.collecting():
        if surface and (len(surface) != 2 or not set(surface) <= set(CONTINUOUS)):
            raise InputError(f"study.surface: give values of two of {', '.join(CONTINUOUS)}")
        points = _combinations(surface, "study.surface")
        mapped = [_strategy(settings, changes, "study.surface") for changes in points]
        _check_layer(surface, current, "study.surface")
    for name, changes in markets.items():
        with findings.collecting():
            assumptions[name] = overlaid(market, changes, f"study.markets.{name}")
    with findings.collecting():
        _check_search(settings, named)
    for name, assumed in assumptions.items():
        if (reach := len(assumed.trend_index(settings.horizon))) < settings.horizon:
            findings.error(
                f"{'market' if name == BASE else f'study.markets.{name}'}: claims_trend reaches "
                f"year {reach} of {settings.horizon}; give a rate for each year from the second, "
                "or one rate for all"
            )
    findings.raise_problems()
    return Plan(
        trials=trials,
        strategies=strategies,
        titles=titles,
        named=tuple(named),
        surface_axes=tuple(surface),
        surface=tuple(mapped),
        markets=assumptions,
    )


def letters(position: int) -> str:
    """Return the label of the strategy at a position: A to Z, then AA, AB and so on."""
    more, last = divmod(position, 26)
    return (letters(more - 1) if more else "") + chr(ord("A") + last)


def _default_markets(market: MarketSettings) -> dict[str, dict[str, Any]]:
    return {"weak rebound": {"rise": market.rise / 2}, "disciplined": {"fall": market.fall / 2}}


def _size(grid: Mapping[str, list[Any]]) -> int:
    return math.prod(map(len, grid.values())) if grid else 0


def _check_size(
    settings: StudySettings, trials: int, grid: int, surface: int, markets: int
) -> None:
    named, trial_years = len(settings.strategies), trials * settings.horizon
    searched = settings.search.evaluations if settings.search else 0
    work = ((1 + named + grid) * markets + surface + searched) * trial_years
    fewer = "list fewer values"
    limits = (
        (grid, MOST_STRATEGIES, "strategies in study.grid", f"{fewer}, or use study.search"),
        (surface, MOST_STRATEGIES, "points in study.surface", fewer),
        (named, MOST_NAMED, "named strategies", "use study.grid"),
        (trial_years, MOST_TRIAL_YEARS, "trial years (trials x horizon)", "lower study.trials"),
        ((named + 2) * trial_years, MOST_STORED_ROWS, "rows of trials to store", "use study.grid"),
        (work, MOST_WORK, "trial years in all", "use fewer strategies, markets or trials"),
    )
    for size, most, what, cure in limits:
        if size > most:
            raise InputError(f"the study has {size:,} {what}, and the limit is {most:,}; {cure}")


def _check_reserved(settings: StudySettings, findings: Findings) -> None:
    reserved = {
        "strategies": (CURRENT, SEARCHED),
        "programmes": (CURRENT, NONE),
        "asset_mixes": (CURRENT,),
        "markets": (BASE,),
    }
    for key, names in reserved.items():
        for name in getattr(settings, key) or ():
            if name in names or not name.strip():
                findings.error(f"study.{key}: the name '{name}' is reserved; choose another")


def _strategy(settings: StudySettings, changes: Mapping[str, Any], where: str) -> Strategy:
    strategy = overlaid(settings.current, changes, where)
    choices = (
        (strategy.retrocession, "programme", {CURRENT, NONE, *settings.programmes}),
        (strategy.assets, "asset mix", {CURRENT, *settings.asset_mixes}),
    )
    for name, kind, known in choices:
        if name not in known:
            raise InputError(f"{where}: unknown {kind} '{name}'; {suggest(name, known)}")
    return strategy


def _check_layer(changed: Iterable[str], base: Strategy, where: str) -> None:
    """Refuse the terms of a layer that has no limit, since they would do nothing."""
    terms = [key for key in changed if key.startswith("layer_")]
    if terms and not (base.layer_limit or "layer_limit" in terms):
        raise InputError(f"{where}: {terms[0]} needs a layer_limit above 0")


def _combinations(grid: Mapping[str, list[Any]], where: str) -> Iterator[dict[str, Any]]:
    for key, values in grid.items():
        if len(set(map(repr, values))) < len(values):
            raise InputError(f"{where}: {key} lists a value twice; remove one")
    for combination in itertools.product(*grid.values()) if grid else ():
        yield dict(zip(grid, combination, strict=True))


def _grid_name(changes: Mapping[str, Any], taken: Mapping[str, Strategy]) -> str:
    name = ", ".join(
        f"{key} {value:.10g}" if isinstance(value, float) else f"{key} {value}"
        for key, value in changes.items()
    )
    if name in taken:
        raise InputError(f"study.grid: there are two strategies called '{name}'; remove one")
    return name


def _check_search(settings: StudySettings, named: Mapping[str, Strategy]) -> None:
    """Check the search's ranges at their corners, which is enough since every rule is linear."""
    if (search := settings.search) is None:
        return
    if search.start not in named:
        raise InputError(
            f"study.search.start: no strategy is named '{search.start}'; "
            f"{suggest(search.start, named)}"
        )
    if len(search.ranges) > 10:
        raise InputError("study.search.ranges: search over at most 10 settings at once")
    for key, (low, high) in search.ranges.items():
        if key not in CONTINUOUS:
            raise InputError(
                f"study.search.ranges: '{key}' is not a continuous setting; "
                f"{suggest(key, CONTINUOUS)}"
            )
        if not low < high:
            raise InputError(f"study.search.ranges: give {key} as [lowest, highest]")
    start = named[search.start]
    _check_layer(search.ranges, start, "study.search.ranges")
    for corner in itertools.product(*search.ranges.values()):
        overlaid(start, dict(zip(search.ranges, corner, strict=True)), "study.search.ranges")
