"""The rules that a bid meets as it arrives, the same for a table and for a CIM document."""

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.market.days import local_second
from mbca.market.errors import Problem
from mbca.market.intervals import by_day
from mbca.market.tables import BIDS
from mbca.operations.day_state import DayState, state_of
from mbca.operations.intake.batch import Batch
from mbca.operations.workspace import Workspace
from mbca.store.database import Store


def check_on_arrival(workspace: Workspace, store: Store, batch: Batch, arrived: int | None) -> None:
    """`arrived` is None for the operator's own import, which passes the gate."""
    if batch.layout is not BIDS or arrived is None:
        return
    days = {batch.scope.day: batch.table} if batch.scope else by_day(batch.table)
    for day, bids in days.items():
        if why := _outside_gate(state_of(workspace, store, day), arrived):
            row = int(bids["row"].iloc[0]) if len(bids) else None
            field = "reserveBid_Period" if batch.scope else "start"
            remedy = "Only the operator can add late bids, with `mbca import`."
            raise RejectionError(Problem(why, remedy, batch.name, row, field), code=codes.GATE_CLOSED)


def _outside_gate(state: DayState, arrived: int) -> str | None:
    if arrived > state.gate.last_arrival:
        closed = local_second(state.gate.closes)
        return f"the gate for {state.day} closed at {closed}, and the file came at {local_second(arrived)}"
    if state.cancellation:
        return f"{state.day} is cancelled"
    if state.holding:
        return f"{state.day} is already published"
    return None
