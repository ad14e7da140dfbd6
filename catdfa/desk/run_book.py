"""The stored run as the desk shows it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa.analysis.tables.contracts import labels
from catdfa.components.contracts.term_tables import default_in_words
from catdfa.components.contracts.terms import TERMS
from catdfa.desk.answers import Cedant, RunBook, TermColumn, rows_of
from catdfa.desk.basket import MAX_LAYERS, MAX_UPLOAD_BYTES
from catdfa.flows.export_warnings import export_warnings
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.contracts.labels import APS_ONLY
from catdfa.storage.run import Run


def run_book(run: Run, working: WorkingBook, desk_id: str) -> RunBook:
    inputs, contracts = working.inputs, _contracts(run)
    as_of = inputs.model.as_of
    return RunBook(
        name=run.name,
        fingerprint=run.manifest["fingerprint"],
        desk_id=desk_id,
        currency=run.currency,
        currencies=list(inputs.model.spot),
        years=inputs.years,
        as_of=as_of.isoformat() if as_of else None,
        cedants=_cedants(working),
        contracts=rows_of(contracts),
        labels=[name for name in labels(inputs.contracts) if name in contracts],
        covers=rows_of(run.table("retrocession")) if "retrocession" in run.tables else [],
        terms=_terms(),
        max_layers=MAX_LAYERS,
        max_upload_bytes=MAX_UPLOAD_BYTES,
        warnings=run.warnings,
        export_warnings=export_warnings(inputs.model),
    )


def currency_of(losses: pd.DataFrame, company: str) -> str:
    """That of the first of some loss rows."""
    return str(losses["currency"].iloc[0]) if "currency" in losses and len(losses) else company


def _contracts(run: Run) -> pd.DataFrame:
    """A contract that lowers the tail's loss has no return: it needs no surplus."""
    if "contracts" not in run.tables:
        return pd.DataFrame()
    contracts = run.table("contracts")
    surplus = pd.Series(np.nan, contracts.index)
    if "allocation" in run.tables:
        own = run.table("allocation").query("by == 'contract' and kind == 'contract'")
        surplus = contracts["contract_id"].map(own.set_index("name")["allocated_surplus"])
        surplus = surplus.astype(float)  # also when there are no contracts
    return contracts.assign(
        allocated_surplus=surplus,
        return_on_allocated_surplus=contracts["expected_profit"] / surplus.where(surplus > 0),
    )


def _cedants(working: WorkingBook) -> list[Cedant]:
    inputs = working.inputs
    written = inputs.contracts.groupby("cedant")["currency"].first().to_dict()
    return [
        Cedant(
            name=name,
            currency=written.get(name)
            or currency_of(working.losses_of([name]), inputs.model.currency),
        )
        for name in inputs.cedants
    ]


def _terms() -> list[TermColumn]:
    declared = [
        TermColumn(
            name=term.name,
            description=term.description.replace("`", ""),
            default=default_in_words(term).replace("`", ""),
            inward=term.inward,
            outward=term.outward,
        )
        for term in TERMS.values()
    ]
    aps = {
        "description": "A term of an APS treaty",
        "default": "",
        "inward": False,
        "outward": True,
    }
    return declared + [TermColumn.model_validate({"name": name, **aps}) for name in APS_ONLY]
