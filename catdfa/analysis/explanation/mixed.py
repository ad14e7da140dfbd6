"""A model that takes some groups of its inputs from one run, and the rest from another."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from catdfa.analysis.restated import restated_economy, restated_events, restated_occurrences
from catdfa.analysis.simulator import Simulator
from catdfa.components.company.capital import constraints_for
from catdfa.components.contracts.change import joined_contracts
from catdfa.components.contracts.resolved import pays_on_industry_loss
from catdfa.components.retrocession import group_checks
from catdfa.errors import InputError
from catdfa.inputs.contracts.subjects import validated_subject
from catdfa.inputs.validated import Inputs

DATE, RATES, ECONOMY, LOSSES = "date", "exchange rates", "economy", "losses"
ENDED, CHANGED, NEW = "contracts ended", "contracts changed", "contracts new"
RETROCESSION, DEPENDENCE, COMPANY, SAMPLING = "retrocession", "dependence", "company", "sampling"
GROUPS = (
    DATE, RATES, ECONOMY, LOSSES, ENDED, CHANGED, NEW, RETROCESSION, "reserves", "assets",
    DEPENDENCE, COMPANY, SAMPLING,
)  # fmt: skip
"""The groups of inputs, in their usual order."""
AFTER_GROSS = frozenset({RETROCESSION, "reserves", "assets", COMPANY})
"""The groups on which no contract's payment depends."""

_GROUP_OF_KEY = {
    "as_of": DATE,
    "book.renew": DATE,
    "book.term_basis": DATE,
    "exchange_rates": RATES,
    "economy": ECONOMY,
    "catastrophe": LOSSES,
    "lines": LOSSES,
    "industry": LOSSES,
    "company.reserve": "reserves",
    "company.payment_pattern": "reserves",
    "company.discounting": "reserves",
    "company.risk_margin": "reserves",
    "company.assets": "assets",
    "company.invested_assets": "assets",
    "dependence": DEPENDENCE,
    "company": COMPANY,
    "entities": COMPANY,
    "seed": SAMPLING,
    "years": SAMPLING,
    "catastrophe.sampling": SAMPLING,
    "catastrophe.order_by": SAMPLING,
}
"""A key belongs with the longest of these that it starts with. Other keys change no figure."""
_SPLIT = ("book", "catastrophe", "company")
_TO_DATE = "losses_to_date"


