"""Check contracts against the rest of the model: its cedants, zones, currencies and date."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from datetime import date

import numpy as np
import pandas as pd

from catdfa._names import first_few
from catdfa.components.contracts.periods import on_whole_terms
from catdfa.components.contracts.resolved import (
    TermContext,
    fixed_rates,
    pays_on_industry_loss,
    split,
)
from catdfa.components.retrocession.back_ups import double_recoveries
from catdfa.components.retrocession.checks import contradictions, stacked_subjects
from catdfa.errors import Code, Findings, suggest
from catdfa.inputs.contracts.sheet import ContractTable, is_among
from catdfa.inputs.losses.rows import unknown_currency
from catdfa.inputs.model_settings import Model
from catdfa.inputs.reader import snake_case
from catdfa.inputs.validated import text_columns


def check_cedants(table: ContractTable, cedants: Collection[str], home: str) -> None:
    """Refuse contracts whose cedant has no losses; ``home`` says where to give those.

    A sole cedant need not be named, and a contract that pays on the industry loss needs none.
    """
    frame = table.frame
    if "cedant" not in table.sheet and len(cedants) == 1:
        frame["cedant"] = next(iter(cedants))
    names, indemnity = frame["cedant"], ~pays_on_industry_loss(frame)
    if (blank := indemnity & (names == "")).any() and names.iat[0] != "":
        text, header = "is blank. If it is the cedant above", table.sheet.header("cedant")
        row = table.sheet.rows[np.argmax(blank)]
        table.sheet.offer(Code.mistake, text, {"fill_down": [header]}, row, "cedant")
        indemnity &= ~blank
    if indemnity.any() and (len(cedants) == 1 or table.sheet.require("cedant")):
        table.sheet.reject(
            indemnity & ~is_among(names, cedants),
            "cedant",
            lambda i: (
                f"unknown cedant '{names[i]}': give its losses in {home}, in a table with that "
                "cedant column or option. If it is only spelt otherwise, "
                f"{suggest(names[i], cedants)}"
            ),
        )


def check_contract_currencies(table: ContractTable, model: Model) -> None:
    currency, settlement = table.frame["currency"], table.frame["settlement_currency"]
    unknown = ~currency.isin(model.spot)
    table.sheet.reject(
        unknown, "currency", lambda i: unknown_currency(currency[i], model, table.sheet.file)
    )
    table.sheet.reject(
        ~settlement.isin(model.spot) & (settlement != currency),
        "settlement_currency",
        lambda i: unknown_currency(settlement[i], model, table.sheet.file),
    )
    _check_fixed_rates(table, model)


def _check_fixed_rates(table: ContractTable, model: Model) -> None:
    column, frame, spot = "fixed_exchange_rates", table.frame, model.spot
    unknown, foreign, far = [""] * len(frame), *np.zeros((2, len(frame)), dtype=bool)
    for row in np.flatnonzero((frame[column] != "") & frame["currency"].isin(spot)).tolist():
        for code, rate in fixed_rates(frame[column].iat[row]).items():
            if code not in spot:
                unknown[row] = code
                continue
            foreign[row] |= code != model.currency
            far[row] |= not 0.8 < rate * spot[frame["currency"].iat[row]] / spot[code] < 1.25
    table.reject(
        list(map(bool, unknown)),
        column,
        lambda i: unknown_currency(unknown[i], model, table.sheet.file),
    )
    if table.outward:
        cause = f"a cover sees every loss in {model.currency}; fix that rate alone"
        table.reject(foreign, column, cause)
    table.report(
        Code.unusual_term,
        far,
        column,
        "a fixed exchange rate is far from today's; it is what one unit of the currency named "
        "counts as in the contract's",
    )


def check_scopes(table: ContractTable, context: TermContext, has_industry: bool) -> None:
    frame, sheet = table.frame, table.sheet
    if not has_industry:
        sheet.reject(
            frame["type"] == "ilw", "type", "an ilw needs the events' industry_loss; add it"
        )
        cure = "needs the events' industry_loss; add it"
        sheet.reject(frame["trigger"] == "industry_index", "trigger", cure)
        sheet.reject(frame["industry_trigger"] > 0, "industry_trigger", cure)
        if table.outward:
            stressed = frame["stressed_default_probability"] > frame["default_probability"]
            sheet.reject(stressed, "stressed_default_probability", cure)
    misnamed = np.zeros(len(frame), dtype=bool)
    for position, column in enumerate(("perils", "regions")):
        known = {zone[position] for zone in context.zones}
        for name in sorted({n for names in frame[column].unique() for n in split(names)} - known):
            rows = np.array([name in split(names) for names in frame[column]])
            cure = f"give events a {column[:-1]}" if known == {"all"} else suggest(name, known)
            sheet.reject(rows, column, f"no event has the {column[:-1]} '{name}'; {cure}")
            misnamed |= rows
    for (perils, regions), scoped in frame[~misnamed].groupby(["perils", "regions"]):
        if not context.scope(split(str(perils)), split(str(regions))).any():
            message = "no event has both that peril and that region; change one"
            sheet.reject(frame.index.isin(scoped.index), "regions", message)


def check_programme(
    table: ContractTable, contracts: pd.DataFrame, context: TermContext, model: Model
) -> None:
    """Refuse covers that contradict one another, and warn of those that may recover twice."""
    for row, column, cause in contradictions(table.frame, contracts, context, model.spot):
        table.sheet.reject(np.arange(len(table.frame)) == row, column, cause)
    warn_of_stacked_subjects(table, stacked_subjects(table.frame, contracts, context))
    warn_of_double_recovery(table, double_recoveries(table.frame, contracts, context, model.spot))


def warn_of_double_recovery(table: ContractTable, sets: Iterable[list[str]]) -> None:
    """Warn of the first set of covers that can recover one loss twice and has one in the table."""
    own = set(table.frame["contract_id"])
    if names := next((names for names in sets if not own.isdisjoint(names)), None):
        table.sheet.report(
            Code.double_count,
            f"{first_few(names, 5)} share a priority and a layer, and can "
            "recover the same loss twice; give a back-up an aggregate_deductible of the cover "
            "before it, and dates within that cover's term, or else a higher priority",
            column="priority",
        )


def warn_of_stacked_subjects(table: ContractTable, pairs: Iterable[tuple[str, str]]) -> None:
    """Warn of the first pair of covers with overlapping subjects that has one in the table."""
    own = set(table.frame["contract_id"])
    if pair := next((pair for pair in pairs if not own.isdisjoint(pair)), None):
        table.sheet.report(
            Code.double_count,
            f"{pair[0]} and {pair[1]} share a priority and some of their "
            "contracts, so both may recover one loss; give the one that inures the lower priority",
            column="priority",
        )


def check_subject_premium(table: ContractTable, premium: float) -> None:
    """Refuse an APS, and warn of a free quota share, if the book has no ``premium``."""
    if premium <= 0:
        cure = "an aps works on the claims ratio, and the book has no premium; give it premiums"
        table.reject(table.of_type("aps"), "type", cure)
        follows = table.of_type("quota_share") & table.frame["premium"].isna()
        table.report(
            Code.blank_term,
            follows,
            "premium",
            "premium is blank and the book has none, so the cover is free",
        )


def default_date(tables: list[ContractTable], model: Model, findings: Findings) -> date | None:
    """Return the day the year starts: ``as_of``, else the latest inception of dated renewals."""
    dates = [t.frame["inception"][~on_whole_terms(t.frame, model.book.term_basis)] for t in tables]
    latest = [inception.max() for inception in dates if inception.notna().any()]
    if model.as_of is not None or not latest or not model.book.renew:
        return model.as_of
    as_of: date = max(latest).date()
    findings.add(
        Code.assumed_setting,
        f"as_of is not set, so the year starts at the latest inception, {as_of}",
    )
    return as_of


def subset(contracts: pd.DataFrame, model: Model, findings: Findings) -> pd.DataFrame:
    """Return the contracts that ``book.only`` and ``book.without`` leave."""
    keep, columns = np.ones(len(contracts), dtype=bool), text_columns(contracts)
    for key, selection in (("only", model.book.only), ("without", model.book.without)):
        for name, values in selection.items():
            if (column := snake_case(name)) not in columns:
                findings.error(f"book.{key}: no column is named '{name}'; {suggest(name, columns)}")
                continue
            present = set(contracts[column])
            for value in sorted(set(values) - present):
                findings.error(
                    f"book.{key}: no contract has {name} '{value}'; {suggest(value, present)}"
                )
            keep &= contracts[column].isin(values).to_numpy() == (key == "only")
    if len(contracts) and not keep.any():
        findings.error("book.only and book.without leave no contract; widen them")
    return contracts[keep].reset_index(drop=True)
