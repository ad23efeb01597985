"""The numbers of proposals, revisions and log rows. One that somebody may have seen is never given out again.

A restored database has lost what it numbered since its backup, so those numbers are noted here as used.
"""

from enum import StrEnum

from mbca.market.auction_key import AuctionKey
from mbca.store.database import Store


class Series(StrEnum):
    PROPOSAL = "proposal"
    REVISION = "revision"


_STORED = {Series.PROPOSAL: "select number from proposals", Series.REVISION: "select revision from runs"}


def last(store: Store, auction: AuctionKey, series: Series) -> int:
    """0 if none has been given out."""
    of_auction = "where day = ? and reserve = ?"
    sql = f"""select coalesce(max(number), 0) from (select number from used_numbers {of_auction} and series = ?
        union all {_STORED[series]} {of_auction})"""
    return int(store.value(sql, *auction.stored(), series.value, *auction.stored()))


def note_used(store: Store, auction: AuctionKey, series: Series, number: int) -> None:
    if number > last(store, auction, series):
        store.execute(
            "insert or replace into used_numbers values (?, ?, ?, ?)", *auction.stored(), series.value, number
        )


def note_used_log_rows(store: Store, last_id: int) -> None:
    store.execute("delete from sqlite_sequence where name = 'day_log' and seq < ?", last_id)
    sql = "insert into sqlite_sequence select 'day_log', ? where 'day_log' not in (select name from sqlite_sequence)"
    store.execute(sql, last_id)
