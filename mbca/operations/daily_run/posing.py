"""Pose a day's auction: its stored input, its forecast, and whatever the allowed fallbacks add."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial

import pandas as pd

from mbca.forecast.forecaster import DayForecast
from mbca.market.assembly import assemble_case, auction_period
from mbca.market.case import Case
from mbca.market.checks import check_zones
from mbca.market.days import HOUR, ONE_DAY, QUARTER, day_end, day_start
from mbca.market.errors import Problems
from mbca.market.intervals import longest_step
from mbca.market.notices import (
    BidsWithoutDemand,
    DemandMissing,
    Fallback,
    IncompleteDemand,
    Notice,
    NtcsAlone,
    PartialDay,
    UnavailableBids,
    UnreadFiles,
)
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, VALUES
from mbca.operations.daily_run.fallbacks import fill_capacity
from mbca.operations.daily_run.readiness import Lack, Need, lacks_of
from mbca.operations.day.state import DayState
from mbca.operations.intake.arrivals import Arrivals
from mbca.operations.records.demand import DayDemand, day_demand
from mbca.operations.records.forecasting import stored_forecaster
from mbca.operations.records.input_state import differences, input_of_revisions, input_state
from mbca.operations.records.unavailability import available_bids, in_force
from mbca.operations.workspace import Workspace
from mbca.settings.sections import Fallbacks
from mbca.store import inputs, runs
from mbca.store.database import Store
from mbca.store.input_states import InputState


@dataclass(frozen=True, eq=False)
class PosedDay:
    state: DayState  # as it was when the day was posed
    input_state: InputState
    fetched_until: int | None  # for a revision: what later imports fetched is left out
    allowed: Fallbacks
    case: Case
    forecast: DayForecast
    unavailable: pd.DataFrame
    fallbacks: list[Fallback]

    @property
    def day(self) -> date:
        return self.state.day

    @cached_property
    def fingerprint(self) -> str:
        return runs.fingerprint(self.case)

    def changed_input(self, store: Store) -> list[str]:
        """The kinds of input that are no longer what was posed."""
        if self.fetched_until is not None:
            store = store.without_fetches_after(self.fetched_until)
        now = input_state(store, self.state.auction, self.forecast.reference_day, self.forecast.markups)
        return differences(self.input_state, now)


def pose(
    workspace: Workspace,
    store: Store,
    state: DayState,
    allowed: Fallbacks,
    arrivals: Arrivals | None = None,
    *,
    newer_input: bool = False,
) -> PosedDay:
    """Everything that is missing is reported at once."""
    if not newer_input:
        store = input_of_revisions(store, state.latest)
    settings = workspace.settings
    day = state.day
    lacks = lacks_of(workspace, store, state, allowed, arrivals)
    offered = inputs.load_day(store, BIDS, day)
    demand = day_demand(store, day)
    problems = Problems()
    for lack in lacks:
        if lack.stops_operator:
            problems.add(lack.problem)
    check_zones(problems, offered, settings.market)
    check_zones(problems, demand.table, settings.market)
    problems.raise_if_any()

    forecast = stored_forecaster(store, settings, day).forecast(day)
    used: list[Fallback] = [forecast.fallback] if forecast.fallback else []
    demand_table = demand.table
    if demand.gaps and "incomplete-demand" in allowed.allowed:
        demand_table = demand.with_zeros()
        used.append(IncompleteDemand(demand.gaps))
    ntc = inputs.load_day(store, NTC, day)
    load_domain = partial(inputs.load, store, DOMAIN)
    capacity = fill_capacity(day, auction_period(demand_table), ntc, load_domain, settings.market, allowed)
    used += capacity.fallbacks
    mtu_seconds = QUARTER if settings.auction.mtu_minutes == 15 else longest_step(offered, demand_table)
    available = available_bids(offered, in_force(state.log), mtu_seconds)
    tables = {
        BIDS.name: available.bids,
        DEMAND.name: demand_table,
        LIMITS.name: inputs.load_day(store, LIMITS, day),
        BORDER_LIMITS.name: inputs.load_day(store, BORDER_LIMITS, day),
        VALUES.name: forecast.values_of(settings.market.open_crossings),
        DOMAIN.name: capacity.domain,
        NTC.name: capacity.ntc,
    }
    case = assemble_case(tables, settings.market, settings.auction)

    notices = [*_lack_notices(case, lacks, demand), *_demand_notices(day, case), *forecast.remarks]
    if len(available.unavailable):
        notices.append(UnavailableBids(int(available.unavailable["unavailable_mw"].sum()) * mtu_seconds / HOUR))
    if case.domain.empty and not capacity.fallbacks and inputs.has_rows(store, DOMAIN, day - ONE_DAY):
        notices.append(NtcsAlone())
    return PosedDay(
        state=state,
        input_state=input_state(store, state.auction, forecast.reference_day, forecast.markups),
        fetched_until=store.fetched_until,
        allowed=allowed,
        case=replace(case, notices=(*notices, *case.notices)),
        forecast=forecast,
        unavailable=available.unavailable,
        fallbacks=used,
    )


def _lack_notices(case: Case, lacks: list[Lack], demand: DayDemand) -> list[Notice]:
    """What the operator has gone ahead without. Hours in which no zone has demand get a notice of their own."""
    needs = {lack.need for lack in lacks}
    notices: list[Notice] = []
    gaps = tuple(gap for gap in demand.gaps if gap.start < case.end and gap.end > case.start)
    if Need.WHOLE_DEMAND in needs and gaps:
        notices.append(DemandMissing(gaps))
    if Need.READ_FILES in needs:
        notices.append(UnreadFiles())
    return notices


def _demand_notices(day: date, case: Case) -> list[Notice]:
    notices: list[Notice] = []
    if (case.start, case.end) != (day_start(day), day_end(day)):
        notices.append(PartialDay(case.start, case.end))
    offered = set(zip(case.bids["zone"], case.bids["direction"], strict=True))
    needed = set(zip(case.demand["zone"], case.demand["direction"], strict=True))
    if offered - needed:
        notices.append(BidsWithoutDemand(tuple(sorted(offered - needed))))
    return notices
