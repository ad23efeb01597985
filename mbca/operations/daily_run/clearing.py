"""Clear a posed day. Nothing here reads or writes the database."""

import logging
import math
from dataclasses import dataclass, field, replace

from mbca.auction.clearing import clear, clear_or_fall_back
from mbca.market.fallback_notices import PassedGuard
from mbca.market.findings import Review
from mbca.market.guards import Despite
from mbca.market.notices import Notice
from mbca.market.result import Result
from mbca.market.summary import Summary
from mbca.operations.daily_run.posing import PosedDay
from mbca.operations.workspace import Workspace, effort

log = logging.getLogger("mbca.run")


@dataclass(frozen=True, eq=False)
class ClearedDay:
    posed: PosedDay
    result: Result  # verified, and with every fallback among its notices
    failure_report: str | None
    review: Review = field(default_factory=Review)  # `reviewing` fills it in

    def with_notice(self, notice: Notice) -> "ClearedDay":
        return replace(self, result=replace(self.result, summary=self.result.summary.with_notices_first(notice)))

    @property
    def headline(self) -> str:
        return headline(self.result.summary)


def headline(summary: Summary) -> str:
    text = f"EUR {summary.total_cost_eur:,.2f}"
    if summary.shortfall_mwh:
        text += f", {summary.shortfall_mwh:g} MWh short"
    passed = frozenset(each.guard for each in summary.fallbacks if isinstance(each, PassedGuard))
    if not all(isinstance(each, PassedGuard) for each in summary.fallbacks):
        text += ", with a fallback"
    return text + Despite(passed).words


def clear_day(workspace: Workspace, posed: PosedDay, most_s: float = math.inf) -> ClearedDay:
    """`most_s` can shorten the settings' time limit."""
    limits = workspace.settings.solver
    limits = limits.model_copy(update={"time_limit_s": min(limits.time_limit_s, most_s)})
    search = effort(limits, workspace.progress)
    if "solver" in posed.leeway.fallbacks.allowed:
        result, failure = clear_or_fall_back(posed.case, search)
    else:
        result, failure = clear(posed.case, search), None
    fallbacks = list(posed.fallbacks)
    if failure:
        about = {"event": "failure", "day": posed.day}
        log.error("The clearing of %s failed.\n%s", posed.state.auction, failure.report, extra=about)
        fallbacks.append(failure.fallback)
    summary = replace(
        result.summary.with_notices_first(*fallbacks),
        reference_day=posed.forecast.reference_day,
        forecast_method=posed.forecast.method,
        cleared_after=posed.other.reserve if posed.other else None,
    )
    return ClearedDay(posed, replace(result, summary=summary), failure.report if failure else None)
