"""A group as one company: its share of its entities' balance sheets and accounts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from catdfa._arrays import Amounts, Floats
from catdfa.components.company.accounts import (
    OPTIONAL_MEASURES,
    YEAR_KEYS,
    Accounts,
    EntityAccounts,
    close_accounts,
    operating_results,
)
from catdfa.components.company.company import Company, OwnRisks
from catdfa.components.company.entities import EntitySettings, parent_of
from catdfa.components.company.settings import CompanySettings, Holding
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.entity_books import entity_amounts
from catdfa.components.retrocession.group import OUTSIDE
from catdfa.estimates import Sample

_ADDED_UP = (
    "bad_debt", "expenses", "underwriting_result", "investment_result", "operating_result",
    "cash_flow", *OPTIONAL_MEASURES,
)  # fmt: skip


def consolidated_settings(
    group: CompanySettings, entities: Sequence[EntitySettings], companies: Sequence[Company]
) -> CompanySettings:
    """Return the settings of one company that holds the group's share of assets and reserves."""
    held = [e.owned * own.opening_assets for e, own in zip(entities, companies, strict=True)]
    mix: dict[Holding, float] = {}
    for amount, company in zip(held, companies, strict=True):
        for holding in company.settings.assets if amount else ():
            whole = holding.model_copy(update={"weight": 1.0})
            mix[whole] = mix.get(whole, 0.0) + holding.weight * amount / sum(held)
    owned = {name: entity.owned for entity in entities for name in entity.reserve_classes}
    changes: dict[str, Any] = {
        "assets": tuple(h.model_copy(update={"weight": x}) for h, x in mix.items()) or group.assets,
        "reserve_classes": tuple(
            own.model_copy(update={"amount": own.amount * owned[own.name]})
            for own in group.reserve_classes
        ),
    }
    if any(own.settings.invested_assets is not None for own in companies):
        changes["invested_assets"] = sum(held)
    return group.model_copy(update=changes)


def close_group(
    amounts: Amounts,
    sample: Sample,
    aps: ApsTerms | None,
    aps_parties: tuple[int, int],
    entities: Sequence[EntitySettings],
    risks: Sequence[OwnRisks],
) -> Accounts:
    """Close each entity's accounts, and consolidate them.

    ``risks`` has each entity's, and last the consolidated company's. ``aps_parties`` are the
    numbers of the treaty's buyer and reinsurer.
    """
    buyer, reinsurer = aps_parties
    parent, closed = parent_of(entities), dict[int, Accounts]()
    for number in sorted(range(len(entities)), key=lambda number: number != buyer):
        own = {name: amounts[name] for name in (*YEAR_KEYS, "aps_claims", "aps_premium")}
        own |= {name: amounts[name] for name in ("industry_loss", "industry_ceded_loss")}
        own["other_result"] = amounts["other_result"] * (number == parent)
        closed[number] = close_accounts(
            own | entity_amounts(amounts, number),
            sample,
            aps if number == buyer else None,
            risks[number],
            closed[buyer].aps_result if number == reinsurer else None,
        )
    each = tuple(EntityAccounts(e.name, e.owned, closed[k]) for k, e in enumerate(entities))
    stake = entities[buyer].owned - (0 if reinsurer == OUTSIDE else entities[reinsurer].owned)
    whole, treaty = dict(amounts), closed[buyer].aps_result
    if treaty is not None:
        whole["ceded_premium"] = whole["ceded_premium"] + stake * treaty.premium
        whole["ceded_loss"] = whole["ceded_loss"] + stake * treaty.recovery
    whole["net_loss"] = whole["gross_loss"] - whole["ceded_loss"]
    for name in _ADDED_UP:
        if shares := [
            e.owned * e.accounts.amounts[name] for e in each if name in e.accounts.amounts
        ]:
            whole[name] = np.sum(shares, axis=0)
    funds, whole["asset_return"] = _funds_and_return(each)
    whole["funds_without_surplus"] = funds - risks[-1].company.surplus_invested
    results = operating_results(whole, risks[-1].company.settings)
    return Accounts(whole, sample, closed[buyer].aps, treaty, results, risks[-1], each, stake)


def _funds_and_return(entities: Sequence[EntityAccounts]) -> tuple[Floats, Floats]:
    """Return the group's mean funds in each year, and the return that they earn.

    An entity's overdraft earns nothing, and so counts only in a year when all are overdrawn. More
    or less surplus would be spread over the entities in proportion to their funds.
    """
    each = [own.accounts for own in entities]
    held = [
        own.amounts["funds_without_surplus"] + own.risks.company.surplus_invested for own in each
    ]
    owned = np.array([own.owned for own in entities])[:, None]
    funds, rates = owned * np.array(held), np.array([own.amounts["asset_return"] for own in each])
    earning = np.maximum(funds, 0)
    weights = np.where(is_invested := earning.any(axis=0), earning, owned)
    rate = (weights * rates).sum(axis=0) / weights.sum(axis=0)
    return np.where(is_invested, earning, funds).sum(axis=0), rate
