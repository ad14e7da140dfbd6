"""A run's tables: each block of years is summarised on its own, and the summaries are merged.

The gross tables depend on neither retrocession nor the company, so a run that changes only those
can take them from another.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Floats
from catdfa.analysis.book import Book
from catdfa.analysis.event.named import named_event_table
from catdfa.analysis.exact.run_check import exact_table
from catdfa.analysis.simulated_years import YearBlock, join_amounts
from catdfa.analysis.simulator import Simulator
from catdfa.analysis.tables import breakdown, contracts, entities, industry, retrocession, risks
from catdfa.analysis.tables.allocation import allocation_table
from catdfa.analysis.tables.deficit_allocation import deficit_allocation_table, deficit_curve
from catdfa.analysis.tables.dependence import dependence_table
from catdfa.analysis.tables.losses import ep_table, summary_table, underwriting_tail_table
from catdfa.analysis.tables.precision import heavy_year_warnings, tail_sampling_notes
from catdfa.analysis.tables.views import views_table
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.adequacy import CapitalAdequacy
from catdfa.components.company.settings import asks_about_capital
from catdfa.components.contracts.periods import fresh_limit_warnings
from catdfa.components.contracts.resolved import pays_on_industry_loss
from catdfa.components.retrocession.aps import aps_warnings
from catdfa.components.retrocession.zones import line_amounts
from catdfa.errors import Code, Finding, Findings
from catdfa.estimates import Sample
from catdfa.inputs.validated import Inputs

GROSS_TABLES = (
    "contracts", "contract_zones", "breakdown", "breakdown_ep", "industry_share", "exact",
    "deficit_curves", "regional_index",
)  # fmt: skip
GROUP_FIGURES = breakdown.GROUP_ROWS + 1
"""A stored group's figures by year end with one for the industry: its largest occurrence in a zone,
or its reinsured loss in a region.
"""


class Summary(NamedTuple):
    """A summary of some years. Over blocks, ``amounts`` join end to end and ``sums`` add up."""

    amounts: Amounts
    sums: dict[str, Floats]

    @classmethod
    def merge(cls, parts: Iterable[Summary]) -> Summary:
        amounts: list[Amounts] = []
        sums: dict[str, Floats] = {}
        for part in parts:
            amounts.append(part.amounts)
            sums = {name: sums.get(name, 0.0) + own for name, own in part.sums.items()}
        return cls(join_amounts(amounts), sums)


class GroupResults(NamedTuple):
    """A stored group's estimates. A zone has the ``industry``'s curve, and a region its market."""

    book: breakdown.GroupEstimates
    deficits: pd.DataFrame
    industry: pd.DataFrame | None
    market: dict[str, str | float] | None


class SharedWork(NamedTuple):
    """Estimates that need all the years, but only one item's figures, so workers can share them."""

    groups: list[GroupResults]
    net_zones: list[pd.DataFrame]
    removals: list[dict[str, float]]

    @classmethod
    def merge(cls, parts: Sequence[SharedWork]) -> SharedWork:
        return cls._make([item for part in parts for item in part[k]] for k in range(3))


@dataclass(frozen=True)
class Results:
    tables: dict[str, pd.DataFrame]
    findings: Findings


def summarise_contracts(
    simulator: Simulator, groups: Sequence[breakdown.Group], block: YearBlock
) -> tuple[Summary, Floats]:
    """Return a block's gross summary, and its groups' figures as [group, figure, year]."""
    sums = contracts.contract_sums(block, simulator.terms, len(simulator.inputs.context.zones))
    own = breakdown.group_years(block, groups)
    for_industry = np.zeros_like(own[:, :1])
    zones = [number for number, group in enumerate(groups) if group.by == "zone"]
    struck = block.zones_struck(simulator.inputs.event_zones)
    in_zones = breakdown.LossesByMember(
        struck.zone, struck.occurrence, struck.industry_loss, np.zeros(len(struck.zone), bool)
    )
    of_industry = breakdown.group_years(block, [groups[k] for k in zones], in_zones)
    for_industry[zones, 0] = of_industry[:, 1]
    if simulator.inputs.has_industry:
        regions = [number for number, group in enumerate(groups) if group.by == "region"]
        reinsured = industry.regional_years(simulator, block, [groups[k] for k in regions])
        for_industry[regions, 0] = reinsured
    return Summary(block.annual, sums), np.concatenate([own, for_industry], axis=1)


def summarise_retrocession(book: Book) -> tuple[Summary, Floats]:
    """Return a one-block book's net summary, and its ``years_without`` each removable cover."""
    ((block, cession),) = book.cessions()
    sums = retrocession.cover_sums(block, book.programme, cession)
    occurrences = block.gross.occurrences
    of_events = occurrences.annual_total(block.gross.loss * (occurrences.event >= 0))
    by_line = line_amounts(block.gross, cession, book.programme.context)
    summary = Summary(
        book.net_amounts(block, cession) | by_line | {"catastrophe_loss": of_events}, sums
    )
    return summary, retrocession.years_without(book, retrocession.removable(book.programme))


def group_results(
    inputs: Inputs, group: breakdown.Group, years: Floats, sample: Sample
) -> GroupResults:
    """Estimate all that a run stores of one group, from its ``years`` [figure, year]."""
    periods, curve, market = inputs.model.return_periods, None, None
    if group.by == "zone" and inputs.has_industry:
        curve = industry.industry_curve(group.name, years[-1], sample, periods)
    has_lines = group.name == "all" and inputs.model.lines  # and so is no catastrophe market
    if group.by == "region" and inputs.has_industry and not has_lines:
        market = industry.regional_market(group.name, years[0], years[-1], sample)
    book = breakdown.estimate_group(group, years[:-1], sample, periods)
    return GroupResults(book, deficit_curve(group, years[0], sample), curve, market)


