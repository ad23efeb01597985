"""The ledger: what is owed to whom, and what has been sent and answered."""

import json
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import Any
from uuid import uuid4

from mbca.market.auction_key import AuctionKey
from mbca.store.database import Store


class DocumentKind(StrEnum):
    BID_RESULTS = "bid-results"
    MARKET_RESULT = "market-result"
    DEMAND = "demand"
    ACKNOWLEDGEMENT = "acknowledgement"
    RECEIPT = "receipt"
    DAY_AHEAD_CAPACITY = "day-ahead-capacity"
    ALLOCATION = "allocation"
    PROCURED_CAPACITY = "procured-capacity"


RESULT_KINDS = (DocumentKind.BID_RESULTS, DocumentKind.MARKET_RESULT)
ANSWER_KINDS = (DocumentKind.ACKNOWLEDGEMENT, DocumentKind.RECEIPT)
ENTSOE_KINDS = (DocumentKind.ALLOCATION, DocumentKind.PROCURED_CAPACITY)


class DebtState(StrEnum):
    OWED = "owed"
    SENT = "sent"
    ACKNOWLEDGED = "acknowledged"
    REJECTED = "rejected"


class ReceiverRole(StrEnum):
    PROVIDER = "provider"
    AGENT = "agent"
    OTHER = "other"  # ENTSO-E, the capacity calculator, a TSO, or a sender who cannot be told


@dataclass(frozen=True, order=True)
class Receiver:
    name: str
    role: ReceiverRole = ReceiverRole.PROVIDER


ENTSOE = Receiver("entso-e", ReceiverRole.OTHER)


class News(StrEnum):
    RESULT = "result"
    WITHDRAWAL = "withdrawal"
    CANCELLATION = "cancellation"


@dataclass(frozen=True)
class Statement:
    """What is said of an auction: a revision, its withdrawal, or the cancellation, which has no revision."""

    auction: AuctionKey
    news: News
    revision: int | None = None

    @property
    def label(self) -> str:
        """As it stands in the documents' file names."""
        if self.news is News.CANCELLATION:
            return f"{self.auction.label}-cancelled"
        if self.news is News.WITHDRAWAL:
            return f"{self.auction.label}-r{self.revision}-withdrawn"
        return f"{self.auction.label}-r{self.revision}"


@dataclass(frozen=True, kw_only=True)
class Debt:
    """One file for one receiver. Its content follows from these fields and from rows that never change."""

    kind: DocumentKind
    receiver: Receiver
    auction: AuctionKey | None  # None for the answer to a file that named no day
    statement: Statement | None = None
    part: str = ""  # which of the receiver's documents of this kind: a control area, a crossing or a zone
    name: str  # the file's path within the outbox
    message_type: str = ""  # for an ECP/EDX gateway
    mrid: str = ""
    created: int
    digest: str = ""  # of the input behind it, where that can change without a new statement
    subject: Mapping[str, Any] = field(default_factory=dict)
    token: str = field(default_factory=lambda: uuid4().hex)  # its identity, which outlives a restore

    def stored(self) -> dict[str, Any]:
        """Its columns."""
        day, reserve = self.auction.stored() if self.auction else (None, None)
        return {
            "token": self.token,
            "day": day,
            "reserve": reserve,
            "news": self.statement.news.value if self.statement else None,
            "revision": self.statement.revision if self.statement else None,
            "kind": self.kind.value,
            "receiver": self.receiver.name,
            "role": self.receiver.role.value,
            "part": self.part,
            "name": self.name,
            "message_type": self.message_type,
            "mrid": self.mrid,
            "created": self.created,
            "digest": self.digest,
            "subject": json.dumps(self.subject),
        }

    @staticmethod
    def from_stored(row: Mapping[str, Any] | sqlite3.Row) -> "Debt":
        auction = AuctionKey.from_stored(row["day"], row["reserve"]) if row["day"] else None
        return Debt(
            token=row["token"],
            auction=auction,
            statement=Statement(auction, News(row["news"]), row["revision"]) if auction and row["news"] else None,
            kind=DocumentKind(row["kind"]),
            receiver=Receiver(row["receiver"], ReceiverRole(row["role"])),
            part=row["part"],
            name=row["name"],
            message_type=row["message_type"],
            mrid=row["mrid"],
            created=row["created"],
            digest=row["digest"],
            subject=json.loads(row["subject"]),
        )


