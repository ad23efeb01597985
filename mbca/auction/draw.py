"""The draw that settles whatever the market's rules leave open.

It is seeded by the day and the terms of all its bids, and never sees a bid's id or a group's name. So nobody can know
it before the gate, and anybody with the case can repeat it.
"""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from mbca.market.errors import records
from mbca.market.links import LINK, link_keys


@dataclass(frozen=True)
class DrawnBid:
    bid_id: str
    group: int | None  # the number of its exclusive group, if it has rivals in one


@dataclass(frozen=True)
class Draw:
    seed: str
    bids: list[DrawnBid]  # in the order drawn, which is the order in which the solver meets them

    def lot(self, bid: int, mtu: int) -> str:
        """Among tied bids, the lowest lot goes first. It differs by MTU, so that no bid is lucky all day."""
        return _digest(self.seed, str(bid), str(mtu))


@dataclass(frozen=True, order=True)
class _Bid:
    terms: str
    bid_id: str  # orders only bids that nothing else tells apart: one provider's, with the same terms


def draw(offers: pd.DataFrame, start: int) -> Draw:
    """`offers` has a row for each bid and MTU, ordered by bid and then by MTU. `start` is the auction's."""
    # An exclusive group is drawn as one entry, and any other bid as an entry of its own.
    entries: dict[tuple[str, str, str], list[_Bid]] = defaultdict(list)
    for row, terms in zip(records(offers.drop_duplicates("bid_id")), _terms(offers), strict=True):
        ungrouped_id = "" if row.exclusive_group else row.bid_id
        entries[row.bsp, row.exclusive_group, ungrouped_id].append(_Bid(terms, row.bid_id))
    seed = _digest(str(start), *sorted(bid.terms for bids in entries.values() for bid in bids))
    tickets = [
        (_digest(seed, provider, *sorted(bid.terms for bid in bids)), sorted(bids))
        for (provider, _, _), bids in entries.items()
    ]
    drawn = []
    for number, (_, bids) in enumerate(sorted(tickets)):
        group = number if len(bids) > 1 else None
        drawn += [DrawnBid(bid.bid_id, group) for bid in bids]
    return Draw(seed, drawn)


def _terms(offers: pd.DataFrame) -> list[str]:
    """Each bid's terms as one text, which does not depend on how its rows were cut."""
    # A minimum of 0 and one of 1 MW allow the same.
    minimums = offers["min_quantity_mw"].clip(lower=1)
    by_mtu = np.column_stack([offers["mtu"], offers["quantity_mw"], minimums]).astype("<i4")
    firsts = np.flatnonzero(~offers["bid_id"].duplicated())
    own_terms = [
        f"{bid.zone} {bid.direction} {bid.price_eur_per_mw_h:.2f} {bid.block} {by_mtu[first:end].tobytes().hex()}"
        for bid, (first, end) in zip(records(offers.iloc[firsts]), pairwise([*firsts, len(offers)]), strict=True)
    ]
    return _with_terms_of_links(offers.iloc[firsts], own_terms) if LINK in offers else own_terms


def _with_terms_of_links(bids: pd.DataFrame, own_terms: list[str]) -> list[str]:
    """A link is told by its figures and its bids' terms, and never by its name."""
    keys = link_keys(bids).tolist()
    members = defaultdict(list)
    for key, terms in zip(keys, own_terms, strict=True):
        members[key].append(terms)
    digests = {key: _digest(*sorted(terms)) for key, terms in members.items()}
    return [
        f"{terms} {bid.max_duration_h} {bid.resting_time_h} {digests[key]}" if key else terms
        for bid, key, terms in zip(records(bids), keys, own_terms, strict=True)
    ]


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()
