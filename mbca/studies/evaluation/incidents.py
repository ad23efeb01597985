"""The days that did not go as usual."""

from datetime import date
from enum import StrEnum

import pandas as pd

from mbca.market.auction_key import Reserve, auctions_of
from mbca.market.days import local_time
from mbca.market.notices import OrderReversed
from mbca.market.tables import RESERVE
from mbca.operations.day.state import DayState, state_of
from mbca.operations.workspace import Workspace
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.runs import Run


class Incident(StrEnum):
    FALLBACK = "fallback"
    WITHDRAWAL = "withdrawal"
    CANCELLATION = "cancellation"
    LATE = "late result"
    REVISION = "revision"
    REVERSAL = "reversed order"
    SHORTFALL = "shortfall"
    UNPROVEN = "search ended early"


def incidents(workspace: Workspace, store: Store, days: list[date], only: Reserve | None) -> pd.DataFrame:
    """Of every revision, also those that no longer hold. No actor is named."""
    rows = []
    for auction in [auction for day in days for auction in auctions_of(day) if only in (None, auction.reserve)]:
        state = state_of(workspace, store, auction)
        own = []
        for run in runs.revisions(store, auction):
            holds = state.holding is not None and run.revision == state.holding.revision
            own += [(str(auction.day), run.revision, holds, kind.value, detail) for kind, detail in _of_run(run)]
        rows += [(*row, auction.reserve.value) for row in (*own, *_of_cancellation(state))]
    table = pd.DataFrame(rows, columns=["day", "revision", "holds", "incident", "detail", RESERVE])
    return table.astype({"revision": "int64", "holds": "bool"})


def _of_run(run: Run) -> list[tuple[Incident, str]]:
    summary = run.summary
    published = f"Published {local_time(run.published_at)}"
    found = [(Incident.FALLBACK, fallback.detail) for fallback in summary.fallbacks]
    if run.revision > 1:
        found.append((Incident.REVISION, f"{published}: {run.reason or 'no reason is recorded'}"))
    found += [(Incident.REVERSAL, str(notice)) for notice in summary.notices if isinstance(notice, OrderReversed)]
    if summary.late:
        found.append((Incident.LATE, f"{published}, after the results were due."))
    if summary.shortfall_mwh:
        found.append((Incident.SHORTFALL, f"{summary.shortfall_mwh:,g} MWh of demand could not be bought."))
    if not summary.scarcity_proven:
        found.append((Incident.UNPROVEN, "A result with less shortfall or less raised capacity may exist."))
    elif not summary.is_optimal:
        found.append((Incident.UNPROVEN, f"The cost is proven only to within {summary.gap:.2%} of the least."))
    if run.withdrawal and run.withdrawal.action is Action.WITHDRAW:
        found.append((Incident.WITHDRAWAL, f"Withdrawn {local_time(run.withdrawal.at)}: {run.withdrawal.reason}"))
    return found


def _of_cancellation(state: DayState) -> list[tuple[str, int, bool, str, str]]:
    if state.cancellation is None:
        return []
    detail = f"Cancelled {local_time(state.cancellation.at)}: {state.cancellation.reason}"
    return [(str(state.day), state.latest.revision if state.latest else 0, False, Incident.CANCELLATION.value, detail)]
