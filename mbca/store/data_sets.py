"""Tables that are kept whole for each day: JAO's other data sets, and analyses for the site."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from mbca.market.days import day_numbers, iso
from mbca.market.errors import refuse
from mbca.market.tables import ORIGIN, joined_domains
from mbca.store import packing
from mbca.store.database import Store
from mbca.store.inputs import REPLACE_REMEDY, Change


def load(store: Store, name: str, day: date) -> pd.DataFrame | None:
    sha256 = store.value("select sha256 from data_sets where name = ? and day = ?", name, day.isoformat())
    return None if sha256 is None else packing.get(store, sha256)


def each_day(store: Store, name: str, first: date, last: date) -> Iterator[tuple[date, pd.DataFrame]]:
    sql = "select day, sha256 from data_sets where name = ? and day between ? and ? order by day"
    for day, sha256 in store.execute(sql, name, first.isoformat(), last.isoformat()).fetchall():
        yield date.fromisoformat(day), packing.get(store, sha256)


def put(store: Store, name: str, day: date, table: pd.DataFrame, import_id: int) -> None:
    store.execute(
        "insert or replace into data_sets values (?, ?, ?, ?)",
        name,
        day.isoformat(),
        packing.put(store, table),
        import_id,
    )


def add(store: Store, name: str, table: pd.DataFrame, import_id: int, *, replace: bool) -> Change:
    """The rows of one MTU are one whole: they agree with the stored ones, or take their place."""
    new = unchanged = replaced = 0
    for number, offered in table.groupby(day_numbers(table["start"])):
        day, rows = date.fromordinal(int(str(number))), offered.drop(columns=list(ORIGIN))
        stored = load(store, name, day)
        stored = rows.iloc[:0] if stored is None else stored
        known = rows["start"].isin(stored["start"])
        both = joined_domains(
            [part.drop_duplicates() for part in (rows[known], stored[stored["start"].isin(rows["start"])])]
        )
        differs = rows["start"].isin(both.drop_duplicates(keep=False)["start"])
        if differs.any() and not replace:
            first = offered[differs].iloc[0]
            raise refuse(
                f"{name} of {iso(first['start'])} differ from the stored ones",
                REPLACE_REMEDY,
                first["file"],
                int(first["row"]),
                "dateTimeUtc",
            )
        merged = joined_domains([stored[~stored["start"].isin(rows["start"])], rows])
        put(store, name, day, merged.sort_values("start", kind="stable"), import_id)
        new, unchanged, replaced = new + (~known).sum(), unchanged + (known & ~differs).sum(), replaced + differs.sum()
    return Change(int(new), int(unchanged), int(replaced))
