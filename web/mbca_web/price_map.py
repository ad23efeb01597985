"""One MTU's prices and exchanges, as a map with its table."""

import pandas as pd

from mbca.market.errors import records
from mbca.market.tables import UP
from mbca.market.topology import Topology
from mbca.publication.blocks import TIME_ZONE, Drawing, Table
from mbca.publication.price_causes import with_setters
from mbca_web.selection import why_blank
from mbca_web.zone_map import Arrow, zone_map

_ZONE_COLUMNS = ["zone", "price_eur_per_mw_h", "demand_mw", "procured_mw", "net_import_mw", "set_by"]


def price_map(market: Topology, prices: pd.DataFrame, exchanges: pd.DataFrame, direction: str, clock: str) -> Drawing:
    title = f"{direction.capitalize()} capacity at {clock}"
    if not clock.endswith(("CET", "CEST")):  # autumn's repeated hour already says which it is
        title += f" {TIME_ZONE}"
    note = (
        "Zones show their price in EUR/MW/h, darker where dearer. "
        f"Arrows show the MW of {direction} capacity exchanged. "
        "A direction's reservation is its arrows on the up and the down map together. "
    )
    if direction == UP:
        note += "Up capacity reserves the direction from exporter to importer. "
        arrows = [Arrow((row.from_zone, row.to_zone), row.exchange_mw, row.limited) for row in records(exchanges)]
    else:
        note += "Down capacity reserves the direction from importer to exporter, so its arrows point that way. "
        arrows = [Arrow((row.to_zone, row.from_zone), row.exchange_mw, row.limited) for row in records(exchanges)]
    note += why_blank(market.zones, prices)
    by_zone = with_setters(prices)[_ZONE_COLUMNS]
    markup = zone_map(
        market,
        prices=dict(zip(by_zone["zone"], by_zone["price_eur_per_mw_h"], strict=True)),
        arrows=arrows,
        description=f"Map: {title}. The tables have its figures.",
        marked="A limit stops one more MW",
        short=set(prices.loc[prices["short"], "zone"]),
    )
    return Drawing(Table("zones", title, prices, note, by_zone), markup)
