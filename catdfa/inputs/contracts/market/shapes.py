"""Judge from its figures how a contract sheet is laid out, and offer the recipe that reads it."""

from __future__ import annotations

from itertools import pairwise

import pandas as pd

from catdfa._names import first_few
from catdfa.components.contracts.terms import TERMS
from catdfa.errors import Code
from catdfa.inputs.contracts.appearance import has_percentages
from catdfa.inputs.contracts.market.draft import Draft
from catdfa.inputs.reader.names import quoted

_LAYER_TERMS = ("attachment", "limit", "aggregate_deductible", "aggregate_limit")


def find_layer_ends(draft: Draft) -> None:
    """Read amounts under From and To as a layer's ends, and offer that for other such pairs."""
    sheet, quiet = draft.sheet, draft.quiet_sheet()
    if any(name in sheet for name in _LAYER_TERMS) or not len(sheet):
        return
    if "type" in sheet and not (sheet.keywords("type") == "xl").any():
        return
    free = [n for n in sheet.columns if n not in (*TERMS, *draft.figures.values())]
    for low, high in pairwise(free):
        bottom, top = draft.peek(low), draft.peek(high)
        if not (bottom < top).all() or has_percentages(quiet, low):
            continue
        columns = {"attachment": sheet.header(low), "exhaustion": sheet.header(high)}
        text = "each layer runs from '{attachment}' to '{exhaustion}'".format(**columns)
        if (low, high) != ("from", "to"):
            sheet.offer(Code.mistake, f"has no attachment. If {text}", {"columns": columns})
            text = f"has no limit. If {sheet.header(high)} is that, and not the layer's top"
            columns = {"attachment": sheet.header(low), "limit": sheet.header(high)}
            sheet.offer(Code.mistake, text, {"columns": columns})
            return
        sheet.offer(Code.read_as, text, {"columns": columns})
        draft.put("attachment", sheet.column(low))
        draft.drop(low)
        draft.figures["exhaustion"] = draft.keep(high)
        return


def warn_of_spanning_rows(draft: Draft) -> None:
    """Warn of a layer that is just the layers of its programme added up, at the same share."""
    sheet = draft.sheet
    if len(sheet) < 3 or "attachment" not in sheet or sheet.file.drop_rows == {}:
        return
    alike = ("cedant", "type", "share", "currency", "perils", "regions", "inception", "subject")
    keys = pd.DataFrame({name: sheet.text(name).codes for name in (*alike, "priority")})
    programme, bottoms = keys.groupby(list(keys)).ngroup().tolist(), draft.peek("attachment")
    tops = (bottoms + draft.peek("limit")).round(2).tolist()
    layers = list(zip(programme, bottoms.round(2).tolist(), tops, strict=True))
    narrowest: dict[tuple[int, float], tuple[float, int]] = {}
    for row, (own, bottom, top) in enumerate(layers):
        if top > bottom:
            narrowest[own, bottom] = min((top, row), narrowest.get((own, bottom), (top, row)))
    for row, (own, reached, top) in enumerate(layers):
        parts: list[int] = []
        while reached < top and (own, reached) in narrowest and len(parts) < 20:
            reached, part = narrowest[own, reached]
            parts.append(sheet.rows[part])
        if reached != top or len(parts) < 2:
            continue
        for name in (*map(draft.figures.get, ("layer", "reference")), *sheet.columns):
            if name and (cells := sheet.text(name))[row] and (cells == cells[row]).sum() == 1:
                text = (
                    f"row {sheet.rows[row]} ({quoted(str(cells[row]))}) spans the layers in rows "
                    f"{first_few(parts, 5)}. It is read as one more contract, which drop_rows = "
                    "{} confirms. If it is their total"
                )
                dropped = (sheet.file.drop_rows or {}).get(sheet.header(name), ())
                recipe = {"drop_rows": {sheet.header(name): [*dropped, cells[row]]}}
                sheet.offer(Code.double_count, text, recipe, sheet.rows[row], name)
                break
