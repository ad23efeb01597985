"""What a user must be told about a result. A notice is stored as its kind and fields, and worded when it is shown.

To add one, add a class here. Its `kind` and its fields' names are stored, so they never change once released.
Providers get it too, so one that is about anybody's bids must be named in `publication/provider_notices.py`.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any, ClassVar

from pydantic import TypeAdapter

from mbca.market.auction_key import Reserve
from mbca.market.days import HOUR, day_end, day_of, day_start, listed, local_span, local_time
from mbca.market.drivers import KINDS, Driver
from mbca.market.topology import Crossing, arrow

_CLASSES: dict[str, type["Notice"]] = {}


class Notice:
    """A typed warning. A subclass names its `kind` in its class line, and words itself in `__str__`."""

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls.kind = kind
            _CLASSES[kind] = cls

    def stored(self) -> dict[str, Any]:
        """The form in which a run keeps this notice: its kind and fields, as JSON values."""
        return {"kind": self.kind, "fields": _adapter(self.kind).dump_python(self, mode="json")}

    @staticmethod
    def from_stored(stored: Mapping[str, Any]) -> "Notice":
        return _adapter(stored["kind"]).validate_python(stored["fields"])


@cache
def _adapter(kind: str) -> TypeAdapter[Notice]:
    return TypeAdapter(_CLASSES[kind])


def arrows(crossings: Sequence[Crossing]) -> str:
    return ", ".join(map(arrow, crossings))


# About the search and its outcome


@dataclass(frozen=True)
class TimeLimit(Notice, kind="time-limit"):
    gap: float
    scarcity_proven: bool

    def __str__(self) -> str:
        if self.scarcity_proven:
            return f"The time limit ended the search. The cost is proven within {self.gap:.2%} of the least possible."
        return "The time limit ended the search. A result with less shortfall or less raised capacity may exist."


@dataclass(frozen=True)
class Shortfall(Notice, kind="shortfall"):
    mwh: float

    def __str__(self) -> str:
        return f"Shortfall: {self.mwh:g} MWh of demand or regional minimum could not be bought."


@dataclass(frozen=True)
class RaisedCapacity(Notice, kind="raised-capacity"):
    mwh: float

    def __str__(self) -> str:
        return f"Scarcity: {self.mwh:g} MWh of capacity is reserved above the normal limit."


@dataclass(frozen=True)
class Late(Notice, kind="late"):
    due: int

    def __str__(self) -> str:
        return f"Late: this result was due at {local_time(self.due)}."


@dataclass(frozen=True)
class NothingBetter(Notice, kind="nothing-better"):
    def __str__(self) -> str:
        return "The new search found nothing better, so this revision stands."


@dataclass(frozen=True)
class OrderReversed(Notice, kind="order-reversed"):
    reason: str

    def __str__(self) -> str:
        return f"The operator reversed the day's order, so that mFRR is cleared before aFRR: {self.reason}"


@dataclass(frozen=True)
class ClearedOutOfTurn(Notice, kind="cleared-out-of-turn"):
    second: Reserve

    def __str__(self) -> str:
        return f"The {self.second.spelled} result already held, so this auction had only what that leaves."


# About the input


@dataclass(frozen=True)
class BidsOutsideAuction(Notice, kind="bids-outside-auction"):
    bids: int
    blocks: int

    def __str__(self) -> str:
        return (
            f"Bids that reach outside the MTUs that have demand: {self.bids}. Only the part inside "
            f"counts, and the blocks among them ({self.blocks}) cannot be accepted."
        )


@dataclass(frozen=True)
class BidsWithoutDemand(Notice, kind="bids-without-demand"):
    products: tuple[tuple[str, str], ...]  # each a zone and a direction

    def __str__(self) -> str:
        names = ", ".join(f"{zone} {direction}" for zone, direction in self.products)
        return f"There are bids but no demand rows for {names}, so the demand there counts as 0."


@dataclass(frozen=True)
class PartialDay(Notice, kind="partial-day"):
    start: int
    end: int

    def __str__(self) -> str:
        day = day_of(self.start)
        covered_hours = (self.end - self.start) / HOUR
        day_hours = (day_end(day) - day_start(day)) // HOUR
        hours = f"{covered_hours:g} of the day's {day_hours} hours"
        return f"The auction covers {hours}, {local_span(self.start, self.end)}: there is no demand for the rest."


@dataclass(frozen=True)
class ClosedWithoutCapacity(Notice, kind="closed-without-capacity"):
    crossings: tuple[Crossing, ...]

    def __str__(self) -> str:
        return f"Closed for lack of a capacity row: {arrows(self.crossings)}."


@dataclass(frozen=True)
class NoValidCnec(Notice, kind="no-valid-cnec"):
    start: int

    def __str__(self) -> str:
        return f"The domain has no valid CNEC at {local_time(self.start)}, so it limits nothing there."


@dataclass(frozen=True)
class NtcsAlone(Notice, kind="ntcs-alone"):
    def __str__(self) -> str:
        return "NTCs alone apply: this day has no flow-based domain, though the day before had one."


@dataclass(frozen=True)
class Remark(Notice, kind="remark"):
    """A sentence as it stands, such as a reader's on a file."""

    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class DemandGap:
    """A stretch in which a zone was expected to have demand in a direction, and has none."""

    zone: str
    direction: str
    start: int
    end: int


def worded_gaps(gaps: Sequence[DemandGap]) -> str:
    products_by_span = defaultdict(list)
    for gap in gaps:
        products_by_span[gap.start, gap.end].append(f"{gap.zone} {gap.direction}")
    return "; ".join(f"{', '.join(products)} from {local_span(*span)}" for span, products in products_by_span.items())


