"""Check a group's entities against the book, and the parties to its covers."""

from __future__ import annotations

import difflib

import numpy as np
import pandas as pd

from catdfa.components.company.entities import misplaced, with_totals
from catdfa.components.retrocession import group_checks as checks
from catdfa.errors import Code, Findings, InputError
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.contracts.subjects import validated_subject
from catdfa.inputs.model_settings import Model


def with_subjects(model: Model, contracts: pd.DataFrame, findings: Findings) -> Model:
    """Return the model with its entities' subjects in one spelling."""
    entities = list(model.entities)
    for number, own in enumerate(entities):
        try:
            subject = own.subject and validated_subject(own.subject, contracts)
            entities[number] = own.model_copy(update={"subject": subject})
        except InputError as fault:
            findings.add(Code.mistake, f"the subject of the entity {own.name}: {fault}")
    return model.model_copy(update={"entities": tuple(entities)})


def with_shared_totals(model: Model, contracts: pd.DataFrame, findings: Findings) -> Model:
    """Check that each contract is in one entity, and make the group's amounts agree with theirs."""
    if not model.entities:
        return model
    written = checks.contracts_written(model.entities, contracts)
    wrong = np.flatnonzero(written.sum(axis=0) != 1)
    for row in wrong[:5]:
        others = f", like {len(wrong) - 5:,} more" * bool(len(wrong) > 5 and row == wrong[4])
        findings.add(
            Code.mistake,
            f"the contract {contracts['contract_id'].iloc[row]} "
            f"{misplaced(model.entities, written[:, row])}{others}; change the entities' "
            "subjects so that exactly one holds it",
        )
    signed = (
        contracts["premium"] * contracts["share"] * [model.spot[c] for c in contracts["currency"]]
    )
    premiums = [
        signed[own].sum() + sum(x.premium for x in model.lines if x.name in entity.lines)
        for entity, own in zip(model.entities, written, strict=True)
    ]
    company, entities = with_totals(model.company, model.entities, premiums, findings)
    return model.model_copy(update={"company": company, "entities": entities})


def check_writers(table: ContractTable, model: Model) -> None:
    """Refuse candidates that are not in exactly one entity."""
    if model.entities:
        written = checks.contracts_written(model.entities, table.frame)
        subjects = ", ".join(f"{e.subject} for {e.name}" for e in model.entities if e.subject)
        table.reject(
            written.sum(axis=0) != 1,
            "contract_id",
            lambda i: f"{misplaced(model.entities, written[:, i])}; label it as {subjects}",
        )


def read_parties(
    table: ContractTable, model: Model, contracts: pd.DataFrame, held: pd.DataFrame | None = None
) -> None:
    """Spell the covers' parties as the entities are spelt, and check them with any covers held."""
    frame, entities = table.frame, model.entities
    if not entities:
        cause = "the model has no [[entities]], so the buyer is the company"
        table.report(Code.unused_input, frame["buyer"] != "", "buyer", cause)
        frame["buyer"] = ""
        return
    names = {own.name.casefold(): own.name for own in entities}
    for column in ("buyer", "reinsurer"):
        frame[column] = pd.Series([names.get(x.casefold(), x) for x in frame[column]], dtype=str)
    if len(writers := [own.name for own in entities if own.writes_business]) == 1:
        frame["buyer"] = frame["buyer"].replace("", writers[0])
    near = [difflib.get_close_matches(x.casefold(), names, 1, 0.8) for x in frame["reinsurer"]]
    table.report(
        Code.unmatched_names,
        np.array(list(map(bool, near)), dtype=bool) & ~frame["reinsurer"].isin(names.values()),
        "reinsurer",
        "the reinsurer is spelt nearly like an entity, but is taken to be outside the group",
    )
    if held is not None:
        held = held[~held["contract_id"].isin("|".join(frame["replaces"]).split("|"))]
    every = frame if held is None else pd.concat([held, frame], ignore_index=True)
    rows = np.arange(len(every) - len(frame), len(every))
    for row, column, cause in checks.cover_faults(entities, every, contracts):
        table.reject(rows == row, column, cause)
    for row, cause in checks.circles(entities, every):
        table.reject(rows == row, "priority", cause)
    table.report(
        Code.unused_input,
        checks.idle_covers(entities, every)[rows] & frame["buyer"].isin(names.values()),
        "priority",
        "its buyer has assumed no loss at a lower priority, so it protects nothing; raise this one",
    )
