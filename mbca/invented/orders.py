"""Invented day-ahead order books."""

import pandas as pd

from mbca.market.days import HOUR
from mbca.market.errors import records
from mbca.market.tables import BUY, ORDERS, SELL

_DEMAND_MW, _HIGHEST_EUR, _LOWEST_EUR = 20_000.0, 3000.0, -500.0
_STEPS_EACH_WAY, _STEP_MW, _STEP_EUR = 15, 30.0, 0.5


def _books(rows: list[tuple[object, ...]]) -> pd.DataFrame:
    return ORDERS.table(rows).assign(file="invented orders", row=0)


def flat_orders(prices: pd.DataFrame) -> pd.DataFrame:
    """Hourly books in which each zone trades any amount at its hour's mean price."""
    hourly = prices.assign(start=prices["start"] // HOUR * HOUR).groupby(["zone", "start"], as_index=False)
    return _books(
        [
            (row.zone, side, row.start, row.start + HOUR, mw, price)
            for row in records(hourly[["price_eur_per_mwh"]].mean().round(2))
            for side, mw, price in ((BUY, _DEMAND_MW, _HIGHEST_EUR), (SELL, 2 * _DEMAND_MW, row.price_eur_per_mwh))
        ]
    )


def sloped_orders(outcome: pd.DataFrame) -> pd.DataFrame:
    """Books with a rising supply curve, which still clear at the prices and net positions of `outcome`."""
    rows: list[tuple[object, ...]] = []
    for row in records(outcome):
        period = row.start, row.start + HOUR
        base_mw = _DEMAND_MW + row.net_position_mw - (_STEPS_EACH_WAY + 0.5) * _STEP_MW
        rows += [(row.zone, BUY, *period, _DEMAND_MW, _HIGHEST_EUR), (row.zone, SELL, *period, base_mw, _LOWEST_EUR)]
        rows += [
            (row.zone, SELL, *period, _STEP_MW, round(row.price_eur_per_mwh + _STEP_EUR * step, 2))
            for step in range(-_STEPS_EACH_WAY, _STEPS_EACH_WAY + 1)
        ]
    return _books(rows)
