"""Pose an auction: its stored input, its forecast, and whatever the allowed fallbacks add."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from mbca.forecast.forecaster import DayForecast
from mbca.market.assembly import assemble_case, auction_period
from mbca.market.auction_key import AuctionKey
from mbca.market.case import Case
from mbca.market.checks import check_zones
from mbca.market.days import HOUR, ONE_DAY, QUARTER, day_end, day_start
from mbca.market.errors import Problems
from mbca.market.fallback_notices import Fallback, IncompleteDemand, NoRecentPrices, PassedGuard, ShortHistoryUsed
from mbca.market.guards import NOTHING, Despite, Guard
from mbca.market.intervals import longest_step
from mbca.market.notices import (
    BidsWithoutDemand,
    DemandMissing,
    HistoryTooShort,
    Notice,
    NtcsAlone,
    PartialDay,
    UnavailableBids,
)
from mbca.market.reserves import second_on_real_day
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, VALUES
from mbca.operations.daily_run.fallbacks import fill_capacity
from mbca.operations.daily_run.other_auction import OtherResult, input_from_other, notices_on_order, other_result
from mbca.operations.daily_run.readiness import (
    Lack,
    capacity_at_hand,
    closes_borders_for_lack_of_prices,
    lacks_of,
    short_history,
)
from mbca.operations.daily_run.stored_domain import UNLIMITED
from mbca.operations.day.state import DayState, state_of
from mbca.operations.intake.arrivals import Arrivals
from mbca.operations.records.demand import DayDemand, day_demand
from mbca.operations.records.forecasting import stored_forecaster
from mbca.operations.records.input_state import differences, input_of_revisions, input_state
from mbca.operations.records.register import register_in_force
from mbca.operations.records.unavailability import available_bids, in_force
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.settings.sections import Fallbacks
from mbca.store import imports, inputs, runs
from mbca.store.database import Store
from mbca.store.input_states import InputState
from mbca.store.runs import Run


@dataclass(frozen=True)
class Leeway:
    """How far a run may depart from a day that is ready."""

    fallbacks: Fallbacks
    despite: Despite = NOTHING
    newer_input: bool = False  # a revision is to use what has been fetched since the auction


@dataclass(frozen=True, eq=False)
class PosedDay:
    state: DayState  # as it was when the day was posed
    leeway: Leeway
    input_state: InputState
    fetched_until: int | None  # for a revision: what later imports fetched is left out
    case: Case
    alone: Case  # as it would be without the other auction
    other: OtherResult | None
    forecast: DayForecast
    has_firm_markups: bool  # those of a short history are not published, and so are never a next day's start
    unavailable: pd.DataFrame
    fallbacks: list[Fallback]  # and the guards that were passed
    passed: list[Lack]

    @property
    def day(self) -> date:
        return self.state.day

    @cached_property
    def fingerprint(self) -> str:
        return runs.fingerprint(self.case)

    def is_posed_as(self, run: Run) -> bool:
        """A result that had all the capacity cannot gain by what the other auction has been given since."""
        return run.input_sha256 in (self.fingerprint, runs.fingerprint(self.alone))

    def changed_input(self, workspace: Workspace, store: Store) -> list[str]:
        """The kinds of input that are no longer what was posed."""
        if self.fetched_until is not None:
            store = store.without_fetches_after(self.fetched_until)
        state = state_of(workspace, store, self.state.auction)
        now = input_state(workspace.settings, store, state.auction, self.forecast.reference_day, self.forecast.markups)
        of_other = input_from_other(state, other_result(workspace, store, state))
        return differences(self.input_state | input_from_other(self.state, self.other), now | of_other)


def pose(
    workspace: Workspace,
    store: Store,
    state: DayState,
    leeway: Leeway,
    arrivals: Arrivals | None = None,
    other: OtherResult | None = None,
) -> PosedDay:
    """Everything that is missing is reported at once. A preview can give the `other` result, where none is stored."""
    if not leeway.newer_input:
        store = input_of_revisions(store, state.keeps_input_of)
    auction = state.auction
    settings = workspace.settings.of(auction.reserve)
    day = state.day
    lacks = lacks_of(workspace, store, state, leeway.fallbacks, arrivals, leeway.despite)
    offered = inputs.of_auction(store, BIDS, auction)
    demand = day_demand(store, auction)
    _refuse_unless_ready(settings, lacks, leeway.despite, offered, demand.table)

    passed = {lack.guard for lack in lacks if lack.guard}
    used: list[Fallback] = [PassedGuard(guard, leeway.despite.reason) for guard in sorted(passed)]
    demand_table = demand.table
    if demand.gaps and "incomplete-demand" in leeway.fallbacks.allowed:
        demand_table = demand.with_zeros()
        used.append(IncompleteDemand(demand.gaps))
    forecast = stored_forecaster(store, settings, day).forecast(day)
    short = short_history(store, settings, day)
    remarks: list[Notice] = []
    if closes_borders_for_lack_of_prices(store, settings, day, leeway.fallbacks):
        borders = _Borders({}, [NoRecentPrices(forecast.reference_day)])
    else:
        borders = _open_borders(store, workspace.settings, auction, demand_table, forecast, leeway)
        remarks = [remark for remark in forecast.remarks if not isinstance(remark, HistoryTooShort)]
        if short and Guard.SHORT_HISTORY not in passed:
            used.append(ShortHistoryUsed(short.day, short.needed_from, short.priced_days))
    used += borders.fallbacks
    mtu_seconds = QUARTER if settings.auction.mtu_minutes == 15 else longest_step(offered, demand_table)
    register = register_in_force(store, settings, auction)
    available = available_bids(offered, in_force(state.log), mtu_seconds, register)
    tables = {
        BIDS.name: available.bids,
        DEMAND.name: demand_table,
        LIMITS.name: inputs.of_auction(store, LIMITS, auction),
        **borders.tables,
    }
    alone = assemble_case(tables, settings.market, settings.auction)
    other = other or other_result(workspace, store, state)
    case = second_on_real_day(alone, other.bids, other.result) if other else alone

    notices = notices_on_order(state, other)
    notices += [*_demand_notices(day, case, demand if Guard.PART_OF_DAY in passed else None), *remarks]
    if len(available.unavailable):
        notices.append(UnavailableBids(int(available.unavailable["unavailable_mw"].sum()) * mtu_seconds / HOUR))
    if len(case.ntc) and case.domain.empty and not borders.fallbacks and inputs.has_rows(store, DOMAIN, day - ONE_DAY):
        notices.append(NtcsAlone())
    return PosedDay(
        state=state,
        leeway=leeway,
        input_state=input_state(settings, store, state.auction, forecast.reference_day, forecast.markups),
        fetched_until=store.fetched_until,
        case=replace(case, notices=(*notices, *case.notices)),
        alone=alone,
        other=other,
        forecast=forecast,
        has_firm_markups=short is None,
        unavailable=available.unavailable,
        fallbacks=used,
        passed=lacks,
    )


def _refuse_unless_ready(settings: Settings, lacks: list[Lack], despite: Despite, *tables: pd.DataFrame) -> None:
    problems = Problems()
    for lack in lacks:
        if lack.guard is None:
            problems.add(lack.problem)
        elif lack.guard not in despite:
            way_past = f"To go ahead, use `mbca run {lack.guard.flag}`."
            problems.add(replace(lack.problem, remedy=f"{lack.problem.remedy} {way_past}"))
    for table in tables:
        check_zones(problems, table, settings.market)
    problems.raise_if_any()


@dataclass(frozen=True, eq=False)
class _Borders:
    tables: dict[str, pd.DataFrame]  # none if all are closed
    fallbacks: list[Fallback]


def _open_borders(
    store: Store, settings: Settings, auction: AuctionKey, demand: pd.DataFrame, forecast: DayForecast, leeway: Leeway
) -> _Borders:
    day = auction.day
    market = settings.of(auction.reserve).market
    at_hand = capacity_at_hand(store, settings, auction, auction_period(demand), leeway.despite, in_outline=False)
    capacity = fill_capacity(at_hand, market, leeway.fallbacks)
    tables = {
        BORDER_LIMITS.name: at_hand.border_limits,
        VALUES.name: forecast.values_of(market.open_crossings),
        DOMAIN.name: capacity.domain.drop(columns=UNLIMITED),
        NTC.name: capacity.ntc,
    }
    used: list[Fallback] = [forecast.fallback] if forecast.fallback else []
    window_from = day_start(day - timedelta(days=settings.forecast.window_days))
    reasons = imports.reasons_for_suspect_prices(store, window_from, day_start(day))
    used += [PassedGuard(Guard.SUSPECT_PRICES, reason) for reason in reasons]
    return _Borders(tables, [*used, *capacity.fallbacks])


def _demand_notices(day: date, case: Case, incomplete: DayDemand | None) -> list[Notice]:
    """Hours in which no zone has demand get a notice of their own."""
    notices: list[Notice] = []
    gaps = tuple(gap for gap in incomplete.gaps if gap.start < case.end and gap.end > case.start) if incomplete else ()
    if gaps:
        notices.append(DemandMissing(gaps))
    if (case.start, case.end) != (day_start(day), day_end(day)):
        notices.append(PartialDay(case.start, case.end))
    offered = set(zip(case.bids["zone"], case.bids["direction"], strict=True))
    needed = set(zip(case.demand["zone"], case.demand["direction"], strict=True))
    if offered - needed:
        notices.append(BidsWithoutDemand(tuple(sorted(offered - needed))))
    return notices
