"""The operator's run: pose the auction from the stored input, clear it, and publish or only preview the result.

The scheduler's is in `scheduled`, and takes the same three steps.
"""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from mbca.formats.own.folders import write_folders
from mbca.market.auction_key import AuctionKey
from mbca.market.errors import InputError
from mbca.market.fallback_notices import FallbackKind, PassedGuard
from mbca.market.findings import Review
from mbca.market.guards import NOTHING, Despite, Guard
from mbca.market.notices import NothingBetter, Remark
from mbca.market.result import Result
from mbca.market.tables import RESERVE
from mbca.operations.daily_run.approval import propose
from mbca.operations.daily_run.briefing import Briefing, briefing_on_preview
from mbca.operations.daily_run.clearing import ClearedDay, clear_day
from mbca.operations.daily_run.inbox_first import read_what_came_in_time
from mbca.operations.daily_run.other_auction import OtherResult
from mbca.operations.daily_run.posing import Leeway, PosedDay, pose
from mbca.operations.daily_run.publishing import RunOutcome, publish, standing
from mbca.operations.daily_run.reviewing import reviewed
from mbca.operations.daily_run.revising import is_improvement, is_unchanged, kept_fallbacks, may_improve, needs_clearing
from mbca.operations.day import door
from mbca.operations.day.door import Intent
from mbca.operations.day.refusals import HasFindings, RefusedError
from mbca.operations.day.seen import Seen
from mbca.operations.day.state import DayState, auctions_in_turn, awaited_first, state_of
from mbca.operations.delivery import journal
from mbca.operations.delivery.statements import lost_statement
from mbca.operations.records.demand import takes_place
from mbca.operations.workspace import Workspace
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.day_log import Action


@dataclass(frozen=True, kw_only=True)
class RunRequest:
    revise: bool = False
    proposes: bool = False  # the result is to await approval, whatever the settings say
    fallback: bool = False
    newer_input: bool = False  # a revision is to use what has been fetched since the auction
    despite: Despite = NOTHING
    seen: Seen | None = None  # without it, the state in which the run finds the auction
    reason: str = ""
    note: str = ""


PLAIN_RUN = RunRequest()
_PASSED_BY_PREVIEWS = {Guard.SHORT_HISTORY, Guard.UNREAD_FILES, Guard.PART_OF_DAY}  # they publish nothing


@dataclass(frozen=True, eq=False)
class Proposing:
    """What a run gives if its result needs approval."""

    auction: AuctionKey
    number: int
    result: Result
    review: Review


def run_day(workspace: Workspace, auction: AuctionKey, request: RunRequest = PLAIN_RUN) -> RunOutcome | Proposing:
    """It passes no guard that the scheduler would stop at, but those that the request names."""
    settings = workspace.settings
    with workspace.open() as store:
        workspace.progress(f"Forecasting {auction}")
        journal.catch_up(workspace, store)
        read_what_came_in_time(workspace, store, auction)
        with store.snapshot():
            state = state_of(workspace, store, auction)
            # Providers who know of something later can only be put right by a new revision.
            holding = None if lost_statement(store, auction) else state.holding
            unchanged = (
                holding if holding and not request.newer_input and is_unchanged(store, holding, settings) else None
            )
            if unchanged and not request.revise:
                return standing(store, unchanged)
            try:
                _check_may_run(workspace, store, state, request)
                posed = pose(workspace, store, state, _leeway(workspace, state, request))
            except InputError:
                if unchanged and not may_improve(unchanged, settings):
                    return standing(store, unchanged)  # it was published under other guards, and stands
                raise
        if holding and not needs_clearing(holding, posed, settings, request.revise):
            return standing(store, holding)
        # No lock is held while solving, so that imports and other days go on.
        cleared = clear_day(workspace, posed)
        if holding and not is_improvement(holding, cleared, settings, has_same_input=unchanged is not None):
            return standing(store, holding, NothingBetter())
        cleared = _past_findings(workspace, reviewed(workspace, store, cleared), request)
        return _publish_or_propose(workspace, store, cleared, request)


def _needs_approval(workspace: Workspace, request: RunRequest) -> bool:
    return request.proposes or workspace.settings.scheduler.approval is True


def _check_may_run(workspace: Workspace, store: Store, state: DayState, request: RunRequest) -> None:
    action = Action.PROPOSE if _needs_approval(workspace, request) else Action.PUBLISH
    door.check(workspace, store, action, Intent(state.auction, request.seen or state.seen), state)


def in_turn(workspace: Workspace, day: date) -> list[AuctionKey]:
    """The auctions that the day has, in the order in which they are cleared."""
    with workspace.open() as store:
        return auctions_in_turn(workspace, store, day)


def state_of_other(workspace: Workspace, auction: AuctionKey) -> DayState | None:
    """Of the day's other auction, if that takes place."""
    with workspace.open() as store:
        return state_of(workspace, store, auction.other) if takes_place(store, auction.other) else None


