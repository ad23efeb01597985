"""Pay-as-cleared prices, found after the selection and never changing it."""

import numpy as np

from mbca.auction.allocation import Allocation
from mbca.market.days import Flags, Floats
from mbca.solver import Model, minimise_in_order


def limited_exchanges(allocation: Allocation) -> Flags:
    """As [mtu, side, direction], where something other than the price stops one more MW."""
    auction = allocation.auction
    limited = np.zeros(allocation.exchange.shape, dtype=bool)
    for mtu, (capacity, reserved) in enumerate(zip(auction.capacity, allocation.reserved, strict=True)):
        limited[mtu] = (capacity.room(reserved, capacity.limit_mw) < 1).any(axis=0)
    for region, bought in allocation.by_region():
        from_inside = region.members[auction.exporter[region.side]]
        to_inside = region.members[auction.importer[region.side]]
        if bought <= region.min_mw:
            limited[region.mtu, region.side] |= to_inside & ~from_inside
        if bought >= region.max_mw:
            limited[region.mtu, region.side] |= from_inside & ~to_inside
    return limited


def clearing_prices(allocation: Allocation, limited: Flags) -> Floats:
    """EUR/MW/h as [mtu, side, zone]."""
    auction, offers = allocation.auction, allocation.auction.offers
    column = np.arange(auction.demand.size).reshape(auction.demand.shape)
    paid_by, accepted = column[offers.mtu, offers.side, offers.zone], allocation.accepted > 0
    model = Model("prices")

    floor = np.zeros(column.size)
    np.maximum.at(floor, paid_by[accepted & ~offers.block], offers.price[accepted & ~offers.block])
    for lowest in floor.tolist():
        model.variable(lowest, integer=False)

    for bid in np.unique(offers.bid[accepted & offers.block]):
        hours = np.flatnonzero(offers.bid == bid)
        model.at_least([(price, 1) for price in paid_by[hours].tolist()], float(offers.price[hours].sum()))

    excess = np.zeros(column.size)
    for mtu, side, index in np.argwhere(allocation.exchange).tolist():
        cheap, dear = (int(column[mtu, side, zones[side, index]]) for zones in (auction.exporter, auction.importer))
        model.at_least([(dear, 1), (cheap, -1)], float(auction.value[mtu, index]))
        if not limited[mtu, side, index]:
            excess[[dear, cheap]] += np.array([1, -1]) * allocation.exchange[mtu, side, index]

    payment = allocation.procured().ravel().astype(float)
    prices = minimise_in_order(model.program(), [excess, payment, np.ones(column.size)])
    return _rounded_up(prices).reshape(column.shape)


def prices_without_solver(allocation: Allocation, _: Flags) -> Floats:
    """Prices that keep rules 1 to 3, though they may not be the lowest. For when the solver has failed."""
    auction, offers = allocation.auction, allocation.auction.offers
    prices, accepted = np.zeros(auction.demand.shape), allocation.accepted > 0
    np.maximum.at(prices, (offers.mtu[accepted], offers.side[accepted], offers.zone[accepted]), offers.price[accepted])
    mtu, side, index = np.nonzero(allocation.exchange)
    for _step in auction.zones:  # no path of exchanges is longer
        delivered = prices[mtu, side, auction.exporter[side, index]] + auction.value[mtu, index]
        np.maximum.at(prices, (mtu, side, auction.importer[side, index]), delivered)
    return _rounded_up(prices)


def _rounded_up(prices: Floats) -> Floats:
    # The allowance keeps a price of 12.3400000001 from becoming 12.35.
    return np.asarray(np.ceil(prices * 100 - 1e-5) / 100 + 0.0)
