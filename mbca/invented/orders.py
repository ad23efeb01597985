"""Invented day-ahead order books."""

import numpy as np
import pandas as pd

from mbca.market.days import HOUR
from mbca.market.errors import records
from mbca.market.tables import BUY, ORDERS, SELL

_STEPS, _STEP_MW, _STEP_EUR = 41, 90.0, 1.0


def invented_orders(prices: pd.DataFrame) -> pd.DataFrame:
    """Hourly books in which each zone, on its own, would clear at its given price."""
    rows: list[tuple[object, ...]] = []
    for row in records(prices[prices["start"] % HOUR == 0]):
        period = row.start, row.start + HOUR
        rows.append((row.zone, BUY, *period, _STEPS * _STEP_MW / 2, 3000.0))
        rows += [
            (row.zone, SELL, *period, _STEP_MW, round(row.price_eur_per_mwh + _STEP_EUR * n, 2))
            for n in np.arange(_STEPS) - _STEPS // 2
        ]
    return ORDERS.table(rows).assign(file="invented orders", row=0)
