"""Publish a cleared day, with its mark-ups, in one transaction."""

from dataclasses import dataclass, replace

from mbca.market.errors import MbcaError
from mbca.market.notices import Late, Notice
from mbca.market.result import Result
from mbca.operations.daily_run.clearing import ClearedDay
from mbca.operations.workspace import Workspace, product_version
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run


@dataclass(frozen=True, eq=False)
class RunOutcome:
    """The revision that holds after a run, and whether that run published it."""

    run: Run
    result: Result
    is_new: bool


def standing(store: Store, run: Run, *notices: Notice) -> RunOutcome:
    result = runs.result(store, run)
    return RunOutcome(run, replace(result, summary=result.summary.with_notices_first(*notices)), is_new=False)


def publish(
    workspace: Workspace, store: Store, cleared: ClearedDay, *, after: Run | None, due: int | None
) -> RunOutcome:
    """`after` is the revision that was the latest when the day was posed."""
    posed = cleared.posed
    with store.writing():
        latest = runs.latest(store, posed.day)
        if latest and latest != after:
            if latest.input_sha256 != posed.fingerprint:
                raise MbcaError(f"another process published {posed.day} from other input meanwhile. Run the day again.")
            return standing(store, latest)
        now = workspace.now()
        result = cleared.result
        if due is not None and now > due:
            result = replace(result, summary=replace(result.summary.with_notices_first(Late(due)), late=True))
        settings = workspace.settings
        runs.publish_markups(store, posed.forecast.markups, settings.forecast.policy, now)
        run = runs.publish(
            store, posed.day, posed.case, posed.forecast.values, result, settings, product_version(), now
        )
        if cleared.failure_report:
            runs.keep_failure(store, run, cleared.failure_report)
    return RunOutcome(run, result, is_new=True)
