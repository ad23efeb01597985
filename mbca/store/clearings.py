"""A back-test's clearings, in a file of their own, so that a study never writes to the operator's database."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from mbca.market.errors import refuse
from mbca.store import privacy

_APPLICATION_ID = 0x6D626274  # "mbbt"


class KeptClearings:
    """Keyed by the hash of all that decides a clearing, so changed input is never mistaken for finished work."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def get(self, key: str) -> dict[str, Any] | None:
        row = self._connection.execute("select figures from clearings where key = ?", [key]).fetchone()
        return None if row is None else dict(json.loads(row[0]))

    def put(self, key: str, figures: dict[str, Any]) -> None:
        self._connection.execute("insert or replace into clearings values (?, ?)", [key, json.dumps(figures)])


@contextmanager
def open_kept_clearings(path: Path, remedy: str) -> Iterator[KeptClearings]:
    try:
        privacy.create_closed(path)
        connection = sqlite3.connect(path, timeout=60, isolation_level=None)
    except sqlite3.Error as error:
        raise refuse(f"the study file cannot be opened ({error})", remedy, str(path)) from None
    with closing(connection):
        try:
            ours = connection.execute("pragma application_id").fetchone()[0] == _APPLICATION_ID
            foreign = not ours and connection.execute("select count(*) from sqlite_master").fetchone()[0]
        except sqlite3.DatabaseError:
            foreign = True
        if foreign:
            raise refuse("this is not a back-test's study file", remedy, str(path))
        connection.execute(f"pragma application_id = {_APPLICATION_ID}")
        connection.execute("create table if not exists clearings (key text primary key, figures text not null)")
        yield KeptClearings(connection)
