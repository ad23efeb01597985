"""Tied bids share, and no name decides."""

import random
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from mbca.auction.ties import proportional_shares
from tests.helpers import Market, accepted


def test_tied_bids_share_in_proportion():
    market = Market().bid("x", "A", 10, 7).bid("y", "A", 20, 7).bid("z", "A", 30, 7).bid("cheap", "A", 4, 6)
    assert accepted(market.demand("A", 34).clear()) == {("cheap", 0): 4, ("x", 0): 5, ("y", 0): 10, ("z", 0): 15}


def test_a_minimum_bends_the_proportion():
    market = Market().bid("x", "A", 20, 7, minimum=12).bid("y", "A", 20, 7).demand("A", 20)
    assert accepted(market.clear()) == {("x", 0): 12, ("y", 0): 8}


def test_blocks_share_only_with_blocks_of_the_same_hours():
    market = Market(2).bid("x", "A", 10, 7, block=True).bid("y", "A", 30, 7, block=True).demand("A", 20)
    assert accepted(market.clear()) == {("x", 0): 5, ("x", 1): 5, ("y", 0): 15, ("y", 1): 15}


def test_a_bid_whose_group_has_another_winner_does_not_share():
    market = Market().bid("won", "A", 10, 1, group="G").bid("out", "A", 5, 7, group="G").bid("y", "A", 10, 7)
    assert accepted(market.demand("A", 16).clear()) == {("won", 0): 10, ("y", 0): 6}


def test_an_exclusive_group_belongs_to_its_provider():
    market = Market().bid("x", "A", 5, 1, group="G1", bsp="P").bid("y", "A", 5, 2, group="G1", bsp="Q")
    market.bid("z", "B", 5, 2, group="G1", bsp="R").demand("A", 10)
    assert accepted(market.clear()) == {("x", 0): 5, ("y", 0): 5}


def test_what_cannot_be_shared_is_drawn_anew_in_each_mtu_whatever_the_ids():
    def mwh_by_provider(ids):
        market = Market(24).demand("A", 10)
        for provider, bid_id in zip("PQR", ids, strict=True):
            market.bid(bid_id, "A", 10, 7, minimum=10, bsp=provider)
        return Counter("PQR"[ids.index(bid_id)] for bid_id, _ in accepted(market.clear()))

    first = mwh_by_provider("abc")
    assert set(first) == set("PQR")
    assert mwh_by_provider("cab") == mwh_by_provider("zyx") == first


def test_any_bid_of_the_day_changes_the_draw():
    def winner(other_price):
        market = Market().bid("x", "A", 1, 7, bsp="P").bid("y", "A", 1, 7, bsp="Q").bid("other", "A", 1, other_price)
        return next(iter(accepted(market.demand("A", 1).clear())))

    assert {winner(price) for price in range(20, 30)} == {("x", 0), ("y", 0)}


def test_a_divisible_block_at_price_zero_gets_only_what_is_needed():
    market = Market(2).bid("free", "A", 999, 0, block=True).demand("A", 12, 30).demand("B", 0, 5)
    assert accepted(market.border("A", "B", 1000, 0).clear()) == {("free", 0): 35, ("free", 1): 35}


@pytest.mark.parametrize("seed", range(40))
def test_shares_are_the_nearest_to_proportion_that_brute_force_finds(seed):
    rng = random.Random(seed)
    quantities = [rng.randint(1, 7) for _ in range(rng.randint(2, 4))]
    minimums = [rng.choice([0, rng.randint(1, mw), mw]) for mw in quantities]
    allowed = [[0, *range(max(1, low), high + 1)] for low, high in zip(minimums, quantities, strict=True)]
    total = max(sum(map(rng.choice, allowed)), quantities[0])

    def distance(split):
        targets = [Fraction(total * mw, sum(quantities)) for mw in quantities]
        return sum((mw - target) ** 2 / target for mw, target in zip(split, targets, strict=True))

    splits = [split for split in product(*allowed) if sum(split) == total]
    found = tuple(proportional_shares(total, np.array(quantities), np.array(minimums)).tolist())
    assert found == max(split for split in splits if distance(split) == min(map(distance, splits)))
