"""What may be changed in a published day, and how new rows take the place of the day's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mbca.formats.recognition import InputTable
from mbca.market.bid_ids import providers_bids, with_own_ids, with_unique_ids
from mbca.market.case import Case
from mbca.market.days import QUARTER, day_of
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.intervals import clip, rejoin, split
from mbca.market.tables import BIDS, DOMAIN, Layout, joined, joined_domains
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


def with_changed_rows(case: Case, tables: Tables, changes: Changes) -> Tables:
    """`tables` are those of the published case, after any change of settings."""
    changed = tables | {BIDS.name: _without_bids(tables[BIDS.name], changes)}
    for layout, given in changes.tables:
        if len(given) and clip(given, case.start, case.end).empty:
            message = f"none of its rows is for the auction of {day_of(case.start)}"
            raise refuse(message, "Check its times, and the day.", given["file"].iloc[0], field="start")
        own = changed.get(layout.name, layout.table())
        if "file" not in own:
            own = own.assign(file=f"the published {layout.name}", row=0)
        changed[layout.name] = _overlaid(
            layout, own, clip(given, case.start, case.end) if layout is not BIDS else given
        )
    return changed


def _without_bids(bids: pd.DataFrame, changes: Changes) -> pd.DataFrame:
    own_ids = with_own_ids(bids)["bid_id"]
    is_out = bids["bsp"].isin(changes.without_providers)
    for provider in changes.without_providers:
        if not (bids["bsp"] == provider).any():
            remedy = f"{suggestion(provider, bids['bsp'].unique().tolist())}`mbca day show` lists who has bid."
            raise refuse(f"the auction has no bid of {quoted(provider)}", remedy)
    for bid_id in changes.without_bids:
        is_named = (own_ids == bid_id) | (own_ids + "@" + bids["bsp"] == bid_id)
        providers = bids.loc[is_named, "bsp"].unique()
        if len(providers) == 0:
            remedy = f"{suggestion(bid_id, own_ids.unique().tolist())}Check the id and the day."
            raise refuse(f"the auction has no bid {quoted(bid_id)}", remedy)
        if len(providers) > 1:
            remedy = f"Add whose it is, as in {quoted(f'{bid_id}@{providers[0]}')}."
            raise refuse(f"several providers have a bid {quoted(bid_id)}", remedy)
        is_out |= is_named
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
