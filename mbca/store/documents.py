"""Every CIM document received, accepted or not, with its acknowledgement."""

import zlib
from collections.abc import Iterator
from datetime import date
from typing import Any

from mbca.store.database import Store


def next_id(store: Store) -> int:
    return int(store.value("select coalesce(max(id), 0) + 1 from documents"))


def keep(store: Store, content: bytes, **columns: Any) -> None:
    store.insert_one("documents", content=zlib.compress(content), **columns)


def latest_accepted(store: Store, provider: str, day: date, zones: tuple[str, ...]) -> tuple[int, str] | None:
    """When the newest accepted document that covers any of the zones was created, and its hash."""
    sql = "select created, sha256, zones from documents where accepted and provider = ? and day = ?"
    rows = store.execute(sql, provider, day.isoformat())
    return max(
        ((created, sha256) for created, sha256, scope in rows if set(scope.split("+")) & set(zones)), default=None
    )


def coding_scheme(store: Store, provider: str) -> str:
    return str(
        store.value("select coding_scheme from documents where accepted and provider = ? order by id desc", provider)
        or ""
    )


def received(store: Store, start: int, end: int) -> Iterator[tuple[int, int, str, bool, bytes, bytes]]:
    sql = (
        "select id, received_at, file, accepted, content, acknowledgement from "
        "documents where received_at >= ? and received_at < ?"
    )
    for number, at, file, accepted, content, acknowledgement in store.execute(sql, start, end):
        yield number, at, file, bool(accepted), zlib.decompress(content), acknowledgement
