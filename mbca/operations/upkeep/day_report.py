"""A day as the operator needs to see it: its state, who has bid, what it lacks, and its log."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.market.days import local_second, local_time
from mbca.market.tables import BIDS, typed_table
from mbca.operations.daily_run import approval
from mbca.operations.daily_run.clearing import headline
from mbca.operations.daily_run.readiness import Lack, lacks_of
from mbca.operations.daily_run.reviewing import cut_files
from mbca.operations.day.state import DayState, awaited_first, state_of
from mbca.operations.delivery.statements import lost_statement, remedy_for_lost
from mbca.operations.records import input_state
from mbca.operations.records.demand import takes_place
from mbca.operations.records.unavailability import in_force
from mbca.operations.workspace import Workspace
from mbca.store import day_log, deliveries, inputs, runs, stored_bids
from mbca.store.database import Store
from mbca.store.deliveries import DebtState

_LOG_COLUMNS = ["at", "actor", "action", "reason", "detail", "note", "row"]


@dataclass(frozen=True, eq=False)
class DayReport:
    state: DayState
    lacks: list[Lack]
    bidders: pd.DataFrame
    facts: pd.DataFrame  # `item` and `value`, in words


def day_report(workspace: Workspace, store: Store, auction: AuctionKey) -> DayReport:
    with store.snapshot():
        state = state_of(workspace, store, auction)
        is_decided = state.holding or state.cancellation or not takes_place(store, auction)
        view = input_state.input_of_revisions(store, state.keeps_input_of)
        lacks = [] if is_decided else lacks_of(workspace, view, state)
        facts = [*_times(state), *_both_reserves(workspace, store, state)]
        lost = lost_statement(store, auction)
        if lost:
            told = f"Providers have been sent {lost.label}, which this database does not know."
            facts.append(("behind", f"{told} {remedy_for_lost(lost)}"))
        facts += _decisions(workspace, store, state)
        if not is_decided:
            first = awaited_first(workspace, store, state)
            facts.append(("ready", "no" if lacks or lost or first else "yes"))
            if first:
                facts.append(("waits for", f"the {first.auction.reserve.spelled} result"))
            facts += [("lacks", str(lack.problem)) for lack in lacks]
            if not state.proposal:  # which has them among its own
                facts += [("finding", finding.message) for finding in cut_files(store, auction)]
        facts += _deliveries(store, auction)
        facts += [
            ("note", f"by {entry.actor} at {local_time(entry.at)}: {entry.note}") for entry in state.log if entry.note
        ]
        facts.append(("last log row", str(state.seen.row)))
        bidders = stored_bids.by_provider(store, auction)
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


def _both_reserves(workspace: Workspace, store: Store, state: DayState) -> list[tuple[str, str]]:
    """Nothing, in a market without mFRR."""
    auction = state.auction
    other = auction.other
    if not takes_place(store, auction):
        return [("reserve", f"{auction.reserve.spelled}, which has no demand and so no auction")]
    if takes_place(store, other):
        turn = "first" if state.is_first else "second"
        if state.reversal:
            turn += f", as the order was reversed {_by(state.reversal)}"
        return [
            ("reserve", f"{auction.reserve.spelled}, cleared {turn}"),
            ("other auction", f"{other.reserve.spelled} is {state_of(workspace, store, other)}"),
        ]
    if inputs.has_rows(store, BIDS, other.day, other.reserve):
        return [("other auction", f"none: {other.reserve.spelled} has bids, but no demand")]
    return []


def _decisions(workspace: Workspace, store: Store, state: DayState) -> list[tuple[str, str]]:
    facts = []
    if state.cancellation:
        facts.append(("cancelled", _by(state.cancellation)))
    elif state.hold and not state.holding:
        facts.append(("held", _by(state.hold)))
    out = {each.entry_id for each in in_force(state.log)}
    facts += [("unavailable", f"{entry.detail}; {_by(entry)}") for entry in state.log if entry.id in out]
    if state.proposal and (proposal := approval.awaiting(store, state)):
        cleared = f"total cost {headline(proposal.result.summary)}, cleared at {local_time(state.proposal.entry.at)}"
        facts += [("proposal", str(proposal.number)), ("awaits approval", cleared)]
        facts += [("warning", str(notice)) for notice in proposal.result.summary.notices]
        if kinds := approval.changed_since(workspace, store, state, proposal):
            facts.append(("changed since", ", ".join(kinds)))
    facts += [(f"revision {run.revision}", _revision(run)) for run in runs.revisions(store, state.auction)]
    if state.holding:
        facts += [("warning", str(notice)) for notice in state.holding.notices]
        if kinds := input_state.changed_since(workspace.settings, store, state.holding):
            facts.append(("changed since", ", ".join(kinds)))
        if kinds := input_state.fetched_since(workspace.settings, store, state.holding):
            facts.append(("left out of revisions", f"{', '.join(kinds)}, as fetched after the auction"))
    return facts


def _deliveries(store: Store, auction: AuctionKey) -> list[tuple[str, str]]:
    counts = Counter(each.state for each in deliveries.of_auction(store, auction))
    return (
        [("deliveries", ", ".join(f"{counts[state]} {state}" for state in DebtState if counts[state]))]
        if counts
        else []
    )


def _by(entry: day_log.Entry) -> str:
    return f"by {entry.actor} at {local_time(entry.at)}: {entry.reason}"


def _revision(run: runs.Run) -> str:
    text = (
        f"total cost EUR {run.summary.total_cost_eur:,.2f}, published by {run.actor} at {local_time(run.published_at)}"
    )
    if run.reason:
        text += f": {run.reason}"
    if run.withdrawal:
        text += f"; withdrawn {_by(run.withdrawal)}"
    return text


def log_table(workspace: Workspace, auction: AuctionKey) -> pd.DataFrame:
    with workspace.open() as store:
        log = day_log.of_auction(store, auction)
    rows = [
        (entry.at, entry.actor.name, entry.action.value, entry.reason, entry.detail, entry.note, entry.id)
        for entry in log
    ]
    return typed_table(rows, _LOG_COLUMNS, {"at": "int64"})
