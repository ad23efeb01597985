"""Both price rules, and the causes that they name, on markets worked by hand."""

import pytest

from mbca.auction.pricing import clearing_prices
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort, search
from tests.helpers import ABC, Market, by_hour, prices

CAPACITY_COST = ABC | {"auction": {"pricing": "capacity-cost"}}
both_rules = pytest.mark.parametrize("config", [ABC, CAPACITY_COST], ids=["areas", "capacity-cost"])


def setters(result):
    up = result.prices[result.prices["direction"] == "up"]
    return by_hour(up.assign(setter=(up["set_by"] + " " + up["set_in_zone"]).str.strip()), ["zone"], "setter")


def causes(result):
    return result.price_differences[["cheaper_zone", "dearer_zone", "cause", "limited_by"]].values.tolist()


def b_needs_30(*offers_in_a, config=ABC, ntc=1000):
    market = Market(config=config).bid("b", "B", 50, 25).demand("B", 30).border("A", "B", ntc, 5)
    for number, (mw, price) in enumerate(offers_in_a):
        market.bid(f"a{number}", "A", mw, price)
    return market


@pytest.mark.parametrize(
    ("offers_in_a", "bought", "price_a", "price_b", "set_in", "differences"),
    [
        ([(50, 10)], {("A", 0): 30}, 10, 10, "AA", []),
        ([(20, 10)], {("A", 0): 20, ("B", 0): 10}, 25, 25, "BB", []),
        ([(20, 10), (50, 22)], {("A", 0): 20, ("B", 0): 10}, 10, 25, "AB", [["A", "B", "value", ""]]),
    ],
)
def test_the_three_examples_of_the_rules(offers_in_a, bought, price_a, price_b, set_in, differences):
    result = b_needs_30(*offers_in_a).clear()
    assert result.summary.pricing == "areas"
    assert by_hour(result.prices, ["zone"], "procured_mw") == bought
    assert prices(result) == {("A", 0): price_a, ("B", 0): price_b}
    assert setters(result) == {("A", 0): f"bid {set_in[0]}", ("B", 0): f"bid {set_in[1]}"}
    assert causes(result) == differences


def test_blocks_and_bids_shut_out_by_their_group_congest_nothing():
    market = b_needs_30().bid("won", "A", 20, 10, group="G").bid("shut out", "A", 50, 22, group="G")
    assert prices(market.bid("block", "A", 50, 22, block=True).clear()) == {("A", 0): 25, ("B", 0): 25}


def test_the_value_is_summed_along_the_way():
    # C's 22 is below B's 25 with either value of 2 added, but not with both.
    market = Market().bid("b", "B", 50, 25).demand("B", 30).bid("c", "C", 50, 22)
    result = market.border("A", "B", 1000, 2).border("C", "A", 1000, 2).clear()
    assert prices(result) == {("A", 0): 25, ("B", 0): 25}
    assert setters(result)["C", 0] == "nothing"


@both_rules
def test_the_dearest_accepted_bid_sets_the_price(config):
    market = Market(config=config).bid("x", "A", 10, 5).bid("y", "A", 10, 7).bid("z", "A", 10, 9).demand("A", 15)
    assert prices(market.clear()) == {("A", 0): 7}


@pytest.mark.parametrize(("config", "expected"), [(ABC, [8, 8]), (CAPACITY_COST, [5, 11])])
def test_a_block_lifts_the_hour_where_that_costs_least_but_under_areas_not_above_its_price(config, expected):
    market = Market(2, config).bid("block", "A", 10, 8, minimum=10, block=True).bid("x", "A", 10, 5).demand("A", 20, 15)
    result = market.clear()
    assert list(prices(result).values()) == expected
    assert setters(result)["A", 1] == "block A"


def test_among_equal_hours_the_earliest_is_lifted():
    market = Market(3).bid("block", "A", 10, 8, minimum=10, block=True).bid("dear", "A", 5, 12, span=(2, 3))
    result = market.bid("x", "A", 5, 2, span=(0, 2)).demand("A", 15, 15, 15).clear()
    assert list(prices(result).values()) == [8, 4, 12]


def test_a_lift_reaches_the_importer_but_not_a_mere_neighbour():
    market = Market().bid("block", "A", 20, 8, block=True).demand("B", 20).bid("c", "C", 5, 1).demand("C", 5)
    result = market.border("A", "B", 1000, 1).border("C", "A", 1000, 1).clear()
    assert prices(result) == {("A", 0): 8, ("B", 0): 8, ("C", 0): 1}
    assert setters(result) == {("A", 0): "block A", ("B", 0): "block A", ("C", 0): "bid C"}
    assert causes(result) == [["C", "A", "block", ""]]


@both_rules
def test_a_block_in_the_money_lifts_nothing(config):
    market = Market(2, config).bid("block", "A", 10, 4, block=True).bid("x", "A", 10, 9, span=(0, 1))
    assert prices(market.demand("A", 15, 10).clear()) == {("A", 0): 9}


@both_rules
def test_behind_a_limit_prices_part_and_the_income_is_shared(config):
    result = b_needs_30((50, 5), config=config, ntc=100).clear()
    assert prices(result) == {("A", 0): 5, ("B", 0): 25}
    assert result.exchanges[["czc_price_eur_per_mw_h", "congestion_income_eur", "limited"]].values.tolist() == [
        [20, 200, True]
    ]
    assert result.prices[result.prices["direction"] == "up"]["congestion_income_eur"].tolist() == [100, 100]
    assert causes(result) == [["A", "B", "limit", "NTC A>B"]]


