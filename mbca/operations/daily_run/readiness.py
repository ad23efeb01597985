"""What an auction still lacks. The scheduler, `run`, `status`, `day show` and the site all ask here."""

from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from mbca.forecast.history import first_needed_day, lacking_history
from mbca.market.assembly import auction_period
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import HOUR, ONE_DAY, day_end, day_start, local_span
from mbca.market.errors import Problem, quoted, records
from mbca.market.guards import NOTHING, Despite, Guard
from mbca.market.intervals import longest_step, uncovered
from mbca.market.notices import HistoryTooShort, worded_gaps
from mbca.market.tables import BIDS, BORDER_LIMITS, NTC
from mbca.market.topology import Crossing, Topology, arrow
from mbca.operations.daily_run.fallbacks import CapacityAtHand, FilledCapacity, fill_capacity
from mbca.operations.daily_run.stored_domain import StoredDomain
from mbca.operations.day.state import DayState
from mbca.operations.intake.arrivals import Arrivals
from mbca.operations.intake.unread import unread_names
from mbca.operations.records.demand import DayDemand, day_demand
from mbca.operations.records.forecasting import history_between
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.settings.sections import NO_FALLBACKS, Fallbacks
from mbca.store import inputs, markups, runs
from mbca.store.database import Store

_MOST_NAMED = 3


class Need(StrEnum):
    """Each value names it to anybody. A lack's problem may name a provider's file, and is for the operator alone."""

    PRICES = "prices"
    HISTORY = "price history"
    BIDS = "bids"
    DEMAND = "demand"
    WHOLE_DEMAND = "demand for every zone and MTU"
    CAPACITY = "capacity"
    READ_FILES = "reading of the files that came in time"


@dataclass(frozen=True)
class Lack:
    need: Need
    problem: Problem
    guard: Guard | None = None  # if the operator may go ahead despite it


def lacks_of(
    workspace: Workspace,
    store: Store,
    state: DayState,
    fallbacks: Fallbacks = NO_FALLBACKS,
    arrivals: Arrivals | None = None,
    despite: Despite = NOTHING,
) -> list[Lack]:
    """Empty if the day is ready. What one of the fallbacks stands in for is not lacking.

    What a guard in `despite` passes is still listed, so that the result can be marked.
    """
    settings = workspace.settings
    day = state.day
    auction = state.auction
    demand = day_demand(store, auction)
    lacks = []
    if not closes_borders_for_lack_of_prices(store, settings, day, fallbacks):
        lacks += _lacking_prices(store, settings, day, fallbacks)
        lacks += _lacking_history(store, settings, day, fallbacks)
        lacks += _lacking_capacity(store, settings, auction, demand, fallbacks, despite)
    lacks += _lacking_bids(store, settings, auction, demand)
    lacks += _lacking_demand(auction, demand, fallbacks)
    if state.gate_is_closed:
        lacks += _unread_files(workspace, store, state, arrivals or Arrivals(workspace))
    return lacks


def _has_recent_prices(store: Store, settings: Settings, day: date) -> bool:
    oldest = day - timedelta(days=settings.fallbacks.reference_age_days)
    return bool(history_between(store, settings, oldest, day - ONE_DAY).complete_days)


def closes_borders_for_lack_of_prices(store: Store, settings: Settings, day: date, fallbacks: Fallbacks) -> bool:
    """Capacity whose value is not known is left to the day-ahead market."""
    return "closed-borders" in fallbacks.allowed and not _has_recent_prices(store, settings, day)


def _lacking_prices(store: Store, settings: Settings, day: date, fallbacks: Fallbacks) -> list[Lack]:
    reference_day = day - ONE_DAY
    zones = history_between(store, settings, reference_day, reference_day).zones_missing(reference_day)
    if not zones:
        return []
    message = f"the day-ahead prices of {reference_day}, the reference day, are missing for {', '.join(zones)}"
    if not _has_recent_prices(store, settings, day):
        message += f", and none of the {settings.fallbacks.reference_age_days} days before {day} has them all"
        stand_in = "close the borders"
    elif "older-reference-day" in fallbacks.allowed:
        return []
    else:
        stand_in = "use an older day"
    remedy = f"Supply them with `mbca import prices FILE`, or let `mbca run --fallback` {stand_in}."
    return [Lack(Need.PRICES, Problem(message, remedy))]


