"""Rows whose last figure may have been cut off. A doubt lasts for as long as its row is stored."""

from dataclasses import dataclass

from mbca.market.auction_key import AuctionKey
from mbca.store.database import Store
from mbca.store.inputs import DOMAIN_MTUS


@dataclass(frozen=True)
class Doubt:
    import_id: int
    table: str  # of the database
    row: int  # in the file
    auction: AuctionKey  # the first of its reserve that it bears on
    message: str


def add(store: Store, doubt: Doubt) -> None:
    day, reserve = doubt.auction.stored()
    columns = {"import_id": doubt.import_id, "name": doubt.table, "row": doubt.row, "message": doubt.message}
    store.insert_one("doubts", day=day, reserve=reserve, **columns)


def of_auction(store: Store, auction: AuctionKey) -> list[Doubt]:
    sql = "select import_id, name, row, message from doubts where day = ? and reserve = ?"
    rows = store.execute(sql, *auction.stored()).fetchall()
    found = [Doubt(import_id, table, row, auction, message) for import_id, table, row, message in rows]
    return [doubt for doubt in found if _is_stored(store, doubt)]


def _is_stored(store: Store, doubt: Doubt) -> bool:
    # A domain's MTU is stored under the number of its first row.
    is_row = "row <= ?" if doubt.table == DOMAIN_MTUS.name else "row = ?"
    return bool(
        store.value(f"select 1 from {doubt.table} where import_id = ? and {is_row}", doubt.import_id, doubt.row)
    )
