"""Connections and transactions."""

import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from sqlite_utils import Database

from mbca.market.errors import MbcaError
from mbca.store.schema import APPLICATION_ID, migrations

WAIT_FOR_WRITER_S = 120
INVENTED = "invented"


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


class DatabaseFailureError(MbcaError):
    """The database is locked, full or damaged. That is no fault of the input at hand."""


class Store:
    """An open database."""

    def __init__(self, db: Database, path: Path) -> None:
        self.db = db
        self.path = path

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All or nothing. The write lock is taken first, so what is read inside stays true."""
        with self._transaction("begin immediate"):
            yield

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Every read inside sees the same state."""
        with self._transaction("begin"):
            yield

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        if self.db.conn.in_transaction:
            with self.db.atomic():
                yield
            return
        self.db.conn.execute(begin)
        try:
            yield
            self.db.commit()
        except BaseException:
            self.db.rollback()
            raise

    def execute(self, sql: str, *parameters: Any) -> sqlite3.Cursor:
        # SQLite takes a numpy integer for a blob, and then matches nothing.
        return self.db.conn.execute(sql, [p.item() if hasattr(p, "item") else p for p in parameters])

    def value(self, sql: str, *parameters: Any) -> Any:
        row = self.execute(sql, *parameters).fetchone()
        return None if row is None else row[0]

    def rows(self, sql: str, *parameters: Any) -> list[sqlite3.Row]:
        """With the columns by name."""
        cursor = self.execute(sql, *parameters)
        return [sqlite3.Row(cursor, row) for row in cursor.fetchall()]

    def frame(self, sql: str, *parameters: Any, types: Mapping[str, str] | None = None) -> pd.DataFrame:
        cursor = self.execute(sql, *parameters)
        table = pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])
        return table.astype({name: kind for name, kind in (types or {}).items() if name in table})

    def insert(self, table: str, rows: pd.DataFrame) -> None:
        marks = ", ".join("?" * len(rows.columns))
        values = zip(*(rows[column].tolist() for column in rows), strict=True)
        self.db.conn.executemany(f"insert into {table} ({column_list(list(rows.columns))}) values ({marks})", values)

    def insert_one(self, table: str, **row: Any) -> int:
        sql = f"insert into {table} ({column_list(list(row))}) values ({', '.join('?' * len(row))})"
        return self.execute(sql, *row.values()).lastrowid or 0

    def meta(self, key: str) -> str | None:
        value = self.value("select value from meta where key = ?", key)
        return None if value is None else str(value)

    @property
    def is_invented(self) -> bool:
        """Whether the demo made this database."""
        return self.meta(INVENTED) is not None

    def meta_count(self, key_prefix: str) -> int:
        return int(self.value("select count(*) from meta where key glob ?", f"{key_prefix}*"))

    def set_meta(self, key: str, value: str) -> None:
        self.execute("insert or replace into meta values (?, ?)", key, value)

    def remove_meta(self, key: str) -> None:
        self.execute("delete from meta where key = ?", key)


def column_list(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


@contextmanager
def open_store(
    path: Path, *, create: bool = False, read_only: bool = False, wait_s: float = WAIT_FOR_WRITER_S
) -> Iterator[Store]:
    """Brings the database up to date, unless it is opened read-only. `wait_s` is the wait for another writer."""
    if not create and not path.is_file():
        raise UnusableDatabaseError(Unusable.MISSING)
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
        message = f"{path}: the database failed ({error}). The step that failed stored nothing."
        raise DatabaseFailureError(message) from error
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
        applied = {migration.name for migration in migrations.applied(db)}
    if applied - _known_migrations():
        raise UnusableDatabaseError(Unusable.NEWER)
    if _known_migrations() - applied:
        if read_only:
            raise UnusableDatabaseError(Unusable.OLDER)
        _enable_wal(store)
        with store.writing():
            migrations.apply(db)


@cache
def _known_migrations() -> frozenset[str]:
    with Database(memory=True, execute_plugins=False) as empty:
        return frozenset(migration.name for migration in migrations.pending(empty))
