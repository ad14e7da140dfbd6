"""Tell a contract table's terms from its labels, and refuse a label that reads like a term."""

import difflib
import re
from collections.abc import Collection

from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.components.contracts.terms import TERMS, terms_of
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.inputs.contracts import appearance
from catdfa.inputs.contracts.unapplied import unapplied_term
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
_CLIENT = re.compile(r"client(_name|_id|_code)?")
_REINSTATEMENT_BROKERAGE = re.compile(r"(reinst[a-z]*|rip)_brokerage(_percent)?")
_NEGATIVE = ("no", "n", "false", "0", "0%", "lod", "losses occurring")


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
    plain = {new: old for old, new in marked.items() if not _why_no_label(sheet, old, outward)}
    return sheet.derive({marked.get(n, n): sheet.column(n) for n in sheet.columns}), plain


def label_columns(sheet: Sheet, outward: bool) -> list[str]:
    """Return the columns to keep as labels, and refuse any that reads like a contract term."""
    known, labels = OUTWARD if outward else INWARD, []
    for column in (column for column in sheet.columns if column not in known):
        is_free = column.startswith(LABEL_PREFIX) or _REINSTATEMENT_BROKERAGE.fullmatch(column)
        if not is_free and (fault := _why_no_label(sheet, column, outward)):
            sheet.refuse(f"{fault}{keep_as_label(column)}", column=column)
        else:
            labels.append(column)
    return labels


def report_labels(sheet: Sheet, used: Collection[str]) -> None:
    """Name what a table of contracts leaves unread, except the labels that the model uses."""
    names = {squash(name).removeprefix("label") for name in used}
    sheet.report_unread(used=[n for n in sheet.columns if squash(n).removeprefix("label") in names])


def keep_as_label(column: str) -> str:
    """Return the end of a refusal, which tells the user how to keep the column as a label."""
    return (
        f". To run without it, list it in this table's labels, or call it {LABEL_PREFIX}{column}: "
        "a label changes no figure"
    )


def reads_like_term(sheet: Sheet, column: str, outward: bool) -> bool:
    """Return whether a header that is not one of catdfa's is too like a term to pass as a label."""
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


def _why_no_label(sheet: Sheet, column: str, outward: bool) -> str | None:
    cells = appearance.filled_cells(sheet, column)
    if term := unapplied_term(column):
        is_used = any(cell.casefold() not in _NEGATIVE for cell in cells)
        return f"this reads like a contract term, but {term} is not applied" if is_used else None
    if _CLIENT.fullmatch(column) and not outward and "cedant" not in sheet and len(cells) > 1:
        return "seems to say whose losses each contract covers; if so, rename it to cedant"
    if not reads_like_term(sheet, column, outward):
        return None
    # Only a misspelling is told its name: 'risk_limit' is near 'limit', but is another thing.
    nearest = _nearest_term(column, outward)
    if nearest and nearest not in sheet and nearest.count("_") == column.count("_"):
        cure = f"rename it to {nearest} if that is what it means"
    elif cells and outward and _SCOPE_WORDS.search(column) and not _TERM_WORDS.search(column):
        cure = (
            f"to protect only some contracts, write {column}={cells[0]} in a column named subject"
        )
    else:
        cure = "if it is one under another name, give it that term's name in docs/contracts.md"
    return f"this reads like a contract term, but is not one that is applied; {cure}"
