"""Every stored table, declared once with each column's type, unit and meaning.

Tables are checked against their declarations as they are written. Reports, exports and the manual
take titles, headers and units from here.
"""

from catdfa.storage.schema import (
    capital,
    comparison,
    explanation,
    group,
    optimisation,
    results,
    simulated,
    study,
    validation,
)
from catdfa.storage.schema.declaration import StoredTable

GROUPS = (
    explanation,
    validation,
    comparison,
    optimisation,
    study,
    capital,
    group,
    results,
    simulated,
)
"""The modules that declare tables, in the order of the workbook's sheets."""
TABLES: dict[str, StoredTable] = {table.name: table for own in GROUPS for table in own.TABLES}
STUDY_TABLES = [table.name for table in study.TABLES]
