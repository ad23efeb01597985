"""The database as a file: its backup, and locks between processes that share it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from mbca.market.errors import MbcaError, refuse
from mbca.store.database import WAIT_FOR_WRITER_S, DatabaseFailureError, Store


def backup(store: Store, target: Path) -> None:
    """A consistent copy in one file, while others go on reading and writing."""
    if target.exists():
        raise refuse("this file exists", "Name a new one; a backup never overwrites.", str(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    draft.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as copy:
            store.db.conn.backup(copy)
            if (verdict := copy.execute("pragma integrity_check").fetchone()[0]) != "ok":
                raise MbcaError(f"the copy of {store.path} failed its integrity check: {verdict}")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def overwrite(target: Path, source: Path) -> None:
    """Give a database another's content in one transaction, so that programs which have it open see no harm."""
    with closing(sqlite3.connect(source)) as new, closing(sqlite3.connect(target, timeout=WAIT_FOR_WRITER_S)) as old:
        new.backup(old)


def copy_checked(source: Path, target: Path) -> bool:
    """Copy a database without upgrading it. False if it cannot be read, or fails the integrity check."""
    try:
        with (
            closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=rw", uri=True)) as original,
            closing(sqlite3.connect(target)) as copy,
        ):
            original.backup(copy)
            return bool(copy.execute("pragma integrity_check").fetchone() == ("ok",))
    except sqlite3.DatabaseError:
        return False


def damage(store: Store) -> str | None:
    """What SQLite's quick check finds wrong, if anything."""
    verdict = store.value("pragma quick_check")
    return None if verdict == "ok" else str(verdict)


@contextmanager
def sole_worker(database: Path, duty: str, wait_s: float = 0) -> Iterator[bool]:
    """True for one holder at a time. The operating system frees the lock if its holder dies."""
    with closing(sqlite3.connect(f"{database.resolve()}-{duty}-lock", timeout=wait_s)) as connection:
        try:
            connection.execute("begin immediate")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise DatabaseFailureError(f"{database}: its {duty} lock cannot be taken ({error}).") from error
        yield connection.in_transaction
