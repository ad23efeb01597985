"""What the operator can do to an auction, beside clearing it. Each returns what now holds, for a front end to word."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from mbca.market.days import day_end, day_start, local_second
from mbca.market.tables import BIDS
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.day import door, refusals
from mbca.operations.day.door import Intent, Passage
from mbca.operations.day.refusals import RefusedError
from mbca.operations.day.state import DayState, state_of
from mbca.operations.delivery import debts, results
from mbca.operations.delivery.statements import current_statement
from mbca.operations.records.demand import takes_place
from mbca.operations.workspace import Workspace
from mbca.store import deliveries, inputs, packing
from mbca.store.day_log import Action
from mbca.store.deliveries import RESULT_KINDS, DebtState, Receiver


@contextmanager
def acting(workspace: Workspace, action: Action, intent: Intent) -> Iterator[Passage]:
    with workspace.open() as store, door.enter(workspace, store, action, intent) as passage:
        yield passage


@dataclass(frozen=True)
class GateMoved:
    before: DayState
    after: DayState


def move_gate(workspace: Workspace, intent: Intent, closes: int) -> GateMoved:
    with acting(workspace, Action.GATE, intent) as passage:
        state = passage.state
        is_too_late = closes >= day_end(state.day)
        if is_too_late or closes < min(state.gate.opens, day_start(workspace.today())):
            raise RefusedError(refusals.GateOutOfRange(intent.auction, closes, is_too_late))
        detail = f"closes at {local_second(closes)}, instead of {local_second(state.gate.closes)}"
        passage.record(detail, data={"closes": closes})
        return GateMoved(state, state_of(workspace, passage.store, intent.auction))


def put_first(workspace: Workspace, intent: Intent) -> bool:
    """Have the intent's auction cleared before the day's other one. False if it already is."""
    auction = intent.auction
    with acting(workspace, Action.ORDER, intent) as passage:
        store = passage.store
        for each in (auction, auction.other):
            if not takes_place(store, each):
                raise RefusedError(refusals.NoSuchAuction(each))
        if passage.state.is_first:
            return False
        other = state_of(workspace, store, auction.other)
        if other.holding or other.cancellation:
            raise RefusedError(refusals.OrderIsSettled(other.auction, other))
        detail = f"{auction.reserve.spelled} is cleared first"
        data = {"first": auction.reserve.value}
        passage.record(detail, data=data)
        of_other = replace(intent, auction=other.auction, seen=other.seen)
        with door.enter(workspace, store, Action.ORDER, of_other) as second_passage:
            second_passage.record(detail, data=data)
        return True


def hold(workspace: Workspace, intent: Intent) -> None:
    with acting(workspace, Action.HOLD, intent) as passage:
        passage.record()


def release(workspace: Workspace, intent: Intent) -> DayState:
    with acting(workspace, Action.RELEASE, intent) as passage:
        if not (passage.state.hold or passage.state.is_left_to_operator):
            raise RefusedError(refusals.NotHeld(intent.auction, passage.state))
        passage.record()
        return state_of(workspace, passage.store, intent.auction)


def add_note(workspace: Workspace, intent: Intent) -> None:
    with acting(workspace, Action.NOTE, intent) as passage:
        passage.record()


@dataclass(frozen=True)
class Ended:
    """A withdrawal or a cancellation."""

    revision: int | None  # the one that held until then
    receivers: list[Receiver]  # the providers and agents who are owed documents


def withdraw(workspace: Workspace, intent: Intent) -> Ended:
    with acting(workspace, Action.WITHDRAW, intent) as passage:
        run = passage.state.holding
        assert run is not None  # the table allows it in no other phase
        passage.record(f"revision {run.revision}", run_id=run.id)
        message = f"Revision {run.revision} of {intent.auction} was withdrawn by {workspace.actor}: {intent.reason}"
        raise_alert(workspace, passage.store, Alert(intent.auction.day, Kind.WITHDRAWN, message))
        return Ended(run.revision, _owed_results(passage))


def cancel(workspace: Workspace, intent: Intent) -> Ended:
    with acting(workspace, Action.CANCEL, intent) as passage:
        store = passage.store
        run = passage.state.holding
        bids = BIDS.canonical(inputs.of_auction(store, BIDS, intent.auction))
        data = {results.BIDS_AT_CANCELLATION: packing.put(store, bids)}
        passage.record(f"ends revision {run.revision}" if run else "", data=data, run_id=run.id if run else None)
        message = f"{intent.auction} was cancelled by {workspace.actor}: {intent.reason}"
        raise_alert(workspace, store, Alert(intent.auction.day, Kind.CANCELLED, message))
        return Ended(run.revision if run else None, _owed_results(passage))


def _owed_results(passage: Passage) -> list[Receiver]:
    found = deliveries.of_auction(passage.store, passage.intent.auction)
    return sorted(
        {each.debt.receiver for each in found if each.state is DebtState.OWED and each.debt.kind in RESULT_KINDS}
    )


def resend(workspace: Workspace, intent: Intent, provider: str | None) -> list[Receiver]:
    """Owe the latest result documents once more: to everybody, or to one provider or its agent."""
    with acting(workspace, Action.RESEND, intent) as passage:
        statement = current_statement(passage.store, intent.auction)
        every_debt = debts.result_debts(workspace, passage.store, statement) if statement else []
        wanted = [debt for debt in every_debt if provider is None or results.concerns(debt, provider, every_debt)]
        if not wanted:
            raise RefusedError(refusals.NothingToResend(intent.auction, provider))
        for debt in wanted:
            deliveries.owe(passage.store, debt)
        receivers = sorted({debt.receiver for debt in wanted})
        passage.record("to everybody" if provider is None else f"to {', '.join(each.name for each in receivers)}")
        return receivers
