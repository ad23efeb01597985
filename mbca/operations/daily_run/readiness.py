"""What a day's auction still lacks. The scheduler, `run`, `status`, `day show` and the site all ask here."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import partial

from mbca.market.assembly import auction_period
from mbca.market.days import ONE_DAY, day_end, day_start, local_span
from mbca.market.errors import Problem
from mbca.market.intervals import uncovered
from mbca.market.notices import worded_gaps
from mbca.market.tables import BIDS, NTC
from mbca.operations.daily_run.fallbacks import fill_capacity
from mbca.operations.day.state import DayState
from mbca.operations.intake.arrivals import Arrivals
from mbca.operations.intake.unread import unread_names
from mbca.operations.records.demand import DayDemand, day_demand
from mbca.operations.records.forecasting import history_between
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.settings.sections import NO_FALLBACKS, Fallbacks
from mbca.store import inputs
from mbca.store.database import Store

_MOST_NAMED = 3


class Need(StrEnum):
    """Each value names it to anybody. A lack's problem may name a provider's file, and is for the operator alone."""

    PRICES = "prices"
    BIDS = "bids"
    DEMAND = "demand"
    WHOLE_DEMAND = "demand for every zone and MTU"
    CAPACITY = "capacity"
    READ_FILES = "reading of the files that came in time"


@dataclass(frozen=True)
class Lack:
    need: Need
    problem: Problem

    @property
    def stops_operator(self) -> bool:
        """The scheduler waits for every lack. The operator may go ahead despite these two."""
        return self.need not in (Need.WHOLE_DEMAND, Need.READ_FILES)


def lacks_of(
    workspace: Workspace,
    store: Store,
    state: DayState,
    fallbacks: Fallbacks = NO_FALLBACKS,
    arrivals: Arrivals | None = None,
) -> list[Lack]:
    """Empty if the day is ready. What one of the fallbacks stands in for is not lacking."""
    settings = workspace.settings
    day = state.day
    demand = day_demand(store, day)
    lacks = _lacking_prices(store, settings, day, fallbacks)
    if not inputs.has_rows(store, BIDS, day):
        lacks.append(_nothing_stored(Need.BIDS, day))
    lacks += _lacking_demand(day, demand, fallbacks)
    lacks += _lacking_capacity(store, settings, day, demand, fallbacks)
    if state.gate_is_closed:
        lacks += _unread_files(workspace, store, state, arrivals or Arrivals(workspace))
    return lacks


def _lacking_prices(store: Store, settings: Settings, day: date, fallbacks: Fallbacks) -> list[Lack]:
    reference_day = day - ONE_DAY
    zones = history_between(store, settings, reference_day, reference_day).zones_missing(reference_day)
    if not zones or "older-reference-day" in fallbacks.allowed:
        return []
    message = f"the day-ahead prices of {reference_day}, the reference day, are missing for {', '.join(zones)}"
    remedy = "Supply them with `mbca import prices FILE`, or let `mbca run --fallback` use an older day."
    return [Lack(Need.PRICES, Problem(message, remedy))]


def _nothing_stored(need: Need, day: date) -> Lack:
    return Lack(need, Problem(f"no {need} stored for {day}", f"Supply the file with `mbca import {need} FILE`."))


def _lacking_demand(day: date, demand: DayDemand, fallbacks: Fallbacks) -> list[Lack]:
    if demand.table.empty:
        return [_nothing_stored(Need.DEMAND, day)]
    if not demand.gaps or "incomplete-demand" in fallbacks.allowed:
        return []
    message = f"the demand of {day} is missing for {worded_gaps(demand.gaps)}"
    return [Lack(Need.WHOLE_DEMAND, Problem(message, "Supply it, with 0 where nothing is needed."))]


def _lacking_capacity(
    store: Store, settings: Settings, day: date, demand: DayDemand, fallbacks: Fallbacks
) -> list[Lack]:
    if not settings.market.open_borders:
        return []
    period = auction_period(demand.table) if len(demand.table) else (day_start(day), day_end(day))
    ntc = inputs.load_day(store, NTC, day)
    filled = fill_capacity(day, period, ntc, partial(inputs.domain_outline, store), settings.market, fallbacks)
    capacity = filled.domain if len(filled.domain) else filled.ntc
    holes = [local_span(*hole) for hole in uncovered(capacity, *period)[:_MOST_NAMED]]
    remedy = "Supply a flow-based domain or NTCs with `mbca import capacity FILE`, or use `mbca run --fallback`."
    return [
        Lack(Need.CAPACITY, Problem(f"no capacity stored for {when}", remedy))
        for when in ([str(day)] if capacity.empty else holes)
    ]


def _unread_files(workspace: Workspace, store: Store, state: DayState, arrivals: Arrivals) -> list[Lack]:
    remedy = "`mbca status` shows what keeps the scheduler from the inbox."
    try:
        names = unread_names(workspace, store, arrivals, came_by=state.gate.last_arrival)
    except OSError as error:
        return [Lack(Need.READ_FILES, Problem(f"the inbox cannot be read ({error.strerror})", remedy))]
    if not names:
        return []
    shown = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        shown += f" and {len(names) - _MOST_NAMED} more"
    return [Lack(Need.READ_FILES, Problem(f"files that came before the gate are still unread: {shown}", remedy))]
