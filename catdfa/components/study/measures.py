"""Measures of return and risk.

Each is a function of a strategy's accounts, a level (its threshold, if it has one) and the number
of years that it looks ahead. It gives an estimate, so blends and differences keep their errors.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Bools, Floats
from catdfa._jit import kernel
from catdfa.components.study.coverage import coverage_accounts, required_by_year, required_today
from catdfa.components.study.projection.company_year import ACCOUNTS
from catdfa.components.study.projection.trials import Projection
from catdfa.errors import InputError
from catdfa.estimates import Estimate, Sample

UserMeasure: TypeAlias = Callable[[Mapping[str, Floats]], ArrayLike]
"""A user's function from the accounts [trial, year] to a value for each trial, or one for all."""
Estimator: TypeAlias = Callable[[Projection, float, int], Estimate]


@dataclass(frozen=True)
class Definition:
    """How a measure is estimated and shown."""

    estimate: Estimator
    description: str
    """The measure in words, in which ``{level}`` stands for its threshold."""
    accounts: tuple[str, ...]
    """The accounts that the measure reads."""
    level: float | None = None
    """The default threshold, if the measure has one."""
    is_return: bool = False
    is_percent: bool = True


MEASURES: dict[str, Definition] = {}
CHANCES = (
    "ruin", "surplus_decline", "net_surplus_decline", "combined_ratio", "capital_test",
    "rating_downgrade", "behind_industry", "revenue_shortfall", "coverage",
)  # fmt: skip
"""The measures that are probabilities, so that a bound on one must lie between 0 and 1."""
NEED_PROBABLE_LOSS = ("capital_test", "rating_downgrade")
NEED_INDUSTRY = ("behind_industry", "margin_over_industry")
_END = ("closing_surplus",)
_SHAREHOLDERS = ("dividends", "capital_raised", *_END)
_RESULT = ("opening_surplus", "profit", *_END)
_PREMIUMS = ("premium", "reinstatement_premium", "ceded_premium")
_RATIO = (*_PREMIUMS, "net_loss", "reserve_development", "expenses", *_END)


def _measure(*definition: Any, **flags: Any) -> Callable[[Estimator], Definition]:
    """Add a function to MEASURES under its own name, with the rest of its ``Definition``."""
    return lambda estimate: MEASURES.setdefault(
        estimate.__name__.lstrip("_"), Definition(estimate, *definition, **flags)
    )


def _ruined(accounts: Projection, years: int) -> Bools:
    return accounts["closing_surplus"][:, years - 1] < 0


def _final_equity(accounts: Projection, years: int) -> Floats:
    return np.maximum(accounts["closing_surplus"][:, years - 1], 0)


def _paid_in(accounts: Projection, years: int) -> Floats:
    return accounts["capital_raised"][:, :years] / (1 - accounts.strategy.issue_cost)


@kernel
def _internal_rates(flows: Floats) -> Floats:
    """Return the yield on 1, invested a year before the first of each column's yearly flows."""
    rates = np.empty(flows.shape[1])
    for k in range(len(rates)):
        low, high = 0.0, 1e6  # 1 + rate
        for _ in range(80):
            middle, value = (low + high) / 2, 0.0
            for t in range(len(flows) - 1, -1, -1):
                value = (value + flows[t, k]) / middle
            low, high = (middle, high) if value > 1 else (low, middle)
        rates[k] = low - 1
    return rates


@_measure("Shareholder return", _SHAREHOLDERS, is_return=True)
def _shareholder_return(accounts: Projection, _: float, years: int) -> Estimate:
    flows = accounts["dividends"][:, :years] - _paid_in(accounts, years)
    flows[:, -1] += _final_equity(accounts, years)
    expected = np.array([accounts.trials.mean(year).values for year in flows.T])
    return Estimate(_internal_rates(expected / accounts.rules.surplus))


def trial_returns(accounts: Projection, years: int) -> Floats:
    """Return each trial's yearly return, with dividends reinvested and new capital discounted."""
    growth = 1 + accounts.trials.inputs.settings.reinvestment_rate
    time = np.arange(1, years + 1)
    received = (accounts["dividends"][:, :years] * growth ** (years - time)).sum(axis=1)
    invested = accounts.rules.surplus + (_paid_in(accounts, years) / growth**time).sum(axis=1)
    return np.asarray(((received + _final_equity(accounts, years)) / invested) ** (1 / years) - 1)


@_measure("Mean trial return", _SHAREHOLDERS, is_return=True)
def _mean_trial_return(accounts: Projection, _: float, years: int) -> Estimate:
    return accounts.trials.mean(trial_returns(accounts, years))


