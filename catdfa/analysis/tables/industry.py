"""The book beside the industry: its share by zone, and index funds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Floats
from catdfa.analysis.simulated_years import YearBlock
from catdfa.analysis.simulator import Simulator
from catdfa.analysis.tables.breakdown import Group
from catdfa.analysis.tables.losses import ratio
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.components.retrocession.entity_books import ENTITY
from catdfa.estimates import Sample
from catdfa.scenarios.occurrences import total_by

_CEDED = ("ceded_premium", "ceded_reinstatement_premium", "ceded_loss")
_QUOTED_PERIOD = 100
_LOSS_FIGURES = ("expected_loss", "loss_sd", "aep_100")


def industry_curve(
    zone: str, largest: Floats, sample: Sample, periods: Sequence[float]
) -> pd.DataFrame:
    """Return the industry's OEP curve in a zone, from its ``largest`` occurrence by year."""
    known = sample.known_periods(periods)
    (ranked,) = sample.ranked(largest, known.min(initial=len(sample)), errors=False)
    columns = {"return_period": known, "industry_loss": ranked.loss_and_tvar(known)[0]}
    return pd.DataFrame({"zone": zone, **columns})


def industry_share_table(
    curves: Sequence[pd.DataFrame], breakdown_ep: pd.DataFrame
) -> pd.DataFrame:
    """Return the book's OEP loss in each zone as a share of the industry's, in ``curves``."""
    book = breakdown_ep[(breakdown_ep["by"] == "zone") & (breakdown_ep["curve"] == "OEP")]
    table, loss = pd.concat(curves, ignore_index=True), book["loss"].to_numpy(float)
    return table.assign(gross_loss=loss, share=ratio(loss, table["industry_loss"].to_numpy(float)))


def index_table(simulator: Simulator, amounts: Amounts, accounts: Accounts) -> pd.DataFrame:
    """Compare the company with an index fund: a fixed share of the market, for the same premium.

    The fund replaces only the catastrophe book, and buys no retrocession. It has no losses by zone,
    so zone limits are left out for all. ``amounts`` include the ``catastrophe_loss``.
    """
    sample, market = accounts.sample, accounts.mean("industry_ceded_loss")
    target = expected = accounts.mean("catastrophe_loss")
    of_lines = amounts["gross_loss"] - amounts["catastrophe_loss"]
    if (loss_ratio := simulator.model.industry.loss_ratio) is not None:
        target = loss_ratio * (
            accounts.mean("premium") - sum(simulator.inputs.context.line_premiums)
        )
    gross = {name: own for name, own in amounts.items() if not name.startswith(ENTITY)}
    gross |= dict.fromkeys(_CEDED, np.zeros(len(sample)))
    # The fund earns reinstatement premium, and pays its costs, at the book's rate on claims.
    follows = amounts["industry_ceded_loss"] * target / market / expected
    fund = gross | {
        "gross_loss": follows * expected + of_lines,
        "catastrophe_loss": follows * expected,
        "reinstatement_premium": follows * accounts.mean("reinstatement_premium"),
        "acquisition_cost": np.full(len(sample), accounts.mean("acquisition_cost")),
    }
    company = simulator.model.company
    constraints = [c for c in constraints_for(company, len(sample)) if c not in company.zone_limits]
    rows = []
    for name, closed in (
        ("company", accounts),
        ("company without retrocession", simulator.close(gross, None)),
        ("index fund", simulator.close(fund, None)),
    ):
        mean = closed.mean("operating_result")
        surplus = 0.0
        if constraints:
            required = required_surplus(closed.results, constraints, sample, errors=False)
            surplus = float(required.largest().value)
        rows.append(
            {
                "portfolio": name,
                "market_share": closed.mean("catastrophe_loss") / market,
                "expected_result": mean,
                "sd": sample.sd(closed.results.result),
                "surplus_employed": surplus,
                "return_on_surplus_employed": mean / surplus if surplus else 0.0,
            }
        )
    return pd.DataFrame(rows)


def regional_years(simulator: Simulator, block: YearBlock, regions: Sequence[Group]) -> Floats:
    """Return the reinsured part of the industry's loss, by [region, year]."""
    struck, gross = block.zones_struck(simulator.inputs.event_zones), block.gross
    region = np.zeros(len(simulator.inputs.context.zones), np.int64)
    for number, group in enumerate(regions):
        region[group.members] = number
    years = len(gross.scenario)
    cell = region[struck.zone] * years + gross.occurrences.slot[struck.occurrence]
    return total_by(cell, simulator.market.losses(struck), len(regions) * years).reshape(-1, years)


def regional_market(
    region: str, book: Floats, market: Floats, sample: Sample
) -> dict[str, str | float]:
    """Compare the ``book``'s annual losses in a region with the whole reinsurance ``market``'s."""
    mean, spread = sample.mean(market), sample.sd(market) * sample.sd(book)
    row: dict[str, str | float] = {
        "region": region,
        "industry_ceded_loss": mean.value,
        "industry_ceded_loss_se": mean.se,
        "correlation": np.nan,
    }
    if spread:
        own, theirs = book - sample.average(book), market - mean.value
        variances = sample.average(own**2) * sample.average(theirs**2)
        row["correlation"] = sample.average(own * theirs) / np.sqrt(variances)
    for prefix, losses in (("", book), ("fund_", market)):
        row[f"{prefix}expected_loss"] = sample.average(losses)
        row[f"{prefix}loss_sd"], row[f"{prefix}aep_100"] = sample.sd(losses), np.nan
        if len(sample.known_periods(_QUOTED_PERIOD)):
            (ranked,) = sample.ranked(losses, _QUOTED_PERIOD, errors=False)
            row[f"{prefix}aep_100"] = ranked.loss_and_tvar([_QUOTED_PERIOD])[0][0]
    return row


def regional_index_table(
    simulator: Simulator,
    markets: Sequence[dict[str, str | float]],
    premium: Floats,
    zone_loss: Floats,
) -> pd.DataFrame:
    """Compare the book in each region with a fund that writes a share of that market.

    ``premium`` [contract] goes to regions in proportion to the ``zone_loss`` [contract, zone].
    """
    table = pd.DataFrame(markets)
    regions = [region for _, region in simulator.inputs.context.zones]
    by_zone = pd.Series(ratio(premium, zone_loss.sum(axis=1)) @ zone_loss)
    table["premium"] = table["region"].map(by_zone.groupby(np.array(regions)).sum())
    market, expected = (table[n].to_numpy(float) for n in ("industry_ceded_loss", "expected_loss"))
    loss_ratio = np.array([simulator.market.terms(r).loss_ratio for r in table["region"]], float)
    target = loss_ratio * table["premium"].to_numpy(float)
    table["market_share"] = ratio(expected, market)
    table["fund_share"] = ratio(np.where(target > 0, target, expected), market)
    of_fund = [f"fund_{name}" for name in _LOSS_FIGURES]
    table[of_fund] = table[of_fund].mul(table["fund_share"], axis=0)
    columns = ["region", "industry_ceded_loss", "industry_ceded_loss_se", "premium", "market_share"]
    columns += [*_LOSS_FIGURES, "fund_share", *of_fund, "correlation"]
    return table.loc[market > 0, columns].reset_index(drop=True)
