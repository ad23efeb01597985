"""Stored input: what is there, and how new rows join it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from mbca.market.checks import MAX_ROW_DAYS, series_name
from mbca.market.days import HOUR, day_end, day_numbers, day_of, day_range, day_start, iso
from mbca.market.errors import Problems, quoted
from mbca.market.intervals import clip, rejoin, split
from mbca.market.tables import (
    BIDS,
    BORDER,
    BORDER_LIMITS,
    DOMAIN,
    LIMITS,
    ORIGIN,
    PERIOD,
    PRICES,
    Layout,
    joined,
    joined_domains,
)
from mbca.store import packing
from mbca.store.database import Store, column_list

REPLACE_REMEDY = "If the new row is a correction, import it with --replace."
ALL_TIME = (0, 2**40)
# Each limit of a row may also come in a row of its own, so each is stored as a series. `bound` names its column.
_BOUND_SERIES = {
    LIMITS.name: Layout(
        LIMITS.name,
        (*LIMITS.keys, "bound"),
        {"zones": "str", "direction": "str", "bound": "str", **PERIOD, "mw": "float64"},
    ),
    BORDER_LIMITS.name: Layout(
        BORDER_LIMITS.name,
        (*BORDER_LIMITS.keys, "bound"),
        {**BORDER, "direction": "str", "bound": "str", **PERIOD, "figure": "float64"},
    ),
}


@dataclass(frozen=True)
class Change:
    """What became of the rows offered."""

    new: int = 0
    unchanged: int = 0
    replaced: int = 0


def record_import(
    store: Store, kind: str, file: str, sha256: str, now: int, replacing: bool, first_day: date | None = None
) -> int:
    day = first_day and first_day.isoformat()
    return store.insert_one(
        "imports", kind=kind, file=file, file_sha256=sha256, imported_at=now, replacing=replacing, first_day=day
    )


def first_day_imported_since(store: Store, kind: str, import_id: int) -> date | None:
    """The earliest delivery day that later imports of this kind may have changed."""
    sql = "select min(coalesce(first_day, ?)) from imports where kind = ? and id > ?"
    day = store.value(sql, day_of(ALL_TIME[0]).isoformat(), kind, import_id)
    return None if day is None else date.fromisoformat(day)


def last_import(store: Store, kind: str) -> int:
    """A number that changes whenever stored rows of this kind do."""
    return int(store.value("select coalesce(max(id), 0) from imports where kind = ?", kind))


def corrected_since(store: Store, day: date, moment: int) -> bool:
    """Whether a day's input came or changed later. Capacity that merely arrives late, as JAO's does, does not count."""
    sql = """select 1 from {} join imports on imports.id = import_id
        where imported_at > ? and start >= ? and start < ? and "end" > ? and (replacing or ?) limit 1"""
    start, end = day_start(day), day_end(day)
    return any(
        store.value(sql.format(table), moment, start - _longest_row(table), end, start, table not in ("ntc", "domains"))
        for table in ("bids", "demand", "limits", "border_limits", "ntc", "domains")
    )


def load(store: Store, layout: Layout, start: int, end: int) -> pd.DataFrame:
    """The stored rows within a period, each with the file and row that it came from."""
    if layout is DOMAIN:
        mtus = _stored(store, "domains", [*PERIOD, "sha256"], start, end)
        parts = (
            packing.get(store, mtu["sha256"]).assign(file=mtu["file"], row=mtu["row"]) for _, mtu in mtus.iterrows()
        )
        return clip(joined_domains([DOMAIN.table(origin=True), *parts]), start, end)
    rows = clip(_rows(store, _BOUND_SERIES.get(layout.name, layout), start, end), start, end)
    if series := _BOUND_SERIES.get(layout.name):
        (figure,) = series.contents
        rows = rows.assign(**{bound: rows[figure].where(rows["bound"] == bound) for bound in layout.contents})
    return rows[[*layout.columns, *ORIGIN]].reset_index(drop=True)


def load_prices(store: Store, start: int = ALL_TIME[0], end: int = ALL_TIME[1]) -> pd.DataFrame:
    """Years of prices, quickly: as one text for each zone, since a Python tuple for each row takes far longer."""
    sql = """select zone,
        group_concat(start || ' ' || "end" || ' ' || cast(round(price_eur_per_mwh * 100) as integer), ' ')
        from prices where start >= ? and start < ? group by zone"""
    parts = [PRICES.table()]
    for zone, text in store.execute(sql, start, end):
        starts, ends, cents = np.fromstring(text, dtype=np.int64, sep=" ").reshape(-1, 3).T
        parts.append(pd.DataFrame({"zone": zone, "start": starts, "end": ends, "price_eur_per_mwh": cents / 100}))
    return joined(parts)


def _longest_row(table: str) -> int:
    """Demand and the like may span many days in one row. The others are cut at midnight."""
    return 25 * HOUR if table in ("bids", "prices", "domains") else MAX_ROW_DAYS * 24 * HOUR


def _stored(store: Store, table: str, columns: list[str], start: int, end: int) -> pd.DataFrame:
    sql = f"""select {column_list(columns)}, import_id, file, row from {table} join imports on imports.id = import_id
        where start >= ? and start < ? and "end" > ? order by start"""
    return store.frame(sql, start - _longest_row(table), end, start, types={"import_id": "int64", **ORIGIN})


def _rows(store: Store, layout: Layout, start: int, end: int) -> pd.DataFrame:
    return _stored(store, layout.name, layout.columns, start, end).astype(layout.types)


def add(store: Store, layout: Layout, table: pd.DataFrame, import_id: int, *, replace: bool) -> Change:
    """Store checked rows. One that contradicts a stored row is refused, unless it is to replace it."""
    table = table.assign(import_id=import_id).reset_index(drop=True)
    if layout is DOMAIN:
        return _add_domain(store, table, replace)
    if layout is BIDS:
        return _add_bids(store, _cut_at_midnight(table), replace)
    if series := _BOUND_SERIES.get(layout.name):
        (figure,) = series.contents
        bounds = joined(table.assign(bound=bound, **{figure: table[bound]}) for bound in layout.contents)
        return _add_series(store, series, bounds.dropna(subset=figure).reset_index(drop=True), replace)
    return _add_series(store, layout, _cut_at_midnight(table) if layout is PRICES else table, replace)


def _cut_at_midnight(table: pd.DataFrame) -> pd.DataFrame:
    crosses = day_numbers(table["start"]) != day_numbers(table["end"] - 1)
    if not crosses.any():
        return table
    long = table[crosses]
    days = day_range(day_of(long["start"].min()), day_of(long["end"].max() - 1))
    return joined([table[~crosses], *(clip(long, day_start(day), day_end(day)) for day in days)])


def _insert(store: Store, layout: Layout, rows: pd.DataFrame) -> None:
    ordered = rows.sort_values(["start", *layout.keys])
    store.insert(layout.name, ordered[[*layout.columns, "import_id", "row"]])


def _delete(store: Store, layout: Layout, rows: pd.DataFrame) -> None:
    keys = ["start", *layout.keys]
    sql = f"delete from {layout.name} where {' and '.join(f'{key} = ?' for key in keys)}"
    store.db.conn.executemany(sql, zip(*(rows[key].tolist() for key in keys), strict=True))


def _add_series(store: Store, layout: Layout, table: pd.DataFrame, replace: bool) -> Change:
    """Rows are compared quarter-hour by quarter-hour, so that an hourly row agrees with four equal quarters."""
    stored = _rows(store, layout, table["start"].min(), table["end"].max())
    if stored.empty:
        _insert(store, layout, table)
        return Change(new=len(table))
    keys, (figure,) = [*layout.keys, "start"], layout.contents
    offered, held = split(table), split(stored)
    match = pd.MultiIndex.from_frame(held[keys]).get_indexer(pd.MultiIndex.from_frame(offered[keys]))
    twin = held.iloc[match]
    known, differs = match >= 0, (match >= 0) & (twin[figure].to_numpy() != offered[figure].to_numpy())
    if differs.any() and not replace:
        both = offered.assign(**{f"stored_{name}": twin[name].to_numpy() for name in (figure, *ORIGIN)})[differs]
        problems = Problems()
        problems.flag(
            both,
            ~both.index.duplicated(),
            f"{both['bound'].iloc[0]}" if "bound" in layout.keys else figure,
            lambda row: (
                f"{series_name(row, layout.keys)} at {iso(row.start)} is {getattr(row, figure):.10g}, but "
                f"{getattr(row, f'stored_{figure}'):.10g} is stored (from {row.stored_file}, row {row.stored_row})"
            ),
            REPLACE_REMEDY,
        )
        problems.raise_if_any()
    # A row that corrects anything goes in whole, so that it keeps its own length.
    correcting = offered.index.isin(offered.index[differs])
    displaced = np.isin(np.arange(len(held)), match[correcting & known])
    touched = held.index.isin(held.index[displaced])
    _delete(store, layout, stored.loc[held.index[displaced].unique()])
    _insert(store, layout, joined([rejoin(held[touched & ~displaced]), rejoin(offered[correcting | ~known])]))
    replaced, new = offered.index[correcting].nunique(), offered.index[~known & ~correcting].nunique()
    return Change(new, len(table) - new - replaced, replaced)


def _add_bids(store: Store, table: pd.DataFrame, replace: bool) -> Change:
    """A bid is one whole: all its rows of a day agree with the stored ones, or take their place."""
    new = unchanged = replaced = 0
    problems = Problems()
    for number, offered in table.groupby(day_numbers(table["start"])):
        day = date.fromordinal(int(str(number)))
        stored = _rows(store, BIDS, day_start(day), day_end(day))
        known = offered["bid_id"].isin(stored["bid_id"])
        both = [split(offered[known]), split(stored[stored["bid_id"].isin(offered["bid_id"])])]
        differs = offered["bid_id"].isin(joined(both).drop_duplicates(BIDS.columns, keep=False)["bid_id"])
        _refuse_taken_ids(problems, offered[differs].drop_duplicates("bid_id"), stored)
        if not replace:
            _report_changed_bids(problems, offered[differs].drop_duplicates("bid_id"), stored)
            problems.raise_if_any()
        _delete(store, BIDS, stored[stored["bid_id"].isin(offered.loc[differs, "bid_id"])])
        _insert(store, BIDS, offered[differs | ~known])
        new, unchanged, replaced = new + (~known).sum(), unchanged + (known & ~differs).sum(), replaced + differs.sum()
    return Change(int(new), int(unchanged), int(replaced))


def _refuse_taken_ids(problems: Problems, changed: pd.DataFrame, stored: pd.DataFrame) -> None:
    """Not even a correction may take the place of another provider's bid."""
    owner = changed["bid_id"].map(stored.drop_duplicates("bid_id").set_index("bid_id")["bsp"])
    problems.flag(
        changed.assign(owner=owner),
        (changed["bsp"] != owner) & (changed["bsp"] != "") & (owner != ""),
        "bid_id",
        lambda row: f"{quoted(row.bid_id)} is the id of a bid of {quoted(row.owner)} on that day",
        "Give this bid another id.",
    )
    problems.raise_if_any()


