"""Read an Open Exposure Data (OED) `ri_info` file as a retrocession programme.

OED cedes a share c of the loss before any term applies. Since
min(max(c x - a, 0), l) = c min(max(x - a/c, 0), l/c), that is the same cover with every amount
divided by c and the share multiplied by c.
"""

from __future__ import annotations

import difflib
import hashlib
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from catdfa._arrays import Bools, Floats
from catdfa._names import first_few
from catdfa.errors import Code, Findings
from catdfa.inputs.contracts.oed_perils import SINGLE_PERILS
from catdfa.inputs.contracts.oed_scope import read_scope, scope_subjects
from catdfa.inputs.reader import Sheet, SheetColumn, settle_amounts, snake_case
from catdfa.inputs.reader.names import plain_code, quoted, squash

ALL_PERILS = "aa1"
_ANY_NUMBER = 99  # of reinstatements, as OED's own examples give a proportional treaty

# Each term that cannot be applied has the value at which it does nothing, and a description.
_UNSUPPORTED = {
    "risk_limit": (0, "a per-risk limit, which needs losses by risk"),
    "risk_attachment": (0, "a per-risk attachment, which needs losses by risk"),
    "occ_reverse_franchise": (0, "a reverse franchise"),
    "agg_period": (365, "an aggregate period other than a year"),
    "treaty_share": (1, "one reinsurer's line; multiply it into PlacedPercent if it is meant"),
    "reins_fx_rate": (1, "a fixed exchange rate; convert the amounts, or use exchange_rates"),
}
_AMOUNTS = (
    "occ_attachment", "occ_limit", "occ_franchise_ded", "agg_attachment", "agg_limit",
    "reins_premium",
)  # fmt: skip
# `check` reports these uses for the fields that do not become a term's column.
_FURTHER_USES = {
    "reins_layer_number": "contract_id (a part of it)",
    "ceded_percent": "share (a factor of it, which also divides the amounts)",
    "use_reins_dates": "whether the dates apply",
    **dict.fromkeys(
        [*_UNSUPPORTED, "deemed_percent_placed", "attachment_basis"], "checked, and not applied"
    ),
}
RI_INFO_COLUMNS = (
    "reins_number",
    "reins_layer_number",
    "reins_name",
    "reins_peril",
    "reins_type",
    "inuring_priority",
    "ceded_percent",
    "placed_percent",
    "deemed_percent_placed",
    "risk_level",
    "occ_attachment",
    "occ_limit",
    "occ_franchise_ded",
    "agg_attachment",
    "agg_limit",
    "reinstatement",
    "reinstatement_charge",
    "reins_premium",
    "reins_currency",
    "reins_inception_date",
    "reins_expiry_date",
    "use_reins_dates",
    "attachment_basis",
    "original_currency",
    "rate_of_exchange",
    "oed_version",
    *_UNSUPPORTED,
)


def translate_ri_info(sheet: Sheet, findings: Findings) -> Sheet:
    """Return an OED ri_info in catdfa's retrocession columns, and any other sheet as it is."""
    if "reins_number" not in sheet or "contract_id" in sheet:
        return sheet
    if (scope := read_scope(sheet)) is None:
        sheet.report(
            Code.read_as,
            "read as OED ri_info; with no ri_scope beside it, each cover applies to the whole book",
        )
    else:
        sheet.report(Code.read_as, f"read as OED ri_info, with the scopes in {scope.name}")
        both = hashlib.sha256(f"{sheet.sha256} {scope.sha256}".encode())
        sheet = replace(sheet, sha256=both.hexdigest())  # a change to either is a new programme
    if not sheet.require("reins_type"):
        sheet = sheet.select(np.zeros(len(sheet), bool))
    sheet = sheet.select(_check_applicable(sheet))
    sheet = settle_amounts(sheet.with_columns(currency=_currencies(sheet)), _AMOUNTS)
    for field, use in _FURTHER_USES.items():
        findings.read_as(sheet.name, sheet.header(field), use)
    columns = {
        "contract_id": _column(sheet, "reins_number", _contract_ids(sheet)),
        **_terms(sheet),
        "priority": sheet.column("inuring_priority"),
        "currency": sheet.column("currency"),
        "perils": _column(sheet, "reins_peril", _perils(sheet)),
        **_dates(sheet),
    }
    if scope is not None:
        columns["subject"] = scope_subjects(sheet, scope)
    sheet.fates.read.update(map(sheet.header, RI_INFO_COLUMNS))
    if "reins_name" in sheet:
        columns["name"] = sheet.column("reins_name")
    return sheet.derive(_labels(sheet.without("currency"), columns) | columns)


