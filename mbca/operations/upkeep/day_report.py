"""A day as the operator needs to see it: its state, who has bid, what it lacks, and its log."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from mbca.market.days import HOUR, local_second, local_time
from mbca.market.tables import BIDS
from mbca.operations.daily_run import approval
from mbca.operations.daily_run.readiness import Lack, lacks_of
from mbca.operations.day.state import DayState, Phase, state_of
from mbca.operations.records import input_state
from mbca.operations.records.unavailability import in_force
from mbca.operations.workspace import Workspace
from mbca.store import day_log, inputs, runs
from mbca.store.database import Store

_LOG_COLUMNS = ["at", "actor", "action", "reason", "detail"]


@dataclass(frozen=True, eq=False)
class DayReport:
    state: DayState
    lacks: list[Lack]
    bidders: pd.DataFrame
    facts: pd.DataFrame  # `item` and `value`, in words


def day_report(workspace: Workspace, store: Store, day: date) -> DayReport:
    with store.snapshot():
        state = state_of(workspace, store, day)
        is_decided = state.holding or state.cancellation
        lacks = [] if is_decided else lacks_of(workspace, store, state)
        facts = _times(state) + _decisions(workspace, store, state)
        if not is_decided:
            facts.append(("ready", "no" if lacks else "yes"))
            facts += [("lacks", str(lack.problem)) for lack in lacks]
        bidders = _bidders(inputs.load_day(store, BIDS, day))
    return DayReport(state, lacks, bidders, pd.DataFrame(facts, columns=["item", "value"]))


def _times(state: DayState) -> list[tuple[str, str]]:
    closes = local_second(state.gate.closes)
    return [
        ("day", str(state.day)),
        ("state", state.phase.value),
        ("gate opens", local_second(state.gate.opens)),
        ("gate closes", f"{closes}, moved by the operator" if state.gate.is_moved else closes),
        ("results due", local_time(state.results_due)),
    ]


def _decisions(workspace: Workspace, store: Store, state: DayState) -> list[tuple[str, str]]:
    facts = []
    if state.cancellation:
        facts.append(("cancelled", _by(state.cancellation)))
    elif state.hold and not state.holding:
        facts.append(("held", _by(state.hold)))
    out = {each.entry_id for each in in_force(state.log)}
    facts += [("unavailable", f"{entry.detail}; {_by(entry)}") for entry in state.log if entry.id in out]
    if state.proposal and state.phase is Phase.AWAITING_APPROVAL:
        facts.append(("awaits approval", f"{state.proposal.detail}, cleared at {local_time(state.proposal.at)}"))
        facts += [("warning", str(notice)) for notice in approval.proposed_summary(state.proposal).notices]
        if kinds := approval.changed_since(workspace, store, state.proposal):
            facts.append(("changed since", ", ".join(kinds)))
    facts += [(f"revision {run.revision}", _revision(run)) for run in runs.revisions(store, state.day)]
    if state.holding:
        facts += [("warning", str(notice)) for notice in state.holding.notices]
        if kinds := input_state.changed_since(store, state.holding):
            facts.append(("changed since", ", ".join(kinds)))
    return facts


def _by(entry: day_log.Entry) -> str:
    return f"by {entry.actor} at {local_time(entry.at)}: {entry.reason}"


def _revision(run: runs.Run) -> str:
    text = f"EUR {run.summary.total_cost_eur:,.2f}, published by {run.actor} at {local_time(run.published_at)}"
    if run.reason:
        text += f": {run.reason}"
    if run.withdrawal:
        text += f"; withdrawn {_by(run.withdrawal)}"
    return text


def _bidders(bids: pd.DataFrame) -> pd.DataFrame:
    offers = bids.assign(provider=bids["bsp"], offered_mwh=bids["quantity_mw"] * (bids["end"] - bids["start"]) / HOUR)
    return offers.groupby("provider", as_index=False).agg(
        zones=("zone", lambda zones: " ".join(sorted(set(zones)))),
        bids=("bid_id", "nunique"),
        offered_mwh=("offered_mwh", "sum"),
    )


def log_table(workspace: Workspace, day: date) -> pd.DataFrame:
    with workspace.open() as store:
        log = day_log.of_day(store, day)
    rows = [(entry.at, entry.actor, entry.action.value, entry.reason, entry.detail) for entry in log]
    return pd.DataFrame(rows, columns=_LOG_COLUMNS).astype({"at": "int64"})
