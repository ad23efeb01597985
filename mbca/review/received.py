"""An auction's input, with what the review must know about how it came."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from mbca.auction.capacity import Capacity, capacities
from mbca.market.case import Case
from mbca.market.days import Floats
from mbca.market.errors import quoted
from mbca.market.prices import PriceHistory
from mbca.market.tables import BIDS, DEMAND, TAKEN
from mbca.market.topology import Crossing

_AMPLE_ROOM_MW = 1000  # more than any auction reserves, so that changes above it say nothing


@dataclass(frozen=True, eq=False, kw_only=True)
class Received:
    day: date
    case: Case
    offered: pd.DataFrame  # the bids as they were sent, before any was made unavailable, each with its `file`
    demand: pd.DataFrame  # with its `file`
    from_profile: frozenset[str] = frozenset()  # the products whose demand is at least partly the standing one
    demand_at_gate: pd.DataFrame = field(default_factory=DEMAND.table)  # by quarter-hour
    capacity_files: tuple[str, ...] = ()
    has_borrowed_capacity: bool = False  # from another day, as a fallback
    prices: PriceHistory | None = None  # of the last weeks, up to the reference day
    reference_day: date | None = None
    price_files: tuple[str, ...] = ()
    earlier_bids: Callable[[date], pd.DataFrame] = lambda _: BIDS.table()

    @cached_property
    def crossings(self) -> list[Crossing]:
        return sorted(set(zip(self.case.values["from_zone"], self.case.values["to_zone"], strict=True)))

    @cached_property
    def capacity(self) -> list[Capacity]:
        """Each MTU's, before the day's other auction took its part."""
        return capacities(replace(self.case, taken=TAKEN.table()), self.crossings)

    @cached_property
    def room_mw(self) -> Floats:
        """As [mtu, crossing], the most that each could reserve on its own."""
        alone = [np.minimum(each.most_mw(each.limit_mw), each.max_exchange_mw.sum(axis=0)) for each in self.capacity]
        return np.minimum(alone, _AMPLE_ROOM_MW)


def products(table: pd.DataFrame) -> "pd.Series[str]":
    """Each row's zone and direction, as `SE4 up`."""
    return table["zone"] + " " + table["direction"]


def from_files(files: "pd.Series[str] | tuple[str, ...]") -> str:
    """To end a sentence with."""
    names = list(dict.fromkeys(files))
    if not names:
        return ""
    more = f" and {len(names) - 2} more" if len(names) > 2 else ""
    return f", in {', '.join(quoted(name, 100) for name in names[:2])}{more}"
