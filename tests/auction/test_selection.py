"""Markets small enough to clear by hand."""

import numpy as np
import pytest

from mbca.auction.allocation import Allocation, each_zone_alone
from mbca.auction.clearing import clear
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort
from mbca.auction.tidying import tidied
from tests.helpers import ABC, Market, accepted, reserved


def totals(result):
    return tuple(getattr(result.summary, name) for name in ("shortfall_mwh", "raised_mwh", "total_cost_eur"))


def importer(mw=30, hours=1, config=ABC):
    return Market(hours, config).bid("a", "A", 100, 5).bid("b", "B", 100, 30).demand("B", mw)


def test_cheapest_bids_first():
    result = Market().bid("x", "A", 10, 7).bid("y", "A", 10, 5).demand("A", 15).clear()
    assert accepted(result) == {("y", 0): 10, ("x", 0): 5}
    assert (result.summary.status, result.summary.gap, result.summary.lower_bound_eur) == ("optimal", 0, 85)


@pytest.mark.parametrize(("price", "taken"), [(4, {("big", 0): 20}), (6, {("small", 0): 10})])
def test_a_minimum_is_bought_beyond_demand_only_when_that_is_cheaper(price, taken):
    market = Market().bid("big", "A", 30, price, minimum=20).bid("small", "A", 10, 10).demand("A", 10)
    assert accepted(market.clear()) == taken


def test_a_block_gets_the_same_mw_in_every_hour():
    # Up to 4 MW the block saves 10 + 10 for 2 × 6; beyond that it saves 10 for 2 × 6.
    market = Market(2).bid("block", "A", 10, 6, block=True).bid("flex", "A", 10, 10).demand("A", 10, 4)
    assert accepted(market.clear()) == {("block", 0): 4, ("block", 1): 4, ("flex", 0): 6}


def test_one_bid_of_a_group_in_each_hour():
    market = Market(2).bid("g1", "A", 5, 1, group="G").bid("g2", "A", 10, 3, group="G").bid("x", "A", 10, 9)
    assert accepted(market.demand("A", 5, 10).clear()) == {("g1", 0): 5, ("g2", 1): 10}


def test_ids_that_pulp_would_confuse_stay_apart():
    market = Market().bid("b-1", "A", 5, 1).bid("b_1", "A", 5, 2).demand("A", 8)
    assert accepted(market.clear()) == {("b-1", 0): 5, ("b_1", 0): 3}


@pytest.mark.parametrize(("value", "mw"), [(24.99, {("A", "B", 0): 10}), (25.01, {})])
def test_capacity_is_reserved_only_while_it_is_worth_its_value(value, mw):
    assert reserved(importer().border("A", "B", 109, value).clear()) == mw


def test_down_capacity_reserves_the_opposite_direction_and_adds_to_up():
    market = importer(6).border("A", "B", 100, 1).border("B", "A", 100, 1).demand("A", 9, direction="down")
    result = market.bid("bd", "B", 20, 5, direction="down").bid("ad", "A", 20, 20, direction="down").clear()
    assert reserved(result) == {("A", "B", 0): 10}
    assert accepted(result) == {("a", 0): 6, ("bd", 0): 4, ("ad", 0): 5}


def test_an_exchange_passes_through_a_zone():
    market = Market().bid("a", "A", 9, 5).demand("C", 7).border("A", "B", 100, 1).border("B", "C", 100, 2)
    assert totals(market.clear()) == (0, 0, 7 * 8)


def test_a_direction_without_an_ntc_is_closed_and_says_so():
    result = importer().value("A", "B", 1).border("B", "A", 100, 1).clear()
    assert reserved(result) == {}
    assert "A>B" in result.summary.public()["warnings"][0]


def test_a_cnec_counts_aac_and_ignores_invalid_rows_and_relief():
    flow = {"A": 0.25, "B": -0.25}
    market = importer().value("A", "B", 1).value("B", "A", 1).cnec("line", 70, flow, aac=30, nonRedundant=False)
    market.cnec("out", 0, flow, cneStatus="OUT").cnec("slight", 0, flow, significant=False)
    market.cnec("relieved", 0, {"A": -0.5, "B": 0})
    result = market.demand("A", 5, direction="down").bid("ad", "A", 9, 1, direction="down").clear()
    assert reserved(result) == {("A", "B", 0): 20}
    line = result.limiting.set_index("name").loc["line"]
    assert (line["used_mw"], line["limit_mw"], line["directions"]) == (10, 10, "A>B")


def test_an_hvdc_link_loads_cnecs_through_its_virtual_zones():
    config = {"market": {**ABC["market"], "links": {"A-B": "L"}}}
    # 0.5 − 0.3 + 0.4 − 0.2 = 0.4 for each MW, on a limit of 6 MW.
    market = importer(config=config).value("A", "B", 1).cnec("line", 60, {"A": 0.5, "A_L": 0.3, "B_L": 0.4, "B": 0.2})
    assert reserved(market.clear()) == {("A", "B", 0): 15}


def test_a_domain_and_an_ntc_both_hold():
    market = importer(hours=2).value("A", "B", 1).cnec("line", 150, {"A": 1, "B": 0})
    result = market.ntc("A", "B", 80, (0, 1)).ntc("A", "B", 500, (1, 2)).clear()
    assert reserved(result) == {("A", "B", 0): 8, ("A", "B", 1): 15}
    assert result.reservations["limited_by"].tolist() == ["A>B", "line"]


