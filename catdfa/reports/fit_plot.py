"""The diagnostic page of ``catdfa fit``."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._fitting.exposure import share_exceeding
from catdfa.actuarial._fitting.fit import Fit, Ranking
from catdfa.actuarial._fitting.fit_claims import FittedFrequency, FittedLine
from catdfa.reports import charts
from catdfa.reports.page import Chart, Page, Section, render
from catdfa.reports.table import FULL, Column, Table
from catdfa.reports.units import Unit

RANKING_HEADERS = (
    "Law",
    "Parameters ± standard error",
    "AIC over best",
    "KS distance",
    "Mean",
    "99.9% point",
)
_SHOWN_AT_FIRST = 4
_HEIGHT = 400


def _figure(value: float) -> str:
    if math.isinf(value):
        return "infinite"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"


def _label(fit: Fit) -> str:
    return f"zero_modified_{fit.law}" if "zero_probability" in fit.parameters else fit.law


def _parameter(fit: Fit, name: str) -> str:
    text = f"{name}={_figure(fit.parameters[name])}"
    if name in fit.standard_errors:
        text += f"±{_figure(float(f'{fit.standard_errors[name]:.2g}'))}"
    return text


def ranking_rows(ranking: Ranking) -> list[tuple[str, ...]]:
    return [
        (
            _label(fit),
            "  ".join(_parameter(fit, name) for name in fit.parameters if name != "truncation"),
            f"{fit.aic - ranking.best.aic:,.1f}",
            f"{fit.distance:.4f}",
            _figure(fit.distribution.mean()),
            _figure(fit.distribution.ppf(0.999)),
        )
        for fit in ranking.fits
    ]


def _ranking_table(ranking: Ranking) -> Table:
    columns = [Column(text, i, Unit() if i > 1 else None) for i, text in enumerate(RANKING_HEADERS)]
    left_out = [f"Left out {law}: {reason}." for law, reason in ranking.left_out.items()]
    note = " ".join(["A law within about 2 of the best AIC fits as well.", *left_out])
    return Table("", columns, [dict(enumerate(row)) for row in ranking_rows(ranking)], note)


def _observed(x: Floats, y: Floats, size: int) -> charts.Spec:
    hover = [f"{_figure(value)}: {chance:.3g}" for value, chance in zip(x, y, strict=True)]
    return charts.points(
        x, y, {"color": charts.INK, "size": size}, name="Observed", hovertext=hover
    )


def _curves(ranking: Ranking, x: Floats, ys: Sequence[Any]) -> list[charts.Spec]:
    return [
        charts.line(x, y, colour, name=_label(fit), visible=i < _SHOWN_AT_FIRST or "legendonly")
        for i, (fit, y, colour) in enumerate(zip(ranking.fits, ys, charts.SERIES, strict=False))
    ]


def _thinned(length: int) -> Ints:
    """Choose which of ``length`` sorted claims to draw: an even spread, and all of the largest."""
    ranks = np.append(np.linspace(1, length, 400), np.geomspace(1, length, 400)).round()
    return np.unique(length - ranks.astype(np.int64))


def _size_charts(line: FittedLine) -> list[Chart]:
    amounts, after = line.claims.survival()
    # Each claim is drawn halfway down its step of the observed survival curve.
    middle = (after + np.append(1.0, after[:-1])) / 2
    shown = _thinned(len(amounts))
    amounts, middle = amounts[shown], middle[shown]
    low, high, laws = amounts[0], amounts[-1], [fit.distribution for fit in line.sizes.fits]
    grid = np.geomspace(low, 2 * high, 300)
    tail = charts.figure(
        [_observed(amounts, middle, 5), *_curves(line.sizes, grid, [law.sf(grid) for law in laws])],
        charts.log_axis("Amount", low, 2 * high),
        charts.log_axis("Chance of exceeding", middle[-1] / 3, 1),
        _HEIGHT,
    )
    ratios = charts.figure(
        [
            charts.line([low, high], [1, 1], charts.INK, "dot", name="Exact fit"),
            *_curves(line.sizes, amounts, [law.isf(middle) / amounts for law in laws]),
        ],
        charts.log_axis("Observed claim", low, high),
        charts.log_axis("Fitted over observed", 0.2, 5),
        _HEIGHT,
    )
    return [
        Chart("The tail", tail, "Click the legend to show or hide a law."),
        Chart(
            "Fitted against observed",
            ratios,
            "Each law's quantile over the claim of the same rank. Below 1 the law understates.",
        ),
    ]


def _frequency_section(frequency: FittedFrequency | None) -> Section:
    if frequency is None or frequency.years is None or frequency.ranking is None:
        return Section("Frequency")
    years, count = frequency.years, frequency.ranking.best.distribution
    ends = years[[0, -1]] + np.array([-0.5, 0.5])
    low, mean, high = (np.full(2, v) for v in (count.ppf(0.05), count.mean(), count.ppf(0.95)))
    data = [
        charts.band(ends, low, high, charts.NAVY, name="Middle 90% of the best law"),
        charts.line(ends, mean, charts.NAVY, name="Mean"),
        charts.points(years, np.asarray(frequency.counts), {"color": charts.INK, "size": 8}),
    ]
    y_axis = charts.axis("Claims", rangemode="tozero")
    figure = charts.figure(data, charts.year_axis(years.tolist()), y_axis)
    blocks = (_ranking_table(frequency.ranking), Chart("Claims by year", figure, width=FULL))
    return Section("Frequency", blocks=blocks)


def size_page(name: str, line: FittedLine, warnings: Sequence[str]) -> bytes:
    subtitle = f"{len(line.claims.amounts):,} claims"
    if truncation := line.claims.truncation.min():
        subtitle += f", truncated at {truncation:,.8g}"
    if line.severity.cap is not None:
        subtitle += f", {line.claims.censored.sum():,} censored at {line.severity.cap:,.8g}"
    sizes = Section("Claim size", blocks=[_ranking_table(line.sizes), *_size_charts(line)])
    sections = [sizes, _frequency_section(line.frequency)]
    return render(Page("Fitted laws", name, subtitle, [], sections, warnings))


def count_page(
    name: str,
    counts: Floats,
    weights: Floats,
    ranking: Ranking,
    warnings: Sequence[str],
    exposure: Floats | None = None,
) -> bytes:
    values, position = np.unique(counts[weights > 0], return_inverse=True)
    at_least = np.cumsum(np.bincount(position, weights[weights > 0])[::-1])[::-1] / weights.sum()
    grid = np.unique(np.linspace(values[0], values[-1] + 1, 300).round())
    if exposure is None:
        fitted = [fit.distribution.sf(grid - 1) for fit in ranking.fits]
    else:
        fitted = [share_exceeding(f.parameters, exposure, weights, grid - 1) for f in ranking.fits]
    figure = charts.figure(
        [_observed(values, at_least, 8), *_curves(ranking, grid, fitted)],
        charts.axis("Claims", dtick=1 if len(grid) < 20 else None),
        charts.log_axis("Chance of at least so many", at_least[-1] / 5, 1),
        _HEIGHT,
    )
    chart = Chart("The tail", figure, "Click the legend to show or hide a law.", FULL)
    sections = [Section("Claim count", blocks=[_ranking_table(ranking), chart])]
    subtitle = f"{weights.sum():,.0f} years or policies"
    return render(Page("Fitted laws", name, subtitle, [], sections, warnings))
