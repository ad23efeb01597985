"""What a provider or an agent is shown of an auction. Every row of a bid passes through its `Reach`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.bid_ids import with_own_ids
from mbca.market.days import ONE_DAY
from mbca.market.errors import MbcaError
from mbca.market.intervals import longest_step, split
from mbca.market.notices import Notice
from mbca.market.result import ACCEPTED, ZONE_PRICES, hours_of
from mbca.market.tables import BIDS, DEMAND, ORIGIN, PERIOD, PRODUCT, joined
from mbca.operations.access.accounts import User, UserRole
from mbca.operations.access.reach import Reach, reaches_of
from mbca.operations.day.due import next_open_day
from mbca.operations.day.state import DayState, Phase, state_of
from mbca.operations.delivery.statements import lost_statement
from mbca.operations.intake import holdings, senders
from mbca.operations.records.demand import stored_demand, takes_place
from mbca.operations.workspace import Workspace
from mbca.publication.provider_notices import for_provider
from mbca.store import runs, stored_bids, submissions
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.store.submissions import RejectionCause, Submission

__all__ = ["RejectionCause", "Run", "Submission"]

RESULT_TYPES = {
    **ACCEPTED.types,
    "bsp": "str",
    **PRODUCT,
    "price_eur_per_mw_h": "float64",
    "payment_eur": "float64",
}
CHANGE_TYPES = {
    "bsp": "str",
    "bid_id": "str",
    **PERIOD,
    "before_mw": "int64",
    "accepted_mw": "int64",
    "before_eur": "float64",
    "payment_eur": "float64",
}


class NoResultError(MbcaError):
    """It says no more of the auction than a provider may know."""


@dataclass(frozen=True)
class GateView:
    """An auction's state, with nothing that tells of a result before it is published."""

    auction: AuctionKey
    phase: Phase
    opens: int
    closes: int
    results_due: int
    has_demand: bool
    reason: str  # of a withdrawal or a cancellation

    @staticmethod
    def of(state: DayState, *, has_demand: bool) -> "GateView":
        phase = state.phase
        withdrawal = state.latest.withdrawal if state.latest else None
        if phase in (Phase.CLOSED, Phase.AWAITING_APPROVAL):
            phase = Phase.WITHDRAWN if withdrawal else Phase.CLOSED
        ending = state.cancellation or withdrawal
        reason = ending.reason if ending else ""
        return GateView(
            state.auction, phase, state.gate.opens, state.gate.closes, state.results_due, has_demand, reason
        )


def reaches(workspace: Workspace, user: User, auction: AuctionKey) -> list[Reach]:
    with workspace.open(read_only=True) as store:
        return reaches_of(workspace.settings, store, user, auction)


def day_to_bid_for(workspace: Workspace) -> date:
    with workspace.open(read_only=True) as store:
        return next_open_day(workspace, store)


def day_of_last_result(workspace: Workspace, reserve: Reserve) -> date:
    with workspace.open(read_only=True) as store:
        return runs.last_day_with_run(store, reserve) or workspace.today() + ONE_DAY


def gate(workspace: Workspace, auction: AuctionKey) -> GateView:
    with workspace.open(read_only=True) as store:
        return GateView.of(state_of(workspace, store, auction), has_demand=takes_place(store, auction))


def demand(workspace: Workspace, auction: AuctionKey) -> pd.DataFrame:
    """By MTU. It is empty until the gate opens."""
    with workspace.open(read_only=True) as store:
        table = stored_demand(store, auction)
        if state_of(workspace, store, auction).phase is Phase.NOT_OPEN:
            table = table.iloc[:0]
    return DEMAND.canonical(split(table, longest_step(table)))


def as_sent(bids: pd.DataFrame) -> pd.DataFrame:
    """With the provider's own ids, and in their order."""
    own = with_own_ids(bids).drop(columns=list(ORIGIN), errors="ignore")
    return own.sort_values(["bsp", "bid_id", "start"], ignore_index=True)


def held_bids(workspace: Workspace, auction: AuctionKey, within: Sequence[Reach]) -> pd.DataFrame:
    with workspace.open(read_only=True) as store, store.snapshot():
        stored = stored_bids.of_providers(store, auction, [reach.provider for reach in within])
        return as_sent(_within(workspace, store, auction, within, stored))


