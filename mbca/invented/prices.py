"""Invented day-ahead prices: a common price, split by the shadow prices of a few congested corridors."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.invented.grid import ISLAND, NORDIC, Grid
from mbca.market.days import (
    FIRST_DAY_OF_QUARTERS,
    HOUR,
    QUARTER,
    Floats,
    day_range,
    day_start,
    quarter_starts,
    wall_clock_quarters,
)
from mbca.market.tables import PRICES, joined


class _Corridor(NamedTuple):
    usual_shadow_price_eur_per_mwh: float
    readiness: float  # the higher, the more often it congests


_CORRIDORS = {
    "Corridor SE2>SE3": _Corridor(30, 0.5),
    "Corridor SE3>SE4": _Corridor(16, 0.0),
    "Corridor SE4>DK2": _Corridor(22, 0.0),
    "Corridor SE1>FI": _Corridor(30, 0.1),
    "Corridor NO4>NO3": _Corridor(16, 0.3),
    "Corridor NO1>NO2": _Corridor(14, -0.2),
    "Corridor NO5>NO1": _Corridor(12, -0.1),
    "Corridor NO2>NO1": _Corridor(8, -1.2),
}


def _wander(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """Noise of unit variance, in which each value keeps the share `memory` of the one before."""
    values = rng.normal(size=count)
    for index in range(1, count):
        values[index] = memory * values[index - 1] + np.sqrt(1 - memory**2) * values[index]
    return values


def _load(days: list[date]) -> Floats:
    """For each quarter-hour: a peak in the morning and one in the evening, both halved at weekends."""
    hour = np.concatenate([wall_clock_quarters(day) for day in days]) / 4
    weekend = np.concatenate([np.full(len(quarter_starts(day)), day.weekday() >= 5) for day in days])
    morning = np.exp(-((hour - 8.5) ** 2) / 6)
    evening = 1.2 * np.exp(-((hour - 18.5) ** 2) / 7)
    return np.asarray((morning + evening) * np.where(weekend, 0.5, 1))


def invented_prices(grid: Grid, first: date, last: date, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The price table, and the corridors' shadow prices by start. Both are hourly until the real market's were."""
    days = day_range(first, last)
    starts = np.concatenate([quarter_starts(day) for day in days])
    load = _load(days)

    def weather() -> Floats:
        return 0.85 * _wander(rng, len(starts), 0.997) + 0.3 * _wander(rng, len(starts), 0.93)

    def shadow_prices(corridor: _Corridor) -> Floats:
        congestion = np.maximum(0, weather() + load + corridor.readiness - 0.3)
        return corridor.usual_shadow_price_eur_per_mwh * congestion

    shadow = pd.DataFrame({name: shadow_prices(corridor) for name, corridor in _CORRIDORS.items()}, starts).round(2)
    common = 18 + 9 * weather() + 12 * load
    ptdf = pd.DataFrame({name: grid.ptdf(name) for name in _CORRIDORS})
    prices = ptdf.dot(-shadow.T).T.add(common, axis=0)
    prices[ISLAND] = prices["DK2"] + 14 * np.minimum(0, weather() + 0.4) + 10 * np.maximum(0, weather() - 0.6)
    quarterly = starts >= day_start(FIRST_DAY_OF_QUARTERS)
    keep = quarterly | (starts % HOUR == 0)
    period = pd.DataFrame({"start": starts, "end": starts + np.where(quarterly, QUARTER, HOUR)})
    table = joined(
        period.assign(zone=zone, price_eur_per_mwh=prices[zone].to_numpy().round(2) + 0.0)[keep]
        for zone in NORDIC.zones
    )
    return PRICES.canonical(table), shadow[keep]
