"""Every CIM document received, accepted or not, with its acknowledgement."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from mbca.store.database import Store
from mbca.store.imports import IS_LIVE

_HOLDS = f"accepted and exists (select 1 from imports where file_sha256 = documents.sha256 and {IS_LIVE})"
_UNSENT = "unsent_acknowledgement:"


@dataclass(frozen=True, order=True)
class Accepted:
    created: int
    sha256: str


@dataclass(frozen=True)
class Received:
    id: int
    received_at: int
    file: str
    accepted: bool
    content: bytes
    acknowledgement: bytes


@dataclass(frozen=True)
class Unsent:
    """An acknowledgement that is not in the outbox yet."""

    document_id: int
    file_name: str
    content: bytes
    provider: str | None


def next_id(store: Store) -> int:
    return int(store.value("select coalesce(max(id), 0) + 1 from documents"))


def keep(store: Store, content: bytes, **columns: Any) -> None:
    store.insert_one("documents", content=zlib.compress(content), **columns)


def latest_bids(store: Store, provider: str, day: date, zones: tuple[str, ...]) -> Accepted | None:
    """The newest accepted bid document that covers any of the zones, and has not been undone."""
    sql = f"select created, sha256, zones from documents where provider = ? and day = ? and {_HOLDS}"
    rows = store.rows(sql, provider, day.isoformat())
    covering = [row for row in rows if set(row["zones"].split("+")) & set(zones)]
    return max((Accepted(row["created"], row["sha256"]) for row in covering), default=None)


def latest_demand(store: Store, day: date) -> Accepted | None:
    sql = f"select created, sha256 from documents where provider is null and kind = 'demand' and day = ? and {_HOLDS}"
    return max((Accepted(*row) for row in store.execute(sql, day.isoformat())), default=None)


def coding_scheme(store: Store, provider: str) -> str:
    sql = "select coding_scheme from documents where accepted and provider = ? order by id desc"
    return str(store.value(sql, provider) or "")


def received(store: Store, start: int, end: int) -> Iterator[Received]:
    sql = """select id, received_at, file, accepted, content, acknowledgement from documents
        where received_at >= ? and received_at < ?"""
    for number, at, file, accepted, content, acknowledgement in store.execute(sql, start, end):
        yield Received(number, at, file, bool(accepted), zlib.decompress(content), acknowledgement)


def mark_unsent(store: Store, document_id: int, file_name: str) -> None:
    store.set_meta(f"{_UNSENT}{document_id}", file_name)


def mark_sent(store: Store, document_id: int) -> None:
    store.remove_meta(f"{_UNSENT}{document_id}")


def unsent(store: Store) -> list[Unsent]:
    sql = f"""select id, value, acknowledgement, provider from meta join documents
        on id = cast(substr(key, {len(_UNSENT) + 1}) as integer) where key glob '{_UNSENT}*' order by id"""
    return [Unsent(*row) for row in store.execute(sql)]
