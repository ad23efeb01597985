"""Two reserves in one set of tables, and what the auction that is cleared first leaves to the second."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from mbca.market.assembly import check_ptdfs_for_taken
from mbca.market.auction_key import Reserve
from mbca.market.case import Case
from mbca.market.days import QUARTER, day_start
from mbca.market.intervals import clip, longest_step, split
from mbca.market.result import ResultTables, hours_of
from mbca.market.tables import (
    BIDS,
    BORDER,
    BORDER_LIMITS,
    DEMAND,
    OF_ONE_RESERVE,
    PERIOD,
    REDUCED,
    RESERVE,
    TAKEN,
    joined,
    reserve_of,
)

GROUPS_SHARE_MW_FROM = date(2026, 10, 15)
"""The delivery day on which the real market changed its rule for groups across reserves."""
_GROUP = ["bsp", "exclusive_group"]
_NAMES_OF_ONE_RESERVE = {layout.name for layout in OF_ONE_RESERVE}


def reserves_with_demand(tables: Mapping[str, pd.DataFrame]) -> list[Reserve]:
    """Those that have an auction, in their usual order."""
    named = set(reserve_of(tables[DEMAND.name]))
    return [reserve for reserve in Reserve if reserve.value in named]


def tables_of(reserve: Reserve, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """One auction's tables, without their column of reserves."""
    return {name: rows_of(reserve, name, table) for name, table in tables.items()}


def rows_of(reserve: Reserve, name: str, table: pd.DataFrame) -> pd.DataFrame:
    if name not in _NAMES_OF_ONE_RESERVE:
        return table
    is_own = reserve_of(table) == reserve.value
    table = table.drop(columns=RESERVE, errors="ignore")
    if name != BORDER_LIMITS.name:
        return table[is_own]
    # Shares are of the capacity, which both reserves use. Only a maximum is one reserve's own.
    limits = table.assign(max_mw=table["max_mw"].where(is_own))
    return limits.dropna(subset=BORDER_LIMITS.contents, how="all")


def marked(reserve: Reserve, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Undo `tables_of`. aFRR's rows need no mark."""
    is_marked = {name for name in tables if name in _NAMES_OF_ONE_RESERVE and reserve is not Reserve.AFRR}
    return {name: table.assign(reserve=reserve.value) if name in is_marked else table for name, table in tables.items()}


def with_reserves(by_reserve: Mapping[Reserve, pd.DataFrame]) -> pd.DataFrame:
    """One table of both reserves' rows. It has a column of reserves only if any of them can be mFRR's."""
    if Reserve.MFRR not in by_reserve:
        return joined(by_reserve.values())
    table = joined(rows.assign(reserve=reserve.value) for reserve, rows in by_reserve.items())
    return table[[*table.columns.drop(RESERVE), RESERVE]]


def shown_by_reserve(table: pd.DataFrame, *, has_mfrr: bool) -> pd.DataFrame:
    """For a table with a column of reserves, which a market without mFRR has no use for."""
    return table if has_mfrr else table.drop(columns=RESERVE)


def case_after(case: Case, first_bids: pd.DataFrame, first: ResultTables) -> Case:
    """The second auction: with the first's reservations taken, and its groups' offers less what the first accepted."""
    taken = TAKEN.canonical(clip(taken_by(first), case.start, case.end))
    second = replace(case, bids=_offers_left(case, sold_by_group(first_bids, first)), taken=taken)
    check_ptdfs_for_taken(second)
    return second


def second_on_real_day(case: Case, first_bids: pd.DataFrame, first: ResultTables) -> Case:
    """A case folder has today's rule for groups unless it is told. A delivery day has the rule of its time."""
    changed_on = case.rules.groups_share_mw_from or GROUPS_SHARE_MW_FROM
    dated = replace(case, rules=case.rules.model_copy(update={"groups_share_mw_from": changed_on}))
    return replace(case_after(dated, first_bids, first), rules=case.rules)


def taken_by(result: ResultTables) -> pd.DataFrame:
    reserved = result.reservations[result.reservations["reserved_mw"] > 0]
    return reserved[TAKEN.columns].astype(TAKEN.types)


def sold_by_group(bids: pd.DataFrame, result: ResultTables) -> pd.DataFrame:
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


def reductions(alone: Case, second: Case) -> pd.DataFrame:
    """What `case_after` has taken from the offers."""
    keys = ["bid_id", "start"]
    before, after = (split(case.bids[case.bids["exclusive_group"] != ""], case.mtu_seconds) for case in (alone, second))
    both = before.merge(after[[*keys, "quantity_mw"]], on=keys, suffixes=("", "_left"))
    both = both.assign(reduced_mw=both["quantity_mw"] - both["quantity_mw_left"])
    return REDUCED.canonical(both.loc[both["reduced_mw"] > 0, REDUCED.columns])


def as_if_alone(second: Case, reduced: pd.DataFrame) -> Case:
    """Undo `case_after`. A bid that was reduced has a row for each MTU."""
    added_mw = second.bids[["bid_id", "start"]].merge(reduced, how="left")["reduced_mw"].fillna(0).astype(np.int64)
    bids = second.bids.assign(quantity_mw=second.bids["quantity_mw"] + added_mw.to_numpy())
    return replace(second, bids=bids, taken=TAKEN.table())


def reserved_together(by_reserve: Mapping[Reserve, pd.DataFrame]) -> pd.DataFrame:
    """Both auctions' reservations by crossing and MTU: each reserve's MW, their sum, and the value of that."""
    step_s = longest_step(*by_reserve.values())
    rows = joined(split(table, step_s).assign(reserve=reserve.value) for reserve, table in by_reserve.items())
    each = {f"{reserve}_mw": rows["reserved_mw"].where(rows[RESERVE] == reserve.value, 0) for reserve in Reserve}
    rows = rows.assign(**each, cost_eur_per_h=rows["reserved_mw"] * rows["value_eur_per_mwh"])
    by_mtu = rows.groupby([*BORDER, *PERIOD])
    sums = by_mtu[[*each, "reserved_mw", "raised_mw", "cost_eur_per_h"]].sum()
    value = (sums.pop("cost_eur_per_h") / sums["reserved_mw"]).fillna(by_mtu["value_eur_per_mwh"].mean())
    return sums.assign(value_eur_per_mwh=value.round(6)).reset_index()


def reserved_mwh_by_reserve(together: pd.DataFrame) -> dict[Reserve, float]:
    """Of what `reserved_together` gives."""
    return {reserve: float(together[f"{reserve}_mw"] @ hours_of(together)) for reserve in Reserve}
