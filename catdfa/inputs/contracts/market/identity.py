"""Work out each contract's type and name, where a sheet words them otherwise or omits them."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from catdfa._names import first_few
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.errors import Code
from catdfa.inputs.contracts.market.draft import Draft
from catdfa.inputs.contracts.market.vocabulary import TYPE_WORDS
from catdfa.inputs.reader import SheetColumn
from catdfa.inputs.reader.body import TOTAL
from catdfa.inputs.reader.names import quoted

_DECORATION = frozenset([
    "property", "nat", "cat", "catastrophe", "treaty", "of", "cover", "layer", "reinsurance",
    "retro", "annual",
])  # fmt: skip
_TYPES = {
    phrase.replace(" ", ""): name
    for name, phrases in TYPE_WORDS.items()
    for phrase in phrases.split(", ")
}
_OTHER_TYPE = re.compile(
    r"\b(agg|aggregate|stop loss|sl|qs|q s|quota|ilw|warranty|bond|surplus|fac|pro rata|totals?)\b"
    r"|\bper risk|\brisk x"
)


def plain_words(text: str) -> str:
    """Return text in lower case, with one space in place of any punctuation."""
    return " ".join(re.findall(r"[^\W_]+", text[:1000].casefold()))


@lru_cache(maxsize=256)
def type_of(text: str) -> str | None:
    """Return catdfa's type for the market's words, such as 'Property Cat XOL', or None."""
    words = ["aggregate" if word == "agg" else word for word in plain_words(text).split()]
    key = "".join(word for word in words if word not in _DECORATION)
    return _TYPES.get(key) or _TYPES.get(key.removeprefix("cat").replace("aggx", "aggregatex"))


def translate_types(draft: Draft) -> None:
    """Translate a type column into catdfa's words, leaving unknown types as they are."""
    if "type" in draft.sheet:
        cells = draft.sheet.column("type")
        types = cells.categories(lambda text: type_of(text) or text)
        draft.put("type", SheetColumn.of(cells.header, list(types)))


def drop_totals(draft: Draft) -> None:
    """Drop rows of totals, which lack the type or attachment that a cedant 'Total Re' has."""
    sheet = draft.sheet
    is_bare = sheet.blanks("type" if "type" in sheet else "attachment")
    totals = np.zeros(len(sheet), bool)
    if is_bare.any():
        names = ["contract_id"] if draft.is_own else sheet.columns
        for name in names:
            texts = sheet.select(is_bare).text(name)
            totals[is_bare] |= np.array([bool(TOTAL.fullmatch(text)) for text in texts])
    if "type" not in sheet:  # an annual layer has no attachment either
        totals &= sheet.blanks("aggregate_deductible")
    if totals.any():
        rows = first_few(sheet.rows[totals].tolist(), 5)
        sheet.report(Code.skipped, f"skipped totals in row {rows}", row=sheet.rows[totals][0])
        draft.sheet = sheet.select(~totals)


def infer_types(draft: Draft) -> None:
    """Add a missing type column: xl for a row with an attachment, else aggregate_xl."""
    sheet = draft.sheet
    if "type" in sheet and "attachment" not in sheet and "limit" not in sheet:
        is_annual = (sheet.keywords("type") == "xl") & ~sheet.blanks("aggregate_deductible")
        if is_annual.any():
            types = np.where(is_annual, "aggregate_xl", sheet.text("type")).tolist()
            draft.put("type", sheet.column("type").with_values(types))
            sheet.report(Code.read_as, "an xl with only annual terms is read as an aggregate_xl")
    if "type" in sheet or not {"attachment", "aggregate_deductible"} & set(sheet.columns):
        return
    has_layer = ~sheet.blanks("attachment")
    is_annual = ~has_layer & sheet.blanks("limit") & ~sheet.blanks("aggregate_deductible")
    cure = "add a type column, with xl, aggregate_xl, quota_share or ilw in each row"
    sheet.reject(
        ~has_layer & ~is_annual,
        "attachment",
        f"is blank, so the type is unclear; fill it, or {cure}",
    )
    parties = (sheet.header("cedant"), sheet.header("reinsurer"))
    for name in sheet.columns:
        is_label = name.startswith(LABEL_PREFIX) and name not in draft.figures.values()
        if is_label or sheet.header(name) in parties or sheet.column(name).is_numeric:
            continue
        texts = sheet.text(name)
        telling = [text for text in texts.categories if _OTHER_TYPE.search(plain_words(text))]
        message = f"suggests that the row is not a layer for each event; {cure}"
        sheet.reject(has_layer & texts.isin(telling), name, message)
    types = np.where(is_annual, "aggregate_xl", "xl").tolist()
    draft.put("type", SheetColumn.of("type", types))
    span = draft.peek(draft.figures.get("exhaustion", "exhaustion")) - draft.peek("attachment")
    if len(sheet) and (span > 1.03 * draft.peek("limit")).all():
        text = "each limit is less than its layer. If it is the principal of a cat bond"
        sheet.offer(Code.doubtful_reading, text, {"constants": {"type": "cat_bond"}})
    sheet.record(
        Code.blank_term,
        f"{sheet.name} has no type column, so each row with an attachment is read as an xl, a "
        f"layer for each event; if any is not, {cure}",
        column="type",
    )


def _warn_of_repeated_row(draft: Draft) -> None:
    sheet = draft.sheet
    cells = zip(*(sheet.text(name).codes.tolist() for name in sheet.columns), strict=True)
    first: dict[tuple[int, ...], int] = {}
    for row, codes in zip(sheet.rows.tolist(), cells, strict=True):
        if first.setdefault(codes, row) != row:
            sheet.report(
                Code.double_count,
                f"row {row} repeats row {first[codes]}; delete it, or add a "
                "contract_id column if they are two contracts",
                row=row,
            )
            return


def name_contracts(draft: Draft) -> None:
    """Build a missing contract_id from as few of reference, layer and cedant as tell rows apart."""
    sheet = draft.sheet
    if "contract_id" in sheet or "type" not in sheet:
        return
    _warn_of_repeated_row(draft)
    reference, layer = draft.figures.get("reference"), draft.figures.get("layer")
    choices = [
        [reference],
        [reference, layer],
        ["cedant", reference, layer],
        ["cedant", reference, layer, "reinsurer"],
    ]
    for choice in choices[0 if reference else 2 :]:
        parts = [name for name in choice if name and name in sheet]
        cells = [list(sheet.text(name)) for name in parts]
        if not reference and not layer:
            cells.append([f"row {row}" for row in sheet.rows])
        names = [" ".join(filter(None, row)) for row in zip(*cells, strict=True)]
        if len(set(names)) == len(names) and all(names):
            break
    for part in parts:
        draft.explain(part, "contract_id" if len(cells) == 1 else "contract_id (a part of it)")
    source = reference or layer
    draft.put("contract_id", SheetColumn.of(sheet.header(source or "contract_id"), names))
    if names:
        sheet.record(
            Code.read_as,
            f"{sheet.name} has no contract_id, so contracts are named like {quoted(names[0])}",
        )
