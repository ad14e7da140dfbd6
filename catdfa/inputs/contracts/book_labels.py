"""Warn of labels, such as a status or a peril, that seem meant to limit the book but do not."""

from __future__ import annotations

import re

import pandas as pd

from catdfa.components.contracts.resolved import TermContext
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.inputs.contracts.labels import INWARD, OUTWARD, warn_of_label
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.reader import snake_case
from catdfa.inputs.reader.names import quoted

_STATUS = re.compile(r"status|stage|in_?force|bound|active")
_YEAR = re.compile(r"((uw|underwriting|treaty|contract)_)?year|uwy|yoa|year_of_account")
_NOT_IN_FORCE = (
    r"(?i)ntu|not taken up|declined?|cancell?ed|lapsed|quoted?|submi(?:tted|ssion)|expired|void"
    r"|non[- ]?renewed|not (?:renewed|bound|placed)|commuted|inactive|pending|no|n|false"
)
_ENDED = r"(?i)\b(?:ntu|not taken up|declined|cancell?ed|commuted|no[nt][- ]renewed)\b"
_ALTERNATIVE = (
    r"(?i)(?:option|opt|alternative|alt|variante?|scenario)[ .#_-]*(?:\d+|\b[a-z])\b.*"
    r"|(?:expiring|proposed|as is|as if)(?: (?:structure|terms|programme|program))?"
)
_ALTERNATIVES = re.compile(r"(option|alternative|alt|variante?)(_no|_number)?")
_LAYER = re.compile(r"layer|section|tranche")
_WHOLE_PROGRAMME = (
    r"(?i)(?:(?:whole|total|full) )?program(?:me)?(?: total)?|all(?: layers)?|combined|overall"
    r"|(?:sub-?)?total"
)


def warn_of_limiting_labels(table: ContractTable, kept: pd.DataFrame, context: TermContext) -> None:
    """Warn of a status such as 'NTU', and of perils or regions under a header that is not read.

    ``kept`` are the table's contracts that the model's ``only`` and ``without`` leave.
    """
    sheet, known = table.sheet, OUTWARD if table.outward else INWARD
    for label in sheet.columns:
        if label in known or label.startswith(LABEL_PREFIX):
            continue
        cells = pd.Series(
            kept[label if label in kept else LABEL_PREFIX + label].unique(), dtype=str
        )
        is_idle = cells.str.contains(_ENDED)
        if _STATUS.search(label):
            is_idle |= cells.str.fullmatch(_NOT_IN_FORCE)
        if len(idle := cells[is_idle]):
            listed = ", ".join(f'"{status}"' for status in idle)
            cure = "delete them" if table.outward else f"set book.without.{label} = [{listed}]"
            doubt = f"rows marked {quoted(idle.iloc[0])} are in the book; to leave them out, {cure}"
            warn_of_label(sheet, label, doubt)
        if _YEAR.fullmatch(label) and len(cells) > 1 and kept["inception"].isna().all():
            cure = "delete the others" if table.outward else f"choose with book.only.{label}"
            warn_of_label(sheet, label, f"the contracts of all its years are in force; {cure}")
        if len(cells) > 1:
            _warn_of_repeated_cover(table, label, cells)
        names = {snake_case(name) for cell in cells[:200] for name in re.split("[|;,]", cell)}
        for position, term in enumerate(("perils", "regions")):
            scopes = {zone[position] for zone in context.zones}
            if term not in sheet and len(scopes) > 1 and names & (scopes - {"all"}):
                doubt = (
                    f"it names {term} of the events, and every contract covers all {term}; if "
                    f"each covers only those named, rename it to {term}"
                )
                warn_of_label(sheet, label, doubt)


def _warn_of_repeated_cover(table: ContractTable, label: str, cells: pd.Series[str]) -> None:
    """Warn of rows that repeat other rows' cover: alternative structures, or a whole programme."""
    options = cells[cells != ""]
    if not _ALTERNATIVES.fullmatch(label):
        options = cells[cells.str.fullmatch(_ALTERNATIVE)]
    if len(options) > 1:
        cure = "delete the others" if table.outward else f"choose with book.only.{label}"
        doubt = (
            f"{quoted(options.iloc[0])} and {quoted(options.iloc[1])} look like alternatives, and "
            f"all are in force together; {cure}, or compare them with catdfa price"
        )
        warn_of_label(table.sheet, label, doubt)
    if _LAYER.search(label) and len(whole := cells[cells.str.fullmatch(_WHOLE_PROGRAMME)]):
        doubt = (
            f"{quoted(whole.iloc[0])} is read as a further layer; if it sums up others, delete it"
        )
        warn_of_label(table.sheet, label, doubt)
