"""Publish a cleared day, with its mark-ups, its row in the log and its alerts, in one transaction."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mbca.market.days import local_time
from mbca.market.fallback_notices import PassedGuard
from mbca.market.findings import Review
from mbca.market.notices import Late, Notice, NotReviewed
from mbca.market.reserves import reductions
from mbca.market.result import Result
from mbca.market.tables import REDUCED, UNAVAILABLE
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.daily_run.clearing import ClearedDay
from mbca.operations.daily_run.posing import PosedDay
from mbca.operations.day import door, refusals
from mbca.operations.day.door import Intent
from mbca.operations.day.refusals import RefusedError
from mbca.operations.workspace import Workspace, product_version
from mbca.store import imports, input_states, market_mode, markups, numbers, reviews, runs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.numbers import Series
from mbca.store.runs import Run


@dataclass(frozen=True, eq=False)
class RunOutcome:
    """The revision that holds after a run, and whether that run published it."""

    run: Run
    result: Result
    is_new: bool
    review: Review | None = None  # of a new one

    def with_notices(self, *notices: Notice) -> "RunOutcome":
        """These are for whoever asked for the run, and are not stored."""
        return replace(self, result=replace(self.result, summary=self.result.summary.with_notices_first(*notices)))


def standing(store: Store, run: Run, *notices: Notice) -> RunOutcome:
    return RunOutcome(run, runs.result(store, run), is_new=False).with_notices(*notices)


def refuse_if_input_changed(workspace: Workspace, store: Store, posed: PosedDay) -> None:
    """Prices and standing data leave no row in the auction's log, so the door cannot tell."""
    if kinds := posed.changed_input(workspace, store):
        raise RefusedError(refusals.InputChanged(posed.state.auction, tuple(kinds)))


def publish(workspace: Workspace, store: Store, cleared: ClearedDay, *, reason: str = "", note: str = "") -> RunOutcome:
    """Refused if the auction or its input has changed since it was posed."""
    posed = cleared.posed
    auction = posed.state.auction
    with door.enter(workspace, store, Action.PUBLISH, Intent(auction, posed.state.seen, reason, note)) as passage:
        refuse_if_input_changed(workspace, store, posed)
        state = passage.state
        is_live = market_mode.is_live(store)
        result = cleared.result
        if is_live and state.latest is None and workspace.now() > state.results_due:
            summary = result.summary.with_notices_first(Late(state.results_due))
            result = replace(result, summary=replace(summary, late=True))
        revision = numbers.last(store, auction, Series.REVISION) + 1
        run_id = _store(workspace, store, posed, result, revision)
        reviews.keep(store, run_id, cleared.review)
        passage.record(f"revision {revision}: {cleared.headline}", run_id=run_id)
        run = runs.of_revision(store, auction, revision)
        if cleared.failure_report:
            runs.keep_failure(store, run, cleared.failure_report)
        if is_live:
            for alert in _blemishes(run):
                raise_alert(workspace, store, alert)
        return RunOutcome(run, result, is_new=True, review=cleared.review)


def _store(workspace: Workspace, store: Store, posed: PosedDay, result: Result, revision: int) -> int:
    settings = workspace.settings
    further_inputs = {runs.FORECAST: posed.forecast.values}
    if len(posed.unavailable):
        further_inputs[UNAVAILABLE.name] = posed.unavailable
    if len(reduced := reductions(posed.alone, posed.case)):
        further_inputs[REDUCED.name] = reduced
    if posed.has_firm_markups:
        markups.publish(store, posed.forecast.markups, settings.forecast.policy, workspace.now())
    else:
        further_inputs[runs.MARKUPS] = posed.forecast.markups
    run_id = runs.publish(
        store,
        posed.state.auction,
        revision,
        case=posed.case,
        further_inputs=further_inputs,
        result=result,
        settings=settings.of(posed.state.auction.reserve),
        version=product_version(),
        fetched_until=imports.last_id(store) if posed.fetched_until is None else posed.fetched_until,
        now=workspace.now(),
    )
    input_states.keep(store, run_id, posed.input_state)
    return run_id


def _blemishes(run: Run) -> Iterator[Alert]:
    summary = run.summary
    name = str(run.auction) if run.revision == 1 else f"{run.auction}, revision {run.revision},"
    for fallback in summary.fallbacks:
        if not isinstance(fallback, PassedGuard):  # that was the operator's own choice
            yield Alert(run.day, Kind.FALLBACK, f"Fallback for {name.rstrip(',')}: {fallback.detail}")
    if summary.shortfall_mwh:
        yield Alert(run.day, Kind.SHORTFALL, f"{name} has a shortfall of {summary.shortfall_mwh:g} MWh.")
    if not summary.is_optimal:
        ended = f"The search for {name} ended early ({summary.status})"
        doubt = f"Up to {summary.gap:.2%} of its cost may be needless."
        if not summary.scarcity_proven:
            doubt = "A result with less shortfall or less raised capacity may exist."
        yield Alert(run.day, Kind.UNPROVEN, f"{ended}. {doubt}")
    if summary.late:
        yield Alert(run.day, Kind.LATE, f"{name} was published late, at {local_time(run.published_at)}.")
    if NotReviewed() in summary.notices:
        yield Alert(run.day, Kind.NOT_REVIEWED, f"{name} had a finding, and was published without anybody's approval.")
