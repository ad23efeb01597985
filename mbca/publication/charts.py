"""plotly.js figures as plain dictionaries."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from mbca.publication.blocks import TIME_ZONE, clock_edges

Figure = dict[str, Any]
Trace = dict[str, Any]
Axis = Mapping[str, Any]
# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines differ in dashes too.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555")
DASHES = ("solid", "dot", "dash", "dashdot")
BLUES = ((0, "#f3f7fb"), (0.35, "#9ecae1"), (0.7, "#3182bd"), (1, "#08306b"))
CLOCK_AXIS = {"title": {"text": f"Time, {TIME_ZONE}"}, "type": "category", "tickangle": 0}
DAY_AXIS = {"title": {"text": "Delivery day"}, "type": "date"}
MONTH_AXIS = {"title": {"text": "Month"}, "type": "category"}
CATEGORY_AXIS = {"type": "category"}


def plain(values: Any) -> Any:
    """JSON values, with text escaped because plotly reads some HTML in it."""
    if isinstance(values, str):
        return escape(values, quote=False)
    if hasattr(values, "tolist"):
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [plain(value) for value in values]
    if isinstance(values, float) and not np.isfinite(values):
        return None
    return values


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def figure(traces: list[Trace], x_axis: Axis, y_axis: Axis, height_px: int = 340, **more: Any) -> Figure:
    """A figure in the site's style. `more` goes into its layout."""
    style = {"automargin": True, "gridcolor": "#e6eaee", "zerolinecolor": "#9aa5b1"}
    layout = {
        "height": height_px,
        "margin": {"l": 50, "r": 10, "t": 30, "b": 45},
        "font": {"family": "system-ui, sans-serif", "color": "#1b2733"},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "modebar": {"orientation": "v"},
        "xaxis": style | dict(x_axis),
        "yaxis": style | dict(y_axis),
    }
    return {"data": traces, "layout": layout | more}


def _with_ticks(x_axis: Axis, x: Any) -> Axis:
    """The axis with ticks at round times. Left alone, plotly puts them on odd quarter-hours, and between days."""
    if x_axis is CLOCK_AXIS and len(x) > 12:
        every_third_hour = [time for time in x if time.endswith(":00") and int(time[:2]) % 3 == 0]
        return {**x_axis, "tickvals": every_third_hour}
    if x_axis is MONTH_AXIS:
        return {**x_axis, "dtick": max(1, len(x) // 8)}
    if x_axis is DAY_AXIS and len(x) <= 8:
        return {**x_axis, "tickvals": plain(x), "tickformat": "%d %b"}
    return x_axis


def lines(x: Any, series: Mapping[str, Any], x_axis: Axis, unit: str) -> Figure:
    return _lines(x, series, x_axis, unit, "lines+markers" if len(x) <= 14 else "lines", "linear")


def steps(edges: Sequence[str], series: Mapping[str, Any], x_axis: Axis, unit: str) -> Figure:
    """Each value holds from its edge to the next, so there is one edge more than there are values."""
    to_the_end = {name: [*plain(values), *plain(values)[-1:]] for name, values in series.items()}
    return _lines(edges, to_the_end, x_axis, unit, "lines", "hv")


def mtu_steps(rows: pd.DataFrame, series: Mapping[str, Any], unit: str) -> Figure:
    """Steps over the MTUs of a table that has one row for each, in order."""
    return steps(clock_edges(rows["start"], rows["end"].max()), series, CLOCK_AXIS, unit)


def _lines(x: Any, series: Mapping[str, Any], x_axis: Axis, unit: str, mode: str, shape: str) -> Figure:
    traces = [
        {
            "type": "scatter",
            "mode": mode,
            "name": plain(name),
            "x": plain(x),
            "y": plain(values),
            "line": {"color": colour, "dash": dash, "width": 2, "shape": shape},
        }
        for (name, values), colour, dash in zip(series.items(), cycle(COLOURS), cycle(DASHES))
    ]
    y_axis = axis(unit, rangemode="tozero", hoverformat=",.2f")
    return figure(traces, _with_ticks(x_axis, x), y_axis, hovermode="x unified", showlegend=True)


def bars(x: Any, series: Mapping[str, Any], x_axis: Axis, y_axis: Axis, *, stacked: bool = False) -> Figure:
    traces = [
        {"type": "bar", "name": plain(name), "x": plain(x), "y": plain(values), "marker": {"color": colour}}
        for (name, values), colour in zip(series.items(), cycle(COLOURS))
    ]
    mode = "relative" if stacked else "group"
    return figure(traces, _with_ticks(x_axis, x), y_axis, barmode=mode, hovermode="x unified", showlegend=True)


def heat_map(x: Any, y: Any, z: Any, x_axis: Axis, unit: str, hover: list[list[list[str]]] | None = None) -> Figure:
    """A coloured cell for each value in `z`, which has a row for each `y`. `hover` adds lines of text to each cell."""
    tooltip = f"%{{y}}, %{{x}}<br>%{{z}} {unit}"
    if hover:
        tooltip += "<br>%{text}"
    trace = {
        "type": "heatmap",
        "x": plain(x),
        "y": plain(y),
        "z": plain(z),
        "xgap": 1 if len(x) <= 40 else 0,
        "ygap": 1,
        "colorscale": BLUES,
        "colorbar": {"title": {"text": unit, "side": "right"}, "thickness": 10, "outlinewidth": 0, "xpad": 4},
        "hovertemplate": f"{tooltip}<extra></extra>",
    }
    if hover:
        trace["text"] = [["<br>".join(plain(cell)) for cell in row] for row in hover]
    x_axis = {**_with_ticks(x_axis, x), "showgrid": False}
    y_axis = {"type": "category", "autorange": "reversed", "dtick": 1, "showgrid": False}
    return figure([trace], x_axis, y_axis, height_px=130 + 19 * max(len(y), 5))


def mark_cells(heat_map_figure: Figure, name: str, x: Any, y: Any) -> None:
    """Put a dot on some cells of a heat map, with `name` in the legend."""
    cells = heat_map_figure["data"][0]
    column_count, row_count = len(cells["x"]), len(cells["y"])
    dot = {"color": COLOURS[1], "size": 7 if column_count <= 25 else 4, "line": {"color": "#000000", "width": 0.5}}
    dots = {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "marker": dot,
        "x": plain(x),
        "y": plain(y),
        "hoverinfo": "skip",
        "showlegend": True,
    }
    heat_map_figure["data"].append(dots)
    # Left alone, plotly pads the axes around the dots.
    heat_map_figure["layout"]["xaxis"]["range"] = [-0.5, column_count - 0.5]
    heat_map_figure["layout"]["yaxis"] |= {"autorange": False, "range": [row_count - 0.5, -0.5]}
