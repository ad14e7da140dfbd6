"""Check lines of business, and that each claim which a cover could pay is simulated singly."""

from __future__ import annotations

import math

import pandas as pd

from catdfa._arrays import Floats
from catdfa.components.contracts.engine import Conversion
from catdfa.components.contracts.resolved import TermContext
from catdfa.components.retrocession.line_claims import needed_thresholds
from catdfa.errors import Code, Findings, InputError
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.economy.paths import Economy

_DATED = (
    ". A dated cover needs every claim singly unless its term is a whole year, and so does one to "
    "which their order matters"
)
_UNCAPPED = (
    "has claims of infinite variance, so simulated means and TVaRs are usually too low and their "
    "standard errors too small; give its severity a cap"
)


def line_thresholds(
    source: ModelFile,
    covers: pd.DataFrame,
    context: TermContext,
    economy: Economy,
    findings: Findings,
) -> tuple[float, ...]:
    """Return, for each line of business, the size up to which claims are only summed by year."""
    if not source.model.lines:
        return ()
    from catdfa.actuarial._laws.moments import raw_moment
    from catdfa.scenarios.lines.tabulation import split_claims

    needed, thresholds = _needed_thresholds(covers, context, economy), []
    perils = [peril for peril, _ in context.zones]
    first = len(perils) - len(source.model.lines)
    for k, line in enumerate(source.model.lines):
        place, least = f"line '{line.name}'", needed[:, k].min(initial=math.inf)
        if perils[first + k] in ("", "all", *perils[: first + k]):
            findings.error(f"{place} needs a name that no other line or peril has", source.name)
        try:
            thresholds.append(split_claims(line, least)[1])
            if raw_moment(line.severity.build(), 2) == math.inf:
                findings.add(Code.infinite_moment, f"{place} {_UNCAPPED}", source.name)
        except InputError as error:
            if least < (math.inf if line.threshold is None else line.threshold):
                place += f", under {covers['contract_id'].iloc[needed[:, k].argmin()]}"
            findings.error(f"{place}: {error}{_dated_hint(least)}", source.name)
    return tuple(thresholds)


def check_thresholds(table: ContractTable, inputs: Inputs) -> None:
    """Refuse further covers that would cut into claims which the run only added up."""
    needed = _needed_thresholds(table.frame, inputs.context, inputs.economy)
    for k, threshold in enumerate(inputs.line_thresholds):

        def message(row: int, k: int = k, threshold: float = threshold) -> str:
            rerun = f"run with --set lines.{k + 1}.threshold={needed[row, k]:.14g}"
            return (
                f"needs single claims of line '{inputs.model.lines[k].name}' below "
                f"{threshold:,.8g}, which the run only adds up; raise its attachment, franchise or "
                f"cap, or {table.sheet.file.cure(rerun, 'ask for a run that keeps such claims')}"
                f"{_dated_hint(needed[row, k])}"
            )

        table.sheet.reject(needed[:, k] < threshold * (1 - 1e-12), "contract_id", message)


def _dated_hint(needed: float) -> str:
    return _DATED if needed == 0 else ""


def _needed_thresholds(covers: pd.DataFrame, context: TermContext, economy: Economy) -> Floats:
    conversion = Conversion.at(economy.exchange_rate[:, 0], economy.inflation[:, 0])
    return needed_thresholds(covers, context, conversion)
