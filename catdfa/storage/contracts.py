"""Read a table of inward contracts or retrocession, checking each row on its own."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from catdfa._arrays import Bools
from catdfa.components.aps_terms import ApsTerms
from catdfa.errors import Findings, suggest
from catdfa.storage.contract_columns import APS_ONLY, INWARD, OUTWARD, TERMS, label_columns
from catdfa.storage.layouts.oed import RI_INFO_COLUMNS, translate_ri_info
from catdfa.storage.reader import Sheet, read_sheet, snake_case
from catdfa.storage.table_settings import TableFile

MAX_CONTRACTS = 500_000
MAX_COVERS = 500
TYPES = ("xl", "aggregate_xl", "quota_share", "ilw")
_SYNONYMS = {"stop_loss": "aggregate_xl", "qs": "quota_share", "xol": "xl", "cat_xl": "xl"}
_AMOUNTS = ("attachment", "premium", "aggregate_deductible", "franchise")
_LIMITS = ("limit", "aggregate_limit")
_FRACTIONS = ("share", "brokerage", "tax", "commission")
_DEFAULTS = {
    "attachment": 0.0, "limit": np.inf, "share": 1.0, "reinstatements": np.inf,
    "aggregate_deductible": 0.0, "aggregate_limit": np.inf, "franchise": 0.0, "brokerage": 0.0,
    "tax": 0.0, "commission": 0.0,
}  # fmt: skip


@dataclass(frozen=True)
class ContractTable:
    """Contracts with every default filled in, row for row with the sheet that they came from."""

    frame: pd.DataFrame
    sheet: Sheet
    outward: bool


def read_contracts(
    file: TableFile, currency: str, findings: Findings, *, outward: bool
) -> ContractTable | None:
    """``currency`` is the company's, which is the default."""
    known = OUTWARD if outward else INWARD
    sheet = read_sheet(file, findings, (*known, *RI_INFO_COLUMNS))
    if sheet is None:
        return None
    if outward:
        sheet = translate_ri_info(sheet, findings)
    if len(sheet) > (most := MAX_COVERS if outward else MAX_CONTRACTS):
        findings.error(f"has more than the {most:,} contracts allowed; split it", sheet.name)
        return None
    labels = label_columns(sheet, known, findings)
    if not sheet.require("contract_id", "type"):
        return None
    reader = _Reader(sheet, findings, outward)
    reader.read_terms()
    reader.read_reinstatements()
    reader.read_scope(file.currency or currency)
    reader.read_dates()
    if outward:
        reader.read_outward(currency)
    else:
        reader.frame.insert(1, "cedant", _text(sheet, "cedant"))
    reader.fill_defaults()
    for label in labels:
        reader.frame[f"label_{label}" if label in reader.frame else label] = _text(sheet, label)
    return ContractTable(reader.frame, sheet, outward)


def share_default_risk(covers: pd.DataFrame, sheet: Sheet, known: pd.DataFrame) -> None:
    """A reinsurer has one chance of default. Blanks take what is ``known`` of the reinsurer."""
    named = known[known["reinsurer"] != ""].groupby("reinsurer")
    for column in ("default_probability", "recovery_rate"):
        stated = covers["reinsurer"].map(named[column].max()).astype(float)
        own = covers[column].mask(sheet.blanks(column) & stated.notna(), stated)
        covers[column] = own.fillna(0.0)
    chance = covers["reinsurer"].map(named["default_probability"].max()).astype(float)
    sheet.reject(
        chance.notna() & (covers["default_probability"] != chance),
        "default_probability",
        lambda i: f"is {chance[i]:g} on another cover from this reinsurer; give them the same",
    )


def whole_losses(cedants: list[str], currency: str) -> pd.DataFrame:
    """The book of a model without contracts: all of each cedant's losses, for no premium."""
    names = pd.Series(cedants, dtype=str)
    undated = np.full(len(names), "NaT", "datetime64[s]")
    blank = dict.fromkeys(("reinstatement_rates", "perils", "regions"), "")
    frame = pd.DataFrame({"contract_id": names, "cedant": names}).assign(
        type="quota_share", premium=0.0, currency=currency, settlement_currency=currency,
        inception=undated, expiry=undated, **_DEFAULTS, **blank,
    )  # fmt: skip
    return frame.astype(dict.fromkeys([*blank, "type", "currency", "settlement_currency"], str))


def no_retrocession(currency: str) -> pd.DataFrame:
    covers = whole_losses([], currency).drop(columns="cedant")
    return covers.assign(
        priority=1, reinsurer="", default_probability=0.0, recovery_rate=0.0, aps=""
    )


def _text(sheet: Sheet, column: str) -> pd.Series[str]:
    return pd.Series(np.asarray(sheet.text(column), dtype=object), dtype=str)


