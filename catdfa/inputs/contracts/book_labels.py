"""Warn of labels that, in the light of the rest of the model, look meant to limit the book."""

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
        if _STATUS.search(label) and len(idle := cells[cells.str.fullmatch(_NOT_IN_FORCE)]):
            listed = ", ".join(f'"{status}"' for status in idle)
            cure = "delete them" if table.outward else f"set book.without.{label} = [{listed}]"
            doubt = f"rows marked {quoted(idle.iloc[0])} are in the book; to leave them out, {cure}"
            warn_of_label(sheet, label, doubt)
        if _YEAR.fullmatch(label) and len(cells) > 1 and kept["inception"].isna().all():
            cure = "delete the others" if table.outward else f"choose with book.only.{label}"
            warn_of_label(sheet, label, f"the contracts of all its years are in force; {cure}")
        names = {snake_case(name) for cell in cells[:200] for name in re.split("[|;,]", cell)}
        for position, term in enumerate(("perils", "regions")):
            scopes = {zone[position] for zone in context.zones}
            if term not in sheet and len(scopes) > 1 and names & (scopes - {"all"}):
                doubt = (
                    f"it names {term} of the events, and every contract covers all {term}; if "
                    f"each covers only those named, rename it to {term}"
                )
                warn_of_label(sheet, label, doubt)
