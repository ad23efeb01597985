"""Where an auction's input came from, and when."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from mbca.market.actors import SCHEDULER
from mbca.market.auction_key import AuctionKey
from mbca.market.days import ONE_DAY, QUARTER, day_end, day_start
from mbca.market.intervals import clip, split
from mbca.market.tables import (
    BIDS,
    BORDER_LIMITS,
    DEMAND,
    DEMAND_PROFILE,
    DOMAIN,
    LIMITS,
    NTC,
    PRICES,
    Layout,
    joined,
)
from mbca.store import imports, inputs, packing
from mbca.store.database import Store
from mbca.store.imports import Import


@dataclass(frozen=True)
class Origin:
    layout: Layout
    imports: list[Import]  # those that any of its rows came from, the newest first

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.file for each in self.imports))


def origin_of(store: Store, layout: Layout, auction: AuctionKey, reference_day: date | None = None) -> Origin:
    day = (reference_day or auction.day - ONE_DAY) if layout is PRICES else auction.day
    rows = inputs.stored_rows(store, layout, day_start(day), day_end(day), auction.reserve)
    import_ids = sorted(set(rows["import_id"].tolist()), reverse=True)
    return Origin(layout, [imports.of_id(store, import_id) for import_id in import_ids])


def origins_of(store: Store, auction: AuctionKey, reference_day: date | None) -> list[Origin]:
    """Of each kind of input that is stored for it."""
    layouts = BIDS, DEMAND, DEMAND_PROFILE, PRICES, DOMAIN, NTC, LIMITS, BORDER_LIMITS
    origins = [origin_of(store, layout, auction, reference_day) for layout in layouts]
    return [origin for origin in origins if origin.imports]


def demand_sent_by(store: Store, auction: AuctionKey, instant: int, reading_s: float) -> pd.DataFrame:
    """The day's own demand as it was then, by quarter-hour. Empty if nothing has come since.

    The scheduler stores a file up to `reading_s` after it came.
    """

    def came_in_time(stored: Import) -> bool:
        return stored.at < instant + (reading_s if stored.actor == SCHEDULER.name else 0)

    period = day_start(auction.day), day_end(auction.day)
    parts = [part for part in imports.live_parts(store, DEMAND.name, *period) if part.reserve is auction.reserve]
    earlier = [part for part in parts if came_in_time(imports.of_id(store, part.import_id))]
    if len(earlier) == len(parts):
        return DEMAND.table()
    tables = [packing.get(store, part.sha256)[DEMAND.columns] for part in earlier if part.sha256]
    quarters = split(clip(joined([DEMAND.table(), *tables]), *period), QUARTER)
    return quarters.drop_duplicates([*DEMAND.keys, "start"], keep="last")
