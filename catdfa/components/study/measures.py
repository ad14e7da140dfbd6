"""Measures of return and risk.

A measure is estimated as an array: its value on all trials, then its values with each replicate
left out. Blends and differences of such arrays keep their jackknife standard errors.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Bools, Floats
from catdfa._jit import kernel
from catdfa.components.study.projection.trials import Projection
from catdfa.errors import InputError

UserMeasure: TypeAlias = Callable[[Mapping[str, Floats]], ArrayLike]
"""Takes the accounts, each [trial, year]; gives a value for each trial, or one for them all."""


@dataclass(frozen=True)
class Definition:
    """``description`` may hold ``{level}``; ``level`` is its default, if the measure has one."""

    estimate: Callable[[Projection, float, int], Floats]
    description: str
    level: float | None = None
    is_return: bool = False
    is_percent: bool = True


def _opening_surplus(accounts: Projection) -> Floats:
    closing = accounts["closing_surplus"]
    opening = np.empty_like(closing)
    opening[:, 0], opening[:, 1:] = accounts.rules.surplus, closing[:, :-1]
    return opening


def _ruined(accounts: Projection, years: int) -> Bools:
    return accounts["closing_surplus"][:, years - 1] < 0


def _final_equity(accounts: Projection, years: int) -> Floats:
    return np.maximum(accounts["closing_surplus"][:, years - 1], 0)


def _paid_in(accounts: Projection, years: int) -> Floats:
    return accounts["capital_raised"][:, :years] / (1 - accounts.strategy.issue_cost)


@kernel
def _internal_rates(flows: Floats) -> Floats:
    """For each column of flows by year, the yield on 1 invested a year before the first."""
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


def _shareholder_return(accounts: Projection, _: float, years: int) -> Floats:
    flows = accounts["dividends"][:, :years] - _paid_in(accounts, years)
    flows[:, -1] += _final_equity(accounts, years)
    expected = np.array([accounts.trials.means(year) for year in flows.T])
    return _internal_rates(expected / accounts.rules.surplus)


def trial_returns(accounts: Projection, years: int) -> Floats:
    """Each trial's yearly return, with dividends reinvested and new capital discounted."""
    growth = 1 + accounts.trials.basis.settings.reinvestment_rate
    time = np.arange(1, years + 1)
    received = (accounts["dividends"][:, :years] * growth ** (years - time)).sum(axis=1)
    invested = accounts.rules.surplus + (_paid_in(accounts, years) / growth**time).sum(axis=1)
    return np.asarray(((received + _final_equity(accounts, years)) / invested) ** (1 / years) - 1)


def _mean_trial_return(accounts: Projection, _: float, years: int) -> Floats:
    return accounts.trials.means(trial_returns(accounts, years))


def _standard_deviation(accounts: Projection, _: float, years: int) -> Floats:
    trials, returns = accounts.trials, trial_returns(accounts, years)
    centred = returns - returns[0]
    variance = trials.means(centred**2) - trials.means(centred) ** 2
    counts = np.append(trials.count, trials.count - trials.sizes)[: len(variance)]
    return np.asarray(np.sqrt(np.maximum(variance, 0) * counts / (counts - 1)))


def _return_on_surplus(accounts: Projection, _: float, years: int) -> Floats:
    employed = np.maximum(_opening_surplus(accounts)[:, :years], 0).sum(axis=1)
    means = accounts.trials.means
    return means(accounts["profit"][:, :years].sum(axis=1)) / means(employed)


def _final_surplus(accounts: Projection, _: float, years: int) -> Floats:
    return accounts.trials.means(_final_equity(accounts, years))


def _chance(accounts: Projection, happens: Bools, years: int) -> Floats:
    """The chance of an event in any of the first years. Ruin counts as every adverse event."""
    ever = happens[:, :years].any(axis=1) | _ruined(accounts, years)
    return accounts.trials.means(ever.astype(float))


def _ruin(accounts: Projection, _: float, years: int) -> Floats:
    return accounts.trials.means(_ruined(accounts, years).astype(float))


def _surplus_decline(accounts: Projection, level: float, years: int) -> Floats:
    return _chance(accounts, -accounts["profit"] > level * _opening_surplus(accounts), years)


