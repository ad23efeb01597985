"""The documents that are addressed to a provider or an agent, as the outbox has or will have them."""

from collections.abc import Collection
from datetime import date
from pathlib import PurePosixPath

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.tables import typed_table
from mbca.operations.access.accounts import User, UserRole
from mbca.operations.delivery.outbox import ready_to_go, writer_of_contents
from mbca.operations.workspace import Workspace
from mbca.store import deliveries
from mbca.store.database import Store
from mbca.store.deliveries import DebtState, Delivery, DocumentKind, ReceiverRole

DOCUMENT_TYPES = {
    "id": "str",
    "day": "str",
    "reserve": "str",
    "revision": "Int64",
    "receiver": "str",
    "kind": "str",
    "file": "str",
    "at": "int64",
    "state": "str",
}


def _readable(store: Store, user: User, found: list[Delivery]) -> list[Delivery]:
    """Of what a restore has lost there is no content, and what may be out of date is kept back as in the outbox."""
    own = [
        each
        for each in found
        if each.debt.receiver.role is not ReceiverRole.OTHER
        and (user.role is not UserRole.PROVIDER or each.debt.receiver.name in user.providers)
        and not each.is_recovered
    ]
    if all(each.state is not DebtState.OWED for each in own):
        return own
    ready = {debt.token for debt in ready_to_go(store, tuple(DocumentKind))}
    return [each for each in own if each.state is not DebtState.OWED or each.debt.token in ready]


def document_table(
    workspace: Workspace, user: User, day: date, reserve: Reserve | None, receivers: Collection[str] | None
) -> pd.DataFrame:
    """The newest first. Without `receivers`, of all that the user may read."""
    with workspace.open(read_only=True) as store, store.snapshot():
        found = _readable(store, user, deliveries.of_day(store, day))
    rows = []
    for each in reversed(found):
        debt = each.debt
        if debt.auction is None or reserve not in (None, debt.auction.reserve):
            continue
        if receivers is None or debt.receiver.name in receivers:
            revision = debt.statement.revision if debt.statement else None
            about = (*debt.auction.stored(), revision, debt.receiver.name, debt.kind.value)
            rows.append((debt.token, *about, PurePosixPath(debt.name).name, debt.created, each.state.value))
    return typed_table(rows, list(DOCUMENT_TYPES), DOCUMENT_TYPES)


def document(workspace: Workspace, user: User, token: str) -> tuple[str, bytes] | None:
    """Its file's name and content."""
    with workspace.open(read_only=True) as store, store.snapshot():
        delivery = deliveries.of_token(store, token)
        if delivery is None or not _readable(store, user, [delivery]):
            return None
        return PurePosixPath(delivery.debt.name).name, writer_of_contents(workspace.settings, store)(delivery.debt)
