"""Enter in the ledger what a change makes owed. Each function runs in the transaction of that change."""

from collections.abc import Collection
from datetime import date
from functools import partial
from pathlib import Path

from mbca.formats.files import close_to_others
from mbca.market.auction_key import AuctionKey, auctions_of
from mbca.market.days import day_end, day_range
from mbca.market.tables import DEMAND, DEMAND_PROFILE, DOMAIN, LIMITS, NTC, PRICES, PROVIDERS, Layout
from mbca.operations.delivery import capacity, demand, journal, results, transparency
from mbca.operations.delivery.addressing import unused
from mbca.operations.delivery.statements import current_statement, lost_statement
from mbca.operations.workspace import Workspace
from mbca.store import day_log, deliveries, market_mode
from mbca.store.database import Store
from mbca.store.deliveries import ENTSOE_KINDS, RESULT_KINDS, Debt, DebtState, DocumentKind, News, Statement

_LEDGER_IS_OPEN = "ledger_is_open"


def _told(store: Store, auction: AuctionKey, kinds: Collection[DocumentKind] = tuple(DocumentKind)) -> list[Debt]:
    """What is owed counts as told, as it goes out before anything later."""
    return [each.debt for each in deliveries.of_auction(store, auction) if each.debt.kind in kinds]


def _next_created(workspace: Workspace, told: list[Debt]) -> int:
    """A receiver keeps the document with the later time, so two in one second would be ambiguous."""
    return max([workspace.now(), *(debt.created + 1 for debt in told)])


def _is_replay(workspace: Workspace, store: Store, auction: AuctionKey) -> bool:
    """A day long past or from before the market went live, of which nobody heard at the time, is an analyst's."""
    live_since = market_mode.live_since(store) or workspace.now()
    if auction.day >= workspace.first_attended_day() and day_end(auction.day) > live_since:
        return False
    return not any(debt.statement or debt.created < day_end(auction.day) for debt in _told(store, auction))


def owe_statement(workspace: Workspace, store: Store, auction: AuctionKey) -> None:
    """After a publication, a withdrawal or a cancellation."""
    statement = current_statement(store, auction)
    if statement is None or _is_replay(workspace, store, auction):
        return
    for debt in result_debts(workspace, store, statement):
        deliveries.owe(store, debt)
    _owe_capacity(workspace, store, auction.day)
    _owe_entsoe(workspace, store, statement)


def result_debts(workspace: Workspace, store: Store, statement: Statement) -> list[Debt]:
    created = _next_created(workspace, _told(store, statement.auction, RESULT_KINDS))
    told = _told(store, statement.auction)
    return results.debts(workspace.settings, store, statement, told, created, partial(unused, store))


def _owe_capacity(workspace: Workspace, store: Store, day: date) -> None:
    if any(lost_statement(store, auction) for auction in auctions_of(day)):
        return  # the reservations that providers know of are not those of this database
    told = _told(store, AuctionKey(day), [DocumentKind.DAY_AHEAD_CAPACITY])
    if told or day >= workspace.today():
        wanted = capacity.debts(store, day, _next_created(workspace, told))
        _owe_only_the_latest(store, AuctionKey(day), DocumentKind.DAY_AHEAD_CAPACITY, wanted)


def _owe_entsoe(workspace: Workspace, store: Store, statement: Statement) -> None:
    told = _told(store, statement.auction, ENTSOE_KINDS)
    last = told[-1].statement if told else None
    if last is None and not (workspace.settings.publication.transparency and statement.news is News.RESULT):
        return
    if last and last.news is not News.RESULT and statement.news is not News.RESULT:
        return  # its documents are withdrawn already
    debts = transparency.debts(store, statement, told, _next_created(workspace, told))
    if last == statement:
        # Only new day-ahead prices can have changed anything: an allocation's realised cost.
        last_digests = [debt.digest for debt in told if debt.kind is DocumentKind.ALLOCATION][-1:]
        debts = [debt for debt in debts if debt.kind is DocumentKind.ALLOCATION and debt.digest not in last_digests]
    for debt in debts:
        deliveries.owe(store, debt)


