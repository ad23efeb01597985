"""The ledger, as the operator sees it."""

from datetime import date

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.tables import typed_table
from mbca.operations.delivery import journal
from mbca.operations.workspace import Workspace
from mbca.store import deliveries
from mbca.store.deliveries import RESULT_KINDS, DebtState, Delivery

_COLUMNS = ["day", "reserve", "revision", "receiver", "kind", "state", "at", "file", "message_type", "mrid", "remark"]


def delivery_table(workspace: Workspace, day: date | None, reserve: Reserve | None, *, only_open: bool) -> pd.DataFrame:
    with workspace.open() as store:
        journal.catch_up(workspace, store)
        found = deliveries.of_day(store, day) if day else deliveries.every_delivery(store)
    if reserve:
        found = [each for each in found if each.debt.auction and each.debt.auction.reserve is reserve]
    rows = [_row(each) for each in (still_open(found) if only_open else found)]
    return typed_table(rows, _COLUMNS, {"revision": "Int64", "at": "int64"})


def still_open(found: list[Delivery]) -> list[Delivery]:
    """What is owed, and each receiver's latest document if that is rejected, or is a result without an answer."""
    latest = {(each.debt.auction, each.debt.receiver, each.debt.kind, each.debt.part): each for each in found}
    latest_tokens = {each.debt.token for each in latest.values()}
    return [
        each
        for each in found
        if each.state is DebtState.OWED or (each.debt.token in latest_tokens and _is_unsettled(each))
    ]


def _is_unsettled(delivery: Delivery) -> bool:
    can_be_answered = delivery.debt.kind in RESULT_KINDS and bool(delivery.debt.mrid)
    return delivery.state is DebtState.REJECTED or (delivery.state is DebtState.SENT and can_be_answered)


def _row(delivery: Delivery) -> tuple[object, ...]:
    debt = delivery.debt
    day, reserve = debt.auction.stored() if debt.auction else ("", "")
    return (
        day,
        reserve,
        debt.statement.revision if debt.statement else None,
        debt.receiver.name,
        debt.kind.value,
        delivery.state.value,
        delivery.at,
        delivery.file or debt.name,
        debt.message_type,
        debt.mrid,
        delivery.remark,
    )
