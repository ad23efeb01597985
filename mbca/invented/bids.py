"""Invented demand and bids: cheap hydro in the north and west, dear reserves in the south and east."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.days import HOUR, NO_END, day_end, day_start
from mbca.market.links import with_link_columns
from mbca.market.reserves import with_reserves
from mbca.market.tables import BIDS, DEMAND, DOWN, PROVIDERS, UP, joined


class _Zone(NamedTuple):
    demand_mw: int
    usual_price_eur_per_mw_h: int
    supply_weight: int


class _Kind(Enum):
    PLAIN = auto()
    VARYING = auto()  # offers more in its first half
    BLOCK = auto()
    GROUP = auto()  # three bids that exclude each other


_KIND_SHARES = {_Kind.PLAIN: 0.55, _Kind.VARYING: 0.17, _Kind.BLOCK: 0.2, _Kind.GROUP: 0.08}
_BLOCK_HOURS = [2, 3, 4, 6, 8, 12]
_MFRR_DEMAND_SCALE = 1.5  # times aFRR's
_MFRR_BID_SCALE = 3
_PROVIDER_LETTERS = "ABCD"
_QUALIFIED_MW = 900
_ZONES = {
    "DK2": _Zone(30, 48, 5),
    "FI": _Zone(55, 34, 10),
    "NO1": _Zone(28, 24, 5),
    "NO2": _Zone(45, 15, 14),
    "NO3": _Zone(22, 17, 7),
    "NO4": _Zone(20, 10, 9),
    "NO5": _Zone(24, 14, 10),
    "SE1": _Zone(20, 16, 11),
    "SE2": _Zone(28, 15, 14),
    "SE3": _Zone(48, 38, 9),
    "SE4": _Zone(24, 52, 5),
}


def invented_demand(day: date, mtu_seconds: int, scale: float = 1) -> pd.DataFrame:
    rows = []
    for start in range(day_start(day), day_end(day), mtu_seconds):
        # More is needed on the morning and evening ramps.
        ramp = 1 + 0.2 * np.cos((start - day_start(day) - 7 * HOUR) / (12 * HOUR) * 2 * np.pi)
        for name, zone in _ZONES.items():
            for direction, factor in ((UP, 0.9), (DOWN, 1.0)):
                demand_mw = round(zone.demand_mw * ramp * factor * scale)
                rows.append((name, direction, start, start + mtu_seconds, demand_mw))
    return DEMAND.table(rows)


def invented_register(first_day: date) -> pd.DataFrame:
    """Every invented provider, in its own zone, for both reserves and until further notice."""
    rows = [
        (f"Invented {zone} {letter}", zone, direction, day_start(first_day), NO_END, _QUALIFIED_MW, "", "", False)
        for zone in _ZONES
        for letter in _PROVIDER_LETTERS
        for direction in (UP, DOWN)
    ]
    return with_reserves(dict.fromkeys(Reserve, PROVIDERS.table(rows)))


@dataclass(frozen=True)
class _Offer:
    """What the bids of a group have in common, or a single bid's terms."""

    provider: str
    zone: str
    direction: str
    kind: _Kind
    start: int
    middle: int
    end: int
    quantity_mw: int
    price_eur_per_mw_h: float


