"""The schematic map: where zones and arrows go."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flask import render_template
from markupsafe import Markup

from mbca.market.topology import Crossing, Topology

# Lengths are in the units of the SVG's view box, where y grows downwards.
_WIDTH = 460
_ZONE_RADIUS = 31
_RING_RADIUS = 190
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
    crossing: Crossing
    mw: float
    marked: bool = False


class _Point(NamedTuple):
    x: float
    y: float


@dataclass(frozen=True)
class _DrawnZone:
    name: str
    centre: _Point
    shade: str | None
    text: str
    short: bool


@dataclass(frozen=True)
class _DrawnArrow:
    """An arrow along the x axis, from the origin to `tip_x`, and the transforms that put it and its label in place."""

    arrow: Arrow
    transform: str
    tip_x: float
    label_transform: str
    width: float


def zone_map(
    topology: Topology,
    prices: Mapping[str, float],
    arrows: Sequence[Arrow],
    description: str,
    marked: str = "",
    short: Collection[str] = (),
) -> Markup:
    """The map as SVG. A price of NaN means none. `marked` says what an orange, dashed arrow means."""
    centres = _centres(topology.zones)
    borders = [(centres[one], centres[other]) for one, other in topology.crossings if one < other]
    svg = render_template(
        "map.html",
        width=_WIDTH,
        height=max(centre.y for centre in centres.values()) + _ZONE_RADIUS + 8,
        radius=_ZONE_RADIUS,
        zones=_drawn_zones(centres, prices, short),
        arrows=_drawn_arrows(centres, arrows),
        borders=borders,
        description=description,
        marked=marked,
    )
    return Markup(svg)


def _centres(zones: Sequence[str]) -> dict[str, _Point]:
    """Nordic zones lie roughly as they do on a map, and any others on a ring."""
    if set(zones) <= set(_NORDIC):
        return {zone: _Point(*_NORDIC[zone]) for zone in zones}
    middle = _WIDTH / 2
    step_rad = 2 * math.pi / len(zones)
    centres = {}
    for index, zone in enumerate(zones):
        angle_rad = index * step_rad
        centres[zone] = _Point(middle + _RING_RADIUS * math.sin(angle_rad), middle - _RING_RADIUS * math.cos(angle_rad))
    return centres


def _drawn_zones(
    centres: Mapping[str, _Point], prices: Mapping[str, float], short: Collection[str]
) -> list[_DrawnZone]:
    known = {zone: price for zone, price in prices.items() if not math.isnan(price)}
    lowest = min(known.values(), default=0)
    spread = max(known.values(), default=0) - lowest
    drawn = []
    for zone, centre in centres.items():
        if zone in known:
            dearness = (known[zone] - lowest) / (spread or 1)
            shade = _SHADES[round(dearness * (len(_SHADES) - 1))]
            text = f"{known[zone]:,.2f}"
        else:
            shade = None
            text = "no price" if zone in prices else ""
        drawn.append(_DrawnZone(zone, centre, shade, text, zone in short))
    return drawn


def _drawn_arrows(centres: Mapping[str, _Point], arrows: Sequence[Arrow]) -> list[_DrawnArrow]:
    most_mw = max((arrow.mw for arrow in arrows), default=0) or 1
    crossings = {arrow.crossing for arrow in arrows}
    drawn = []
    for arrow in arrows:
        from_zone, to_zone = arrow.crossing
        shares_border = (to_zone, from_zone) in crossings
        drawn.append(_drawn_arrow(arrow, centres[from_zone], centres[to_zone], most_mw, shares_border=shares_border))
    return drawn


def _drawn_arrow(arrow: Arrow, tail: _Point, head: _Point, most_mw: float, *, shares_border: bool) -> _DrawnArrow:
    angle_deg = math.degrees(math.atan2(head.y - tail.y, head.x - tail.x))
    length = math.hypot(head.x - tail.x, head.y - tail.y)
    if shares_border:
        # Each of the two keeps to its right, and its label moves towards its tail, lest the labels overlap.
        sideways = 9
        label = _Point(length / 2 - 12, 5)
    else:
        sideways = 0
        label = _Point(length / 2 - 4, 0)
    return _DrawnArrow(
        arrow,
        transform=f"translate({tail.x} {tail.y}) rotate({angle_deg:.1f}) translate(0 {sideways})",
        tip_x=length - _ZONE_RADIUS - 1,
        label_transform=f"translate({label.x:.1f} {label.y}) rotate({-angle_deg:.1f})",
        width=round(2 + 5 * arrow.mw / most_mw, 1),
    )
