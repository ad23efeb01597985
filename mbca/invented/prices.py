"""Invented day-ahead prices: a common price, split by the shadow prices of a few congested corridors."""

from datetime import date

import numpy as np
import pandas as pd

from mbca.invented.grid import ISLAND, NORDIC, Grid
from mbca.market.days import HOUR, QUARTER, Floats, day_range, day_start, quarter_starts, wall_clock_quarters
from mbca.market.tables import PRICES, joined

QUARTER_HOURS_FROM = date(2025, 10, 1)
# For each corridor: its usual shadow price in EUR/MWh, and how readily it congests.
_CORRIDORS = {
    "Corridor SE2>SE3": (30, 0.5),
    "Corridor SE3>SE4": (16, 0.0),
    "Corridor SE4>DK2": (22, 0.0),
    "Corridor SE1>FI": (30, 0.1),
    "Corridor NO4>NO3": (16, 0.3),
    "Corridor NO1>NO2": (14, -0.2),
    "Corridor NO5>NO1": (12, -0.1),
    "Corridor NO2>NO1": (8, -1.2),
}


def _wander(rng: np.random.Generator, count: int, memory: float) -> Floats:
    values = rng.normal(size=count)
    for index in range(1, count):
        values[index] = memory * values[index - 1] + np.sqrt(1 - memory**2) * values[index]
    return values


def invented_prices(grid: Grid, first: date, last: date, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The price table, and the corridors' shadow prices by start. Both are hourly until the real market's were."""
    days = day_range(first, last)
    starts = np.concatenate([quarter_starts(day) for day in days])
    hour = np.concatenate([wall_clock_quarters(day) for day in days]) / 4
    weekend = np.concatenate([np.full(len(quarter_starts(day)), day.weekday() >= 5) for day in days])
    load = (np.exp(-((hour - 8.5) ** 2) / 6) + 1.2 * np.exp(-((hour - 18.5) ** 2) / 7)) * np.where(weekend, 0.5, 1)

    def weather() -> Floats:
        return 0.85 * _wander(rng, len(starts), 0.997) + 0.3 * _wander(rng, len(starts), 0.93)

    shadow = pd.DataFrame(
        {name: size * np.maximum(0, weather() + load + eager - 0.3) for name, (size, eager) in _CORRIDORS.items()},
        index=starts,
    ).round(2)
    common = 18 + 9 * weather() + 12 * load
    prices = pd.DataFrame({name: grid.ptdf(name) for name in _CORRIDORS}).dot(-shadow.T).T.add(common, axis=0)
    prices[ISLAND] = prices["DK2"] + 14 * np.minimum(0, weather() + 0.4) + 10 * np.maximum(0, weather() - 0.6)
    quarterly = starts >= day_start(QUARTER_HOURS_FROM)
    keep = quarterly | (starts % HOUR == 0)
    period = pd.DataFrame({"start": starts, "end": starts + np.where(quarterly, QUARTER, HOUR)})
    table = joined(
        period.assign(zone=zone, price_eur_per_mwh=prices[zone].to_numpy().round(2) + 0.0)[keep]
        for zone in NORDIC.zones
    )
    return PRICES.canonical(table), shadow[keep]
