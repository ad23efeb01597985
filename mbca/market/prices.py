"""Day-ahead prices by quarter-hour, in whole cents so that the mark-up's thresholds are exact."""

from bisect import bisect_left
from collections.abc import Sequence
from copy import copy
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.market.days import QUARTER, day_end, day_of, day_range, day_start
from mbca.market.topology import Crossing

Cents = NDArray[np.int32]
_UNKNOWN = np.iinfo(np.int32).min


class PriceHistory:
    def __init__(self, prices: pd.DataFrame, zones: Sequence[str]) -> None:
        self.zones = tuple(zones)
        prices = prices[prices["zone"].isin(self.zones)]
        days = day_range(day_of(prices["start"].min()), day_of(prices["end"].max() - 1)) if len(prices) else []
        origin = day_start(days[0]) if days else 0
        edges = [0, *((day_end(day) - origin) // QUARTER for day in days)]
        known = np.full((len(self.zones), edges[-1]), _UNKNOWN, dtype=np.int32)
        zone = pd.Index(self.zones).get_indexer(pd.Index(prices["zone"]))
        first = (prices["start"].to_numpy() - origin) // QUARTER
        counts = (prices["end"] - prices["start"]).to_numpy() // QUARTER
        cents = np.rint(prices["price_eur_per_mwh"].to_numpy() * 100)
        for count in np.unique(counts):
            rows = counts == count
            known[zone[rows, None], first[rows, None] + np.arange(count)] = cents[rows, None]
        self._cents = {day: known[:, edges[index] : edges[index + 1]] for index, day in enumerate(days)}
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

    def spreads(self, day: date, crossings: Sequence[Crossing]) -> Cents:
        """Price of the to-zone less price of the from-zone on a complete day, as [direction, quarter-hour]."""
        cents = self._cents[day]
        sources, sinks = ([self.zones.index(crossing[side]) for crossing in crossings] for side in (0, 1))
        return cents[sinks] - cents[sources]

    def actual_values(self, day: date, crossings: Sequence[Crossing]) -> Cents:
        """What capacity turned out to be worth: the spread, where that is positive."""
        return np.maximum(0, self.spreads(day, crossings))
