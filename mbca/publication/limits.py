"""What limits the exchange of capacity, in one table for people."""

import pandas as pd

from mbca.market.errors import records
from mbca.market.result import LIMITING
from mbca.market.tables import UP, joined
from mbca.market.topology import Crossing, arrow
from mbca.store.earlier_releases import normal_limits_mw

KIND_WORDS = {
    "cnec": "CNEC",
    "ntc": "NTC",
    "border-limit": "Border limit",
    "regional-minimum": "Regional minimum",
    "regional-maximum": "Regional maximum",
}


def with_normal_limits(reservations: pd.DataFrame) -> pd.DataFrame:
    """With the share of each limit that is used."""
    rows = reservations.assign(limit_mw=normal_limits_mw(reservations))
    return rows.assign(limit_used_share=(rows["reserved_mw"] / rows["limit_mw"].where(rows["limit_mw"] > 0)).round(4))


def with_regional_limits(limiting: pd.DataFrame, regions: pd.DataFrame, crossings: list[Crossing]) -> pd.DataFrame:
    """A result's limiting table, and the regions that may import or export no more."""
    rows = []
    for region in records(regions):
        members = region.zones.split("+")
        entering = [(a, b) for a, b in crossings if a not in members and b in members]
        leaving = [(a, b) for a, b in crossings if a in members and b not in members]
        # Down capacity reserves the direction against which it is exchanged.
        importing, exporting = (entering, leaving) if region.direction == UP else (leaving, entering)
        bounds = []
        if region.procured_mw <= region.min_mw:
            bounds.append(("regional-minimum", region.min_mw, importing))
        if region.procured_mw >= region.max_mw:
            bounds.append(("regional-maximum", region.max_mw, exporting))
        for kind, bound_mw, stopped in bounds:
            if stopped:
                name = f"{region.zones} {region.direction}"
                directions = " ".join(map(arrow, stopped))
                rows.append((region.start, region.end, kind, name, region.procured_mw, bound_mw, bound_mw, directions))
    return joined([limiting, LIMITING.table(rows)]).sort_values("start", kind="stable")
