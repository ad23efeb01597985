"""When a day that is already published gets a new revision."""

from typing import Any, get_args

from mbca.market.fallback_notices import FallbackKind
from mbca.market.summary import Summary
from mbca.operations.daily_run.clearing import ClearedDay
from mbca.operations.daily_run.posing import PosedDay
from mbca.operations.day import refusals
from mbca.operations.day.refusals import RefusedError
from mbca.operations.records.input_state import changed_since
from mbca.settings import Settings
from mbca.settings.sections import Fallbacks
from mbca.store.database import Store
from mbca.store.runs import Run


def kept_fallbacks(latest: Run | None, configured: Fallbacks) -> Fallbacks:
    """A revision keeps the prices, values and capacity of the one before, and so whatever stood in for them."""
    used = {fallback.fallback_kind for fallback in latest.summary.fallbacks} if latest else set()
    kept = tuple(kind for kind in get_args(FallbackKind) if kind in used - {"solver", "incomplete-demand"})
    return configured.model_copy(update={"allowed": kept})


def is_unchanged(store: Store, latest: Run, settings: Settings) -> bool:
    """Whether the stored input and the settings that pose the auction are still the run's."""
    has_same_settings = _posing_settings(latest.settings) == _posing_settings(settings.of(latest.reserve))
    return has_same_settings and not changed_since(settings, store, latest)


def _posing_settings(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(
        include={"market", "forecast", "auction"},
        exclude={"market": {"eics"}, "forecast": {"history_from"}, "auction": {"pricing"}},
    )


def may_improve(latest: Run, settings: Settings) -> bool:
    """Whether clearing the same auction again can give a better result, or other prices."""
    is_proven = latest.summary.is_optimal and latest.summary.gap <= settings.solver.gap
    return not is_proven or _asks_for_other_pricing(latest, settings)


def needs_clearing(latest: Run, posed: PosedDay, settings: Settings, revise: bool) -> bool:
    if posed.is_posed_as(latest):
        return revise and may_improve(latest, settings)
    if not revise:
        raise RefusedError(refusals.NeedsRevision(latest.auction, latest.revision))
    return True


def is_improvement(latest: Run, cleared: ClearedDay, settings: Settings, *, has_same_input: bool) -> bool:
    """On the same input and price rule, only a better result replaces a published one.

    That is so too where just the other auction's result has changed, as it was cleared on what this one leaves.
    """
    is_only_other_new = has_same_input and cleared.posed.state.other_holding is not None
    if not (cleared.posed.is_posed_as(latest) or is_only_other_new) or _asks_for_other_pricing(latest, settings):
        return True
    return _rank(cleared.result.summary) < _rank(latest.summary)


def _asks_for_other_pricing(latest: Run, settings: Settings) -> bool:
    """Whether the operator has chosen another price rule than the run's. An upgrade's new default is no such choice."""
    is_chosen = "pricing" in settings.auction.model_fields_set or latest.summary.pricing is not None
    return is_chosen and settings.auction.pricing != latest.summary.price_rule


def _rank(summary: Summary) -> tuple[float, ...]:
    return summary.shortfall_mwh, summary.raised_mwh, summary.total_cost_eur, summary.gap
