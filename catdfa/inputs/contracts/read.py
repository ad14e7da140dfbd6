"""Read a table of inward contracts or retrocession, checking each row on its own."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from catdfa.components.contracts.term import Kind
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.components.contracts.terms import OCCURRENCE_LAYERS, OUTWARD_TYPES, TYPES
from catdfa.errors import Code, Findings, suggest
from catdfa.inputs.contracts.cells import check_money, fill_defaults, read_terms
from catdfa.inputs.contracts.labels import APS_ONLY, INWARD, OUTWARD, label_columns, mark_labels
from catdfa.inputs.contracts.market import expected_headers, likely_meaning, translate_market_sheet
from catdfa.inputs.contracts.oed import RI_INFO_COLUMNS, translate_ri_info
from catdfa.inputs.contracts.outward import read_outward_terms
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.contracts.term_checks import check_linked_terms, take_shared_limits
from catdfa.inputs.reader import read_sheet, snake_case
from catdfa.inputs.readings import record_columns, record_terms
from catdfa.inputs.table_options import TableFile

MAX_CONTRACTS = 500_000
MAX_COVERS = 500
_READ_APART = ("contract_id", "cedant", "type", "reinstatements")
_EVERY = ("all", "all_perils", "all_regions")
_IN_AGGREGATE = {"attachment": "aggregate_deductible", "limit": "aggregate_limit"}


def read_contracts(
    file: TableFile, currency: str, findings: Findings, *, outward: bool
) -> ContractTable | None:
    """Read a table of contracts and fill in the defaults. ``currency`` is the company's."""
    known = OUTWARD if outward else INWARD
    expected = (*known, *RI_INFO_COLUMNS, *expected_headers())
    sheet = read_sheet(file, findings, expected, meaning=likely_meaning)
    if sheet is None:
        return None
    if len(sheet) > (most := MAX_COVERS if outward else MAX_CONTRACTS):
        sheet.refuse(f"has more than the {most:,} contracts allowed; split it")
        return None
    if outward:
        sheet = translate_ri_info(sheet, findings)
    sheet, plain_names = mark_labels(sheet, outward)
    sheet = translate_market_sheet(sheet, outward=outward)
    labels = label_columns(sheet, outward)
    if not sheet.require("contract_id", "type"):
        return None

    table = ContractTable(pd.DataFrame(), sheet, outward)
    _read_identity(table)
    if "spread" in sheet and not table.of_type("cat_bond").any():  # the spread is only a label
        table, labels = replace(table, sheet=sheet.without("spread")), [*labels, "spread"]
    table = _read_declared(table)
    shared_limit = take_shared_limits(table)
    _fit_figures_to_types(table)
    _read_reinstatements(table)
    _read_scope(table, file.currency or currency)
    _read_dates(table)
    check_linked_terms(table, shared_limit)
    if outward:
        read_outward_terms(table, currency)
    table = _fill_defaults(table)
    record_terms(table)
    record_columns(sheet, APS_ONLY if outward else ())
    for label in labels:
        findings.read_as(sheet.name, sheet.header(label), "label")
        name = plain_names.get(label, label)
        if name in table.frame or name == "zone":
            name = LABEL_PREFIX + name
            sheet.report(Code.read_as, f"{label} is kept as the label {name}", column=label)
        table.frame[name] = replace(table, sheet=sheet).text(label)
    return table


def _read_identity(table: ContractTable) -> None:
    table.frame["contract_id"] = names = table.text("contract_id")
    table.reject(names == "", "contract_id", "is blank; give each contract a name")
    table.reject(
        names.duplicated() & (names != ""),
        "contract_id",
        lambda i: (
            f"duplicate id: '{names[i]}' is also in row "
            f"{table.sheet.rows[(names == names[i]).argmax()]}; give each contract its own"
        ),
    )
    if not table.outward:
        table.frame["cedant"] = table.text("cedant")
    types = OUTWARD_TYPES if table.outward else TYPES
    written = np.asarray(table.sheet.keywords("type", types), object)
    table.frame["type"] = kind = pd.Series(written, dtype=str)
    table.reject(kind == "", "type", f"is blank; {suggest('', types)}, or delete the row")
    table.reject(
        ~kind.isin([*types, ""]),
        "type",
        lambda i: (  # no nearest type is offered, since a 'risk xl' is not an 'xl'
            f"unknown type '{kind[i]}'; if the contract is one of {', '.join(types)}, write that; "
            "if not, leave it out"
            + table.sheet.file.cure(" and add its result to book.other_business", "")
        ),
    )


def _read_declared(table: ContractTable) -> ContractTable:
    """Read and check the terms that are plain numbers, choices or texts."""
    plain = [t for t in table.terms if t.kind.is_number or t.kind in (Kind.CHOICE, Kind.TEXT)]
    table = read_terms(table, [term for term in plain if term.name not in _READ_APART])
    frame = table.frame
    check_money(table)
    if (frame["share"] < 1).any():
        table.report(Code.blank_term, ~table.given("share"), "share", "share is blank, so 100%")
    costs = np.nansum([frame[name].to_numpy() for name in ("brokerage", "tax", "commission")], 0)
    table.reject(costs > 1, "brokerage", "with tax and commission exceeds the premium; lower it")
    for name in ("brokerage", "tax"):
        table.report(
            Code.doubtful_units,
            frame[name].to_numpy() >= 0.5,
            name,
            f"{name} is half the premium or more; if less is meant, write it with a % sign, as 1%",
        )
    return table


