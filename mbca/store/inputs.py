"""The input as it now stands. Each row knows the import, and so the file and row, that it came from.

A table of OF_ONE_RESERVE is always read and written for one reserve. For any other table, the reserve is ignored.
"""

import json
from datetime import date

import numpy as np
import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import HOUR, day_end, day_start
from mbca.market.errors import as_list, records
from mbca.market.input_limits import MAX_ROW_DAYS
from mbca.market.intervals import clip
from mbca.market.links import LINK_TYPES
from mbca.market.tables import (
    BIDS,
    BORDER,
    BORDER_LIMITS,
    DOMAIN,
    DRIVERS,
    LIMITS,
    OF_ONE_RESERVE,
    ORIGIN,
    PERIOD,
    PRICES,
    PROVIDERS,
    STANDING_LAYOUTS,
    Layout,
    joined,
    joined_domains,
)
from mbca.store import packing
from mbca.store.database import Store, column_list

ALL_TIME = (0, 2**40)
DOMAIN_MTUS = Layout("domains", (), {**PERIOD, "sha256": "str"})
"""A domain is stored as one packed table for each MTU."""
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


def stored_layout(layout: Layout) -> Layout:
    """The layout of the database's table, where that differs from the file's."""
    if layout is DOMAIN:
        return DOMAIN_MTUS
    return _BOUND_SERIES.get(layout.name, layout)


def as_stored(layout: Layout, table: pd.DataFrame) -> pd.DataFrame:
    """A table of limits as one row for each bound. Any other table stays as it is."""
    if layout.name not in _BOUND_SERIES:
        return table
    (figure,) = _BOUND_SERIES[layout.name].contents
    bounds = joined(table.assign(bound=bound, **{figure: table[bound]}) for bound in layout.contents)
    return bounds.dropna(subset=figure).reset_index(drop=True)


def as_in_file(layout: Layout, rows: pd.DataFrame) -> pd.DataFrame:
    """Undo `as_stored`."""
    if layout.name not in _BOUND_SERIES:
        return rows
    (figure,) = _BOUND_SERIES[layout.name].contents
    return rows.assign(**{bound: rows[figure].where(rows["bound"] == bound) for bound in layout.contents})


def types_of(layout: Layout, reserve: Reserve | None) -> dict[str, str]:
    """The columns that a reserve's rows have. Only mFRR's bids can be limited in time."""
    return layout.types | LINK_TYPES if layout is BIDS and reserve is Reserve.MFRR else layout.types


def _is_of(layout: Layout, reserve: Reserve | None) -> str:
    """A condition on a row's `reserve`."""
    if layout not in OF_ONE_RESERVE:
        return "true"
    if reserve is None:
        raise ValueError(f"{layout.name} are stored by reserve")
    return f"reserve = '{reserve.value}'"


def stored_rows(store: Store, layout: Layout, start: int, end: int, reserve: Reserve | None = None) -> pd.DataFrame:
    """The whole rows that touch a period, in `stored_layout`, with `import_id`, `file` and `row`."""
    stored = stored_layout(layout)
    types = types_of(stored, reserve)
    sql = f"""select {column_list(list(types))}, import_id, file, row
        from {stored.name} join (select id, file from imports) as imports on imports.id = import_id
        where {_is_of(layout, reserve)} and start >= ? and start < ? and "end" > ? and {_is_in_view(store)}
        order by start"""
    return store.frame(sql, start - _longest_row(stored), end, start, types=types | ORIGIN | {"import_id": "int64"})


def _is_in_view(store: Store) -> str:
    """A condition on a row's `import_id`. What the operator fetched with --replace is the operator's own input."""
    if store.fetched_until is None:
        return "true"
    return f"import_id not in (select id from imports where fetched and not replacing and id > {store.fetched_until:d})"


def _longest_row(layout: Layout) -> int:
    """It bounds a search by start. Demand and the like may span many days, and the others are cut at midnight."""
    if layout.name in [each.name for each in STANDING_LAYOUTS]:
        return ALL_TIME[1]
    if layout.name in (BIDS.name, PRICES.name, DRIVERS.name, DOMAIN_MTUS.name):
        return 25 * HOUR
    return MAX_ROW_DAYS * 24 * HOUR


def load(store: Store, layout: Layout, start: int, end: int, reserve: Reserve | None = None) -> pd.DataFrame:
    """The stored rows within a period, each with the file and row that it came from."""
    rows = stored_rows(store, layout, start, end, reserve)
    if layout is DOMAIN:
        return clip(domain_of(store, rows), start, end)
    if layout is BORDER_LIMITS and reserve is Reserve.MFRR:
        # A share holds for both reserves, and is stored once, as aFRR's.
        common = stored_rows(store, layout, start, end, Reserve.AFRR)
        rows = joined([common[common["bound"] != "max_mw"], rows])
    return as_in_file(layout, clip(rows, start, end))[[*types_of(layout, reserve), *ORIGIN]].reset_index(drop=True)


def domain_of(store: Store, mtus: pd.DataFrame) -> pd.DataFrame:
    """The CNECs of some of the domain's stored rows."""
    parts = (packing.get(store, mtu.sha256).assign(file=mtu.file, row=mtu.row) for mtu in records(mtus))
    return joined_domains([DOMAIN.table(origin=True), *parts])


def load_day(store: Store, layout: Layout, day: date) -> pd.DataFrame:
    return load(store, layout, day_start(day), day_end(day))


