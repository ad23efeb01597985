"""What the documents of bids and of results share: their heading, and their division by provider and area."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.writing import Element, Interval, Location, Party, document_id, file_part, fitted
from mbca.market.bid_ids import ProvidersBid, own_id
from mbca.market.days import day_end, day_start, iso
from mbca.market.errors import records
from mbca.market.topology import Topology

UNITS = {
    "quantity_Measurement_Unit.name": codes.MEGAWATT,
    "currency_Unit.name": codes.EURO,
    "price_Measurement_Unit.name": codes.MEGAWATT,
}

BidRows = list[Any]
"""One bid's rows of the table of bids, in order of time."""


@dataclass(frozen=True)
class Portfolio:
    """One provider's bids in one control area, which share a document."""

    provider: str
    party: Party
    area_eic: str
    file_suffix: str
    bids: list[BidRows]


@dataclass(frozen=True)
class Recipient:
    name: str
    party: Party


@dataclass(frozen=True)
class Issue:
    """What the documents of one day, or of one revision of it, have in common."""

    day: date
    label: str
    created: int
    topology: Topology
    parties: Mapping[str, Party]
    agents: Mapping[str, Sequence[Recipient]] = field(default_factory=dict)  # of each provider
    locations: Mapping[ProvidersBid, Location] = field(default_factory=dict)
    folder_per_provider: bool = False

    def recipients(self, provider: str) -> list[Recipient]:
        """The provider, and then its agents."""
        return [Recipient(provider, self.parties[provider]), *self.agents.get(provider, ())]

    def path_for(self, recipient: Recipient, file_name: str) -> str:
        return in_folder_of(recipient.name, file_name) if self.folder_per_provider else file_name

    def new_document(
        self, name: str, namespace: str, type_code: str, sender: Party, receiver: Party, *identity: object
    ) -> Element:
        """A root element with its heading. `identity` sets its id apart from the issue's others of that name."""
        return Element.root(name, namespace).add(
            {
                "mRID": document_id(name, self.label, self.created, *identity),
                "revisionNumber": 1,
                "type": type_code,
                "process.processType": codes.AFRR,
                "sender": sender,
                "receiver": receiver,
                "createdDateTime": iso(self.created),
            }
        )

    @property
    def interval(self) -> Interval:
        return Interval(day_start(self.day), day_end(self.day))

    def area_fields(self, zone: str) -> dict[str, str]:
        return {"acquiring_Domain.mRID": codes.MARKET_AREA, "connecting_Domain.mRID": codes.eic_of(zone, self.topology)}

    def portfolios(self, bids: pd.DataFrame) -> Iterator[Portfolio]:
        grouped: dict[tuple[str, codes.ControlArea], dict[str, BidRows]] = defaultdict(lambda: defaultdict(list))
        for row in records(bids.sort_values(["bsp", "bid_id", "start"])):
            area = codes.control_area(row.zone, self.topology)
            grouped[row.bsp, area][row.bid_id].append(row)
        for (provider, area), rows_by_bid in grouped.items():
            yield Portfolio(
                provider=provider,
                party=self.parties[provider],
                area_eic=area.eic,
                file_suffix=f"{self.label}-{file_part(provider)}-{area.name}.xml",
                bids=list(rows_by_bid.values()),
            )


def in_folder_of(name: str, file_name: str) -> str:
    return f"{file_part(name)}/{file_name}"


def providers_own_id(stored_id: str, provider: str, longest: int) -> str:
    """A bid's or a group's id as its provider sent it, shortened if the schema needs that."""
    return fitted(own_id(stored_id, provider), longest)


def to_the_cent(price: float) -> str:
    return f"{price:.2f}"