def short_history(store: Store, settings: Settings, day: date) -> HistoryTooShort | None:
    """Why the day's mark-ups may not be published, if so."""
    if markups.is_published(store, day):
        return None
    rule = settings.forecast
    history = history_between(store, settings, first_needed_day(rule, day), day - ONE_DAY)
    follows_published = markups.is_published(store, day - ONE_DAY)
    return lacking_history(history.complete_days, rule, day, rule.history_from, follows_published=follows_published)


def _lacking_history(store: Store, settings: Settings, day: date, fallbacks: Fallbacks) -> list[Lack]:
    short = None if "short-history" in fallbacks.allowed else short_history(store, settings, day)
    if short is None:
        return []
    remedy = (
        "Supply them with `mbca import prices FILE` or `mbca fetch prices`. A new market, which has no earlier "
        "prices, sets forecast.history_from."
    )
    return [Lack(Need.HISTORY, Problem(short.cause, remedy), Guard.SHORT_HISTORY)]


def _nothing_stored(need: Need, auction: AuctionKey) -> Lack:
    reserve = "" if auction.reserve is Reserve.AFRR else f" --reserve {auction.reserve}"
    remedy = f"Supply the file with `mbca import {need} FILE{reserve}`."
    return Lack(need, Problem(f"no {need} stored for {auction}", remedy))


def _lacking_bids(store: Store, settings: Settings, auction: AuctionKey, demand: DayDemand) -> list[Lack]:
    if not inputs.has_rows(store, BIDS, auction.day, auction.reserve):
        return [_nothing_stored(Need.BIDS, auction)]
    if settings.auction.mtu_minutes or demand.table.empty or longest_step(demand.table) < HOUR:
        return []
    remedy = "Correct the bid, or set auction.mtu_minutes to 15 if the day is to be cleared by quarter-hour."
    return [
        Lack(
            Need.BIDS,
            Problem(f"bid {quoted(bid.bid_id)} is off the hour, and the demand is not", remedy, bid.file, bid.row),
        )
        for bid in records(inputs.bids_off_the_hour(store, auction).head(_MOST_NAMED))
    ]


def _lacking_demand(auction: AuctionKey, demand: DayDemand, fallbacks: Fallbacks) -> list[Lack]:
    if demand.table.empty:
        return [_nothing_stored(Need.DEMAND, auction)]
    if not demand.gaps or "incomplete-demand" in fallbacks.allowed:
        return []
    message = f"the demand of {auction} is missing for {worded_gaps(demand.gaps)}"
    remedy = "Supply it, with 0 where nothing is needed, or let `mbca run --fallback` buy nothing for it."
    return [Lack(Need.WHOLE_DEMAND, Problem(message, remedy), Guard.PART_OF_DAY)]


def capacity_at_hand(
    store: Store,
    settings: Settings,
    auction: AuctionKey,
    period: tuple[int, int],
    despite: Despite,
    *,
    in_outline: bool,
) -> CapacityAtHand:
    takes_partial = Guard.PARTIAL_DOMAIN in despite
    day = auction.day
    market = settings.of(auction.reserve).market
    domain = StoredDomain(store, market, takes_partial)
    return CapacityAtHand(
        day=day,
        period=period,
        load=domain.outline if in_outline else domain.load,
        is_flow_based=domain.has_any(*period),
        ntc=inputs.load_day(store, NTC, day),
        border_limits=inputs.of_auction(store, BORDER_LIMITS, auction),
        expected=_crossings_of_last_auction(store, market, auction),
        takes_unlimited=takes_partial,
        reservable=frozenset(each for reserve in Reserve for each in settings.of(reserve).market.open_crossings),
    )


