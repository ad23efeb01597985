"""What the TSOs would pay on other input, by a quick clearing in which no bid is all or nothing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.auction.capacity import Capacity, LimitKind
from mbca.auction.pricing import clearing_prices
from mbca.auction.problem import auction_of
from mbca.auction.relaxed import RelaxedAuction
from mbca.market.case import Case
from mbca.market.days import HOUR
from mbca.market.intervals import clip
from mbca.market.links import LINK, with_link_columns
from mbca.market.tables import joined
from mbca.review.suspicion import UsualInput


class Estimate(NamedTuple):
    payment_eur: float
    shortfall_mwh: float


def estimate(case: Case, usual: UsualInput) -> Estimate:
    """It is a little off the true payment, so set it only against another estimate."""
    bids = _replaced(case.bids, "bsp", usual.bids).sort_values(["bid_id", "start"])
    if case.mtu_seconds == HOUR:  # an earlier day may have been cleared by quarter-hour
        bids = bids[(bids["start"] % HOUR == 0) & (bids["end"] % HOUR == 0)]
    changed = replace(
        case,
        bids=clip(with_link_columns(bids) if LINK in bids else bids, case.start, case.end),
        demand=_replaced(case.demand, "zone", usual.demand),
    )
    auction = auction_of(changed)
    room_mw = {auction.crossings.index(crossing): mw for crossing, mw in usual.room_mw.items()}
    auction = replace(auction, capacity=[_with_room(capacity, room_mw) for capacity in auction.capacity])
    relaxed = RelaxedAuction(auction)
    allocation = relaxed.rounded_allocation()
    prices = clearing_prices(allocation, case.rules.pricing).price
    return Estimate(float((prices * allocation.procured()).sum()) * auction.hours, relaxed.shortfall_mwh)


def _replaced(table: pd.DataFrame, column: str, rows_by_name: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return joined([table[~table[column].isin(list(rows_by_name))], *rows_by_name.values()])


def _with_room(capacity: Capacity, room_mw: Mapping[int, float]) -> Capacity:
    """Some crossings get exactly this room: each tighter limit gives way, and a new one keeps them from more."""
    if not room_mw:
        return capacity
    crossings = list(room_mw)
    mw = np.array(list(room_mw.values()))
    needed_mw = (capacity.loading[:, crossings] * mw).max(axis=1)
    own_rows = np.identity(capacity.loading.shape[1])[crossings]
    return replace(
        capacity,
        loading=np.vstack([capacity.loading, own_rows]),
        limit_mw=np.concatenate([np.maximum(capacity.limit_mw, needed_mw), mw]),
        scarcity_limit_mw=np.concatenate([np.maximum(capacity.scarcity_limit_mw, 2 * needed_mw), 2 * mw]),
        names=np.append(capacity.names, ["usual room"] * len(mw)),
        kinds=np.append(capacity.kinds, [LimitKind.BORDER_LIMIT.value] * len(mw)),
    )
