"""The last stage: close the accounts of all the years, and draw up the run's tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.analysis.exact.run_check import exact_table
from catdfa.analysis.portfolio import Portfolio
from catdfa.analysis.simulated_years import Replay
from catdfa.analysis.tables.allocation import allocation_table
from catdfa.analysis.tables.breakdown import EVENT_COLUMNS, breakdown, text_columns, zone_names
from catdfa.analysis.tables.industry import index_table, industry_share_table, named_event_table
from catdfa.analysis.tables.losses import contract_statistics, ep_table, summary_table
from catdfa.analysis.tables.retrocession import retrocession_table
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import assess_capital
from catdfa.components.company.settings import asks_about_capital
from catdfa.components.retrocession.aps import aps_warnings
from catdfa.flows.run_stages import CONTRACT_TOTALS, FLOWS, ZONE_TOTALS
from catdfa.inputs.contracts.labels import INWARD
from catdfa.inputs.validated import Inputs
from catdfa.storage.occurrence_tables import part_count, part_name
from catdfa.storage.run_folder import RunFolder

MAX_STORED_GROUPS = 30
"""A label with more values is broken down only on request."""


@dataclass(frozen=True)
class Results:
    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    notes: list[str]


def draw_up(folder: RunFolder, portfolio: Portfolio) -> Results:
    inputs, model = portfolio.inputs, portfolio.model
    flows, totals, zone_loss = _gather(folder, inputs)
    accounts = portfolio.close(flows, portfolio.programme.aps)
    years, replicate = accounts.years, flows["replicate"].to_numpy()
    capital = assess_capital(
        model.company, accounts.result, accounts.claims, replicate, model.return_periods
    )
    contracts = _contract_table(portfolio, years, totals, replicate)
    contract_zones = _contract_zone_table(inputs, zone_loss)
    groups, group_ep = breakdown(
        folder, inputs, _stored_groupings(inputs), replicate, contracts, contract_zones
    )
    tables = {
        "years": years,
        "summary": summary_table(years),
        "ep": ep_table(years, model.return_periods),
        "contracts": contracts,
        "contract_zones": contract_zones,
        "breakdown": groups,
        "breakdown_ep": group_ep,
        "capital": capital.constraints,
        "capital_measures": capital.measures,
        "surplus_declines": capital.declines,
        "operating_tail": capital.tail,
        "allocation": allocation_table(portfolio, accounts, zone_loss, capital.surplus_employed),
    }
    if inputs.has_industry:
        tables["industry_share"] = industry_share_table(folder, portfolio, group_ep)
    if all(years[name].sum() > 0 for name in ("industry_ceded_loss", "gross_loss", "premium")):
        tables["index_fund"] = index_table(portfolio, flows, accounts)
    if inputs.named_events is not None:
        tables["named_events"] = named_event_table(portfolio, inputs.named_events)
    if len(inputs.retrocession):
        tables["retrocession"] = retrocession_table(Replay(folder, inputs, flows), accounts)
    notes: list[str] = []
    if (exact := exact_table(portfolio, notes)) is not None:
        tables["exact"] = exact
    asked = asks_about_capital(dict(model.company), bool(years["premium"].any()))
    warnings = [*(capital.warnings if asked else ()), *_warnings(inputs, flows, accounts)]
    return Results(tables, warnings, notes)


def _gather(folder: RunFolder, inputs: Inputs) -> tuple[pd.DataFrame, pd.DataFrame, Floats]:
    """The parts' flows end to end, their totals by contract, and means by [contract, zone]."""

    def read(name: str, part: int) -> pd.DataFrame:
        table: pd.DataFrame = folder.read_table(part_name(name, part)).to_pandas()
        return table

    parts = range(part_count(inputs.years))
    totals = read(CONTRACT_TOTALS, 0)
    for part in parts[1:]:
        totals += read(CONTRACT_TOTALS, part)
    zone_loss = np.zeros((len(inputs.contracts), len(inputs.context.zones)))
    for part in parts:
        cells = read(ZONE_TOTALS, part)
        zone_loss.flat[cells["cell"].to_numpy()] += cells["loss"].to_numpy()
    flows = pd.concat([read(FLOWS, part) for part in parts], ignore_index=True)
    return flows, totals, zone_loss / inputs.years


def _labels(inputs: Inputs) -> list[str]:
    return [column for column in text_columns(inputs.contracts) if column not in INWARD]


def _stored_groupings(inputs: Inputs) -> list[str]:
    few = [c for c in _labels(inputs) if inputs.contracts[c].nunique() <= MAX_STORED_GROUPS]
    return [*EVENT_COLUMNS, *few]


def _contract_table(
    portfolio: Portfolio, years: pd.DataFrame, totals: pd.DataFrame, replicate: Ints
) -> pd.DataFrame:
    """Terms in each contract's currency, then results in the company's at the signed share."""
    inputs, book = portfolio.inputs, portfolio.book
    contracts, currency = inputs.contracts, book.terms.currency
    share, limit = contracts["share"].to_numpy(float), contracts["limit"].to_numpy(float)
    limit = np.where(share > 0, limit, 0) * share * inputs.economy.spot[currency]
    exchange_rate = portfolio.conversion.to_company[years["scenario"].to_numpy() - 1].mean(axis=0)
    results = contract_statistics(totals, replicate, limit)
    results.insert(0, "signed_limit", limit)
    results.insert(1, "signed_premium", book.terms.premium * exchange_rate[currency])
    reinstated = results["expected_reinstatement_premium"] * (1 - book.reinstatement_cost_rate)
    results["expected_profit"] = (
        book.net_premium(exchange_rate) + reinstated - results["expected_loss"]
    )
    terms = ["contract_id", "cedant", "type", "currency", "attachment", "limit", "share"]
    labels = contracts[_labels(inputs)].rename(columns={c: f"label_{c}" for c in results.columns})
    return pd.concat([contracts[terms], results, labels], axis=1)


def _contract_zone_table(inputs: Inputs, zone_loss: Floats) -> pd.DataFrame:
    contract, zone = np.nonzero(zone_loss)
    zones = pd.DataFrame(inputs.context.zones, columns=["peril", "region"]).assign(
        zone=zone_names(inputs)
    )
    table = zones.iloc[zone].reset_index(drop=True).assign(expected_loss=zone_loss[contract, zone])
    table.insert(0, "contract_id", inputs.contracts["contract_id"].array[contract])
    return table


def _warnings(inputs: Inputs, flows: pd.DataFrame, accounts: Accounts) -> list[str]:
    warnings = []
    if accounts.aps is not None:
        warnings += aps_warnings(accounts.aps, flows["aps_claims"].to_numpy(float))
    over = flows["ceded_loss"] - flows["gross_loss"] > 1e-9 * flows["gross_loss"].abs()
    if count := int((over & (flows["ceded_loss"] > 0)).sum()):
        cause = (
            "a warranty pays in full"
            if (inputs.retrocession["type"] == "ilw").any()
            else "covers overlap"
        )
        warnings.append(f"recoveries exceed the gross loss in {count:,} of the years, as {cause}")
    return warnings
