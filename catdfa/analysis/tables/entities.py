"""A group's tables: each entity's accounts and capital, and what they gain and risk together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Bools
from catdfa.analysis.tables import risks
from catdfa.components.company.accounts import Accounts, measures_of
from catdfa.components.company.adequacy import CapitalAdequacy
from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.components.company.constraints import ZoneLimit
from catdfa.components.company.entities import EntitySettings
from catdfa.components.company.risk_losses import risk_losses
from catdfa.errors import Findings
from catdfa.estimates import Estimate
from catdfa.estimates.ranked import ROUNDING
from catdfa.inputs.validated import Inputs

_FLOWS = ("premium", "reinstatement_premium", "loss")
_WITH_ERRORS = (
    "expected_operating_result", "loss_probability", "surplus_employed", "ruin_probability",
    "exhaustion_probability", "expected_return",
)  # fmt: skip


def entity_items(accounts: Accounts) -> Amounts:
    """Return an entity's items by year, with what it assumes apart from what it cedes."""
    amounts = accounts.amounts
    assumed = {name: amounts[f"assumed_{name}"] for name in _FLOWS}
    if accounts.aps is None and (given := accounts.aps_result) is not None:
        assumed["premium"] = assumed["premium"] - given.premium
        assumed["loss"] = assumed["loss"] - given.recovery
    items = {name: amounts[name] for name in measures_of(amounts) if "industry" not in name}
    for name, own in assumed.items():
        ceded = amounts[f"ceded_{name}"] + own
        items[f"ceded_{name}"] = np.where(np.abs(ceded) > 1e-12 * np.abs(own), ceded, 0.0)
        items[f"assumed_{name}"] = own
    return items


class GroupCapital:
    """The capital of each of a group's ``entities``, from its consolidated ``accounts``."""

    def __init__(self, entities: Sequence[EntitySettings], accounts: Accounts) -> None:
        self._settings, self._accounts = entities, accounts
        self._each = {own.name: own.accounts for own in accounts.entities}
        self.adequacy = {
            name: CapitalAdequacy(own.risks.company.settings, own.results, own.sample)
            for name, own in self._each.items()
        }

    def summary(self) -> pd.DataFrame:
        """Return the table ``entities``."""
        return pd.DataFrame(map(self._row, self._settings))

    def constraints(self) -> pd.DataFrame:
        """Return the table ``entity_capital``."""
        return _stacked({name: own.constraints for name, own in self.adequacy.items()})

    def measures(self, group: CapitalAdequacy) -> pd.DataFrame:
        """Return the table ``group_measures``, given the consolidated ``group``'s capital."""
        needs = [self.adequacy[e.name].required.largest() * e.owned for e in self._settings]
        found, sample = (
            {"entities_required_surplus": sum(needs[1:], needs[0])},
            self._accounts.sample,
        )
        if (benefit := self._diversification(group)) is not None:
            found["diversification_benefit"] = benefit
        if ruined := [own for own in map(_ruined, self._each.values()) if own is not None]:
            some = np.any(ruined, axis=0)
            found["entity_ruin_probability"] = sample.mean(some * 1.0)
            if (whole := _ruined(self._accounts)) is not None:
                found["hidden_ruin_probability"] = sample.mean((some & ~whole) * 1.0)
        rows = [(name, own.value, own.se) for name, own in found.items()]
        return pd.DataFrame(rows, columns=["measure", "value", "value_se"])

    def findings(self) -> Findings:
        """Return the warnings about each entity's capital, each with the entity's name."""
        return Findings(
            replace(found, message=f"in {name}, {found.message}")
            for name, own in self.adequacy.items()
            for found in own.findings
        )

    def _diversification(self, group: CapitalAdequacy) -> Estimate | None:
        """Return what the group's constraints require of the entities apart, less of the whole.

        A zone limit counts only if every entity has it too.
        """
        each, sample = self._accounts.entities, self._accounts.sample
        every = constraints_for(self._accounts.risks.company.settings, len(sample))
        shared = {
            number: c
            for number, c in enumerate(every)
            if not isinstance(c, ZoneLimit)
            or all(c in own.risks.company.settings.zone_limits for _, _, own in each)
        }
        if not shared:
            return None
        whole = Estimate.together(group.required[number] for number in shared).largest()
        apart = (
            required_surplus(own.results, list(shared.values()), sample).largest() * owned
            for _, owned, own in each
        )
        return sum(apart, whole * -1.0)

    def _row(self, entity: EntitySettings) -> dict[str, object]:
        accounts, found = self._each[entity.name], dict(self.adequacy[entity.name].estimates)
        items, sample = entity_items(accounts), accounts.sample
        if entity.collateral:
            spent = items["assumed_loss"] >= entity.collateral * (1 - ROUNDING)
            found["exhaustion_probability"] = sample.mean(spent)
        if capital := accounts.risks.company.settings.surplus or entity.collateral:
            found["expected_return"] = found["expected_operating_result"] / capital
        row: dict[str, object] = {"entity": entity.name, "owned": entity.owned}
        for name in ("premium", "assumed_premium", "ceded_premium"):
            row[name] = sample.average(items[name])
        row["expected_net_loss"] = sample.average(items["net_loss"])
        unknown = Estimate.of([np.nan])
        for name in _WITH_ERRORS:
            row[name] = float(found.get(name, unknown).value)
            row[f"{name}_se"] = float(found.get(name, unknown).se)
        for name in ("surplus", "excess_surplus", "coverage_ratio"):
            row[name] = float(found.get(name, unknown).value)
        return row | {"collateral": entity.collateral or np.nan}


def entity_tables(
    inputs: Inputs, accounts: Accounts, group: CapitalAdequacy
) -> tuple[dict[str, pd.DataFrame], Findings]:
    """Build a run's tables of its entities, with their warnings. A lone company has none."""
    if not accounts.entities:
        return {}, Findings()
    capital, by_risk = GroupCapital(inputs.model.entities, accounts), {}
    for entity, (name, _, own) in zip(inputs.model.entities, accounts.entities, strict=True):
        lines = risks.lines_of(inputs, own.amounts)
        lines = [x._replace(premium=x.premium * (x.name in entity.lines)) for x in lines]
        by_risk[name] = risks.risk_capital_of(own, risk_losses(own, lines))
    periods = inputs.model.return_periods
    tables = {
        "entities": capital.summary(),
        "group_measures": capital.measures(group),
        "entity_capital": capital.constraints(),
        "entity_risk_capital": _stacked(by_risk),
        "entity_tail": _stacked({k: own.tail(periods) for k, own in capital.adequacy.items()}),
        "entity_years": _years_table(accounts),
    }
    return tables, capital.findings()


def _years_table(accounts: Accounts) -> pd.DataFrame:
    each, years = (
        [entity_items(own.accounts) for own in accounts.entities],
        accounts.amounts["year"],
    )
    names, none = [own.name for own in accounts.entities], np.zeros(len(years))
    columns = {
        "year": np.tile(years.astype(np.int32), len(each)),
        "entity": pd.Categorical(names, names).repeat(len(years)),
    }
    items = dict.fromkeys(name for own in each for name in own)
    columns |= {name: np.concatenate([own.get(name, none) for own in each]) for name in items}
    return pd.DataFrame(columns, copy=False)


def _ruined(accounts: Accounts) -> Bools | None:
    """Mark the years that take more than all the surplus, if any is stated."""
    surplus = accounts.risks.company.settings.surplus
    return None if surplus is None else -accounts.results.result > surplus * (1 + ROUNDING)


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, names=["entity"]).reset_index(level="entity")
    return table.reset_index(drop=True)
