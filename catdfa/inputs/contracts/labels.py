"""Tell a contract table's terms from its labels, and refuse terms that would go unapplied."""

import difflib
import re

from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.components.contracts.terms import TERMS, terms_of
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.inputs.reader import Sheet

APS_ONLY = tuple(name for name in ApsTerms.model_fields if name not in TERMS)
INWARD = tuple(term.name for term in terms_of(outward=False))
OUTWARD = (*(term.name for term in terms_of(outward=True)), *APS_ONLY)

_TERM_WORDS = re.compile(
    r"attach|limit|deduct|retention|excess|franchise|reinst|premium|share|brokerage|commission"
    r"|coinsur|participat|trigger|priority|inur|incept|expir|effective|currenc|exclu|corridor"
    r"|(^|_)(tax(es)?|ded|aad|aal|agg|ccy|perils?|regions?|(start|end|from|to)_date)(_|$)"
)
# These name terms only when the column holds figures.
_FIGURE_WORDS = re.compile(
    r"(^|_)(line|order|rates?|rol|cap|xs|pct|percent|fx|cession|ceded|placed|placement|signed"
    r"|written|fees?|levy|discount|bonus|hours|exhaustion|detachment|cover|start|end|default"
    r"|recovery|term|aggregate|lim|ret|att|comm|ncb|sir|max|min|maximum|minimum|threshold"
    r"|payout|prem|rp|rip|reinstate|index|indexation|collateral|deposit)(_|$)"
)
# Retrocession covers the whole book, within its perils and regions, whatever else a row says.
_SCOPE_WORDS = re.compile(r"cedant|cedent|zone|territor|countr|scope|subject|segment|(^|_)lob(_|$)")
_DECORATION = re.compile(r"^(signed|our)_|_(percent|pct|amount|point|date)$")
_CEDANT_WORDS = re.compile(r"(ced[ae]nt|reinsured|client|ceding_company)(_name|_id|_code)?")


def label_columns(sheet: Sheet, outward: bool) -> list[str]:
    """The columns to keep as labels. One that reads like a term is a mistake."""
    known, labels = OUTWARD if outward else INWARD, []
    terms = [name for name in known if name not in ("contract_id", "cedant", "reinsurer")]
    for column in (column for column in sheet.columns if column not in known):
        if not outward and _hides_cedants(sheet, column):
            sheet.findings.error(
                "seems to say whose losses each contract covers; rename it to cedant, or call it "
                f"{LABEL_PREFIX}{column} to keep it as a label",
                sheet.name,
                column=sheet.header(column),
            )
        nearest = difflib.get_close_matches(column, terms, n=1, cutoff=0.8)
        if column.partition("_")[0] == "broker":
            nearest = []
        if column.startswith(LABEL_PREFIX) or not (nearest or _is_term(sheet, column, outward)):
            labels.append(column)
            continue
        stem = _DECORATION.sub("", column)
        nearest = [stem] if stem in terms and stem not in sheet else nearest
        cure = f"rename it to {nearest[0]} if that is what it means" if nearest else "remove it"
        sheet.findings.error(
            f"this reads like a contract term, but is not one that is applied; {cure}, or call it "
            f"{LABEL_PREFIX}{column} to keep it as a label",
            sheet.name,
            column=sheet.header(column),
        )
    return labels


def _hides_cedants(sheet: Sheet, column: str) -> bool:
    """Without a cedant column, every contract would cover the model's only loss table."""
    names_them = "cedant" not in sheet and _CEDANT_WORDS.fullmatch(column)
    return bool(names_them) and len(sheet.text(column).categories) > 1


def _is_term(sheet: Sheet, column: str, outward: bool) -> bool:
    if _TERM_WORDS.search(column):
        return True
    if outward and _SCOPE_WORDS.search(column):
        return not sheet.is_empty(column)
    if not _FIGURE_WORDS.search(column):
        return False
    return any(re.match(r"\W{0,2}\d", value) for value in sheet.text(column).categories)
