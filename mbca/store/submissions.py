"""Every file that the inbox has read, and what became of it."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from mbca.store.database import Store
from mbca.store.imports import IS_LIVE

RECEIPT_NUMBER = "number"  # a key of a receipt's subject


@dataclass(frozen=True)
class Submission:
    id: int
    at: int
    name: str
    filed_as: str  # its path within the inbox
    identity: str  # of the file on disk, by which it is known if mbca dies before it is filed
    size: int  # when it was read
    sha256: str
    folder: str  # where it was dropped, within the inbox
    accepted: bool
    remarks: str
    import_id: int | None = None  # of a table that was accepted


def next_id(store: Store) -> int:
    """It is its receipt's number, so a restored database passes over those that it has sent and forgotten."""
    stored = store.value("select max(id) from submissions")
    forgotten = store.value("select max(subject ->> ?) from deliveries where recovered", RECEIPT_NUMBER)
    return int(max(stored or 0, forgotten or 0)) + 1


def add(store: Store, submission: Submission) -> None:
    store.insert_one("submissions", **asdict(submission))


def since(store: Store, instant: int) -> list[Submission]:
    return _submissions(store, "at >= ?", instant)


def stored_tables(store: Store, instant: int) -> list[Submission]:
    """The tables accepted since then whose import has not been undone."""
    return _submissions(store, f"at >= ? and import_id in (select id from imports where {IS_LIVE})", instant)


def _submissions(store: Store, where: str, *parameters: Any) -> list[Submission]:
    rows = store.rows(f"select * from submissions where {where} order by id", *parameters)
    found = [Submission(**row) for row in rows]
    return [replace(each, accepted=bool(each.accepted)) for each in found]