def test_an_hour_takes_its_tightest_quarter_and_its_mean_value():
    market = importer()
    for quarter, (ram, value) in enumerate([(200, 1), (120, 2), (200, 3), (200, 4.01)]):
        market.cnec("line", ram, {"A": 1, "B": 0}, [quarter / 4]).value(
            "A", "B", value, (quarter / 4, quarter / 4 + 0.25)
        )
    result = market.clear()
    assert reserved(result) == {("A", "B", 0): 12}
    assert result.summary.czc_cost_eur == 30.03


def test_quarter_hours_cost_a_quarter():
    result = Market().bid("a", "A", 50, 8).demand("A", 10, 20, 30, 60).clear()
    assert totals(result) == (2.5, 0, 110 * 8 / 4)


def test_the_limit_never_rises_to_save_money():
    assert totals(importer().border("A", "B", 100, 1).clear()) == (0, 0, 10 * 6 + 20 * 30)


@pytest.mark.parametrize(("demand", "expected"), [(18, (0, 3, 13 * 6 + 5 * 9000)), (40, (15, 10, 20 * 6 + 5 * 9000))])
def test_scarcity_raises_the_limit_as_little_as_it_can(demand, expected):
    result = Market().bid("a", "A", 99, 5).bid("b", "B", 5, 9000).demand("B", demand).border("A", "B", 100, 1).clear()
    assert totals(result) == expected
    assert any("Scarcity" in warning for warning in result.summary.public()["warnings"])


def test_an_ntc_direction_may_have_its_own_share():
    config = ABC | {"auction": {"ntc_shares": {"A>B": {"share": 0.05}}}}
    assert reserved(importer(config=config).border("A", "B", 100, 1).clear()) == {("A", "B", 0): 5}


def test_a_regional_maximum_is_firm_and_a_minimum_counts_as_shortfall():
    market = Market().bid("a", "A", 50, 5).bid("b", "B", 4, 30).demand("A", 10).limit("A", high=7).limit("B+C", low=6)
    result = market.clear()
    assert totals(result) == (3 + 2, 0, 7 * 5 + 4 * 30)
    assert result.regions["shortfall_mw"].tolist() == [0, 2]


def test_a_block_that_a_maximum_stops_leaves_a_shortfall_in_another_hour():
    market = Market(2).bid("block", "A", 10, 1, minimum=10, block=True).bid("x", "A", 3, 2).demand("A", 10, 2)
    assert totals(market.limit("A", high=5, span=(1, 2)).clear()) == (7, 0, 10)


def test_a_block_that_reaches_outside_the_auction_is_not_accepted():
    market = (
        Market().bid("block", "A", 9, 1, block=True, span=(0, 2)).bid("long", "A", 9, 2, span=(-1, 3)).demand("A", 5)
    )
    result = market.clear()
    assert accepted(result) == {("long", 0): 5}
    assert "outside" in result.summary.public()["warnings"][0]


def test_no_bids_at_all_is_a_shortfall():
    assert totals(Market().demand("A", 5).clear()) == (5, 0, 0)


def test_with_no_time_each_zone_buys_alone_and_the_result_says_so():
    result = clear(importer().border("A", "B", 100, 1).case(), Effort(seconds_left=lambda: 0))
    assert accepted(result) == {("b", 0): 30}
    assert (result.summary.status, result.summary.gap) == ("time_limit", 1)
    assert "time limit" in result.summary.public()["warnings"][0]


def test_each_zone_alone_keeps_to_groups_blocks_and_maxima():
    market = Market(2).bid("g1", "A", 4, 1, group="G").bid("g2", "A", 9, 2, group="G").bid("k", "A", 9, 3, block=True)
    alone = each_zone_alone(auction_of(market.demand("A", 6, 10).limit("A", high=9).case()))
    offers = alone.auction.offers
    assert sorted(zip(offers.bid_id, alone.accepted, strict=True)) == 2 * [("g1", 4)] + 2 * [("g2", 0)] + 2 * [("k", 5)]


def test_tidying_removes_cycles_and_what_nobody_needs():
    market = importer(4).border("A", "B", 100, 0).border("B", "C", 100, 0).border("C", "A", 100, 0)
    auction = auction_of(market.case())
    in_a = auction.offers.zone == 0
    exchange = np.array([[[9, 3, 3], [0, 0, 0]]])
    tidy = tidied(Allocation(auction, np.where(in_a, 8, 0), exchange, np.array([[2, 0, 0]])))
    assert (tidy.procured()[0, 0].tolist(), tidy.reserved.tolist(), tidy.raised.sum()) == ([4, 0, 0], [[4, 0, 0]], 0)


def test_blocks_that_a_regional_maximum_sets_against_each_other():
    # Each hour alone could be met in full, but the first needs the long block, which leaves no room in the second.
    market = Market(2).bid("long", "A", 6, 10, minimum=6, block=True).demand("A", 8).limit("A", high=8)
    market.bid("first", "A", 2, 10, minimum=2, block=True, span=(0, 1))
    summary = market.bid("second", "A", 8, 10, minimum=8, block=True, span=(1, 2)).clear().summary
    assert (summary.shortfall_mwh, summary.total_cost_eur) == (2, 140)


def test_a_tiny_ptdf_on_a_cnec_without_margin_closes_the_crossing():
    market = importer(4).value("A", "B", 1).cnec("full", -5, {"A": 1e-7, "B": 0})
    assert reserved(market.clear()) == {}
