"""The diagnostic page of ``catdfa fit``: one HTML file that works offline."""

import math
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from catdfa._arrays import Floats
from catdfa.actuarial._fit import Fit, Ranking
from catdfa.actuarial._fit_claims import FittedLine, Frequency

RANKING_HEADERS = ("Law", "Parameters", "AIC over best", "KS distance", "Mean", "99.9% point")
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31", "#756bb1")
_OBSERVED = {"name": "Observed", "mode": "markers", "marker": {"color": "#333", "size": 5}}
_SHOWN_AT_FIRST = 4
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{{ title }}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 60rem; margin: 2rem auto;
  padding: 0 1rem }
h2 { font-size: 1.15rem; margin: 2rem 0 0 } p { color: #555; margin: .2rem 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .6rem; border-bottom: 1px solid #ddd; text-align: right }
tr > :nth-child(-n + 2) { text-align: left }
</style><script>{{ plotly | safe }}</script></head><body>
<h1>{{ title }}</h1>
<div style="overflow-x: auto"><table>
<tr>{% for header in headers %}<th>{{ header }}</th>{% endfor %}</tr>
{% for row in rows %}<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>{% endfor %}
</table></div>
<p>A law within about 2 of the best AIC fits as well. Click a legend to show or hide a law.</p>
{% for chart in charts %}<h2>{{ chart.title }}</h2><p>{{ chart.caption }}</p>
<div id="chart{{ loop.index }}"></div>
<script>Plotly.newPlot("chart{{ loop.index }}", {{ chart.figure | tojson }});</script>
{% endfor %}</body></html>
"""


def _figure(value: float) -> str:
    if math.isinf(value):
        return "infinite"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.5g}"


def _label(fit: Fit) -> str:
    return "zero_modified_" * ("zero_probability" in fit.parameters) + fit.law


def ranking_rows(ranking: Ranking) -> list[tuple[str, ...]]:
    return [
        (
            _label(fit),
            "  ".join(f"{k}={_figure(v)}" for k, v in fit.parameters.items() if k != "truncation"),
            f"{fit.aic - ranking.best.aic:,.1f}",
            f"{fit.distance:.4f}",
            _figure(fit.distribution.mean()),
            _figure(fit.distribution.ppf(0.999)),
        )
        for fit in ranking.fits
    ]


def _points(x: Any, y: Any) -> dict[str, list[float]]:
    shown = np.isfinite(x) & np.isfinite(y)
    return {"x": x[shown].tolist(), "y": y[shown].tolist()}


def _curve(position: int, fit: Fit, x: Any, y: Any) -> dict[str, Any]:
    return _points(x, y) | {
        "name": _label(fit),
        "mode": "lines",
        "line": {"color": _COLOURS[position % len(_COLOURS)], "width": 1.5 if position else 3},
        "visible": position < _SHOWN_AT_FIRST or "legendonly",
    }


def _axis(title: str, low: float | None = None, high: float = 1.0) -> dict[str, Any]:
    """A plain axis or, given its ends, a logarithmic one."""
    axis = {"title": {"text": title}, "gridcolor": "#eee", "automargin": True}
    if low is None:
        return axis
    ends = [math.log10(low) - 0.03, math.log10(high) + 0.03]
    ticks = {"dtick": "D2"} if ends[1] - ends[0] > 0.9 else {}
    ticks = {"dtick": "1"} if ends[1] - ends[0] > 3 else ticks
    return axis | ticks | {"type": "log", "range": ends, "tickformat": ",~r"}


def _chart(title: str, caption: str, data: list[Any], x: Any, y: Any) -> dict[str, Any]:
    layout = {"xaxis": x, "yaxis": y, "height": 400, "margin": {"t": 20}, "showlegend": True}
    config = {"displayModeBar": False, "responsive": True}
    figure = {"data": data, "layout": layout, "config": config}
    return {"title": title, "caption": caption, "figure": figure}


def _page(title: str, ranking: Ranking, charts: list[dict[str, Any]]) -> str:
    script = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    template = jinja2.Environment(autoescape=True).from_string(_PAGE)
    rows = ranking_rows(ranking)
    return template.render(
        title=title, plotly=script, headers=RANKING_HEADERS, rows=rows, charts=charts
    )


def _thinned(length: int) -> Any:
    """Positions spread evenly, with all of the largest."""
    ranks = np.append(np.linspace(1, length, 400), np.geomspace(1, length, 400)).round()
    return np.unique(length - ranks.astype(np.int64))


def _years_chart(frequency: Frequency) -> dict[str, Any]:
    years = np.asarray(frequency.years)
    count = frequency.law.build()
    data: list[Any] = [
        _points(years, np.asarray(frequency.counts))
        | {"type": "bar", "name": "Observed", "marker": {"color": "#bbb"}}
    ]
    levels = {"95%": count.ppf(0.95), "Mean": count.mean(), "5%": count.ppf(0.05)}
    for name, level in levels.items():
        line = {"color": _COLOURS[0], "dash": "solid" if name == "Mean" else "dot"}
        ends = _points(years[[0, -1]] + [-0.5, 0.5], np.full(2, level))
        data.append(ends | {"name": name, "mode": "lines", "line": line})
    caption = f"With the mean and the 5% and 95% points of the {frequency.law.law} law."
    year_axis = _axis("Year") | {"tickformat": "d", "dtick": 1 + len(years) // 15}
    return _chart("Claims by year", caption, data, year_axis, _axis("Claims"))


def size_page(name: str, line: FittedLine) -> str:
    amounts, after = line.claims.survival()
    middle = (after + np.append(1.0, after[:-1])) / 2  # halfway down each step
    shown = _thinned(len(amounts))
    amounts, middle = amounts[shown], middle[shown]
    low, high = amounts[0], amounts[-1]
    grid, fits = np.geomspace(low, 2 * high, 300), list(enumerate(line.sizes.fits))
    tail = _chart(
        "The tail",
        "The chance that a claim exceeds each amount. Judge the laws on the right, where the "
        "claims are few and the money is.",
        [_OBSERVED | _points(amounts, middle)]
        + [_curve(i, fit, grid, fit.distribution.sf(grid)) for i, fit in fits],
        _axis("Amount", low, 2 * high),
        _axis("Chance of exceeding", middle[-1] / 3),
    )
    equal = _points(amounts[[0, -1]], np.ones(2))
    ratios = _chart(
        "Fitted against observed",
        "Each law's quantile over the claim of the same rank. Below 1 the law understates.",
        [equal | {"name": "Exact fit", "mode": "lines", "line": {"color": "#333", "dash": "dot"}}]
        + [_curve(i, fit, amounts, fit.distribution.isf(middle) / amounts) for i, fit in fits],
        _axis("Observed claim", low, high),
        _axis("Fitted over observed", 0.25, 4),
    )
    charts = [tail, ratios]
    if line.frequency and line.frequency.years is not None:
        charts.append(_years_chart(line.frequency))
    return _page(f"Claim sizes: {name}", line.sizes, charts)


def count_page(name: str, counts: Floats, weights: Floats, ranking: Ranking) -> str:
    values, position = np.unique(counts[weights > 0], return_inverse=True)
    at_least = np.cumsum(np.bincount(position, weights[weights > 0])[::-1])[::-1] / weights.sum()
    grid = np.unique(np.linspace(values[0], values[-1] + 1, 300).round())
    fits = enumerate(ranking.fits)
    chart = _chart(
        "The tail",
        "The chance of at least each number of claims.",
        [_OBSERVED | _points(values, at_least) | {"marker": {"color": "#333", "size": 8}}]
        + [_curve(i, fit, grid, fit.distribution.sf(grid - 1)) for i, fit in fits],
        _axis("Claims") | ({"dtick": 1} if len(grid) < 20 else {}),
        _axis("Chance of at least so many", at_least[-1] / 5),
    )
    return _page(f"Claim counts: {name}", ranking, [chart])
