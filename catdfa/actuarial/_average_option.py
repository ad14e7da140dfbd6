"""Fixed-strike average options on a binomial tree, valued by bundles of paths (Neave, 1997)."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._arguments import one_of, real, warn, whole
from catdfa.errors import InputError

MOST_STEPS = 120
MOST_EXACT_STEPS = {"european": 60, "american": 30}
_CHECKED_STEPS = {"european": 30, "american": 14}


@dataclass(frozen=True)
class _Bundles:
    """The groups of paths at one step. Prices are in units of the spot price."""

    level: Ints  # rises less falls
    code: Ints  # the sum of the codes of the levels visited
    total: Floats  # the mean, over the group, of the sum of the prices visited
    probability: Floats
    origin: Ints  # [rise or fall, group of the step before] -> group of this step


@dataclass(frozen=True)
class _Tree:
    """One step of the price: the logarithm of a rise, its risk-neutral chance, the discount."""

    log_rise: float
    chance: float
    discount: float

    def walk(self, steps: int, *, refined: bool) -> Iterator[_Bundles]:
        """Group paths by end point and path sum or, if refined, by the visits to each level."""
        levels = np.arange(-steps, steps + 1)
        # Two sums of random 64-bit codes agree only if the same levels were visited as often.
        codes = np.random.default_rng(0).integers(2**63, size=levels.size) if refined else levels
        zero = np.zeros(1, dtype=np.int64)
        bundles = _Bundles(zero, zero, np.ones(1), np.ones(1), zero)
        yield bundles
        for _ in range(steps):
            level = np.concatenate([bundles.level + 1, bundles.level - 1])
            code = np.tile(bundles.code, 2) + codes[level + steps]
            total = np.tile(bundles.total, 2) + np.exp(self.log_rise * level)
            weight = np.outer([self.chance, 1 - self.chance], bundles.probability).ravel()
            _, first, group = np.unique(code * levels.size + level, True, True)
            probability = np.bincount(group, weight).astype(float)
            mean = np.bincount(group, weight * total) / np.maximum(probability, 1e-300)
            bundles = _Bundles(level[first], code[first], mean, probability, group.reshape(2, -1))
            yield bundles


def average_option(
    *,
    spot: float,
    strike: float,
    volatility: float,
    rate: float,
    years: float,
    steps: int,
    average: Literal["arithmetic", "geometric"] = "arithmetic",
    exercise: Literal["european", "american"] = "european",
    kind: Literal["call", "put"] = "call",
    exact: bool = False,
) -> float:
    """Value an option on the average of the spot price and the price after each step.

    Geometric values are exact for the binomial tree. Arithmetic ones give each bundle of paths
    its mean average, which falls a little short of the tree's value. It warns if that is over 1%
    short on a small tree.

    Parameters
    ----------
    spot, strike
        Today's price, and the fixed strike.
    volatility
        The price's annual volatility, such as 0.4.
    rate
        The annual effective interest rate.
    years
        The option's term.
    steps
        The number of steps in the tree, up to 120.
    average
        "arithmetic" or "geometric".
    exercise
        "european", at the end only, or "american", at any step.
    kind
        "call" or "put".
    exact
        Split the bundles until their paths share one average; up to 60 steps (American: 30).

    Examples
    --------
    Neave's six-step example:

    >>> terms = dict(spot=1, strike=1, volatility=0.4, rate=0.1, years=1.5, steps=6)
    >>> print(f"{average_option(**terms, exact=True):.5f}")
    0.13652
    """
    one_of("average", average, ("arithmetic", "geometric"))
    one_of("exercise", exercise, ("european", "american"))
    one_of("kind", kind, ("call", "put"))
    moneyness = real("strike", strike, minimum=0) / real("spot", spot, above=0)
    refined = exact and average == "arithmetic"
    steps = whole("steps", steps, maximum=MOST_EXACT_STEPS[exercise] if refined else MOST_STEPS)
    years, sign = real("years", years, above=0), 1.0 if kind == "call" else -1.0

    def value(steps: int, refined: bool) -> float:
        tree = _tree(volatility, rate, years / steps, steps)
        return _value(tree, steps, moneyness, sign, average, exercise, refined=refined)

    found = value(steps, refined)
    if average == "arithmetic" and not exact:
        few = min(steps, _CHECKED_STEPS[exercise])
        with suppress(InputError):  # so few steps may allow arbitrage
            if (bundled := value(few, False)) < 0.99 * (true := value(few, True)):
                warn(
                    f"bundling the paths loses {1 - bundled / true:.1%} of this option's value on "
                    f"a tree of {few} steps; use exact=True"
                )
    return spot * found


def _value(
    tree: _Tree,
    steps: int,
    moneyness: float,
    sign: float,
    average: str,
    exercise: str,
    *,
    refined: bool,
) -> float:
    """Return the option's value in units of the spot price; ``sign`` is 1 (call) or -1 (put)."""
    if refined and exercise == "european":
        return _join_halves(tree, steps, moneyness, sign)
    payoffs: list[tuple[Floats, Ints]] = []
    for step, bundles in enumerate(tree.walk(steps, refined=refined)):
        if exercise == "american" or step == steps:
            mean = bundles.total / (step + 1)
            if average == "geometric":
                mean = np.exp(tree.log_rise * bundles.code / (step + 1))
            payoffs.append((np.maximum(sign * (mean - moneyness), 0), bundles.origin))
    value, origin = payoffs.pop()
    if exercise == "european":
        return float(tree.discount**steps * (bundles.probability @ value))
    for payoff, earlier in reversed(payoffs):
        held = tree.chance * value[origin[0]] + (1 - tree.chance) * value[origin[1]]
        value, origin = np.maximum(payoff, tree.discount * held), earlier
    return float(value[0])


def _tree(volatility: float, rate: float, step: float, steps: int) -> _Tree:
    """Build the binomial tree of ``steps`` steps, each ``step`` years long."""
    log_rise = real("volatility", volatility, above=0) * step**0.5
    log_growth = np.log1p(real("rate", rate, above=-1)) * step
    if abs(log_growth) >= log_rise:
        raise InputError("interest outruns the price's moves, so the tree has arbitrage; add steps")
    if log_rise * steps > 200:
        raise InputError("the tree's prices overflow; give volatility as a fraction, such as 0.4")
    chance = (np.expm1(log_growth) - np.expm1(-log_rise)) / (2 * np.sinh(log_rise))
    return _Tree(log_rise, chance, np.exp(-log_growth))


def _join_halves(tree: _Tree, steps: int, strike: float, sign: float) -> float:
    """Return the exact European value, joining each first half of a path to all second halves."""
    *_, early = tree.walk(steps // 2, refined=True)
    *_, late = tree.walk(steps - steps // 2, refined=True)
    order = np.argsort(-sign * late.total)  # best for the holder first
    rest, chance = late.total[order] - 1, late.probability[order]
    price = np.exp(tree.log_rise * early.level)
    needed = (strike * (steps + 1) - early.total) / price
    paying = np.searchsorted(-sign * rest, -sign * needed)
    mass, amount = (np.append(0, np.cumsum(x))[paying] for x in (chance, chance * rest))
    payoff = sign * price * (amount - needed * mass) / (steps + 1)
    return float(tree.discount**steps * (early.probability @ payoff))
