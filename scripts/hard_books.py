"""Ways to make an invented day hard to clear, all within the market's rules. benchmark.py uses them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]
_HOUR_S = 3600


class _Bid(NamedTuple):
    zone: str
    direction: str
    start: int
    end: int
    quantity_mw: int
    min_quantity_mw: int
    price_eur_per_mw_h: float
    block: bool = False
    exclusive_group: str = ""


def _with_bids(tables: Tables, added: list[_Bid]) -> Tables:
    frame = pd.DataFrame(added).assign(bid_id=[f"hard-{number}" for number in range(len(added))], bsp="Hard")
    return tables | {"bids": pd.concat([tables["bids"], frame], ignore_index=True)}


def _markets(tables: Tables, zone_count: int) -> list[tuple[str, str, int, int]]:
    """Both directions of the zones with the most demand, each with the day's start and end."""
    demand = tables["demand"]
    zones = demand.groupby("zone")["demand_mw"].sum().nlargest(zone_count).index
    start, end = int(demand["start"].min()), int(demand["end"].max())
    return [(zone, direction, start, end) for zone in zones for direction in ("up", "down")]


def _blocks(tables: Tables, rng: np.random.Generator) -> Tables:
    """300 cheap indivisible blocks at one price, which fit together in countless ways."""
    added = []
    for zone, direction, day_start, day_end in _markets(tables, 3) * 50:
        length_s = int(rng.integers(2, 9)) * _HOUR_S
        start = int(rng.choice(np.arange(day_start, day_end - length_s + 1, _HOUR_S)))
        mw = int(rng.integers(7, 51))
        added.append(_Bid(zone, direction, start, start + length_s, mw, mw, 5, block=True))
    return _with_bids(tables, added)


def _groups(tables: Tables, _: np.random.Generator) -> Tables:
    """300 indivisible bids in 12 exclusive groups, each cheaper for every MW that it is larger."""
    added = []
    for number, market in enumerate(_markets(tables, 2) * 3):
        added += [_Bid(*market, mw, mw, 8 - mw / 20, exclusive_group=f"plant-{number}") for mw in range(2, 51, 2)]
    return _with_bids(tables, added)


def _tied(tables: Tables, _: np.random.Generator) -> Tables:
    """2,000 huge bids with the same terms."""
    return _with_bids(tables, [_Bid(*market, 999, 2, 0.01) for market in _markets(tables, 1) * 1000])


def _indivisible(tables: Tables, _: np.random.Generator) -> Tables:
    """Every bid is 50 MW or nothing."""
    return tables | {"bids": tables["bids"].assign(quantity_mw=50, min_quantity_mw=50)}


def _scarce(tables: Tables, _: np.random.Generator) -> Tables:
    """Six times the demand."""
    return tables | {"demand": tables["demand"].assign(demand_mw=tables["demand"]["demand_mw"] * 6)}


HARD_BOOKS: dict[str, Callable[[Tables, np.random.Generator], Tables]] = {
    "blocks": _blocks,
    "groups": _groups,
    "tied": _tied,
    "indivisible": _indivisible,
    "scarce": _scarce,
}