def _currencies(sheet: Sheet) -> SheetColumn:
    if "currency" in sheet:
        message = (
            "is not a field of ri_info; rename it to ReinsCurrency, or list it in ignore_columns"
        )
        sheet.refuse(message, column="currency")
    return sheet.column("reins_currency")


def _labels(sheet: Sheet, taken: Collection[str]) -> dict[str, SheetColumn]:
    """Return the columns that are not OED's, as labels, and refuse any that looks misspelt."""
    known = {squash(name): name for name in RI_INFO_COLUMNS}
    labels = {}
    for column in sheet.columns:
        if squash(column) in known:
            continue
        close = difflib.get_close_matches(squash(column), known, n=1, cutoff=0.8)
        if close or column in taken:
            cure = f"did you mean '{known[close[0]]}'? Rename" if close else "delete"
            message = f"is not a field of ri_info; {cure} it, or list it in ignore_columns"
            sheet.refuse(message, column=column)
        else:
            labels[column] = sheet.column(column)
    return labels


def _column(sheet: Sheet, source: str, values: Any) -> SheetColumn:
    return SheetColumn.of(sheet.header(source), values)


def _check_applicable(sheet: Sheet) -> Bools:
    """Refuse each OED term that cannot be applied, and return the rows whose type can be."""
    kind = sheet.keywords("reins_type")
    usable = np.asarray(kind.isin(["cxl", "axl", "qs"]))
    sheet.reject(
        ~usable,
        "reins_type",
        lambda row: (
            f"{quoted(str(kind[row]).upper())} cannot be applied to a book's loss by event; "
            "only CXL, AXL and QS can, so delete the row and use losses net of it"
        ),
    )
    has_cap = sheet.numbers("agg_limit", default=0, unlimited=True) > 0
    for column, (neutral, meaning) in _UNSUPPORTED.items():
        values = sheet.numbers(column, default=neutral)
        is_set = usable & (values != neutral) & ~np.isnan(values)
        if column == "agg_period":  # without aggregate terms, a period of 0 changes nothing
            is_set &= (values != 0) | (sheet.numbers("agg_attachment", default=0) > 0) | has_cap
        sheet.reject(is_set, column, f"cannot be applied: it is {meaning}")
    _check_notional(sheet, usable)
    return usable


def _check_notional(sheet: Sheet, usable: Bools) -> None:
    """Refuse a notional cover, but only warn of a deemed share like those Oasis gives real ones."""
    deemed = sheet.numbers("deemed_percent_placed", default=0, minimum=0, maximum=1)
    is_deemed = usable & (deemed > 0)
    is_usual = (deemed == 1) | (deemed == sheet.numbers("placed_percent", default=1))
    cure = (
        "Set it to 0 if the cover is real and inures at PlacedPercent; if it is notional, delete "
        "the row and use losses net of it"
    )
    sheet.reject(
        is_deemed & ~is_usual,
        "deemed_percent_placed",
        f"cannot be applied: later covers see the loss net of what is really placed. {cure}",
    )
    if len(rows := sheet.rows[is_deemed & is_usual]):
        sheet.record(
            Code.approximate_term,
            f"{sheet.name}, row {first_few(rows.tolist(), 5)}: OED calls a cover with a "
            f"{sheet.header('deemed_percent_placed')} notional, but this one is taken as real and "
            f"recovers its PlacedPercent. {cure}",
            row=rows[0],
            column="deemed_percent_placed",
        )


def _contract_ids(sheet: Sheet) -> list[str]:
    numbers = sheet.column("reins_number").categories(plain_code)
    layers = sheet.column("reins_layer_number").categories(plain_code)
    return [f"{n}-{layer}" if n and layer else n for n, layer in zip(numbers, layers, strict=True)]


