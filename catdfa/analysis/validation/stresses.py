"""Move one assumption: a little each way, and then as far as it takes to break the company."""

from collections.abc import Callable
from typing import Any

from catdfa.analysis.rerun import Rerun
from catdfa.analysis.validation.levers import Lever
from catdfa.errors import InputError

REQUIRED, PROFIT = "surplus_employed", "expected_operating_result"
_CLOSE_ENOUGH = 0.009  # of the surplus held
_MOST_RUNS = 20
_Row = dict[str, Any]


def lever_results(base: Rerun, lever: Lever) -> dict[str, list[_Row]]:
    """Return a lever's rows of ``sensitivities`` and ``reverse_stress``, and any ``refused``."""
    settings, held = base.inputs.model.validation, base.inputs.model.company.surplus
    today, names = base.headlines, {"lever": lever.name, "scope": lever.scope}
    found: dict[str, list[_Row]] = {"sensitivities": [], "reverse_stress": [], "refused": []}
    required = {1.0: base.capital.surplus_employed}
    for factor in (round(1 - settings.shift, 10), round(1 + settings.shift, 10)):
        try:
            moved = lever.pulled(base, factor).capital.estimates
        except InputError as error:
            found["refused"].append(names | {"factor": factor, "why": error.problems[0].message})
            continue
        required[factor], change = float(moved[REQUIRED].value), moved[REQUIRED] - today[REQUIRED]
        figures = {
            "factor": factor,
            REQUIRED: required[factor],
            "change": float(change.value),
            "change_se": float(change.se),
            "profit_change": float((moved[PROFIT] - today[PROFIT]).value),
            "set": lever.set_text(factor),
        }
        found["sensitivities"].append(names | figures)
    if lever.can_break and held and not found["refused"]:
        found["reverse_stress"].append(names | _reverse_stress(base, lever, held, required))
    return found


def _reverse_stress(base: Rerun, lever: Lever, held: float, required: dict[float, float]) -> _Row:
    most = base.inputs.model.validation.max_factor
    shortfalls = {factor: surplus / held - 1 for factor, surplus in required.items()}

    def shortfall(factor: float) -> float:
        return lever.pulled(base, factor).capital.surplus_employed / held - 1

    try:
        factor = least_breaking_factor(shortfall, shortfalls, most)
    except InputError:  # the model cannot take so large a factor
        factor, most = None, max(shortfalls)
    if factor is None:
        outcome = f"cannot break the company at up to {most:g} times"
        if shortfalls[1.0] > 0:
            outcome = "the surplus held is not enough at any factor tried"
        return {"factor": None, REQUIRED: None, "outcome": outcome, "set": ""}
    outcome = "breaks the company" if factor > 1 else "the surplus held is not enough today"
    if shortfalls[factor] > _CLOSE_ENOUGH:
        outcome += ", in a jump past the surplus held"
    figures = {"factor": factor, REQUIRED: held * (1 + shortfalls[factor])}
    return figures | {"outcome": outcome, "set": lever.set_text(factor)}


def least_breaking_factor(
    shortfall: Callable[[float], float], known: dict[float, float], most: float
) -> float | None:
    """Find the least factor from ``1 / most`` to ``most`` with a positive ``shortfall``, if any.

    ``known`` has the shortfalls at two or more factors, and gains those that are tried. Factors
    are rounded before they are tried, so the one returned can be typed. The search is by false
    position. A new frequency redraws the years, so the shortfall can jump by a sampling error. The
    search then tries factors nearby, and takes one whose shortfall is close enough to 0.
    """
    for attempt in range(_MOST_RUNS + 1):
        if close := [factor for factor, value in known.items() if 0 < value <= _CLOSE_ENOUGH]:
            return min(close)
        high = min((factor for factor, value in known.items() if value > 0), default=None)
        low = max((factor for factor in known if high is None or factor < high), default=None)
        if high is not None and low is not None and high < 1.002 * low:
            guess = high * (1 + 0.002 * attempt * (-1) ** attempt)
        elif high is not None and low is not None:
            margin = 0.1 * (high - low)
            guess = min(max(_crossing(known, low, high) or low, low + margin), high - margin)
        elif low is not None:
            guess = min(max(_crossing(known, *sorted(known)[-2:]) or most, 1.05 * low), most)
        else:
            least, next_least = sorted(known)[:2]
            guess = max(min(_crossing(known, least, next_least) or 0, 0.95 * least), 1 / most)
        if (factor := float(f"{guess:.5g}")) in known or attempt == _MOST_RUNS:
            break
        known[factor] = shortfall(factor)
    return None if high == min(known) else high


def _crossing(known: dict[float, float], low: float, high: float) -> float | None:
    """Return where the line through two factors' shortfalls just passes 0; None unless it rises."""
    slope = (known[high] - known[low]) / (high - low)
    return low + (_CLOSE_ENOUGH / 2 - known[low]) / slope if slope > 0 else None
