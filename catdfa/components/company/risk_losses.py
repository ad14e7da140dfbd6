"""Each year's operating loss, divided among the risks that caused it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.accounts import Accounts

RISKS = ("catastrophe", "lines", "reserves", "market", "credit", "operational", "other")


class RiskLoss(NamedTuple):
    """One item's loss in each year. A profit is negative."""

    risk: str
    item: str
    loss: Floats


class LineYears(NamedTuple):
    """A line of business in each year. Its recoveries are those collected before any APS treaty."""

    name: str
    premium: float
    gross_loss: Floats
    ceded_loss: Floats


def risk_losses(accounts: Accounts, lines: Sequence[LineYears] = ()) -> list[RiskLoss]:
    """Return the items that are ever other than 0. They add up to minus the operating result."""
    defaults = RiskLoss("credit", "reinsurers", accounts.amounts["bad_debt"])
    every = [*_underwriting_losses(accounts, lines), *company_losses(accounts), defaults]
    return sorted((own for own in every if own.loss.any()), key=lambda own: RISKS.index(own.risk))


def company_losses(accounts: Accounts) -> Iterator[RiskLoss]:
    """Return the losses that come from neither the year's claims nor its retrocession.

    The unwinding of the reserves' discount, and their moves with yields and exchange rates, are
    market risk, where they offset the assets that match them. A group has its share of each item.
    """
    totals: dict[tuple[str, str], Floats] = {}
    for _, owned, own in accounts.companies:
        for risk, item, loss in _own_losses(own):
            totals[risk, item] = totals.get((risk, item), 0.0) + owned * loss
    return (RiskLoss(*key, loss) for key, loss in totals.items())


def _own_losses(accounts: Accounts) -> Iterator[RiskLoss]:
    amounts, risks = accounts.amounts, accounts.risks
    company, opening = risks.company, risks.company.reserves.opening
    funds = np.maximum(amounts["funds_without_surplus"] + company.surplus_invested, 0)
    for holding in company.settings.assets:
        yield RiskLoss("market", holding.label, -funds * risks.market_return(holding))
    for holding, earned in risks.credit_returns.items():
        yield RiskLoss("credit", holding.label, -funds * earned)
    revalued = np.zeros(len(funds))
    for number, year in enumerate(risks.class_years()):
        best, margin = opening.best_estimate[number], opening.risk_margin[number]
        loss = best * (year.factor - 1) + year.closing.risk_margin - margin
        yield RiskLoss("reserves", company.reserves.classes[number].name, loss)
        revalued += year.paid + year.closing.best_estimate - best * year.factor
    if risks.revaluation is not None:
        yield RiskLoss("market", "reserves", revalued)
    if risks.operational_loss is not None:
        yield RiskLoss("operational", "operational losses", risks.operational_loss)
    yield RiskLoss("other", "other business", -amounts["other_result"])
    yield RiskLoss("other", "expenses", np.broadcast_to(amounts["expenses"], len(funds)))


def new_claims_revaluation(accounts: Accounts) -> Floats:
    """Return the risk margin on the year's own unpaid claims, less their discount."""
    total = np.zeros(len(accounts.sample))
    for _, owned, own in accounts.companies:
        if (revaluation := own.risks.revaluation) is not None:
            total += owned * (own.amounts["net_loss"] + _aps_recovery(own)) * revaluation[1]
    return total


def _underwriting_losses(accounts: Accounts, lines: Sequence[LineYears]) -> Iterator[RiskLoss]:
    """Yield the result of the contracts and of each line, as if every reinsurer paid in full.

    Ceded premium is shared among them by expected recoveries. What else retrocession costs or
    brings in a year is shared by that year's recoveries or, for an APS treaty, its net claims.
    """
    amounts, aps = accounts.amounts, _aps_recovery(accounts)

    def with_contracts(total: Floats, of_lines: list[Floats]) -> Floats:
        rest = total - sum(of_lines)
        return np.array([np.where(np.abs(rest) > 1e-12 * np.abs(total), rest, 0.0), *of_lines])

    gross = with_contracts(amounts["gross_loss"], [line.gross_loss for line in lines])
    ceded = with_contracts(amounts["ceded_loss"] - aps, [line.ceded_loss for line in lines])
    premium = with_contracts(amounts["premium"], [np.full(len(aps), x.premium) for x in lines])
    weight, net = accounts.sample.weight, gross - ceded
    by_claims = _shares((gross * weight).sum(axis=1, keepdims=True), np.eye(len(gross), 1))
    usual = _shares((ceded * weight).sum(axis=1, keepdims=True), by_claims)
    losses = net - premium + usual * amounts["ceded_premium"]
    losses += _shares(ceded, usual) * (amounts["ceded_reinstatement_premium"] - amounts["bad_debt"])
    losses += _shares(net, by_claims) * (new_claims_revaluation(accounts) - aps)
    losses[0] += amounts["acquisition_cost"] - amounts["reinstatement_premium"]
    yield RiskLoss("catastrophe", "contracts", losses[0])
    for line, loss in zip(lines, losses[1:], strict=True):
        yield RiskLoss("lines", line.name, loss)


def _aps_recovery(accounts: Accounts) -> Floats:
    treaty = accounts.aps_result
    return (
        np.zeros(len(accounts.sample)) if treaty is None else treaty.recovery * accounts.aps_stake
    )


def _shares(amounts: Floats, otherwise: Floats) -> Floats:
    """Return each row's share of its column, or the shares ``otherwise`` where there is nothing."""
    sizes = np.abs(amounts)
    total = sizes.sum(axis=0)
    return np.where(total > 0, sizes / np.where(total > 0, total, 1), otherwise)
