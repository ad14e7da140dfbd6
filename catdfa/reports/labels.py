"""The one label of each figure, for the terminal, the report, the workbook and the desk.

A stored column's label is the ``header`` of its declaration in ``storage/schema``. Only figures
that no table stores are labelled here.
"""

import re

from catdfa.reports.units import words
from catdfa.storage.schema import TABLES

LABELS = {
    column.name: column.header
    for column in (
        *TABLES["years"].declared,
        *TABLES["capital_measures"].measures,
        *TABLES["group_measures"].measures,
    )
} | {
    # The columns of `catdfa.price` and of the desk's quotes.
    "standalone_loss": "Expected loss",
    "loss_sd": "Standard deviation",
    "attachment_probability": "Chance of attaching",
    "exhaustion_probability": "Chance of exhausting",
    "break_even_premium": "Break-even premium",
    "verdict": "Worth it",
    # The figures of `catdfa.event`.
    "aggregate_exhaustion_probability": "Chance of using all cover",
    "other_costs": "Brokerage, tax and commission",
}
"""The labels that do not depend on a table: the accounts, capital measures, prices and events."""


def label(name: str, table: str = "") -> str:
    """Return the label of a column of ``table``, or of a figure such as a run's headline."""
    if table in TABLES and (declared := TABLES[table].column(name)):
        return declared.header
    if point := re.fullmatch(r"(gross|net)_([ao]ep)_(\d+)(_tvar)?", name):
        basis, curve, period, is_tvar = point.groups()
        return f"{period}-year {basis} {curve.upper()}{' TVaR' if is_tvar else ''}"
    return LABELS.get(name, words(name))
