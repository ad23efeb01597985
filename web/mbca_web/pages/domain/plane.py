"""A slice of the domain, in the plane of two zones' net positions."""

from collections.abc import Sequence

import pandas as pd

from mbca.flowbased.polytope import Polytope
from mbca.flowbased.slices import plane_slice
from mbca.market.errors import InputError
from mbca.publication import charts
from mbca.publication.blocks import Banner, Chart, Table
from mbca.publication.public_domain import DomainView
from mbca_web.controls import Control, choose_mtu, list_control
from mbca_web.page import Page, WrongChoice, page
from mbca_web.pages.domain.selection import domain_banners, page_domain

_PREFERRED_ZONES = ("NO1", "SE3", "SE2")
# For the domain before the reservations, and after them.
_LINES = (
    {"color": charts.COLOURS[1], "dash": "dot"},
    {"color": charts.COLOURS[0], "dash": "solid"},
)


@page("/domain/slice")
def domain_slice() -> Page:
    domain = page_domain()
    blocks = domain_banners(domain)
    mtu = choose_mtu(domain.starts, domain.starts[0])
    title = f"Slice of the domain for {domain.day}"
    polytopes = _polytopes(domain, mtu.start)
    zones = next(iter(polytopes.values())).zones
    if len(zones) < 3:
        return Page(title, [Banner("A slice needs three zones.", warning=False)])

    zone_controls = _zone_controls(zones)
    x, y, balancing = (control.value for control in zone_controls)
    if len({x, y, balancing}) < 3:
        remedy = "Choose three different zones for Across, Up and Balanced by."
        raise WrongChoice(remedy, title, [mtu.control, *zone_controls])
    try:
        corners = {name: plane_slice(polytope, x, y, balancing) for name, polytope in polytopes.items()}
    except InputError as error:
        raise WrongChoice(f"x, y, by: {error}", title, [mtu.control, *zone_controls]) from None
    blocks += [*mtu.banners, *_shape_banners(corners), _chart(corners, x, y, balancing, mtu.clock)]
    return Page(title, blocks, [mtu.control, *zone_controls])


def _polytopes(domain: DomainView, start: int) -> dict[str, Polytope]:
    """What is drawn, by its name in the legend."""
    before = domain.polytope(start, reserved=False)
    if not domain.has_run:
        return {"The domain": before}
    return {"Before reservations": before, "After reservations": domain.polytope(start, reserved=True)}


def _zone_controls(zones: Sequence[str]) -> list[Control]:
    x, y, balancing = _PREFERRED_ZONES if set(_PREFERRED_ZONES) <= set(zones) else zones[-3:]
    return [
        list_control("x", "Across", zones, x),
        list_control("y", "Up", zones, y),
        list_control("by", "Balanced by", zones, balancing),
    ]


def _shape_banners(corners: dict[str, pd.DataFrame]) -> list[Banner]:
    banners = []
    if any(table.empty for table in corners.values()):
        banners.append(Banner("The domain is empty in this plane."))
    # An edge that no CNEC makes is the edge of the plot.
    if any((table["cnecName"] == "").any() for table in corners.values()):
        banners.append(Banner("The domain is unbounded in this plane; the plot ends at 30,000 MW."))
    return banners


def _chart(corners: dict[str, pd.DataFrame], x: str, y: str, balancing: str, clock: str) -> Chart:
    traces = [_outline(name, table, line) for (name, table), line in zip(corners.items(), _LINES, strict=False)]
    x_axis = charts.axis(f"Net position of {x}, MW")
    y_axis = charts.axis(f"Net position of {y}, MW")
    figure = charts.figure(traces, x_axis, y_axis, height_px=520, showlegend=True)
    rows = pd.concat(table.assign(domain=name)[["domain", *table.columns]] for name, table in corners.items())
    note = (
        f"The net positions that {x} and {y} may have together, when {balancing} balances them and all "
        "others are zero. Each corner names the CNEC of the next edge."
    )
    return Chart(Table("slice", f"{x} and {y} at {clock}", rows, note), figure)


def _outline(name: str, corners: pd.DataFrame, line: dict[str, str]) -> charts.Trace:
    ring = pd.concat([corners, corners.head(1)])
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": name,
        "line": line,
        "fill": "toself",
        "opacity": 0.7,
        "hoveron": "points",
        "x": charts.plain(ring["x_mw"]),
        "y": charts.plain(ring["y_mw"]),
        "text": charts.plain(ring["cnecName"]),
    }
