from tests.helpers import Market, prices


def test_the_dearest_accepted_bid_sets_the_price():
    market = Market().bid("x", "A", 10, 5).bid("y", "A", 10, 7).bid("z", "A", 10, 9).demand("A", 15)
    assert prices(market.clear()) == {("A", 0): 7}


def test_a_block_lifts_the_hour_where_that_costs_least():
    market = Market(2).bid("block", "A", 10, 8, minimum=10, block=True).bid("x", "A", 10, 5).demand("A", 20, 15)
    assert prices(market.clear()) == {("A", 0): 5, ("A", 1): 11}


def test_a_block_in_the_money_lifts_nothing():
    market = Market(2).bid("block", "A", 10, 4, block=True).bid("x", "A", 10, 9, span=(0, 1)).demand("A", 15, 10)
    assert prices(market.clear()) == {("A", 0): 9}


def test_without_a_limit_prices_differ_by_the_value():
    # A's bid is used up, so B's sets both prices.
    market = Market().bid("a", "A", 5, 5).bid("b", "B", 50, 30).demand("B", 20).border("A", "B", 1000, 2)
    result = market.clear()
    assert prices(result) == {("A", 0): 28, ("B", 0): 30}
    assert result.summary["congestion_income_eur"] == result.summary["czc_cost_eur"] == 10


def test_behind_a_limit_prices_part_and_the_income_is_shared():
    result = Market().bid("a", "A", 50, 5).bid("b", "B", 50, 30).demand("B", 20).border("A", "B", 100, 2).clear()
    assert prices(result) == {("A", 0): 5, ("B", 0): 30}
    assert result.exchanges[["czc_price_eur_per_mw_h", "congestion_income_eur", "limited"]].values.tolist() == [
        [25, 250, True]
    ]
    assert result.prices[result.prices["direction"] == "up"]["congestion_income_eur"].tolist() == [125, 125]


def test_a_regional_bound_parts_prices_too():
    def market():
        return Market().bid("a", "A", 50, 5).bid("b", "B", 50, 30).demand("B", 20).border("A", "B", 1000, 2)

    assert prices(market().limit("A", high=8).clear()) == {("A", 0): 5, ("B", 0): 30}
    assert prices(market().limit("B", low=8).clear()) == {("A", 0): 5, ("B", 0): 30}


def test_down_prices_use_the_value_of_the_opposite_direction_and_round_up():
    market = Market().bid("a", "A", 50, 5, direction="down").demand("B", 5, direction="down")
    market.border("A", "B", 100, 9).border("B", "A", 100, 1.0025)
    assert prices(market.clear(), "down") == {("A", 0): 5, ("B", 0): 6.01}
