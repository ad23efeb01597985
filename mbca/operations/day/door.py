"""The one door. Every change to an auction passes through `enter`, and nothing else writes the log."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mbca.market.actors import Role
from mbca.market.auction_key import AuctionKey
from mbca.operations.day import four_eyes, refusals
from mbca.operations.day.refusals import Refusal, RefusedError
from mbca.operations.day.rules import ALLOWED, TRAITS
from mbca.operations.day.seen import Seen, SeenLog, SeenProposal
from mbca.operations.day.state import DayState, awaited_first, state_of
from mbca.operations.delivery import debts, journal
from mbca.operations.delivery.statements import lost_statement, lost_statements
from mbca.operations.workspace import Workspace
from mbca.store import log_writer, market_mode
from mbca.store.database import Store
from mbca.store.day_log import Action, Entry
from mbca.store.deliveries import News
from mbca.store.market_mode import GateSetting

# What ends a proposal or a revision. Input that has changed under a proposal is for its approval to find.
_ENDS_PROPOSAL = (Action.PROPOSE, Action.GATE, Action.PUBLISH, Action.WITHDRAW, Action.CANCEL)
_ENDS_REVISION = (Action.PUBLISH, Action.WITHDRAW, Action.CANCEL)


@dataclass(frozen=True)
class Intent:
    """What an author says with any action."""

    auction: AuctionKey
    seen: Seen | None  # None only for an action that is no decision, such as an import
    reason: str = ""  # may be public
    note: str = ""  # never is


@dataclass(frozen=True)
class Passage:
    """An action that has been let in. Its state stays true until the action is recorded."""

    workspace: Workspace
    store: Store
    action: Action
    intent: Intent
    state: DayState

    def record(self, detail: str = "", *, data: Mapping[str, Any] | None = None, run_id: int | None = None) -> None:
        """Append the row, and enter what it makes owed. An action that finds nothing to do leaves this out."""
        data = dict(data or {})
        if TRAITS[self.action].changes_input and self.state.gate_is_closed:
            data[four_eyes.AFTER_GATE] = True
        log_writer.append(
            self.store,
            self.intent.auction,
            self.action,
            at=self.workspace.now(),
            actor=self.workspace.actor,
            reason=self.intent.reason,
            note=self.intent.note,
            detail=detail,
            data=data,
            run_id=run_id,
        )
        if TRAITS[self.action].is_statement:
            debts.owe_statement(self.workspace, self.store, self.intent.auction)


@contextmanager
def enter(workspace: Workspace, store: Store, action: Action, intent: Intent) -> Iterator[Passage]:
    """Take the write lock, and let the action in or raise `RefusedError`. All that it does is stored, or nothing."""
    with store.writing():
        take_stock(workspace, store)
        state = state_of(workspace, store, intent.auction)
        check(workspace, store, action, intent, state)
        yield Passage(workspace, store, action, intent, state)


def record(workspace: Workspace, store: Store, action: Action, intent: Intent, detail: str = "") -> None:
    """For an action that is nothing but its row."""
    with enter(workspace, store, action, intent) as passage:
        passage.record(detail)


def take_stock(workspace: Workspace, store: Store) -> None:
    """Store what is known only outside the database: what has been sent, and the gate's setting."""
    journal.catch_up(workspace, store)
    market_mode.note_gate_setting(store, GateSetting(workspace.now(), workspace.settings.scheduler.gate))


def check(workspace: Workspace, store: Store, action: Action, intent: Intent, state: DayState) -> None:
    """Raise what `enter` would in this state. Long work asks first, so that it is not done in vain."""
    if TRAITS[action].is_decision and intent.seen is None:
        raise ValueError(f"{action} must name what its author saw")
    refusal = (
        _if_stale(state, action, intent.seen)
        or _if_not_allowed(state, action, workspace.actor.role)
        or _if_kept_back(workspace, state, action)
        or _if_out_of_turn(workspace, store, state, action)
        or _if_behind(workspace, store, state.auction, action)
        or _if_own_change(workspace, store, state, action)
    )
    if refusal:
        raise RefusedError(refusal)


