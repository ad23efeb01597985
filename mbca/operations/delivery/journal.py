"""A file beside the database that lists what has left mbca, so that a restored backup learns what it has missed.

Each line is a JSON record. The database remembers how far it has read, and reading on is the only way in which a
delivery becomes `sent`.
"""

import json
from pathlib import Path
from typing import Any

from mbca.formats.files import append_bytes
from mbca.market.auction_key import AuctionKey
from mbca.operations.delivery.addressing import UNKNOWN_SENDER
from mbca.operations.workspace import Workspace
from mbca.store import deliveries, earlier_releases, numbers
from mbca.store.database import Store
from mbca.store.deliveries import Debt, DocumentKind, Statement
from mbca.store.numbers import Series

_READ_UNTIL = "journal_read_bytes"


def path_of(database: Path) -> Path:
    return Path(f"{database}-sent")


def note_sending(workspace: Workspace, debt: Debt) -> None:
    """Before the file is written. From then on its receiver may have it."""
    _append(workspace, {"sending": debt.stored(), "at": workspace.now()})


def note_sent(workspace: Workspace, debt: Debt, file: str) -> None:
    _append(workspace, {"sent": debt.token, "file": file, "at": workspace.now()})


def note_number(workspace: Workspace, auction: AuctionKey, series: Series, number: int) -> None:
    _append(workspace, {"used": series.value, "auction": auction.stored(), "number": number})


def _append(workspace: Workspace, record: dict[str, Any]) -> None:
    if workspace.rehearsal:
        return
    # On a new line, even if a full disk cut the last one short.
    append_bytes(path_of(workspace.database), f"\n{json.dumps(record)}\n".encode())


def catch_up(workspace: Workspace, store: Store) -> None:
    """Bring the ledger up to date with the journal. Reading a line twice does no harm."""
    path = path_of(workspace.database)
    size = path.stat().st_size if path.is_file() else 0
    if size == int(store.meta(_READ_UNTIL) or 0):
        return
    with store.writing():
        start = int(store.meta(_READ_UNTIL) or 0)
        if not path.is_file() or path.stat().st_size < start:
            start = 0  # it is not the journal that this database has read
        unread = _bytes_from(path, start)
        for line in unread.decode(errors="replace").splitlines():
            _take_line(workspace, store, line)
        # A last line without its end may still be on its way.
        store.set_meta(_READ_UNTIL, str(start + len(unread[: unread.rfind(b"\n") + 1] if _is_cut(unread) else unread)))


def _bytes_from(path: Path, start: int) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        file.seek(start)
        return file.read()


def _is_cut(unread: bytes) -> bool:
    return unread.rpartition(b"\n")[2].startswith(b"{")


def _take_line(workspace: Workspace, store: Store, line: str) -> None:
    if statement := earlier_releases.statement_of_label(line):
        _take_bare_statement(workspace, store, statement)
        return
    try:
        record = json.loads(line)
    except ValueError:
        return  # empty, or cut short
    match record:
        case {"sending": row, "at": at} if not deliveries.has_token(store, row["token"]):
            _recover(store, Debt.from_stored(row), at)
        case {"sent": token, "file": file, "at": at}:
            deliveries.mark_sent(store, token, at, file)
        case {"used": series, "auction": auction, "number": number}:
            numbers.note_used(store, AuctionKey.from_stored(*auction), Series(series), number)


def _take_bare_statement(workspace: Workspace, store: Store, statement: Statement) -> None:
    if not earlier_releases.log_has(store, statement):
        now = workspace.now()
        about: dict[str, Any] = {"auction": statement.auction, "statement": statement, "name": "", "created": now}
        _recover(store, Debt(kind=DocumentKind.MARKET_RESULT, receiver=UNKNOWN_SENDER, **about), now)


def _recover(store: Store, debt: Debt, at: int) -> None:
    deliveries.add_as_sent(store, debt, at, recovered=True)
    if debt.statement and debt.statement.revision:
        numbers.note_used(store, debt.statement.auction, Series.REVISION, debt.statement.revision)