def _fit_figures_to_types(table: ContractTable) -> None:
    """Check each type's attachment and limit, moving an aggregate_xl's from its annual columns."""
    frame, annual = table.frame, table.of_type("aggregate_xl")
    second_pair = annual & (
        (frame["aggregate_deductible"] > 0) | (frame["aggregate_limit"] < np.inf)
    )
    table.reject(
        second_pair & ((frame["attachment"] > 0) | (frame["limit"] < np.inf)),
        "type",
        "an aggregate_xl takes attachment and limit for the year, and no second pair; for terms "
        "on each event as well as the year, use type xl",
    )
    for name, aggregate in _IN_AGGREGATE.items():
        needed = table.of_type("xl", "ilw") | (annual & ~table.given(aggregate))
        cure = table.sheet.file.cure(f'; add it, or map it: columns = {{ {name} = "..." }}', "")
        message = f"this type of contract needs its {name}{'' if name in table.sheet else cure}"
        table.reject(needed & ~table.given(name), name, message)
        moved = second_pair | (annual & ~table.given(name))
        if annual.any():
            frame.loc[moved, name] = frame.loc[moved, aggregate]
            frame.loc[annual, aggregate] = np.nan

    ilw = table.of_type("ilw")
    table.reject(ilw & (frame["attachment"] == 0), "attachment", "give the industry trigger")
    table.reject(ilw & np.isinf(frame["limit"]), "limit", "give the amount that is paid")


def _read_reinstatements(table: ContractTable) -> None:
    sheet, frame = table.sheet, table.frame
    count = sheet.numbers("reinstatements", default=np.nan, minimum=0, whole=True, unlimited=True)
    rates = sheet.number_lists("reinstatement_rates")
    layer, limited = table.of_type(*OCCURRENCE_LAYERS), ~np.isinf(frame["limit"].to_numpy())
    counted = np.isfinite(count) & (count > 0)
    table.reject(counted & ~layer, "reinstatements", "are for xl and ilw only; remove them")
    table.reject(counted & layer & ~limited, "reinstatements", "need a limit to reinstate")
    length = np.array([len(listed) for listed in rates])
    table.reject(
        (length > 1) & (length != count),
        "reinstatement_rates",
        lambda i: f"lists {length[i]} rates; give one for all, or one for each reinstatement",
    )
    table.reject(
        [any(not 0 <= rate <= 10 for rate in listed) for listed in rates],
        "reinstatement_rates",
        "must be multiples of the premium from 0 to 10; write 100% as 1 or 100%",
    )
    blank = layer & limited & ~table.given("reinstatements")
    table.report(
        Code.blank_term, blank, "reinstatements", "reinstatements are blank, so unlimited and free"
    )
    paid = layer & limited & (count > 0)
    listed = ("|".join(map(str, own or (1.0,))) for own in rates)
    frame["reinstatements"] = np.where(layer, count, np.nan)
    frame["reinstatement_rates"] = pd.Series(listed, dtype=str).where(paid, "")


def _read_scope(table: ContractTable, currency: str) -> None:
    frame = table.frame
    frame["currency"] = table.text("currency").str.upper().replace("", currency.upper())
    settlement = table.text("settlement_currency").str.upper()
    frame["settlement_currency"] = settlement.where(settlement != "", frame["currency"])
    for name in ("perils", "regions"):
        written = frame[name] = table.text(name)
        if name not in table.sheet:
            continue
        frame[name] = written.map(_scope_text).astype(str)
        excludes = written.str.contains(r"(?:^|[|;,]) *(?:[-!~]|<>) *\w")
        excludes |= frame[name].str.contains(r"(?:^|\|)all\||\|all$")
        table.reject(excludes, name, f"cannot exclude {name}; list those that are covered")
        frame.loc[excludes, name] = ""


def _scope_text(text: str) -> str:
    """Return a list of perils or regions in one spelling, or '' if it means all of them."""
    names = {snake_case(name) for name in re.split(r"[|;,]", text) if name.strip()}
    names = {"all" if name in _EVERY else name for name in names if name}
    return "" if names == {"all"} else "|".join(sorted(names))


def _read_dates(table: ContractTable) -> None:
    """Read inception and expiry. The expiry day is covered unless it is inception's anniversary."""
    inception, expiry = (pd.Series(table.sheet.dates(name)) for name in ("inception", "expiry"))
    if not ("inception" in table.sheet or "expiry" in table.sheet):
        table.frame["inception"], table.frame["expiry"] = inception, expiry
        return
    table.reject(expiry < inception, "expiry", "is before inception; correct one of them")
    day, year = pd.Timedelta(days=1), pd.DateOffset(years=1)
    same_day = (expiry.dt.month == inception.dt.month) & (expiry.dt.day == inception.dt.day)
    expiry = expiry.mask(same_day & (expiry > inception), expiry - day)
    table.frame["inception"] = inception.fillna(expiry + day - year)
    table.frame["expiry"] = expiry.fillna(inception + year - day)


def _fill_defaults(table: ContractTable) -> ContractTable:
    """Fill in defaults. A blank premium is 0, but an outward quota share's follows the book's."""
    frame = table.frame
    blank = ~table.given("premium") & ~(table.of_type("quota_share", "aps") & table.outward)
    blank &= ~table.given("spread")
    table.report(Code.blank_term, blank, "premium", "premium is blank, so 0")
    frame.loc[blank, "premium"] = 0.0
    return fill_defaults(table)
