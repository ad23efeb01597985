"""Tables that are kept whole for each day: JAO's other data sets, and analyses for the site."""

import sqlite3
from collections.abc import Iterator
from datetime import date

import pandas as pd

from mbca.store import packing
from mbca.store.database import Store


def load(store: Store, name: str, day: date) -> pd.DataFrame | None:
    sha256 = store.value("select sha256 from data_sets where name = ? and day = ?", name, day.isoformat())
    return None if sha256 is None else packing.get(store, sha256)


def digests(store: Store, name: str, first: date, last: date) -> dict[date, str]:
    """The hash of each day's table."""
    sql = "select day, sha256 from data_sets where name = ? and day between ? and ? order by day"
    rows = store.execute(sql, name, first.isoformat(), last.isoformat())
    return {date.fromisoformat(day): sha256 for day, sha256 in rows}


def each_day(store: Store, name: str, first: date, last: date) -> Iterator[tuple[date, pd.DataFrame]]:
    for day, sha256 in digests(store, name, first, last).items():
        yield day, packing.get(store, sha256)


def put(store: Store, name: str, day: date, table: pd.DataFrame, import_id: int) -> None:
    store.execute(
        "insert or replace into data_sets values (?, ?, ?, ?)",
        name,
        day.isoformat(),
        packing.put(store, table),
        import_id,
    )


def delete_days(store: Store, name: str, first: date, last: date) -> None:
    store.execute("delete from data_sets where name = ? and day between ? and ?", name, str(first), str(last))


def every_table(store: Store) -> list[sqlite3.Row]:
    """As `name, day, sha256, import_id`."""
    return store.rows("select * from data_sets")
