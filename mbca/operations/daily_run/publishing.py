"""Publish a cleared day, with its mark-ups, its row in the log and its alerts, in one transaction."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mbca.market.days import local_time
from mbca.market.errors import MbcaError
from mbca.market.notices import Late, Notice, Remark
from mbca.market.result import Result
from mbca.market.tables import UNAVAILABLE
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.daily_run.clearing import ClearedDay
from mbca.operations.day.state import DayState, state_of
from mbca.operations.delivery import outbox
from mbca.operations.records.input_state import alert_unrevised
from mbca.operations.workspace import Workspace, product_version
from mbca.store import events, markups, runs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.runs import Run


@dataclass(frozen=True, eq=False)
class RunOutcome:
    """The revision that holds after a run, and whether that run published it."""

    run: Run
    result: Result
    is_new: bool

    def with_notices(self, *notices: Notice) -> "RunOutcome":
        """These are for whoever asked for the run, and are not stored."""
        return replace(self, result=replace(self.result, summary=self.result.summary.with_notices_first(*notices)))


def standing(store: Store, run: Run, *notices: Notice) -> RunOutcome:
    return RunOutcome(run, runs.result(store, run), is_new=False).with_notices(*notices)


def publish(workspace: Workspace, store: Store, cleared: ClearedDay, *, reason: str = "") -> RunOutcome:
    """Solving takes time, so the day's state is looked at again under the lock."""
    posed = cleared.posed
    with store.writing():
        state = state_of(workspace, store, posed.day)
        if state.holding and state.holding != posed.state.latest:
            if state.holding.input_sha256 != posed.fingerprint:
                raise MbcaError(f"another process published {posed.day} from other input meanwhile. Run the day again.")
            return standing(store, state.holding)
        if state.cancellation or (posed.state.gate_is_closed and not state.gate_is_closed):
            raise MbcaError(f"nothing was published, as {posed.day} has changed meanwhile. It is {state}.")
        is_scheduled = events.heartbeat(store) is not None
        result = cleared.result
        if is_scheduled and state.latest is None and workspace.now() > state.results_due:
            summary = result.summary.with_notices_first(Late(state.results_due))
            result = replace(result, summary=replace(summary, late=True))
        run = _store(workspace, store, state, cleared, result, reason)
        if is_scheduled:
            for alert in _blemishes(run):
                raise_alert(workspace, store, alert)
        outcome = RunOutcome(run, result, is_new=True)
        if alert_unrevised(workspace, store, [run]):
            return outcome.with_notices(Remark("The input changed while the day was cleared. Run it with --revise."))
    return outcome


def _store(
    workspace: Workspace, store: Store, state: DayState, cleared: ClearedDay, result: Result, reason: str
) -> Run:
    posed = cleared.posed
    settings = workspace.settings
    further_inputs = {runs.FORECAST: posed.forecast.values}
    if len(posed.unavailable):
        further_inputs[UNAVAILABLE.name] = posed.unavailable
    revision = _next_revision(workspace, store, state)
    markups.publish(store, posed.forecast.markups, settings.forecast.policy, workspace.now())
    run_id = runs.publish(
        store,
        posed.day,
        revision,
        case=posed.case,
        further_inputs=further_inputs,
        result=result,
        settings=settings,
        version=product_version(),
        now=workspace.now(),
    )
    runs.keep_input_state(store, run_id, posed.input_state)
    detail = f"revision {revision}: {cleared.headline}"
    workspace.log(store, posed.day, Action.PUBLISH, detail, reason=reason, run_id=run_id)
    run = runs.revisions(store, posed.day)[-1]
    if cleared.failure_report:
        runs.keep_failure(store, run, cleared.failure_report)
    return run


def _next_revision(workspace: Workspace, store: Store, state: DayState) -> int:
    """A number that providers have seen is never used again, even if a restored database does not know it."""
    used = [statement.revision or 0 for statement in outbox.sent(workspace, store) if statement.day == state.day]
    if state.latest:
        used.append(state.latest.revision)
    return max(used, default=0) + 1


def _blemishes(run: Run) -> Iterator[Alert]:
    summary = run.summary
    name = str(run.day) if run.revision == 1 else f"{run.day}, revision {run.revision},"
    for fallback in summary.fallbacks:
        yield Alert(run.day, Kind.FALLBACK, f"Fallback for {name.rstrip(',')}: {fallback.detail}")
    if summary.shortfall_mwh:
        yield Alert(run.day, Kind.SHORTFALL, f"{name} has a shortfall of {summary.shortfall_mwh:g} MWh.")
    if not summary.is_optimal:
        yield Alert(run.day, Kind.UNPROVEN, f"The search for {name} ended early ({summary.status}).")
    if summary.late:
        yield Alert(run.day, Kind.LATE, f"{name} was published late, at {local_time(run.published_at)}.")
