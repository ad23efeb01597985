"""Open the database, and bring it up to date."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from functools import cache
from pathlib import Path

from sqlite_utils import Database, Migrations

from mbca.market.errors import MbcaError
from mbca.store import privacy
from mbca.store.conversions import conversions
from mbca.store.database import WAIT_FOR_WRITER_S, Store, failure
from mbca.store.schema import APPLICATION_ID, migrations

_STEPS: tuple[Migrations, ...] = (migrations, conversions)


class Unusable(Enum):
    """Why a file cannot serve as the database."""

    MISSING = "there is no database here"
    CANNOT_OPEN = "the database cannot be opened"
    NOT_A_DATABASE = "this is not a database"
    FOREIGN = "this database belongs to another program"
    NEWER = "this database was written by a newer mbca"
    OLDER = "this database is from an older mbca"


class UnusableDatabaseError(MbcaError):
    def __init__(self, cause: Unusable) -> None:
        super().__init__(cause.value)
        self.cause = cause


@contextmanager
def open_store(
    path: Path, *, create: bool = False, read_only: bool = False, wait_s: float = WAIT_FOR_WRITER_S
) -> Iterator[Store]:
    """Brings the database up to date, unless it is opened read-only. `wait_s` is the wait for another writer."""
    if not create and not path.is_file():
        raise UnusableDatabaseError(Unusable.MISSING)
    if create:
        privacy.create_closed(path)
    mode = "ro" if read_only else "rwc"
    try:
        connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode={mode}", timeout=wait_s, uri=True)
    except sqlite3.Error:
        raise UnusableDatabaseError(Unusable.CANNOT_OPEN) from None
    try:
        store = Store(Database(connection, execute_plugins=False), path)
        _prepare(store, read_only)
        yield store
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError, sqlite3.DataError) as error:
        raise MbcaError(f"{path}: the database refused a step ({error}), which stored nothing.") from error
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            raise UnusableDatabaseError(Unusable.NOT_A_DATABASE) from None
        raise failure(path, error) from error
    finally:
        connection.close()


def _enable_wal(store: Store) -> None:
    """SQLite does not wait for another connection when it changes the journal mode, so this does."""
    for attempts_left in reversed(range(100)):
        try:
            store.execute("pragma journal_mode = wal")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not attempts_left:
                raise
            time.sleep(0.1)
        else:
            return


def _prepare(store: Store, read_only: bool) -> None:
    db = store.db
    db.conn.execute("pragma foreign_keys = on")
    with store.snapshot():
        if store.value("pragma application_id") != APPLICATION_ID and db.table_names():
            raise UnusableDatabaseError(Unusable.FOREIGN)
        applied = {migration.name for steps in _STEPS for migration in steps.applied(db)}
    if applied - _known_migrations():
        raise UnusableDatabaseError(Unusable.NEWER)
    if _known_migrations() - applied:
        if read_only:
            raise UnusableDatabaseError(Unusable.OLDER)
        privacy.close_existing(store.path)
        _enable_wal(store)
        with store.writing():
            for steps in _STEPS:
                steps.apply(db)


@cache
def _known_migrations() -> frozenset[str]:
    with Database(memory=True, execute_plugins=False) as empty:
        return frozenset(migration.name for steps in _STEPS for migration in steps.pending(empty))
