"""Whether accepted MW keep every link's maximum duration and resting time."""

import numpy as np

from mbca.auction.problem import NO_LINK, Auction
from mbca.market.days import Flags, Ints


class Schedule:
    """When each link runs. It looks at `accepted` itself, and so follows changes to that array."""

    def __init__(self, auction: Auction, accepted: Ints) -> None:
        self._auction = auction
        self._offers = auction.offers
        self._accepted = accepted

    def keeps_rule(self, offer: int) -> bool:
        """Whether the offer's link does as things stand. An offer without a link always does."""
        if self._offers.link[offer] == NO_LINK:
            return True
        link = self._auction.links[self._offers.link[offer]]
        runs = np.zeros(len(self._auction.starts), dtype=bool)
        runs[self._offers.mtu[link.offers[self._accepted[link.offers] > 0]]] = True
        in_day = runs[link.mtus].tolist()
        return not (link.rule.runs_too_long(in_day) or link.rule.rests_too_little(in_day))

    def allows(self, offer: int, mw: int) -> bool:
        """Whether the offer's link would keep its rule if only this offer changed, to these MW."""
        before = self._accepted[offer]
        self._accepted[offer] = mw
        is_kept = self.keeps_rule(offer)
        self._accepted[offer] = before
        return is_kept

    def kept_out(self) -> Flags:
        """The offers that could not get a MW, as their link must not run in that MTU."""
        is_out = np.zeros(len(self._accepted), dtype=bool)
        for offer in np.flatnonzero((self._offers.link != NO_LINK) & (self._accepted == 0)).tolist():
            is_out[offer] = not self.allows(offer, 1)
        return is_out