@_measure("Standard deviation of trial returns", _SHAREHOLDERS)
def _standard_deviation(accounts: Projection, _: float, years: int) -> Estimate:
    trials, returns = accounts.trials, trial_returns(accounts, years)
    centred = returns - returns[0]
    variance = trials.mean(centred**2) - trials.mean(centred) * trials.mean(centred)
    sizes = np.bincount(trials.sample.replicate)[trials.sample.left_out]
    counts = trials.count - np.append(0, sizes)
    return Estimate(np.sqrt(np.maximum(variance.values, 0) * counts / (counts - 1)))


@_measure("Return on surplus", _RESULT, is_return=True)
def _return_on_surplus(accounts: Projection, _: float, years: int) -> Estimate:
    employed = np.maximum(accounts["opening_surplus"][:, :years], 0).sum(axis=1)
    profit = accounts["profit"][:, :years].sum(axis=1)
    return accounts.trials.mean(profit) / accounts.trials.mean(employed)


@_measure("Final surplus", _END, is_return=True, is_percent=False)
def _final_surplus(accounts: Projection, _: float, years: int) -> Estimate:
    return accounts.trials.mean(_final_equity(accounts, years))


def _chance(accounts: Projection, happens: Bools, years: int) -> Estimate:
    """Estimate the chance that something happens, or ruin does, in any of the first years."""
    ever = happens[:, :years].any(axis=1) | _ruined(accounts, years)
    return accounts.trials.mean(ever)


@_measure("Chance of ruin", _END)
def _ruin(accounts: Projection, _: float, years: int) -> Estimate:
    return accounts.trials.mean(_ruined(accounts, years))


@_measure("Chance of losing over {level} of surplus in a year", _RESULT, 0.2)
def _surplus_decline(accounts: Projection, level: float, years: int) -> Estimate:
    return _chance(accounts, -accounts["profit"] > level * accounts["opening_surplus"], years)


@_measure("Chance of surplus ending over {level} down", _END, 0.2)
def _net_surplus_decline(accounts: Projection, level: float, years: int) -> Estimate:
    closing = accounts["closing_surplus"][:, years - 1 : years]
    return _chance(accounts, closing < (1 - level) * accounts.rules.surplus, years)


def _net_premium(accounts: Projection) -> Floats:
    return accounts["premium"] + accounts["reinstatement_premium"] - accounts["ceded_premium"]


def _losses_and_expenses(accounts: Projection) -> Floats:
    return accounts["net_loss"] + accounts["reserve_development"] + accounts["expenses"]


@_measure("Chance of a combined ratio above {level}", _RATIO, 1.1)
def _combined_ratio(accounts: Projection, level: float, years: int) -> Estimate:
    return _chance(accounts, _losses_and_expenses(accounts) > level * _net_premium(accounts), years)


@_measure("Chance of a combined ratio over {level} above the industry's", _RATIO, 0.02)
def _behind_industry(accounts: Projection, level: float, years: int) -> Estimate:
    """A trial is behind if its combined ratio, over all its years together, is too high."""
    costs, premium, market_costs, market_premium = _beside_industry(accounts, years)
    behind = costs > (market_costs / market_premium + level) * premium
    return _chance(accounts, behind[:, None], years)


@_measure("Combined ratio's margin over the industry", _RATIO, is_return=True)
def _margin_over_industry(accounts: Projection, _: float, years: int) -> Estimate:
    totals = _beside_industry(accounts, years)
    costs, premium, market_costs, market_premium = map(accounts.trials.mean, totals)
    margin = market_costs / market_premium - costs / premium
    return Estimate(np.nan_to_num(margin.values))  # 0 for a strategy that writes nothing


def _beside_industry(accounts: Projection, years: int) -> list[Floats]:
    """Return each trial's total costs and premium, for the company and then for the industry."""
    amounts = _losses_and_expenses(accounts), _net_premium(accounts), *accounts.trials.industry
    return [amount[:, :years].sum(axis=1) for amount in amounts]


@_measure("Policyholder deficit ratio", ("debt", "net_loss", *_END))
def _policyholder_deficit(accounts: Projection, _: float, years: int) -> Estimate:
    capital = accounts["closing_surplus"][:, years - 1] + accounts["debt"][:, years - 1]
    deficit = accounts.trials.mean(np.maximum(-capital, 0)).values
    claims = accounts.trials.mean(accounts["net_loss"][:, :years].sum(axis=1)).values
    return Estimate(np.divide(deficit, claims, out=np.zeros_like(claims), where=claims > 0))


