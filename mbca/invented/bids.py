"""Invented demand and bids: cheap hydro in the north and west, dear reserves in the south and east."""

from datetime import date

import numpy as np
import pandas as pd

from mbca.market.days import HOUR, day_end, day_start
from mbca.market.tables import BIDS, DEMAND, DOWN, UP

# For each zone: demand in MW, the typical bid price in EUR/MW/h, and its weight in the supply.
_ZONES = {
    "DK2": (30, 48, 5),
    "FI": (55, 34, 10),
    "NO1": (28, 24, 5),
    "NO2": (45, 15, 14),
    "NO3": (22, 17, 7),
    "NO4": (20, 10, 9),
    "NO5": (24, 14, 10),
    "SE1": (20, 16, 11),
    "SE2": (28, 15, 14),
    "SE3": (48, 38, 9),
    "SE4": (24, 52, 5),
}


def invented_demand(day: date, mtu_seconds: int, scale: float = 1) -> pd.DataFrame:
    rows = []
    for start in range(day_start(day), day_end(day), mtu_seconds):
        # More is needed on the morning and evening ramps.
        ramp = 1 + 0.2 * np.cos((start - day_start(day) - 7 * HOUR) / (12 * HOUR) * 2 * np.pi)
        for zone, (mw, _, _) in _ZONES.items():
            for direction, factor in ((UP, 0.9), (DOWN, 1.0)):
                rows.append((zone, direction, start, start + mtu_seconds, round(mw * ramp * factor * scale)))
    return DEMAND.table(rows)


def invented_bids(day: date, mtu_seconds: int, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """About `count` bids of every kind. With few bids each is longer, so that supply still exceeds demand."""
    weights = np.array([weight for *_, weight in _ZONES.values()], dtype=float)
    mtus = (day_end(day) - day_start(day)) // mtu_seconds
    lengths = [1, 1, 2, 4, 8, 24] if count >= 1500 else [4, 8, 12, 24, 24]
    rows, made = [], 0
    while made < count:
        zone, direction = str(rng.choice(list(_ZONES), p=weights / weights.sum())), str(rng.choice([UP, DOWN]))
        provider, kind = f"Invented {zone} {'ABCD'[rng.integers(4)]}", rng.choice(4, p=[0.55, 0.17, 0.2, 0.08])
        block, grouped, varying = kind == 2, kind == 3, kind == 1
        length = min(mtus, int(rng.choice([2, 3, 4, 6, 8, 12] if block else lengths)) * HOUR // mtu_seconds)
        length += (mtus - length) * (length * mtu_seconds == 24 * HOUR)
        first = int(np.clip(rng.integers(-length // 2, mtus - length // 2 + 1), 0, mtus - length))
        start = day_start(day) + first * mtu_seconds
        price = _ZONES[zone][1] * rng.lognormal(0, 0.45) * (0.9 if block else 1)
        quantity, group = int(rng.choice([3, 5, 5, 10, 10, 15, 20, 30])), f"G{made + 1}" if grouped else ""
        for step in range(3 if grouped else 1):
            made += 1
            mw = quantity + 5 * step
            minimum = int(rng.choice([0, min(5, mw), mw], p=[0.5, 0.2, 0.3]))
            middle = start + length // 2 * mtu_seconds if varying else start
            for begin, end, offered in ((start, middle, mw + 5), (middle, start + length * mtu_seconds, mw)):
                if begin < end:
                    terms = offered, minimum, round(price * 0.96**step, 2), block, group
                    rows.append((f"B{made:05}", provider, zone, direction, begin, end, *terms))
    return BIDS.table(rows)
