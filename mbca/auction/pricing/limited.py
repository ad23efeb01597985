"""Where something other than the price stops one more MW of exchange."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbca.auction.allocation import Allocation
from mbca.auction.capacity import LimitKind
from mbca.market.tables import UP_AND_DOWN
from mbca.market.topology import arrow

_KIND_WORDS = {LimitKind.CNEC: "CNEC", LimitKind.NTC: "NTC", LimitKind.BORDER_LIMIT: "border limit"}


def exchange_limits(allocation: Allocation) -> NDArray[Any]:
    """As [mtu, direction, crossing], the name of what limits the exchange, or an empty text."""
    auction = allocation.auction
    names = np.full(allocation.exchange.shape, "", dtype=object)
    for limit, bought in allocation.bought_by_region().items():
        from_inside = limit.members[auction.exporter[limit.direction]]
        to_inside = limit.members[auction.importer[limit.direction]]
        if limit.has_minimum and bought <= limit.min_mw:
            names[limit.mtu, limit.direction, to_inside & ~from_inside] = f"regional minimum {limit.name}"
        if bought >= limit.max_mw:
            names[limit.mtu, limit.direction, from_inside & ~to_inside] = f"regional maximum {limit.name}"
    for mtu, (capacity, reserved) in enumerate(zip(auction.capacity, allocation.reserved, strict=True)):
        for direction, crossing in np.argwhere(allocation.exchange[mtu] >= capacity.max_exchange_mw):
            name = f"{arrow(auction.crossings[crossing])} {UP_AND_DOWN[direction]}"
            names[mtu, direction, crossing] = f"{_KIND_WORDS[LimitKind.BORDER_LIMIT]} {name}"
        room = capacity.room(reserved, capacity.limit_mw)
        for crossing in np.flatnonzero((room < 1).any(axis=0)):
            tightest = room[:, crossing].argmin()
            names[mtu, :, crossing] = f"{_KIND_WORDS[capacity.kinds[tightest]]} {capacity.names[tightest]}"
    return names
