"""Read the table of bounds within which the optimiser may choose shares."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa.errors import Findings, InputError, suggest
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import Model
from catdfa.inputs.readings import read_small_table
from catdfa.inputs.table_options import TableFile

BOUNDS = ("contract_id", "min_share", "max_share")


def read_bounds(
    file: TableFile, model: Model, items: pd.DataFrame, findings: Findings
) -> pd.DataFrame:
    """Read ``min_share`` and ``max_share``, indexed by position in ``items``. A blank is NaN.

    ``items`` has the ``contract_id``, ``share_before`` and ``offered`` of all that can be bounded.
    """
    found = ModelFile(model, "", file.path).locate_one(file, findings)
    sheet = None if found is None else read_small_table(found, findings, BOUNDS)
    if sheet is None or not sheet.require(*BOUNDS):
        raise InputError(*findings.problems)
    names, known = pd.Series(np.asarray(sheet.text("contract_id")), dtype=str), items["contract_id"]
    low, high = (sheet.numbers(n, default=np.nan, minimum=0, maximum=1) for n in BOUNDS[1:])

    def reject_ids(wrong: pd.Series[bool], cause: str) -> None:
        sheet.reject(wrong, "contract_id", lambda i: f"{names[i]} {cause}")

    sheet.reject(
        ~names.isin(known),
        "contract_id",
        lambda i: f"'{names[i]}' is not in the run or offered; {suggest(names[i], known)}",
    )
    reject_ids(names.duplicated(), "is listed twice; give it one row")
    reject_ids(names.isin(known[known.duplicated()]), "is both a contract and a cover; rename one")
    unpaid = known[(items["share_before"] == 0) & ~items["offered"] & ~items["retro"]]
    reject_ids(
        names.isin(unpaid) & ((high > 0) | (low > 0)),
        "has a share of 0, so the run kept none of its losses; offer it as a candidate instead",
    )
    sheet.reject(
        low > high,
        "min_share",
        lambda i: f"is above the max_share of {names[i]}, {high[i]:g}; the two conflict",
    )
    findings.raise_problems()
    position = dict(zip(known, range(len(known)), strict=True))
    return pd.DataFrame({"min_share": low, "max_share": high}, [position[n] for n in names])
