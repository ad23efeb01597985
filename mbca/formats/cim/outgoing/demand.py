"""Write a day's demand for the providers, with the least and the most that is to be bought in each area."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.issue import Issue
from mbca.formats.cim.writing import Point
from mbca.market.errors import records
from mbca.market.intervals import longest_step, split
from mbca.market.topology import Topology


class _Series(NamedTuple):
    business_type: str
    area_eic: str
    direction: str
    rows: pd.DataFrame  # with `mw`


def demand_document(issue: Issue, demand: pd.DataFrame, limits: pd.DataFrame) -> bytes:
    """With no rows it has only its heading, which means no demand."""
    root = issue.new_document(codes.BID_DOCUMENT, codes.bid_namespace("7.4"), codes.DEMAND_TYPE)
    root.add({"reserveBid_Period.timeInterval": issue.interval, "domain.mRID": codes.MARKET_AREA})
    step_s = longest_step(demand, limits)
    for number, each in enumerate([*_needs(demand, issue.topology), *_bounds(limits, issue.topology)], 1):
        series = root.child("Bid_TimeSeries").add(
            {
                "mRID": number,
                "auction.mRID": issue.auction_id,
                "businessType": each.business_type,
                "acquiring_Domain.mRID": each.area_eic,
                "connecting_Domain.mRID": codes.MARKET_AREA,
                "quantity_Measurement_Unit.name": codes.MEGAWATT,
                "divisible": codes.YES,
                "flowDirection.direction": codes.DIRECTION_CODES[each.direction],
            }
        )
        steps = split(each.rows, step_s).sort_values("start")
        series.add_periods([Point(row.start, {"quantity.quantity": int(row.mw)}) for row in records(steps)], step_s)
    return root.to_bytes()


def _needs(demand: pd.DataFrame, topology: Topology) -> Iterator[_Series]:
    for (zone, direction), rows in demand.groupby(["zone", "direction"]):
        yield _Series(codes.NEED, codes.eic_of(str(zone), topology), str(direction), rows.assign(mw=rows["demand_mw"]))


def _bounds(limits: pd.DataFrame, topology: Topology) -> Iterator[_Series]:
    for (zones, direction), rows in limits.groupby(["zones", "direction"]):
        area_eic = _area_of(str(zones).split("+"), topology)
        if area_eic is None:
            continue
        for business_type, column in ((codes.MINIMUM, "min_mw"), (codes.MAXIMUM, "max_mw")):
            if rows[column].notna().any():
                yield _Series(business_type, area_eic, str(direction), rows.assign(mw=rows[column]).dropna(subset="mw"))


def _area_of(zones: list[str], topology: Topology) -> str | None:
    """CIM has a name only for one zone, and for a whole control area."""
    if len(zones) == 1:
        return codes.eic_of(zones[0], topology)
    area_eic = codes.control_area(zones[0], topology).eic
    return area_eic if set(codes.zones_in(area_eic, topology)) == set(zones) else None
