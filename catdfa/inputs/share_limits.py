"""The limits within which shares may be chosen: bounds, caps, turnover and rounding."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd

from catdfa.errors import Findings, InputError, suggest
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import Model
from catdfa.inputs.readings import read_small_table
from catdfa.inputs.table_options import TableFile

BOUNDS = ("contract_id", "min_share", "max_share")
DEFAULT_VARY = 0.25
"""How far each share may move, as a part of itself, when no table of bounds is given."""


@dataclass(frozen=True)
class ShareLimits:
    """The limits on shares, which are the arguments of ``catdfa.optimise`` of the same names."""

    vary: float = 0.0
    vary_covers: float = 0.0
    same_line: str | None = None
    max_limit: Mapping[str, float] = field(default_factory=dict)
    max_premium: Mapping[str, float] = field(default_factory=dict)
    max_turnover: float | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        findings = Findings()
        for name in ("vary", "vary_covers", "max_turnover"):
            if (value := getattr(self, name)) is not None and not is_within(value, 0, 5):
                findings.error(f"{name} is a fraction from 0 to 5; write 25% as 0.25")
        if self.step is not None and not is_within(self.step, 1e-6, 0.5):
            findings.error("step is a share from 0.000001 to 0.5; write a quarter of 1% as 0.0025")
        for name in ("max_limit", "max_premium"):
            caps = getattr(self, name)
            if not isinstance(caps, Mapping) or not all(
                isinstance(key, str) and is_within(most, 0, math.inf) for key, most in caps.items()
            ):
                example = '{"cedant": 5e7}'
                findings.error(f"{name} gives an amount from 0 up for each label, as in {example}")
        findings.raise_problems()


def is_within(value: object, least: float, most: float) -> bool:
    return isinstance(value, Real) and math.isfinite(value) and least <= float(value) <= most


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
