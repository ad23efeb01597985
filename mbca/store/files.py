"""The database as a file: copies of it, and locks between processes that share it."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from mbca.market.errors import refuse
from mbca.store import privacy
from mbca.store.database import DamagedDatabaseError, DatabaseFailureError, Store, failure, is_damage

_COMPANIONS = ("-wal", "-shm")


def backup(database: Path, target: Path) -> None:
    """A consistent copy in one new file, while others go on reading and writing."""
    if target.exists():
        raise refuse("this file exists", "Name a new one; a backup never overwrites.", str(target))
    target.parent.mkdir(0o770, parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    try:
        copy_checked(database, draft)
        draft.replace(target)
    finally:
        remove(draft)


def copy_checked(source: Path, target: Path, *, is_in_use: bool = True) -> None:
    """Copy a database without upgrading it, and check the copy.

    One that is not in use is read without a lock, which SQLite could not take in a read-only folder.
    """
    remove(target)
    privacy.create_closed(target)
    is_whole_in_one_file = not is_in_use and not Path(f"{source}-wal").exists()
    options = "mode=ro&immutable=1" if is_whole_in_one_file else "mode=rw"
    with (
        _telling_damage_from_failure(source, target),
        closing(sqlite3.connect(f"{source.resolve().as_uri()}?{options}", uri=True)) as original,
        closing(sqlite3.connect(target)) as copy,
    ):
        original.backup(copy)
        (verdict,) = copy.execute("pragma integrity_check").fetchone()
        # SQLite takes a file of a few bytes for an empty database.
        if verdict != "ok" or copy.execute("select 1 from sqlite_master").fetchone() is None:
            raise DamagedDatabaseError(f"{source}: this is not a database, or it is damaged.")


def overwrite(target: Path, source: Path, wait_s: float, check_once_locked: Callable[[], None]) -> None:
    """Give a database another's content in one transaction, so that programs which have it open see no harm.

    `check_once_locked` still reads the old content, which nobody else can change any more. It raises to call it off.
    """
    is_checked = False

    def after_each_page(status: int, _remaining: int, _total: int) -> None:
        nonlocal is_checked
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise DatabaseFailureError(f"{target}: another program keeps the database locked. Nothing has changed.")
        if not is_checked:
            check_once_locked()
            is_checked = True

    with (
        _telling_damage_from_failure(target, target),
        closing(sqlite3.connect(source)) as new,
        closing(sqlite3.connect(target, timeout=wait_s)) as old,
    ):
        new.backup(old, pages=1, progress=after_each_page)


@contextmanager
def _telling_damage_from_failure(read: Path, written: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        raise failure(read if is_damage(error) else written, error) from error


def remove(database: Path) -> None:
    database.unlink(missing_ok=True)
    remove_companions(database)


def remove_companions(database: Path) -> None:
    """SQLite would apply an old write-ahead log to a new file of this name."""
    for ending in _COMPANIONS:
        Path(f"{database}{ending}").unlink(missing_ok=True)


def damage(store: Store) -> str | None:
    """What SQLite's quick check finds wrong, if anything."""
    verdict = store.value("pragma quick_check")
    return None if verdict == "ok" else str(verdict)


@contextmanager
def sole_worker(database: Path, duty: str, wait_s: float = 0) -> Iterator[bool]:
    """True for one holder at a time. The operating system frees the lock if its holder dies."""
    lock = Path(f"{database.resolve()}-{duty}-lock")
    with ExitStack() as stack:
        try:
            # filelock would open it to other users, and make a folder that is missing, such as a lost disk's.
            lock.touch(0o660)
            stack.enter_context(FileLock(lock, timeout=wait_s))
            is_alone = True
        except Timeout:
            is_alone = False
        except OSError as error:
            remedy = "Check that its folder exists, and that this user may write to the folder and the file."
            raise DatabaseFailureError(f"{lock}: this lock cannot be taken ({error.strerror}). {remedy}") from error
        yield is_alone
