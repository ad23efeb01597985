"""The greatest flow and exchange that the domain allows on each crossing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mbca.market.errors import records
from mbca.publication.blocks import Drawing, Table
from mbca_web.controls import choose_mtu, list_control
from mbca_web.page import Page, page
from mbca_web.pages.domain.selection import domain_banners, not_analysed, page_domain
from mbca_web.selection import of_mtu, starts_of
from mbca_web.zone_map import Arrow, zone_map

_ARROW_COLUMNS = {"Border flows": "max_flow_mw", "Bilateral exchanges": "max_exchange_mw"}
_NOTE = (
    "MW, after any reservations. Each is reached on its own, not together with the others. "
    "A direction without an arrow is unbounded or not known."
)


@page("/domain/flows")
def max_flows() -> Page:
    domain = page_domain()
    blocks = domain_banners(domain)
    table = domain.max_flows()
    if table is None:
        raise not_analysed(domain)
    mtu = choose_mtu(starts_of(table) or domain.starts, domain.starts[0])
    kind = list_control("show", "Arrows", list(_ARROW_COLUMNS), "Border flows")

    rows = of_mtu(table, mtu.start)
    subject = kind.value.lower()
    markup = zone_map(
        domain.topology,
        prices={},
        arrows=_arrows(rows, _ARROW_COLUMNS[kind.value], domain.topology.zones),
        description=f"Map of the greatest {subject}. The table has its figures.",
    )
    shown = rows[["from_zone", "to_zone", *_ARROW_COLUMNS.values()]].round()
    drawing = Drawing(Table("flows", f"Greatest {subject} at {mtu.clock}", rows, _NOTE, shown), markup)
    blocks += [*mtu.banners, drawing]
    return Page(f"Maximum flows for {domain.day}", blocks, [mtu.control, kind])


def _arrows(rows: pd.DataFrame, column: str, zones: Sequence[str]) -> list[Arrow]:
    on_the_map = rows["from_zone"].isin(zones) & rows["to_zone"].isin(zones)
    drawable = rows[on_the_map & np.isfinite(rows[column])]
    return [Arrow((row.from_zone, row.to_zone), max(0, getattr(row, column))) for row in records(drawable)]
