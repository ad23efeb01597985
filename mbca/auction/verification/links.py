"""Maximum duration and resting time, worked out again from the bids' rows."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from math import isnan
from typing import Any, NamedTuple

from mbca.auction.verification.keys import OfferKey
from mbca.auction.verification.ledger import Faults, Ledger
from mbca.market.days import HOUR, day_of, iso
from mbca.market.errors import quoted


class _Link(NamedTuple):
    provider: str
    link: str
    lone_bid: str  # the id of a bid that has figures and no link
    day: date


class Runs:
    """The starts of the MTUs in which each link has accepted MW."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._starts: dict[_Link, set[int]] = defaultdict(set)
        self._bids: dict[_Link, Any] = {}  # any one of the link's
        for key in ledger.accepted:
            if link := self._link_of(key):
                self._starts[link].add(key.start)
                self._bids[link] = ledger.offers[key]

    def faults(self) -> Faults:
        for link, starts in self._starts.items():
            name = f"the link {quoted(link.link)}" if link.link else f"bid {quoted(link.lone_bid)}"
            yield from (f"{name} {fault}" for fault in self._breaches(self._bids[link], starts))

    def keeps_out(self, key: OfferKey) -> bool:
        """Whether MW of the offer would break its link's rule."""
        link = self._link_of(key)
        if link is None:
            return False
        return any(self._breaches(self._ledger.offers[key], {*self._starts.get(link, ()), key.start}))

    def _link_of(self, key: OfferKey) -> _Link | None:
        bid = self._ledger.offers[key]
        if not hasattr(bid, "link") or (isnan(bid.max_duration_h) and isnan(bid.resting_time_h)):
            return None
        return _Link(bid.bsp, bid.link, "" if bid.link else bid.bid_id, day_of(key.start))

    def _breaches(self, bid: Any, starts: set[int]) -> Iterator[str]:
        """A figure that is not stated is NaN, which meets no comparison."""
        step = self._ledger.case.mtu_seconds
        firsts = sorted(start for start in starts if start - step not in starts)
        ends = sorted(start + step for start in starts if start + step not in starts)
        for first, end in zip(firsts, ends, strict=True):
            if (hours := (end - first) / HOUR) > bid.max_duration_h:
                yield f"runs for {hours:g} h from {iso(first)}, above its maximum duration of {bid.max_duration_h:g} h"
        for end, next_first in zip(ends, firsts[1:], strict=False):
            if (hours := (next_first - end) / HOUR) < bid.resting_time_h:
                yield f"rests for {hours:g} h from {iso(end)}, below its resting time of {bid.resting_time_h:g} h"


def durations_and_rests(ledger: Ledger) -> Faults:
    return Runs(ledger).faults()
