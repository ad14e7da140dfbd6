"""Use vendors' years as given: count them, and put their occurrences in order."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa._keys import numbered, stable_order
from catdfa.errors import Code
from catdfa.estimates import effective_count
from catdfa.inputs.losses.joined_tables import JoinedTables
from catdfa.inputs.losses.year_numbers import number_years
from catdfa.inputs.losses.year_weights import weigh_years
from catdfa.inputs.model_settings import MAX_YEARS, Model
from catdfa.scenarios.occurrences import DAYS, first_day
from catdfa.scenarios.sampling.replicates import rank_within
from catdfa.scenarios.sampling.streams import stream, uniforms


class YearSpan(NamedTuple):
    """A year table's periods, samples (None if unsampled) and period weights (None if equal)."""

    periods: int
    samples: int | None
    weights: Floats | None


def count_years(
    tables: JoinedTables, model: Model, weights: Floats | None, place: str = "in the model"
) -> YearSpan:
    """Return the periods, samples and weights of the years that the tables span.

    ``weights`` [period] overrule the tables' own, and ``place`` says where ``years`` is set.
    """
    sheet = tables.tables[0].sheet
    number_years(tables, model.years if weights is None else len(weights))
    year = tables.numbers("year", 1)
    periods, weights = weigh_years(tables, model.years, weights)
    if periods is None:
        sheet.refuse(
            "a year table does not show its empty years; give the number of years that it spans, "
            f"with years = N {place} (the last with a loss is {year.max(initial=0)})"
        )
        return YearSpan(int(year.max(initial=1)), None, None)
    if model.years is None:
        sheet.report(Code.read_as, f"{periods:,} years, from the weight of each")
    tables.reject(
        year > periods,
        "year",
        lambda i: (
            f"year {year[i]} is beyond the {periods:,} declared; "
            + sheet.file.cure(
                "raise years, or if the table does not count from 1, give it its first_year",
                "use a table from the run's catalogue, with years that count from 1",
            )
        ),
    )
    last = int(year.max(initial=periods if not len(year) else 1))
    if weights is None and last < periods and (last / periods) ** len(np.unique(year)) < 1e-9:
        sheet.report(
            Code.doubtful_years,
            f"nothing occurs after year {last:,} of {periods:,}; if the table spans fewer "
            "years than that, every figure is too low",
        )
    if weights is not None and (worth := effective_count(weights)) < np.clip(periods / 2, 10, 100):
        sheet.report(
            Code.few_years,
            f"every figure rests on a few heavy years, since its {periods:,} weighted "
            f"years are worth only {worth:.3g} equally likely ones",
        )
    return YearSpan(periods, _count_samples(tables, model, periods), weights)


def _count_samples(tables: JoinedTables, model: Model, periods: int) -> int | None:
    sheet = tables.tables[0].sheet
    if not tables.having("sample"):
        return None
    for table in tables.lacking("sample"):
        table.sheet.refuse("has no samples, but other tables do; use one kind")
    sample = tables.numbers("sample", 1)
    samples = model.catastrophe.samples or max(
        int(sample.max(initial=1)), *(table.samples or 1 for table in tables.tables)
    )
    tables.reject(
        sample > samples,
        "sample",
        lambda i: f"sample {sample[i]} is beyond the {samples} declared; raise catastrophe.samples",
    )
    for table in tables.having("sample"):
        last = table.frame["sample"].to_numpy().max(initial=0)
        if 0 < last < samples and table.samples is None:
            table.sheet.record(
                Code.doubtful_years,
                f"{table.sheet.name} has no loss after sample {last:,} of {samples:,}; if it has "
                "fewer samples than that, its losses are too low, so give it samples = N",
            )
    sheet.report(
        Code.read_as, f"{samples:,} samples of {periods:,} years are {samples * periods:,} years"
    )
    if samples * periods > MAX_YEARS:
        sheet.refuse(f"its samples make over {MAX_YEARS:,} years, the limit; use fewer")
    return samples


def sample_years(tables: JoinedTables, periods: int) -> Ints:
    """Return each row's year, counting each sample as a further set of years."""
    if not tables.having("sample"):
        return tables.numbers("year", 1)
    sample = tables.numbers("sample", 1).astype(np.int64)
    return np.asarray(tables.numbers("year", 1).astype(np.int64) + periods * (sample - 1))


