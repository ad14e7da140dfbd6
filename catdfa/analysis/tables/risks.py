"""The balance sheet, each year's loss by risk, and the capital that each risk takes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Floats
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.balance_sheet import closing_balance_sheet, opening_balance_sheet
from catdfa.components.company.risk_losses import LineYears, RiskLoss, risk_losses
from catdfa.estimates import Estimate, Sample
from catdfa.estimates.ranked import weighted_sum
from catdfa.inputs.validated import Inputs

MOST_ROWS = 20_000_000
"""If ``risk_years`` would have more rows, each risk's items are added into one, named ``all``."""


def lines_of(inputs: Inputs, amounts: Amounts) -> list[LineYears]:
    lines = []
    for number, line in enumerate(inputs.model.lines):
        gross, net = amounts[f"line_gross_{number}"], amounts[f"line_net_{number}"]
        lines.append(LineYears(line.name, line.premium, gross, gross - net))
    return lines


def risk_tables(accounts: Accounts, lines: Sequence[LineYears]) -> dict[str, pd.DataFrame]:
    """Build the tables ``balance_sheet``, ``risk_years`` and ``risk_capital``."""
    items = risk_losses(accounts, lines)
    capital = risk_capital_of(accounts, items)
    if len(items) * len(accounts.sample) > MOST_ROWS:
        items = [RiskLoss(risk, "all", loss) for risk, loss in losses_by_risk(items).items()]
    return {
        "balance_sheet": _balance_sheet_table(accounts),
        "risk_years": _risk_years_table(items, accounts.amounts["year"]),
        "risk_capital": capital,
    }


def risk_capital_of(accounts: Accounts, items: Sequence[RiskLoss]) -> pd.DataFrame:
    """Return the table ``risk_capital`` of accounts whose operating loss is these ``items``."""
    sample = accounts.sample
    period = min(accounts.risks.company.settings.allocation_return_period, len(sample))
    return risk_capital_table(losses_by_risk(items), 0.0 - accounts.results.result, sample, period)


def losses_by_risk(items: Sequence[RiskLoss]) -> Amounts:
    """Add up the items of each risk, by year."""
    by_risk: Amounts = {}
    for risk, _, loss in items:
        by_risk[risk] = by_risk.get(risk, 0.0) + loss
    return by_risk


def risk_capital_table(
    by_risk: Mapping[str, Floats], total: Floats, sample: Sample, period: float
) -> pd.DataFrame:
    """Return the TVaR of each risk alone and its co-TVaR in the ``total``, both less its mean."""
    in_tail, rows = sample.tail_shares(total, period), []
    for risk, loss in {**by_risk, "total": total}.items():
        moves = loss - loss[0]  # so that a risk that never varies takes exactly no capital
        mean, ranked = sample.mean(moves), sample.ranked(moves, period)
        alone = Estimate.of(some.loss_and_tvar([period])[1][0] for some in ranked) - mean
        share = weighted_sum(in_tail, moves) - mean.value
        rows.append((risk, mean.value + loss[0], alone.value, alone.se, share))
    names = ["risk", "expected_loss", "standalone", "standalone_se", "contribution"]
    return pd.DataFrame(rows, columns=names)


def _balance_sheet_table(accounts: Accounts) -> pd.DataFrame:
    totals: Amounts = {}
    for _, owned, own in accounts.companies:
        opening, closing = opening_balance_sheet(own.risks.company), closing_balance_sheet(own)
        for item, (amount,) in opening.items():
            both = np.array([amount, own.sample.average(closing[item])])
            totals[item] = totals.get(item, 0.0) + owned * both
    rows = [(item, *both) for item, both in totals.items()]
    kept = [row for row in rows if any(row[1:]) or row is rows[0] or row is rows[-1]]
    return pd.DataFrame(kept, columns=["item", "opening", "expected_closing"])


def _risk_years_table(items: Sequence[RiskLoss], years: Floats) -> pd.DataFrame:
    def repeated(names: list[str]) -> Any:
        return pd.Categorical(names, list(dict.fromkeys(names))).repeat(len(years))

    columns = {
        "year": np.tile(years.astype(np.int32), len(items)),
        "risk": repeated([own.risk for own in items]),
        "item": repeated([own.item for own in items]),
        "loss": np.ravel([own.loss for own in items]),
    }
    return pd.DataFrame(columns, copy=False)
