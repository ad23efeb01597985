"""The operator's run: pose the auction from the stored input, clear it, and publish or only preview the result.

The scheduler's is in `scheduled`, and takes the same three steps.
"""

from dataclasses import dataclass, replace
from pathlib import Path

from mbca.market.auction_key import AuctionKey
from mbca.market.notices import NothingBetter, Remark
from mbca.market.result import Result
from mbca.operations.daily_run.clearing import ClearedDay, clear_day
from mbca.operations.daily_run.findings import findings_of
from mbca.operations.daily_run.posing import PosedDay, pose
from mbca.operations.daily_run.publishing import RunOutcome, publish, standing
from mbca.operations.daily_run.revising import is_improvement, kept_fallbacks, needs_clearing
from mbca.operations.day import door
from mbca.operations.day.door import Intent
from mbca.operations.day.refusals import RefusedError
from mbca.operations.day.seen import Seen
from mbca.operations.day.state import DayState, state_of
from mbca.operations.delivery import journal
from mbca.operations.delivery.statements import lost_statement
from mbca.operations.records.published import write_folders
from mbca.operations.workspace import Workspace
from mbca.store import market_mode, runs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.runs import Run


@dataclass(frozen=True, kw_only=True)
class RunRequest:
    revise: bool = False
    fallback: bool = False
    newer_input: bool = False  # a revision is to use what has been fetched since the auction
    seen: Seen | None = None  # without it, the state in which the run finds the auction
    reason: str = ""
    note: str = ""


PLAIN_RUN = RunRequest()


def run_day(workspace: Workspace, auction: AuctionKey, request: RunRequest = PLAIN_RUN) -> RunOutcome:
    settings = workspace.settings
    with workspace.open() as store:
        workspace.progress(f"Forecasting {auction}")
        journal.catch_up(workspace, store)
        with store.snapshot():
            state = state_of(workspace, store, auction)
            door.check(workspace, store, Action.PUBLISH, Intent(auction, request.seen or state.seen), state)
            # Providers who know of something later can only be put right by a new revision.
            holding = None if lost_statement(store, auction) else state.holding
            posed = _pose(workspace, store, state, request)
            findings = findings_of(store, auction)
        if holding and not needs_clearing(holding, posed, settings, request.revise):
            return standing(store, holding)
        # No lock is held while solving, so that imports and other days go on.
        cleared = clear_day(workspace, posed)
        if holding and not is_improvement(holding, cleared, settings):
            return standing(store, holding, NothingBetter())
        try:
            outcome = publish(workspace, store, cleared, reason=request.reason, note=request.note)
        except RefusedError:
            meanwhile = runs.current(store, auction)
            if meanwhile is None or meanwhile == state.latest or meanwhile.input_sha256 != posed.fingerprint:
                raise
            return standing(store, meanwhile)  # somebody else has just published this very auction
        return outcome.with_notices(*(Remark(finding.message) for finding in findings))


def _pose(workspace: Workspace, store: Store, state: DayState, request: RunRequest) -> PosedDay:
    fallbacks = workspace.settings.fallbacks
    if not request.fallback:
        fallbacks = kept_fallbacks(state.latest, fallbacks, is_repeat=state.holding is not None and not request.revise)
    elif not market_mode.is_live(store):
        fallbacks = fallbacks.without("incomplete-demand")  # there, an auction of a part of a day is a study
    return pose(workspace, store, state, fallbacks, newer_input=request.newer_input)


@dataclass(frozen=True, eq=False)
class Preview:
    state: DayState
    cleared: ClearedDay
    latest: Run | None
    latest_result: Result | None


def preview_day(workspace: Workspace, auction: AuctionKey, request: RunRequest = PLAIN_RUN) -> Preview:
    """Clear what is stored now. It leaves only a row in the auction's log."""
    with workspace.open() as store:
        workspace.progress(f"Forecasting {auction}")
        with store.snapshot():
            state = state_of(workspace, store, auction)
            posed = _pose(workspace, store, state, replace(request, revise=True))
        cleared = clear_day(workspace, posed)
        intent = Intent(auction, None, request.reason, request.note)
        door.record(workspace, store, Action.PREVIEW, intent, cleared.headline)
        return Preview(state, cleared, state.latest, runs.result(store, state.latest) if state.latest else None)


def export_preview(workspace: Workspace, preview: Preview, folder: Path) -> None:
    cleared = preview.cleared
    about = {"day": str(preview.state.day), "preview": True}
    write_folders(
        folder, cleared.posed.case, workspace.settings.of_run(), cleared.result, about, cleared.failure_report
    )