def invented_bids(day: date, mtu_seconds: int, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """About `count` bids of every kind. With few bids each is longer, so that supply still exceeds demand."""
    usual_hours = [1, 1, 2, 4, 8, 24] if count >= 1500 else [4, 8, 12, 24, 24]
    mtu_starts = range(day_start(day), day_end(day), mtu_seconds)
    rows: list[tuple[object, ...]] = []
    made = 0
    while made < count:
        offer = _draw_offer(mtu_starts, usual_hours, rng)
        group = f"G{made + 1}" if offer.kind is _Kind.GROUP else ""
        for step in range(3 if group else 1):
            made += 1
            rows += _bid_rows(f"B{made:05}", offer, group, step, rng)
    return BIDS.table(rows)


def _draw_offer(mtu_starts: range, usual_hours: list[int], rng: np.random.Generator) -> _Offer:
    weights = np.array([zone.supply_weight for zone in _ZONES.values()], dtype=float)
    zone = str(rng.choice(list(_ZONES), p=weights / weights.sum()))
    direction = str(rng.choice([UP, DOWN]))
    provider = f"Invented {zone} {_PROVIDER_LETTERS[rng.integers(len(_PROVIDER_LETTERS))]}"
    kind = list(_KIND_SHARES)[rng.choice(len(_KIND_SHARES), p=list(_KIND_SHARES.values()))]
    hours = int(rng.choice(_BLOCK_HOURS if kind is _Kind.BLOCK else usual_hours))
    covered = _draw_mtus(mtu_starts, hours, rng)
    price = _ZONES[zone].usual_price_eur_per_mw_h * rng.lognormal(0, 0.45)
    if kind is _Kind.BLOCK:
        price *= 0.9
    quantity_mw = int(rng.choice([3, 5, 5, 10, 10, 15, 20, 30]))
    middle = covered[len(covered) // 2]
    return _Offer(provider, zone, direction, kind, covered.start, middle, covered.stop, quantity_mw, price)


def _draw_mtus(mtu_starts: range, hours: int, rng: np.random.Generator) -> range:
    """The starts of a bid's MTUs. 24 hours stand for the whole day, however long that is."""
    in_day = len(mtu_starts)
    length = in_day if hours == 24 else min(in_day, hours * HOUR // mtu_starts.step)
    # A bid may be drawn half outside the day and is then moved in, so that the first and last MTUs get enough.
    drawn = rng.integers(-length // 2, in_day - length // 2 + 1)
    first = int(np.clip(drawn, 0, in_day - length))
    return mtu_starts[first : first + length]


def _bid_rows(
    bid_id: str, offer: _Offer, group: str, step: int, rng: np.random.Generator
) -> Iterator[tuple[object, ...]]:
    """One bid's rows. Each further `step` in a group offers more for less."""
    quantity_mw = offer.quantity_mw + 5 * step
    minimum_mw = int(rng.choice([0, min(5, quantity_mw), quantity_mw], p=[0.5, 0.2, 0.3]))
    price = round(offer.price_eur_per_mw_h * 0.96**step, 2)
    is_block = offer.kind is _Kind.BLOCK
    parts = [(offer.start, offer.end, quantity_mw)]
    if offer.kind is _Kind.VARYING and offer.start < offer.middle:
        parts = [(offer.start, offer.middle, quantity_mw + 5), (offer.middle, offer.end, quantity_mw)]
    for start, end, mw in parts:
        yield bid_id, offer.provider, offer.zone, offer.direction, start, end, mw, minimum_mw, price, is_block, group


def invented_mfrr(
    day: date, count: int, rng: np.random.Generator, afrr_bids: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hourly bids and demand. Some bids are batteries that must rest, and some share a group with aFRR's."""
    bids = with_link_columns(invented_bids(day, HOUR, count, rng))
    is_battery = ~bids["block"] & (bids["exclusive_group"] == "") & (bids["bid_id"].str[-2:] == "07")
    bids = bids.assign(
        bid_id="M" + bids["bid_id"].str[1:],
        exclusive_group=bids["exclusive_group"].str.replace("G", "H"),
        quantity_mw=bids["quantity_mw"] * _MFRR_BID_SCALE,
        price_eur_per_mw_h=(bids["price_eur_per_mw_h"] * np.where(is_battery, 0.2, 0.4)).round(2),
        max_duration_h=np.where(is_battery, 2, np.nan),
        resting_time_h=np.where(is_battery, 2, np.nan),
    )
    plants = afrr_bids[afrr_bids["exclusive_group"] != ""].drop_duplicates("exclusive_group", keep="last")
    either = plants.assign(
        bid_id="M" + plants["exclusive_group"],
        min_quantity_mw=0,
        price_eur_per_mw_h=(plants["price_eur_per_mw_h"] * 0.3).round(2),
    )
    every_bid = joined([bids, either, _last_resorts(day)])
    return with_link_columns(every_bid), invented_demand(day, HOUR, _MFRR_DEMAND_SCALE)


def _last_resorts(day: date) -> pd.DataFrame:
    """A dear bid for the whole day in each zone and direction, as aFRR may leave mFRR no capacity at all."""
    rows = []
    for name, zone in _ZONES.items():
        for direction in (UP, DOWN):
            place = (f"M-{name}-{direction}", f"Invented {name} A", name, direction, day_start(day), day_end(day))
            rows.append((*place, 2 * zone.demand_mw, 0, zone.usual_price_eur_per_mw_h, False, ""))
    return BIDS.table(rows)
