"""Why demand is left unmet."""

from typing import Any, NamedTuple

import pandas as pd

from mbca.market.case import Case
from mbca.market.days import local_clock
from mbca.market.errors import quoted, records
from mbca.market.result import Result, hours_of
from mbca.market.tables import UP
from mbca.market.topology import arrow


class Shortage(NamedTuple):
    zones: str  # the one that is shortest, or a region
    cause: str


def shortage_of(case: Case, result: Result) -> Shortage | None:
    """By the MTU that is shortest, in the zone or region that is shortest over the day."""
    short = [
        rows[rows["shortfall_mw"] > 0] for rows in (result.prices.rename(columns={"zone": "zones"}), result.regions)
    ]
    places = [rows for table in short for _, rows in table.groupby(["zones", "direction"])]
    if not places:
        return None
    rows = max(places, key=_shortfall_mwh)
    worst = rows.sort_values("shortfall_mw", ascending=False, kind="stable").iloc[0]
    zones = worst["zones"].split("+")
    need = f"its minimum is {worst['min_mw']:.0f} MW" if "min_mw" in worst else f"it needs {worst['demand_mw']} MW"
    bids = case.bids
    is_there = bids["zone"].isin(zones) & (bids["direction"] == worst["direction"])
    offered_mw = bids.loc[is_there & (bids["start"] <= worst["start"]) & (worst["start"] < bids["end"]), "quantity_mw"]
    sentences = [
        f"{worst['zones']} {worst['direction']} is {_shortfall_mwh(rows):,.10g} MWh short, most at "
        f"{local_clock(worst['start'])}: {need}, and {_own_bids(offered_mw.sum(), worst['procured_mw'])}."
    ]
    sentences += _full_regions(result, worst)
    if "min_mw" not in worst:
        sentences.append(_imports(result, worst))
    if len(places) > 1:
        sentences.append(f"In all, {result.summary.shortfall_mwh:,.10g} MWh are unmet, in {len(places)} places.")
    return Shortage(worst["zones"], " ".join(sentences))


def _shortfall_mwh(rows: pd.DataFrame) -> float:
    return float(rows["shortfall_mw"] @ hours_of(rows))


def _own_bids(offered_mw: int, procured_mw: int) -> str:
    if offered_mw == 0:
        return "nobody bids there"
    if procured_mw == offered_mw:
        return f"the bids there offer only {offered_mw} MW"
    return f"only {procured_mw} of the {offered_mw} MW that are bid there can be accepted"


def _full_regions(result: Result, worst: "pd.Series[Any]") -> list[str]:
    regions = result.regions
    is_then = (regions["start"] == worst["start"]) & (regions["direction"] == worst["direction"])
    return [
        f"The regional maximum of {region.zones}, {region.max_mw:.0f} MW, is reached."
        for region in records(regions[is_then & (regions["procured_mw"] >= regions["max_mw"])])
        if set(region.zones.split("+")) & set(str(worst["zones"]).split("+"))
    ]


def _imports(result: Result, worst: "pd.Series[Any]") -> str:
    reservations = result.reservations
    own_end = "to_zone" if worst["direction"] == UP else "from_zone"  # down capacity occupies the way out
    ways = reservations[(reservations["start"] == worst["start"]) & (reservations[own_end] == worst["zones"])]
    if ways.empty:
        return "It has no open border."
    causes = []
    for way in records(ways):
        crossing = arrow((way.from_zone, way.to_zone))
        if not way.limited_by:
            causes.append(f"{crossing} has room, but no more bids can reach it")
        else:
            limit = "" if way.limited_by == crossing else f", by {quoted(way.limited_by, 100)}"
            causes.append(f"{crossing} is {'full' if way.reserved_mw else 'closed'}{limit}")
    return f"Its net import is {worst['net_import_mw']} MW: {'; '.join(causes)}."
