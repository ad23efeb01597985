"""Read the TSOs' document of demand, which may also hold the least and the most to buy in an area."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.incoming.common import (
    SERIES,
    check_document,
    read_code,
    read_day,
    read_direction,
    read_points,
    read_whole_mw,
    read_zones,
)
from mbca.formats.xml import Node
from mbca.market.auction_key import AuctionKey
from mbca.market.checks import check_table
from mbca.market.tables import DEMAND, LIMITS
from mbca.market.topology import Topology

_AREA = "acquiring_Domain.mRID"


class _DemandRow(NamedTuple):
    """A row of the table of demand, with the fields in the order of its columns."""

    zone: str
    direction: str
    start: int
    end: int
    demand_mw: int
    file: str
    row: int


class _LimitRow(NamedTuple):
    """A row of the table of regional limits, with the fields in the order of its columns."""

    zones: str
    direction: str
    start: int
    end: int
    min_mw: int | None
    max_mw: int | None
    file: str
    row: int


@dataclass(frozen=True, eq=False)
class DemandDocument:
    """One whole day's demand in all areas, with the minima and maxima as regional limits. Either may be empty."""

    auction: AuctionKey
    created: int
    demand: pd.DataFrame
    limits: pd.DataFrame


def read_demand_document(root: Node, topology: Topology) -> DemandDocument:
    reserve = check_document(root, codes.DEMAND_TYPE, "demand")
    _check_sender_role(root)
    day = read_day(root)

    demand: list[_DemandRow] = []
    limits: list[_LimitRow] = []
    for series in root.all(SERIES):
        business_type = read_code(series, "businessType", codes.NEED, codes.MINIMUM, codes.MAXIMUM)
        zones = read_zones(series, _AREA, topology)
        if business_type == codes.NEED:
            demand += _demand_rows(series, zones, day)
        else:
            limits += _limit_rows(series, zones, day, business_type)

    document = DemandDocument(
        auction=AuctionKey(day, reserve),
        created=root.instant("createdDateTime"),
        demand=DEMAND.table(demand, origin=True),
        limits=LIMITS.table(limits, origin=True),
    )
    check_table(DEMAND, document.demand, topology)
    check_table(LIMITS, document.limits, topology)
    return document


def _check_sender_role(root: Node) -> None:
    path = "sender_MarketParticipant.marketRole.type"
    if root.optional(path) in (codes.PROVIDER_ROLE, codes.AGENT_ROLE):
        message = f"{root.optional(path)} is the role of a provider or an agent, and only a TSO states the demand"
        raise root.error(path, message, f"Send bids as type {codes.BIDS_TYPE}.")


def _demand_rows(series: Node, zones: tuple[str, ...], day: date) -> Iterator[_DemandRow]:
    direction = read_direction(series)
    if len(zones) > 1:
        remedy = "Give it for each zone; an area can have a minimum."
        raise series.error(_AREA, "demand is for a whole macro area", remedy)
    for point in read_points(series, day):
        yield _DemandRow(
            zone=zones[0],
            direction=direction,
            start=point.start,
            end=point.end,
            demand_mw=read_whole_mw(point.node, "quantity.quantity"),
            file=series.file,
            row=point.node.row,
        )


def _limit_rows(series: Node, zones: tuple[str, ...], day: date, business_type: str) -> Iterator[_LimitRow]:
    direction = read_direction(series)
    for point in read_points(series, day):
        mw = read_whole_mw(point.node, "quantity.quantity")
        yield _LimitRow(
            zones="+".join(zones),
            direction=direction,
            start=point.start,
            end=point.end,
            min_mw=mw if business_type == codes.MINIMUM else None,
            max_mw=mw if business_type == codes.MAXIMUM else None,
            file=series.file,
            row=point.node.row,
        )