def is_left_aside(workspace: Workspace, auction: AuctionKey, *, is_named: bool) -> DayState | None:
    """The state of an auction that a run of several passes over, as somebody has ended it on purpose.

    A withdrawn one is run if the operator has named its day.
    """
    with workspace.open() as store:
        state = state_of(workspace, store, auction)
    return state if state.cancellation or (state.is_left_to_operator and not is_named) else None


def _leeway(workspace: Workspace, state: DayState, request: RunRequest) -> Leeway:
    configured = workspace.settings.fallbacks
    allowed = kept_fallbacks(state.keeps_input_of, configured).allowed
    if request.fallback:
        # A short history can be mended, and a study of some MTUs has said what it is.
        waived: list[FallbackKind] = ["incomplete-demand"] if Guard.PART_OF_DAY in request.despite else []
        allowed += configured.without("short-history", *waived).allowed
    return Leeway(configured.model_copy(update={"allowed": allowed}), request.despite, request.newer_input)


def _past_findings(workspace: Workspace, cleared: ClearedDay, request: RunRequest) -> ClearedDay:
    """A day that is over is only replayed, and a proposal is looked at anyway."""
    posed = cleared.posed
    findings = cleared.review.findings
    if not findings or posed.day < workspace.today() or _needs_approval(workspace, request):
        return cleared
    despite = posed.leeway.despite
    if Guard.FINDINGS not in despite:
        raise RefusedError(HasFindings(posed.state.auction, cleared.result.summary.payment_eur, findings))
    return cleared.with_notice(PassedGuard(Guard.FINDINGS, despite.reason))


def _publish_or_propose(
    workspace: Workspace, store: Store, cleared: ClearedDay, request: RunRequest
) -> RunOutcome | Proposing:
    state = cleared.posed.state
    if _needs_approval(workspace, request):
        number = propose(workspace, store, cleared, reason=request.reason, note=request.note)
        return Proposing(state.auction, number, cleared.result, cleared.review)
    try:
        return publish(workspace, store, cleared, reason=request.reason, note=request.note)
    except RefusedError:
        meanwhile = runs.current(store, state.auction)
        if meanwhile is None or meanwhile == state.latest or meanwhile.input_sha256 != cleared.posed.fingerprint:
            raise
        return standing(store, meanwhile)  # somebody else has just published this very auction


@dataclass(frozen=True, eq=False)
class Preview:
    state: DayState
    cleared: ClearedDay
    briefing: Briefing


def preview_day(workspace: Workspace, auction: AuctionKey, request: RunRequest = PLAIN_RUN) -> Preview:
    """Clear what a run would now. It publishes nothing, and leaves a row in the auction's log.

    A second auction whose first has neither a result nor a proposal is cleared on a preview of that.
    """
    with workspace.open() as store:
        workspace.progress(f"Forecasting {auction}")
        read_what_came_in_time(workspace, store, auction)
        with store.snapshot():
            state = state_of(workspace, store, auction)
            first = awaited_first(workspace, store, state)
        other = None
        if first and not first.proposal:
            of_first = _previewed(workspace, store, first, request)
            other = OtherResult(first.auction.reserve, of_first.posed.case.bids, of_first.result)
        cleared = reviewed(workspace, store, _previewed(workspace, store, state, request, other))
        intent = Intent(auction, None, request.reason, request.note)
        door.record(workspace, store, Action.PREVIEW, intent, cleared.headline)
        return Preview(state, cleared, briefing_on_preview(store, cleared))


def _previewed(
    workspace: Workspace, store: Store, state: DayState, request: RunRequest, other: OtherResult | None = None
) -> ClearedDay:
    despite = Despite(request.despite.guards | _PASSED_BY_PREVIEWS, request.despite.reason)
    leeway = replace(_leeway(workspace, state, request), despite=despite)
    with store.snapshot():
        posed = pose(workspace, store, state, leeway, other=other)
    return clear_day(workspace, _with_unasked_guards_as_remarks(posed, request.despite))


def _with_unasked_guards_as_remarks(posed: PosedDay, asked: Despite) -> PosedDay:
    unasked = _PASSED_BY_PREVIEWS - asked.guards
    marks = [each for each in posed.fallbacks if not (isinstance(each, PassedGuard) and each.guard in unasked)]
    remarks = [Remark(f"Not ready: {lack.problem.message}.") for lack in posed.passed if lack.guard not in asked]
    return replace(posed, fallbacks=marks, case=replace(posed.case, notices=(*remarks, *posed.case.notices)))


def export_preview(workspace: Workspace, preview: Preview, folder: Path) -> None:
    cleared = preview.cleared
    reserve = preview.state.auction.reserve
    about = {"day": str(preview.state.day), RESERVE: reserve.value, "preview": True}
    settings = workspace.settings.of(reserve).of_run()
    write_folders(folder, reserve, cleared.posed.case, settings, cleared.result, about, cleared.failure_report)
