"""Which auction is meant."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum


class Reserve(StrEnum):
    """In the order in which they are usually cleared."""

    AFRR = "afrr"
    MFRR = "mfrr"

    @property
    def spelled(self) -> str:
        """As people write it."""
        return self.value[0] + self.value[1:].upper()

    @property
    def other(self) -> "Reserve":
        return Reserve.MFRR if self is Reserve.AFRR else Reserve.AFRR


BOTH = "both"
"""In place of a reserve: their sum."""


@dataclass(frozen=True, order=True)
class AuctionKey:
    """A delivery day and a reserve. Each has its own log, state, revisions and documents."""

    day: date
    reserve: Reserve = Reserve.AFRR

    def __str__(self) -> str:
        """An auction that names no reserve is aFRR's."""
        return str(self.day) if self.reserve is Reserve.AFRR else f"{self.day} ({self.reserve.spelled})"

    @property
    def label(self) -> str:
        """As it stands in file names."""
        return str(self.day) if self.reserve is Reserve.AFRR else f"{self.day}-{self.reserve}"

    @property
    def other(self) -> "AuctionKey":
        """The same day's auction of the other reserve."""
        return AuctionKey(self.day, self.reserve.other)

    def stored(self) -> tuple[str, str]:
        return self.day.isoformat(), self.reserve.value

    @staticmethod
    def from_stored(day: str, reserve: str) -> "AuctionKey":
        return AuctionKey(date.fromisoformat(day), Reserve(reserve))


def auctions_of(day: date) -> list[AuctionKey]:
    """Both, whether or not they take place."""
    return [AuctionKey(day, reserve) for reserve in Reserve]
