"""Each contract's results, and its expected loss by zone."""

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.analysis.simulated_years import YearBlock, sample_of
from catdfa.analysis.tables.losses import ratio
from catdfa.components.contracts.engine import OWN_ZONE, Payments
from catdfa.components.contracts.inward import InwardContracts
from catdfa.components.contracts.periods import fresh_limit_warnings
from catdfa.components.contracts.terms import TERMS
from catdfa.inputs.contracts.labels import INWARD
from catdfa.inputs.validated import Inputs, text_columns
from catdfa.scenarios.sampling.streams import REPLICATES

# The columns of a contract's sums. Before these comes its loss in each replicate.
_SQUARES, _PREMIUM, _ATTACHED, _EXHAUSTED, _USED_UP = range(REPLICATES, REPLICATES + 5)
_BEYOND_ONE_TERM, _COMMISSION_SAVED, _WIDTH = range(_USED_UP + 1, _USED_UP + 4)


def contract_sums(block: YearBlock, inward: InwardContracts, zones: int) -> dict[str, Floats]:
    """Return a block's weighted sums by contract and by [contract, zone]; they add over blocks."""
    terms, paid, scenario = inward.terms, block.payments, block.gross.scenario
    by_contract, by_zone = _sums(
        paid,
        frozen(block.catastrophes.slot, np.int64),
        frozen(block.gross.zone[block.catastrophe_rows], np.int32),
        frozen(block.annual["replicate"], np.int64),
        frozen(block.annual["weight"], np.float64),
        terms.cover_of_one_term,
        frozen(terms.currency, np.uint32),
        inward.conversion.to_company[scenario],
        zones,
    )
    if inward.commissions.varies.any():
        saved = inward.commission_saved(paid, block.catastrophes, scenario)
        saved *= block.annual["weight"][block.catastrophes.slot[paid.occurrence]]
        by_contract[:, _COMMISSION_SAVED] = np.bincount(paid.contract, saved, len(by_contract))
    return {"contracts": by_contract, "contract_zones": by_zone}


@kernel
def _sums(
    paid: Payments,
    slot: Ints,
    zone: Ints,
    replicate: Ints,
    weight: Floats,
    one_term: Floats,
    currency: Ints,
    exchange_rate: Floats,
    zones: int,
) -> tuple[Floats, Floats]:
    """Sum weighted payments by [contract, column of the sums] and losses by [contract, zone].

    ``slot`` (the year's position) and ``zone`` go by occurrence, ``replicate`` and ``weight`` by
    year, ``one_term`` and ``currency`` by contract; ``exchange_rate`` is [year, currency].
    """
    contracts = len(one_term)
    sums, by_zone = np.zeros((contracts, _WIDTH)), np.zeros((contracts, zones))
    so_far = np.zeros(contracts)
    last_year = np.full((contracts, 3), -1)  # in which it attached, was exhausted, was used up
    for i in range(len(paid.loss)):
        contract, occurrence = np.uint32(paid.contract[i]), np.uint32(paid.occurrence[i])
        year, loss = slot[occurrence], paid.loss[i]
        chance = weight[year]
        if last_year[contract, 0] != year:
            last_year[contract, 0], so_far[contract] = year, 0.0
            sums[contract, _ATTACHED] += chance
        if paid.exhausted[i] and last_year[contract, 1] != year:
            last_year[contract, 1] = year
            sums[contract, _EXHAUSTED] += chance
        if paid.used_up[i] and last_year[contract, 2] != year:
            last_year[contract, 2] = year
            sums[contract, _USED_UP] += chance
        sums[contract, replicate[year]] += chance * loss
        sums[contract, _SQUARES] += chance * loss * (2 * so_far[contract] + loss)
        sums[contract, _PREMIUM] += chance * paid.reinstatement_premium[i]
        struck = zone[occurrence] if paid.zone[i] == OWN_ZONE else paid.zone[i]
        by_zone[contract, struck] += chance * loss
        so_far[contract] += loss
        beyond = so_far[contract] - one_term[contract] * exchange_rate[year, currency[contract]]
        if beyond > 0:
            sums[contract, _BEYOND_ONE_TERM] += chance * min(beyond, loss)
    return sums, by_zone


