"""Every direction's mark-up over time, as small drawings on one scale."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import pandas as pd
from flask import render_template
from markupsafe import Markup

from mbca.market.topology import Crossing
from mbca.publication.blocks import Drawing, crossing_name, crossing_names, grid_table


class _Tile(NamedTuple):
    name: str
    address: str
    markup: float
    change: float  # since the day before
    line: str  # an SVG path, in days across and EUR/MWh down from the top


def path_tiles(history: pd.DataFrame, link: Callable[[Crossing], str]) -> Drawing:
    """`history` has a row for each day and crossing."""
    named = history.assign(crossing=crossing_names(history))
    grid = named.pivot(index="day", columns="crossing", values="markup_eur_per_mwh")
    top = max(1.0, history["markup_eur_per_mwh"].max())
    crossings = set(zip(history["from_zone"], history["to_zone"], strict=True))
    tiles = []
    # A border's two directions stand side by side.
    for crossing in sorted(crossings, key=lambda each: (sorted(each), each)):
        path = grid[crossing_name(crossing)].dropna().tolist()
        change = path[-1] - path[-2] if len(path) > 1 else 0
        tiles.append(_Tile(crossing_name(crossing), link(crossing), path[-1], change, _steps(path, top)))
    note = (
        f"From {grid.index[0]} to {grid.index[-1]}, each on a scale of 0 to {top:g} EUR/MWh. The figure is the last "
        "day's; ▲ and ▼ mark a change since the day before. Choose a direction for more."
    )
    table = grid_table("markup-paths", "Every direction's path", grid, "EUR/MWh", note, download=history)
    markup = render_template("path_tiles.html", tiles=tiles, days=len(grid), top=top)
    return Drawing(table, Markup(markup), is_wide=True)


def _steps(path: Sequence[float], top: float) -> str:
    """A level stroke for each stretch of days with one mark-up."""
    strokes = [f"V{top - markup:g}h{len(list(days))}" for markup, days in groupby(path)]
    return f"M0 {top - path[0]:g}{''.join(strokes)}"
