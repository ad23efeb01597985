"""Pose a day's auction: its stored input, its forecast, and whatever the allowed fallbacks add."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from mbca.forecast.forecaster import DayForecast
from mbca.market.assembly import assemble_case
from mbca.market.case import Case
from mbca.market.checks import check_zones
from mbca.market.days import ONE_DAY, day_end, day_start
from mbca.market.errors import Problems
from mbca.market.notices import BidsWithoutDemand, Fallback, Notice, NtcsAlone, PartialDay
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, VALUES
from mbca.operations.forecasting import stored_forecaster
from mbca.operations.readiness import readiness
from mbca.settings import Settings
from mbca.settings.sections import Fallbacks
from mbca.store import inputs, runs
from mbca.store.database import Store


@dataclass(frozen=True, eq=False)
class PosedDay:
    day: date
    case: Case
    forecast: DayForecast
    fallbacks: list[Fallback]

    @cached_property
    def fingerprint(self) -> str:
        return runs.fingerprint(self.case)


def pose(store: Store, settings: Settings, day: date, fallbacks: Fallbacks) -> PosedDay:
    """Everything that is missing is reported at once."""
    ready = readiness(store, settings, day, fallbacks)
    tables = {
        layout.name: inputs.load(store, layout, day_start(day), day_end(day))
        for layout in (BIDS, DEMAND, LIMITS, BORDER_LIMITS)
    }
    problems = Problems()
    for lack in ready.lacks:
        problems.add(lack.problem)
    for layout in (BIDS, DEMAND):
        check_zones(problems, tables[layout.name], settings.market)
    problems.raise_if_any()

    forecast = stored_forecaster(store, settings, day).forecast(day)
    tables[VALUES.name] = forecast.values_of(settings.market.open_crossings)
    tables[DOMAIN.name] = ready.capacity.domain
    tables[NTC.name] = ready.capacity.ntc
    case = assemble_case(tables, settings.market, settings.auction)

    notices = [*_demand_notices(day, case), *forecast.remarks]
    if case.domain.empty and not ready.capacity.fallbacks and inputs.has_rows(store, DOMAIN, day - ONE_DAY):
        notices.append(NtcsAlone())
    used: list[Fallback] = [forecast.fallback] if forecast.fallback else []
    used += ready.capacity.fallbacks
    return PosedDay(day, replace(case, notices=(*notices, *case.notices)), forecast, used)


def _demand_notices(day: date, case: Case) -> list[Notice]:
    notices: list[Notice] = []
    if (case.start, case.end) != (day_start(day), day_end(day)):
        notices.append(PartialDay(case.start, case.end))
    offered = set(zip(case.bids["zone"], case.bids["direction"], strict=True))
    needed = set(zip(case.demand["zone"], case.demand["direction"], strict=True))
    if offered - needed:
        notices.append(BidsWithoutDemand(tuple(sorted(offered - needed))))
    return notices
