"""What every reader is told, and where it leaves its remarks."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from mbca.market.auction_key import Reserve
from mbca.market.days import MARKET_TIME
from mbca.market.errors import Problem, quoted, refuse
from mbca.market.topology import Topology

HOLDS = {"day-ahead-prices": "prices", "ntc": "capacity"}
"""Each with the kind of import that it is for."""


@dataclass(frozen=True)
class Hints:
    """The user's answers to what a file leaves open. Each has a flag of the same name."""

    timezone: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    repeated_hour: Literal["first", "second", "file-order"] | None = None
    exchange_rate: float | None = None
    sheet: str | None = None
    zone: str | None = None
    unit: str | None = None
    holds: str | None = None  # one of `HOLDS`, for a table that does not say what it holds
    reserve: Reserve | None = None
    issued: str | None = None

    @property
    def clock(self) -> ZoneInfo:
        """The time zone of times that state none."""
        try:
            return ZoneInfo(self.timezone) if self.timezone else MARKET_TIME
        except (ZoneInfoNotFoundError, ValueError, OSError):
            remedy = "Use a name such as UTC, Europe/Oslo or Europe/Helsinki."
            raise refuse(f"the time zone {quoted(self.timezone)} is unknown", remedy) from None


@dataclass
class Reading:
    """How the readers have understood a file, in words."""

    layouts: set[str] = field(default_factory=set)
    time_zones: set[str] = field(default_factory=set)
    units: set[str] = field(default_factory=set)


@dataclass
class ReadContext:
    """The market and the hints that files are read with, and the notes that the readers have for the user."""

    topology: Topology
    hints: Hints = field(default_factory=Hints)
    notes: list[str] = field(default_factory=list)
    suspicions: list[Problem] = field(default_factory=list)  # why prices may not be the day-ahead auction's final ones
    takes_odd_names: bool = False  # to verify a day that was cleared with them
    reading: Reading = field(default_factory=Reading)

    def note(self, file: str, text: str) -> None:
        line = f"{file}: {text}"
        if line not in self.notes:
            self.notes.append(line)

    def suspect(self, file: str, text: str, row: int | None = None) -> None:
        """A note for whoever only reads the file, which also keeps it from being stored unasked."""
        self.note(file, f"{text}.")
        self.suspicions.append(Problem(text, file=file, row=row))

    @cached_property
    def _zone_spellings(self) -> dict[str, str]:
        by_eic = {eic.upper(): zone for zone, eic in self.topology.eics.items()}
        return by_eic | {zone.upper(): zone for zone in self.topology.zones}

    def zone(self, text: str) -> str | None:
        """The zone that a name or an EIC code stands for."""
        spelling = "".join(text.upper().split())
        # entsoe-py writes NO_1.
        return self._zone_spellings.get(spelling) or self._zone_spellings.get(
            re.sub(r"(?<=[A-Z])[_-](?=\d$)", "", spelling)
        )

    @property
    def zones_remedy(self) -> str:
        return f"Use one of {', '.join(self.topology.zones)}, or set market.zones in the settings."
