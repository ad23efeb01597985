"""What a reserved MW cost the day-ahead market, by the stored shadow prices."""

from datetime import date

import numpy as np
import pandas as pd

from mbca.flowbased.analysis import Analysis
from mbca.flowbased.shadow_prices import COST
from mbca.formats.jao.data_sets import SHADOW_PRICES
from mbca.market.days import QUARTER, Floats, day_start, quarter_starts
from mbca.market.intervals import split
from mbca.market.topology import Topology
from mbca.store import data_sets
from mbca.store.database import Store


def reservation_costs(store: Store, topology: Topology, first: date, last: date) -> dict[date, Floats]:
    """For each day with shadow prices, EUR/MWh as [crossing, quarter-hour]; NaN where they are missing."""
    return {
        day: _reservation_costs_of(day, table, topology)
        for day, table in data_sets.each_day(store, SHADOW_PRICES, first, last)
    }


def _reservation_costs_of(day: date, shadow_prices: pd.DataFrame, topology: Topology) -> Floats:
    index_of = {crossing: index for index, crossing in enumerate(topology.crossings)}
    costs = np.full((len(index_of), len(quarter_starts(day))), np.nan)
    rows = split(Analysis(shadow_prices, topology).value())
    crossings = zip(rows["from_zone"], rows["to_zone"], strict=True)
    indices = np.array([index_of.get(crossing, -1) for crossing in crossings], dtype=int)
    quarters = (rows["start"].to_numpy(dtype=int) - day_start(day)) // QUARTER
    in_market = indices >= 0
    costs[indices[in_market], quarters[in_market]] = rows[COST].to_numpy()[in_market]
    return costs
