"""What the documents of bids, demand and results share: their heading, and how they write a bid."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.writing import Element, Interval, Location, Party, fitted
from mbca.market.auction_key import AuctionKey
from mbca.market.bid_ids import ProvidersBid, own_id
from mbca.market.days import day_end, day_start, iso
from mbca.market.errors import records
from mbca.market.links import with_link_columns
from mbca.market.topology import Topology

UNITS = {
    "quantity_Measurement_Unit.name": codes.MEGAWATT,
    "currency_Unit.name": codes.EURO,
    "price_Measurement_Unit.name": codes.MEGAWATT,
}

BidRows = list[Any]
"""One bid's rows of the table of bids, in order of time."""


@dataclass(frozen=True)
class Issue:
    """One document's heading, and what it needs to name zones and providers."""

    auction: AuctionKey
    mrid: str
    created: int
    sender: Party
    receiver: Party
    topology: Topology
    providers: Mapping[str, Party] = field(default_factory=dict)
    locations: Mapping[ProvidersBid, Location] = field(default_factory=dict)

    def new_document(self, name: str, namespace: str, type_code: str) -> Element:
        """A root element with its heading."""
        return Element.root(name, namespace).add(
            {
                "mRID": self.mrid,
                "revisionNumber": 1,
                "type": type_code,
                "process.processType": codes.PROCESS_TYPES[self.auction.reserve],
                "sender": self.sender,
                "receiver": self.receiver,
                "createdDateTime": iso(self.created),
            }
        )

    @property
    def interval(self) -> Interval:
        return Interval(day_start(self.auction.day), day_end(self.auction.day))

    @property
    def auction_id(self) -> str:
        return codes.AUCTIONS[self.auction.reserve]

    def area_fields(self, zone: str) -> dict[str, str]:
        return {"acquiring_Domain.mRID": codes.MARKET_AREA, "connecting_Domain.mRID": codes.eic_of(zone, self.topology)}


def each_bid(bids: pd.DataFrame) -> Iterator[BidRows]:
    rows = records(with_link_columns(bids).sort_values(["bsp", "bid_id", "start"]))
    return (list(of_bid) for _, of_bid in groupby(rows, key=lambda row: (row.bsp, row.bid_id)))


def providers_own_id(stored_id: str, provider: str, longest: int) -> str:
    """A bid's or a group's id as its provider sent it, shortened if the schema needs that."""
    return fitted(own_id(stored_id, provider), longest)


def durations(bid: Any) -> dict[str, str]:
    """The fields of the resting time and the maximum duration that a row of `each_bid` states."""
    stated = {path: getattr(bid, column) for column, path in codes.DURATIONS.items()}
    return {path: f"PT{hours:.0f}H" for path, hours in stated.items() if pd.notna(hours)}


def to_the_cent(price: float) -> str:
    return f"{price:.2f}"
