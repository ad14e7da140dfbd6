"""The cost and benefit of each cover in the programme."""

from collections.abc import Iterable, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Floats
from catdfa.analysis.book import Book
from catdfa.analysis.group import entity_margin
from catdfa.analysis.simulated_years import YearBlock
from catdfa.analysis.simulator import Simulator
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.marginal import Margin
from catdfa.components.contracts.change import BookChange
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.entity_books import WITHHELD, entity_key
from catdfa.components.retrocession.programme import Programme
from catdfa.scenarios.sampling.streams import REPLICATES

MAX_REMOVED = 40
"""Beyond this many covers, the surplus that each one saves is not worked out."""

_TERMS = [
    "contract_id",
    "type",
    "priority",
    "reinsurer",
    "currency",
    "attachment",
    "limit",
    "share",
]
_MEANS = {
    "premium": "premium",
    "commission": "commission",
    "reinstatement_premium": "expected_reinstatement_premium",
    "bad_debt": "expected_bad_debt",
    "attached": "attachment_probability",
    "exhausted": "exhaustion_probability",
}
_FOR_BUYER = ("marginal_surplus", "marginal_surplus_se")
_REMOVED = {
    "expected_profit": "marginal_cost",
    "surplus_change": "surplus_saved",
    "surplus_change_se": "surplus_saved_se",
    "marginal_surplus": "marginal_surplus",
    "marginal_surplus_se": "marginal_surplus_se",
    "at_step": "at_step",
}


def cover_sums(block: YearBlock, programme: Programme, cession: Cession) -> dict[str, Floats]:
    """Return the covers' weighted sums over a block of years; they add up over blocks."""
    weight, replicate = block.annual["weight"], block.annual["replicate"]
    by_replicate = [np.bincount(replicate, own * weight, REPLICATES) for own in cession.recovery]
    owed = cession.recovery + cession.bad_debt
    beyond = np.maximum(owed - programme.cover_of_one_term(block.gross.scenario), 0)
    return {
        "beyond_one_term": (np.array([beyond, owed]) * weight).sum(axis=2),
        "covers": np.array([(getattr(cession, name) * weight).sum(axis=1) for name in _MEANS]),
        "recoveries": np.reshape(by_replicate, (-1, REPLICATES)).T,
    }


def removable(programme: Programme) -> list[str]:
    """Return the ids of the covers whose removal is measured: all, or none if too many."""
    names = programme.table["contract_id"].tolist()
    return names if len(names) <= MAX_REMOVED else []


def changed_amounts(simulator: Simulator) -> list[str]:
    """Return the names of the annual amounts that change when a cover is removed."""
    names = ["ceded_premium", "ceded_reinstatement_premium", "ceded_loss", "claim_time"]
    entities, is_withheld = [], simulator.programme.parties.withholds_funds.any()
    if (group := simulator.group) is not None:
        own = names + [WITHHELD + name for name in names[:3] if is_withheld]
        entities = [entity_key(k, n) for k, z in enumerate(group.zone_limits) for n in (*own, *z)]
    if simulator.programme.aps is not None:
        names += ["aps_claims", "aps_premium"]
    return [*names, *entities, *simulator.zone_limit_scopes]


def years_without(book: Book, covers: Sequence[str]) -> Floats:
    """Return the ``changed_amounts`` with each cover removed in turn, as [cover, amount, year]."""
    names = changed_amounts(book.simulator)
    without = (book.apply(BookChange.removing([cover], outward=True)).amounts for cover in covers)
    return np.array([[amounts[name] for name in names] for amounts in without])


def effects_of_removal(
    simulator: Simulator, amounts: Amounts, covers: Sequence[str], years: Iterable[Floats]
) -> list[dict[str, float]]:
    """Return each cover's cost and the surplus that it saves, from the ``years_without`` it."""
    programme = simulator.programme
    base = simulator.close(amounts, programme.aps)
    constraints = constraints_for(simulator.model.company, len(base.sample))
    margin, effects = Margin(base.results, base.sample, constraints, 0.0), []
    buyers = dict(zip(programme.table["contract_id"], programme.table["buyer"], strict=True))
    of_buyer = cache(partial(entity_margin, base, cost_of_capital=0.0))
    for cover, own in zip(covers, years, strict=True):
        changed = dict(zip(changed_amounts(simulator), own, strict=True))
        aps = None if cover == programme.aps_id else programme.aps
        without = simulator.close(amounts | changed, aps)
        effect = margin.effect(without.results)
        effects.append({column: effect[name] for name, column in _REMOVED.items()})
        if buyer := buyers[cover]:
            effect = of_buyer(buyer).effect(without.of(buyer).results)
            effects[-1] |= {f"buyer_{name}": effect[name] for name in _FOR_BUYER}
    return effects


def retrocession_table(
    programme: Programme,
    accounts: Accounts,
    sums: dict[str, Floats],
    removals: Sequence[dict[str, float]],
) -> pd.DataFrame:
    """Return each cover's terms and results, from all years' ``cover_sums`` and ``removals``."""
    sample, recovery = accounts.sample, accounts.sample.mean_of_sums(sums["recoveries"])
    means = pd.DataFrame(
        sums["covers"].T / accounts.amounts["weight"].sum(),
        programme.covers["contract_id"],
        list(_MEANS.values()),
    ).assign(expected_recovery=recovery.value, expected_recovery_se=recovery.se)
    if accounts.aps is not None and (treaty := accounts.aps_result) is not None:
        at_limit = treaty.benefit >= accounts.aps.limit * accounts.aps.share
        chances = sample.average(treaty.benefit > 0), sample.average(at_limit)
        premium, recovery = sample.average(treaty.premium), sample.mean(treaty.recovery)
        means.loc[programme.aps_id] = [premium, 0, 0, 0, *chances, recovery.value, recovery.se]

    table = programme.table[_TERMS].join(means, on="contract_id")
    if programme.group is not None:
        table.insert(_TERMS.index("reinsurer"), "buyer", programme.table["buyer"])
    paid = table["premium"] - table["commission"] + table["expected_reinstatement_premium"]
    table["expected_cost"] = paid - table["expected_recovery"]
    return table.join(pd.DataFrame(removals))