def of_auction(store: Store, layout: Layout, auction: AuctionKey) -> pd.DataFrame:
    return load(store, layout, day_start(auction.day), day_end(auction.day), auction.reserve)


def register_rows(store: Store, auction: AuctionKey, parties: list[str]) -> pd.DataFrame:
    """Those that name one of the parties as provider or agent."""
    among = "in (select value from json_each(?1))"
    sql = f"""select {column_list(PROVIDERS.columns)} from providers
        where (provider {among} or agent {among}) and reserve = ?2 and start < ?3 and "end" > ?4 order by start"""
    start = day_start(auction.day)
    end = day_end(auction.day)
    return clip(
        store.frame(sql, json.dumps(parties), auction.reserve.value, end, start, types=PROVIDERS.types), start, end
    )


def domain_outline(store: Store, start: int, end: int) -> pd.DataFrame:
    """One nameless CNEC for each stored MTU. It shows where the domain has holes, and takes no time to load."""
    mtus = stored_rows(store, DOMAIN, start, end)
    return clip(mtus[list(PERIOD)].assign(cnecName=pd.Series("", mtus.index, dtype="str")), start, end)


def bids_off_the_hour(store: Store, auction: AuctionKey) -> pd.DataFrame:
    sql = f"""select distinct bid_id, file, row from bids join imports on imports.id = import_id
        where reserve = ? and start >= ? and start < ? and (start % {HOUR} or "end" % {HOUR})"""
    return store.frame(sql, auction.reserve.value, day_start(auction.day), day_end(auction.day))


def load_prices(store: Store, start: int = ALL_TIME[0], end: int = ALL_TIME[1]) -> pd.DataFrame:
    """Years of prices, quickly: as one text for each zone, since a Python tuple for each row takes far longer."""
    sql = f"""select zone,
        group_concat(start || ' ' || "end" || ' ' || cast(round(price_eur_per_mwh * 100) as integer), ' ')
        from prices where start >= ? and start < ? and {_is_in_view(store)} group by zone"""
    parts = [PRICES.table()]
    for zone, text in store.execute(sql, start, end):
        starts, ends, cents = np.fromstring(text, dtype=np.int64, sep=" ").reshape(-1, 3).T
        parts.append(pd.DataFrame({"zone": zone, "start": starts, "end": ends, "price_eur_per_mwh": cents / 100}))
    return joined(parts)


def has_rows(store: Store, layout: Layout, day: date, reserve: Reserve | None = None) -> bool:
    stored = stored_layout(layout)
    sql = f"""select 1 from {stored.name}
        where {_is_of(layout, reserve)} and start >= ? and start < ? and "end" > ? and {_is_in_view(store)} limit 1"""
    return bool(store.value(sql, day_start(day) - _longest_row(stored), day_end(day), day_start(day)))


def insert(store: Store, layout: Layout, rows: pd.DataFrame, reserve: Reserve | None = None) -> None:
    """`rows` are in `stored_layout`, with `import_id` and `row`."""
    stored = stored_layout(layout)
    rows = rows.sort_values(["start", *stored.keys])[[*types_of(stored, reserve), "import_id", "row"]]
    store.insert(stored.name, rows.assign(reserve=reserve) if layout in OF_ONE_RESERVE else rows)


def delete(store: Store, layout: Layout, rows: pd.DataFrame, reserve: Reserve | None = None) -> None:
    stored = stored_layout(layout)
    keys = ["start", *stored.keys]
    sql = f"delete from {stored.name} where {_is_of(layout, reserve)} and {' and '.join(f'{key} = ?' for key in keys)}"
    store.db.conn.executemany(sql, zip(*(as_list(rows[key]) for key in keys), strict=True))


def delete_register(store: Store, start: int, end: int, reserve: Reserve) -> None:
    """Every row that reaches into the period. The table has no key, so `delete` would read all of it for each row."""
    store.execute('delete from providers where reserve = ? and start < ? and "end" > ?', reserve.value, end, start)


def delete_period(store: Store, layout: Layout, start: int, end: int) -> None:
    """Every row that starts in it, of both reserves."""
    for reserve in Reserve:
        sql = f"delete from {stored_layout(layout).name} where {_is_of(layout, reserve)} and start >= ? and start < ?"
        store.execute(sql, start, end)


def domain_parts(domain: pd.DataFrame) -> list[pd.DataFrame]:
    """A table for each MTU, without the columns that only other MTUs' files had."""
    parts: list[pd.DataFrame] = []
    for _, rows in DOMAIN.canonical(domain).groupby("start"):
        is_blank: pd.Series[bool] = (rows.select_dtypes("str") == "").all().reindex(rows.columns, fill_value=False)
        unused = rows.columns[rows.isna().all() | is_blank]
        parts.append(rows.drop(columns=[name for name in unused if name not in DOMAIN.types]))
    return parts


def domain_version(store: Store, day: date) -> int:
    """A number that changes whenever the day's stored domain does."""
    sql = """select max(coalesce(max(import_id), 0), (select coalesce(max(id), 0) from imports
        where kind = 'domain' and undoes is not null)) from domains where start >= ? and start < ?"""
    return int(store.value(sql, day_start(day), day_end(day)))


def supplied_rows(store: Store, layout: Layout, day: date) -> pd.DataFrame:
    """The day's stored rows that came from no outside service."""
    rows = stored_rows(store, layout, day_start(day), day_end(day))
    fetched = [import_id for (import_id,) in store.execute("select id from imports where fetched and kind != 'prices'")]
    return clip(rows[~rows["import_id"].isin(fetched)], day_start(day), day_end(day))