def contract_results(
    contracts: pd.DataFrame, inward: InwardContracts, spot: Floats, annual: Amounts, sums: Floats
) -> pd.DataFrame:
    """Return each contract's results at its signed share, in the company's currency.

    ``sums`` are the ``contract_sums`` of all the years, and ``spot`` is today's exchange rates.
    """
    sample, currency = sample_of(annual), inward.terms.currency
    share, limit = contracts["share"].to_numpy(float), contracts["limit"].to_numpy(float)
    limit = np.where(share > 0, limit, 0) * share * spot[currency]
    exchange_rate = sample.weight @ inward.conversion.to_company[annual["scenario"] - 1]
    loss, means = sample.mean_of_sums(sums[:, :REPLICATES].T), sums / annual["weight"].sum()
    reinstated = means[:, _PREMIUM] * (1 - inward.reinstatement_cost_rate)
    income = inward.net_premium(exchange_rate) + reinstated + means[:, _COMMISSION_SAVED]
    return pd.DataFrame(
        {
            "signed_limit": limit,
            "signed_premium": inward.terms.premium * exchange_rate[currency],
            "expected_loss": loss.value,
            "expected_loss_se": loss.se,
            "loss_sd": sample.sd_of_variance(means[:, _SQUARES] - loss.value**2),
            "loss_on_line": ratio(loss.value, limit),
            "attachment_probability": means[:, _ATTACHED],
            "exhaustion_probability": means[:, _EXHAUSTED],
            "aggregate_exhaustion_probability": means[:, _USED_UP],
            "expected_reinstatement_premium": means[:, _PREMIUM],
            "expected_profit": income - loss.value,
        }
    )


def warn_of_fresh_limits(contracts: pd.DataFrame, sums: Floats) -> list[str]:
    """Warn of contracts whose losses rely on a renewal's fresh limit, from all years' ``sums``."""
    return fresh_limit_warnings(
        contracts, sums[:, _BEYOND_ONE_TERM], sums[:, :REPLICATES].sum(axis=1)
    )


def contract_table(contracts: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """Join each contract's main terms (in its own currency), its results and its labels."""
    terms = ["contract_id", "cedant", "type", "currency", "attachment", "limit", "share"]
    own = contracts[labels(contracts)].rename(columns={c: f"label_{c}" for c in results.columns})
    return pd.concat([contracts[terms], results, own], axis=1)


def labels(contracts: pd.DataFrame) -> list[str]:
    """Return the text columns that are not terms. In a book, ``replaces`` counts as a label."""
    terms = set(INWARD) - ({"replaces"} if TERMS["replaces"].in_use(contracts).any() else set())
    return [column for column in text_columns(contracts) if column not in terms]


def contract_zone_table(inputs: Inputs, zone_loss: Floats) -> pd.DataFrame:
    """Return a row for each expected loss in ``zone_loss`` [contract, zone] that is not 0."""
    contract, zone = np.nonzero(zone_loss)
    zones = pd.DataFrame(inputs.context.zones, columns=["peril", "region"]).assign(
        zone=inputs.zone_names
    )
    table = zones.iloc[zone].reset_index(drop=True).assign(expected_loss=zone_loss[contract, zone])
    table.insert(0, "contract_id", inputs.contracts["contract_id"].array[contract])
    return table


def zone_losses(inputs: Inputs, contract_zones: pd.DataFrame) -> Floats:
    """Return the expected loss by [contract, zone], from a run's ``contract_zones`` table."""
    zone_loss = np.zeros((len(inputs.contracts), len(inputs.context.zones)))
    names = pd.Index(contract_zones["contract_id"])
    contract = pd.Index(inputs.contracts["contract_id"]).get_indexer(names)
    place = {zone: number for number, zone in enumerate(inputs.context.zones)}
    zones = zip(contract_zones["peril"].tolist(), contract_zones["region"].tolist(), strict=True)
    zone = np.array([place[pair] for pair in zones], dtype=np.int64)
    zone_loss[contract, zone] = contract_zones["expected_loss"]
    return zone_loss