def _crossings_of_last_auction(store: Store, market: Topology, auction: AuctionKey) -> frozenset[Crossing]:
    run = runs.current_before(store, auction.day, auction.reserve)
    if run is None:
        return frozenset()
    if runs.has_domain(store, run):
        return frozenset(run.settings.market.open_crossings) & frozenset(market.open_crossings)
    ntc = runs.input_table(store, run, NTC.name)
    return frozenset(zip(ntc["from_zone"], ntc["to_zone"], strict=True))


def _lacking_capacity(
    store: Store, settings: Settings, auction: AuctionKey, demand: DayDemand, fallbacks: Fallbacks, despite: Despite
) -> list[Lack]:
    day = auction.day
    market = settings.of(auction.reserve).market
    if not market.open_borders:
        return []
    period = auction_period(demand.table) if len(demand.table) else (day_start(day), day_end(day))
    at_hand = capacity_at_hand(store, settings, auction, period, despite, in_outline=True)
    filled = fill_capacity(at_hand, market, fallbacks)
    lacks = _lacking_directions(day, filled)
    holes = uncovered(filled.domain if len(filled.domain) or at_hand.is_flow_based else filled.ntc, *period)
    stored = StoredDomain(store, market)
    if any(stored.has_only_binding(*stretch) for stretch in ([period] if Guard.PARTIAL_DOMAIN in despite else holes)):
        message = f"the domain of {day} has only the CNECs that were binding, which leave most of the grid unlimited"
        remedy = "Supply the whole domain with `mbca import capacity FILE --replace`, or use `mbca run --fallback`."
        lacks.append(Lack(Need.CAPACITY, Problem(message, remedy), Guard.PARTIAL_DOMAIN))
    remedy = "Supply a flow-based domain or NTCs with `mbca import capacity FILE`, or use `mbca run --fallback`."
    for hole in [hole for hole in holes if not stored.has_only_binding(*hole)][:_MOST_NAMED]:
        message = f"no capacity stored for {day if hole == tuple(period) else local_span(*hole)}"
        if stored.has_any(*hole):
            message += ": every CNEC of its domain is OUT or not significant"
        lacks.append(Lack(Need.CAPACITY, Problem(message, remedy)))
    return lacks


def _lacking_directions(day: date, filled: FilledCapacity) -> list[Lack]:
    lacks = []
    if filled.without_ntc:
        message = f"the NTCs of {day} lack {', '.join(map(arrow, filled.without_ntc))}, which the last auction had"
        remedy = "Supply them, with 0 where a border is closed, or let `mbca run --fallback` close them."
        lacks.append(Lack(Need.CAPACITY, Problem(message, remedy)))
    if filled.unlimited:
        message = f"no CNEC of the domain of {day} limits {', '.join(map(arrow, filled.unlimited))} in every MTU"
        remedy = "Supply the whole domain, or an NTC for each, or let `mbca run --fallback` close them."
        lacks.append(Lack(Need.CAPACITY, Problem(message, remedy), Guard.PARTIAL_DOMAIN))
    return lacks


def _unread_files(workspace: Workspace, store: Store, state: DayState, arrivals: Arrivals) -> list[Lack]:
    remedy = "`mbca status` shows what keeps the scheduler from the inbox."
    try:
        names = unread_names(workspace, store, arrivals, came_by=state.gate.last_arrival)
    except OSError as error:
        return [
            Lack(Need.READ_FILES, Problem(f"the inbox cannot be read ({error.strerror})", remedy), Guard.UNREAD_FILES)
        ]
    if not names:
        return []
    shown = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        shown += f" and {len(names) - _MOST_NAMED} more"
    message = f"files that came before the gate are still unread: {shown}"
    return [Lack(Need.READ_FILES, Problem(message, remedy), Guard.UNREAD_FILES)]
