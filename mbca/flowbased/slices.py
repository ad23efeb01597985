"""A domain cut along the plane of two zones' net positions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import Polytope
from mbca.market.days import Floats
from mbca.market.errors import refuse

_SLICE_BOX_MW = 30_000


class _Corner(NamedTuple):
    point_mw: Floats
    edge: str  # the CNEC of the edge that starts here


def plane_slice(polytope: Polytope, x: str, y: str, balancing: str) -> pd.DataFrame:
    """The corners of the net positions of two zones, when a third balances them and all others are zero.

    Each corner has the CNEC of the edge that starts there; an edge with none is where the plot ends.
    """
    plane = np.column_stack([polytope.unit(zone) - polytope.unit(balancing) for zone in (x, y)])
    if len({x, y, balancing} & set(polytope.zones)) < 3 or np.abs(polytope.balances @ plane).max() > 0:
        raise refuse("a slice needs three different zones of one synchronous area", "Choose other zones.")
    box = _SLICE_BOX_MW * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], dtype=float)
    corners = [_Corner(point_mw, "") for point_mw in box]
    for ptdf, ram_mw, name in zip(polytope.ptdf @ plane, polytope.ram_mw, polytope.rows["cnecName"], strict=True):
        corners = _cut(corners, ptdf, ram_mw, name)
    rows = [(*corner.point_mw.round(2), corner.edge) for corner in corners]
    return pd.DataFrame(rows, columns=["x_mw", "y_mw", "cnecName"])


def _cut(corners: list[_Corner], ptdf: Floats, ram_mw: float, cnec_name: str) -> list[_Corner]:
    """The part of a convex polygon that one CNEC allows."""
    excess_mw = [ptdf @ corner.point_mw - ram_mw for corner in corners]
    kept = []
    for index, corner in enumerate(corners):
        following = (index + 1) % len(corners)
        inside = excess_mw[index] <= 1e-9
        following_inside = excess_mw[following] <= 1e-9
        if inside:
            kept.append(corner)
        if inside != following_inside:
            along_mw = corners[following].point_mw - corner.point_mw
            on_limit_mw = corner.point_mw + along_mw * excess_mw[index] / (excess_mw[index] - excess_mw[following])
            kept.append(_Corner(on_limit_mw, cnec_name if inside else corner.edge))
    return kept
