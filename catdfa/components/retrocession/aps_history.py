"""An APS treaty applied to a given run of claims ratios."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import ValidationError

from catdfa._arrays import Floats
from catdfa.components.retrocession.aps import aps_step, resolve_aps
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.errors import InputError, suggest

_COLUMNS = (
    "claims_ratio", "pivot", "benefit", "stop_loss", "smoothed_ratio", "premium", "repayment",
    "balance", "liability", "recovery",
)  # fmt: skip


def apply_aps(
    claims_ratios: ArrayLike, subject_premium: ArrayLike = 1.0, **terms: Any
) -> pd.DataFrame:
    """Apply an Adaptive Pivot Smoothing treaty to a history of claims ratios, year by year.

    The treaty is Koller and Dettwyler's. One with a ``term`` ends then and settles its balance; it
    is not renewed.

    Parameters
    ----------
    claims_ratios
        Claims over premium in each year, the earliest first: 0.8 for 80%. A pandas Series keeps
        its index.
    subject_premium
        The premium protected, as one amount or one for each year. With the default of 1, amounts
        are shares of premium.
    **terms
        The columns of a retrocession of type ``aps``, of which ``smoothing_factor`` is required.
        ``pivot`` and ``claims_ratio_sd`` default to the history's own mean and standard deviation,
        which is hindsight. Without ``premium`` or ``loading`` the treaty is free.

    Returns
    -------
    pandas.DataFrame
        A row for each year: the ``claims_ratio``, the ``pivot`` in force, the ``benefit`` (negative
        when the company pays), the ``stop_loss``, the ``smoothed_ratio`` after both, the treaty's
        ``premium``, the ``repayment``, the closing ``balance`` and its repayable part, the
        ``liability``, and the ``recovery`` that reaches the company's result.

    Examples
    --------
    Claims rise for three years, and the pivot follows them halfway:

    >>> terms = {"smoothing_factor": 0.5, "pivot": 0.7, "credibility": 0.5}
    >>> years = catdfa.apply_aps([0.7, 0.8, 0.9], 100, **terms)
    >>> years[["pivot", "benefit", "smoothed_ratio"]].round(3)
          pivot  benefit  smoothed_ratio
    year
    1      0.70      0.0           0.700
    2      0.70      5.0           0.750
    3      0.75      7.5           0.825
    """
    ratios, premiums = _numbers(claims_ratios), _numbers(subject_premium)
    if ratios.ndim != 1 or not len(ratios) or not (np.isfinite(ratios) & (ratios >= 0)).all():
        raise InputError("claims_ratios must be a list of numbers from 0 up, one for each year")
    positive = (np.isfinite(premiums) & (premiums > 0)).all()
    if premiums.shape not in ((), ratios.shape) or not positive:
        raise InputError(
            f"subject_premium must be an amount above 0, or one for each of the {len(ratios)} years"
        )
    premiums = np.broadcast_to(premiums, ratios.shape)
    claims = ratios * premiums
    treaty = resolve_aps(_checked(terms), claims, premiums)
    pivot, balance, rows = treaty.pivot, 0.0, []
    for number, (ratio, premium) in enumerate(zip(ratios, premiums, strict=True), 1):
        year = aps_step(treaty, number, pivot, balance, ratio * premium, premium)
        flows = year._asdict()
        flows["claims_ratio"], flows["pivot"] = ratio, pivot if number <= treaty.term else np.nan
        flows["smoothed_ratio"] = ratio - (year.benefit + year.stop_loss) / premium
        rows.append({name: flows[name] for name in _COLUMNS})
        pivot, balance = year.pivot, year.balance
    if isinstance(claims_ratios, pd.Series):
        return pd.DataFrame(rows, index=claims_ratios.index)
    return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="year"))


def _numbers(given: ArrayLike) -> Floats:
    """Convert to floats, or to NaN if the values are not numbers, which the caller refuses."""
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)


def _checked(terms: dict[str, Any]) -> ApsTerms:
    for name in terms.keys() - ApsTerms.model_fields.keys():
        raise InputError(f"unknown term '{name}'; {suggest(name, ApsTerms.model_fields)}")
    if terms.get("premium") is None and terms.get("loading") is None:
        terms = terms | {"premium": 0.0}
    try:
        return ApsTerms.model_validate(terms)
    except ValidationError as error:
        faults = ([*e["loc"], e["msg"].removeprefix("Value error, ")] for e in error.errors())
        raise InputError(*(": ".join(map(str, fault)) for fault in faults)) from None