def gross_results(simulator: Simulator, gross: Summary, groups: Sequence[GroupResults]) -> Results:
    """Build those of the GROSS_TABLES that apply to the model, with their findings."""
    inputs, sums = simulator.inputs, gross.sums
    results = contracts.contract_results(
        inputs.contracts, simulator.terms, inputs.economy.spot, gross.amounts, sums["contracts"]
    )
    zone_loss = sums["contract_zones"] / gross.amounts["weight"].sum()
    tables = {
        "contracts": contracts.contract_table(inputs.contracts, results),
        "contract_zones": contracts.contract_zone_table(inputs, zone_loss),
    }
    estimates = [group.book for group in groups]
    tables |= breakdown.breakdown_tables(
        inputs, breakdown.stored_groups(inputs), estimates, results, tables["contract_zones"]
    )
    if curves := [group.industry for group in groups if group.industry is not None]:
        tables["industry_share"] = industry.industry_share_table(curves, tables["breakdown_ep"])
    if markets := [group.market for group in groups if group.market is not None]:
        premium = results["signed_premium"].to_numpy(float)
        by_zone = contracts.zone_losses(inputs, tables["contract_zones"])
        tables["regional_index"] = industry.regional_index_table(
            simulator, markets, premium, by_zone
        )
    tables["deficit_curves"] = pd.concat([group.deficits for group in groups], ignore_index=True)
    fresh = contracts.warn_of_fresh_limits(inputs.contracts, sums["contracts"])
    findings = Findings(map(Code.fresh_limits.finding, fresh))
    if (exact := exact_table(simulator, findings)) is not None:
        tables["exact"] = exact
    return Results(tables, findings)


def net_results(
    book: Book, accounts: Accounts, whole: Summary, gross: Results, shared: SharedWork
) -> Results:
    """Build the tables that depend on retrocession or the company; ``whole`` covers all years."""
    simulator, amounts = book.simulator, whole.amounts
    inputs, model = simulator.inputs, simulator.model
    shock = inputs.opening_revaluation or None
    capital = CapitalAdequacy(model.company, accounts.results, accounts.sample, shock)
    zone_loss = contracts.zone_losses(inputs, gross.tables["contract_zones"])
    tables = {
        "years": accounts.years,
        "summary": summary_table(accounts.amounts, accounts.sample),
        "ep": ep_table(accounts.amounts, accounts.sample, model.return_periods),
        "capital": capital.constraints,
        "capital_measures": capital.measures,
        "surplus_declines": capital.declines,
        "operating_tail": capital.tail(model.return_periods),
        "underwriting_tail": underwriting_tail_table(
            accounts.amounts, accounts.sample, model.return_periods
        ),
        "allocation": allocation_table(book, accounts, zone_loss, capital.surplus_employed),
    }
    if asks_about_capital(dict(model.company), bool(amounts["premium"].any())):
        tables |= risks.risk_tables(accounts, risks.lines_of(inputs, amounts))
    if capital.surplus_employed > 0 and "deficit_curves" in gross.tables:
        tables["deficit_allocation"] = deficit_allocation_table(
            gross.tables["deficit_curves"], capital.surplus_employed, has_lines=bool(model.lines)
        )
    if not model.has_outside_owners and all(
        accounts.mean(name) > 0 for name in ("industry_ceded_loss", "catastrophe_loss", "premium")
    ):
        tables["index_fund"] = industry.index_table(simulator, amounts, accounts)
    if inputs.named_events is not None:
        tables["named_events"] = named_event_table(simulator, inputs.named_events, accounts)
    if model.catastrophe.views:
        tables["views"] = views_table(simulator, accounts)
    for by in ("zone", "peril") if shared.net_zones else ():
        own = [curves for curves in shared.net_zones if by in curves]
        tables[f"net_{by}_ep"] = pd.concat(own, ignore_index=True)
    if len(book.covers):
        tables["retrocession"] = retrocession.retrocession_table(
            book.programme, accounts, whole.sums, shared.removals
        )
    findings = Findings(_net_findings(book, accounts, whole, capital, tables["ep"]))
    if len(pairs := dependence_table(simulator, accounts, findings)):
        tables["dependence"] = pairs
    of_entities, warnings = entities.entity_tables(inputs, accounts, capital)
    return Results(tables | of_entities, Findings([*findings, *warnings]))


def _net_findings(
    book: Book, accounts: Accounts, whole: Summary, capital: CapitalAdequacy, ep: pd.DataFrame
) -> Iterator[Finding]:
    inputs, amounts = book.simulator.inputs, whole.amounts
    if asks_about_capital(dict(inputs.model.company), bool(amounts["premium"].any())):
        yield from capital.findings
        yield from map(Code.imprecise.finding, tail_sampling_notes(inputs, capital.constraints))
    yield from map(Code.few_years.finding, heavy_year_warnings(ep, inputs.years))
    fresh = fresh_limit_warnings(book.programme.covers, *whole.sums["beyond_one_term"])
    yield from map(Code.fresh_limits.finding, fresh)
    if accounts.aps is not None:
        doubts = aps_warnings(accounts.aps, amounts["aps_claims"], accounts.sample)
        yield from map(Code.unsuitable_aps.finding, doubts)
    ceded, gross = amounts["ceded_loss"], amounts["gross_loss"]
    if count := int(((ceded - gross > 1e-9 * np.abs(gross)) & (ceded > 0)).sum()):
        has_warranty = pays_on_industry_loss(book.covers).any()
        cause = "a warranty or an index pays in full" if has_warranty else "covers overlap"
        message = f"recoveries exceed the gross loss in {count:,} of the years, as {cause}"
        yield Code.over_recovery.finding(message)
