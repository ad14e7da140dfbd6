"""Tell a contract table's terms from its labels, so that no term is dropped unseen.

A column that reads like a term is refused. A label whose cells may hold one gets a warning. A
header that starts with ``label_`` settles both.
"""

from __future__ import annotations

import difflib
import re

import numpy as np

from catdfa._arrays import Bools
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.components.contracts.terms import TERMS, terms_of
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.errors import Code
from catdfa.inputs.contracts import appearance
from catdfa.inputs.contracts.unapplied import plain_words, unapplied_term
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.names import quoted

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
_CEDANT_WORDS = re.compile(r"(client|company|insurer|insured|assured|account)(_name|_id|_code)?")
_REINSTATEMENT_BROKERAGE = re.compile(r"(reinst[a-z]*|rip)_brokerage(_percent)?")
_REINSTATEMENT = re.compile(r"(?i)\d ?(@ ?\d|free\b)")
_IDENTIFIERS = re.compile(
    r"(^|_)(id|no|nr|num|number|ref|reference|code|year|yoa|uwy|layer|section|version)(_|$)"
)
_COSTS = re.compile(r"acquisition|(^|_)(acq|costs?|expenses?|charges|overrid\w*)(_|$)")
# Each pattern in a label's cell calls for one of these columns to be filled in that row.
_MENTIONS = {
    r"\baad\b|\bagg(regate)?\b|stop loss": ("aggregate_deductible", "aggregate_limit"),
    r"\bfranchise\b": ("franchise",),
    r"\b(second|third|2nd|3rd) (event|loss)": ("nth_event", "aggregate_deductible"),
    r"\breinstatements?\b": ("reinstatements",),
    r"\bexcl(uding|udes|uded)?\b|\bonly\b|\bexcept\b|\bex (?!gratia)[a-z]": ("perils", "regions"),
    r"profit commission": ("profit_commission",),
    r"top (and )?drop|shared limit": ("shared_limit",),
    r"\ba?lae\b|pro rata in addition": ("loss_factor",),
    r"industry (loss|index|trigger)|\bpcs\b|parametric": ("industry_trigger",),
    r"\bmulti ?year|\b([2-5]|two|three) year (term|deal|cover)|\b(24|36) months": ("expiry",),
    r"\d brokerage|brokerage (of |at )?\d": ("brokerage",),
    r"\d (fet|premium tax)\b|\b(fet|premium tax) (of |at )?\d": ("tax",),
    r"\d (ceding )?commission|ceding commission (of |at )?\d": ("commission",),
}
_OUR_SHARE = re.compile(r"\b(our|signed) (share|line)\b")
_PART_PLACED = re.compile(
    r"(?i)\b\d\d?(\.\d+)? ?% (order|placed)|(order|placed)\W+\d\d?(\.\d+)? ?%"
)
_NET_OF = re.compile(
    r"\bnet of\b|\binur(e|es|ing|ance)\b|\b(fhcf|tlcf)\b|\bcat fund\b|\bbenefit of\b"
    r"|\b(after|less) (\w+ ){0,3}(recoveries|qs|quota share|surplus|fac|facultative)\b"
)
_NOTHING_DEDUCTED = (
    "nothing is deducted for that: give losses net of any cover that inures, and the premium "
    "before its costs; retrocession inures by its priority"
)
_ANY_MENTION = re.compile("|".join([*_MENTIONS, _OUR_SHARE.pattern, _NET_OF.pattern]))
# These words name percentages that describe a contract, but are not terms of it.
_STATISTICS = re.compile(
    r"(^|_)(el|elr|lr|lol|ratio|expected|prob\w*|chance|change|return|ro[ce]|margin|sd|cv|pml"
    r"|burn\w*|growth|technical|model\w*|authori[sz]\w*|quoted?)(_|$)"
)
_NEGATIVE = ("no", "n", "false", "0", "0%", "lod", "losses occurring")
_NOTHING = (*_NEGATIVE, "none", "nil", "n/a", "-")
_SCANNED_CELLS, _MOST_MENTIONS = 5000, 50


def label_columns(sheet: Sheet, outward: bool) -> list[str]:
    """Return the columns to keep as labels, and refuse any that reads like a contract term."""
    known, labels = OUTWARD if outward else INWARD, []
    for column in (column for column in sheet.columns if column not in known):
        if column.startswith(LABEL_PREFIX):
            labels.append(column)
        elif _REINSTATEMENT_BROKERAGE.fullmatch(column):
            labels.append(column)
            warn_of_label(
                sheet, column, "reinstatement premium bears the same brokerage as premium"
            )
        elif fault := _why_no_label(sheet, column, outward):
            message = f"{fault}{keep_as_label(column)}"
            sheet.refuse(message, column=column)
        else:
            labels.append(column)
            if doubt := _looks_like_term(sheet, column, outward) or _mentions_terms(sheet, column):
                warn_of_label(sheet, column, doubt)
    _warn_of_remarks(sheet)
    return labels


def keep_as_label(column: str) -> str:
    """Return the end of a refusal, which tells the user how to keep the column as a label."""
    return f". To run without it, call it {LABEL_PREFIX}{column}: a label changes no figure"


