"""The `areas` rule: zones have one price unless the way between them is congested."""

import heapq
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbca.auction.allocation import Allocation
from mbca.auction.pricing.prices import (
    NO_BID,
    NO_ZONE,
    Block,
    Levels,
    Prices,
    accepted_blocks,
    at_exporter,
    at_importer,
    dearest_bids,
    dearest_blocks,
    price_model,
    rounded_up,
    setters,
)
from mbca.market.days import Flags, Floats, Ints
from mbca.market.result import Cause
from mbca.solver import minimise_in_order

_EQUAL_EUR = 1e-7  # sums of values are not exact


def prices(allocation: Allocation, limited_by: NDArray[Any], use_solver: bool) -> Prices:
    floors = Levels.own(dearest_bids(allocation)).passed_to_importers(allocation)
    area_floors = _area_floors(allocation, floors, limited_by != "")
    unlifted = area_floors.passed_to_importers(allocation)
    unlifted_price = np.maximum(0, unlifted.price)

    blocks = accepted_blocks(allocation)
    unpaid = [block for block in blocks if not block.is_paid_by(unlifted_price)]
    ceilings = Levels.own(dearest_blocks(allocation, unpaid)).passed_to_importers(allocation)
    price = np.maximum(unlifted_price, ceilings.price)
    if unpaid and use_solver:
        price = _least_lift(allocation, unpaid, unlifted_price, highest=price)
    price = rounded_up(price)

    is_lifted = price > rounded_up(unlifted_price)
    any_block = Levels.own(dearest_blocks(allocation, blocks)).passed_to_importers(allocation)
    by_bid = np.where(is_lifted, NO_ZONE, unlifted.zone)
    by_block = np.where(is_lifted, _lifting_zone(allocation, price), any_block.zone)
    unserved = _unserved(allocation)
    price[unserved] = 0
    by_bid[unserved] = NO_ZONE
    set_by, set_in_zone = setters(by_bid, by_block)
    return Prices(price, set_by, set_in_zone, limited_by, _causes(allocation, limited_by, area_floors, unlifted))


@dataclass(frozen=True, eq=False)
class _Market:
    """One MTU and direction, as the forming of areas sees it."""

    exporter: Ints  # by crossing
    importer: Ints
    value: Floats
    limited: Flags
    left_zone: Ints  # of each offer that has MW left
    left_price: Floats

    def is_congested_by_value(self, zone: int, floor: float, summed_value: float) -> bool:
        """Whether the value of capacity is all that keeps some of the zone's MW out of the area."""
        left = self.left_price[self.left_zone == zone]
        return bool(((left < floor - _EQUAL_EUR) & (left + summed_value >= floor - _EQUAL_EUR)).any())


def _area_floors(allocation: Allocation, floors: Levels, limited: Flags) -> Levels:
    """Each zone's area's floor."""
    auction = allocation.auction
    offers = auction.offers
    has_mw_left = (allocation.accepted < offers.quantity_mw) & ~offers.block & ~allocation.shut_out()
    areas = Levels(floors.price.copy(), floors.zone.copy())
    for mtu, direction in np.ndindex(*auction.demand.shape[:2]):
        left = has_mw_left & (offers.mtu == mtu) & (offers.direction == direction)
        market = _Market(
            exporter=auction.exporter[direction],
            importer=auction.importer[direction],
            value=auction.value[mtu],
            limited=limited[mtu, direction],
            left_zone=offers.zone[left],
            left_price=offers.price[left],
        )
        founders = _founders(market, floors.price[mtu, direction])
        areas.price[mtu, direction] = floors.price[mtu, direction, founders]
        areas.zone[mtu, direction] = floors.zone[mtu, direction, founders]
    return areas


def _founders(market: _Market, floors: Floats) -> list[int]:
    """For each zone, the one from which its area grew to take it in. Areas form from the highest floor down."""
    founder_of: dict[int, int] = {}
    for floor in sorted(set(floors[floors != NO_BID].tolist()), reverse=True):
        starting = [zone for zone in np.flatnonzero(floors == floor).tolist() if zone not in founder_of]
        founder_of |= {zone: zone for zone in starting}
        _grow(market, floor, starting, founder_of)
    return [founder_of.get(zone, zone) for zone in range(len(floors))]


def _grow(market: _Market, floor: float, starting: list[int], founder_of: dict[int, int]) -> None:
    """Take in neighbours, nearest first by the summed value of the capacity from them."""
    waiting = [(0.0, zone, zone) for zone in starting]
    while waiting:
        summed_value, zone, founder = heapq.heappop(waiting)
        is_starting = zone == founder
        if not is_starting and (zone in founder_of or market.is_congested_by_value(zone, floor, summed_value)):
            continue
        founder_of[zone] = founder
        for crossing in np.flatnonzero((market.importer == zone) & ~market.limited):
            neighbour = int(market.exporter[crossing])
            if neighbour not in founder_of:
                heapq.heappush(waiting, (summed_value + market.value[crossing], neighbour, founder))


def _least_lift(allocation: Allocation, unpaid: list[Block], lowest: Floats, highest: Floats) -> Floats:
    """The least payment, then the least sum of prices, and then the lift as early in the day as it can be."""
    model, columns = price_model(lowest, highest, unpaid)
    used = allocation.used_exchanges()
    for importer, exporter in zip(columns[used.importing].tolist(), columns[used.exporting].tolist(), strict=True):
        model.at_least([(importer, 1), (exporter, -1)], 0)
    payment = allocation.procured().ravel().astype(float)
    lateness = np.indices(lowest.shape)[0].ravel().astype(float)
    return minimise_in_order(model.program(), [payment, np.ones(lowest.size), lateness]).reshape(lowest.shape)


def _lifting_zone(allocation: Allocation, price: Floats) -> Ints:
    """Where each price arises: in the zone itself, unless it imports from one with the same price."""
    used = allocation.used_exchanges()
    follows = np.zeros(price.shape, dtype=bool)
    np.logical_or.at(follows, used.importing, price[used.importing] == price[used.exporting])
    return Levels.own(np.where(follows, NO_BID, price)).passed_to_importers(allocation).zone


def _unserved(allocation: Allocation) -> Flags:
    """The zones that are short and get nothing at all. Their neighbours' price is not one that they could buy at."""
    trades = allocation.procured() > 0
    trades[allocation.used_exchanges().importing] = True
    return np.asarray((allocation.auction.demand > 0) & ~trades)


def _causes(allocation: Allocation, limited_by: NDArray[Any], area_floors: Levels, unlifted: Levels) -> NDArray[Any]:
    """Why an importer is dearer than its exporter, if it is. The first cause that applies is the one."""
    exporter_price = np.maximum(0, at_exporter(allocation, unlifted.price))
    applies = {
        Cause.LIMIT: limited_by != "",
        Cause.BLOCK: at_importer(allocation, unlifted.price) <= exporter_price,
        Cause.IMPORT: at_importer(allocation, area_floors.price) <= exporter_price,
    }
    # Otherwise the importer's area would have taken the exporter in.
    return np.select(list(applies.values()), [cause.value for cause in applies], Cause.VALUE.value)