@both_rules
@pytest.mark.parametrize(
    ("limit", "name"),
    [
        (lambda market: market.limit("A", high=8), "regional maximum A"),
        (lambda market: market.limit("B", low=8), "regional minimum B"),
        (lambda market: market.border_limit("A", "B", max_mw=8), "border limit A>B"),
        (lambda market: market.border_limit("A", "B", max_mw=8, direction="up"), "border limit A>B up"),
        (lambda market: market.cnec("line", 80, {"A": 1, "B": 0}), "CNEC line"),
    ],
)
def test_every_kind_of_limit_parts_prices_and_is_named(config, limit, name):
    result = limit(b_needs_30((50, 5), config=config)).clear()
    assert prices(result) == {("A", 0): 5, ("B", 0): 25}
    assert causes(result) == [["A", "B", "limit", name]]


def test_a_border_that_is_open_only_the_other_way_is_a_limit():
    market = Market().bid("a", "A", 9, 5).demand("A", 5).bid("b", "B", 9, 25).demand("B", 5).border("B", "A", 99, 1)
    assert causes(market.clear()) == [["A", "B", "limit", "closed border"]]


def test_a_zone_that_is_short_and_gets_nothing_has_no_price():
    market = Market().bid("a", "A", 30, 10).demand("A", 10).demand("B", 20).demand("C", 20)
    for zone, value in (("B", 0.1), ("C", 0.11)):
        market.border("A", zone, 1000, value).border(zone, "A", 1000, 0.1)
    result = market.clear()
    assert setters(result) == {("A", 0): "bid A", ("B", 0): "bid A", ("C", 0): "nothing"}
    assert by_hour(result.prices, ["zone"], "short") == {("C", 0): True}
    assert causes(result) == []


def test_a_bid_at_zero_is_a_price():
    assert setters(Market().bid("a", "A", 5, 0).demand("A", 5).clear()) == {("A", 0): "bid A"}


def test_under_capacity_cost_prices_differ_by_the_value():
    # A's bid is used up, so B's sets both prices.
    result = b_needs_30((5, 5), config=CAPACITY_COST).clear()
    assert prices(result) == {("A", 0): 20, ("B", 0): 25}
    assert result.summary.congestion_income_eur == result.summary.czc_cost_eur == 25
    assert setters(result) == {("A", 0): "bid B", ("B", 0): "bid B"}
    assert causes(result) == [["A", "B", "value", ""]]


def test_under_capacity_cost_down_prices_use_the_value_of_the_opposite_crossing_and_round_up():
    market = Market(config=CAPACITY_COST).bid("a", "A", 50, 5, direction="down").demand("B", 5, direction="down")
    market.border("A", "B", 100, 9).border("B", "A", 100, 1.0025)
    assert prices(market.clear(), "down") == {("A", 0): 5, ("B", 0): 6.01}


@pytest.mark.parametrize(("offers_in_a", "price_a"), [([(20, 10), (50, 20)], 10), ([(20, 10), (50, 25)], 25)])
def test_mw_left_congest_from_the_floor_less_the_value_up_to_below_the_floor(offers_in_a, price_a):
    # B's floor is 25 and the value is 5. Its bid cannot be cut, so it is bought whichever way the tie goes.
    market = Market().bid("b", "B", 10, 25, minimum=10).limit("B", low=5).demand("B", 30).border("A", "B", 1000, 5)
    for number, (mw, price) in enumerate(offers_in_a):
        market.bid(f"a{number}", "A", mw, price)
    assert prices(market.clear()) == {("A", 0): price_a, ("B", 0): 25}


def test_a_block_lifts_the_hour_in_which_least_is_bought_even_if_it_is_the_later():
    market = Market(3).bid("block", "A", 10, 8, minimum=10, block=True).bid("dear", "A", 5, 12, span=(2, 3))
    result = market.bid("x", "A", 10, 2, span=(0, 2)).demand("A", 20, 15, 15).clear()
    assert list(prices(result).values()) == [4, 8, 12]


@both_rules
def test_of_two_blocks_over_the_same_hours_the_dearer_is_paid(config):
    for first, second in ((8, 6), (6, 8)):
        market = Market(config=config).bid("k1", "A", 5, first, block=True).bid("k2", "A", 5, second, block=True)
        assert prices(market.demand("A", 10).clear()) == {("A", 0): 8}


@both_rules
def test_a_price_that_floats_cannot_hold_gains_no_cent(config):
    # 1.1 × 100 is 110.00000000000001.
    assert prices(Market(config=config).bid("a", "A", 5, 1.1).demand("A", 5).clear()) == {("A", 0): 1.1}


def test_a_border_with_room_for_exactly_one_more_mw_is_no_limit():
    # 10% of 210 MW is 21, and A's 20 MW use all but one.
    assert prices(b_needs_30((20, 10), ntc=210).clear()) == {("A", 0): 25, ("B", 0): 25}


def test_under_capacity_cost_without_the_solver_an_importer_still_pays_the_value():
    auction = auction_of(b_needs_30((50, 5), config=CAPACITY_COST).case())
    allocation = search(auction, Effort()).allocation
    found = clearing_prices(allocation, "capacity-cost", use_solver=False)
    assert found.price[0, 0, :2].tolist() == [5, 10]