def _net_surplus_decline(accounts: Projection, level: float, years: int) -> Floats:
    closing = accounts["closing_surplus"][:, years - 1 : years]
    return _chance(accounts, closing < (1 - level) * accounts.rules.surplus, years)


def _combined_ratio(accounts: Projection, level: float, years: int) -> Floats:
    premium = accounts["premium"] + accounts["reinstatement_premium"] - accounts["ceded_premium"]
    return _chance(accounts, accounts["net_loss"] + accounts["expenses"] > level * premium, years)


def _deficit(accounts: Projection, _: float, years: int) -> Floats:
    capital = accounts["closing_surplus"][:, years - 1] + accounts["debt"][:, years - 1]
    means = accounts.trials.means
    deficit, claims = means(np.maximum(-capital, 0)), means(accounts["net_loss"][:, :years].sum(1))
    return np.asarray(np.divide(deficit, claims, out=np.zeros_like(claims), where=claims > 0))


def _capital_test(accounts: Projection, level: float, years: int) -> Floats:
    required = level * accounts.probable_loss() * accounts["volume"] * accounts.trials.level
    return _chance(accounts, _opening_surplus(accounts) + accounts["profit"] < required, years)


def _revenue_shortfall(accounts: Projection, level: float, years: int) -> Floats:
    premium, trials = accounts["premium"], accounts.trials
    growth = (1 + accounts.strategy.growth) ** np.arange(trials.horizon)
    return _chance(accounts, premium < (1 - level) * premium[:, :1] * trials.level * growth, years)


MEASURES = {
    "shareholder_return": Definition(_shareholder_return, "Shareholder return", is_return=True),
    "mean_trial_return": Definition(_mean_trial_return, "Mean trial return", is_return=True),
    "return_on_surplus": Definition(_return_on_surplus, "Return on surplus", is_return=True),
    "final_surplus": Definition(_final_surplus, "Final surplus", is_return=True, is_percent=False),
    "ruin": Definition(_ruin, "Chance of ruin"),
    "surplus_decline": Definition(
        _surplus_decline, "Chance of losing over {level} of surplus in a year", 0.2
    ),
    "net_surplus_decline": Definition(
        _net_surplus_decline, "Chance of surplus ending over {level} down", 0.2
    ),
    "combined_ratio": Definition(_combined_ratio, "Chance of a combined ratio above {level}", 1.1),
    "policyholder_deficit": Definition(_deficit, "Policyholder deficit ratio"),
    "capital_test": Definition(
        _capital_test, "Chance of surplus below {level} of the probable loss", 1.0
    ),
    "revenue_shortfall": Definition(
        _revenue_shortfall, "Chance of premium over {level} below plan", 0.25
    ),
    "standard_deviation": Definition(_standard_deviation, "Standard deviation of trial returns"),
}


def user_definition(name: str, function: UserMeasure) -> Definition:
    """A user's function as a measure. One that gives a single value is run on each subset."""

    def call(accounts: Mapping[str, Floats], *shapes: tuple[int, ...]) -> Floats:
        try:
            values = np.asarray(function(accounts), dtype=float)
        except Exception as error:
            hint = f"; the accounts are {', '.join(accounts)}" * isinstance(error, KeyError)
            raise InputError(f"the measure '{name}' raised {error!r}{hint}") from error
        if values.shape not in shapes or not np.isfinite(values).all():
            raise InputError(
                f"the measure '{name}' must give one finite number, or one for each trial, and "
                f"gave {'NaN or infinity' if values.shape in shapes else f'shape {values.shape}'}"
            )
        return values

    def estimate(accounts: Projection, _: float, years: int) -> Floats:
        trials = accounts.trials
        values = call(
            {key: accounts[key][:, :years].copy() for key in accounts}, (), (trials.count,)
        )
        if values.ndim:
            return trials.means(values)
        subsets = [trials.replicate != g for g in range(len(trials.sizes)) if len(trials.sizes) > 1]
        left_out = [call({key: accounts[key][s, :years] for key in accounts}, ()) for s in subsets]
        return np.array([values, *left_out])

    return Definition(estimate, name.replace("{", "{{").replace("}", "}}"), is_percent=False)