@dataclass(frozen=True)
class Delivery:
    """A debt, and how it stands."""

    debt: Debt
    state: DebtState
    at: int  # when it came into that state
    file: str  # where it went within the outbox
    remark: str  # why it waits, or why its receiver rejected it
    is_recovered: bool  # known only from the journal, as the database has been restored


def owe(store: Store, debt: Debt, content: bytes | None = None) -> None:
    """`content` is for an answer, which is written when its submission is at hand."""
    store.insert_one("deliveries", **debt.stored(), content=content, state=DebtState.OWED.value, at=debt.created)


def add_as_sent(store: Store, debt: Debt, at: int, *, recovered: bool) -> None:
    """For what went out without this database's ledger."""
    columns = {"state": DebtState.SENT.value, "at": at, "file": debt.name, "recovered": recovered}
    store.insert_one("deliveries", **debt.stored(), **columns)


def mark_sent(store: Store, token: str, at: int, file: str) -> None:
    sql = "update deliveries set state = 'sent', at = ?, file = ?, remark = '' where token = ? and state = 'owed'"
    store.execute(sql, at, file, token)


def mark_answered(store: Store, token: str, state: DebtState, at: int, remark: str) -> None:
    store.execute("update deliveries set state = ?, at = ?, remark = ? where token = ?", state.value, at, remark, token)


def note_why_it_waits(store: Store, token: str, remark: str) -> None:
    store.execute("update deliveries set remark = ? where token = ? and remark != ?", remark, token, remark)


def drop(store: Store, token: str) -> None:
    """Only what has not been sent can be dropped."""
    store.execute("delete from deliveries where token = ? and state = 'owed'", token)


def content(store: Store, token: str) -> bytes:
    return bytes(store.value("select content from deliveries where token = ?", token))


def has_token(store: Store, token: str) -> bool:
    return bool(store.value("select 1 from deliveries where token = ?", token))


def has_name(store: Store, name: str) -> bool:
    return bool(store.value("select 1 from deliveries where name = ?", name))


def of_auction(store: Store, auction: AuctionKey) -> list[Delivery]:
    return _deliveries(store, "day = ? and reserve = ?", *auction.stored())


def of_day(store: Store, day: date) -> list[Delivery]:
    return _deliveries(store, "day = ?", day.isoformat())


def of_token(store: Store, token: str) -> Delivery | None:
    return next(iter(_deliveries(store, "token = ?", token)), None)


def every_delivery(store: Store) -> list[Delivery]:
    return _deliveries(store, "true")


def owed(store: Store) -> list[Delivery]:
    return _deliveries(store, "state = 'owed'")


def with_mrid(store: Store, mrid: str) -> list[Delivery]:
    return _deliveries(store, "mrid = ?", mrid)


def auctions_with_statement(store: Store, first: date, last: date) -> list[AuctionKey]:
    sql = "select distinct day, reserve from deliveries where day between ? and ? and news is not null order by day"
    return [AuctionKey.from_stored(*row) for row in store.execute(sql, str(first), str(last))]


def recovered_auctions(store: Store) -> list[AuctionKey]:
    sql = "select distinct day, reserve from deliveries where recovered and day is not null order by day"
    return [AuctionKey.from_stored(*row) for row in store.execute(sql)]


def _deliveries(store: Store, where: str, *parameters: Any) -> list[Delivery]:
    """Oldest first."""
    return [
        Delivery(
            Debt.from_stored(row),
            DebtState(row["state"]),
            row["at"],
            row["file"],
            row["remark"],
            bool(row["recovered"]),
        )
        for row in store.rows(f"select * from deliveries where {where} order by id", *parameters)
    ]