def _if_stale(state: DayState, action: Action, seen: Seen | None) -> Refusal | None:
    if seen is None:
        return None
    row = _row_of(state, seen)
    if row is None:
        return refusals.NeverSeen(state.auction, seen)
    since = tuple(entry for entry in state.log if entry.id > row and TRAITS[entry.action].moves_on)
    if not TRAITS[action].rests_on_bids:
        since = tuple(entry for entry in since if entry.actor.role is not Role.PROVIDER)
    if any(_outdates(entry, seen) for entry in since):
        return refusals.MovedOn(state.auction, seen, since)
    return None


def _row_of(state: DayState, seen: Seen) -> int | None:
    if isinstance(seen, SeenLog):
        rows = {0: 0} | {entry.id: entry.id for entry in state.log}
        return rows.get(seen.row)
    if isinstance(seen, SeenProposal):
        return next((proposed.entry.id for proposed in state.proposals if proposed.number == seen.number), None)
    publications = (entry for entry in state.log if entry.action is Action.PUBLISH)
    return next((entry.id for entry in publications if state.revisions[entry.run_id] == seen.number), None)


def _outdates(entry: Entry, seen: Seen) -> bool:
    if isinstance(seen, SeenLog):
        return True
    return entry.action in (_ENDS_PROPOSAL if isinstance(seen, SeenProposal) else _ENDS_REVISION)


def _if_not_allowed(state: DayState, action: Action, role: Role) -> Refusal | None:
    if (action, role) not in ALLOWED:
        return refusals.NotForRole(state.auction, action, role)
    if state.phase not in ALLOWED[action, role]:
        return refusals.WrongPhase(state.auction, action, state)
    return None


def _if_kept_back(workspace: Workspace, state: DayState, action: Action) -> Refusal | None:
    if not TRAITS[action].leads_to_result:
        return None
    if state.hold:
        return refusals.Held(state.auction, state.hold)
    if workspace.actor.role is Role.SCHEDULER and state.is_left_to_operator:
        return refusals.LeftToOperator(state.auction)
    if workspace.actor.role is Role.SCHEDULER and workspace.today() >= state.day:
        return refusals.DeliveryHasBegun(state.auction)
    return None


def _if_out_of_turn(workspace: Workspace, store: Store, state: DayState, action: Action) -> Refusal | None:
    """The second auction can be proposed on the first's proposal, but published only on its result."""
    first = awaited_first(workspace, store, state) if TRAITS[action].leads_to_result else None
    if first is None or (action is Action.PROPOSE and first.proposal):
        return None
    return refusals.WaitsForFirst(state.auction, first)


def _if_behind(workspace: Workspace, store: Store, auction: AuctionKey, action: Action) -> Refusal | None:
    """After a restore the scheduler decides nothing, and a cancellation that providers know of stays for good."""
    if not (TRAITS[action].is_statement or TRAITS[action].leads_to_result or action is Action.RESEND):
        return None
    if workspace.actor.role is Role.SCHEDULER:
        lost = next(iter(lost_statements(workspace, store)), None)
        return refusals.DatabaseIsBehind(auction, lost) if lost else None
    lost = lost_statement(store, auction)
    if lost and action is not Action.CANCEL and (lost.news is News.CANCELLATION or action is Action.RESEND):
        return refusals.DatabaseIsBehind(auction, lost)
    return None


def _if_own_change(workspace: Workspace, store: Store, state: DayState, action: Action) -> Refusal | None:
    change = four_eyes.own_change(workspace, store, state) if action in (Action.APPROVE, Action.PUBLISH) else None
    return refusals.OwnChange(state.auction, workspace.actor.name, change) if change else None