class _Reader:
    """Builds the frame, in which a blank amount is NaN until ``fill_defaults``."""

    def __init__(self, sheet: Sheet, findings: Findings, outward: bool) -> None:
        self.sheet, self.findings, self.outward = sheet, findings, outward
        names = _text(sheet, "contract_id")
        self.reject(names == "", "contract_id", "is blank; give each contract a name")
        self.reject(
            names.duplicated() & (names != ""),
            "contract_id",
            lambda i: (
                f"duplicate id: '{names[i]}' is also in row "
                f"{sheet.rows[(names == names[i]).argmax()]}; give each contract its own"
            ),
        )
        types = (*TYPES, "aps") if outward else TYPES
        written = np.asarray(sheet.keywords("type", [*types, *_SYNONYMS]), object)
        kind = pd.Series(written, dtype=str).replace(_SYNONYMS)
        self.reject(
            ~kind.isin(types),
            "type",
            lambda i: f"unknown type '{kind[i]}'; {suggest(kind[i], types)}",
        )
        self.frame = pd.DataFrame({"contract_id": names, "type": kind})

    def reject(self, rows: Any, column: str, message: Any) -> None:
        self.sheet.reject(np.asarray(rows, dtype=bool), column, message)

    def of_type(self, *types: str) -> Bools:
        return self.frame["type"].isin(types).to_numpy()

    def given(self, column: str) -> Bools:
        return ~self.sheet.blanks(column)

    def warn(self, rows: Any, what: str) -> None:
        if count := int(np.sum(rows)):
            first = self.frame["contract_id"][np.argmax(rows)]
            some = f"1 contract ({first})" if count == 1 else f"{count:,} contracts ({first}, ...)"
            self.findings.warn(f"{self.sheet.name}: {what}: {some}")

    def read_terms(self) -> None:
        sheet, frame = self.sheet, self.frame
        for name in (*_AMOUNTS, *_LIMITS):
            frame[name] = sheet.numbers(name, default=np.nan, minimum=0, unlimited=name in _LIMITS)
        for name in _FRACTIONS:
            frame[name] = sheet.numbers(name, default=np.nan, minimum=0, maximum=1)
        for name in _LIMITS:
            nothing = (frame[name] == 0) & ~self.of_type("aps")
            self.reject(
                nothing, name, "is 0, so nothing would be paid; for no limit write unlimited"
            )
        costs = frame[["brokerage", "tax", "commission"]].sum(axis=1)
        self.reject(costs > 1, "brokerage", "with tax and commission exceeds the premium; lower it")

        annual, in_aggregate = self.of_type("aggregate_xl"), np.zeros(len(frame), dtype=bool)
        for name, aggregate in (
            ("attachment", "aggregate_deductible"),
            ("limit", "aggregate_limit"),
        ):
            in_aggregate |= (
                annual & (frame[aggregate] > 0).to_numpy() & np.isfinite(frame[aggregate])
            )
            missing = self.of_type("xl", "ilw") | (annual & ~self.given(aggregate))
            self.reject(
                missing & ~self.given(name), name, f"this type of contract needs its {name}"
            )
        self.reject(
            in_aggregate & ((frame["attachment"] > 0) | np.isfinite(frame["limit"])),
            "type",
            "an aggregate_xl takes attachment and limit for the year, and no second pair; for "
            "terms "
            "on each event as well as the year, use type xl",
        )
        for name, aggregate in (
            ("attachment", "aggregate_deductible"),
            ("limit", "aggregate_limit"),
        ):
            moved = in_aggregate | (annual & ~self.given(name))
            frame.loc[moved, name] = frame.loc[moved, aggregate]
            frame.loc[annual, aggregate] = np.nan

        warranty, proportional = self.of_type("ilw"), self.of_type("quota_share")
        self.reject(
            proportional & (frame["attachment"] > 0), "attachment", "is for type xl; remove it"
        )
        self.reject(
            warranty & (frame["attachment"] == 0), "attachment", "give the industry trigger"
        )
        self.reject(warranty & np.isinf(frame["limit"]), "limit", "give the amount that is paid")
        self.reject(
            warranty & (frame["franchise"] > 0), "franchise", "is not for an ilw; remove it"
        )

    def read_reinstatements(self) -> None:
        count = self.sheet.numbers(
            "reinstatements", default=np.nan, minimum=0, whole=True, unlimited=True
        )
        rates = self.sheet.number_lists("reinstatement_rates")
        layer = self.of_type("xl", "ilw")
        counted = np.isfinite(count) & (count > 0)
        self.reject(~layer & counted, "reinstatements", "are for xl and ilw only; remove them")
        unlimited = np.isinf(self.frame["limit"].to_numpy())
        self.reject(layer & counted & unlimited, "reinstatements", "need a limit to reinstate")
        length = np.array([len(listed) for listed in rates])
        self.reject(
            (length > 1) & (length != count),
            "reinstatement_rates",
            lambda i: f"lists {length[i]} rates; give one for all, or one for each reinstatement",
        )
        self.reject(
            [any(not 0 <= rate <= 10 for rate in listed) for listed in rates],
            "reinstatement_rates",
            "must be multiples of the premium from 0 to 10; write 100% as 1 or 100%",
        )
        self.warn(
            layer & ~unlimited & ~self.given("reinstatements"),
            "reinstatements are blank, so unlimited and free",
        )
        paid = layer & ~unlimited & (count > 0)
        self.frame["reinstatements"] = np.where(layer, count, np.nan)
        self.frame["reinstatement_rates"] = pd.Series(
            [
                "|".join(map(str, r or (1.0,))) if p else ""
                for r, p in zip(rates, paid, strict=True)
            ],
            dtype=str,
        )

    def read_scope(self, currency: str) -> None:
        frame = self.frame
        frame["currency"] = _text(self.sheet, "currency").str.upper().replace("", currency.upper())
        settlement = _text(self.sheet, "settlement_currency").str.upper()
        frame["settlement_currency"] = settlement.where(settlement != "", frame["currency"])
        for name in ("perils", "regions"):
            frame[name] = _text(self.sheet, name).map(_names).astype(str)

    def read_dates(self) -> None:
        """Cover includes the day of expiry, unless that is the anniversary of inception."""
        inception, expiry = (pd.Series(self.sheet.dates(n)) for n in ("inception", "expiry"))
        self.reject(expiry < inception, "expiry", "is before inception; correct one of them")
        day, year = pd.Timedelta(days=1), pd.DateOffset(years=1)
        same_day = expiry.dt.strftime("%m%d") == inception.dt.strftime("%m%d")
        expiry = expiry.mask(same_day & (expiry > inception), expiry - day)
        self.frame["inception"] = inception.fillna(expiry + day - year)
        self.frame["expiry"] = expiry.fillna(inception + year - day)

    def read_outward(self, currency: str) -> None:
        sheet, frame = self.sheet, self.frame
        frame["priority"] = sheet.numbers("priority", default=1, minimum=0, whole=True)
        frame["reinsurer"] = _text(sheet, "reinsurer")
        for name in ("default_probability", "recovery_rate"):
            frame[name] = sheet.numbers(name, default=np.nan, minimum=0, maximum=1)
        share_default_risk(frame, sheet, frame.copy())
        self.warn(
            (frame["brokerage"] > 0) | (frame["tax"] > 0),
            "brokerage and tax come out of the retrocessionaire's premium and leave the cost as "
            "it is",
        )
        treaty = self.of_type("aps")
        for name in APS_ONLY:
            self.reject(~treaty & self.given(name), name, "is for type aps only; remove it")
        for name in {*TERMS, "default_probability"} & set(frame) - set(ApsTerms.model_fields):
            if frame[name].dtype == float:
                self.reject(treaty & (frame[name] > 0), name, "is not for type aps; remove it")
        self.reject(
            treaty & frame["inception"].notna(), "inception", "an aps has a term; remove it"
        )
        self.reject(
            treaty & (frame["currency"] != currency), "currency", f"an aps is in {currency}"
        )
        frame["aps"] = pd.Series(self._aps_terms(treaty), dtype=str)

    def _aps_terms(self, treaty: Bools) -> list[str]:
        columns: dict[str, Any] = {
            n: self.frame[n].to_numpy() for n in ("limit", "premium", "share")
        }
        for name in APS_ONLY:
            if name == "premium_principle":
                columns[name] = np.asarray(self.sheet.keywords(name, ["standard_deviation"]))
            else:
                unlimited = name.endswith("limit")
                columns[name] = self.sheet.numbers(name, default=np.nan, unlimited=unlimited)
        terms = [""] * len(treaty)
        for row in np.flatnonzero(treaty):
            cells = {n: c[row] for n, c in columns.items() if c[row] != "" and not pd.isna(c[row])}
            try:
                terms[row] = ApsTerms(**cells).model_dump_json()
            except ValidationError as error:
                for detail in error.errors():
                    column = str(detail["loc"][0]) if detail["loc"] else "type"
                    message = detail["msg"].removeprefix("Value error, ")
                    self.reject(np.arange(len(treaty)) == row, column, message)
        return terms

    def fill_defaults(self) -> None:
        """A blank premium is 0, except that an outward quota share then follows the book's."""
        own_rule = self.of_type("quota_share", "aps") & self.outward
        self.warn(~own_rule & ~self.given("premium"), "premium is blank, so 0")
        self.frame.loc[~own_rule & self.frame["premium"].isna(), "premium"] = 0.0
        self.frame = self.frame.fillna(_DEFAULTS)


def _names(text: str) -> str:
    """A list of perils or regions in one spelling; empty for all."""
    names = {snake_case(name) for name in re.split(r"[|;,]", text) if name.strip()}
    return "" if "all" in names else "|".join(sorted(names))