@dataclass(frozen=True, eq=False)
class TwoModels:
    """The validated inputs of two runs in one currency, and the models between them.

    ``known`` saves working out ``differing`` again.
    """

    before: Inputs
    after: Inputs
    known: list[str] | None = None

    @cached_property
    def differing(self) -> list[str]:
        """The groups in which the two differ, in their usual order."""
        if self.known is not None:
            return self.known
        old, new = map(self._settings, (self.before, self.after))
        found = {
            self._group(key) for key in old if _without_files(old[key]) != _without_files(new[key])
        }
        was, now = (own.contracts["contract_id"] for own in (self.before, self.after))
        kept = [self._table("contracts", own) for own in ({ENDED}, {CHANGED, ENDED})]
        tables = {
            ECONOMY: self._vendors_economy_differs(),
            LOSSES: not self._has_same_losses({*self.before.cedants, *self.after.cedants}),
            ENDED: not was.isin(now).all(),
            CHANGED: not _same(*kept),
            NEW: not now.isin(was).all(),
            RETROCESSION: not _same(
                *(self._table("retrocession", own) for own in ((), [RETROCESSION]))
            ),
        }
        return [group for group in GROUPS if group in found or tables.get(group)]

    @cached_property
    def only_adds_cedants(self) -> bool:
        """Whether the losses differ only by those of cedants that the new contracts bring."""
        added = set(self.after.cedants) - set(self.before.cedants)
        old, new = map(self._settings, (self.before, self.after))
        keys = (key for key in old if self._group(key) == LOSSES)
        return (
            bool(added)
            and added <= set(self.after.contracts["cedant"])
            and all(_without_files(old[key]) == _without_files(new[key]) for key in keys)
            and self._has_same_losses(self.before.cedants, only_theirs=True)
        )

    def mixed(self, taken: Collection[str]) -> Inputs:
        """Return the first model with these groups of the second, or refuse if it cannot run."""
        if not taken or set(taken) >= set(self.differing):
            return self.after if taken else self.before
        taken = set(taken)
        if SAMPLING in taken:  # tables that differ only by the seed's draws go with the seed
            taken |= {LOSSES} - set(self.differing)
        catalogue, scenarios = (
            self.after if g in taken else self.before for g in (LOSSES, ECONOMY)
        )
        contracts, covers = self._table("contracts", taken), self._table("retrocession", taken)
        keys = self._settings(self.before)
        keys |= {k: v for k, v in self._settings(self.after).items() if self._group(k) in taken}
        every = self.before.model.exchange_rates | self.after.model.exchange_rates
        used = _currencies(keys, contracts, covers, catalogue.events, catalogue.losses)
        keys["exchange_rates"] = {c: every[c] for c in every if c in used} | keys["exchange_rates"]
        source = self.before.source.overridden(keys)
        if "view" in catalogue.events and catalogue.model.seed != source.model.seed:
            raise InputError("a blend's years were dealt out by its own run's seed")
        inputs = replace(
            catalogue,
            source=source,
            events=restated_events(catalogue, source.model),
            occurrences=restated_occurrences(catalogue, source.model),
            contracts=contracts,
            retrocession=covers,
            economy=restated_economy(scenarios, source.model),
            year_ranks=None,
        )
        self._check_subjects(contracts, self.after if RETROCESSION in taken else self.before)
        self._check(inputs)
        return inputs

    def _group(self, key: str) -> str | None:
        """Return a key's group. The number of a vendor's years belongs with their losses."""
        ends = self.before, self.after
        if key == "years" and any(
            own.occurrences is not None or own.year_plan is not None for own in ends
        ):
            return LOSSES
        if key.startswith("company") and any(own.model.entities for own in ends):
            return COMPANY  # a group's totals are its entities', and so cannot move without them
        start = max(
            (start for start in _GROUP_OF_KEY if key.startswith(start)), key=len, default=""
        )
        return _GROUP_OF_KEY.get(start)

    def _settings(self, inputs: Inputs) -> dict[str, Any]:
        keys = inputs.model.model_dump(mode="json")
        return {key: keys[key] for key in keys if key not in _SPLIT} | {
            f"{section}.{key}": value for section in _SPLIT for key, value in keys[section].items()
        }

    def _table(self, name: str, taken: Collection[str]) -> pd.DataFrame:
        """Return the contracts or covers. Losses to date go with the date, if that moves."""
        old, new = (getattr(own, name) for own in (self.before, self.after))
        both, is_new = joined_contracts(old, new), [False] * len(old) + [True] * len(new)
        second = pd.Series(is_new, both.index, dtype=bool)
        in_both = both["contract_id"].duplicated(keep=False)
        if name == "retrocession":
            table = both[second == (RETROCESSION in taken)]
        else:
            unshared = (second & (NEW in taken)) | (~second & (ENDED not in taken))
            table = both[(in_both & (second == (CHANGED in taken))) | (~in_both & unshared)]
        if self.before.model.as_of != self.after.model.as_of:
            to_date = (new if DATE in taken else old).set_index("contract_id")[_TO_DATE]
            table = table.assign(**{_TO_DATE: table["contract_id"].map(to_date).fillna(0.0)})
        return table.reset_index(drop=True)

    def _vendors_economy_differs(self) -> bool:
        settings = self.before.model.economy, self.after.model.economy
        if not all(own is not None and own.file is not None for own in settings):
            return False
        try:
            moved = restated_economy(self.before, self.after.model)
        except InputError:
            return True
        return not _same(moved.to_frame(), self.after.economy.to_frame(), ordered=True)

    def _has_same_losses(self, cedants: Collection[str], only_theirs: bool = False) -> bool:
        """Return whether these cedants of the second run have the first run's losses and events.

        With ``only_theirs``, events that cost them nothing may differ.
        """
        before, after = self.before, self.after
        try:
            restated = restated_events(before, after.model), after.events
        except InputError:
            return False
        is_dealt_anew = before.model.seed != after.model.seed and "view" in after.events
        tables = [
            _in_one_order(own, events, cedants, not (is_dealt_anew or only_theirs), only_theirs)
            for own, events in zip((before, after), restated, strict=True)
        ]
        return all(_same(one, other, ordered=True) for one, other in zip(*tables, strict=True))

    def _check_subjects(self, contracts: pd.DataFrame, own: Inputs) -> None:
        """Refuse contracts that lack a label which a run's covers name, as after a renaming."""
        for subject in set(own.retrocession["subject"]) - {""}:
            try:
                validated_subject(subject, own.contracts)
            except InputError:  # the run itself left those contracts out, by book.only or without
                continue
            validated_subject(subject, contracts)

    def _check(self, inputs: Inputs) -> None:
        """Refuse a mixed model that `catdfa check` would refuse, for its groups' not fitting."""
        contracts, tables = inputs.contracts, (inputs.contracts, inputs.retrocession)
        if contracts.empty and len(self.before.contracts) and len(self.after.contracts):
            raise InputError("no contract is left")
        if not contracts["cedant"][~pays_on_industry_loss(contracts)].isin(inputs.cedants).all():
            raise InputError("a contract's cedant has no losses")
        if not inputs.has_industry and any(pays_on_industry_loss(own).any() for own in tables):
            raise InputError("a warranty has no industry losses")
        entities, covers = inputs.model.entities, inputs.retrocession
        if (
            entities
            and (group_checks.contracts_written(entities, contracts).sum(axis=0) != 1).any()
        ):
            raise InputError("a contract is not in exactly one entity")
        faults = group_checks.cover_faults(entities, covers, contracts) if entities else ()
        if any(faults) or (not entities and (covers["buyer"] != "").any()):
            raise InputError("a cover's parties are not the group's entities")
        constraints_for(inputs.model.company, inputs.years)
        simulator = Simulator(inputs)
        _ = simulator.programme, simulator.zone_limit_scopes, simulator.company


