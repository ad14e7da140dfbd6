"""Choose one view from a table that stacks several of the same losses. They are never summed."""

from __future__ import annotations

import numpy as np

from catdfa._names import first_few
from catdfa.errors import Code, InputError, Problem
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.names import plain_code, quoted

_SAMPLE_TYPES = {"analytical": 1, "sampled": 2}
_ANALYTICAL_MEAN = -1
_PLURALS = {
    "perspective": "perspectives",
    "analysis": "analyses",
    "catalogue": "catalogues",
    "summary_id": "summaries",
}


def refusal(sheet: Sheet, message: str, column: str | None = None) -> InputError:
    """Return an error about a whole table or column, ready to be raised."""
    return InputError(Problem(message, sheet.name, column=column and sheet.header(column)))


def choose_views(sheet: Sheet) -> Sheet:
    """Keep the rows of one catalogue, analysis, perspective, summary and sample type."""
    file = sheet.file
    sheet = _choose(sheet, "catalogue", file.catalogue, usual="STC")
    sheet = _choose(sheet, "analysis", file.analysis)
    sheet = _choose(sheet, "perspective", file.perspective)
    if file.summary_id != "each":
        wanted = None if file.summary_id is None else str(file.summary_id)
        sheet = _choose(sheet, "summary_id", wanted)
    return _choose_samples(_choose_sample_type(sheet))


def _choose(sheet: Sheet, key: str, wanted: str | None, usual: str | None = None) -> Sheet:
    """Keep the rows of one value of the column that the option ``key`` is named after."""
    is_idle = key not in sheet and wanted and key in sheet.file.model_fields_set
    # A Touchstone table has no mean_loss yet, since its perspective chooses that column later.
    if is_idle and len(sheet) and "mean_loss" in sheet and sheet.file.is_idle(key):
        sheet.report(Code.unused_input, f"{key} changes nothing, since no column holds it")
    if key not in sheet or not len(sheet):
        return sheet
    values = sheet.column(key).categories(plain_code)
    present = list(values.categories)
    if "" in present and len(present) > 1:
        sheet.reject(values == "", key, "is blank, unlike other rows; fill it in")
    listed = first_few(present, 12)
    if wanted is None and len(present) == 1:
        if usual and present[0] not in (usual, ""):
            sheet.report(
                Code.unusual_view, f"the {key} is {listed}, not the stochastic {usual}", column=key
            )
        return sheet
    if wanted is None and usual not in present:
        each = ', or summary_id = "each" to make each a cedant' if key == "summary_id" else ""
        example = "GR" if "GR" in present else present[0]
        example = example if example.isdigit() else f'"{example}"'
        raise refusal(
            sheet,
            f"holds several {_PLURALS[key]} ({listed}), which are not added together; "
            f"choose one, as in files.{key} = {example}{each}",
            key,
        )
    chosen = (wanted or usual or "").upper()
    if chosen not in present:
        raise refusal(sheet, f"has no {key} {quoted(chosen)}; set {key} to one of {listed}", key)
    if len(present) > 1:
        sheet.report(
            Code.read_as, f"read {key} {chosen} of {listed}; files.{key} chooses", column=key
        )
    return sheet.select(np.asarray(values == chosen))


def _choose_sample_type(sheet: Sheet) -> Sheet:
    if "sample_type" not in sheet or not len(sheet):
        return sheet
    types = sheet.numbers("sample_type", minimum=1, maximum=2, whole=True)
    present = [name for name, code in _SAMPLE_TYPES.items() if (types == code).any()]
    if not present:
        return sheet
    chosen = _chosen_type(sheet, present, "sample_type")
    return sheet.select(types == _SAMPLE_TYPES[chosen])


def _choose_samples(sheet: Sheet) -> Sheet:
    """Keep the rows of an Oasis table's samples (ids above 0) or of its analytical mean (-1)."""
    if "sample_id" not in sheet or not len(sheet):
        return sheet
    ids = sheet.numbers("sample_id", whole=True)
    sheet.reject(ids == 0, "sample_id", "is 0, but samples are numbered from 1")
    rows = {"analytical": ids == _ANALYTICAL_MEAN, "sampled": ids > 0}
    if "year" not in sheet:
        if sheet.file.sample_type == "sampled" or not rows["analytical"].any():
            raise refusal(sheet, "the samples of a SELT cannot be used; use the MELT or the SPLT")
        drops_samples = rows["sampled"].any() and not sheet.file.sample_type
        sheet.report(
            Code.uncertainty_left_out if drops_samples else Code.read_as,
            f"read the analytical means, with no uncertainty; the samples in "
            f'{sheet.header("sample_id")} need a MELT or an SPLT, and sample_type = "analytical" '
            "confirms the means",
        )
        return sheet.select(rows["analytical"])
    present = [name for name, mask in rows.items() if mask.any()]
    if not present:
        raise refusal(sheet, "holds only statistics, and neither samples nor means", "sample_id")
    chosen = _chosen_type(sheet, present, "sample_id")
    if chosen == "sampled":
        sheet = sheet.with_columns(sample=sheet.column("sample_id"))
    return sheet.select(rows[chosen])


def _chosen_type(sheet: Sheet, present: list[str], column: str) -> str:
    chosen = sheet.file.sample_type or present[-1]
    if chosen not in present:
        raise refusal(sheet, f'has no {chosen} losses; set sample_type = "{present[0]}"', column)
    if others := [name for name in present if name != chosen]:
        sheet.report(
            Code.read_as,
            f'read the {chosen} losses; files.sample_type = "{others[0]}" reads the others',
        )
    return chosen
