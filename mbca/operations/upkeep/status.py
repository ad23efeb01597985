"""Whether today's duties are met. Safe for the public: it holds no message from any file."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import HOUR, ONE_DAY, local_time, on_day_before
from mbca.operations.alerts import attempt_at
from mbca.operations.daily_run.readiness import Need, lacks_of
from mbca.operations.day.due import day_predates_market, next_open_day, predates_market
from mbca.operations.day.state import DayState, Phase, auctions_in_turn, awaited_first, state_of
from mbca.operations.delivery.statements import lost_statements
from mbca.operations.records.forecasting import history_between
from mbca.operations.records.input_state import changed_since, input_of_revisions
from mbca.operations.workspace import Workspace
from mbca.store import deliveries, events, market_mode, markups, runs
from mbca.store.database import Store
from mbca.store.deliveries import ANSWER_KINDS, DocumentKind
from mbca.store.runs import Run

_DELIVERY_WITHIN_S = 600
_BEFORE_MARKET = "from before the market went live"
_AUCTIONS = {Reserve.AFRR: "auction", Reserve.MFRR: "mfrr-auction"}


class Standing(StrEnum):
    DONE = "done"
    WARNING = "warning"
    PENDING = "pending"
    MISSED = "missed"
    NOT_DUE = "not due"


@dataclass(frozen=True)
class Duty:
    duty: str
    day: date
    state: Standing
    detail: str


@dataclass(frozen=True)
class DutyStatus:
    duties: list[Duty]
    is_live: bool
    heartbeat: int | None
    latest_runs: list[Run]  # one for each reserve that has any
    event_counts: dict[str, int]

    @property
    def met(self) -> bool:
        return all(duty.state is not Standing.MISSED for duty in self.duties)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.duties).astype(str)


def duty_status(workspace: Workspace, store: Store) -> DutyStatus:
    tomorrows = auctions_in_turn(workspace, store, workspace.today() + ONE_DAY)
    heartbeat = events.heartbeat(store)
    duties = [_auction(workspace, store, state_of(workspace, store, auction)) for auction in tomorrows]
    duties += _next_auction(workspace, store)
    duties += _prices_and_markups(workspace, store)
    is_live = market_mode.is_live(store)
    if is_live:
        duties += _documents(workspace, store)
    duties.append(scheduler_duty(workspace, store))
    latest_runs = [run for reserve in Reserve if (run := runs.current_before(store, date.max, reserve))]
    return DutyStatus(duties, is_live, heartbeat, latest_runs, events.counts(store))


def recent_events(workspace: Workspace, store: Store) -> pd.DataFrame:
    """Those of the last 24 hours. They are for the operator only."""
    return events.since(store, workspace.now() - 24 * HOUR)


def _open_duty(
    workspace: Workspace, name: str, day: date, due: int, remarks: list[str], has_failed: bool = False
) -> Duty:
    is_missed = workspace.now() > due or has_failed
    detail = "; ".join([f"due {local_time(due)}", *remarks])
    return Duty(name, day, Standing.MISSED if is_missed else Standing.PENDING, detail)


def _auction(workspace: Workspace, store: Store, state: DayState) -> Duty:
    if state.cancellation:
        return Duty(_AUCTIONS[state.auction.reserve], state.day, Standing.WARNING, str(state))
    if state.holding:
        return _published(workspace, store, state.holding)
    if predates_market(workspace, store, state):
        return Duty(_AUCTIONS[state.auction.reserve], state.day, Standing.NOT_DUE, _BEFORE_MARKET)
    remarks = [str(state)]
    lacks = lacks_of(workspace, input_of_revisions(store, state.keeps_input_of), state)
    # While the gate is open, nobody outside may learn whether anybody has bid.
    if needs := dict.fromkeys(lack.need for lack in lacks if state.gate_is_closed or lack.need is not Need.BIDS):
        remarks.append(f"no {', '.join(needs)} yet")
    if first := awaited_first(workspace, store, state):
        remarks.append(f"follows {first.auction.reserve.spelled}")
    is_schedulers = state.phase is Phase.CLOSED and not state.hold
    has_failed = is_schedulers and events.has_failed(
        store, state.day, attempt_at(state.auction), since=state.gate.closes
    )
    if has_failed:
        remarks.append("an attempt has failed")
    return _open_duty(workspace, _AUCTIONS[state.auction.reserve], state.day, state.results_due, remarks, has_failed)


def _next_auction(workspace: Workspace, store: Store) -> list[Duty]:
    """Once tomorrow's gate has closed: the day that providers bid for next."""
    day = next_open_day(workspace, store)
    if day == workspace.today() + ONE_DAY:
        return []
    first, *_ = auctions_in_turn(workspace, store, day)
    return [Duty("next-auction", day, Standing.PENDING, str(state_of(workspace, store, first)))]


