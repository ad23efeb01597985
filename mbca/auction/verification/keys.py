"""The keys under which the verifier looks things up. `start` is an MTU's."""

from typing import Any, NamedTuple

from mbca.market.case import Case
from mbca.market.days import iso
from mbca.market.tables import UP


class OfferKey(NamedTuple):
    bid_id: str
    start: int

    def __str__(self) -> str:
        return f"{self.bid_id} at {iso(self.start)}"


class Place(NamedTuple):
    """What has one price."""

    zone: str
    direction: str
    start: int

    def __str__(self) -> str:
        return f"{self.zone} {self.direction} at {iso(self.start)}"


class Reservation(NamedTuple):
    from_zone: str
    to_zone: str
    start: int

    def __str__(self) -> str:
        return f"{self.from_zone}>{self.to_zone} at {iso(self.start)}"


class Exchange(NamedTuple):
    bought_in: str
    bought_for: str
    direction: str
    start: int

    def __str__(self) -> str:
        return f"{self.bought_in} to {self.bought_for} {self.direction} at {iso(self.start)}"

    @property
    def exporter(self) -> Place:
        return Place(self.bought_in, self.direction, self.start)

    @property
    def importer(self) -> Place:
        return Place(self.bought_for, self.direction, self.start)

    @property
    def occupies(self) -> Reservation:
        if self.direction == UP:
            return Reservation(self.bought_in, self.bought_for, self.start)
        return Reservation(self.bought_for, self.bought_in, self.start)


def mtus_of(case: Case, row: Any) -> range:
    """The starts of the auction's MTUs that a row touches."""
    first = max(case.start, row.start - (row.start - case.start) % case.mtu_seconds)
    return range(first, min(row.end, case.end), case.mtu_seconds)
