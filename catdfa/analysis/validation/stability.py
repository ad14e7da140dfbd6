"""A model's headline figures on other seeds, and on fewer of its years."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from catdfa.analysis.comparison import RATES
from catdfa.analysis.rerun import Rerun
from catdfa.analysis.validation.levers import with_setting
from catdfa.errors import InputError

_FRACTIONS = (2, 4, 8)
_FEWEST_YEARS = 100


def on_another_seed(base: Rerun, step: int) -> list[dict[str, Any]]:
    """Return the rows of ``stability`` for the seed that is ``step`` above the model's."""
    seed = (base.inputs.model.seed + step) % 2**63
    return list(_rows(Rerun(with_setting(base.inputs, "seed", seed)), "another seed"))


def on_own_years(base: Rerun) -> Iterator[dict[str, Any]]:
    """Yield the rows of ``stability`` for all the years, and the first half, quarter and eighth.

    Fewer years are left out if they cannot test all of the model's constraints.
    """
    yield from _rows(base, "as run")
    periods, labels = base.inputs.periods, list(base.capital.constraints["constraint"])
    number = (base.book.simulator.catastrophes.numbers(base.amounts["year"]) - 1) % periods
    for fraction in _FRACTIONS:
        kept = np.flatnonzero(number < periods // fraction)
        fewer = Rerun(base.inputs, amounts={name: own[kept] for name, own in base.amounts.items()})
        try:
            if len(kept) < _FEWEST_YEARS or list(fewer.capital.constraints["constraint"]) != labels:
                return
        except InputError:
            return
        yield from _rows(fewer, "fewer years")


def _rows(rerun: Rerun, trial: str) -> Iterator[dict[str, Any]]:
    run = {"trial": trial, "seed": rerun.inputs.model.seed, "years": len(rerun.accounts.sample)}
    for measure, figure in rerun.headlines.items():
        if np.isfinite(figure.value):
            names = {"measure": measure, "unit": "rate" if measure in RATES else "money"}
            yield names | run | {"value": float(figure.value), "value_se": float(figure.se)}
