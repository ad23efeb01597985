"""Why a day has no result, in words for a visitor, who can run no command."""

from collections.abc import Sequence

from mbca.market.days import local_time
from mbca.market.errors import MbcaError
from mbca.operations.daily_run.readiness import lacks_of
from mbca.operations.day.state import DayState
from mbca.operations.records.demand import takes_place
from mbca.operations.workspace import Workspace
from mbca.store import market_mode
from mbca.store.database import Store


class NotPublishedError(MbcaError):
    """What was asked for does not exist yet. `missing` names the input that it waits for."""

    def __init__(self, message: str, missing: Sequence[str] = ()) -> None:
        super().__init__(f"{message} Still missing: {', '.join(missing)}." if missing else message)
        self.missing = missing


def why_ended(state: DayState) -> str:
    """For an auction that is cancelled, or whose last result is withdrawn. For any other it is empty."""
    if state.holding or not (state.cancellation or state.latest):
        return ""
    return f"No result holds for {state.auction}. It is {state}".rstrip(".") + "."


def why_no_result(workspace: Workspace, store: Store, state: DayState) -> NotPublishedError:
    if ended := why_ended(state):
        return NotPublishedError(ended)
    if not takes_place(store, state.auction):
        return NotPublishedError(f"{state.day} has no {state.auction.reserve.spelled} demand, and so no such auction.")
    message = f"No auction is published for {state.auction}."
    if not state.gate_is_closed:
        return NotPublishedError(f"{message} It is {state}. The result is due at {local_time(state.results_due)}.")
    if market_mode.is_live(store):
        return NotPublishedError(f"{message} It is {state}.")  # what a live market lacks is for its operator to know
    if state.gate.is_moved or state.hold or state.proposal:
        message += f" It is {state}."
    needs = dict.fromkeys(lack.need.value for lack in lacks_of(workspace, store, state))
    return NotPublishedError(message, list(needs))