def owe_demand(workspace: Workspace, store: Store, first: date = date.min, last: date = date.max) -> None:
    """For those of these days whose gate has opened, and that are not over."""
    first = max(first, workspace.today())
    last = min(last, workspace.last_opened_day())
    days = day_range(first, last) if first <= last else []
    for auction in [auction for day in days for auction in auctions_of(day)]:
        told = _told(store, auction, [DocumentKind.DEMAND])
        if told or auction.day > workspace.today():
            wanted = demand.debts(workspace, store, auction, told, _next_created(workspace, told))
            _owe_only_the_latest(store, auction, DocumentKind.DEMAND, wanted)


def _version(debt: Debt) -> tuple[object, ...]:
    return debt.statement, debt.digest, dict(debt.subject)


def _owe_only_the_latest(store: Store, auction: AuctionKey, kind: DocumentKind, wanted: list[Debt]) -> None:
    """Of this kind, an outdated version that has not gone out is of no use to anybody."""
    versions = {(debt.receiver, debt.part): _version(debt) for debt in wanted}
    last_versions = {}
    for each in deliveries.of_auction(store, auction):
        debt = each.debt
        if debt.kind is not kind:
            continue
        if each.state is DebtState.OWED and versions.get((debt.receiver, debt.part)) != _version(debt):
            deliveries.drop(store, debt.token)
        else:
            last_versions[debt.receiver, debt.part] = _version(debt)
    for debt in wanted:
        if last_versions.get((debt.receiver, debt.part)) != _version(debt):
            deliveries.owe(store, debt)


def owe_for_input(workspace: Workspace, store: Store, layout: Layout, first: date, last: date) -> None:
    """After the stored rows of these days have changed."""
    journal.catch_up(workspace, store)
    if layout in (DEMAND, LIMITS, DEMAND_PROFILE, PROVIDERS):
        owe_demand(workspace, store, first, last)
    if layout not in (DOMAIN, NTC, PRICES):
        return
    for auction in deliveries.auctions_with_statement(store, first, last):
        statement = current_statement(store, auction)
        # A restored database that has fallen behind must not speak for the auction.
        if statement is None or lost_statement(store, auction):
            continue
        if layout is not PRICES:
            _owe_capacity(workspace, store, auction.day)
        elif _told(store, auction, ENTSOE_KINDS):
            _owe_entsoe(workspace, store, statement)


def go_live(workspace: Workspace, store: Store) -> None:
    """A scheduler's first step. From then on results are due, and what is owed goes out."""
    if market_mode.is_live(store) and store.meta(_LEDGER_IS_OPEN):
        return
    with store.writing():
        journal.catch_up(workspace, store)
        if not market_mode.is_live(store):
            _forget_days_run_by_hand(workspace, store)
            market_mode.go_live(store, workspace.now())
        for auction in day_log.ended_auctions(store):
            _owe_what_predates_the_ledger(workspace, store, auction)
        store.set_meta(_LEDGER_IS_OPEN, "yes")
    for folder in (workspace.settings.scheduler.inbox, workspace.settings.cim.outbox):
        close_to_others(Path(folder))  # it may have been made by hand


def _forget_days_run_by_hand(workspace: Workspace, store: Store) -> None:
    """Their documents were the operator's to export, and the days are over."""
    for each in deliveries.owed(store):
        if each.debt.auction and each.debt.auction.day < workspace.today():
            deliveries.drop(store, each.debt.token)


def _owe_what_predates_the_ledger(workspace: Workspace, store: Store, auction: AuctionKey) -> None:
    """A statement made before there was a ledger may not have gone out, or not to all who had an earlier one."""
    statement = current_statement(store, auction)
    if statement is None or lost_statement(store, auction) or _is_replay(workspace, store, auction):
        return
    told = _told(store, auction, RESULT_KINDS)
    up_to_date = {debt.receiver for debt in told if debt.statement == statement}
    behind = {debt.receiver for debt in told} - up_to_date
    if behind or not up_to_date:
        for debt in result_debts(workspace, store, statement):
            if debt.receiver in behind or not up_to_date:
                deliveries.owe(store, debt)
    _owe_capacity(workspace, store, auction.day)
    if auction.day >= workspace.first_attended_day() or _told(store, auction, ENTSOE_KINDS):
        _owe_entsoe(workspace, store, statement)
