"""The daily run: pose the day's auction from the stored input, clear it, and publish the result.

`run_day` is the operator's. The scheduler's is in `scheduled`, and takes the same three steps.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mbca.market.days import local_second
from mbca.market.errors import refuse
from mbca.market.notices import BeforeGate, NothingBetter, Notice, Remark
from mbca.market.result import Result
from mbca.operations.daily_run.clearing import ClearedDay, clear_day
from mbca.operations.daily_run.posing import pose
from mbca.operations.daily_run.publishing import RunOutcome, publish, standing
from mbca.operations.daily_run.revising import is_improvement, needs_clearing
from mbca.operations.day.state import DayState, state_of
from mbca.operations.delivery import outbox
from mbca.operations.records.published import write_folders
from mbca.operations.workspace import Workspace
from mbca.settings.sections import NO_FALLBACKS, Fallbacks
from mbca.store import events, runs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.runs import Run

__all__ = ["Preview", "RunOutcome", "export_preview", "preview_day", "run_day"]


def run_day(
    workspace: Workspace, day: date, *, revise: bool = False, fallback: bool = False, reason: str = ""
) -> RunOutcome:
    settings = workspace.settings
    with workspace.open() as store:
        workspace.progress(f"Forecasting {day}")
        with store.snapshot():
            state = state_of(workspace, store, day)
            cautions = _cautions(store, state)
            unknown = outbox.unknown_to(state, outbox.sent(workspace, store))
            _refuse_after_lost_cancellation(unknown)
            holding = state.holding
            # A mere repeat publishes nothing, and must pose the day as its run did to see that nothing has changed.
            repeats_fallback = holding is not None and bool(holding.summary.fallbacks) and not revise
            fallbacks = _operators_fallbacks(workspace, store) if fallback or repeats_fallback else NO_FALLBACKS
            posed = pose(workspace, store, state, fallbacks)
        if unknown:
            holding = None  # providers have been told of something later, which only a new revision can replace
        if holding and not needs_clearing(holding, posed, settings, revise):
            return standing(store, holding)
        # No lock is held while solving, so that imports and other days go on.
        cleared = clear_day(workspace, posed)
        if holding and not is_improvement(holding, cleared, settings):
            return standing(store, holding, NothingBetter())
        return publish(workspace, store, cleared, reason=reason).with_notices(*cautions)


def _cautions(store: Store, state: DayState) -> list[Notice]:
    """What the operator goes ahead despite. What not even the operator may go ahead despite is refused."""
    if state.cancellation:
        raise refuse(f"{state.day} is {state}", "A cancelled day cannot be published.")
    cautions: list[Notice] = []
    if not state.gate_is_closed:
        if events.heartbeat(store) is not None:
            raise refuse(
                f"the gate for {state.day} does not close until {local_second(state.gate.closes)}, "
                "and publishing now would shut out bids that come in time",
                "Pass --preview to see the result without publishing it, or close the gate with `mbca day gate`.",
            )
        cautions.append(BeforeGate(state.gate.closes))
    if state.hold:
        cautions.append(Remark("The day is held, which binds only the scheduler."))
    return cautions


def _refuse_after_lost_cancellation(unknown: list[outbox.Statement]) -> None:
    """A cancellation is for good, even if a restored database does not know of it."""
    for statement in unknown:
        if statement.revision is None:
            raise refuse(
                f"providers have been told that {statement.day} is cancelled, though the database does not know it",
                "A cancelled day cannot be published. Cancel it again with `mbca day cancel`.",
            )


def _operators_fallbacks(workspace: Workspace, store: Store) -> Fallbacks:
    """Where no scheduler runs, an auction of a part of a day is a study and no fallback."""
    fallbacks = workspace.settings.fallbacks
    return fallbacks if events.heartbeat(store) is not None else fallbacks.without("incomplete-demand")


@dataclass(frozen=True, eq=False)
class Preview:
    state: DayState
    cleared: ClearedDay
    latest: Run | None
    latest_result: Result | None


def preview_day(workspace: Workspace, day: date, *, fallback: bool = False, reason: str = "") -> Preview:
    """Clear what is stored now. It leaves only a row in the day's log."""
    with workspace.open() as store:
        workspace.progress(f"Forecasting {day}")
        with store.snapshot():
            state = state_of(workspace, store, day)
            posed = pose(workspace, store, state, _operators_fallbacks(workspace, store) if fallback else NO_FALLBACKS)
        cleared = clear_day(workspace, posed)
        with store.writing():
            workspace.log(store, day, Action.PREVIEW, cleared.headline, reason=reason)
        return Preview(state, cleared, state.latest, runs.result(store, state.latest) if state.latest else None)


def export_preview(workspace: Workspace, preview: Preview, folder: Path) -> None:
    cleared = preview.cleared
    about = {"day": str(preview.state.day), "preview": True}
    write_folders(
        folder, cleared.posed.case, workspace.settings.of_run(), cleared.result, about, cleared.failure_report
    )
