"""What limits the exchange of capacity, in one table for people."""

import pandas as pd

from mbca.market.errors import records
from mbca.market.result import LIMITING
from mbca.market.tables import UP, joined
from mbca.market.topology import arrow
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


def with_regional_limits(limiting: pd.DataFrame, regions: pd.DataFrame, reservations: pd.DataFrame) -> pd.DataFrame:
    """A result's limiting table, and the regions that may import or export no more."""
    return joined([limiting, _regional_limits(regions, reservations)]).sort_values("start", kind="stable")


def with_limiting_regions(reservations: pd.DataFrame, regions: pd.DataFrame) -> pd.DataFrame:
    """A result's `limited_by` knows only the grid and the borders. This names a region where it names nothing."""
    names = {
        (limit.start, crossing): f"{KIND_WORDS[limit.kind]} {limit.name}"
        for limit in records(_regional_limits(regions, reservations))
        for crossing in limit.directions.split()
    }
    limited_by = [
        row.limited_by or names.get((row.start, arrow((row.from_zone, row.to_zone))), "")
        for row in records(reservations)
    ]
    return reservations.assign(limited_by=pd.Series(limited_by, reservations.index, dtype="str"))


def _regional_limits(regions: pd.DataFrame, reservations: pd.DataFrame) -> pd.DataFrame:
    crossings = sorted(set(zip(reservations["from_zone"], reservations["to_zone"], strict=True)))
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
    return LIMITING.table(rows)
