"""Tell a contract table's terms from its labels, and refuse a term that is only misspelt."""

import difflib
import re

from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.components.contracts.terms import TERMS, terms_of
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.inputs.contracts.appearance import filled_cells
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.names import squash

APS_ONLY = tuple(name for name in ApsTerms.model_fields if name not in TERMS)
INWARD = tuple(term.name for term in terms_of(outward=False))
OUTWARD = (*(term.name for term in terms_of(outward=True)), *APS_ONLY)

_TERM_WORDS = re.compile(
    r"attach|limit|deduct|retention|excess|franchise|reinst|premium|share|brokerage|commission"
    r"|coinsur|participat|trigger|priority|inur|incept|expir|effective|currenc|exclu|corridor"
    r"|(^|_)(tax(es)?|ded|aad|aal|agg|ccy|perils?|regions?|(start|end|from|to)_date)(_|$)"
)
# These words name a term only when their column holds figures.
_FIGURE_WORDS = re.compile(
    r"(^|_)(line|order|rates?|rol|cap|xs|pct|percent|fx|cession|ceded|placed|placement|signed"
    r"|written|fees?|levy|discount|bonus|hours|exhaustion|detachment|cover|start|end|default"
    r"|recovery|term|aggregate|lim|ret|att|comm|ncb|sir|max|min|maximum|minimum|threshold"
    r"|payout|prem|rp|rip|reinstate|index|indexation|collateral|deposit)(_|$)"
)
# These words suggest a cover's scope, which only its subject, perils and regions can limit.
_SCOPE_WORDS = re.compile(r"cedant|cedent|zone|territor|countr|scope|subject|segment|(^|_)lob(_|$)")


def mark_labels(sheet: Sheet, outward: bool) -> tuple[Sheet, dict[str, str]]:
    """Prefix the columns that the table's own ``labels`` names, so that none is taken for a term.

    Return the sheet, and the plain name of each that needs no prefix once the terms are read.
    """
    listed, known = set(map(squash, sheet.file.own_labels)), OUTWARD if outward else INWARD
    marked = {
        name: LABEL_PREFIX + name
        for name in sheet.columns
        if squash(sheet.header(name)) in listed
        and not (name in known or name.startswith(LABEL_PREFIX) or LABEL_PREFIX + name in sheet)
    }
    plain = {new: old for old, new in marked.items() if not reads_like_term(sheet, old, outward)}
    return sheet.derive({marked.get(n, n): sheet.column(n) for n in sheet.columns}), plain


def label_columns(sheet: Sheet, outward: bool) -> list[str]:
    """Return the columns that are no terms. Refuse a misspelt term, and a cover's scope."""
    labels = [name for name in sheet.columns if name not in (OUTWARD if outward else INWARD)]
    for name in (name for name in labels if not name.startswith(LABEL_PREFIX)):
        # 'risk_limit' is near 'limit', but has a word more, and is another thing.
        nearest = _nearest_term(name, outward)
        if nearest and nearest not in sheet and nearest.count("_") == name.count("_"):
            cure = f"rename it to {nearest} if that is what it means"
        elif outward and _SCOPE_WORDS.search(name) and (cells := filled_cells(sheet, name)):
            cure = f"to protect only some contracts, write {name}={cells[0]} under subject"
        else:
            continue
        cause = "this reads like a contract term, but is not one that is applied"
        sheet.refuse(f"{cause}; {cure}{keep_as_label(sheet, name)}", column=name)
    return labels


def keep_as_label(sheet: Sheet, column: str) -> str:
    """Return the end of a refusal, which tells the user how to keep the column as a label."""
    return sheet.file.cure(
        f". To run without it, list it in this table's labels, or call it {LABEL_PREFIX}{column}: "
        "a label changes no figure",
        ". If it changes no figure, leave it out",
    )


def reads_like_term(sheet: Sheet, column: str, outward: bool) -> bool:
    """Return whether a header that is not one of catdfa's has a term's words, or nearly."""
    if column.startswith(LABEL_PREFIX):
        return False
    if _nearest_term(column, outward) or _TERM_WORDS.search(column):
        return True
    if outward and _SCOPE_WORDS.search(column):
        return not sheet.is_empty(column)
    if not _FIGURE_WORDS.search(column):
        return False
    return any(re.match(r"\W{0,2}\d", value) for value in sheet.text(column).categories)


def has_term_words(column: str) -> bool:
    """Return whether a column of figures under this name would read like a term."""
    return bool(_TERM_WORDS.search(column) or _FIGURE_WORDS.search(column))


def _nearest_term(column: str, outward: bool) -> str | None:
    known = OUTWARD if outward else INWARD
    terms = [name for name in known if name not in ("contract_id", "cedant", "reinsurer")]
    nearest = difflib.get_close_matches(column, terms, n=1, cutoff=0.8)
    return nearest[0] if nearest and column.partition("_")[0] != "broker" else None
