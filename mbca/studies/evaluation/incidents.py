"""The days that did not go as usual.

No actor is named, and no reason is repeated: an operator's words can name a provider in more ways than can be found.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import Enum, StrEnum, auto
from typing import NamedTuple

import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve, auctions_of
from mbca.market.fallback_notices import IncompleteDemand
from mbca.market.notices import DemandMissing, Late, OrderReversed, PartialDay
from mbca.monitoring.sentences import auctions as said
from mbca.monitoring.sentences.auctions import FirstResult, Times, Unserved
from mbca.operations.day.due import predates_market
from mbca.operations.day.state import DayState, state_of
from mbca.operations.records.demand import has_demand, takes_place
from mbca.operations.workspace import Workspace
from mbca.store import market_mode, runs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.runs import Run


class Incident(StrEnum):
    FALLBACK = "fallback"
    WITHDRAWAL = "withdrawal"
    CANCELLATION = "cancellation"
    MISSED = "missed auction"
    LATE = "late result"
    REVISION = "revision"
    REVERSAL = "reversed order"
    SHORTFALL = "shortfall"
    UNPROVEN = "search ended early"


class _Ending(Enum):
    WHOLE = auto()
    INCOMPLETE = auto()
    CANCELLED = auto()
    WITHDRAWN = auto()
    MISSED = auto()
    NOT_DUE = auto()
    UNRECORDED = auto()


class _Row(NamedTuple):
    day: str
    revision: int
    holds: bool
    incident: str
    detail: str
    reserve: str


@dataclass(frozen=True, eq=False)
class Conduct:
    """How a period's auctions went."""

    incidents: pd.DataFrame  # of every revision, also those that no longer hold
    unserved: Unserved
    first_results: list[FirstResult]


def conduct(workspace: Workspace, store: Store, days: list[date], only: Reserve | None) -> Conduct:
    rows: list[_Row] = []
    first_results = []
    shortfall_mwh = 0.0
    ended: dict[_Ending, list[AuctionKey]] = defaultdict(list)
    for auction in [auction for day in days for auction in auctions_of(day) if only in (None, auction.reserve)]:
        state = state_of(workspace, store, auction)
        if not state.cancellation and not takes_place(store, auction):
            continue
        ending = _ending(workspace, store, state)
        ended[ending].append(auction)
        revisions = runs.revisions(store, auction)
        first = _first_result(store, state, revisions[0]) if revisions else None
        if first:
            first_results.append(first)
        if state.holding:
            shortfall_mwh += state.holding.summary.shortfall_mwh
        rows += _rows(state, revisions, first, ending)
    table = pd.DataFrame(rows, columns=list(_Row._fields))
    unserved = Unserved(
        shortfall_mwh=shortfall_mwh,
        incomplete=ended[_Ending.INCOMPLETE],
        cancelled=ended[_Ending.CANCELLED],
        withdrawn=ended[_Ending.WITHDRAWN],
        missed=ended[_Ending.MISSED],
        not_due=ended[_Ending.NOT_DUE],
        unrecorded=ended[_Ending.UNRECORDED],
    )
    return Conduct(table.astype({"revision": "int64", "holds": "bool"}), unserved, first_results)


def _ending(workspace: Workspace, store: Store, state: DayState) -> _Ending:
    if state.cancellation:
        return _Ending.CANCELLED
    if state.holding:
        notices = state.holding.summary.notices
        if any(isinstance(notice, IncompleteDemand | DemandMissing | PartialDay) for notice in notices):
            return _Ending.INCOMPLETE
        return _Ending.WHOLE
    if state.latest:
        return _Ending.WITHDRAWN
    if workspace.now() <= state.results_due:
        return _Ending.NOT_DUE
    if has_demand(store, state.auction) or not predates_market(workspace, store, state):
        return _Ending.MISSED
    return _Ending.UNRECORDED


def _first_result(store: Store, state: DayState, run: Run) -> FirstResult:
    """A live market judged it by the deadline of that time, which stands. Any other is held against today's."""
    for notice in run.summary.notices:
        if isinstance(notice, Late):
            return FirstResult(run.auction, run.published_at, notice.due)
    live_since = market_mode.live_since(store)
    was_in_time = live_since is not None and live_since <= run.published_at and not run.summary.late
    if was_in_time:
        return FirstResult(run.auction, run.published_at, max(state.results_due, run.published_at))
    return FirstResult(run.auction, run.published_at, state.results_due)


def _rows(state: DayState, revisions: list[Run], first: FirstResult | None, ending: _Ending) -> Iterator[_Row]:
    day = str(state.day)
    reserve = state.auction.reserve.value
    for run in revisions:
        holds = state.holding is not None and run.revision == state.holding.revision
        for kind, details in _of_run(run, first if run is revisions[0] else None).items():
            yield from (_Row(day, run.revision, holds, kind.value, detail, reserve) for detail in details)
    last_revision = state.latest.revision if state.latest else 0
    for kind, details in _of_ending(state, ending).items():
        yield from (_Row(day, last_revision, False, kind.value, detail, reserve) for detail in details)


def _of_run(run: Run, as_first: FirstResult | None) -> dict[Incident, Iterator[str]]:
    summary = run.summary
    found: dict[Incident, Iterator[str]] = {Incident.FALLBACK: (each.without_reason for each in summary.fallbacks)}
    if as_first:
        found[Incident.LATE] = said.late(as_first)
    else:
        found[Incident.REVISION] = said.happened(Times(revised=run.published_at))
    is_reversed = any(isinstance(notice, OrderReversed) for notice in summary.notices)
    found[Incident.REVERSAL] = said.order(is_reversed=is_reversed)
    found[Incident.SHORTFALL] = said.shortfall(summary)
    found[Incident.UNPROVEN] = said.unproven(summary)
    if run.withdrawal and run.withdrawal.action is Action.WITHDRAW:
        found[Incident.WITHDRAWAL] = said.happened(Times(withdrawn=run.withdrawal.at))
    return found


def _of_ending(state: DayState, ending: _Ending) -> dict[Incident, Iterator[str]]:
    if state.cancellation:
        return {Incident.CANCELLATION: said.happened(Times(cancelled=state.cancellation.at))}
    if ending is _Ending.MISSED:
        return {Incident.MISSED: said.happened(Times(missed=state.results_due))}
    return {}
