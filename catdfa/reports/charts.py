"""Plotly figures as plain JSON, in one style, in which every name stays text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from catdfa.estimates import NOISE_ERRORS
from catdfa.reports.units import Unit

Spec: TypeAlias = dict[str, Any]

INK, MUTED, GRID, GREY = "#1c2733", "#5c6b7a", "#e9edf2", "#a3afbb"
NAVY, TEAL, AMBER, RED, SKY = "#1f4e79", "#2a9d8f", "#d98e2b", "#b3402f", "#8fb3d4"
SERIES = (NAVY, TEAL, AMBER, "#8460a8", RED, "#4a9fd8", "#7a8b3a", "#c76b98", "#7a5c43", MUTED)

_FONT = '"Segoe UI", "Helvetica Neue", Helvetica, Arial, sans-serif'
_TEXT_KEYS = {"name", "text", "hovertext", "ticktext"}
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;", "\n": "<br>"}
)


def figure(data: Sequence[Spec], x: Spec, y: Spec, height: int = 330, **layout: Any) -> Spec:
    """Return a chart of these traces and axes. A trace with a ``name`` goes in the legend, and only
    a trace with ``hovertext`` answers the pointer.
    """
    traces = [
        {"showlegend": "name" in trace, "hoverinfo": "text" if "hovertext" in trace else "skip"}
        | trace
        for trace in data
    ]
    style = {
        "height": height,
        "xaxis": x,
        "yaxis": y,
        "font": {"family": _FONT, "size": 12, "color": MUTED},
        "margin": {"l": 8, "r": 14, "t": 10, "b": 8},
        "showlegend": any("name" in trace for trace in data),
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"}
        | {"traceorder": "normal"},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "#fff", "bordercolor": GREY, "align": "left"}
        | {"font": {"family": _FONT, "color": INK}},
        "dragmode": False,
    }
    return {"data": _as_json(traces), "layout": _as_json(style | layout)}


def _as_json(value: Any, is_text: bool = False) -> Any:
    """Convert part of a chart to JSON's types, and escape text that Plotly reads as markup."""
    if isinstance(value, str):
        return value.translate(_ESCAPES) if is_text else value
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _as_json(item, key in _TEXT_KEYS) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _as_json(value.tolist(), is_text)
    if isinstance(value, list | tuple):
        return [_as_json(item, is_text) for item in value]
    return value


def scaled(values: ArrayLike, unit: Unit) -> Any:
    """Convert values to the unit that an axis shows, such as millions or per cent."""
    return np.asarray(values, dtype=float) / unit.scale


def column(rows: Sequence[Mapping[Any, Any]], key: str) -> Any:
    """Return one figure from each row, as an array."""
    return np.array([row[key] for row in rows], dtype=float)


def short(name: str, width: int = 30, lines: int = 1) -> str:
    """Wrap and cut a name, so that it fits beside a chart."""
    ellipsis = "\N{HORIZONTAL ELLIPSIS}"
    if lines == 1:
        return name if len(name) <= width else name[: width - 1] + ellipsis
    return "\n".join(textwrap.wrap(name, width, max_lines=lines, placeholder=ellipsis))


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str, **options: Any) -> Spec:
    return {
        "title": {"text": title, "standoff": 8, "font": {"size": 12}},
        "type": "linear",
        "tickformat": ",~r",
        "gridcolor": GRID,
        "zerolinecolor": GREY,
        "automargin": True,
        "fixedrange": True,
        "ticklabelstandoff": 4,
        **options,
    }


def log_axis(title: str, low: float, high: float) -> Spec:
    ends = [math.log10(low) - 0.04, math.log10(high) + 0.04]
    decades = range(math.floor(ends[0]), math.ceil(ends[1]) + 1)
    width = ends[1] - ends[0]
    steps = (1,) if width > 4.2 else (1, 2, 5) if width > 0.9 else range(1, 10)
    ticks = [step * 10.0**power for power in decades for step in steps]
    labels = [f"{tick / 1000:g}k" if 1000 <= tick < 1e6 else f"{tick:,.10g}" for tick in ticks]
    return axis(title, type="log", range=ends, tickvals=ticks, ticktext=labels, tickangle=0)


