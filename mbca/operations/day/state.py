"""A delivery day's state. It is never stored: it follows from the day's log and the clock."""

from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from mbca.market.days import day_start, local_second, on_day_before
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import day_log, runs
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
class Gate:
    """The time in which the inbox takes a day's bids."""

    opens: int
    closes: int
    last_arrival: int  # later than `closes` if the operator closed it in hindsight, as bids that were in time stay so
    is_moved: bool


@dataclass(frozen=True)
class DayState:
    day: date
    phase: Phase
    gate: Gate
    results_due: int
    latest: Run | None  # even if it is withdrawn
    log: list[Entry]

    @property
    def holding(self) -> Run | None:
        """The result that holds, if any does."""
        return self.latest if self.phase is Phase.PUBLISHED else None

    @property
    def hold(self) -> Entry | None:
        return _standing(self.log, Action.HOLD, until=[Action.RELEASE])

    @property
    def cancellation(self) -> Entry | None:
        return _standing(self.log, Action.CANCEL, until=[])

    @property
    def proposal(self) -> Entry | None:
        """The scheduler's result that awaits approval."""
        return _proposal(self.log)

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


def state_of(workspace: Workspace, store: Store, day: date) -> DayState:
    with store.snapshot():
        log = day_log.of_day(store, day)
        latest = runs.latest(store, day)
    gate = _gate(workspace, day, log)
    results_due = on_day_before(day, workspace.settings.scheduler.results_due)
    return DayState(day, _phase(log, latest, gate, workspace.now()), gate, results_due, latest, log)


def usual_gate(settings: Settings, day: date) -> Gate:
    opens = day_start(day - timedelta(days=settings.scheduler.gate_opens_days_before))
    closes = on_day_before(day, settings.scheduler.gate)
    return Gate(opens, closes, closes, is_moved=False)


def _gate(workspace: Workspace, day: date, log: list[Entry]) -> Gate:
    gate = usual_gate(workspace.settings, day)
    for entry in log:
        if entry.action is Action.GATE:
            open_until_then = min(gate.last_arrival, entry.at)
            gate = Gate(gate.opens, entry.data["closes"], max(entry.data["closes"], open_until_then), is_moved=True)
    return gate


def _phase(log: list[Entry], latest: Run | None, gate: Gate, now: int) -> Phase:
    if _standing(log, Action.CANCEL, until=[]):
        return Phase.CANCELLED
    if latest and not latest.withdrawal:
        return Phase.PUBLISHED
    if _standing(log, Action.WITHDRAW, until=[Action.GATE, Action.PROPOSE, Action.PUBLISH]) and now >= gate.closes:
        return Phase.WITHDRAWN
    if now < gate.closes:
        return Phase.OPEN if now >= gate.opens else Phase.NOT_OPEN
    return Phase.AWAITING_APPROVAL if _proposal(log) else Phase.CLOSED


def _proposal(log: list[Entry]) -> Entry | None:
    return _standing(log, Action.PROPOSE, until=[Action.GATE, Action.PUBLISH, Action.CANCEL])


def _standing(log: list[Entry], action: Action, until: list[Action]) -> Entry | None:
    """The last entry of an action, unless one of the actions in `until` came after it."""
    last = next((entry for entry in reversed(log) if entry.action is action or entry.action in until), None)
    return last if last and last.action is action else None