def warn_of_label(sheet: Sheet, column: str, doubt: str) -> None:
    """Warn that a column which may matter is only a label, and say how to confirm that it is."""
    sheet.record(
        Code.unused_column,
        f"{sheet.name}, column {sheet.header(column)}: is a label and changes no figure, but "
        f"{doubt}. If it is only a label, call it {LABEL_PREFIX}{column}",
        column=column,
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
    is_client = column.startswith("client") and _CEDANT_WORDS.fullmatch(column)
    if is_client and not outward and "cedant" not in sheet and len(cells) > 1:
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


def _looks_like_term(sheet: Sheet, column: str, outward: bool) -> str | None:
    """Say how a label's cells resemble a term that the table lacks, or return None."""

    def lacks(*terms: str) -> bool:
        return all(sheet.is_empty(term) for term in terms)

    def cure(*terms: str) -> str:
        return f"and the table has no {terms[0]}; if it is that, rename it to {' or '.join(terms)}"

    if not (cells := appearance.filled_cells(sheet, column)):
        return None
    says_something = any(cell.casefold() not in _NOTHING for cell in cells)
    if _NET_OF.search(plain_words(column)) and says_something and lacks("priority"):
        return f"it seems to say what comes off first, and {_NOTHING_DEDUCTED}"
    if not outward and "cedant" not in sheet and _CEDANT_WORDS.fullmatch(column):
        return f"it may say whose losses are covered, {cure('cedant')}"
    if appearance.mostly(sheet, column, appearance.is_currency) and lacks("currency"):
        return f"its cells look like currencies, {cure('currency')}"
    if appearance.mostly(sheet, column, appearance.is_date) and lacks("inception", "expiry"):
        return f"its cells look like dates, {cure('inception', 'expiry')}"
    if appearance.mostly(sheet, column, _REINSTATEMENT.search) and lacks("reinstatements"):
        return f"its cells look like reinstatements, {cure('reinstatements')}"
    numbers = [number for cell in cells if (number := appearance.rough_number(cell)) is not None]
    if 2 * len(numbers) < len(cells) or _IDENTIFIERS.search(column):
        return None
    if _COSTS.search(column) and lacks("brokerage", "commission"):
        return f"it looks like a cost, {cure('brokerage', 'commission')}, as a share of premium"
    is_rank = all(cell.isdigit() for cell in cells) and max(numbers) < 10
    if 0 < max(numbers) <= 100 and not is_rank and lacks("share"):
        return f"its cells look like shares, {cure('share')}"
    if appearance.has_percentages(sheet, column) and not _STATISTICS.search(column):
        return "its percentages may be a term; if so, give it that term's name in docs/contracts.md"
    absent = [name for name in ("premium", "limit", "attachment") if lacks(name)]
    if max(numbers) > 100 and absent:
        return f"its cells look like amounts, {cure(*absent)}"
    return None


def _mentions_terms(sheet: Sheet, column: str) -> str:
    """Describe the first cell, such as 'AAD 5m', that mentions each term its row does not apply."""
    texts = sheet.text(column)
    found: list[tuple[str, str]] = []
    for text in texts.categories[:_SCANNED_CELLS]:
        if (
            _ANY_MENTION.search(plain_words(text))
            or unapplied_term(text)
            or _PART_PLACED.search(text)
        ):
            rows, doubt = _unheeded(sheet, text, np.asarray(texts == text))
            if rows.any():
                found.append((doubt, f"row {sheet.rows[rows.argmax()]} says {quoted(text)}"))
        if len(found) == _MOST_MENTIONS:
            break
    first = dict(reversed(found))
    return ". Also, ".join(f"{cell}, and {doubt}" for doubt, cell in first.items())


def _warn_of_remarks(sheet: Sheet) -> None:
    """Warn of a title or footnote that states a contract term, since it is not applied."""
    for text in sheet.remarks:
        rows, doubt = _unheeded(sheet, text, np.ones(len(sheet), bool))
        if rows.any() and (rows.all() or "aggregate" not in doubt):
            sheet.report(Code.unread_text, f"the text {quoted(text)} is not read, and {doubt}")


def _unheeded(sheet: Sheet, text: str, rows: Bools) -> tuple[Bools, str]:
    """Return those of the rows that do not apply a term which a text mentions, and the warning."""
    if term := unapplied_term(text):
        return rows, f"{term} is not applied"
    if _OUR_SHARE.search(plain_words(text)):
        return rows, "amounts are taken to be for 100%; head your share's our_limit or our_premium"
    if _PART_PLACED.search(text):
        return rows, "share is taken to be of the whole layer; if it is of that part, multiply them"
    for pattern, terms in _MENTIONS.items():
        if re.search(pattern, plain_words(text)):
            unstated = rows & np.logical_and.reduce([sheet.blanks(name) for name in terms])
            if terms[0] == "perils":
                unstated &= sheet.blanks("subject")
            if terms[0] in ("aggregate_deductible", "reinstatements", "industry_trigger"):
                unstated &= sheet.keywords("type") == "xl"
            if unstated.any():
                return unstated, f"no {' or '.join(terms)} is given; put the term in its own column"
    if _NET_OF.search(plain_words(text)):  # in retrocession, a priority says what inures
        return rows & sheet.blanks("priority"), _NOTHING_DEDUCTED
    return np.zeros(len(rows), bool), ""
