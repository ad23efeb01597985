"""Remove what a solver may leave because it costs nothing, or less than the gap. No objective gets worse."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from mbca.auction.allocation import Allocation, LimitsByZone
from mbca.auction.links import Schedule
from mbca.market.days import Ints


def tidied(allocation: Allocation) -> Allocation:
    """Without cycles of exchanges, and without any MW that is imported, accepted or raised needlessly."""
    tidy = Allocation(
        allocation.auction, allocation.accepted.copy(), allocation.exchange.copy(), allocation.raised.copy()
    )
    _return_unneeded_imports(tidy)
    # MW in the middle of a link's run can go only once those at its end have gone.
    while _return_unneeded_bids(tidy) and tidy.auction.links:
        pass
    _lower_needless_rises(tidy)
    return tidy


def _return_unneeded_imports(tidy: Allocation) -> None:
    surplus = tidy.surplus()
    for mtu, direction in np.ndindex(*tidy.exchange.shape[:2]):
        exchange = tidy.exchange[mtu, direction]
        exporter = tidy.auction.exporter[direction]
        importer = tidy.auction.importer[direction]
        exporters_first = _cancel_cycles(exchange, exporter, importer)
        for zone in reversed(exporters_first):
            for crossing in np.flatnonzero((importer == zone) & (exchange > 0)):
                spare = min(max(0, surplus[mtu, direction, zone]), exchange[crossing])
                exchange[crossing] -= spare
                surplus[mtu, direction, zone] -= spare
                surplus[mtu, direction, exporter[crossing]] += spare


def _cancel_cycles(exchange: Ints, exporter: Ints, importer: Ints) -> list[int]:
    """Cancel every cycle in place, and return the zones with each exporter before its importers."""
    while True:
        used = {(int(exporter[crossing]), int(importer[crossing])): crossing for crossing in np.flatnonzero(exchange)}
        graph: TopologicalSorter[int] = TopologicalSorter()
        for source, sink in used:
            graph.add(sink, source)
        try:
            return list(graph.static_order())
        except CycleError as error:
            _, zones_in_cycle = error.args
            cycle = [used[pair] for pair in pairwise(zones_in_cycle)]
            exchange[cycle] -= exchange[cycle].min()


def _return_unneeded_bids(tidy: Allocation) -> bool:
    """The dearest first. A block gives back what all its MTUs can spare. Whether there were any."""
    schedule = Schedule(tidy.auction, tidy.accepted)
    before_mw = tidy.accepted.sum()
    offers = tidy.auction.offers
    surplus = tidy.surplus()
    limits = LimitsByZone(tidy.auction)
    above_minimum = {limit: bought - limit.min_mw for limit, bought in tidy.bought_by_region().items()}
    in_surplus = offers.choice[(tidy.accepted > 0) & (surplus[offers.places] > 0)]
    candidates = [offers.choices[number] for number in np.setdiff1d(in_surplus, offers.choice[tidy.auction.forced])]
    for choice in sorted(candidates, key=lambda choice: -offers.price[choice.start]):
        first = choice.start
        places = offers.mtu[choice], offers.direction[first], offers.zone[first]
        regions = limits.of(choice)
        spare = max(0, min([surplus[places].min(), *(above_minimum[limit] for limit in regions)]))
        mw = tidy.accepted[first]
        can_go = spare >= mw and schedule.allows(first, 0)
        returned = mw if can_go else min(spare, mw - max(1, offers.min_quantity_mw[first]))
        tidy.accepted[choice] -= returned
        surplus[places] -= returned
        for limit in regions:
            above_minimum[limit] -= returned
    return bool(tidy.accepted.sum() < before_mw)


def _lower_needless_rises(tidy: Allocation) -> None:
    reserved = tidy.reserved
    np.minimum(tidy.raised, reserved, out=tidy.raised)
    for mtu, crossing in np.argwhere(tidy.raised):
        capacity = tidy.auction.capacity[mtu]
        room = capacity.room(reserved[mtu] - tidy.raised[mtu], capacity.limit_mw)[:, crossing]
        tidy.raised[mtu, crossing] -= int(max(0, room.min(initial=tidy.raised[mtu, crossing])))
