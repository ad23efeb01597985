"""An auction's state. It is never stored: it follows from the auction's log and the clock."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import local_second, on_day_before
from mbca.operations.day.seen import SeenLog
from mbca.operations.records.demand import auctions_that_take_place, takes_place
from mbca.operations.records.gate import Gate, gate_of
from mbca.operations.workspace import Workspace
from mbca.store import day_log, market_mode, proposals, runs
from mbca.store.database import Store
from mbca.store.day_log import Action, Entry
from mbca.store.runs import Run


class Phase(StrEnum):
    NOT_OPEN = "not open"
    OPEN = "open"
    CLOSED = "closed"
    AWAITING_APPROVAL = "awaiting approval"
    PUBLISHED = "published"
    WITHDRAWN = "withdrawn"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class Proposed:
    """A proposal's number, and its row in the log."""

    number: int
    entry: Entry


@dataclass(frozen=True)
class DayState:
    auction: AuctionKey
    phase: Phase
    gate: Gate
    results_due: int
    latest: Run | None  # even if it is withdrawn
    other_holding: Run | None  # the result that holds for the day's other reserve
    log: list[Entry]
    proposals: list[Proposed]  # those that no longer await approval too
    revisions: dict[int | None, int]  # by the id of their run

    @property
    def day(self) -> date:
        return self.auction.day

    @property
    def seen(self) -> SeenLog:
        """For an action that is decided on this state."""
        return SeenLog(self.log[-1].id if self.log else 0)

    @property
    def holding(self) -> Run | None:
        """The result that holds, if any does."""
        return self.latest if self.phase is Phase.PUBLISHED else None

    @property
    def keeps_input_of(self) -> Run | None:
        """A revision keeps the prices and capacity of the one before, and a day's second auction those of its first."""
        return self.latest or self.other_holding

    @property
    def reversal(self) -> Entry | None:
        """The row by which mFRR is cleared first."""
        order = _standing(self.log, Action.ORDER, until=[])
        return order if order and order.data["first"] == Reserve.MFRR else None

    @property
    def first(self) -> Reserve:
        return Reserve.MFRR if self.reversal else Reserve.AFRR

    @property
    def is_first(self) -> bool:
        return self.auction.reserve is self.first

    @property
    def hold(self) -> Entry | None:
        return _standing(self.log, Action.HOLD, until=[Action.RELEASE])

    @property
    def cancellation(self) -> Entry | None:
        return _standing(self.log, Action.CANCEL, until=[])

    @property
    def proposal(self) -> Proposed | None:
        """The one that awaits approval. It can be for a revision of the result that holds."""
        return self.proposals[-1] if _has_standing_proposal(self.log) else None

    @property
    def is_left_to_operator(self) -> bool:
        """The scheduler would only publish a withdrawn result again, so it waits until the day is handed back."""
        return _standing(self.log, Action.WITHDRAW, until=[Action.GATE, Action.RELEASE, Action.PUBLISH]) is not None

    @property
    def gate_is_closed(self) -> bool:
        return self.phase not in (Phase.NOT_OPEN, Phase.OPEN)

    def __str__(self) -> str:
        """For anybody: it names no actor, and no reason but a withdrawal's or a cancellation's."""
        if self.cancellation:
            return f"cancelled, with no purchase: {self.cancellation.reason}"
        if self.holding:
            return f"published as revision {self.holding.revision}"
        words = {
            Phase.NOT_OPEN: f"not open; the gate opens at {local_second(self.gate.opens)}",
            Phase.OPEN: f"open; the gate closes at {local_second(self.gate.closes)}",
            Phase.AWAITING_APPROVAL: "cleared, and awaiting approval",
        }
        parts = [words.get(self.phase, f"closed since {local_second(self.gate.closes)}")]
        if self.hold:
            parts.append("held by the operator")
        if self.latest and self.latest.withdrawal:
            parts.append(f"revision {self.latest.revision} is withdrawn: {self.latest.withdrawal.reason}")
        return "; ".join(parts)


def state_of(workspace: Workspace, store: Store, auction: AuctionKey) -> DayState:
    with store.snapshot():
        log = day_log.of_auction(store, auction)
        published = runs.revisions(store, auction)
        other_holding = runs.current(store, auction.other)
        numbers = proposals.numbers(store, auction)
        gate_settings = market_mode.gate_settings(store)
    latest = published[-1] if published else None
    revisions: dict[int | None, int] = {run.id: run.revision for run in published}
    now = workspace.now()
    gate = gate_of(workspace.settings, gate_settings, auction.day, log, now)
    results_due = on_day_before(auction.day, workspace.settings.of(auction.reserve).scheduler.results_due)
    proposed = list(map(Proposed, numbers, (entry for entry in log if entry.action is Action.PROPOSE)))
    phase = _phase(log, latest, gate, now)
    return DayState(auction, phase, gate, results_due, latest, other_holding, log, proposed, revisions)


def auctions_in_turn(workspace: Workspace, store: Store, day: date) -> list[AuctionKey]:
    """Those that take place, in the order in which they are cleared."""
    auctions = auctions_that_take_place(store, day)
    if len(auctions) > 1 and state_of(workspace, store, auctions[0]).reversal:
        auctions.reverse()
    return auctions


def awaited_first(workspace: Workspace, store: Store, state: DayState) -> DayState | None:
    """The state of the day's first auction, if this is the second and that has yet to get its result."""
    if state.is_first or state.other_holding or not takes_place(store, state.auction.other):
        return None
    first = state_of(workspace, store, state.auction.other)
    return None if first.cancellation else first


def _phase(log: list[Entry], latest: Run | None, gate: Gate, now: int) -> Phase:
    if _standing(log, Action.CANCEL, until=[]):
        return Phase.CANCELLED
    if latest and not latest.withdrawal:
        return Phase.PUBLISHED
    if _standing(log, Action.WITHDRAW, until=[Action.GATE, Action.PROPOSE, Action.PUBLISH]) and now >= gate.closes:
        return Phase.WITHDRAWN
    if now < gate.closes:
        return Phase.OPEN if now >= gate.opens else Phase.NOT_OPEN
    return Phase.AWAITING_APPROVAL if _has_standing_proposal(log) else Phase.CLOSED


def _has_standing_proposal(log: list[Entry]) -> bool:
    return (
        _standing(log, Action.PROPOSE, until=[Action.GATE, Action.PUBLISH, Action.WITHDRAW, Action.CANCEL]) is not None
    )


def _standing(log: list[Entry], action: Action, until: list[Action]) -> Entry | None:
    """The last entry of an action, unless one of the actions in `until` came after it."""
    last = next((entry for entry in reversed(log) if entry.action is action or entry.action in until), None)
    return last if last and last.action is action else None