def _chance_below(
    accounts: Projection,
    surplus: Floats,
    threshold: Estimate,
    years: int,
    size: Floats | None = None,
) -> Estimate:
    """Estimate the chance that some year's surplus is below a threshold times its ``size``.

    By default the threshold is stated for today's book, and the size is the year's business.
    The threshold comes from the same years as the trials, so it too leaves out each replicate.
    """
    trials = accounts.trials
    size = (accounts["volume"] * trials.claims_level if size is None else size)[:, :years]
    near = (surplus[:, :years] < threshold.values.max() * size).any(axis=1)
    near = np.flatnonzero(near | _ruined(accounts, years))  # no other trial fails at any threshold
    below = surplus[near, :years] < threshold.values[:, None, None] * size[near]
    fails = below.any(axis=2) | _ruined(accounts, years)[near]  # [threshold, trial]
    rows = {g: row for row, g in enumerate(trials.inputs.book.sample.left_out, 1)}
    replicate, sizes = trials.sample.replicate[near], np.bincount(trials.sample.replicate)
    others = (
        np.count_nonzero(fails[rows[g]] & (replicate != g)) / (trials.count - sizes[g])
        for g in trials.sample.left_out
    )
    return Estimate.of([np.count_nonzero(fails[0]) / trials.count, *others])


@_measure("Chance of surplus below {level} of the probable loss", ("volume", *_RESULT), 1.0)
def _capital_test(accounts: Projection, level: float, years: int) -> Estimate:
    surplus = accounts["opening_surplus"] + accounts["profit"]
    return _chance_below(accounts, surplus, accounts.protection.probable_loss * level, years)


@_measure(
    "Chance of a downgrade, with capital adequacy over {level} below today's",
    ("volume", "capital_raised", *_RESULT),
    0.25,
)
def _rating_downgrade(accounts: Projection, level: float, years: int) -> Estimate:
    """Capital adequacy is the surplus held for each unit of probable loss."""
    surplus = accounts["opening_surplus"] + accounts["profit"] + accounts["capital_raised"]
    relative_risk = accounts.protection.probable_loss / accounts.trials.todays_probable_loss
    needed = Estimate(np.nan_to_num(relative_risk.values, nan=1.0)) * accounts.rules.surplus
    return _chance_below(accounts, surplus, needed * (1 - level), years)


@_measure("Chance of a coverage ratio below {level}", _END, 1.0)
def _coverage(accounts: Projection, level: float, years: int) -> Estimate:
    """Later requirements are taken to have the same relative error as the first year's."""
    today = required_today(accounts, errors=True)
    error = Estimate(np.nan_to_num((today / today.value).values, nan=1.0))
    required = required_by_year(accounts)
    return _chance_below(accounts, accounts["closing_surplus"], error * level, years, required)


@_measure("Chance of premium over {level} below plan", ("premium", *_END), 0.25)
def _revenue_shortfall(accounts: Projection, level: float, years: int) -> Estimate:
    premium, trials = accounts["premium"], accounts.trials
    growth = (1 + accounts.strategy.growth) ** np.arange(trials.horizon)
    return _chance(
        accounts, premium < (1 - level) * premium[:, :1] * trials.cost_level * growth, years
    )


def user_definition(name: str, function: UserMeasure) -> Definition:
    """Wrap a user's function. If it gives one value, it is rerun without each replicate in turn."""

    def call(accounts: Mapping[str, Floats], *shapes: tuple[int, ...]) -> Floats:
        try:
            values = np.asarray(function(accounts), dtype=float)
        except Exception as error:
            hint = ""
            if isinstance(error, KeyError):
                hint = f"; the accounts are {', '.join(accounts)}"
            raise InputError(f"the measure '{name}' raised {error!r}{hint}") from error
        if values.shape not in shapes or not np.isfinite(values).all():
            raise InputError(
                f"the measure '{name}' must give one finite number, or one for each trial, and "
                f"gave {'NaN or infinity' if values.shape in shapes else f'shape {values.shape}'}"
            )
        return values

    def estimate(accounts: Projection, _: float, years: int) -> Estimate:
        trials, every = accounts.trials, {**accounts, **coverage_accounts(accounts)}
        values = call({key: every[key][:, :years].copy() for key in every}, (), (trials.count,))
        if values.ndim:
            return trials.mean(values)

        def on_some(kept: Bools, _: Sample) -> Floats:
            if kept.all():
                return values
            return call({key: every[key][kept, :years] for key in every}, ())

        return trials.sample.estimate(on_some)

    description = name.replace("{", "{{").replace("}", "}}")
    return Definition(estimate, description, ACCOUNTS, is_percent=False)