def held_with_digest(workspace: Workspace, auction: AuctionKey, reach: Reach) -> tuple[pd.DataFrame, str]:
    """The digest is for a request that rests on these very bids."""
    settings = workspace.settings
    with workspace.open(read_only=True) as store, store.snapshot():
        mandates = senders.mandates_of(settings, store, auction, reach.sender)
        zones = senders.zones_of(settings, mandates, reach.sender, reach.provider)
        stored = stored_bids.of_providers(store, auction, [reach.provider])
        digest = holdings.held_in(store, auction, reach.provider, zones).digest
        return as_sent(reach.within(settings, store, auction, stored)), digest


def _within(
    workspace: Workspace, store: Store, auction: AuctionKey, within: Sequence[Reach], bids: pd.DataFrame
) -> pd.DataFrame:
    return joined([bids.iloc[:0], *(reach.within(workspace.settings, store, auction, bids) for reach in within)])


def receipt(workspace: Workspace, user: User, number: int) -> Submission | None:
    with workspace.open(read_only=True) as store:
        found = submissions.of_number(store, number) if number < submissions.next_id(store) else None
    if found is None or found.sender is None:
        return None
    return found if user.role is not UserRole.PROVIDER or found.sender in user.providers else None


@dataclass(frozen=True, eq=False)
class OwnResult:
    run: Run
    revisions: list[Run]
    offered: pd.DataFrame  # as the auction had them, so without what the TSO took out
    accepted: pd.DataFrame
    changes: pd.DataFrame  # from the revision before; empty for the first
    notices: tuple[Notice, ...]


def published_run(workspace: Workspace, store: Store, auction: AuctionKey, revision: int | None) -> Run:
    """The result that holds, unless a revision is named."""
    state = state_of(workspace, store, auction)
    if lost_statement(store, auction):
        raise NoResultError(f"The TSO is restoring its records of {auction}. Your last documents hold meanwhile.")
    named = [run for run in runs.revisions(store, auction) if run.revision == revision]
    if named:
        return named[0]
    if revision is not None:
        raise NoResultError(f"{auction} has no revision {revision}.")
    if state.holding:
        return state.holding
    view = GateView.of(state, has_demand=True)
    if view.phase is Phase.CANCELLED:
        raise NoResultError(f"{auction} is cancelled, and nothing is bought: {view.reason}")
    if view.reason:
        raise NoResultError(f"The result of {auction} is withdrawn, and none holds: {view.reason}")
    raise NoResultError(f"No result is published for {auction}.")


def own_result(workspace: Workspace, auction: AuctionKey, within: Sequence[Reach], revision: int | None) -> OwnResult:
    with workspace.open(read_only=True) as store, store.snapshot():
        run = published_run(workspace, store, auction, revision)
        revisions = runs.revisions(store, auction)

        def offered_in(each: Run) -> pd.DataFrame:
            return _within(workspace, store, auction, within, runs.input_table(store, each, BIDS.name))

        offered = offered_in(run)
        accepted = _accepted(store, run, offered)
        earlier = [each for each in revisions if each.revision < run.revision]
        before = _accepted(store, earlier[-1], offered_in(earlier[-1])) if earlier else accepted
        notices = for_provider(store, run, offered)
    return OwnResult(run, revisions, as_sent(offered), accepted, _changes(before, accepted), notices)


def _accepted(store: Store, run: Run, offered: pd.DataFrame) -> pd.DataFrame:
    """The rows of accepted.csv, each with its zone's price."""
    bids = offered[["bid_id", "bsp", *PRODUCT]].drop_duplicates()
    prices = runs.result_table(store, run, ZONE_PRICES)[[*PRODUCT, "start", "price_eur_per_mw_h"]]
    rows = runs.result_table(store, run, ACCEPTED).merge(bids).merge(prices)
    payment_eur = (rows["accepted_mw"] * hours_of(rows) * rows["price_eur_per_mw_h"]).round(4)
    return as_sent(rows.assign(payment_eur=payment_eur))[list(RESULT_TYPES)]


def _changes(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    keys = ["bsp", "bid_id", *PERIOD]
    figures = {"accepted_mw": "before_mw", "payment_eur": "before_eur"}
    both = before[[*keys, *figures]].rename(columns=figures).merge(after[[*keys, *figures]], "outer", keys).fillna(0)
    differs = (both["before_mw"] != both["accepted_mw"]) | (both["before_eur"] != both["payment_eur"])
    return both.loc[differs, list(CHANGE_TYPES)].astype(CHANGE_TYPES)
