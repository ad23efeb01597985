import random

import pytest

from mbca.auction.clearing import clear
from mbca.auction.explanation import Explainer
from mbca.auction.explanation.winning_price import WinningPrice, in_words
from mbca.auction.search import Effort
from tests.helpers import Market


def explained(market, bid_id, gap=0):
    return Explainer(market.case(), market.clear()).explain(bid_id, Effort(gap))


def price_range(market, bid_id):
    found = explained(market, bid_id).winning_price
    return found.low, found.high


def test_a_divisible_bid_wins_up_to_the_price_of_the_one_that_it_displaces():
    market = Market().demand("A", 10).bid("x", "A", 10, 50).bid("y", "A", 6, 20).bid("z", "A", 6, 30)
    assert price_range(market, "x") == (30, 30)
    assert "would have been accepted is 30.00 EUR/MW/h" in explained(market, "x").conclusions[-1]


def test_a_bid_abroad_must_also_pay_for_the_capacity():
    market = Market().demand("B", 10).bid("x", "A", 10, 50).bid("y", "B", 10, 30).border("A", "B", 100, 8)
    assert price_range(market, "x") == (22, 22)


def test_a_block_wins_up_to_what_it_saves_in_all_its_hours():
    market = Market(hours=2).demand("A", 10, 4).bid("y", "A", 10, 30)
    market.bid("x", "A", 10, 50, minimum=10, block=True)
    assert price_range(market, "x") == (21, 21)  # 14 MWh at 30, over its 20 MWh


def test_an_accepted_bid_could_have_asked_more():
    market = Market().demand("A", 10).bid("x", "A", 10, 5).bid("y", "A", 10, 17.5)
    assert price_range(market, "x") == (17.5, 17.5)


def test_a_bid_that_lessens_a_shortfall_wins_at_any_price():
    market = Market().demand("A", 10).bid("x", "A", 4, 5).bid("y", "A", 4, 9)
    assert "at any price: it lessens a shortfall" in explained(market, "x").conclusions[-1]


def test_a_bid_that_can_serve_nobody_wins_at_no_price():
    market = Market().demand("B", 10).bid("x", "A", 10, 5).bid("y", "B", 10, 30)
    assert "not have been accepted at any price above 0" in explained(market, "x").conclusions[-1]


def test_no_time_is_said_and_not_guessed():
    market = Market().demand("A", 10).bid("x", "A", 10, 50).bid("y", "A", 10, 20)
    found = Explainer(market.case(), market.clear()).explain("x", Effort(seconds_left=lambda: 0))
    assert found.winning_price is None
    assert "is not known" in found.conclusions[-1]


@pytest.mark.parametrize(
    ("low", "likely", "high", "said", "unsaid"),
    [
        (18.40, 18.40, 18.41, ["is 18.40 EUR/MW/h."], ["between", "not known"]),
        (20, 21, 24, ["between 20.00 and 24.00"], ["not known", "21.00"]),
        (0, 0.5, 1, ["between 0.00 and 1.00"], ["not known"]),
        (20, 21, 24.01, ["not known", "at least 20.00", "Below 21.00"], ["24.01"]),
        (20, 20, 40, ["not known", "at least 20.00"], ["Below", "40.00"]),
        (0, 18.4, 38.2, ["not known", "Below 18.40"], ["0.00", "38.20"]),
        (0, 0, 38.2, ["not known"], ["0.00", "38.20"]),
    ],
)
def test_a_range_is_given_only_if_one_could_bid_by_it(low, likely, high, said, unsaid):
    text = in_words(WinningPrice(low, likely, high))
    assert [words for words in said + unsaid if words in text] == said


def random_market(seed, price=None):
    """With `price` for the first bid."""
    rng = random.Random(seed)
    market = Market(hours=2)
    for number in range(8):
        mw = rng.randint(2, 12)
        kind = rng.choice(["plain", "plain", "block", "group"])
        asked = rng.randint(100, 4000) / 100
        market.bid(
            f"b{number}",
            "A" if kind == "group" else rng.choice("AB"),
            mw,
            price if number == 0 and price is not None else asked,
            minimum=rng.choice([0, 0, mw // 2, mw]),
            block=kind == "block",
            group="g" if kind == "group" else "",
        )
    for zone in "AB":
        market.demand(zone, rng.randint(0, 11), rng.randint(0, 11))
    return market.border("A", "B", rng.randint(0, 60), rng.randint(1, 9)).border("B", "A", rng.randint(0, 60), 3)


def wins_at(seed, price):
    accepted = clear(random_market(seed, round(price, 2)).case(), Effort()).accepted
    return accepted.loc[accepted["bid_id"] == "b0", "accepted_mw"].sum() > 0


def check_range(seed, gap):
    found = explained(random_market(seed), "b0", gap).winning_price
    assert found.low <= found.likely <= found.high
    if not gap:
        assert found.high - found.low < 0.021
    if found.low > 0:
        assert wins_at(seed, found.low - 0.01)
    if found.high < 9999:
        assert not wins_at(seed, found.high + 0.01)
    return found


@pytest.mark.parametrize("gap", [0, 0.2])
@pytest.mark.parametrize("seed", range(10))
def test_a_cent_under_the_range_wins_and_a_cent_over_it_loses(seed, gap):
    check_range(seed, gap)