def _terms(sheet: Sheet) -> dict[str, SheetColumn]:
    ceded = sheet.numbers("ceded_percent", default=1, minimum=0, maximum=1)
    placed = sheet.numbers("placed_percent", default=1, minimum=0, maximum=1)
    scale = np.where(ceded > 0, ceded, 1)

    def amount(column: str) -> Floats:
        """Return an amount over the ceded share, with NaN for OED's 0, which means no term."""
        values = sheet.numbers(column, default=0, minimum=0, unlimited=column.endswith("limit"))
        return np.where(np.isfinite(values) & (values > 0), values / scale, np.nan)

    attachment, limit = amount("occ_attachment"), amount("occ_limit")
    deductible, cap = amount("agg_attachment"), amount("agg_limit")
    kind = np.asarray(sheet.keywords("reins_type"), str)
    is_quota = kind == "qs"
    is_aggregate = (kind == "axl") & np.isnan(attachment) & np.isnan(limit)
    sheet.reject(is_quota & (attachment > 0), "occ_attachment", "is not a term of a QS; use CXL")
    attachment, limit = np.where(is_aggregate, (deductible, cap), (attachment, limit))
    source = "agg" if len(sheet) and is_aggregate.all() else "occ"
    types = np.select([is_quota, is_aggregate], ["quota_share", "aggregate_xl"], "xl")
    values = {
        "type": ("reins_type", types.tolist()),
        "attachment": (
            f"{source}_attachment",
            np.where(is_quota, np.nan, np.nan_to_num(attachment)),
        ),
        "limit": (f"{source}_limit", np.where(np.isnan(limit) & ~is_quota, np.inf, limit)),
        "share": ("placed_percent", ceded * placed),
        "premium": ("reins_premium", amount("reins_premium")),
        "aggregate_deductible": ("agg_attachment", np.where(is_aggregate, np.nan, deductible)),
        "aggregate_limit": ("agg_limit", np.where(is_aggregate, np.nan, cap)),
        "franchise": ("occ_franchise_ded", amount("occ_franchise_ded")),
    }
    columns = {name: _column(sheet, *pair) for name, pair in values.items()}
    return columns | _reinstatements(sheet, (types == "xl") & ~np.isnan(limit))


def _reinstatements(sheet: Sheet, is_layer: Bools) -> dict[str, SheetColumn]:
    """Return the columns of reinstatements. A 0 or 99 counts only on an xl with a limit."""
    counts = sheet.numbers("reinstatement", default=np.nan, minimum=0, whole=True, unlimited=True)
    counts[~is_layer & ((counts == 0) | (counts == _ANY_NUMBER))] = np.nan
    charges = sheet.number_lists("reinstatement_charge")
    unpriced = np.isnan(counts) & np.array([any(rates) for rates in charges], bool)
    sheet.reject(is_layer & unpriced, "reinstatement", "is blank, but reinstatements have a charge")
    rates = [list(rates) if count > 0 else [] for rates, count in zip(charges, counts, strict=True)]
    return {
        "reinstatements": _column(sheet, "reinstatement", counts),
        "reinstatement_rates": SheetColumn.of_lists(sheet.header("reinstatement_charge"), rates),
    }


def _perils(sheet: Sheet) -> list[str]:
    """Return each cover's perils: as ``peril_codes`` maps them, or else still as OED's codes."""
    names = {snake_case(code): perils for code, perils in sheet.file.peril_codes.items()}
    scopes = []
    for text in sheet.text("reins_peril"):
        codes = [code for code in map(snake_case, re.split("[;|,]", text)) if code]
        if ALL_PERILS in codes:
            codes = []
        if unmapped := [c.upper() for c in codes if c not in names and c not in SINGLE_PERILS]:
            sheet.report(
                Code.read_as,
                f"{unmapped[0]} is taken as the name of a peril; otherwise set "
                f'files.peril_codes = {{ {unmapped[0]} = "one peril|another" }}',
            )
        scopes.append("|".join(dict.fromkeys(names.get(code, code) for code in codes)))
    return scopes


def _dates(sheet: Sheet) -> dict[str, SheetColumn]:
    flags = sheet.keywords("use_reins_dates")
    dated = np.asarray(flags.isin(["y", "yes", "true", "1"]))
    sheet.reject(
        ~dated & ~flags.isin(["", "n", "no", "false", "0"]), "use_reins_dates", "use Y or N"
    )
    sheet.reject(
        dated & ~sheet.keywords("attachment_basis").isin(["", "lo"]),
        "attachment_basis",
        "cannot be applied: only losses occurring (LO) can, as the policies' dates are unknown",
    )
    columns = {}
    for ours in ("inception", "expiry"):
        days = np.full(len(sheet), "NaT", "datetime64[D]")
        days[dated] = sheet.select(dated).dates(f"reins_{ours}_date")
        columns[ours] = _column(sheet, f"reins_{ours}_date", days)
    return columns
