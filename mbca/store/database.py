"""An open database, and its transactions."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from sqlite_utils import Database

from mbca.market.errors import MbcaError, as_list
from mbca.market.tables import typed_table

WAIT_FOR_WRITER_S = 120
INVENTED = "invented"
# A quota or a limit on a file's size shows as a failed write, and not as SQLITE_FULL.
_NO_ROOM = (
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR_WRITE,
    sqlite3.SQLITE_IOERR_SHMSIZE,
    sqlite3.SQLITE_IOERR_TRUNCATE,
)


class DatabaseFailureError(MbcaError):
    """The database is locked, full or damaged. That is no fault of the input at hand."""


class DamagedDatabaseError(DatabaseFailureError):
    """The file itself is at fault, and not the disk or a lock."""


def is_damage(error: sqlite3.DatabaseError) -> bool:
    primary_code = error.sqlite_errorcode & 0xFF
    return primary_code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def failure(path: Path, error: sqlite3.DatabaseError) -> DatabaseFailureError:
    if is_damage(error):
        return DamagedDatabaseError(f"{path}: the database is damaged ({error}). The step that failed stored nothing.")
    cause = "the disk is full, or takes no more writes" if error.sqlite_errorcode in _NO_ROOM else "the database failed"
    return DatabaseFailureError(f"{path}: {cause} ({error}). The step that failed stored nothing.")


class Store:
    """An open database."""

    def __init__(self, db: Database, path: Path, fetched_until: int | None = None) -> None:
        self.db = db
        self.path = path
        self.fetched_until = fetched_until

    def without_fetches_after(self, import_id: int) -> "Store":
        """The same connection, whose input leaves out what later imports only added from an outside service."""
        return Store(self.db, self.path, import_id)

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
        return typed_table(cursor.fetchall(), [column[0] for column in cursor.description], types or {})

    def insert(self, table: str, rows: pd.DataFrame) -> None:
        marks = ", ".join("?" * len(rows.columns))
        values = zip(*(as_list(rows[column]) for column in rows), strict=True)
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

    def set_meta(self, key: str, value: str) -> None:
        self.execute("insert or replace into meta values (?, ?)", key, value)

    def remove_meta(self, key: str) -> None:
        self.execute("delete from meta where key = ?", key)


def column_list(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
