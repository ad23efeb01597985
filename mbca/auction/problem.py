"""A case as arrays, indexed by MTU, direction (up or down), zone and crossing."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.auction.capacity import Capacity, capacities
from mbca.auction.draw import Draw, draw
from mbca.market.case import Case
from mbca.market.days import QUARTER, Flags, Floats, Ints, day_numbers
from mbca.market.errors import records
from mbca.market.intervals import clip, split
from mbca.market.links import DURATION, LINK, REST, LinkRule, is_limited_in_time, link_keys
from mbca.market.tables import UP_AND_DOWN
from mbca.market.topology import Crossing

NO_GROUP = -1
NO_LINK = -1


@dataclass(frozen=True, eq=False)
class Offers:
    """One entry for each bid and MTU, ordered by the draw and then by MTU."""

    bid_id: NDArray[Any]
    bid: Ints  # the bid's place in the draw
    mtu: Ints
    direction: Ints
    zone: Ints
    quantity_mw: Ints
    min_quantity_mw: Ints
    price: Floats
    block: Flags
    group: Ints  # NO_GROUP outside any exclusive group
    link: Ints  # NO_LINK without a maximum duration or a resting time

    @property
    def places(self) -> tuple[Ints, Ints, Ints]:
        """Each offer's index into an array by [mtu, direction, zone]."""
        return self.mtu, self.direction, self.zone

    @cached_property
    def choice(self) -> Ints:
        """Numbers the decisions: a block is one for all its MTUs, and any other offer is one of its own."""
        begins_choice = ~self.block | (np.diff(self.bid, prepend=-1) != 0)
        return np.asarray(np.cumsum(begins_choice) - 1)

    @cached_property
    def choices(self) -> list[slice]:
        """The offers of each decision."""
        firsts = np.flatnonzero(np.diff(self.choice, prepend=-1)).tolist()
        ends = [*firsts[1:], len(self.choice)]
        return [slice(first, end) for first, end in zip(firsts, ends, strict=False)]


@dataclass(frozen=True, eq=False)
class RegionalLimit:
    """The bounds on what a set of zones buys in one MTU. An absent minimum is 0, and an absent maximum infinity."""

    name: str
    members: Flags
    direction: int
    mtu: int
    has_minimum: bool
    min_mw: int
    max_mw: float


@dataclass(frozen=True, eq=False)
class Link:
    """Offers that share a maximum duration and a resting time. Each delivery day has links of its own."""

    rule: LinkRule
    offers: Ints
    mtus: range  # from its first offer to its last


@dataclass(frozen=True, eq=False)
class Auction:
    zones: list[str]
    crossings: list[Crossing]
    starts: Ints
    mtu_seconds: int
    offers: Offers
    draw: Draw
    demand: Ints  # [mtu, direction, zone]
    value: Floats  # [mtu, crossing]
    capacity: list[Capacity]
    regional_limits: list[RegionalLimit]
    links: list[Link]
    forced: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # offers that must be accepted

    @property
    def hours(self) -> float:
        return self.mtu_seconds / 3600

    @cached_property
    def exporter(self) -> Ints:
        """As [direction, crossing], the zone in which an exchange that occupies that crossing is bought.

        Down capacity occupies the opposite crossing: when activated, energy flows to the zone that provides it.
        """
        for_up = [self.zones.index(from_zone) for from_zone, _ in self.crossings]
        for_down = [self.zones.index(to_zone) for _, to_zone in self.crossings]
        return np.array([for_up, for_down], dtype=np.int64)

    @property
    def importer(self) -> Ints:
        return self.exporter[::-1]


def auction_of(case: Case) -> Auction:
    crossings = sorted(set(zip(case.values["from_zone"].tolist(), case.values["to_zone"].tolist(), strict=True)))
    in_regions = (zone for name in case.limits["zones"].unique() for zone in name.split("+"))
    on_borders = (zone for crossing in crossings for zone in crossing)
    zones = sorted({*case.demand["zone"].unique(), *case.bids["zone"].unique(), *in_regions, *on_borders})
    offer_rows = _offer_rows(case)
    drawn = draw(offer_rows, case.start)
    offer_rows = offer_rows.assign(bid=_positions(offer_rows["bid_id"], [bid.bid_id for bid in drawn.bids]))
    offer_rows = offer_rows.sort_values(["bid", "mtu"])
    offers = _offers(offer_rows, drawn, zones)
    return Auction(
        zones=zones,
        crossings=crossings,
        starts=np.array(case.mtu_starts),
        mtu_seconds=case.mtu_seconds,
        offers=offers,
        draw=drawn,
        demand=_demand(case, zones),
        value=_values(case, crossings),
        capacity=capacities(case, crossings),
        regional_limits=_regional_limits(case, zones),
        links=_links(case, offer_rows, offers),
    )