def _in_one_order(
    inputs: Inputs, events: pd.DataFrame, cedants: Collection[str], years: bool, only_theirs: bool
) -> list[pd.DataFrame | None]:
    """Return a model's tables of losses in an order that does not depend on ``as_of``.

    They have these cedants' rows, and with ``years`` the years and weights that a vendor gave.
    """
    losses = inputs.losses[inputs.losses["cedant"].isin(cedants)]
    given, events = inputs.occurrences, events.drop(columns="size")
    if given is not None and years:
        events = events.assign(year=given.groupby("event_row")["year"].min())
    if only_theirs:
        events = events.iloc[np.unique(losses["event_row"])]
    keys = [key for key in ("view", "year", "event_id", "day") if key in events]
    events = events.sort_values(keys, kind="stable")
    place = np.zeros(len(inputs.events), np.int32)
    place[events.index] = np.arange(len(events))

    def renumbered(table: pd.DataFrame, first: str) -> pd.DataFrame:
        table = table.assign(event_row=place[table["event_row"]])
        return table.sort_values([first, "event_row"], kind="stable")

    plan = inputs.year_plan
    return [
        events,
        renumbered(losses, "cedant"),
        inputs.other_business,
        renumbered(given[["year", "event_row"]], "year") if given is not None and years else None,
        plan.filter(["weight"]) if plan is not None and years else None,
    ]


def _currencies(keys: dict[str, Any], *tables: pd.DataFrame) -> set[str]:
    """Return the currencies that some tables and a model's other settings name."""
    columns = (t[c] for t in tables for c in ("currency", "settlement_currency") if c in t)
    others = repr({key: value for key, value in keys.items() if key != "exchange_rates"})
    named = {text for text in others.split("'") if text.isupper()}
    return named.union(*(column.unique() for column in columns))


def _without_files(value: Any) -> Any:
    """Return a setting without its tables' paths and read options; their contents are compared."""
    if isinstance(value, dict):
        return "path" in value or {key: _without_files(item) for key, item in value.items()}
    if isinstance(value, list):
        items = [_without_files(item) for item in value]
        return True if items and all(item is True for item in items) else items
    return value


def _same(one: pd.DataFrame | None, other: pd.DataFrame | None, *, ordered: bool = False) -> bool:
    """Return whether two tables agree but for rounding. Contracts may come in any order."""
    if one is None or other is None:
        return all(own is None or own.empty for own in (one, other))
    if not ordered:
        one, other = one.sort_values("contract_id"), other.sort_values("contract_id")
    if one.shape != other.shape or one.equals(other):  # a large table is settled quickly here
        return one.shape == other.shape
    try:
        pd.testing.assert_frame_equal(
            one.reset_index(drop=True), other.reset_index(drop=True),
            check_dtype=False, check_categorical=False, check_like=True, rtol=1e-12, atol=0,
        )  # fmt: skip
    except AssertionError:
        return False
    return True
