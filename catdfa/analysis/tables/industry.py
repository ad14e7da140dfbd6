"""The book beside the industry: its share by zone, named events, and an index fund."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa.actuarial._exceedance import exceedance
from catdfa.analysis.portfolio import Portfolio
from catdfa.analysis.tables.breakdown import group_years, zone_names
from catdfa.analysis.tables.losses import ratio, standard_deviation
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.storage.run_folder import RunFolder

_CEDED = ("ceded_premium", "ceded_reinstatement_premium", "ceded_loss")


def industry_share_table(
    folder: RunFolder, portfolio: Portfolio, breakdown_ep: pd.DataFrame
) -> pd.DataFrame:
    """By zone, the book's and the industry's occurrence loss at each return period."""
    inputs = portfolio.inputs
    book = breakdown_ep[(breakdown_ep["by"] == "zone") & (breakdown_ep["curve"] == "OEP")]
    one_group = np.zeros(inputs.years, np.int64)
    tables = []
    for zone in group_years(folder, inputs, ["zone"], "industry_loss"):
        curve = exceedance(zone.largest, inputs.model.return_periods, replicate=one_group)
        loss = book.loc[book["group"] == zone.group, "loss"].to_numpy(float)
        columns = {
            "return_period": curve.return_period,
            "industry_loss": curve.loss,
            "gross_loss": loss,
        }
        tables.append(
            pd.DataFrame({"zone": zone.group, **columns, "share": ratio(loss, curve.loss)})
        )
    return pd.concat(tables, ignore_index=True)


def named_event_table(portfolio: Portfolio, named: pd.DataFrame) -> pd.DataFrame:
    """The loss from each event alone; for a year table, the mean over the event's occurrences."""
    inputs = portfolio.inputs
    rows = np.flatnonzero(inputs.events["event_id"].isin(named["event_id"]))
    alone = portfolio.alone(rows)
    losses = pd.DataFrame(
        {
            "event_id": inputs.events["event_id"].to_numpy()[rows],
            "zone": np.array(zone_names(inputs))[alone.subject.zone],
            "gross_loss": alone.subject.loss,
            "net_loss": alone.subject.loss - alone.cession.collected,
            "reinstatement_premium": alone.book.reinstatement_premium,
        }
    )
    if inputs.has_industry:
        losses["industry_loss"] = alone.subject.industry_loss
    table = named.merge(losses.groupby(["event_id", "zone"], as_index=False).mean(), on="event_id")
    if inputs.has_industry:
        table["share"] = ratio(table["gross_loss"].to_numpy(), table["industry_loss"].to_numpy())
    return table


def index_table(portfolio: Portfolio, flows: pd.DataFrame, accounts: Accounts) -> pd.DataFrame:
    """The company beside an index fund: a fixed share of the market, for the book's premium.

    The fund has the company's costs, assets and other business, and buys no retrocession.
    """
    market = flows["industry_ceded_loss"].to_numpy(float)
    expected = float(flows["gross_loss"].mean())
    target = expected
    if (loss_ratio := portfolio.model.industry.loss_ratio) is not None:
        target = loss_ratio * float(flows["premium"].mean())
    gross = flows.assign(**dict.fromkeys(_CEDED, 0.0))
    # The fund earns reinstatement premium, and pays its costs, at the book's rate on claims.
    follows = market * target / market.mean() / expected
    reinstated, cost = flows["reinstatement_premium"], flows["acquisition_cost"]
    fund = gross.assign(
        gross_loss=follows * expected,
        reinstatement_premium=follows * reinstated.mean(),
        acquisition_cost=cost.mean(),
    )
    constraints = constraints_for(portfolio.model.company, len(flows))
    rows = []
    for name, closed in (
        ("company", accounts),
        ("company without retrocession", portfolio.close(gross, None)),
        ("index fund", portfolio.close(fund, None)),
    ):
        mean = float(closed.result.mean())
        surplus = float(required_surplus(closed.result, closed.claims, constraints).max())
        rows.append(
            {
                "portfolio": name,
                "market_share": closed.years["gross_loss"].mean() / market.mean(),
                "expected_result": mean,
                "sd": standard_deviation(closed.result),
                "surplus_employed": surplus,
                "return_on_surplus_employed": mean / surplus if surplus else 0.0,
            }
        )
    return pd.DataFrame(rows)
