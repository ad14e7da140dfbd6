"""A projection's required surplus and coverage ratio at the end of each year of each trial."""

from collections.abc import Iterator

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.company import Company
from catdfa.components.study.projection.calibration import retrocession_of
from catdfa.components.study.projection.company_year import premium_scale
from catdfa.components.study.projection.inputs import asset_mix
from catdfa.components.study.projection.next_year import NextYear, States
from catdfa.components.study.projection.required import RequiredSurplus
from catdfa.components.study.projection.trials import Projection
from catdfa.estimates import Estimate
from catdfa.scenarios.economy.paths import LONG_TERM, Economy
from catdfa.scenarios.market.cycle import rate_index

MOST_COVERAGE = 10.0
"""A higher coverage ratio is given as this, since a company may require no surplus at all."""


def required_by_year(accounts: Projection) -> Floats:
    """Return the required surplus [trial, year] for the year after each. After ruin it is 0."""
    if accounts.required is None:
        required = np.column_stack(list(map(requirement(accounts).of, year_ends(accounts))))
        accounts.required = np.where(accounts["closing_surplus"] < 0, 0.0, required)
    return accounts.required


def required_today(accounts: Projection, *, errors: bool = False) -> Estimate:
    """Return the required surplus for the strategy's first year."""
    rules, own, one = accounts.rules, requirement(accounts), np.ones(1)
    volume, (classes, terms) = rules.opening_volume * one, own.year.remaining(0).shape
    state = States(
        0, volume, premium_scale(volume, one, one, rules), one, one, one, np.ones((classes, 1)),
        np.zeros((terms, 1)), (rules.debt + rules.other_funds) * one, 0 * one, 0 * one,
    )  # fmt: skip
    return own.exactly(state, errors=errors)


def coverage_ratio(surplus: Floats, required: Floats) -> Floats:
    """Return surplus over required surplus, from 0 after ruin up to MOST_COVERAGE."""
    return np.asarray(np.clip(surplus / np.maximum(required, 1e-100), 0, MOST_COVERAGE))


def coverage_accounts(accounts: Projection) -> dict[str, Floats]:
    """Return the required surplus and the coverage ratio by name, each [trial, year]."""
    required = required_by_year(accounts)
    ratio = coverage_ratio(accounts["closing_surplus"], required)
    return {"required_surplus": required, "coverage_ratio": ratio}


def expected_coverage(accounts: Projection) -> dict[str, Floats]:
    """Return each year's mean required surplus, and the mean surplus as a multiple of it."""
    required = required_by_year(accounts).mean(axis=0)
    ratio = coverage_ratio(accounts["closing_surplus"].mean(axis=0), required)
    return {"required_surplus": required, "coverage_ratio": ratio}


def requirement(accounts: Projection) -> RequiredSurplus:
    """Return the requirement in any state, which strategies with one programme and mix share."""
    trials, strategy, inputs = accounts.trials, accounts.strategy, accounts.trials.inputs
    mix = asset_mix(strategy, inputs.company, inputs.settings)

    def make() -> RequiredSurplus:
        risks = inputs.own_risks(mix, np.arange(len(inputs.book.scenario)), inputs.book.scenario, 0)
        year = NextYear(risks, accounts.protection, trials.calibration, accounts.rules)
        zones = [
            limit.surplus_needed(accounts.protection.kept, errors=False).value
            for limit in inputs.limited_zones[strategy.retrocession]
        ]
        return RequiredSurplus(inputs, year, max(zones, default=0.0))

    return trials.reused("requirement", (retrocession_of(strategy), mix), make)


def year_ends(accounts: Projection) -> Iterator[States]:
    """Yield the company's state in all the trials at the end of each year in turn."""
    trials, rules, next_year = accounts.trials, accounts.rules, requirement(accounts).year
    company, carried = next_year.risks.company, accounts.carried()
    trend = trials.market.trend_index(trials.horizon + 1)
    for t in range(trials.horizon):
        (volume, surplus, assets, reserves), due = carried[:4, :, t], carried[4:, :, t]
        level, price = trials.next_cost_level[:, t], trials.next_price[:, t]
        states = States(
            year=t + 1,
            exposure=volume * level,
            premium_scale=premium_scale(volume, level, rate_index(trials.market, price), rules),
            cost_level=level,
            price=price,
            claims_trend=np.full(trials.count, trend[min(t + 1, len(trend) - 1)]),
            old=trials.run_off.moved[:, :, t],
            new=due if len(due) else np.zeros((company.reserves.terms, trials.count)),
            other_funds=assets - surplus - reserves + rules.other_funds,
            more_return=_more_return(company, t + 1)[trials.scenario],
            more_unwinding=_more_unwinding(company, t + 1)[trials.scenario],
        )
        if company.revalues_reserves:  # the reserves keep their worth at that year's yields
            today = next_year.total(next_year.opening, states)
            worth = np.divide(reserves, today, out=np.ones(trials.count), where=today > 0)
            states = states._replace(old=states.old * worth, new=states.new * worth)
        yield states


def _more_return(company: Company, year: int) -> Floats:
    """Return, by scenario, how much more the asset mix yields after this year than today."""
    economy, more = company.economy, np.zeros(company.economy.scenarios)
    for own in company.settings.assets:
        term = own.duration or (1.0 if own.asset_class == "cash" else LONG_TERM)
        more += own.weight * _rise(economy, economy.currency_number(own.currency), year, term)
    return more


def _more_unwinding(company: Company, year: int) -> Floats:
    """Return, by scenario, the rise in the yield at the mean term of any discounted reserves."""
    reserves, due = company.reserves, company.reserves.due.sum(axis=0)
    due = due if due.any() else reserves.later_shares
    if not (company.settings.discounting and due.any()):
        return np.zeros(company.economy.scenarios)
    return _rise(
        company.economy, 0, year, float(np.average(np.arange(len(due)) + 0.5, weights=due))
    )


def _rise(economy: Economy, currency: int, year: int, term: float) -> Floats:
    """Return the rise in a yield since today, by scenario; 0 if a vendor's file lacks yields."""
    today, then = (economy.discount_factors(currency, t, np.array([term]))[:, 0] for t in (0, year))
    return np.nan_to_num(then ** (-1 / term) - today ** (-1 / term))
