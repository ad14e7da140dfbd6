"""Allocate the tail of the operating loss, and the surplus that it requires, by co-TVaR."""

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.analysis.book import Book
from catdfa.analysis.tables.losses import ratio
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.risk_losses import company_losses, new_claims_revaluation

_COMPANY_ITEMS = ("other business", "expenses", "investments", "reserves", "credit", "operational")
_RENAMED = {"market": "investments"}


def allocation_table(
    book: Book, accounts: Accounts, zone_loss: Floats, surplus_employed: float
) -> pd.DataFrame:
    """Return each item's mean operating loss in the tail years, and its share of the surplus.

    The items of each ``by`` add up to the TVaR. ``zone_loss`` is the expected loss by [contract,
    zone], in proportion to which a contract's premium goes to zones.
    """
    simulator, inputs = book.simulator, book.simulator.inputs
    period = min(simulator.model.company.allocation_return_period, inputs.years)
    weights = accounts.sample.tail_shares(-accounts.results.result, period)
    claims, by_zone, covers = _tail_claims(book, weights)
    exchange_rate = weights @ simulator.conversion.to_company[accounts.amounts["scenario"] - 1]
    premium = simulator.terms.net_premium(exchange_rate)

    expected = zone_loss.sum(axis=1)
    by_zone -= ratio(premium, expected) @ zone_loss
    names, first_line = inputs.zone_names, len(by_zone) - len(inputs.context.line_premiums)
    lines = by_zone[first_line:] - np.array(inputs.context.line_premiums)
    zones = pd.Series(by_zone[:first_line], names[:first_line], dtype=float)
    if unexposed := premium[expected == 0].sum():
        zones["(no modelled loss)"] = -unexposed
    contracts = pd.Series(claims - premium, inputs.contracts["contract_id"], dtype=float)
    cedants = contracts.groupby(inputs.contracts["cedant"].to_numpy()).sum()

    def tail_mean(column: str) -> float:
        return float(weights @ accounts.amounts[column])

    retrocession = pd.Series(covers, book.programme.covers["contract_id"], dtype=float)
    if (treaty := accounts.aps_result) is not None:
        retrocession[book.programme.aps_id] = accounts.aps_stake * (
            weights @ (treaty.premium - treaty.recovery)
        )
    if simulator.model.has_outside_owners:
        ceded = tail_mean("ceded_premium") + tail_mean("ceded_reinstatement_premium")
        retrocession["(outside owners)"] = ceded - tail_mean("ceded_loss") - retrocession.sum()
    company = pd.Series(0.0, _COMPANY_ITEMS)
    for part in company_losses(accounts):
        name = part.item if part.risk == "other" else _RENAMED.get(part.risk, part.risk)
        company[name] += weights @ part.loss
    company["value of new claims"] = weights @ new_claims_revaluation(accounts)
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


def _tail_claims(book: Book, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the tail's mean claims by contract and by zone, and each cover's mean net cost.

    Claims are net of reinstatement premium. Sums run in year order, whatever the size of a block.
    """
    simulator = book.simulator
    claims, by_zone = np.zeros(len(book.contracts)), np.zeros(len(simulator.inputs.context.zones))
    covers = []
    for block in book.years.select(np.flatnonzero(weights) + 1):
        gross, paid, weight = block.gross, block.payments, weights[block.annual["year"] - 1]
        row, slot = block.payment_rows, gross.occurrences.slot
        net = simulator.terms.net_payments(paid, block.catastrophes, gross.scenario)
        net *= weight[slot[row]]
        np.add.at(claims, paid.contract, net)
        np.add.at(by_zone, block.payment_zones, net)
        of_lines = np.where(gross.occurrences.event < 0, gross.loss * weight[slot], 0)
        np.add.at(by_zone, gross.zone, of_lines)
        cession = book.cede(block)
        covers.append(cession.consolidated(cession.cost) * weight)
    return claims, by_zone, np.hstack(covers).sum(axis=1)