def _by_mtu(case: Case, table: pd.DataFrame) -> pd.DataFrame:
    parts = split(clip(table, case.start, case.end), case.mtu_seconds)
    return parts.assign(mtu=(parts["start"] - case.start) // case.mtu_seconds)


def _positions(column: Any, names: Any) -> Ints:
    return np.asarray(pd.Index(list(names)).get_indexer(column), dtype=np.int64)


def _offer_rows(case: Case) -> pd.DataFrame:
    """What can be accepted, MTU by MTU. A block that reaches outside the auction cannot."""
    bids = case.bids
    cut_blocks = bids.loc[bids["block"] & ((bids["start"] < case.start) | (bids["end"] > case.end)), "bid_id"]
    return _by_mtu(case, bids[(bids["quantity_mw"] > 0) & ~bids["bid_id"].isin(cut_blocks)])


def _offers(rows: pd.DataFrame, drawn: Draw, zones: list[str]) -> Offers:
    groups = np.array([NO_GROUP if bid.group is None else bid.group for bid in drawn.bids], dtype=np.int64)
    return Offers(
        bid_id=rows["bid_id"].to_numpy(dtype=object),
        bid=rows["bid"].to_numpy(),
        mtu=rows["mtu"].to_numpy(),
        direction=_positions(rows["direction"], UP_AND_DOWN),
        zone=_positions(rows["zone"], zones),
        quantity_mw=rows["quantity_mw"].to_numpy(),
        min_quantity_mw=rows["min_quantity_mw"].to_numpy(),
        price=rows["price_eur_per_mw_h"].to_numpy(),
        block=rows["block"].to_numpy(),
        group=groups[rows["bid"].to_numpy()],
        link=_link_numbers(rows),
    )


def _link_numbers(rows: pd.DataFrame) -> Ints:
    """In the order of the draw, so that no name decides anything."""
    numbers = np.full(len(rows), NO_LINK, dtype=np.int64)
    if LINK in rows:
        has_link = is_limited_in_time(rows).to_numpy()
        linked = rows[has_link]
        numbers[has_link] = linked.groupby([link_keys(linked), day_numbers(linked["start"])], sort=False).ngroup()
    return numbers


def _links(case: Case, rows: pd.DataFrame, offers: Offers) -> list[Link]:
    links = []
    for number in range(offers.link.max(initial=NO_LINK) + 1):
        members = np.flatnonzero(offers.link == number)
        terms = rows.iloc[members[0]]
        mtus = range(offers.mtu[members].min(), offers.mtu[members].max() + 1)
        links.append(Link(LinkRule.of(terms[DURATION], terms[REST], case.mtu_seconds), members, mtus))
    return links


def _demand(case: Case, zones: list[str]) -> Ints:
    demand = np.zeros((len(case.mtu_starts), len(UP_AND_DOWN), len(zones)), dtype=np.int64)
    rows = _by_mtu(case, case.demand)
    demand[rows["mtu"], _positions(rows["direction"], UP_AND_DOWN), _positions(rows["zone"], zones)] = rows["demand_mw"]
    return demand


def _values(case: Case, crossings: list[Crossing]) -> Floats:
    """An hourly MTU takes the mean of its quarter-hours."""
    quarters = split(case.values, QUARTER)["value_eur_per_mwh"].to_numpy()
    shape = len(crossings), len(case.mtu_starts), case.mtu_seconds // QUARTER
    return np.asarray(quarters.reshape(shape).mean(axis=2).T.round(9))


def _regional_limits(case: Case, zones: list[str]) -> list[RegionalLimit]:
    return [
        RegionalLimit(
            name=row.zones,
            members=np.isin(zones, row.zones.split("+")),
            direction=UP_AND_DOWN.index(row.direction),
            mtu=row.mtu,
            has_minimum=not np.isnan(row.min_mw),
            min_mw=0 if np.isnan(row.min_mw) else int(row.min_mw),
            max_mw=np.inf if np.isnan(row.max_mw) else row.max_mw,
        )
        for row in records(_by_mtu(case, case.limits))
    ]
