"""The record of every import, with all that it brought. An import that is undone stays on record."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.days import day_of
from mbca.store.database import Store

IS_LIVE = "not exists (select 1 from imports as undo where undo.undoes = imports.id)"
"""A condition on the table `imports`: the import has not been undone."""


@dataclass(frozen=True)
class Import:
    file: str
    at: int
    actor: str


@dataclass(frozen=True)
class ImportPart:
    """One table of an import, or one MTU of its domain."""

    import_id: int
    name: str
    start: int
    end: int
    sha256: str | None  # None if it has no rows, as a cancellation has none
    row: int | None  # in the file, where the table does not hold its own rows' numbers
    scope: Mapping[str, Any] | None  # what it replaces, beyond the rows that it contradicts
    reserve: Reserve = Reserve.AFRR


def record(
    store: Store,
    *,
    kind: str,
    file: str,
    sha256: str,
    at: int,
    actor: str,
    replacing: bool = False,
    fetched: bool = False,
    first_day: date | None = None,
    rows: int | None = None,
    undoes: int | None = None,
    reason: str = "",
    note: str = "",
) -> int:
    return store.insert_one(
        "imports",
        kind=kind,
        file=file,
        file_sha256=sha256,
        imported_at=at,
        actor=actor,
        replacing=replacing,
        fetched=fetched,
        first_day=first_day.isoformat() if first_day else None,
        rows=rows,
        undoes=undoes,
        reason=reason,
        note=note,
    )


def listing(store: Store) -> pd.DataFrame:
    """Without the undoings themselves, and without the analyses that mbca stores for its site."""
    sql = f"""select id, imported_at as at, actor, kind, file, rows, not {IS_LIVE} as undone, note, replacing
        from imports where undoes is null and kind not glob 'mbca-*' order by id"""
    return store.frame(sql, types={"id": "int64", "at": "int64", "rows": "Int64", "undone": "bool"})


def outside_the_log(store: Store, but_by: str) -> list[tuple[int, str, str, str]]:
    """When, by whom, of what kind and from which file: the imports and undoings that belong to no one auction."""
    sql = """select imported_at, actor, kind, iif(undoes is null, file, 'undone: ' || file) from imports
        where kind in ('prices', 'providers', 'demand_profile') and actor != ? order by id"""
    return store.execute(sql, but_by).fetchall()


def bearing_on(store: Store, day: date, since: int) -> list[Import]:
    """The imports and undoings since an instant that are in no auction's log, and can change a day's auction."""
    sql = """select file, imported_at, actor from imports where imported_at >= ?1 and (
        (kind = 'prices' and first_day < ?2)
        or (kind in ('providers', 'demand_profile', 'drivers') and first_day <= ?2))"""
    return [Import(*row) for row in store.execute(sql, since, day.isoformat())]


def mark_suspect(store: Store, import_id: int, start: int, end: int, reason: str) -> None:
    store.execute("insert into suspect_prices values (?, ?, ?, ?)", import_id, start, end, reason)


def reasons_for_suspect_prices(store: Store, start: int, end: int) -> list[str]:
    """Why suspect prices were stored, as far as any of them still stand in the period."""
    sql = """select distinct reason from suspect_prices as suspect where "end" > ? and start < ? and exists (
        select 1 from prices where start >= max(suspect.start, ?) and start < min(suspect."end", ?)
        and import_id = suspect.import_id) order by rowid"""
    return [reason for (reason,) in store.execute(sql, start, end, start, end)]


def add_part(store: Store, part: ImportPart) -> None:
    scope = None if part.scope is None else json.dumps(part.scope)
    columns = {"name": part.name, "start": part.start, "end": part.end, "sha256": part.sha256, "row": part.row}
    store.insert_one("import_parts", import_id=part.import_id, scope=scope, reserve=part.reserve.value, **columns)


def parts_of(store: Store, import_id: int) -> list[ImportPart]:
    return _parts(store, "import_id = ?", import_id)


def live_parts(store: Store, name: str, start: int, end: int) -> list[ImportPart]:
    """Those of one table that touch a period, in the order in which they came."""
    return _parts(store, f'name = ? and start < ? and "end" > ? and {IS_LIVE}', name, end, start)


def _parts(store: Store, where: str, *parameters: Any) -> list[ImportPart]:
    sql = f"""select import_parts.* from import_parts join imports on imports.id = import_id
        where {where} order by import_id, import_parts.rowid"""
    parts = []
    for row in store.rows(sql, *parameters):
        scope = None if row["scope"] is None else json.loads(row["scope"])
        columns = {name: row[name] for name in ("import_id", "name", "start", "end", "sha256", "row")}
        parts.append(ImportPart(**columns, scope=scope, reserve=Reserve(row["reserve"])))
    return parts


def times_of_changes(store: Store, name: str, start: int, end: int) -> list[int]:
    """When each import that touches a period of one table was made, and when it was undone."""
    touching = 'select import_id from import_parts where name = ? and start < ? and "end" > ?'
    sql = f"select imported_at from imports where id in ({touching}) or undoes in ({touching})"
    return [at for (at,) in store.execute(sql, name, end, start, name, end, start)]


def of_id(store: Store, import_id: int) -> Import:
    return Import(*store.execute("select file, imported_at, actor from imports where id = ?", import_id).fetchone())


def of_documents(store: Store) -> set[int]:
    """The imports whose file was a CIM document."""
    sql = "select id from imports where file_sha256 in (select sha256 from documents where accepted)"
    return {import_id for (import_id,) in store.execute(sql)}


def last_id(store: Store) -> int:
    """Of any kind."""
    return int(store.value("select coalesce(max(id), 0) from imports"))


def latest_id(store: Store, kind: str) -> int:
    """A number that changes whenever stored rows of this kind do."""
    return int(store.value("select coalesce(max(id), 0) from imports where kind = ?", kind))


def first_day_since(store: Store, kind: str, import_id: int) -> date | None:
    """The earliest delivery day that later imports of this kind may have changed."""
    sql = "select min(coalesce(first_day, ?)) from imports where kind = ? and id > ?"
    day = store.value(sql, day_of(0).isoformat(), kind, import_id)
    return None if day is None else date.fromisoformat(day)


def mark_accepted(store: Store, name: str) -> None:
    """`name` is the file's in the inbox's folder of accepted files."""
    store.execute("insert or ignore into accepted_files values (?)", name)


def last_accepted(store: Store) -> str:
    """The names sort in the order in which their files were accepted."""
    return str(store.value("select coalesce(max(name), '') from accepted_files"))
