"""The `capacity-cost` rule: an importer pays at least its exporter's price plus the value of the capacity."""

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
from mbca.market.result import Cause, SetBy
from mbca.solver import minimise_in_order

_EQUAL_EUR = 1e-6
_CENT = 0.01


def prices(allocation: Allocation, limited_by: NDArray[Any], use_solver: bool) -> Prices:
    bids = dearest_bids(allocation)
    blocks = accepted_blocks(allocation)
    block_prices = dearest_blocks(allocation, blocks)
    if use_solver:
        exact = _least_prices(allocation, np.maximum(0, bids), blocks, limited_by != "")
    else:
        exact = _delivered(allocation, np.maximum(0, np.maximum(bids, block_prices)))
    at_own_bid = np.abs(exact - bids) < _EQUAL_EUR
    by_bid = _followed_zone(allocation, exact, Levels.own(np.where(at_own_bid, bids, NO_BID)).zone)
    by_block = _followed_zone(allocation, exact, Levels.own(block_prices).zone)
    set_by, set_in_zone = setters(by_bid, by_block)
    price = rounded_up(exact)
    return Prices(price, set_by, set_in_zone, limited_by, _causes(allocation, limited_by, price, set_by))


def _least_prices(allocation: Allocation, floors: Floats, blocks: list[Block], limited: Flags) -> Floats:
    """The least excess over the value on exchanges that are not limited, then the least payment, then the least sum."""
    model, columns = price_model(floors, np.full(floors.shape, np.inf), blocks)
    used = allocation.used_exchanges()
    importers = columns[used.importing]
    exporters = columns[used.exporting]
    values = allocation.auction.value[used.mtu, used.crossing]
    for importer, exporter, value in zip(importers.tolist(), exporters.tolist(), values.tolist(), strict=True):
        model.at_least([(importer, 1), (exporter, -1)], value)
    unlimited_mw = np.where(limited[used.mtu, used.direction, used.crossing], 0, used.mw)
    excess = np.zeros(floors.size)
    np.add.at(excess, importers, unlimited_mw)
    np.subtract.at(excess, exporters, unlimited_mw)
    payment = allocation.procured().ravel().astype(float)
    return minimise_in_order(model.program(), [excess, payment, np.ones(floors.size)]).reshape(floors.shape)


def _delivered(allocation: Allocation, floors: Floats) -> Floats:
    """The floors, raised until each importer pays its exporters' prices plus the value."""
    price = floors.copy()
    used = allocation.used_exchanges()
    values = allocation.auction.value[used.mtu, used.crossing]
    for _ in allocation.auction.zones:  # no path of exchanges is longer
        np.maximum.at(price, used.importing, price[used.exporting] + values)
    return price


def _followed_zone(allocation: Allocation, price: Floats, sources: Ints) -> Ints:
    """For each zone, a source that it is tied to by exchanges whose prices differ by exactly the value."""
    zone = sources.copy()
    used = allocation.used_exchanges()
    excess = price[used.importing] - price[used.exporting] - allocation.auction.value[used.mtu, used.crossing]
    is_tied = excess < _EQUAL_EUR
    for _ in allocation.auction.zones:  # no path of exchanges is longer
        for follower, leader in ((used.importing, used.exporting), (used.exporting, used.importing)):
            learns = is_tied & (zone[follower] == NO_ZONE)
            np.maximum.at(zone, follower, np.where(learns, zone[leader], NO_ZONE))
    return zone


def _causes(allocation: Allocation, limited_by: NDArray[Any], price: Floats, set_by: NDArray[Any]) -> NDArray[Any]:
    """Why an importer is dearer than its exporter, if it is. The first cause that applies is the one."""
    difference = at_importer(allocation, price) - at_exporter(allocation, price)
    within_value = difference < allocation.auction.value[:, None, :] + _CENT
    applies = {
        Cause.LIMIT: limited_by != "",
        Cause.VALUE: within_value | (allocation.exchange > 0),
        Cause.BLOCK: at_importer(allocation, set_by) == SetBy.BLOCK,
    }
    return np.select(list(applies.values()), [cause.value for cause in applies], Cause.BIDS.value)
