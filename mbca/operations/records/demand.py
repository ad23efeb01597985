"""A day's demand: its own rows, and the standing profile wherever those say nothing."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve, auctions_of
from mbca.market.days import day_end, day_start
from mbca.market.demand_profile import profile_demand
from mbca.market.fallback_notices import IncompleteDemand
from mbca.market.intervals import clip, uncovered
from mbca.market.notices import DemandGap, DemandMissing
from mbca.market.tables import BIDS, DEMAND, DEMAND_PROFILE, joined
from mbca.store import documents, inputs, runs
from mbca.store.database import Store

Product = tuple[str, str]
"""A zone and a direction."""


@dataclass(frozen=True, eq=False)
class DayDemand:
    table: pd.DataFrame
    gaps: tuple[DemandGap, ...]  # where demand is expected and there is none

    def with_zeros(self) -> pd.DataFrame:
        """With 0 MW in the gaps that lie within the MTUs that have any demand."""
        rows = [(gap.zone, gap.direction, gap.start, gap.end, 0, "fallback", 0) for gap in self.gaps]
        zeros = clip(DEMAND.table(rows, origin=True), self.table["start"].min(), self.table["end"].max())
        return joined([self.table, zeros])


def has_demand(store: Store, auction: AuctionKey) -> bool:
    if inputs.has_rows(store, DEMAND, auction.day, auction.reserve):
        return True
    has_profile = inputs.has_rows(store, DEMAND_PROFILE, auction.day, auction.reserve)
    return has_profile and not documents.latest_demand(store, auction)


def takes_place(store: Store, auction: AuctionKey) -> bool:
    """mFRR has an auction on the days with demand for it. aFRR has one every day, unless the market buys only mFRR."""
    if has_demand(store, auction) or runs.latest(store, auction):
        return True
    if auction.reserve is Reserve.MFRR:
        return False
    is_bought = inputs.has_rows(store, BIDS, auction.day, Reserve.AFRR) or runs.last_day_with_run(store, Reserve.AFRR)
    return bool(is_bought) or not has_demand(store, auction.other)


def auctions_that_take_place(store: Store, day: date) -> list[AuctionKey]:
    return [auction for auction in auctions_of(day) if takes_place(store, auction)]


def stored_demand(store: Store, auction: AuctionKey) -> pd.DataFrame:
    day = auction.day
    own = inputs.of_auction(store, DEMAND, auction)
    if documents.latest_demand(store, auction):  # a demand document is the whole day's, in all areas
        return own
    parts = [own]
    for product, standing in _standing_demand(store, auction).groupby(list(DEMAND.keys)):
        for start, end in uncovered(_rows_of(own, product), day_start(day), day_end(day)):  # type: ignore[arg-type]
            parts.append(clip(standing, start, end))
    return joined(parts)


def products_from_profile(store: Store, auction: AuctionKey) -> set[Product]:
    """Those for which the profile fills in any of the day."""
    if documents.latest_demand(store, auction):
        return set()
    own = inputs.of_auction(store, DEMAND, auction)
    period = day_start(auction.day), day_end(auction.day)
    return {each for each in _products(_standing_demand(store, auction)) if uncovered(_rows_of(own, each), *period)}


def day_demand(store: Store, auction: AuctionKey) -> DayDemand:
    day = auction.day
    table = stored_demand(store, auction)
    standing = _standing_demand(store, auction)
    expected = _products(table) | _products(standing) | _last_published_products(store, auction)
    gaps = [
        DemandGap(zone, direction, start, end)
        for zone, direction in sorted(expected)
        for start, end in uncovered(_rows_of(table, (zone, direction)), day_start(day), day_end(day))
    ]
    return DayDemand(table, tuple(gaps))


def _standing_demand(store: Store, auction: AuctionKey) -> pd.DataFrame:
    day = auction.day
    in_force = inputs.stored_rows(store, DEMAND_PROFILE, day_start(day), day_end(day), auction.reserve)
    return profile_demand(in_force.sort_values(["import_id", "row"]), day)


def _last_published_products(store: Store, auction: AuctionKey) -> set[Product]:
    run = runs.current_before(store, auction.day, auction.reserve)
    if run is None:
        return set()
    products = _products(runs.input_table(store, run, DEMAND.name))
    # What a fallback or a study went without is still expected.
    for notice in run.summary.notices:
        if isinstance(notice, IncompleteDemand | DemandMissing):
            products |= {(gap.zone, gap.direction) for gap in notice.gaps}
    return products


def _products(demand: pd.DataFrame) -> set[Product]:
    return set(zip(demand["zone"].tolist(), demand["direction"].tolist(), strict=True))


def _rows_of(demand: pd.DataFrame, product: Product) -> pd.DataFrame:
    zone, direction = product
    return demand[(demand["zone"] == zone) & (demand["direction"] == direction)]
