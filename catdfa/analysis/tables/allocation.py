"""Allocate the tail of the operating loss, and the surplus that it requires, by co-TVaR."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.analysis.portfolio import Portfolio
from catdfa.analysis.tables.breakdown import zone_names
from catdfa.analysis.tables.losses import ratio
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import tail_weights
from catdfa.scenarios.occurrences import total_by
from catdfa.storage.occurrence_tables import PART_YEARS


def allocation_period(portfolio: Portfolio) -> float:
    return min(portfolio.model.company.allocation_return_period, portfolio.inputs.years)


def allocation_table(
    portfolio: Portfolio, accounts: Accounts, zone_loss: Floats, surplus_employed: float
) -> pd.DataFrame:
    """Each item's mean operating loss in the tail years; those of each ``by`` add up to the TVaR.

    ``zone_loss`` is the expected loss by [contract, zone], in proportion to which a contract's
    premium goes to zones. The tail years are few, so they are simulated again, not read back.
    """
    inputs = portfolio.inputs
    weights = tail_weights(accounts.result, allocation_period(portfolio))
    claims, by_zone, covers = _tail_claims(portfolio, weights)
    exchange_rate = weights @ portfolio.conversion.to_company[accounts.years["scenario"] - 1]
    premium = portfolio.book.net_premium(exchange_rate)

    expected = zone_loss.sum(axis=1)
    by_zone -= ratio(premium, expected) @ zone_loss
    names, first_line = zone_names(inputs), len(by_zone) - len(inputs.context.line_premiums)
    lines = by_zone[first_line:] - np.array(inputs.context.line_premiums)
    zones = pd.Series(by_zone[:first_line], names[:first_line], dtype=float)
    if unexposed := premium[expected == 0].sum():
        zones["(no modelled loss)"] = -unexposed
    contracts = pd.Series(claims - premium, inputs.contracts["contract_id"], dtype=float)
    cedants = contracts.groupby(inputs.contracts["cedant"].to_numpy()).sum()

    def tail_mean(column: str) -> float:
        return float(weights @ accounts.years[column].to_numpy(float))

    retrocession = pd.Series(covers, portfolio.programme.covers["contract_id"], dtype=float)
    if (treaty := accounts.aps_result) is not None:
        retrocession[portfolio.programme.aps_id] = weights @ (treaty.premium - treaty.recovery)
    company = pd.Series(
        {
            "other business": -tail_mean("other_result"),
            "expenses": tail_mean("expenses"),
            "investments": -tail_mean("investment_result"),
        }
    )
    common = {
        "line": pd.Series(lines, names[first_line:], dtype=float),
        "retrocession": retrocession,
        "company": company[company != 0],
    }
    table = pd.concat(
        pd.DataFrame(
            {"by": by, "kind": kind, "name": items.index.astype(str), "co_tvar": items.to_numpy()}
        )
        for by, own in (("contract", contracts), ("cedant", cedants), ("zone", zones))
        for kind, items in ({by: own} | common).items()
    ).reset_index(drop=True)
    tvar = -tail_mean("operating_result")
    return table.assign(
        allocated_surplus=table["co_tvar"] * (surplus_employed / tvar if tvar > 0 else 0.0)
    )


def _tail_claims(portfolio: Portfolio, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Claims net of reinstatement premium by contract and by zone, and each cover's net cost."""
    inputs, tail = portfolio.inputs, np.flatnonzero(weights) + 1
    claims, by_zone = np.zeros(len(inputs.contracts)), np.zeros(len(inputs.context.zones))
    covers = np.zeros(len(portfolio.programme.covers))
    for first in range(0, len(tail), PART_YEARS):
        years = tail[first : first + PART_YEARS]
        simulation, weight = portfolio.simulate(years), weights[years - 1]
        paid, events, subject = (
            simulation.book.payments,
            simulation.catastrophes,
            simulation.subject,
        )
        net = portfolio.book.net_payments(paid) * weight[events.slot[paid.occurrence]]
        claims += total_by(paid.contract, net, len(claims))
        by_zone += total_by(inputs.event_zone[events.event[paid.occurrence]], net, len(by_zone))
        of_lines = subject.loss * (subject.occurrences.event < 0) * weight[subject.occurrences.slot]
        by_zone += total_by(subject.zone, of_lines, len(by_zone))
        covers += simulation.cession.cost @ weight
    return claims, by_zone, covers
