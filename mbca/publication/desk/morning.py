"""A delivery day as the TSO's staff see it. It names every provider."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.market.days import HOUR, local_second
from mbca.market.findings import Review
from mbca.market.tables import joined, typed_table
from mbca.operations.daily_run import approval
from mbca.operations.daily_run.briefing import Briefing, briefing_on_stored
from mbca.operations.day import four_eyes
from mbca.operations.day.state import DayState, auctions_in_turn, state_of
from mbca.operations.delivery import journal
from mbca.operations.records.register import register_of
from mbca.operations.upkeep.day_report import DayReport, day_report
from mbca.operations.upkeep.status import Duty, Standing, recent_events, scheduler_duty
from mbca.operations.workspace import Workspace
from mbca.store import day_log, reviews, submissions
from mbca.store.database import Store
from mbca.store.day_log import Entry

_MOST_SUBMISSIONS = 200
_SHIFTS_S = 24 * HOUR


@dataclass(frozen=True, eq=False)
class AuctionStanding:
    report: DayReport
    absent: list[str]  # in the register, and without a bid
    payment_eur: float | None  # by the proposal that awaits approval, or else by the result that holds
    review: Review | None

    @property
    def state(self) -> DayState:
        return self.report.state


@dataclass(frozen=True, eq=False)
class Morning:
    day: date
    auctions: list[AuctionStanding]  # in the order in which they are cleared
    alerts: pd.DataFrame  # of the last 24 hours, the newest first
    notes: list[Entry]  # on this day, and those of the last 24 hours on any other
    awaiting_elsewhere: list[AuctionKey]
    missing_scheduler: Duty | None


def morning(workspace: Workspace, day: date) -> Morning:
    with workspace.open(read_only=True) as store, store.snapshot():
        auctions = [_standing(workspace, store, auction) for auction in auctions_in_turn(workspace, store, day)]
        entries = day_log.since(store, workspace.now() - _SHIFTS_S)
        entries += [entry for each in auctions for entry in each.state.log]
        notes = {entry.id: entry for entry in entries if entry.note}
        proposed = day_log.proposed_auctions(store, workspace.first_attended_day())
        scheduler = scheduler_duty(workspace, store)
        return Morning(
            day=day,
            auctions=auctions,
            alerts=recent_events(workspace, store).iloc[::-1],
            notes=[notes[row] for row in sorted(notes, reverse=True)],
            awaiting_elsewhere=[
                each for each in proposed if each.day != day and state_of(workspace, store, each).proposal
            ],
            missing_scheduler=None if scheduler.state is Standing.DONE else scheduler,
        )


def standing_of(workspace: Workspace, auction: AuctionKey) -> AuctionStanding:
    with workspace.open() as store:
        journal.catch_up(workspace, store)
        with store.snapshot():
            return _standing(workspace, store, auction)


def _standing(workspace: Workspace, store: Store, auction: AuctionKey) -> AuctionStanding:
    report = day_report(workspace, store, auction)
    register = register_of(store, workspace.settings, auction)
    absent = sorted(set(register.loc[register["qualified_mw"] > 0, "provider"]) - set(report.bidders["provider"]))
    if proposal := approval.awaiting(store, report.state):
        return AuctionStanding(report, absent, proposal.result.summary.payment_eur, proposal.review)
    if run := report.state.holding:
        return AuctionStanding(report, absent, run.summary.payment_eur, reviews.of_run(store, run.id))
    return AuctionStanding(report, absent, None, None)


def bidders_table(auctions: list[AuctionStanding]) -> pd.DataFrame:
    """A row for each provider and reserve."""
    tables = [each.report.bidders.assign(reserve=each.state.auction.reserve.value) for each in auctions]
    return joined(tables).sort_values(["provider", "reserve"], ignore_index=True)


def current_state(workspace: Workspace, auction: AuctionKey) -> DayState:
    with workspace.open(read_only=True) as store:
        return state_of(workspace, store, auction)


class StoredBriefing(NamedTuple):
    state: DayState
    briefing: Briefing | None
    changed: list[str]  # the kinds of input that have changed under a proposal
    own_change: str | None  # what keeps this actor from approving it


def stored_briefing(workspace: Workspace, auction: AuctionKey) -> StoredBriefing:
    with workspace.open() as store:
        state = state_of(workspace, store, auction)
        briefing = briefing_on_stored(workspace, store, state)
        proposal = approval.awaiting(store, state)
        if proposal is None:
            return StoredBriefing(state, briefing, [], None)
        changed = approval.changed_since(workspace, store, state, proposal)
        return StoredBriefing(state, briefing, changed, four_eyes.own_change(workspace, store, state))


def submission_table(workspace: Workspace, sender: str | None = None) -> pd.DataFrame:
    """The latest of one provider or agent, or of them all."""
    with workspace.open(read_only=True) as store:
        found = submissions.latest(store, sender, _MOST_SUBMISSIONS)
        undone = submissions.undone_numbers(store, found[-1].id) if found else set()
    rows = [
        (
            str(each.id),
            local_second(each.arrival_second),
            each.sender,
            each.answer.user or "the inbox",
            each.name,
            "undone since" if each.id in undone else "accepted" if each.accepted else "rejected",
            ", ".join(dict.fromkeys(str(held.auction) for held in each.answer.held)),
        )
        for each in found
    ]
    columns = ["receipt", "arrived", "sender", "by", "file", "outcome", "for"]
    return typed_table(rows, columns, dict.fromkeys(columns, "str"))
