"""A day's demand: its own rows, and the standing profile wherever those say nothing."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.market.days import day_end, day_start
from mbca.market.demand_profile import profile_demand
from mbca.market.fallback_notices import IncompleteDemand
from mbca.market.intervals import clip, uncovered
from mbca.market.notices import DemandGap, DemandMissing
from mbca.market.tables import DEMAND, DEMAND_PROFILE, joined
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


def stored_demand(store: Store, day: date) -> pd.DataFrame:
    own = inputs.load_day(store, DEMAND, day)
    if documents.latest_demand(store, AuctionKey(day)):  # a demand document is the whole day's, in all areas
        return own
    parts = [own]
    for product, standing in _standing_demand(store, day).groupby(list(DEMAND.keys)):
        for start, end in uncovered(_rows_of(own, product), day_start(day), day_end(day)):  # type: ignore[arg-type]
            parts.append(clip(standing, start, end))
    return joined(parts)


def day_demand(store: Store, day: date) -> DayDemand:
    table = stored_demand(store, day)
    expected = _products(table) | _products(_standing_demand(store, day)) | _last_published_products(store, day)
    gaps = [
        DemandGap(zone, direction, start, end)
        for zone, direction in sorted(expected)
        for start, end in uncovered(_rows_of(table, (zone, direction)), day_start(day), day_end(day))
    ]
    return DayDemand(table, tuple(gaps))


def _standing_demand(store: Store, day: date) -> pd.DataFrame:
    in_force = inputs.stored_rows(store, DEMAND_PROFILE, day_start(day), day_end(day))
    return profile_demand(in_force.sort_values(["import_id", "row"]), day)


def _last_published_products(store: Store, day: date) -> set[Product]:
    run = runs.current_before(store, day)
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
