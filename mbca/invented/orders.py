"""Invented day-ahead order books."""

import pandas as pd

from mbca.market.days import HOUR
from mbca.market.errors import records
from mbca.market.tables import BUY, ORDERS, SELL

_DEMAND_MW = 20_000.0
_HIGHEST_EUR_PER_MWH = 3000.0
_LOWEST_EUR_PER_MWH = -500.0
_STEPS_EACH_WAY = 15
_STEP_MW = 30.0
_STEP_EUR_PER_MWH = 0.5


def _books(rows: list[tuple[object, ...]]) -> pd.DataFrame:
    return ORDERS.table(rows).assign(file="invented orders", row=0)


def flat_orders(prices: pd.DataFrame) -> pd.DataFrame:
    """Hourly books in which each zone trades any amount at its hour's mean price."""
    hourly = prices.assign(start=prices["start"] // HOUR * HOUR).groupby(["zone", "start"], as_index=False)
    rows: list[tuple[object, ...]] = []
    for row in records(hourly[["price_eur_per_mwh"]].mean().round(2)):
        period = row.start, row.start + HOUR
        rows.append((row.zone, BUY, *period, _DEMAND_MW, _HIGHEST_EUR_PER_MWH))
        rows.append((row.zone, SELL, *period, 2 * _DEMAND_MW, row.price_eur_per_mwh))
    return _books(rows)


def sloped_orders(outcome: pd.DataFrame) -> pd.DataFrame:
    """Books with a rising supply curve, which still clear at the prices and net positions of `outcome`."""
    rows: list[tuple[object, ...]] = []
    for row in records(outcome):
        period = row.start, row.start + HOUR
        base_mw = _DEMAND_MW + row.net_position_mw - (_STEPS_EACH_WAY + 0.5) * _STEP_MW
        rows.append((row.zone, BUY, *period, _DEMAND_MW, _HIGHEST_EUR_PER_MWH))
        rows.append((row.zone, SELL, *period, base_mw, _LOWEST_EUR_PER_MWH))
        for step in range(-_STEPS_EACH_WAY, _STEPS_EACH_WAY + 1):
            price = round(row.price_eur_per_mwh + _STEP_EUR_PER_MWH * step, 2)
            rows.append((row.zone, SELL, *period, _STEP_MW, price))
    return _books(rows)