def _report_changed_bids(problems: Problems, changed: pd.DataFrame, stored: pd.DataFrame) -> None:
    first = stored.drop_duplicates("bid_id").set_index("bid_id").loc[changed["bid_id"]]
    fields = np.full(len(changed), "quantity_mw", dtype=object)
    for column in reversed(BIDS.columns[1:]):
        fields[changed[column].to_numpy() != first[column].to_numpy()] = column
    changed = changed.assign(stored_file=first["file"].to_numpy(), stored_row=first["row"].to_numpy())
    for field in dict.fromkeys(fields):
        problems.flag(
            changed,
            fields == field,
            field,
            lambda row: (
                f"bid {quoted(row.bid_id)} differs from the stored one (from {row.stored_file}, row {row.stored_row})"
            ),
            REPLACE_REMEDY,
        )


def domain_parts(domain: pd.DataFrame) -> list[pd.DataFrame]:
    """A table for each MTU, without the columns that only other MTUs' files had."""
    parts: list[pd.DataFrame] = []
    for _, rows in DOMAIN.canonical(domain).groupby("start"):
        unused = rows.isna().all() | (rows.select_dtypes("str") == "").all().reindex(rows.columns, fill_value=False)
        parts.append(rows.drop(columns=[name for name in rows.columns[unused] if name not in DOMAIN.types]))
    return parts


