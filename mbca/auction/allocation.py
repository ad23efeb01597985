"""Who gets what: the decisions of an auction, and what follows from them."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from mbca.auction.problem import Auction, Region
from mbca.market.days import Ints


@dataclass(frozen=True, eq=False)
class Allocation:
    auction: Auction
    accepted: Ints  # for each offer
    exchange: Ints  # [mtu, side, the direction that it occupies]
    raised: Ints  # [mtu, direction]

    @property
    def reserved(self) -> Ints:
        return np.asarray(self.exchange.sum(axis=1))

    def procured(self) -> Ints:
        offers, total = self.auction.offers, np.zeros_like(self.auction.demand)
        np.add.at(total, (offers.mtu, offers.side, offers.zone), self.accepted)
        return total

    def net_import(self) -> Ints:
        total = np.zeros_like(self.auction.demand)
        for side in (0, 1):
            np.add.at(total[:, side].T, self.auction.importer[side], self.exchange[:, side].T)
            np.subtract.at(total[:, side].T, self.auction.exporter[side], self.exchange[:, side].T)
        return total

    def surplus(self) -> Ints:
        """What each zone holds beyond its demand. A shortfall is negative."""
        return self.procured() + self.net_import() - self.auction.demand

    def by_region(self) -> list[tuple[Region, int]]:
        """Each regional limit, with the MW bought in it."""
        procured = self.procured()
        return [(r, int(procured[r.mtu, r.side, r.members].sum())) for r in self.auction.regions]

    def shortfall_mw(self) -> int:
        """Summed over the MTUs."""
        regional = sum(region.min_mw - bought for region, bought in self.by_region() if bought < region.min_mw)
        return int(np.maximum(0, -self.surplus()).sum() + regional)

    def bid_cost_eur(self) -> float:
        return float(self.auction.offers.price @ self.accepted) * self.auction.hours

    def czc_cost_eur(self) -> float:
        return float((self.auction.value * self.reserved).sum()) * self.auction.hours

    def rank(self) -> tuple[int, int, float]:
        """The objectives in their order: less is better."""
        return self.shortfall_mw(), int(self.raised.sum()), self.bid_cost_eur() + self.czc_cost_eur()


def each_zone_alone(auction: Auction, exchange: Ints | None = None, raised: Ints | None = None) -> Allocation:
    """A valid answer that needs no solver: the cheapest bids of each zone, until its own demand is met.

    With exchanges, each zone buys what they leave it needing. That is valid only if the exporters have enough.
    """
    offers, nothing = auction.offers, np.zeros((len(auction.starts), 2, len(auction.directions)), dtype=np.int64)
    accepted = np.zeros_like(offers.mtu)
    allocation = Allocation(
        auction, accepted, nothing if exchange is None else exchange, nothing[:, 0] if raised is None else raised
    )
    needed = -allocation.surplus()
    room = {region: region.max_mw for region in auction.regions if region.max_mw >= 0}
    capped: dict[tuple[int, int, int], list[Region]] = {}
    for region in room:
        for zone in np.flatnonzero(region.members):
            capped.setdefault((region.mtu, region.side, int(zone)), []).append(region)
    # A block is one decision; any other bid is one for each MTU.
    first_of_choice = ~offers.block | (np.diff(offers.bid, prepend=-1) != 0)
    choices = np.split(np.arange(len(accepted)), np.flatnonzero(first_of_choice)[1:]) if len(accepted) else []
    taken_groups = set()
    for choice in sorted(choices, key=lambda indices: offers.price[indices[0]]):
        first = choice[0]
        places = [(int(offers.mtu[i]), int(offers.side[i]), int(offers.zone[i])) for i in choice]
        wanted, group = max(needed[place] for place in places), (offers.group[first], offers.mtu[first])
        regions = [region for place in places for region in capped.get(place, ())]
        mw = int(
            min(max(wanted, offers.min_quantity_mw[first]), offers.quantity_mw[first], *map(room.__getitem__, regions))
        )
        if wanted <= 0 or mw < max(1, offers.min_quantity_mw[first]) or (group[0] >= 0 and group in taken_groups):
            continue
        accepted[choice] = mw
        taken_groups.add(group)
        for place in places:
            needed[place] -= mw
        for region in regions:
            room[region] -= mw
    return allocation


def tidied(allocation: Allocation) -> Allocation:
    """Remove what a solver that stopped at a gap may leave. No objective gets worse."""
    auction = allocation.auction
    tidy = Allocation(auction, allocation.accepted.copy(), allocation.exchange.copy(), allocation.raised.copy())
    surplus = tidy.surplus()
    for mtu, side in np.ndindex(*tidy.exchange.shape[:2]):
        exchange, exporter, importer = tidy.exchange[mtu, side], auction.exporter[side], auction.importer[side]
        for zone in reversed(_cancel_cycles(exchange, exporter, importer)):
            for index in np.flatnonzero((importer == zone) & (exchange > 0)):
                spare = min(max(0, surplus[mtu, side, zone]), exchange[index])
                exchange[index] -= spare
                surplus[mtu, side, zone] -= spare
                surplus[mtu, side, exporter[index]] += spare
    _return_unneeded_bids(tidy, surplus)
    _lower_needless_rises(tidy)
    return tidy


def _cancel_cycles(exchange: Ints, exporter: Ints, importer: Ints) -> list[int]:
    """Cancel every cycle in place, and return the zones with each exporter before its importers."""
    while True:
        used = {(int(exporter[index]), int(importer[index])): index for index in np.flatnonzero(exchange)}
        graph: TopologicalSorter[int] = TopologicalSorter()
        for source, sink in used:
            graph.add(sink, source)
        try:
            return list(graph.static_order())
        except CycleError as error:
            cycle = [used[pair] for pair in pairwise(error.args[1])]
            exchange[cycle] -= exchange[cycle].min()


def _return_unneeded_bids(tidy: Allocation, surplus: Ints) -> None:
    offers = tidy.auction.offers
    above_minimum = {region: bought - region.min_mw for region, bought in tidy.by_region() if region.min_mw >= 0}
    candidates = np.flatnonzero(
        (tidy.accepted > 0) & ~offers.block & (surplus[offers.mtu, offers.side, offers.zone] > 0)
    )
    for index in sorted(np.setdiff1d(candidates, tidy.auction.forced), key=lambda index: -offers.price[index]):
        mtu, side, zone = place = offers.mtu[index], offers.side[index], offers.zone[index]
        regions = [r for r in above_minimum if r.mtu == mtu and r.side == side and r.members[zone]]
        spare = int(max(0, min([surplus[place], *(above_minimum[region] for region in regions)])))
        mw = tidy.accepted[index]
        returned = mw if spare >= mw else min(spare, mw - offers.min_quantity_mw[index])
        tidy.accepted[index] -= returned
        surplus[place] -= returned
        for region in regions:
            above_minimum[region] -= returned


def _lower_needless_rises(tidy: Allocation) -> None:
    reserved = tidy.reserved
    np.minimum(tidy.raised, reserved, out=tidy.raised)
    for mtu, index in np.argwhere(tidy.raised):
        capacity = tidy.auction.capacity[mtu]
        room = capacity.room(reserved[mtu] - tidy.raised[mtu], capacity.limit_mw)[:, index]
        tidy.raised[mtu, index] -= int(max(0, room.min(initial=tidy.raised[mtu, index])))
