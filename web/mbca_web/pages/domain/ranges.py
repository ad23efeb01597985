"""The least and the greatest net position that the domain allows each zone."""

import pandas as pd

from mbca.publication import charts
from mbca.publication.blocks import Banner, Chart, Table, clock_edges
from mbca_web import parameters
from mbca_web.controls import list_control
from mbca_web.page import Page, page
from mbca_web.pages.domain.selection import domain_banners, not_analysed, page_domain
from mbca_web.selection import of_zone, zones_of

_SERIES_NAMES = {
    "max_mw": "Greatest",
    "min_mw": "Least",
    "max_after_mw": "Greatest after reservations",
    "min_after_mw": "Least after reservations",
}


@page("/domain/ranges")
def ranges() -> Page:
    domain = page_domain()
    blocks = domain_banners(domain)
    table = domain.ranges()
    if table is None:
        raise not_analysed(domain)
    title = f"Net position ranges for {domain.day}"
    zones = zones_of(table)
    asked = parameters.given("zone") or ""
    if asked in set(domain.topology.zones) - set(zones):
        blocks.append(Banner(f"{asked} is not in this domain. Choose another zone.", warning=False))
        return Page(title, [*blocks, _means(table)], [list_control("zone", "Zone or hub", [*zones, asked], asked)])
    zone = list_control("zone", "Zone or hub", zones, "SE3")
    rows = of_zone(table, zone.value)
    for status in sorted(set(rows["status"]) - {"bounded"}):
        blocks.append(Banner(f"The domain is {status} in some MTUs, so those have no line."))
    blocks += [_range_chart(rows, zone.value, domain.end), _means(table)]
    return Page(title, blocks, [zone])


def _range_chart(rows: pd.DataFrame, zone: str, end: int) -> Chart:
    series = {name: rows[column] for column, name in _SERIES_NAMES.items() if column in rows}
    figure = charts.steps(clock_edges(rows["start"], end), series, charts.CLOCK_AXIS, "MW")
    return Chart(Table("range", f"Net position of {zone}", rows, "Export is positive."), figure)


def _means(table: pd.DataFrame) -> Table:
    columns = [column for column in _SERIES_NAMES if column in table]
    means = table.groupby("zone", as_index=False)[columns].mean().round(1)
    return Table("ranges", "Means over the day", table, "The downloads have every MTU.", shown=means)
