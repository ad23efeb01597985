"""Gather what the review needs from the database, and have an auction reviewed."""

import logging
import sqlite3
from dataclasses import replace
from datetime import timedelta

from mbca.market.auction_key import AuctionKey
from mbca.market.case import Case
from mbca.market.days import ONE_DAY
from mbca.market.fallback_notices import EarlierDomain
from mbca.market.findings import ALL_ZONES, Finding, FindingKind, Review
from mbca.market.result import Result
from mbca.market.summary import Summary
from mbca.market.tables import BIDS, DOMAIN, NTC, PRICES
from mbca.operations.daily_run.clearing import ClearedDay
from mbca.operations.day.state import DayState
from mbca.operations.records.demand import products_from_profile, stored_demand
from mbca.operations.records.forecasting import history_between
from mbca.operations.records.input_state import input_of_revisions
from mbca.operations.records.origins import demand_sent_by, origin_of
from mbca.operations.records.published import case_of
from mbca.operations.workspace import Workspace
from mbca.review.history import LEAST_DAYS, WINDOW_DAYS, is_weekend
from mbca.review.outline import Outline, outline_of
from mbca.review.received import Received
from mbca.review.reviewing import review
from mbca.store import doubts, imports, inputs, reviews, runs
from mbca.store.database import Store
from mbca.store.runs import Run

log = logging.getLogger("mbca.run")


def reviewed(workspace: Workspace, store: Store, cleared: ClearedDay) -> ClearedDay:
    return replace(cleared, review=_review(workspace, store, cleared.posed.state, cleared.posed.case, cleared.result))


def review_of_run(workspace: Workspace, store: Store, state: DayState, run: Run) -> Review:
    """The one that was stored with it. A run from before there were reviews gets one now."""
    stored = reviews.of_run(store, run.id)
    return stored or _review(workspace, store, state, case_of(store, run), runs.result(store, run))


def cut_files(store: Store, auction: AuctionKey) -> list[Finding]:
    """These are known before any clearing, and end when the file is sent again."""
    return [
        Finding(FindingKind.CUT_FILE, imports.of_id(store, doubt.import_id).file, doubt.message)
        for doubt in doubts.of_auction(store, auction)
    ]


def _review(workspace: Workspace, store: Store, state: DayState, case: Case, result: Result) -> Review:
    workspace.progress("Reviewing")
    try:
        earlier = _earlier_outlines(store, state.auction)
        with store.snapshot():
            view = input_of_revisions(store, state.keeps_input_of)
            received = _received(workspace, view, state, case, result.summary)
        found = review(received, result, earlier, workspace.settings.monitoring.shortfall_eur_per_mw_h)
    except sqlite3.DatabaseError:
        raise  # nothing could be published either
    except Exception as error:  # the market still needs its result, so a person looks in the review's place
        log.exception("The review of %s failed.", state.auction, extra={"event": "failure", "day": state.day})
        observation = f"The review itself failed ({type(error).__name__}), so nothing has been checked."
        found = Review((Finding(FindingKind.REVIEW_FAILED, ALL_ZONES, observation),))
    return replace(found, findings=(*found.findings, *cut_files(store, state.auction)))


def _earlier_outlines(store: Store, auction: AuctionKey) -> list[Outline]:
    day = auction.day
    earlier = runs.current_runs(store, day - timedelta(days=WINDOW_DAYS), day - ONE_DAY, auction.reserve)
    if sum(is_weekend(run.day) == is_weekend(day) for run in earlier) < LEAST_DAYS:
        return [Outline(run.day, {}) for run in earlier]  # they are only counted
    return [_outline(store, run) for run in earlier]


def _outline(store: Store, run: Run) -> Outline:
    if stored := reviews.outline(store, run.id):
        return Outline.from_stored(stored)
    outline = outline_of(_as_stored(store, run.auction, case_of(store, run)), runs.result(store, run))
    reviews.keep_outline(store, run.id, outline.stored())
    return outline


def _as_stored(store: Store, auction: AuctionKey, case: Case) -> Received:
    """As much as an outline needs."""
    return Received(
        day=auction.day,
        case=case,
        offered=inputs.of_auction(store, BIDS, auction),
        demand=stored_demand(store, auction),
        from_profile=frozenset(" ".join(product) for product in products_from_profile(store, auction)),
    )


def _received(workspace: Workspace, store: Store, state: DayState, case: Case, summary: Summary) -> Received:
    auction = state.auction
    scheduler = workspace.settings.scheduler
    reference_day = summary.reference_day or auction.day - ONE_DAY
    return replace(
        _as_stored(store, auction, case),
        demand_at_gate=demand_sent_by(store, auction, state.gate.closes, scheduler.settle_s + scheduler.poll_s),
        capacity_files=origin_of(store, DOMAIN, auction).files + origin_of(store, NTC, auction).files,
        has_borrowed_capacity=any(isinstance(fallback, EarlierDomain) for fallback in summary.fallbacks),
        prices=history_between(store, workspace.settings, reference_day - timedelta(days=WINDOW_DAYS), reference_day),
        reference_day=reference_day,
        price_files=origin_of(store, PRICES, auction, reference_day).files,
        earlier_bids=lambda day: inputs.of_auction(store, BIDS, AuctionKey(day, auction.reserve)),
    )
