"""What is known of a file without reading it."""

import json
from dataclasses import asdict, dataclass
from datetime import date

from mbca.market.auction_key import Reserve


@dataclass(frozen=True, kw_only=True)
class DeskRequest:
    """What a signed-in user says with the bytes that they send."""

    user: str
    sender: str  # the provider or agent that the user acts for
    provider: str  # the sender, or one of its principals: whose the rows without a `bsp` are
    file_name: str
    arrived: float  # its last byte
    day: date | None = None  # the file must be for this day
    reserve: Reserve | None = None  # likewise, and it is the reserve of rows that name none
    takes_back: bool = False  # all the provider's bids for that day and reserve; there are no bytes then
    replaces: str = ""  # the digest of the bids that the user saw, if the request rests on those
    receipt: int | None = None  # its number, once it has been answered

    @property
    def subject(self) -> str:
        """The same bytes with the same subject mean the same."""
        return json.dumps([self.provider, str(self.day), str(self.reserve), self.takes_back])

    def stored(self) -> str:
        """One line."""
        return json.dumps(asdict(self), default=str)

    @staticmethod
    def from_stored(line: str | bytes) -> "DeskRequest":
        stored = json.loads(line)
        day = stored["day"] and date.fromisoformat(stored["day"])
        reserve = stored["reserve"] and Reserve(stored["reserve"])
        return DeskRequest(**(stored | {"day": day, "reserve": reserve}))


@dataclass(frozen=True, kw_only=True)
class Envelope:
    name: str  # as messages show it
    identity: str
    size: int
    sha256: str
    arrived: float | None  # None for a file that is taken in again after a restore
    folder: str  # where it was dropped, within the inbox
    request: DeskRequest | None = None  # if it came by the desk
    file_as: str  # a name that is safe on disk; with its stamp already, if the file is taken in again