def times(tables: JoinedTables, event_day: Floats, model: Model, rows: Any = ...) -> Floats:
    """Return these rows' times in days from the start of the modelled year, or NaN if undated."""
    if tables.having("day"):
        for table in tables.lacking("day"):
            table.sheet.refuse(
                "has no days, but other tables do, so their occurrences cannot be matched; give "
                "days in all of them or none"
            )
        event_day = tables.numbers("day")[rows].astype(float)
    return np.asarray((event_day - 1 - first_day(model.as_of)) % DAYS)


def from_occurrences(
    given: JoinedTables, events: pd.DataFrame, event: Ints, periods: int, model: Model
) -> pd.DataFrame:
    """Return the ``occurrences`` of ``Inputs``. ``event`` is each row's position in ``events``."""
    time = times(given, events["day"].to_numpy(float)[event], model)
    if given.having("day"):
        earliest = pd.Series(given.numbers("day"), dtype=float).groupby(event).min()
        events["day"] = events["day"].fillna(earliest).fillna(first_day(model.as_of) + 1.0)
    order, columns = _in_order(sample_years(given, periods), event, time, events, periods, model)
    return pd.DataFrame({**columns, "event_row": event[order]})


def from_losses(
    losses: JoinedTables, events: pd.DataFrame, event: Ints, periods: int, model: Model
) -> tuple[pd.DataFrame, Ints, pd.DataFrame]:
    """Give each occurrence of a year table a row of the catalogue to itself.

    Returns that catalogue, each loss's row in it, and the ``occurrences`` of ``Inputs``.
    """
    losses.release("event_id", "peril")
    year = sample_years(losses, periods)
    row, first, repeat = _match(losses, year, event, model)
    time = times(losses, events["day"].to_numpy(float)[event[first]], model, first)
    ranked = np.lexsort((repeat, event[first], np.nan_to_num(time), year[first]))
    first, time, row = first[ranked], time[ranked], np.argsort(ranked).astype(np.int32)[row]
    year, event = year[first], event[first]
    if repeats := pd.MultiIndex.from_arrays([year, event]).duplicated().sum():
        losses.findings.add(
            Code.doubtful_reading,
            f"{repeats:,} times, an event comes again in the same year, and is taken as another "
            "occurrence; if those rows are parts of one loss, add them up first",
        )
    order, columns = _in_order(year, event, time, events, periods, model)
    catalogue = events.iloc[event].reset_index(drop=True)
    if losses.having("day"):
        catalogue["day"] = losses.numbers("day")[first].astype(float)
    losses.release("year", "day", "sample")
    return catalogue, row, pd.DataFrame({**columns, "event_row": order})


def _match(losses: JoinedTables, year: Ints, event: Ints, model: Model) -> tuple[Ints, Ints, Ints]:
    """Match loss rows into occurrences: each row's, a row of each, and which repeat each is.

    When a cedant has the same event twice at the same time, in one currency and region, it
    occurs twice, and each cedant's k-th rows go together.
    """
    keys = [year, event, *([losses.numbers("day")] if losses.having("day") else [])]
    occurrence, first = numbered(keys)
    source, repeat = occurrence.astype(np.int64), np.zeros(len(occurrence), np.int32)
    for name, default in (("cedant", ""), ("currency", model.currency), ("region", "")):
        source *= len((labels := losses.labels(name, default)).categories)
        source += labels.codes
    order, again = stable_order(source)
    if len(again):
        repeat[order[again + 1]] = 1 + rank_within(again - np.arange(len(again)))
        occurrence, first = numbered([occurrence, repeat])
    return occurrence, first, repeat[first]


def _in_order(
    year: Ints, event: Ints, time: Floats, events: pd.DataFrame, periods: int, model: Model
) -> tuple[Ints, dict[str, Any]]:
    """Return the order of occurrences by year, time from January and event, and their columns.

    An occurrence without a time gets a uniform, ``day_draw``, from which its day is later drawn
    for the sake of dated contracts.
    """
    ids = events["event_id"].to_numpy()
    number = ids if ids.dtype == np.int64 else pd.util.hash_array(ids).view(np.int64)
    year = year.astype(np.int64)
    counter = number[event] * MAX_YEARS + (year - 1) % periods
    draw = np.where(np.isnan(time), uniforms(stream(model.seed, "days"), counter), np.nan)
    order = np.lexsort((event, np.nan_to_num((time + first_day(model.as_of)) % DAYS), year))
    day = np.nan_to_num(time[order]).astype(np.int16)
    return order, {"year": year[order], "day": day, "day_draw": draw[order]}