def _add_domain(store: Store, table: pd.DataFrame, replace: bool) -> Change:
    """An MTU's domain is one whole, since a CNEC that is missing from it is a change too."""
    new = unchanged = replaced = 0
    problems, firsts = Problems(), table.drop_duplicates("start").set_index("start", drop=False)
    remedy = "A study's longer periods work with `mbca domain` and `mbca clear`, but cannot be stored."
    problems.flag(firsts, firsts["end"] - firsts["start"] > HOUR, "end", "this MTU is longer than an hour", remedy)
    problems.raise_if_any()
    for part in domain_parts(table.drop(columns="import_id")):
        start, end = int(part["start"].iloc[0]), int(part["end"].max())
        stored = _stored(store, "domains", [*PERIOD, "sha256"], start, end)
        if stored["sha256"].tolist() == [packing.digest(part)]:
            unchanged += len(part)
            continue
        if len(stored) and not replace:
            message = f"the domain of {iso(start)} differs from the stored one (from {stored['file'].iloc[0]})"
            problems.flag(firsts.loc[[start]], [True], "dateTimeUtc", message, REPLACE_REMEDY)
            continue
        store.execute('delete from domains where start > ? and start < ? and "end" > ?', start - 25 * HOUR, end, start)
        origin = {name: firsts.loc[start, name] for name in ("import_id", "row")}
        store.insert_one("domains", start=start, end=end, sha256=packing.put(store, part), **origin)
        new, replaced = (new, replaced + len(part)) if len(stored) else (new + len(part), replaced)
    problems.raise_if_any()
    return Change(new, unchanged, replaced)


def has_rows(store: Store, layout: Layout, day: date) -> bool:
    table = "domains" if layout is DOMAIN else layout.name
    return not _stored(store, table, list(PERIOD), day_start(day), day_end(day)).empty


def remove_bids(store: Store, day: date, provider: str, zones: tuple[str, ...]) -> int:
    """Returns the number of rows."""
    sql = "delete from bids where start >= ? and start < ? and bsp = ? and zone = ?"
    return sum(store.execute(sql, day_start(day), day_end(day), provider, zone).rowcount for zone in zones)


def bid_names(store: Store, day: date, column: str) -> list[tuple[str, str]]:
    """The day's distinct ids or groups, each with its provider."""
    sql = f"select distinct {column}, bsp from bids where start >= ? and start < ?"
    return store.execute(sql, day_start(day), day_end(day)).fetchall()


def domain_version(store: Store, day: date) -> int:
    """A number that changes whenever the day's stored domain does."""
    sql = "select coalesce(max(import_id), 0) from domains where start >= ? and start < ?"
    return int(store.value(sql, day_start(day), day_end(day)))
