"""Two reserves in one set of tables, and what the auction that is cleared first leaves to the second."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.case import Case
from mbca.market.days import QUARTER, day_start
from mbca.market.intervals import clip, split
from mbca.market.result import ResultTables
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, NTC, RESERVE, TAKEN, joined, reserve_of

_GROUP = ["bsp", "exclusive_group"]


def reserves_with_demand(tables: Mapping[str, pd.DataFrame]) -> list[Reserve]:
    """Those that have an auction, in their usual order."""
    named = set(reserve_of(tables[DEMAND.name]))
    return [reserve for reserve in Reserve if reserve.value in named]


def tables_of(reserve: Reserve, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """One auction's tables, without their column of reserves."""
    return {name: _rows_of(reserve, name, table) for name, table in tables.items()}


def _rows_of(reserve: Reserve, name: str, table: pd.DataFrame) -> pd.DataFrame:
    if name in (NTC.name, DOMAIN.name):
        return table
    is_own = reserve_of(table) == reserve.value
    table = table.drop(columns=RESERVE, errors="ignore")
    if name != BORDER_LIMITS.name:
        return table[is_own]
    # Shares are of the capacity, which both reserves use. Only a maximum is one reserve's own.
    limits = table.assign(max_mw=table["max_mw"].where(is_own))
    return limits.dropna(subset=BORDER_LIMITS.contents, how="all")


def case_after(case: Case, first_bids: pd.DataFrame, first: ResultTables) -> Case:
    """The second auction: with the first's reservations taken, and its groups' offers less what the first accepted."""
    reserved = first.reservations[first.reservations["reserved_mw"] > 0]
    taken = clip(reserved[TAKEN.columns].astype(TAKEN.types), case.start, case.end)
    return replace(case, bids=_offers_left(case, _sold_by_group(first_bids, first)), taken=TAKEN.canonical(taken))


def _sold_by_group(bids: pd.DataFrame, result: ResultTables) -> pd.DataFrame:
    """By quarter-hour, as the two auctions need not have the same MTU."""
    groups = bids.loc[bids["exclusive_group"] != "", ["bid_id", *_GROUP]].drop_duplicates()
    return split(result.accepted.merge(groups), QUARTER)[[*_GROUP, "start", "accepted_mw"]]


def _offers_left(case: Case, sold: pd.DataFrame) -> pd.DataFrame:
    """An offer that is out stays in the table with 0 MW."""
    bids = case.bids
    is_touched = pd.MultiIndex.from_frame(bids[_GROUP]).isin(pd.MultiIndex.from_frame(sold[_GROUP]))
    if not is_touched.any():
        return bids
    offers = split(bids[is_touched], case.mtu_seconds).reset_index(drop=True)
    by_mtu = sold.assign(start=sold["start"] - sold["start"] % case.mtu_seconds)
    most_sold = by_mtu.groupby([*_GROUP, "start"], as_index=False)["accepted_mw"].max()
    sold_mw = offers[[*_GROUP, "start"]].merge(most_sold, how="left")["accepted_mw"].fillna(0).astype(np.int64)
    left_mw = offers["quantity_mw"] - sold_mw
    is_out = left_mw < offers["min_quantity_mw"].clip(lower=1)
    if (changed_on := case.rules.groups_share_mw_from) is not None:
        is_out |= (sold_mw > 0) & (offers["start"] < day_start(changed_on))
    return BIDS.canonical(joined([bids[~is_touched], offers.assign(quantity_mw=left_mw.mask(is_out, 0))]))
