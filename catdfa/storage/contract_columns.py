"""Tell a contract table's terms from its labels, and refuse terms that would go unapplied."""

import difflib
import re

from catdfa.components.aps_terms import ApsTerms
from catdfa.errors import Findings
from catdfa.storage.reader import Sheet

TERMS = (
    "contract_id", "type", "attachment", "limit", "share", "premium", "reinstatements",
    "reinstatement_rates", "aggregate_deductible", "aggregate_limit", "franchise", "brokerage",
    "tax", "commission", "currency", "settlement_currency", "perils", "regions", "inception",
    "expiry",
)  # fmt: skip
APS_ONLY = tuple(name for name in ApsTerms.model_fields if name not in TERMS)
INWARD = (*TERMS, "cedant")
OUTWARD = (*TERMS, "priority", "reinsurer", "default_probability", "recovery_rate", *APS_ONLY)
LABEL_PREFIX = "label_"

_TERM_WORDS = re.compile(
    r"attach|limit|deduct|retention|excess|franchise|reinst|premium|share|brokerage|commission"
    r"|coinsur|participat|trigger|priority|inur|incept|expir|effective|currenc|exclu|corridor"
    r"|(^|_)(tax(es)?|ded|aad|aal|agg|ccy|perils?|regions?|(start|end|from|to)_date)(_|$)"
)
# These name terms only when the column holds figures.
_FIGURE_WORDS = re.compile(
    r"(^|_)(line|order|rates?|rol|cap|xs|pct|percent|fx|cession|ceded|placed|placement|signed"
    r"|written|fees?|levy|discount|bonus|hours|exhaustion|detachment|cover|start|end|default"
    r"|recovery|term|aggregate)(_|$)"
)
_KNOWN_LABELS = ("broker", "cedant")


def label_columns(sheet: Sheet, known: tuple[str, ...], findings: Findings) -> list[str]:
    """The columns to keep as labels. One that reads like a term is a mistake."""
    labels = []
    terms = [name for name in known if name not in ("contract_id", "cedant", "reinsurer")]
    for column in sheet.columns:
        if column in known:
            continue
        nearest = difflib.get_close_matches(column, terms, n=1, cutoff=0.8)
        if column.startswith(LABEL_PREFIX) or column in _KNOWN_LABELS:
            labels.append(column)
        elif nearest or _reads_like_a_term(sheet, column):
            rename = (
                f"rename it to {nearest[0]} if that is what it means" if nearest else "remove it"
            )
            findings.error(
                f"this reads like a contract term, but is not one that is applied; {rename}, or "
                f"call it {LABEL_PREFIX}{column} to keep it as a label",
                sheet.name,
                column=sheet.header(column),
            )
        else:
            labels.append(column)
    return labels


def _reads_like_a_term(sheet: Sheet, column: str) -> bool:
    if _TERM_WORDS.search(column):
        return True
    if not _FIGURE_WORDS.search(column):
        return False
    return any(re.match(r"\W{0,2}\d", value) for value in sheet.text(column).categories)
