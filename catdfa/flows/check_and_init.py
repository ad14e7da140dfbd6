"""Start a model from an example, and check one without running it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from catdfa.analysis.study.checks import check_study
from catdfa.analysis.tables.cedant_totals import cedant_totals
from catdfa.errors import DefaultTaken, Findings, InputError
from catdfa.flows.forecast import Forecast
from catdfa.flows.run import Location, load
from catdfa.flows.runtime.executor import Execution
from catdfa.inputs.validated import Inputs


@dataclass(frozen=True)
class Checked:
    """A model that passed its check: what it holds, how it was read, and what may be wrong.

    Attributes
    ----------
    description, notes, warnings
        What the model holds, how its files were read, and what may be wrong in them.
    columns
        A row for each column of each table: its ``file``, its header as ``column``, and what it is
        ``read_as``, which may be "label" or "not used".
    defaults
        A row for each ``term`` that a ``file`` of contracts leaves at its ``default``: it is
        ``blank`` in that many of the ``contracts`` whose type takes it.
    totals
        A row for each ``cedant``: its number of ``contracts``; their ``limit`` and ``premium`` for
        100%, and ``our_limit`` and ``our_premium`` for the share; the number that are
        ``unlimited``, and add nothing to the limits; and the cedant's own annual ``mean_loss`` and
        ``largest_loss``, after the model's adjustments and before any contract's terms.
    currency
        The company's, in which the totals are, at today's exchange rates.
    findings
        A row for each warning and note, with the same columns as ``Run.findings``.
    memory, disk
        A forecast of the bytes that a direct run takes on this machine, and that it stores.
    """

    description: str
    notes: list[str]
    warnings: list[str]
    columns: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False, repr=False)
    defaults: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False, repr=False)
    totals: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False, repr=False)
    currency: str = ""
    findings: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False, repr=False)
    memory: float = field(default=0.0, compare=False)
    disk: float = field(default=0.0, compare=False)


def init(folder: Location, *, example: str = "reinsurer") -> Path:
    """Write an example into a folder, replacing nothing, and return its model file.

    Parameters
    ----------
    folder
        Where to write it. The folder is created if need be.
    example
        ``"reinsurer"``, a catastrophe book with loss tables; ``"balance-sheet"``, the same with
        reserve classes, discounting, credit, operational risk and dependence; ``"group"``, the same
        book in two companies and a sidecar; or ``"insurer"``, a company whose lines of business are
        given by frequency and severity.

    Examples
    --------
    >>> catdfa.init("first", example="insurer").name
    'model.toml'
    """
    from catdfa.examples import write_example

    return write_example(Path(folder), example)


def check(
    model: Location | pd.DataFrame | None = None,
    *,
    years: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> Checked:
    """Read a model, its stresses and its study. Raises InputError with all their mistakes.

    Nothing is simulated or written. The result has a ``description`` of what the model holds,
    ``notes`` on how its files were read, and ``warnings``. It has four DataFrames too: those
    ``findings`` with their codes, how each table's ``columns`` were understood, the terms that
    took their ``defaults``, and ``totals`` by cedant to reconcile.

    Parameters
    ----------
    model
        A model file, its folder or a loss table, which may be a DataFrame; by default the example.
    years
        Replaces the model's number of years.
    set
        Replaces keys of the model, as in ``{"company.surplus": 4e8}``.

    Examples
    --------
    >>> model = catdfa.init("first", example="insurer")
    >>> catdfa.check(model, years=5000).description
    '...: 5,000 years, ...'
    >>> list(catdfa.check("demo").totals.columns)
    ['cedant', 'contracts', 'unlimited', 'limit', 'our_limit', 'premium', 'our_premium', ...]
    """
    inputs, findings = load(model, years=years, set=set), Findings()
    if {"market", "study"} & inputs.model.model_fields_set:
        with findings.collecting():
            check_study(inputs)
    for stress in inputs.model.stresses:
        with findings.collecting():
            load_stress(model, stress, years=years, set=set, like=inputs)
    findings.raise_problems()
    columns = [
        (file, header, ", ".join(meanings) or "not used")
        for file, headers in inputs.findings.columns.items()
        for header, meanings in headers.items()
    ]
    defaults = list(map(astuple, inputs.findings.defaults))
    forecast = Forecast.of(inputs)
    return Checked(
        _describe(inputs),
        inputs.notes,
        inputs.warnings,
        columns=pd.DataFrame(columns, columns=["file", "column", "read_as"]),
        defaults=pd.DataFrame(defaults, columns=[each.name for each in fields(DefaultTaken)]),
        totals=cedant_totals(inputs),
        currency=inputs.model.currency,
        findings=inputs.findings.table(),
        memory=forecast.memory(max(forecast.workers_that_fit(Execution().local_workers), 1)),
        disk=forecast.disk,
    )


def load_stress(model: Location | pd.DataFrame | None, stress: str, **options: Any) -> Inputs:
    """Load a model under a stress, and name that stress in any mistake that is found."""
    try:
        return load(model, stress=stress, **options)
    except InputError as error:
        named = (replace(p, message=f"{p.message} (in stress {stress})") for p in error.problems)
        raise InputError(*named) from None


def _describe(inputs: Inputs) -> str:
    counts = {
        "year": inputs.years,
        "event": inputs.events["event_id"].nunique(),
        "loss row": len(inputs.losses),
        "cedant": len(inputs.cedants),
        "contract": len(inputs.contracts) * (inputs.model.book.contracts is not None),
        "line": len(inputs.model.lines),
        "retrocession cover": len(inputs.retrocession),
        "stress test": len(inputs.model.stresses),
    }
    held = [f"{count:,} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count]
    return f"{inputs.model.name}: {', '.join(held)}."
