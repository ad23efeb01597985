"""The notices that mark a result: something stood in for missing input, or the operator went past a guard."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from mbca.market.days import ONE_DAY, local_span
from mbca.market.guards import Guard
from mbca.market.notices import DemandGap, HistoryFigures, Notice, arrows, worded_gaps
from mbca.market.topology import Crossing

FallbackKind = Literal[
    "older-reference-day",
    "spanning",
    "earlier-day",
    "ntc",
    "closed-borders",
    "solver",
    "incomplete-demand",
    "incomplete-ntcs",
    "short-history",
]


class Fallback(Notice):
    """Something stood in for what was missing. Its kind is one of those that `fallbacks.allowed` lists."""

    @property
    def fallback_kind(self) -> str:
        return self.kind

    @property
    def detail(self) -> str:
        """What was missing and what stood in, as a sentence."""
        raise NotImplementedError

    @property
    def without_reason(self) -> str:
        """The detail, with nothing that a person has typed."""
        return self.detail

    def __str__(self) -> str:
        return f"Fallback: {self.detail}"


@dataclass(frozen=True)
class OlderReferenceDay(Fallback, kind="older-reference-day"):
    day: date
    reference_day: date
    zones_without_prices: tuple[str, ...]

    @property
    def detail(self) -> str:
        zones = ", ".join(self.zones_without_prices)
        return f"the reference day is {self.reference_day}, because {self.day - ONE_DAY} lacks prices for {zones}."


@dataclass(frozen=True)
class NoRecentPrices(Fallback, kind="no-recent-prices"):
    last_priced_day: date

    @property
    def fallback_kind(self) -> str:
        return "closed-borders"

    @property
    def detail(self) -> str:
        return f"the last complete prices, of {self.last_priced_day}, are too old; all borders are closed."


@dataclass(frozen=True)
class ShortHistoryUsed(HistoryFigures, Fallback, kind="short-history-used"):
    @property
    def fallback_kind(self) -> str:
        return "short-history"

    @property
    def detail(self) -> str:
        return f"{self.cause}; they follow from those, and the next day's do not follow from them."


@dataclass(frozen=True)
class IncompleteNtcs(Fallback, kind="incomplete-ntcs"):
    crossings: tuple[Crossing, ...]

    @property
    def detail(self) -> str:
        return f"the NTCs lack {arrows(self.crossings)}, which the last auction had; they are closed."


@dataclass(frozen=True)
class UnlimitedClosed(Fallback, kind="unlimited-closed"):
    crossings: tuple[Crossing, ...]

    @property
    def fallback_kind(self) -> str:
        return "closed-borders"

    @property
    def detail(self) -> str:
        return f"the domain leaves {arrows(self.crossings)} unlimited in some MTUs; they are closed in those."


_HAZARDS = {
    Guard.PARTIAL_DOMAIN: "the domain is not whole, so more may be reserved than the grid allows",
    Guard.SUSPECT_PRICES: "the forecast rests on day-ahead prices that are suspect",
    Guard.SHORT_HISTORY: "the mark-ups rest on too short a price history",
    Guard.UNREAD_FILES: "files that came before the gate were still unread",
    Guard.PART_OF_DAY: "the demand does not cover the whole day in every zone",
    Guard.FINDINGS: "the auction had a finding",
}


@dataclass(frozen=True)
class PassedGuard(Fallback, kind="passed-guard"):
    """The operator's choice and no fallback, but it is shown wherever those are."""

    guard: Guard
    reason: str

    @property
    def fallback_kind(self) -> str:
        return f"despite {self.guard}"

    @property
    def detail(self) -> str:
        return f"{_HAZARDS[self.guard]}. The operator went ahead: {self.reason}"

    @property
    def without_reason(self) -> str:
        return f"{_HAZARDS[self.guard]}. The operator went ahead."

    def __str__(self) -> str:
        return f"Despite {self.guard}: {self.detail}"


@dataclass(frozen=True)
class _DomainMissing(Fallback):
    start: int
    end: int

    @property
    def hole(self) -> str:
        return f"the domain is missing from {local_span(self.start, self.end)}"


@dataclass(frozen=True)
class SpanningDomain(_DomainMissing, kind="spanning"):
    @property
    def detail(self) -> str:
        return f"{self.hole}; the CNECs of both neighbouring MTUs apply."


@dataclass(frozen=True)
class EarlierDomain(_DomainMissing, kind="earlier-day"):
    source: date

    @property
    def detail(self) -> str:
        return f"{self.hole}; that of {self.source} applies."


@dataclass(frozen=True)
class NtcsForDomain(_DomainMissing, kind="ntc"):
    @property
    def detail(self) -> str:
        return f"{self.hole}; NTCs apply."


@dataclass(frozen=True)
class ClosedBorders(Fallback, kind="closed-borders"):
    start: int
    end: int
    crossings: tuple[Crossing, ...]  # empty if all are closed

    @property
    def detail(self) -> str:
        which = f"{arrows(self.crossings)}, where there is no NTC, are" if self.crossings else "all borders are"
        return f"capacity is missing within {local_span(self.start, self.end)}; {which} closed."


@dataclass(frozen=True)
class IncompleteDemand(Fallback, kind="incomplete-demand"):
    gaps: tuple[DemandGap, ...]

    @property
    def detail(self) -> str:
        return f"the demand is missing for {worded_gaps(self.gaps)}; nothing is bought for it."


@dataclass(frozen=True)
class SolverFailed(Fallback, kind="solver"):
    cause: str
    each_zone_alone: bool
    prices_are_least: bool

    @property
    def detail(self) -> str:
        used = "each zone buys alone" if self.each_zone_alone else "the best verified solution so far is used"
        priced = "" if self.prices_are_least else ", at prices that may not be the lowest"
        return f"{self.cause}; {used}{priced}."
