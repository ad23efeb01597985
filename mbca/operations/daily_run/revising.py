"""When a day that is already published gets a new revision."""

from mbca.market.summary import Summary
from mbca.operations.daily_run.clearing import ClearedDay
from mbca.operations.daily_run.posing import PosedDay
from mbca.operations.day import refusals
from mbca.operations.day.refusals import RefusedError
from mbca.settings import Settings
from mbca.settings.sections import Fallbacks
from mbca.store.runs import Run


def kept_fallbacks(latest: Run | None, configured: Fallbacks, *, is_repeat: bool) -> Fallbacks:
    """A revision keeps the prices and capacity of the one before, and so whatever stood in for them.

    A mere repeat publishes nothing, and must pose the demand too as its run did, to see that nothing has changed.
    """
    used = {fallback.fallback_kind for fallback in latest.summary.fallbacks} if latest else set()
    used.discard("solver")
    if not is_repeat:
        used.discard("incomplete-demand")
    return configured.model_copy(update={"allowed": tuple(sorted(used))})


def needs_clearing(latest: Run, posed: PosedDay, settings: Settings, revise: bool) -> bool:
    if latest.input_sha256 == posed.fingerprint:
        may_improve = not latest.summary.is_optimal or latest.summary.gap > settings.solver.gap
        return revise and (may_improve or _asks_for_other_pricing(latest, settings))
    if not revise:
        raise RefusedError(refusals.NeedsRevision(latest.auction, latest.revision))
    return True


def is_improvement(latest: Run, cleared: ClearedDay, settings: Settings) -> bool:
    """On the same input and price rule, only a better result replaces a published one."""
    if latest.input_sha256 != cleared.posed.fingerprint or _asks_for_other_pricing(latest, settings):
        return True
    return _rank(cleared.result.summary) < _rank(latest.summary)


def _asks_for_other_pricing(latest: Run, settings: Settings) -> bool:
    """Whether the operator has chosen another price rule than the run's. An upgrade's new default is no such choice."""
    is_chosen = "pricing" in settings.auction.model_fields_set or latest.summary.pricing is not None
    return is_chosen and settings.auction.pricing != latest.summary.price_rule


def _rank(summary: Summary) -> tuple[float, ...]:
    return summary.shortfall_mwh, summary.raised_mwh, summary.total_cost_eur, summary.gap