def _published(workspace: Workspace, store: Store, run: Run) -> Duty:
    blemishes = {
        "late": run.summary.late,
        "with a fallback": run.summary.fallbacks,
        "with a shortfall": run.summary.shortfall_mwh,
        "not proven": not run.summary.is_optimal,
        "its input has been corrected since": changed_since(workspace.settings, store, run),
    }
    remarks = [remark for remark, applies in blemishes.items() if applies]
    detail = ", ".join([f"published {local_time(run.published_at)}", *remarks])
    return Duty(_AUCTIONS[run.reserve], run.day, Standing.WARNING if remarks else Standing.DONE, detail)


def _prices_and_markups(workspace: Workspace, store: Store) -> list[Duty]:
    today = workspace.today()
    tomorrow = today + ONE_DAY
    clock = workspace.settings.scheduler.prices_due
    history = history_between(store, workspace.settings, today, tomorrow)
    duties = []
    for day in (today, tomorrow):
        zones = history.zones_missing(day)
        if not zones:
            duties.append(Duty("prices", day, Standing.DONE, ""))
        elif day_predates_market(workspace, store, day + ONE_DAY):  # whose reference day it is
            duties.append(Duty("prices", day, Standing.NOT_DUE, _BEFORE_MARKET))
        else:
            lacks = f"lacks {', '.join(zones)}"
            duties.append(_open_duty(workspace, "prices", day, on_day_before(day, clock), [lacks]))
    # Tomorrow's prices give the mark-ups of the day after.
    day_after = tomorrow + ONE_DAY
    if markups.is_published(store, day_after):
        return [*duties, Duty("markups", day_after, Standing.DONE, "")]
    return [*duties, _open_duty(workspace, "markups", day_after, on_day_before(tomorrow, clock), [])]


def _documents(workspace: Workspace, store: Store) -> list[Duty]:
    """Listed only while something is amiss with them."""
    if lost := lost_statements(workspace, store):
        detail = "results have gone out that the database does not know, so the scheduler publishes nothing"
        return [Duty("documents", lost[0].auction.day, Standing.MISSED, detail)]
    owed = [each.debt for each in deliveries.owed(store) if each.debt.kind not in (*ANSWER_KINDS, DocumentKind.DEMAND)]
    if not owed:
        return []
    oldest = owed[0]
    auction = oldest.auction or AuctionKey(workspace.today())
    results_due = on_day_before(auction.day, workspace.settings.of(auction.reserve).scheduler.results_due)
    due = max(results_due, oldest.created + _DELIVERY_WITHIN_S)
    return [_open_duty(workspace, "documents", auction.day, due, [f"{oldest.kind} not in the outbox yet"])]


def scheduler_duty(workspace: Workspace, store: Store) -> Duty:
    heartbeat = events.heartbeat(store)
    if heartbeat is None:
        return Duty("scheduler", workspace.today(), Standing.WARNING, "none has run on this database")
    is_alive = workspace.now() - heartbeat <= 3 * workspace.settings.scheduler.poll_s + 120
    state = Standing.DONE if is_alive else Standing.MISSED
    return Duty("scheduler", workspace.today(), state, f"last seen {local_time(heartbeat)}")
