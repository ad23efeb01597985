"""Prices with their causes, and the steps that both rules share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbca.auction.allocation import Allocation
from mbca.market.days import Floats, Ints
from mbca.market.result import SetBy
from mbca.solver import Model

NO_BID = -1.0  # below every price, so that it can be told from a bid at 0
NO_ZONE = -1


@dataclass(frozen=True, eq=False)
class Prices:
    """The first three arrays are by [mtu, direction, zone], and the last two by [mtu, direction, crossing]."""

    price: Floats  # EUR/MW/h
    set_by: NDArray[Any]
    set_in_zone: Ints
    limited_by: NDArray[Any]  # what stops one more MW of that exchange, or an empty text
    cause: NDArray[Any]  # why that exchange's importer is dearer than its exporter, if it is


@dataclass(frozen=True, eq=False)
class Levels:
    """As [mtu, direction, zone]: a price or NO_BID, and the zone whose bid it comes from."""

    price: Floats
    zone: Ints

    @staticmethod
    def own(price: Floats) -> "Levels":
        zones = np.broadcast_to(np.arange(price.shape[-1]), price.shape)
        return Levels(price, np.where(price == NO_BID, NO_ZONE, zones))

    def passed_to_importers(self, allocation: Allocation) -> "Levels":
        """Each zone at least as high as every zone that it imports from."""
        price = self.price.copy()
        zone = self.zone.copy()
        used = allocation.used_exchanges()
        while (behind := np.flatnonzero(price[used.importing] < price[used.exporting])).size:
            for exchange in behind:
                exporting = tuple(index[exchange] for index in used.exporting)
                importing = tuple(index[exchange] for index in used.importing)
                if price[importing] < price[exporting]:
                    price[importing] = price[exporting]
                    zone[importing] = zone[exporting]
        return Levels(price, zone)


@dataclass(frozen=True)
class Block:
    """What an accepted block asks of the prices: a mean over its MTUs."""

    direction: int
    zone: int
    mtus: range
    price: float

    @property
    def places(self) -> tuple[slice, int, int]:
        """Its index into an array by [mtu, direction, zone]."""
        return slice(self.mtus.start, self.mtus.stop), self.direction, self.zone

    def is_paid_by(self, prices: Floats) -> bool:
        return bool(prices[self.places].mean() >= self.price - 1e-9)


def accepted_blocks(allocation: Allocation) -> list[Block]:
    """Of those with the same zone, direction and MTUs, only the dearest."""
    offers = allocation.auction.offers
    dearest: dict[tuple[int, int, int, int], float] = {}
    for number in np.unique(offers.choice[offers.block & (allocation.accepted > 0)]):
        choice = offers.choices[number]
        first = choice.start
        place = offers.direction[first], offers.zone[first], offers.mtu[first], offers.mtu[choice.stop - 1] + 1
        dearest[place] = max(dearest.get(place, 0.0), float(offers.price[first]))
    return [
        Block(direction, zone, range(first_mtu, end_mtu), price)
        for (direction, zone, first_mtu, end_mtu), price in sorted(dearest.items())
    ]


def dearest_bids(allocation: Allocation) -> Floats:
    """As [mtu, direction, zone], the price of the dearest accepted bid that is no block, or NO_BID."""
    offers = allocation.auction.offers
    dearest = np.full(allocation.auction.demand.shape, NO_BID)
    np.maximum.at(dearest, offers.places, np.where((allocation.accepted > 0) & ~offers.block, offers.price, NO_BID))
    return dearest


def dearest_blocks(allocation: Allocation, blocks: list[Block]) -> Floats:
    """As [mtu, direction, zone], the price of the dearest of these blocks, or NO_BID."""
    dearest = np.full(allocation.auction.demand.shape, NO_BID)
    for block in blocks:
        dearest[block.places] = np.maximum(dearest[block.places], block.price)
    return dearest


def price_model(lowest: Floats, highest: Floats, blocks: list[Block]) -> tuple[Model, Ints]:
    """A linear program in which the prices pay the blocks, and each price's column as [mtu, direction, zone]."""
    model = Model()
    for low, high in zip(lowest.ravel().tolist(), highest.ravel().tolist(), strict=True):
        model.variable(low, None if high == np.inf else high, integer=False)
    columns = np.arange(lowest.size).reshape(lowest.shape)
    for block in blocks:
        model.at_least([(column, 1) for column in columns[block.places].tolist()], block.price * len(block.mtus))
    return model, columns


def setters(by_bid: Ints, by_block: Ints) -> tuple[NDArray[Any], Ints]:
    """`set_by` and `set_in_zone`, from the zone of the bid, or else of the block, that explains each price."""
    explained = [by_bid != NO_ZONE, by_block != NO_ZONE]
    set_by = np.select(explained, [SetBy.BID.value, SetBy.BLOCK.value], SetBy.NOTHING.value)
    return set_by, np.select(explained, [by_bid, by_block], NO_ZONE)


def at_exporter(allocation: Allocation, by_zone: NDArray[Any]) -> NDArray[Any]:
    """From [mtu, direction, zone] to [mtu, direction, crossing]."""
    return np.take_along_axis(by_zone, allocation.auction.exporter[None], axis=2)


def at_importer(allocation: Allocation, by_zone: NDArray[Any]) -> NDArray[Any]:
    return np.take_along_axis(by_zone, allocation.auction.importer[None], axis=2)


def rounded_up(prices: Floats) -> Floats:
    # The allowance keeps a price of 12.3400000001 from becoming 12.35, and adding 0.0 turns -0.0 into 0.0.
    return np.asarray(np.ceil(prices * 100 - 1e-5) / 100 + 0.0)
