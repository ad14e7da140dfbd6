"""The cost and benefit of each cover in the programme."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa.analysis.simulated_years import Replay
from catdfa.analysis.tables.losses import mean_and_se
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.marginal import Margin, Outcome

MAX_REMOVED = 40
"""Beyond this many covers, the surplus that each one saves is not worked out."""

_MEANS = {
    "premium": "premium",
    "commission": "commission",
    "reinstatement_premium": "expected_reinstatement_premium",
    "bad_debt": "expected_bad_debt",
    "attached": "attachment_probability",
    "exhausted": "exhaustion_probability",
}
_REMOVED = {
    "expected_profit": "marginal_cost",
    "surplus_change": "surplus_saved",
    "surplus_change_se": "surplus_saved_se",
}


def retrocession_table(replay: Replay, accounts: Accounts) -> pd.DataFrame:
    portfolio, replicate = replay.portfolio, replay.years["replicate"].to_numpy()
    programme, table = portfolio.programme, replay.inputs.retrocession
    sums = np.zeros((len(_MEANS), len(programme.covers)))
    recoveries = []
    for _, cession in replay.cessions(programme):
        sums += [getattr(cession, name).sum(axis=1) for name in _MEANS]
        recoveries.append(cession.recovery)
    means = pd.DataFrame(
        sums.T / len(replicate), programme.covers["contract_id"], list(_MEANS.values())
    )
    recovery = dict(zip(means.index, np.hstack(recoveries), strict=True))
    if accounts.aps is not None and (treaty := accounts.aps_result) is not None:
        recovery[programme.aps_id] = treaty.recovery
        at_limit = treaty.benefit >= accounts.aps.limit * accounts.aps.share
        chances = np.mean(treaty.benefit > 0), np.mean(at_limit)
        means.loc[programme.aps_id] = [treaty.premium.mean(), 0.0, 0.0, 0.0, *chances]

    terms = [
        "contract_id",
        "type",
        "priority",
        "reinsurer",
        "currency",
        "attachment",
        "limit",
        "share",
    ]
    result = table[terms].join(means, on="contract_id")
    estimates = [mean_and_se(recovery[name], replicate) for name in result["contract_id"]]
    result[["expected_recovery", "expected_recovery_se"]] = np.array(estimates)
    paid = result["premium"] - result["commission"] + result["expected_reinstatement_premium"]
    result["expected_cost"] = paid - result["expected_recovery"]
    if len(table) <= MAX_REMOVED:
        return result.join(_if_removed(replay, accounts))
    return result


def _if_removed(replay: Replay, accounts: Accounts) -> pd.DataFrame:
    """The further profit, and further surplus required, without each cover; the others stay."""
    portfolio, table = replay.portfolio, replay.inputs.retrocession
    constraints = constraints_for(portfolio.model.company, len(replay.years))
    margin = Margin(Outcome.of(accounts), replay.years["replicate"].to_numpy(), constraints, 0.0)
    effects = []
    for cover in table.index:
        programme = portfolio.programme_of(table.drop(index=cover))
        without = portfolio.close(replay.flows(programme), programme.aps)
        effects.append(margin.effect(Outcome.of(without)))
    return pd.DataFrame(effects)[list(_REMOVED)].rename(columns=_REMOVED)
