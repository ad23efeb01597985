"""plotly.js figures as plain dictionaries."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from mbca.publication.blocks import TIME_ZONE

Figure = dict[str, Any]
# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines differ in dashes too.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555")
DASHES = ("solid", "dot", "dash", "dashdot")
BLUES = ((0, "#f3f7fb"), (0.35, "#9ecae1"), (0.7, "#3182bd"), (1, "#08306b"))
CLOCK_AXIS = {"title": {"text": f"Start of MTU, {TIME_ZONE}"}, "type": "category", "tickangle": 0}
DAY_AXIS = {"title": {"text": "Delivery day"}, "type": "date"}


def plain(values: Any) -> Any:
    """JSON values, with text escaped because plotly reads some HTML in it."""
    if isinstance(values, str):
        return escape(values, quote=False)
    if hasattr(values, "tolist"):
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [plain(value) for value in values]
    return None if isinstance(values, float) and not np.isfinite(values) else values


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def figure(
    traces: list[dict[str, Any]], x: Mapping[str, Any], y: Mapping[str, Any], height: int = 340, **more: Any
) -> Figure:
    style = {"automargin": True, "gridcolor": "#e6eaee", "zerolinecolor": "#9aa5b1"}
    layout = {
        "height": height,
        "margin": {"l": 50, "r": 10, "t": 30, "b": 45},
        "font": {"family": "system-ui, sans-serif", "color": "#1b2733"},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "modebar": {"orientation": "v"},
        "xaxis": style | dict(x),
        "yaxis": style | dict(y),
    }
    return {"data": traces, "layout": layout | more}


def _ticks(x_axis: Mapping[str, Any], x: Any) -> Mapping[str, Any]:
    """Left alone, plotly puts ticks on odd quarter-hours, and between days."""
    if x_axis is CLOCK_AXIS and len(x) > 12:
        return {**x_axis, "tickvals": [time for time in x if time.endswith(":00") and int(time[:2]) % 3 == 0]}
    return {**x_axis, "tickvals": plain(x), "tickformat": "%d %b"} if x_axis is DAY_AXIS and len(x) <= 8 else x_axis


def lines(x: Any, series: Mapping[str, Any], x_axis: Mapping[str, Any], unit: str, *, steps: bool = False) -> Figure:
    traces = [
        {
            "type": "scatter",
            "mode": "lines+markers" if len(x) <= 14 else "lines",
            "name": plain(name),
            "x": plain(x),
            "y": plain(values),
            "line": {
                "color": COLOURS[index % 7],
                "dash": DASHES[index % 4],
                "width": 2,
                "shape": "hvh" if steps else "linear",
            },
        }
        for index, (name, values) in enumerate(series.items())
    ]
    y_axis = axis(unit, rangemode="tozero", hoverformat=",.2f")
    return figure(traces, _ticks(x_axis, x), y_axis, hovermode="x unified", showlegend=True)


def bars(
    x: Any, series: Mapping[str, Any], x_axis: Mapping[str, Any], y_axis: Mapping[str, Any], *, stacked: bool = False
) -> Figure:
    traces = [
        {"type": "bar", "name": plain(name), "x": plain(x), "y": plain(values), "marker": {"color": COLOURS[index % 7]}}
        for index, (name, values) in enumerate(series.items())
    ]
    mode = "relative" if stacked else "group"
    return figure(traces, _ticks(x_axis, x), y_axis, barmode=mode, hovermode="x unified", showlegend=True)


def heat_map(
    x: Any, y: Any, z: Any, x_axis: Mapping[str, Any], unit: str, hover: list[list[list[str]]] | None = None
) -> Figure:
    """`hover` holds further lines of text for each cell."""
    trace = {
        "type": "heatmap",
        "x": plain(x),
        "y": plain(y),
        "z": plain(z),
        "xgap": int(len(x) <= 40),
        "ygap": 1,
        "colorscale": BLUES,
        "colorbar": {"title": {"text": unit, "side": "right"}, "thickness": 10, "outlinewidth": 0, "xpad": 4},
        "hovertemplate": f"%{{y}}, %{{x}}<br>%{{z}} {unit}" + ("<br>%{text}" if hover else "") + "<extra></extra>",
    }
    if hover:
        trace["text"] = [["<br>".join(plain(cell)) for cell in row] for row in hover]
    y_axis = {"type": "category", "autorange": "reversed", "dtick": 1, "showgrid": False}
    return figure([trace], {**_ticks(x_axis, x), "showgrid": False}, y_axis, height=130 + 19 * max(len(y), 5))


def mark_cells(heat_map_figure: Figure, name: str, x: Any, y: Any) -> None:
    """Put a dot on some cells of a heat map, with `name` in the legend."""
    cells = heat_map_figure["data"][0]
    dot = {"color": COLOURS[1], "size": 7 if len(cells["x"]) <= 25 else 4, "line": {"color": "#000000", "width": 0.5}}
    marks = {"x": plain(x), "y": plain(y), "hoverinfo": "skip", "showlegend": True}
    heat_map_figure["data"].append({"type": "scatter", "mode": "markers", "name": name, "marker": dot, **marks})
    # Left alone, plotly pads the axes around the dots.
    heat_map_figure["layout"]["xaxis"]["range"] = [-0.5, len(cells["x"]) - 0.5]
    heat_map_figure["layout"]["yaxis"] |= {"autorange": False, "range": [len(cells["y"]) - 0.5, -0.5]}