def year_axis(years: Sequence[float]) -> Spec:
    return axis("Year", dtick=1 + len(years) // 12, showgrid=False, zeroline=False, tickformat="d")


def name_axis(names: Sequence[str], lines: int = 1) -> Spec:
    """Return an axis of names from the top down. They go by position, so that Plotly takes none for
    a number or a date.
    """
    return axis(
        "",
        tickvals=list(range(len(names))),
        ticktext=[short(name, lines=lines) for name in names],
        range=[len(names) - 0.4, -0.6],
        showgrid=False,
        zeroline=False,
        tickfont={"color": INK},
    )


def line(x: ArrayLike, y: ArrayLike, colour: str, dash: str = "solid", **options: Any) -> Spec:
    style = {"color": colour, "width": 2, "dash": dash}
    return {"x": x, "y": y, "mode": "lines" if np.size(x) > 1 else "markers"} | {
        "line": style,
        **options,
    }


def points(x: ArrayLike, y: ArrayLike, marker: Spec, **options: Any) -> Spec:
    return {"x": x, "y": y, "mode": "markers", "marker": marker, "cliponaxis": False, **options}


def band(x: Any, low: Any, high: Any, colour: str, opacity: float = 0.16, **options: Any) -> Spec:
    known = np.isfinite(low) & np.isfinite(high)
    x, low, high = np.asarray(x)[known], low[known], high[known]
    return {
        "x": np.append(x, x[::-1]),
        "y": np.append(high, low[::-1]),
        "mode": "lines",
        "fill": "toself",
        "fillcolor": tint(colour, opacity),
        "line": {"width": 0},
        **options,
    }


def bars(values: Any, colour: str | Sequence[str], **options: Any) -> Spec:
    """Return a trace of horizontal bars, to go with a ``name_axis``."""
    place = {"x": values, "y": list(range(len(values))), "orientation": "h", "cliponaxis": False}
    return {"type": "bar", **place, "marker": {"color": colour}, **options}


def error_bars(errors: Any) -> Spec:
    """Return whiskers that reach as far as noise does: two standard errors each way."""
    return {"array": np.nan_to_num(NOISE_ERRORS * errors), "color": INK, "thickness": 1, "width": 3}


def ranked_bars(
    names: Sequence[str], values: Any, unit: Unit, what: str, rows: int = 0, **options: Any
) -> Spec:
    """Return a chart of labelled bars, in which those below zero are teal.

    It has room for ``rows`` bars, so that charts side by side match. The option ``errors`` adds
    whiskers, and moves the labels past them.
    """
    amounts, errors = scaled(values, unit), options.pop("errors", None)
    trace = bars(
        amounts,
        options.pop("colour", [NAVY if amount >= 0 else TEAL for amount in amounts]),
        text=[unit(value) for value in values],
        textposition="outside",
        hovertext=[f"{n}\n{unit.full(v)}" for n, v in zip(names, values, strict=True)],
        **options,
    )
    data, ends = [trace], [0, *amounts]
    if errors is not None:
        trace["error_x"] = whiskers = error_bars(scaled(errors, unit))
        ends += [*(amounts - whiskers["array"]), *(amounts + whiskers["array"])]
        labels: Spec = {"type": "scatter", "mode": "text", "textposition": "middle right"}
        at = {"x": np.maximum(amounts + whiskers["array"], 0), "y": trace["y"]}
        data.append(labels | at | {"text": [f" {text}" for text in trace.pop("text")]})
    low, high = np.nanmin(ends), np.nanmax(ends)
    room = 0.17 * (high - low) or 1
    x = axis(unit.label(what), range=[low - room if low < 0 else low, high + room])
    return figure(data, x, name_axis(names), 64 + 24 * max(len(names), rows, 2), bargap=0.3)


def marker_line(value: float, label: str, colour: str = INK, vertical: bool = True) -> Spec:
    """Return the layout that draws a labelled, dashed line across a chart."""
    along, across = ("x", "y") if vertical else ("y", "x")
    shape = {f"{along}0": value, f"{along}1": value, f"{across}0": 0, f"{across}1": 1}
    note = {along: value, across: int(vertical), "yanchor": "bottom", "text": label}
    on_paper = {f"{across}ref": "paper"}
    style = {"color": colour, "width": 1.5, "dash": "dash"}
    anchor = {} if vertical else {"xanchor": "left"}
    return {
        "shapes": [shape | on_paper | {"type": "line", "line": style}],
        "annotations": [note | on_paper | anchor | {"showarrow": False, "font": {"color": colour}}],
        "margin": {"l": 8, "r": 14, "t": 24, "b": 8},
    }


FAN = {"p01": 0.01, "p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p99": 0.99}
FAN_NOTE = "The line is the median; the bands hold the middle 50%, 90% and 98% of outcomes."


def fan(
    rows: Sequence[Mapping[Any, Any]], unit: Unit, what: str, height: int = 300, **y_options: Any
) -> Spec:
    """Return a fan chart of percentiles, from rows that have ``year`` and the keys of FAN."""
    years = column(rows, "year")
    x = years if len(years) > 1 else years + np.array([-0.2, 0.2])
    level = {key: np.resize(scaled(column(rows, key), unit), len(x)) for key in FAN}
    hover = [
        f"Year {row['year']:g}\nMedian {unit.full(row['p50'])}\n"
        f"90% between {unit.full(row['p05'])} and {unit.full(row['p95'])}"
        for row in rows
    ]
    pairs = (("p01", "p99", 0.09), ("p05", "p95", 0.14), ("p25", "p75", 0.22))
    data = [band(x, level[low], level[high], NAVY, opacity) for low, high, opacity in pairs]
    data.append(line(x, level["p50"], NAVY, hovertext=hover))
    return figure(data, year_axis(years), axis(unit.label(what), nticks=7, **y_options), height)
