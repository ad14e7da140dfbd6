"""The book beside the industry: its share by zone, named events, and an index fund."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Floats
from catdfa.analysis.book import Book
from catdfa.analysis.portfolio import Portfolio
from catdfa.analysis.simulated_years import HeldYears
from catdfa.analysis.tables.losses import ratio
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.estimates import Sample

_CEDED = ("ceded_premium", "ceded_reinstatement_premium", "ceded_loss")


def industry_curve(
    zone: str, largest: Floats, sample: Sample, periods: Sequence[float]
) -> pd.DataFrame:
    """A zone's occurrence loss to the industry at each return period, from its largest by year."""
    known = sample.known_periods(periods)
    (ranked,) = sample.ranked(largest, known.min(initial=len(sample)), errors=False)
    columns = {"return_period": known, "industry_loss": ranked.loss_and_tvar(known)[0]}
    return pd.DataFrame({"zone": zone, **columns})


def industry_share_table(
    curves: Sequence[pd.DataFrame], breakdown_ep: pd.DataFrame
) -> pd.DataFrame:
    """By zone, the book's occurrence loss beside the industry's ``curves``."""
    book = breakdown_ep[(breakdown_ep["by"] == "zone") & (breakdown_ep["curve"] == "OEP")]
    table, loss = pd.concat(curves, ignore_index=True), book["loss"].to_numpy(float)
    return table.assign(gross_loss=loss, share=ratio(loss, table["industry_loss"].to_numpy(float)))


def named_event_table(portfolio: Portfolio, named: pd.DataFrame) -> pd.DataFrame:
    """The loss from each event alone; for a year table, the mean over the event's occurrences."""
    inputs = portfolio.inputs
    rows = np.flatnonzero(inputs.events["event_id"].isin(named["event_id"]))
    today = portfolio.at_todays_means(rows)
    block = today.alone(rows)
    gross, cession = block.gross, Book.of(today, HeldYears(block)).cede(block)
    losses = pd.DataFrame(
        {
            "event_id": inputs.events["event_id"].to_numpy()[rows],
            "zone": np.array(inputs.zone_names)[gross.zone],
            "gross_loss": gross.loss,
            "net_loss": gross.loss - cession.collected,
            "reinstatement_premium": gross.reinstatement_premium,
        }
    )
    if inputs.has_industry:
        losses["industry_loss"] = gross.industry_loss
    table = named.merge(losses.groupby(["event_id", "zone"], as_index=False).mean(), on="event_id")
    if inputs.has_industry:
        table["share"] = ratio(table["gross_loss"].to_numpy(), table["industry_loss"].to_numpy())
    return table


def index_table(portfolio: Portfolio, amounts: Amounts, accounts: Accounts) -> pd.DataFrame:
    """The company beside an index fund: a fixed share of the market, for the book's premium.

    The fund has the company's costs, assets and other business, and buys no retrocession. It has no
    losses by zone, so zone limits are left out for all.
    """
    sample, market = accounts.sample, accounts.mean("industry_ceded_loss")
    target = expected = accounts.mean("gross_loss")
    if (loss_ratio := portfolio.model.industry.loss_ratio) is not None:
        target = loss_ratio * accounts.mean("premium")
    gross = amounts | dict.fromkeys(_CEDED, np.zeros(len(sample)))
    # The fund earns reinstatement premium, and pays its costs, at the book's rate on claims.
    follows = amounts["industry_ceded_loss"] * target / market / expected
    fund = gross | {
        "gross_loss": follows * expected,
        "reinstatement_premium": follows * accounts.mean("reinstatement_premium"),
        "acquisition_cost": np.full(len(sample), accounts.mean("acquisition_cost")),
    }
    company = portfolio.model.company
    constraints = [c for c in constraints_for(company, len(sample)) if c not in company.zone_limits]
    rows = []
    for name, closed in (
        ("company", accounts),
        ("company without retrocession", portfolio.close(gross, None)),
        ("index fund", portfolio.close(fund, None)),
    ):
        mean = closed.mean("operating_result")
        surplus = 0.0
        if constraints:
            required = required_surplus(closed.results, constraints, sample, errors=False)
            surplus = float(required.largest().value)
        rows.append(
            {
                "portfolio": name,
                "market_share": closed.mean("gross_loss") / market,
                "expected_result": mean,
                "sd": sample.sd(closed.results.result),
                "surplus_employed": surplus,
                "return_on_surplus_employed": mean / surplus if surplus else 0.0,
            }
        )
    return pd.DataFrame(rows)
