"""With `scheduler.approval`, the scheduler proposes a result, and the operator publishes that very one."""

import hashlib
import json
from datetime import date

from mbca.auction.verification import find_faults
from mbca.market.errors import MbcaError, refuse
from mbca.market.notices import Remark
from mbca.market.result import Result
from mbca.market.summary import Summary
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.daily_run.clearing import ClearedDay
from mbca.operations.daily_run.posing import pose
from mbca.operations.daily_run.publishing import RunOutcome, publish
from mbca.operations.day.state import Phase, state_of
from mbca.operations.records.input_state import InputState, differences, input_state
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.settings.sections import Fallbacks
from mbca.store import packing
from mbca.store.database import Store
from mbca.store.day_log import Action, Entry


def propose(workspace: Workspace, store: Store, cleared: ClearedDay) -> None:
    posed = cleared.posed
    with store.writing():
        data = {
            "summary": cleared.result.summary.stored(),
            "tables": {name: packing.put(store, table) for name, table in cleared.result.tables.items()},
            "failure_report": cleared.failure_report,
            "allowed": posed.allowed.model_dump(mode="json"),
            "fingerprint": posed.fingerprint,
            "input_state": posed.input_state | _settings_state(workspace.settings),
            "markups": packing.put(store, posed.forecast.markups),
        }
        workspace.log(store, posed.day, Action.PROPOSE, cleared.headline, data=data)
        number = sum(entry.action is Action.PROPOSE for entry in posed.state.log) + 1
        message = " ".join(
            [
                f"{posed.day} is cleared (proposal {number}: {cleared.headline}), and awaits `mbca day approve`.",
                *map(str, cleared.result.summary.notices),
            ]
        )
        raise_alert(workspace, store, Alert(posed.day, Kind.APPROVAL, message))


def _settings_state(settings: Settings) -> InputState:
    deciding = settings.model_dump(mode="json", include={"market", "forecast", "auction"})
    return {"settings": hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()}


def proposed_summary(proposal: Entry) -> Summary:
    return Summary.from_stored(proposal.data["summary"])


def changed_since(workspace: Workspace, store: Store, proposal: Entry) -> list[str]:
    """The kinds of input that are no longer what the proposal was cleared on."""
    reference_day = proposed_summary(proposal).reference_day or proposal.day
    now = input_state(store, proposal.day, reference_day, packing.get(store, proposal.data["markups"]))
    return differences(proposal.data["input_state"], now | _settings_state(workspace.settings))


def is_outdated(workspace: Workspace, store: Store, proposal: Entry) -> bool:
    """Whether the proposal can no longer be approved."""
    if changed_since(workspace, store, proposal):
        return True
    # Older prices and earlier days' domains are in no input state, but they can move the values or a fallback.
    state = state_of(workspace, store, proposal.day)
    posed = pose(workspace, store, state, Fallbacks.model_validate(proposal.data["allowed"]))
    return bool(posed.fingerprint != proposal.data["fingerprint"])


def approve(workspace: Workspace, day: date, reason: str) -> RunOutcome:
    with workspace.open() as store, store.writing():
        state = state_of(workspace, store, day)
        proposal = state.proposal
        if proposal is None or state.phase is not Phase.AWAITING_APPROVAL:
            raise refuse(f"nothing awaits approval: {day} is {state}", "`mbca day show` says what the day lacks.")
        remedy = "The scheduler clears the day again at its next poll. Approve that result."
        if kinds := changed_since(workspace, store, proposal):
            raise refuse(f"the input of {day} has changed since it was cleared ({', '.join(kinds)})", remedy)
        posed = pose(workspace, store, state, Fallbacks.model_validate(proposal.data["allowed"]))
        if posed.fingerprint != proposal.data["fingerprint"]:
            raise refuse(f"the input of {day} has changed since it was cleared (earlier days' input)", remedy)
        tables = {name: packing.get(store, sha256) for name, sha256 in proposal.data["tables"].items()}
        result = Result(summary=proposed_summary(proposal), **tables)
        if faults := find_faults(posed.case, result.stated()):
            raise MbcaError(f"the proposed result no longer verifies ({faults[0]}). Clear the day with `mbca run`.")
        workspace.log(store, day, Action.APPROVE, proposal.detail, reason=reason)
        outcome = publish(workspace, store, ClearedDay(posed, result, proposal.data["failure_report"]), reason=reason)
    return outcome.with_notices(Remark("The day was held, which binds only the scheduler.")) if state.hold else outcome