@dataclass(frozen=True)
class DemandMissing(Notice, kind="demand-missing"):
    gaps: tuple[DemandGap, ...]

    def __str__(self) -> str:
        return f"There is no demand for {worded_gaps(self.gaps)}, though the last published day or a profile has it."


@dataclass(frozen=True)
class UnreadFiles(Notice, kind="unread-files"):
    def __str__(self) -> str:
        return "The operator cleared this day while files that came before the gate were still unread."


@dataclass(frozen=True)
class UnavailableBids(Notice, kind="unavailable-bids"):
    mwh: float

    def __str__(self) -> str:
        """Without the MWh, which can be a single bid's."""
        return "The TSO made some of the offered capacity unavailable."


@dataclass(frozen=True)
class NotReviewed(Notice, kind="not-reviewed"):
    def __str__(self) -> str:
        return "Not reviewed: the auction had a finding, and nobody had acted on it when the result was due."


@dataclass(frozen=True)
class Withdrawn(Notice, kind="withdrawn"):
    revision: int
    at: int
    reason: str

    def __str__(self) -> str:
        return f"Revision {self.revision} no longer holds. It was withdrawn at {local_time(self.at)}: {self.reason}"


@dataclass(frozen=True)
class Cancelled(Notice, kind="cancelled"):
    revision: int
    at: int
    reason: str

    def __str__(self) -> str:
        when = local_time(self.at)
        return f"Revision {self.revision} no longer holds. The auction was cancelled at {when}: {self.reason}"


@dataclass(frozen=True)
class MarkupsCorrected(Notice, kind="markups-corrected"):
    revision: int
    at: int
    reason: str

    def __str__(self) -> str:
        when = local_time(self.at)
        return f"The day's mark-ups were corrected at {when}, as their revision {self.revision}: {self.reason}"


# About the forecast


@dataclass(frozen=True)
class MarkupsAtStart(Notice, kind="markups-at-start"):
    window_days: int

    def __str__(self) -> str:
        return (
            f"The mark-ups are at their starting value: the price history does not give {self.window_days} "
            "days of forecast errors before this day."
        )


@dataclass(frozen=True)
class HistoryFigures:
    day: date
    needed_from: date
    priced_days: int

    @property
    def cause(self) -> str:
        return (
            f"the mark-ups of {self.day} need the day-ahead prices from {self.needed_from} on, and only "
            f"{self.priced_days} of those {(self.day - self.needed_from).days} days have them"
        )


@dataclass(frozen=True)
class HistoryTooShort(HistoryFigures, Notice, kind="history-too-short"):
    def __str__(self) -> str:
        return f"The price history is short: {self.cause}. The true mark-ups may differ."


@dataclass(frozen=True)
class PricesLeftOut(Notice, kind="prices-left-out"):
    days: tuple[date, ...]

    def __str__(self) -> str:
        return f"Prices are missing or incomplete on {listed(self.days)}; the averages leave those days out."


@dataclass(frozen=True)
class ShadowPricesMissing(Notice, kind="shadow-prices-missing"):
    days: tuple[date, ...]

    def __str__(self) -> str:
        return f"Shadow prices are missing or incomplete on {listed(self.days)}; spreads stand in for them."


@dataclass(frozen=True)
class OtherMethod(Notice, kind="other-method"):
    method: str

    def __str__(self) -> str:
        return f"Capacity is valued by the {self.method} method, and not by the reference day's spread."


@dataclass(frozen=True)
class ShortHistory(Notice, kind="short-history"):
    days: tuple[date, ...]
    least_days: int

    def __str__(self) -> str:
        return (
            f"The expected method learns from the days before each calendar quarter, and needs {self.least_days}. "
            f"There are fewer for {listed(self.days)}, so a plain mean of recent actual values stands in."
        )


def _by_kind(drivers: Sequence[Driver]) -> str:
    zones = {kind: [driver.zone for driver in drivers if driver.kind == kind] for kind in KINDS}
    return "; ".join(f"{kind} in {', '.join(own)}" for kind, own in zones.items() if own)


@dataclass(frozen=True)
class DriversUsed(Notice, kind="drivers-used"):
    used: tuple[Driver, ...]
    missing: tuple[Driver, ...]

    def __str__(self) -> str:
        text = f"The forecast uses these drivers, as known at the gate: {_by_kind(self.used)}."
        if self.missing:
            text += f" Left out where a day or its reference day lacks some of it: {_by_kind(self.missing)}."
        return text


@dataclass(frozen=True)
class DriversTooNew(Notice, kind="drivers-too-new"):
    days: tuple[date, ...]
    least_days: int

    def __str__(self) -> str:
        return (
            f"The forecast is from prices alone on {listed(self.days)}: "
            f"it needs {self.least_days} days with drivers before the calendar quarter."
        )


@dataclass(frozen=True)
class VitalDriversMissing(Notice, kind="vital-drivers-missing"):
    days: tuple[date, ...]
    missing: tuple[Driver, ...]

    def __str__(self) -> str:
        return (
            f"The forecast is from prices alone on {listed(self.days)}: "
            f"the drivers that are left say too little without {_by_kind(self.missing)}."
        )


@dataclass(frozen=True)
class PricesAlone(Notice, kind="prices-alone"):
    days: tuple[date, ...]

    def __str__(self) -> str:
        return (
            f"The forecast is from prices alone on {listed(self.days)}: "
            "it has no driver that was known at the gate, for both the day and its reference day."
        )
