"""What holds for an auction, as its receivers are to know it; and whether they know something later."""

from mbca.market.auction_key import AuctionKey
from mbca.operations.alerts import flags
from mbca.operations.workspace import Workspace
from mbca.store import day_log, deliveries, runs
from mbca.store.database import Store
from mbca.store.day_log import Action, Entry
from mbca.store.deliveries import RESULT_KINDS, News, Statement
from mbca.store.runs import Run

__all__ = ["News", "cancellation_of", "current_statement", "lost_statement", "lost_statements", "run_of"]


def cancellation_of(store: Store, auction: AuctionKey) -> Entry | None:
    return next((entry for entry in day_log.of_auction(store, auction) if entry.action is Action.CANCEL), None)


def current_statement(store: Store, auction: AuctionKey) -> Statement | None:
    if cancellation_of(store, auction):
        return Statement(auction, News.CANCELLATION)
    run = runs.latest(store, auction)
    if run is None:
        return None
    return Statement(auction, News.WITHDRAWAL if run.withdrawal else News.RESULT, run.revision)


def run_of(store: Store, statement: Statement) -> Run | None:
    return None if statement.revision is None else runs.of_revision(store, statement.auction, statement.revision)


def lost_statement(store: Store, auction: AuctionKey) -> Statement | None:
    """The providers' last word, if a restore has made the database forget it."""
    results = [each for each in deliveries.of_auction(store, auction) if each.debt.kind in RESULT_KINDS]
    last = max(reversed(results), key=lambda each: each.debt.created, default=None)
    if last is None or not last.is_recovered or last.debt.statement == current_statement(store, auction):
        return None
    return last.debt.statement


def lost_statements(workspace: Workspace, store: Store) -> list[Statement]:
    """Of the days that the scheduler attends to, and of any earlier one for which a result holds."""
    first_attended = workspace.first_attended_day()
    return [
        lost
        for auction in deliveries.recovered_auctions(store)
        if (auction.day >= first_attended or runs.current(store, auction)) and (lost := lost_statement(store, auction))
    ]


def remedy_for_lost(statement: Statement) -> str:
    """For an alert, or another text that is stored."""
    day = flags(statement.auction)
    if statement.news is News.CANCELLATION:
        return f"Cancel the day again with `mbca day cancel {day}`."
    if statement.news is News.WITHDRAWAL:
        return f"Withdraw it again with `mbca day withdraw {day}`, or publish it anew with `mbca run {day}`."
    return f"Look at `mbca run {day} --preview`. Then publish it with `mbca run`, or end it with `mbca day cancel`."
