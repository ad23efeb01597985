"""Bids that could stand in for each other share the MW that any of them got."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mbca.auction.allocation import Allocation
from mbca.auction.links import Schedule
from mbca.auction.problem import NO_GROUP, Auction, Offers
from mbca.auction.tidying import tidied
from mbca.market.days import Ints


class _Terms(NamedTuple):
    """Choices with equal terms are tied."""

    price: float
    direction: int
    zone: int
    first_mtu: int
    mtus: int
    block: bool


def with_ties_shared(allocation: Allocation) -> Allocation:
    """Sharing can move MW from an indivisible bid to one that can give some back. What is left is shared again."""
    while True:
        shared = _shared(allocation)
        allocation = tidied(shared)
        if np.array_equal(allocation.accepted, shared.accepted):
            return allocation


def _shared(allocation: Allocation) -> Allocation:
    auction = allocation.auction
    offers = auction.offers
    accepted = allocation.accepted.copy()
    grouped = np.flatnonzero((accepted > 0) & (offers.group != NO_GROUP)).tolist()
    # A slot is an exclusive group's one place in an MTU.
    slot_holders = {_slot(offers, offer): offer for offer in grouped}
    for terms, tied in sorted(_tied_choices(offers).items()):
        total_mw = sum(accepted[choice.start] for choice in tied)
        if len(tied) == 1 or total_mw == 0:
            continue
        tied.sort(key=lambda choice: auction.draw.lot(offers.bid[choice.start], terms.first_mtu))
        sharing = [choice for choice in tied if _takes_slot(offers, choice.start, slot_holders)]
        _share(auction, accepted, sharing)
        for choice in sharing:
            if accepted[choice.start] == 0:
                slot_holders.pop(_slot(offers, choice.start), None)
    return replace(allocation, accepted=accepted)


def _share(auction: Auction, accepted: Ints, sharing: list[slice]) -> None:
    """In place. An offer whose share would break its link's rule keeps what it had, and the others share the rest."""
    offers = auction.offers
    schedule = Schedule(auction, accepted)
    while sharing:
        firsts = [choice.start for choice in sharing]
        before = accepted[firsts]
        shares = proportional_shares(int(before.sum()), offers.quantity_mw[firsts], offers.min_quantity_mw[firsts])
        for choice, mw in zip(sharing, shares, strict=True):
            accepted[choice] = mw
        keeping_rule = [choice for choice in sharing if schedule.keeps_rule(choice.start)]
        if len(keeping_rule) == len(sharing):
            return
        for choice, mw in zip(sharing, before, strict=True):
            accepted[choice] = mw
        sharing = keeping_rule


def _tied_choices(offers: Offers) -> dict[_Terms, list[slice]]:
    prices = offers.price.tolist()
    directions = offers.direction.tolist()
    zones = offers.zone.tolist()
    mtus = offers.mtu.tolist()
    blocks = offers.block.tolist()
    tied = defaultdict(list)
    for choice in offers.choices:
        first = choice.start
        terms = _Terms(prices[first], directions[first], zones[first], mtus[first], choice.stop - first, blocks[first])
        tied[terms].append(choice)
    return tied


def _slot(offers: Offers, offer: int) -> tuple[int, int]:
    return offers.group[offer], offers.mtu[offer]


def _takes_slot(offers: Offers, offer: int, slot_holders: dict[tuple[int, int], int]) -> bool:
    """Gives the offer its group's slot, if that is free. False if another bid of the group holds it."""
    if offers.group[offer] == NO_GROUP:
        return True
    return slot_holders.setdefault(_slot(offers, offer), offer) == offer


def proportional_shares(total_mw: int, quantities: Ints, minimums: Ints) -> Ints:
    """Whole MW that add up to the total, each 0 or from its minimum to its quantity. Some such split must exist.

    Of all those it is the nearest to proportion, which is the one with the least Σ MW² / quantity. Where two are
    equally near, the earlier bid gets more.
    """
    shares = np.zeros_like(quantities)
    chosen = _contenders(total_mw, quantities, np.ones_like(minimums))
    shares[chosen] = _sainte_lague(total_mw, quantities[chosen])
    if ((shares == 0) | (shares >= minimums)).all():
        return shares
    shares = np.zeros_like(quantities)
    chosen = _contenders(total_mw, quantities, np.maximum(1, minimums))
    shares[chosen] = _nearest_within_minimums(total_mw, quantities[chosen], minimums[chosen])
    return shares


def _contenders(total_mw: int, quantities: Ints, minimums: Ints) -> Ints:
    """The bids that can get a share, in order. Only so many can have one minimum, and those are the largest."""
    largest_first = np.argsort(-quantities, kind="stable")
    found = [
        largest_first[minimums[largest_first] == minimum][: total_mw // minimum] for minimum in np.unique(minimums)
    ]
    return np.sort(np.concatenate(found))


def _sainte_lague(total_mw: int, quantities: Ints) -> Ints:
    """As seats are shared in an election: each MW goes to the bid where it adds least to Σ MW² / quantity."""
    # Rounding adds under a MW to each share, so none can exceed its part of this slightly larger total by more.
    most_mw = np.minimum(quantities, (total_mw + len(quantities)) * quantities // max(1, quantities.sum()) + 2)
    bid = np.repeat(np.arange(len(quantities)), most_mw)
    held_before = np.arange(len(bid)) - (np.cumsum(most_mw) - most_mw)[bid]
    increase = (2 * held_before + 1) / quantities[bid]
    return np.bincount(bid[np.argsort(increase, kind="stable")[:total_mw]], minlength=len(quantities))


def _nearest_within_minimums(total_mw: int, quantities: Ints, minimums: Ints) -> Ints:
    """By dynamic programming, from the last bid to the first."""
    least = np.full(total_mw + 1, np.inf)  # for each total, the least Σ MW² / quantity of the bids so far
    least[0] = 0
    best_mw = np.zeros((len(quantities), total_mw + 1), dtype=np.int16)
    for bid in reversed(range(len(quantities))):
        least_mw = max(1, minimums[bid])
        # No share is of use whose own term is above what the later bids reach without it.
        useful_mw = np.sqrt(quantities[bid] * least[least_mw:].max(initial=0)) + 1
        most_mw = int(min(quantities[bid], total_mw, useful_mw))
        # Largest first, so that the earlier bid gets more where two shares are equally near.
        mw = np.append(np.arange(most_mw, least_mw - 1, -1), 0)
        # For each total and each of those shares, the least of the later bids for what is left.
        padded = np.concatenate([np.full(mw[0], np.inf), least])
        with_bid = sliding_window_view(padded, mw[0] + 1)[:, mw[0] - mw] + mw**2 / quantities[bid]
        least = with_bid.min(axis=1)
        best_mw[bid] = mw[(with_bid <= least[:, np.newaxis] + 1e-9).argmax(axis=1)]
    shares = np.zeros_like(quantities)
    for bid in range(len(quantities)):
        shares[bid] = best_mw[bid, total_mw - shares.sum()]
    return shares
