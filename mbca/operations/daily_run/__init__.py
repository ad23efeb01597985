"""The daily run: pose the day's auction from the stored input, clear it, and publish the result."""

from datetime import date

from mbca.market.notices import NothingBetter
from mbca.operations.daily_run.clearing import clear_day
from mbca.operations.daily_run.posing import pose
from mbca.operations.daily_run.publishing import RunOutcome, publish, standing
from mbca.operations.daily_run.revising import is_improvement, needs_clearing
from mbca.operations.workspace import Workspace
from mbca.settings.sections import NO_FALLBACKS
from mbca.store import runs

__all__ = ["RunOutcome", "run_day"]


def run_day(
    workspace: Workspace, day: date, *, revise: bool = False, fallback: bool = False, due: int | None = None
) -> RunOutcome:
    """`due` is when the result was owed, for marking it late."""
    settings = workspace.settings
    with workspace.open() as store:
        workspace.progress(f"Forecasting {day}")
        with store.snapshot():
            latest = runs.latest(store, day)
            # A mere repeat publishes nothing, and must pose the day as its run did to see that nothing has changed.
            repeats_fallback = latest is not None and bool(latest.summary.fallbacks) and not revise
            fallbacks = settings.fallbacks if fallback or repeats_fallback else NO_FALLBACKS
            posed = pose(store, settings, day, fallbacks)
        if latest and not needs_clearing(latest, posed, settings, revise):
            return standing(store, latest)
        # No lock is held while solving, so that imports and other days go on.
        cleared = clear_day(workspace, posed, may_fall_back="solver" in fallbacks.allowed)
        if latest and not is_improvement(latest, cleared, settings):
            return standing(store, latest, NothingBetter())
        return publish(workspace, store, cleared, after=latest, due=due)
