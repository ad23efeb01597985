"""What may be changed in a published day, and how new rows take the place of the day's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mbca.formats.recognition import InputTable
from mbca.market.auction_key import Reserve
from mbca.market.bid_ids import providers_bids, with_own_ids, with_unique_ids
from mbca.market.case import Case
from mbca.market.days import QUARTER, day_of
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.intervals import clip, rejoin, split
from mbca.market.reserves import rows_of
from mbca.market.tables import BIDS, BORDER_LIMITS, DOMAIN, OF_ONE_RESERVE, Layout, joined, joined_domains, reserve_of
from mbca.studies.variants import Tables

FILE_KINDS = ("bids", "demand", "values", "capacity", "limits", "border_limits")


@dataclass(frozen=True, eq=False)
class Changes:
    tables: Sequence[InputTable] = ()
    without_bids: Sequence[str] = ()
    without_providers: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # with the keys of a variant

    @property
    def is_empty(self) -> bool:
        return not (self.tables or self.without_bids or self.without_providers or self.settings)


def check_all_apply(changes: Changes, cases: Mapping[Reserve, Case]) -> None:
    """A slip must not pass for a change that makes no difference."""
    _check_names(joined(case.bids for case in cases.values()), changes)
    start = min(case.start for case in cases.values())
    end = max(case.end for case in cases.values())
    for layout, given in changes.tables:
        is_in_case = reserve_of(given).isin(list(cases)) | (layout not in OF_ONE_RESERVE or layout is BORDER_LIMITS)
        if len(given) and clip(given[is_in_case], start, end).empty:
            message = f"none of its rows is for the auction of {day_of(start)}"
            raise refuse(message, "Check its times and its reserve, and the day.", given["file"].iloc[0], field="start")


def with_changed_rows(reserve: Reserve, case: Case, tables: Tables, changes: Changes) -> Tables:
    """`tables` are those of the published case, after any change of settings."""
    changed = tables | {BIDS.name: _without_bids(tables[BIDS.name], changes)}
    for layout, of_both in changes.tables:
        given = rows_of(reserve, layout.name, of_both)
        if given.empty:
            continue
        own = changed.get(layout.name, layout.table())
        if "file" not in own:
            own = own.assign(file=f"the published {layout.name}", row=0)
        changed[layout.name] = _overlaid(
            layout, own, clip(given, case.start, case.end) if layout is not BIDS else given
        )
    return changed


def _is_named(bids: pd.DataFrame, bid_id: str) -> "pd.Series[bool]":
    own_ids = with_own_ids(bids)["bid_id"]
    return (own_ids == bid_id) | (own_ids + "@" + bids["bsp"] == bid_id)


def _check_names(bids: pd.DataFrame, changes: Changes) -> None:
    for provider in changes.without_providers:
        if not (bids["bsp"] == provider).any():
            remedy = f"{suggestion(provider, bids['bsp'].unique().tolist())}`mbca day show` lists who has bid."
            raise refuse(f"the auction has no bid of {quoted(provider)}", remedy)
    for bid_id in changes.without_bids:
        providers = bids.loc[_is_named(bids, bid_id), "bsp"].unique()
        if len(providers) == 0:
            remedy = f"{suggestion(bid_id, with_own_ids(bids)['bid_id'].unique().tolist())}Check the id and the day."
            raise refuse(f"the auction has no bid {quoted(bid_id)}", remedy)
        if len(providers) > 1:
            remedy = f"Add whose it is, as in {quoted(f'{bid_id}@{providers[0]}')}."
            raise refuse(f"several providers have a bid {quoted(bid_id)}", remedy)


def _without_bids(bids: pd.DataFrame, changes: Changes) -> pd.DataFrame:
    is_out = bids["bsp"].isin(changes.without_providers)
    for bid_id in changes.without_bids:
        is_out |= _is_named(bids, bid_id)
    return bids[~is_out]


def _overlaid(layout: Layout, own: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """A bid replaces its provider's bid of that id, a domain its MTUs, and any other row its series for its time."""
    if layout is BIDS:
        replaced = set(providers_bids(given))
        is_kept = [bid not in replaced for bid in providers_bids(own)]
        return joined([own.loc[is_kept], with_unique_ids(given, beside=own)])
    keys = [*layout.keys, "start"]
    quarters = split(own.reset_index(drop=True), QUARTER)
    is_replaced = pd.MultiIndex.from_frame(quarters[keys]).isin(pd.MultiIndex.from_frame(split(given, QUARTER)[keys]))
    kept = rejoin(quarters[~is_replaced])
    return joined_domains([kept, given]) if layout is DOMAIN else joined([kept, given])
