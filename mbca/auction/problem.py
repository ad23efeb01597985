"""A case as arrays, indexed by MTU, side (up or down), zone and border direction."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.auction.capacity import Capacity, capacities
from mbca.market.case import Case
from mbca.market.days import QUARTER, Flags, Floats, Ints
from mbca.market.errors import records
from mbca.market.intervals import clip, split
from mbca.market.tables import DOWN, UP
from mbca.market.topology import Direction

SIDES = (UP, DOWN)


@dataclass(frozen=True, eq=False)
class Offers:
    """One entry for each bid and MTU, ordered by bid and then by MTU."""

    bid_id: NDArray[Any]
    bid: Ints
    mtu: Ints
    side: Ints
    zone: Ints
    quantity_mw: Ints
    min_quantity_mw: Ints
    price: Floats
    block: Flags
    group: Ints  # -1 outside any exclusive group


@dataclass(frozen=True, eq=False)
class Region:
    """A regional limit in one MTU. An absent bound is NaN, which no comparison meets."""

    name: str
    members: Flags
    side: int
    mtu: int
    min_mw: float
    max_mw: float


@dataclass(frozen=True, eq=False)
class Auction:
    zones: list[str]
    directions: list[Direction]
    starts: Ints
    mtu_seconds: int
    offers: Offers
    demand: Ints  # [mtu, side, zone]
    value: Floats  # [mtu, direction]
    capacity: list[Capacity]
    regions: list[Region]
    forced: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # offers that must be accepted

    @property
    def hours(self) -> float:
        return self.mtu_seconds / 3600

    @cached_property
    def exporter(self) -> Ints:
        """As [side, direction], the zone in which an exchange that occupies that direction is bought.

        Down capacity occupies the opposite direction: when activated, energy flows to the zone that provides it.
        """
        ends = [[self.zones.index(direction[side]) for direction in self.directions] for side in (0, 1)]
        return np.array(ends, dtype=np.int64)

    @property
    def importer(self) -> Ints:
        return self.exporter[::-1]


def auction_of(case: Case) -> Auction:
    directions = sorted(set(zip(case.values["from_zone"].tolist(), case.values["to_zone"].tolist(), strict=True)))
    in_regions = (zone for name in case.limits["zones"].unique() for zone in name.split("+"))
    on_borders = (zone for direction in directions for zone in direction)
    zones = sorted({*case.demand["zone"].unique(), *case.bids["zone"].unique(), *in_regions, *on_borders})
    starts = np.array(case.mtu_starts)
    demand = np.zeros((len(starts), len(SIDES), len(zones)), dtype=np.int64)
    rows = _by_mtu(case, case.demand)
    demand[rows["mtu"], _codes(rows["direction"], SIDES), _codes(rows["zone"], zones)] = rows["demand_mw"]
    regions = [
        Region(r.zones, np.isin(zones, r.zones.split("+")), SIDES.index(r.direction), r.mtu, r.min_mw, r.max_mw)
        for r in records(_by_mtu(case, case.limits))
    ]
    return Auction(
        zones=zones,
        directions=directions,
        starts=starts,
        mtu_seconds=case.mtu_seconds,
        offers=_offers(case, zones),
        demand=demand,
        value=_values(case, directions),
        capacity=capacities(case, directions),
        regions=regions,
    )


def _by_mtu(case: Case, table: pd.DataFrame) -> pd.DataFrame:
    parts = split(clip(table, case.start, case.end), case.mtu_seconds)
    return parts.assign(mtu=(parts["start"] - case.start) // case.mtu_seconds)


def _codes(column: Any, names: Any) -> Ints:
    return np.asarray(pd.Index(list(names)).get_indexer(column), dtype=np.int64)


def _offers(case: Case, zones: list[str]) -> Offers:
    bids = case.bids
    cut_blocks = bids.loc[bids["block"] & ((bids["start"] < case.start) | (bids["end"] > case.end)), "bid_id"]
    rows = _by_mtu(case, bids[(bids["quantity_mw"] > 0) & ~bids["bid_id"].isin(cut_blocks)])
    groups = sorted(set(rows["exclusive_group"].unique()) - {""})
    return Offers(
        bid_id=rows["bid_id"].to_numpy(dtype=object),
        bid=pd.factorize(rows["bid_id"])[0].astype(np.int64),
        mtu=rows["mtu"].to_numpy(),
        side=_codes(rows["direction"], SIDES),
        zone=_codes(rows["zone"], zones),
        quantity_mw=rows["quantity_mw"].to_numpy(),
        min_quantity_mw=rows["min_quantity_mw"].to_numpy(),
        price=rows["price_eur_per_mw_h"].to_numpy(),
        block=rows["block"].to_numpy(),
        group=_codes(rows["exclusive_group"], groups),
    )


def _values(case: Case, directions: list[Direction]) -> Floats:
    """An hourly MTU takes the mean of its quarter-hours."""
    quarters = split(case.values, QUARTER)["value_eur_per_mwh"].to_numpy()
    shape = len(directions), len(case.mtu_starts), case.mtu_seconds // QUARTER
    return np.asarray(quarters.reshape(shape).mean(axis=2).T.round(9))
