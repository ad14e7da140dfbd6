"""Vendors' years, used as given: how many there are, and the order of their occurrences."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catdfa._arrays import Floats, Ints
from catdfa.scenarios.draws import stream, uniforms
from catdfa.scenarios.occurrences import DAYS
from catdfa.storage.model import MAX_YEARS, Model
from catdfa.storage.stack import Stack

_PRINTED_WEIGHT = 5.1e-7  # vendors print weights to six decimals
_SMALLEST_TELLING_WEIGHT = 1e-5


def count_years(stack: Stack, model: Model) -> tuple[int, int | None]:
    """The periods that the tables span, and their samples if they are sampled."""
    name, findings = stack.tables[0].sheet.name, stack.findings
    year, weight = stack.numbers("year", 1), _weight(stack)
    periods = model.years or _implied_years(weight)
    if periods is None:
        findings.error(
            "a year table does not show its empty years; give the number of years that it spans, "
            "with years = N in the model or --years N (the last with a loss is "
            f"{year.max(initial=0)})",
            name,
        )
        return int(year.max(initial=1)), None
    if model.years is None:
        findings.note(f"{name}: {periods:,} years, from the weight of each")
    elif weight is not None and abs(weight - 1 / periods) > _PRINTED_WEIGHT + 1e-6 * weight:
        findings.error(
            f"each year weighs {weight:g}, not one in the {periods:,} years declared; correct "
            "years",
            name,
            column="weight",
        )
    stack.reject(
        year > periods,
        "year",
        lambda i: (
            f"year {year[i]} is beyond the {periods:,} declared; raise years, counting from 1"
        ),
    )
    return periods, _count_samples(stack, model, periods)


def _weight(stack: Stack) -> float | None:
    weights = stack.numbers("weight")
    known = weights[~np.isnan(weights)]
    if not len(known):
        return None
    stack.reject(
        np.abs(weights - known[0]) > 1e-6 * known[0],
        "weight",
        lambda i: (
            f"is {weights[i]:g}, where the first is {known[0]:g}; years must be equally likely, so "
            "resample them to equal weights"
        ),
    )
    return float(known[0])


def _implied_years(weight: float | None) -> int | None:
    if weight is None or weight < _SMALLEST_TELLING_WEIGHT * (1 - 1e-6):
        return None
    return round(1 / weight) if abs(round(1 / weight) * weight - 1) < 1e-7 else None


def _count_samples(stack: Stack, model: Model, periods: int) -> int | None:
    name, findings = stack.tables[0].sheet.name, stack.findings
    if not stack.having("sample"):
        return None
    for table in stack.lacking("sample"):
        findings.error("has no samples, but other tables do; use one kind", table.sheet.name)
    sample = stack.numbers("sample", 1)
    samples = model.catastrophe.samples or int(sample.max(initial=1))
    stack.reject(
        sample > samples,
        "sample",
        lambda i: f"sample {sample[i]} is beyond the {samples} declared; raise catastrophe.samples",
    )
    findings.note(
        f"{name}: {samples:,} samples of {periods:,} years are {samples * periods:,} years"
    )
    if samples * periods > MAX_YEARS:
        findings.error(f"its samples make over {MAX_YEARS:,} years, the limit; use fewer", name)
    return samples


def sample_years(stack: Stack, periods: int) -> Ints:
    """Each row's year, counting each sample as a further set of years."""
    sample = stack.numbers("sample", 1).astype(np.int64)
    return np.asarray(stack.numbers("year", 1).astype(np.int64) + periods * (sample - 1))


def times(stack: Stack, event_day: Floats, first_day: int) -> Floats:
    """Each row's time in days from the start of the modelled year; NaN if it has no day."""
    if stack.having("day"):
        for table in stack.lacking("day"):
            stack.findings.error(
                "has no days, but other tables do, so their occurrences cannot be matched; give "
                "days in all of them or none",
                table.sheet.name,
            )
        event_day = stack.numbers("day")
    return np.asarray((event_day - 1 - first_day) % DAYS)


def in_order(
    year: Ints, event: Ints, time: Floats, ids: NDArray[Any], periods: int, seed: int
) -> pd.DataFrame:
    """Occurrences by year, time and event id. ``event`` is a position among the sorted ``ids``.

    One without a time keeps that order, and gets a day at random for the sake of dated contracts.
    """
    number = ids if ids.dtype == np.int64 else pd.util.hash_array(ids).view(np.int64)
    counter = number[event] * MAX_YEARS + (year - 1) % periods
    day = np.where(np.isnan(time), uniforms(stream(seed, "days"), counter) * DAYS, time)
    order = np.lexsort((event, np.nan_to_num(time), year))
    columns = {"year": year[order], "event_row": event[order], "day": day[order].astype(np.int16)}
    return pd.DataFrame(columns, index=order)


def distinct_occurrences(year: Ints, event: Ints, time: Floats, source: Ints) -> tuple[Ints, Ints]:
    """Match loss rows into occurrences: each row's occurrence, and a row of each occurrence.

    When one ``source`` (a cedant and currency) has the same event twice at the same time, the
    event occurs twice, and its k-th rows from each source go together.
    """
    keys = pd.DataFrame({"year": year, "time": np.nan_to_num(time), "event": event})
    keys["repeat"] = keys.assign(source=source).groupby([*keys, "source"], sort=False).cumcount()
    occurrence = np.asarray(keys.groupby(list(keys)).ngroup(), np.int64)
    return occurrence, np.unique(occurrence, return_index=True)[1]
