"""The day-ahead cost by shadow prices, as a check on the cost by spreads.

A day's reservation costs are in EUR/MWh, as [crossing, quarter-hour], and NaN where they are not known.
"""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from mbca.market.days import HOUR, QUARTER, Floats
from mbca.market.intervals import split
from mbca.market.prices import PriceHistory
from mbca.market.result import euros
from mbca.market.topology import Crossing
from mbca.monitoring.actual import crossing_positions, quarter_positions, row_crossings


def cost_at_shadow_prices(
    reservations: pd.DataFrame, crossings: list[Crossing], day: date, costs: Floats | None
) -> float:
    """Σ reserved × reservation cost, in EUR. NaN unless the cost is known wherever something was reserved."""
    quarters = split(reservations[reservations["reserved_mw"] > 0])
    if costs is None or not set(row_crossings(quarters)) <= set(crossings):
        return np.nan
    cost_eur_per_mwh = costs[crossing_positions(quarters, crossings), quarter_positions(quarters, "start", day)]
    return euros(float(cost_eur_per_mwh @ quarters["reserved_mw"].to_numpy()) * QUARTER / HOUR)


def beside_spreads(costs: Mapping[date, Floats], history: PriceHistory, crossings: list[Crossing]) -> pd.DataFrame:
    """Each crossing's mean reservation cost, and its mean actual value over the same quarter-hours."""
    quarters = np.zeros(len(crossings))
    cost_sum = np.zeros(len(crossings))
    actual_sum = np.zeros(len(crossings))
    for day in filter(history.is_complete, costs):
        is_known = ~np.isnan(costs[day])
        quarters += is_known.sum(axis=1)
        cost_sum += np.where(is_known, costs[day], 0).sum(axis=1)
        actual_sum += np.where(is_known, history.actual_values(day, crossings) / 100, 0).sum(axis=1)
    divisor = np.where(quarters > 0, quarters, np.nan)
    return pd.DataFrame(crossings, columns=["from_zone", "to_zone"]).assign(
        shadow_priced_hours=quarters / 4,
        reservation_cost_eur_per_mwh=(cost_sum / divisor).round(4),
        actual_then_eur_per_mwh=(actual_sum / divisor).round(4),
    )
