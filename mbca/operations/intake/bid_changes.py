"""How new bids join the stored ones. A provider's rows are only ever held against that provider's own."""

import numpy as np
import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.bid_ids import own_id, with_own_ids, with_unique_ids
from mbca.market.days import day_end, day_start
from mbca.market.errors import Problems, quoted
from mbca.market.intervals import by_day, split
from mbca.market.tables import BIDS, joined
from mbca.operations.intake.batch import REPLACE_REMEDY, Change, Scope
from mbca.store import inputs, stored_bids
from mbca.store.database import Store


def apply(store: Store, bids: pd.DataFrame, reserve: Reserve, scope: Scope | None, *, replacing: bool) -> Change:
    if scope:
        return _replace_scope(store, bids, reserve, scope)
    by_auction = {AuctionKey(day, reserve): rows for day, rows in by_day(bids).items()}
    return sum((_add(store, auction, rows, replacing) for auction, rows in by_auction.items()), Change())


def _stored(store: Store, auction: AuctionKey) -> pd.DataFrame:
    return inputs.stored_rows(store, BIDS, day_start(auction.day), day_end(auction.day), auction.reserve)


def _replace_scope(store: Store, bids: pd.DataFrame, reserve: Reserve, scope: Scope) -> Change:
    """A document takes the place of all its provider's bids in its zones, however those came."""
    auction = AuctionKey(scope.day, reserve)
    provider = scope.provider or ""
    stored = stored_bids.of_providers(store, auction, [provider])
    in_scope = stored["zone"].isin(scope.zones)
    in_use = stored_bids.ids_in_use(store, auction, provider, bids["bid_id"].unique())
    bids = with_unique_ids(bids, beside=joined([stored[list(in_use)], in_use]))
    problems = Problems()
    problems.flag(
        bids,
        bids["bid_id"].isin(stored.loc[~in_scope, "bid_id"]) & ~bids["bid_id"].duplicated(),
        "bid_id",
        lambda row: f"{quoted(own_id(row.bid_id, row.bsp))} is in use in another of the provider's areas",
        "Give it another id.",
    )
    problems.raise_if_any()
    inputs.delete(store, BIDS, stored[in_scope], reserve)
    inputs.insert(store, BIDS, bids, reserve)
    return Change(new=len(bids), replaced=int(in_scope.sum()))


def _add(store: Store, auction: AuctionKey, bids: pd.DataFrame, replacing: bool) -> Change:
    """A bid is one whole: all its rows of a day agree with the stored ones, or take their place."""
    stored = _stored(store, auction)
    columns = list(inputs.types_of(BIDS, auction.reserve))
    bids = with_unique_ids(bids, beside=stored)
    is_known = bids["bid_id"].isin(stored["bid_id"])
    both = joined([split(bids[is_known]), split(stored[stored["bid_id"].isin(bids["bid_id"])])])
    differs = bids["bid_id"].isin(both.drop_duplicates(columns, keep=False)["bid_id"])
    if differs.any() and not replacing:
        _refuse_changes(bids[differs].drop_duplicates("bid_id"), stored, columns)
    inputs.delete(store, BIDS, stored[stored["bid_id"].isin(bids.loc[differs, "bid_id"])], auction.reserve)
    inputs.insert(store, BIDS, bids[differs | ~is_known], auction.reserve)
    return Change.of(is_known, differs)


def _refuse_changes(changed: pd.DataFrame, stored: pd.DataFrame, columns: list[str]) -> None:
    """`changed` has each bid's first row. The field named is the first in which that differs from the stored one."""
    first = stored.drop_duplicates("bid_id").set_index("bid_id").loc[changed["bid_id"]]
    fields = np.full(len(changed), "quantity_mw", dtype=object)
    for column in reversed(first.columns.intersection(columns)):
        is_empty_in_both = changed[column].isna().to_numpy() & first[column].isna().to_numpy()
        fields[(changed[column].to_numpy() != first[column].to_numpy()) & ~is_empty_in_both] = column
    changed = with_own_ids(changed).assign(stored_file=first["file"].to_numpy(), stored_row=first["row"].to_numpy())
    problems = Problems()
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
    problems.raise_if_any()
