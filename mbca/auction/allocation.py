"""Who gets what: the decisions of an auction, and what follows from them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mbca.auction.links import Schedule
from mbca.auction.problem import NO_GROUP, Auction, RegionalLimit
from mbca.market.days import Flags, Ints


class Rank(NamedTuple):
    """The objectives in their order, with MW summed over the MTUs. Less is better."""

    shortfall_mw: int
    raised_mw: int
    cost_eur: float


@dataclass(frozen=True, eq=False)
class Allocation:
    auction: Auction
    accepted: Ints  # for each offer
    exchange: Ints  # [mtu, direction, the crossing that it occupies]
    raised: Ints  # [mtu, crossing]

    @property
    def reserved(self) -> Ints:
        return np.asarray(self.exchange.sum(axis=1))

    def procured(self) -> Ints:
        total = np.zeros_like(self.auction.demand)
        np.add.at(total, self.auction.offers.places, self.accepted)
        return total

    def net_import(self) -> Ints:
        total = np.zeros_like(self.auction.demand)
        used = self.used_exchanges()
        np.add.at(total, used.importing, used.mw)
        np.subtract.at(total, used.exporting, used.mw)
        return total

    def surplus(self) -> Ints:
        """What each zone holds beyond its demand. A shortfall is negative."""
        return self.procured() + self.net_import() - self.auction.demand

    def used_exchanges(self) -> "UsedExchanges":
        mtu, direction, crossing = np.nonzero(self.exchange)
        return UsedExchanges(
            mtu=mtu,
            direction=direction,
            crossing=crossing,
            exporter=self.auction.exporter[direction, crossing],
            importer=self.auction.importer[direction, crossing],
            mw=self.exchange[mtu, direction, crossing],
        )

    def bought_by_region(self) -> dict[RegionalLimit, int]:
        procured = self.procured()
        return {
            limit: int(procured[limit.mtu, limit.direction, limit.members].sum())
            for limit in self.auction.regional_limits
        }

    def shut_out(self) -> Flags:
        """The offers whose exclusive group has accepted another bid in that MTU, or whose link must not run in it."""
        offers = self.auction.offers
        slot = offers.group * len(self.auction.starts) + offers.mtu
        taken_slots = slot[(self.accepted > 0) & (offers.group != NO_GROUP)]
        by_group = (self.accepted == 0) & np.isin(slot, taken_slots)
        return np.asarray(by_group | Schedule(self.auction, self.accepted).kept_out())

    def shortfall_mw(self) -> int:
        """Summed over the MTUs."""
        regional = sum(max(0, limit.min_mw - bought) for limit, bought in self.bought_by_region().items())
        return int(np.maximum(0, -self.surplus()).sum() + regional)

    def bid_cost_eur(self) -> float:
        return float(self.auction.offers.price @ self.accepted) * self.auction.hours

    def czc_cost_eur(self) -> float:
        return float((self.auction.value * self.reserved).sum()) * self.auction.hours

    def rank(self) -> Rank:
        return Rank(self.shortfall_mw(), int(self.raised.sum()), self.bid_cost_eur() + self.czc_cost_eur())


@dataclass(frozen=True, eq=False)
class UsedExchanges:
    """One entry for each exchange above 0 MW."""

    mtu: Ints
    direction: Ints
    crossing: Ints
    exporter: Ints
    importer: Ints
    mw: Ints

    @property
    def exporting(self) -> tuple[Ints, Ints, Ints]:
        """The exporters' index into an array by [mtu, direction, zone]."""
        return self.mtu, self.direction, self.exporter

    @property
    def importing(self) -> tuple[Ints, Ints, Ints]:
        return self.mtu, self.direction, self.importer


class LimitsByZone:
    """Finds the regional limits that some offers count towards."""

    def __init__(self, auction: Auction) -> None:
        self._offers = auction.offers
        self._limits: dict[tuple[int, int, int], list[RegionalLimit]] = defaultdict(list)
        for limit in auction.regional_limits:
            for zone in np.flatnonzero(limit.members):
                self._limits[limit.mtu, limit.direction, int(zone)].append(limit)

    def of(self, choice: slice) -> list[RegionalLimit]:
        places = zip(*(index[choice].tolist() for index in self._offers.places), strict=True)
        return [limit for place in places for limit in self._limits.get(place, ())]


def each_zone_alone(auction: Auction, exchange: Ints | None = None, raised: Ints | None = None) -> Allocation:
    """A valid answer that needs no solver: the cheapest bids of each zone, until its own demand is met.

    With exchanges, each zone buys what they leave it needing. That is valid only if the exporters have enough.
    """
    offers = auction.offers
    if exchange is None:
        exchange = np.zeros((len(auction.starts), *auction.exporter.shape), dtype=np.int64)
    if raised is None:
        raised = np.zeros(auction.value.shape, dtype=np.int64)
    allocation = Allocation(auction, np.zeros_like(offers.mtu), exchange, raised)
    needed = -allocation.surplus()
    limits = LimitsByZone(auction)
    room = {limit: limit.max_mw for limit in auction.regional_limits}
    taken_slots = set()
    schedule = Schedule(auction, allocation.accepted)
    for choice in sorted(offers.choices, key=lambda choice: offers.price[choice.start]):
        first = choice.start
        places = offers.mtu[choice], offers.direction[first], offers.zone[first]
        wanted = needed[places].max()
        slot = offers.group[first], offers.mtu[first]
        if wanted <= 0 or slot in taken_slots:
            continue
        regions = limits.of(choice)
        minimum = max(1, offers.min_quantity_mw[first])
        mw = int(min(max(wanted, minimum), offers.quantity_mw[first], *(room[limit] for limit in regions)))
        if mw < minimum or not schedule.allows(first, mw):
            continue
        allocation.accepted[choice] = mw
        needed[places] -= mw
        for limit in regions:
            room[limit] -= mw
        if offers.group[first] != NO_GROUP:
            taken_slots.add(slot)
    return allocation
