"""Every file that has come by the inbox or the desk, and what became of it."""

import json
import math
import sqlite3
from dataclasses import asdict, dataclass, field, fields
from enum import StrEnum
from typing import Any

from mbca.market.auction_key import AuctionKey
from mbca.market.errors import Problem
from mbca.store.database import Store
from mbca.store.imports import IS_LIVE

RECEIPT_NUMBER = "number"  # a key of a receipt's subject
_USED_UNTIL = "receipts_used_until"


class RejectionCause(StrEnum):
    """Why a submission was rejected."""

    FAULTS = "faults"
    GATE = "gate"
    NOT_OWN = "not-own"
    OVERTAKEN = "overtaken"
    TOO_LARGE = "too-large"


@dataclass(frozen=True)
class HeldBids:
    """What a submission has replaced: a provider's bids for an auction in some zones, and what they now are."""

    auction: AuctionKey
    provider: str
    zones: tuple[str, ...]
    bid_count: int
    offered_mwh: float
    digest: str


@dataclass(frozen=True, kw_only=True)
class SenderAnswer:
    """What a provider or an agent is told. It holds nothing of anybody else's."""

    held: tuple[HeldBids, ...] = ()
    warnings: tuple[str, ...] = ()
    cause: RejectionCause | None = None
    faults: tuple[Problem, ...] = ()
    unlisted_faults: int = 0
    user: str = ""  # who sent it, if it came by the desk
    subject: str = ""  # what that user said it was for

    def stored(self) -> str:
        held = [asdict(each) | {"auction": each.auction.stored()} for each in self.held]
        return json.dumps(asdict(self) | {"held": held})

    @staticmethod
    def from_stored(text: str) -> "SenderAnswer":
        if not text:
            return SenderAnswer()
        stored = json.loads(text)
        typed = {
            "held": tuple(map(_held, stored["held"])),
            "warnings": tuple(stored["warnings"]),
            "cause": stored["cause"] and RejectionCause(stored["cause"]),
            "faults": tuple(Problem(**each) for each in stored["faults"]),
        }
        return SenderAnswer(**(stored | typed))


def _held(stored: dict[str, Any]) -> HeldBids:
    typed: dict[str, Any] = {"auction": AuctionKey.from_stored(*stored["auction"]), "zones": tuple(stored["zones"])}
    return HeldBids(**(stored | typed))


@dataclass(frozen=True, kw_only=True)
class Submission:
    id: int
    at: int  # when it was stored or rejected
    arrived: float | None  # None if a restore has lost it
    last_said: float | None  # its arrival, or that of the last request in time that repeated it
    name: str
    filed_as: str  # its path within the inbox
    identity: str  # of the file on disk, by which it is known if mbca dies before it is filed
    size: int  # when it was read
    sha256: str
    folder: str  # where it was dropped, within the inbox
    sender: str | None  # None for the TSO's own part of the inbox
    accepted: bool
    remarks: str  # for the operator
    answer: SenderAnswer = field(default_factory=SenderAnswer)
    import_id: int | None = None  # of a table that was accepted

    @property
    def arrival_second(self) -> int:
        """Rounded up, as it is for the gate."""
        return math.ceil(self.arrived or self.at)


def next_id(store: Store) -> int:
    """It is its receipt's number, so a restored database passes over those that it has sent and forgotten."""
    stored = store.value("select max(id) from submissions")
    forgotten = store.value("select max(subject ->> ?) from deliveries where recovered", RECEIPT_NUMBER)
    return int(max(stored or 0, forgotten or 0, int(store.meta(_USED_UNTIL) or 0))) + 1


def note_used(store: Store, number: int) -> None:
    store.set_meta(_USED_UNTIL, str(number))


def add(store: Store, submission: Submission) -> None:
    columns = {each.name: getattr(submission, each.name) for each in fields(submission)}
    store.insert_one("submissions", **(columns | {"answer": submission.answer.stored()}))


def since(store: Store, instant: int) -> list[Submission]:
    return _submissions(store, "at >= ? order by id", instant)


def stored_tables(store: Store, instant: int) -> list[Submission]:
    """The tables accepted since then whose import has not been undone."""
    live_imports = f"select id from imports where {IS_LIVE}"
    return _submissions(store, f"at >= ? and import_id in ({live_imports}) order by id", instant)


def of_number(store: Store, number: int) -> Submission | None:
    return next(iter(_submissions(store, "id = ?", number)), None)


def of_identity(store: Store, identity: str) -> Submission | None:
    return next(iter(_submissions(store, "identity = ?", identity)), None)


def accepted_after(store: Store, arrived: float) -> list[Submission]:
    """Those that arrived later, or were said again later."""
    return _submissions(store, "last_said > ? and accepted order by last_said", arrived)


def note_said_again(store: Store, number: int, arrived: float) -> None:
    store.execute("update submissions set last_said = max(last_said, ?) where id = ?", arrived, number)


def undone_numbers(store: Store, first: int) -> set[int]:
    """From a number on, those whose import has been taken back."""
    sql = "select submissions.id from submissions join imports on undoes = import_id where submissions.id >= ?"
    return {number for (number,) in store.execute(sql, first)}


def last_accepted_copy(store: Store, sender: str, sha256: str) -> Submission | None:
    where = "sender = ? and sha256 = ? and accepted order by id desc limit 1"
    return next(iter(_submissions(store, where, sender, sha256)), None)


def latest(store: Store, sender: str | None, most: int) -> list[Submission]:
    """Of one provider or agent, or else of all of them. The newest first."""
    if sender is None:
        return _submissions(store, "+sender is not null order by id desc limit ?", most)
    return _submissions(store, "sender = ? order by id desc limit ?", sender, most)


def _submissions(store: Store, where: str, *parameters: Any) -> list[Submission]:
    return [_submission(row) for row in store.rows(f"select * from submissions where {where}", *parameters)]


def _submission(row: sqlite3.Row) -> Submission:
    typed: dict[str, Any] = {"accepted": bool(row["accepted"]), "answer": SenderAnswer.from_stored(row["answer"])}
    return Submission(**(dict(row) | typed))
