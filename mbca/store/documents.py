"""Every CIM document received, accepted or not, with its acknowledgement."""

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mbca.market.auction_key import AuctionKey
from mbca.market.bid_ids import ProvidersBid
from mbca.store.database import Store
from mbca.store.earlier_releases import DOCUMENT_CREATED
from mbca.store.imports import IS_LIVE

_HOLDS = f"accepted and exists (select 1 from imports where file_sha256 = documents.sha256 and {IS_LIVE})"
_OF_AUCTION = "day = ? and reserve = ?"


@dataclass(frozen=True, order=True)
class Accepted:
    created: int
    sha256: str


@dataclass(frozen=True)
class ReceivedDocument:
    id: int
    received_at: int
    file: str
    accepted: bool
    content: bytes
    acknowledgement: bytes  # empty for a document that is itself one


def next_id(store: Store) -> int:
    return int(store.value("select coalesce(max(id), 0) + 1 from documents"))


def keep(store: Store, content: bytes, **columns: Any) -> None:
    store.insert_one("documents", content=zlib.compress(content), **columns)


def latest_bids(store: Store, provider: str, auction: AuctionKey, zones: tuple[str, ...]) -> Accepted | None:
    """The newest accepted bid document that covers any of the zones, and has not been undone."""
    sql = f"select {DOCUMENT_CREATED}, sha256, zones from documents where provider = ? and {_OF_AUCTION} and {_HOLDS}"
    rows = store.rows(sql, provider, *auction.stored())
    covering = [row for row in rows if set(row["zones"].split("+")) & set(zones)]
    return max((Accepted(row["created"], row["sha256"]) for row in covering), default=None)


def latest_demand(store: Store, auction: AuctionKey) -> Accepted | None:
    sql = f"""select {DOCUMENT_CREATED}, sha256 from documents
        where provider is null and kind = 'demand' and {_OF_AUCTION} and {_HOLDS}"""
    return max((Accepted(*row) for row in store.execute(sql, *auction.stored())), default=None)


def has_other_with_id(store: Store, provider: str, mrid: str, sha256: str) -> bool:
    sql = "select 1 from documents where accepted and provider = ? and mrid = ? and sha256 != ?"
    return bool(store.value(sql, provider, mrid, sha256))


def locations(store: Store, auction: AuctionKey, until: int) -> dict[ProvidersBid, list[str]]:
    """Each bid's location and its coding scheme, by the last document with that bid that had come by then."""
    sql = f"""select provider, locations from documents
        where {_OF_AUCTION} and kind = 'bids' and received_at <= ? and {_HOLDS} order by id"""
    found: dict[ProvidersBid, list[str]] = {}
    for provider, by_bid in store.execute(sql, *auction.stored(), until):
        found |= {(provider, bid_id): location for bid_id, location in json.loads(by_bid).items()}
    return {bid: location for bid, location in found.items() if location}


def coding_scheme(store: Store, provider: str) -> str:
    sql = "select coding_scheme from documents where accepted and provider = ? order by id desc"
    return str(store.value(sql, provider) or "")


def note_sender_scheme(store: Store, party: str, coding_scheme: str) -> None:
    store.execute("insert or replace into sender_schemes values (?, ?)", party, coding_scheme)


def sender_scheme(store: Store, party: str) -> str:
    """The coding scheme of the last document that was accepted from this party's id, if there is one."""
    return str(store.value("select coding_scheme from sender_schemes where party = ?", party) or "")


def received(store: Store, start: int, end: int) -> Iterator[ReceivedDocument]:
    sql = """select id, received_at, file, accepted, content, acknowledgement from documents
        where received_at >= ? and received_at < ?"""
    for number, at, file, accepted, content, acknowledgement in store.execute(sql, start, end):
        yield ReceivedDocument(number, at, file, bool(accepted), zlib.decompress(content), acknowledgement)
