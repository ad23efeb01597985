"""The schematic map: where zones and arrows go."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from flask import render_template
from markupsafe import Markup

from mbca.market.topology import Crossing, Topology

WIDTH, RADIUS = 460, 31
_NORDIC = {
    "NO4": (205, 38),
    "SE1": (335, 105),
    "FI": (422, 235),
    "NO3": (105, 180),
    "SE2": (270, 235),
    "NO5": (38, 315),
    "NO1": (175, 335),
    "SE3": (325, 385),
    "NO2": (80, 460),
    "SE4": (350, 525),
    "DK1": (85, 600),
    "DK2": (222, 600),
}
# Light enough for dark text, and ordered by lightness alone.
_SHADES = ("#f3f7fb", "#d9e8f5", "#b9d6ec", "#93c0e0", "#6aa8d4")


@dataclass(frozen=True)
class Arrow:
    direction: Crossing
    mw: float
    marked: bool = False


def _places(zones: Sequence[str]) -> Mapping[str, tuple[float, float]]:
    if set(zones) <= set(_NORDIC):
        return {zone: _NORDIC[zone] for zone in zones}
    turn = 2 * math.pi / len(zones)
    return {zone: (230 + 190 * math.sin(n * turn), 230 - 190 * math.cos(n * turn)) for n, zone in enumerate(zones)}


def zone_map(
    topology: Topology,
    figures: Mapping[str, float],
    arrows: Sequence[Arrow],
    description: str,
    marked: str = "",
    short: Collection[str] = (),
) -> Markup:
    """`figures` go in the zones, where NaN means no price. `marked` says what an orange, dashed arrow means."""
    places = _places(topology.zones)
    known = {zone: figure for zone, figure in figures.items() if not math.isnan(figure)}
    low, high = min(known.values(), default=0), max(known.values(), default=0)
    zones = []
    for zone, (x, y) in places.items():
        shade, text = None, "no price" if zone in figures else ""
        if zone in known:
            shade = _SHADES[round((known[zone] - low) / (high - low or 1) * 4)]
            text = f"{known[zone]:,.2f}"
        zones.append({"name": zone, "x": x, "y": y, "shade": shade, "text": text, "short": zone in short})
    most, used = max((arrow.mw for arrow in arrows), default=0) or 1, {arrow.direction for arrow in arrows}
    drawn = []
    for arrow in arrows:
        (x1, y1), (x2, y2) = (places[zone] for zone in arrow.direction)
        # Two arrows on one border each keep to their right.
        aside = 9 if arrow.direction[::-1] in used else 0
        angle, length = math.degrees(math.atan2(y2 - y1, x2 - x1)), math.hypot(x2 - x1, y2 - y1)
        # Two labels on one border each move towards their arrow's tail, as side by side they would overlap.
        along, beside = (length / 2 - 12, 5) if aside else (length / 2 - 4, 0)
        drawn.append(
            {
                "frame": f"translate({x1} {y1}) rotate({angle:.1f}) translate(0 {aside})",
                "tip": length - RADIUS - 1,
                "label": f"translate({along:.1f} {beside}) rotate({-angle:.1f})",
                "width": round(2 + 5 * arrow.mw / most, 1),
                "arrow": arrow,
            }
        )
    borders = [(*places[a], *places[b]) for a, b in topology.crossings if a < b]
    height = max(y for _, y in places.values()) + RADIUS + 8
    parts = {"zones": zones, "arrows": drawn, "borders": borders, "description": description, "marked": marked}
    return Markup(render_template("map.html", width=WIDTH, height=height, radius=RADIUS, **parts))
