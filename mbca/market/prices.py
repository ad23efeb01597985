"""Day-ahead prices by quarter-hour, in whole cents so that the mark-up's thresholds are exact."""

from bisect import bisect_left
from collections.abc import Sequence
from copy import copy
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.market.days import QUARTER, day_end, day_of, day_range, day_start
from mbca.market.topology import Crossing

Cents = NDArray[np.int32]
_UNKNOWN = np.iinfo(np.int32).min


def _cents_by_day(prices: pd.DataFrame, zones: Sequence[str]) -> dict[date, Cents]:
    """For every day from the first price to the last, its prices as [zone, quarter-hour]."""
    if prices.empty:
        return {}
    days = day_range(day_of(prices["start"].min()), day_of(prices["end"].max() - 1))
    origin = day_start(days[0])
    day_edges = [0, *((day_end(day) - origin) // QUARTER for day in days)]
    timeline = np.full((len(zones), day_edges[-1]), _UNKNOWN, dtype=np.int32)

    zone = pd.Index(zones).get_indexer(pd.Index(prices["zone"]))
    first_quarter = (prices["start"].to_numpy() - origin) // QUARTER
    quarter_counts = (prices["end"] - prices["start"]).to_numpy() // QUARTER
    cents = np.rint(prices["price_eur_per_mwh"].to_numpy() * 100)
    for count in np.unique(quarter_counts):  # rows of one length can be written all at once
        rows = quarter_counts == count
        quarters = first_quarter[rows, None] + np.arange(count)
        timeline[zone[rows, None], quarters] = cents[rows, None]
    return {day: timeline[:, start:end] for day, (start, end) in zip(days, pairwise(day_edges), strict=True)}


class PriceHistory:
    """The zones' day-ahead prices, arranged so that a day's spreads are quick to look up."""

    def __init__(self, prices: pd.DataFrame, zones: Sequence[str]) -> None:
        self.zones = tuple(zones)
        self._cents = _cents_by_day(prices[prices["zone"].isin(self.zones)], self.zones)
        self.complete_days = [day for day, part in self._cents.items() if (part != _UNKNOWN).all()]
        self._complete = set(self.complete_days)

    def updated(self, other: "PriceHistory") -> "PriceHistory":
        """A copy in which the days of `other` take the place of these."""
        both = copy(self)
        both._cents = self._cents | other._cents
        both._complete = self._complete.difference(other._cents) | other._complete
        both.complete_days = sorted(both._complete)
        return both

    def is_complete(self, day: date) -> bool:
        """Whether every zone has a price in every quarter-hour."""
        return day in self._complete

    def zones_missing(self, day: date) -> list[str]:
        if day not in self._cents:
            return list(self.zones)
        missing = (self._cents[day] == _UNKNOWN).any(axis=1)
        return [zone for zone, lacks in zip(self.zones, missing, strict=True) if lacks]

    def complete_days_before(self, day: date, most: int = 1) -> list[date]:
        """The latest complete days before `day`, newest first."""
        position = bisect_left(self.complete_days, day)
        return self.complete_days[max(0, position - most) : position][::-1]

    def prices(self, day: date) -> Cents:
        """Those of a complete day, as [zone, quarter-hour]."""
        return self._cents[day]

    def spreads(self, day: date, crossings: Sequence[Crossing]) -> Cents:
        """Price of the to-zone less price of the from-zone on a complete day, as [crossing, quarter-hour]."""
        cents = self._cents[day]
        from_zones = [self.zones.index(from_zone) for from_zone, _ in crossings]
        to_zones = [self.zones.index(to_zone) for _, to_zone in crossings]
        return cents[to_zones] - cents[from_zones]

    def actual_values(self, day: date, crossings: Sequence[Crossing]) -> Cents:
        """What capacity turned out to be worth: the spread, where that is positive."""
        return np.maximum(0, self.spreads(day, crossings))
