"""What candidates do to the entities of a group, each by its own constraints."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book
from catdfa.analysis.group import entity_margin
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.marginal import CONSTRAINT_PREFIX, Margin
from catdfa.components.contracts.change import Candidates
from catdfa.components.retrocession.group_checks import contracts_written

ENTITY, REINSURER = "entity", "reinsurer"
"""The columns of prices that name a candidate's parties. They also begin those of their figures."""
_EFFECTS = (
    "expected_profit", "marginal_surplus", "marginal_surplus_se", "value_added", "value_added_se",
)  # fmt: skip


def is_left_short(constraints: pd.DataFrame) -> pd.Series[bool]:
    """Mark the rows of ``Pricer.constraints`` that lack surplus, and worsen beyond rounding."""
    worsens = constraints["required_after"] > constraints["required_now"] * (1 + 1e-9)
    return worsens & (constraints["headroom_after"] < 0)


class EntityEffects:
    """Measures changes to a book against each of its entities. A lone company has none."""

    def __init__(self, book: Book, cost_of_capital: float) -> None:
        self._entities, accounts = book.simulator.model.entities, book.accounts
        self._surplus = {own.name: own.company.surplus or np.nan for own in self._entities}
        self.margins: dict[str, Margin] = {
            name: entity_margin(accounts, name, cost_of_capital) for name in self._surplus
        }

    def parties(self, candidates: Candidates) -> dict[str, str]:
        """Name the entity that writes or buys all the candidates, and any that gives them all."""
        if not self._entities:
            return {}
        table = candidates.contracts
        if candidates.outward:
            names = {ENTITY: set(table["buyer"]), REINSURER: set(table["reinsurer"])}
        else:
            writes = contracts_written(self._entities, table).any(axis=1)
            names = {ENTITY: set(np.array(list(self.margins))[writes].tolist())}
        return {
            role: min(own)
            for role, own in names.items()
            if len(own) == 1 and own <= self.margins.keys()
        }

    def are_within_group(self, candidates: Candidates) -> bool:
        """Return whether the candidates are all covers in which the group has no net stake."""
        owned, table = {own.name: own.owned for own in self._entities}, candidates.contracts
        if not (candidates.outward and owned):
            return False
        pairs = zip(table["buyer"], table["reinsurer"], strict=True)
        return all(owned[buyer] == owned.get(reinsurer) for buyer, reinsurer in pairs)

    def effects(self, after: Accounts) -> dict[str, dict[str, float]]:
        """Return each entity's marginal figures, as ``Margin.effect`` names them."""
        return {name: own.effect(after.of(name).results) for name, own in self.margins.items()}

    def constraints(self, after: Accounts, effects: dict[str, dict[str, float]]) -> pd.DataFrame:
        """Return the entities' rows of ``Pricer.constraints``."""
        rows = [
            {
                ENTITY: name,
                "constraint": f"{name}: {label}",
                "required_now": margin.required[label],
                "required_after": required,
                "headroom_after": self._surplus[name] - required,
                "marginal_surplus": effects[name][CONSTRAINT_PREFIX + label],
            }
            for name, margin in self.margins.items()
            for label, required in margin.required_by(after.of(name).results).items()
        ]
        return pd.DataFrame(rows)

    def figures(
        self, candidates: Candidates, effects: dict[str, dict[str, float]], after: pd.DataFrame
    ) -> dict[str, Any]:
        """Return the columns of prices for the candidates' parties, given their ``constraints``."""
        figures: dict[str, Any] = (
            {ENTITY: "", REINSURER: ""} if candidates.outward else {ENTITY: ""}
        )
        for role, name in self.parties(candidates).items():
            figures[role] = name
            figures |= {f"{role}_{key}": effects[name][key] for key in _EFFECTS}
            figures[f"{role}_headroom"] = after.loc[after[ENTITY] == name, "headroom_after"].min()
        short = after.loc[is_left_short(after), ENTITY]
        return figures | {"entities_short": ", ".join(short.unique())}

    def together(self, effects: dict[str, dict[str, float]]) -> tuple[float, float]:
        """Return the group's share of the entities' value added, and a bound on its error."""
        total, error = (
            sum(own.owned * effects[own.name][key] for own in self._entities)
            for key in ("value_added", "value_added_se")
        )
        return total, error
