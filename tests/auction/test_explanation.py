"""Each kind of explanation, on a market worked by hand."""

from dataclasses import replace
from pathlib import Path

import pytest

from mbca.auction.explanation import Explainer
from mbca.auction.search import Effort
from tests.helpers import DAY, Market, write


def base(hours=1):
    """10 MW at 4 and then 10 at 10 cover a demand of 12, at a price of 10."""
    return Market(hours).bid("first", "A", 10, 4).bid("second", "A", 10, 10).demand("A", 12)


def importing():
    return Market().bid("a", "A", 10, 5).bid("x", "A", 9, 8).bid("b", "B", 50, 30).demand("B", 30).value("A", "B", 2)


CASES = [
    (base(), "first", "accepted", "paid A's price of 10.00", None),
    (base(), "second", "partly-accepted", "2 MW accepted", None),
    (base().bid("x", "A", 5, 11), "x", "above-price", "11.00 is above A's price of 10.00", None),
    (base().bid("x", "A", 5, 10, minimum=5), "x", "minimum-quantity", "minimum of 5 MW", None),
    # 9 MW at 8 and 3 at 4 cost 84, against 60.
    (base().bid("x", "A", 9, 8, minimum=9), "x", "minimum-quantity", "minimum of 9 MW", "EUR 24.00 more"),
    # g at 1 would give way to x at 2.
    (
        base().bid("g", "A", 1, 1, group="G").bid("x", "A", 1, 2, group="G"),
        "x",
        "exclusive-group",
        "'g' was accepted",
        "EUR 1.00 more",
    ),
    (
        Market(2)
        .bid("s", "A", 9, 10, span=(0, 1))
        .bid("t", "A", 9, 2)
        .bid("x", "A", 5, 7, block=True)
        .demand("A", 12, 5),
        "x",
        "block-loses",
        "is 6.00, below its 7.00",
        None,
    ),
    # Twice: 9 MW at 8 and 3 at 4, against 60.
    (
        base(2).bid("x", "A", 9, 8, minimum=9, block=True),
        "x",
        "block-unneeded",
        "mean price of 10.00",
        "EUR 48.00 more",
    ),
    (
        importing().ntc("A", "B", 100),
        "x",
        "congestion",
        "B pays 30.00, and capacity to there is worth 2.00, but the border A>B is at its limit (10 MW",
        None,
    ),
    (
        importing().cnec("Line 7", 50, {"A": 0.5, "B": 0}),
        "x",
        "congestion",
        "the CNEC 'Line 7' stops more on A>B",
        None,
    ),
    (
        importing().ntc("A", "B", 999).limit("A", high=10),
        "x",
        "regional-maximum",
        "A has bought 10 MW of its regional maximum of 10",
        None,
    ),
    (
        base().bid("x", "A", 20, 1, minimum=20).limit("A", high=15),
        "x",
        "regional-maximum",
        "no room",
        "alone would break the maximum of 15",
    ),
    # The indivisible 12 MW at 5 must be bought whole, so x's 1 MW at 1 would only add its own cost.
    (
        Market().bid("big", "A", 12, 5, minimum=12).bid("x", "A", 3, 1).demand("A", 12),
        "x",
        "not-needed",
        "cannot be cut",
        "EUR 1.00 more",
    ),
    (
        Market().bid("big", "A", 12, 5, minimum=12).bid("x", "A", 3, 5).demand("A", 12),
        "x",
        "at-price",
        "Other bids of its price share 12 MW",
        None,
    ),
    (
        Market().bid("big", "A", 12, 5, minimum=12).bid("x", "A", 3, 1).demand("A", 12).limit("A", high=12),
        "x",
        "regional-maximum",
        "12 MW",
        "shortfall by +9 MWh",
    ),
    (base().bid("x", "A", 5, 1, span=(1, 2)), "x", "outside-auction", "does not cover", None),
    (base().bid("x", "C", 5, 1), "x", "outside-auction", "C has no demand", None),
    # B would pay for x, but g has its group's place.
    (
        Market()
        .bid("g", "A", 10, 5, group="G")
        .bid("x", "A", 9, 8, group="G")
        .bid("b", "B", 50, 30)
        .demand("B", 30)
        .border("A", "B", 100, 2),
        "x",
        "exclusive-group",
        "'g' was accepted",
        None,
    ),
    (base().bid("x", "A", 0, 1), "x", "not-offered", "Nothing", None),
    (base().bid("x", "A", 10, 10), "x", "partly-accepted", "It shares 2 MW with other bids of its price", None),
    (
        Market().bid("x", "A", 5, 5).bid("b", "B", 50, 30).demand("B", 30).border("A", "B", 999, 2),
        "x",
        "accepted",
        "A bid in B set that price",
        None,
    ),
    (
        Market().bid("x", "A", 5, 29).bid("b", "B", 50, 30).demand("B", 30).border("A", "B", 999, 2),
        "x",
        "capacity-value",
        "A has no price, as nothing was bought in or for it. B pays 30.00, but capacity to there is worth 2.00",
        None,
    ),
    (
        importing().ntc("A", "B", 999).border_limit("A", "B", max_mw=10, direction="up"),
        "x",
        "congestion",
        "the border A>B is at its limit (10 MW",
        None,
    ),
    (
        importing().ntc("A", "B", 999).limit("B", low=20),
        "x",
        "regional-minimum",
        "B must buy at least 20 MW at home",
        None,
    ),
    # The block covers the demand for 96. With 1 MW of x beside it, that is 3 more.
    (
        Market().bid("k", "A", 12, 8, minimum=12, block=True).bid("x", "A", 3, 3).demand("A", 12),
        "x",
        "block-lift",
        "That price is a block's lift: the least that pays a block in A",
        "EUR 3.00 more",
    ),
    # Another provider's group of the same name is none of its business.
    (
        base().bid("g", "A", 1, 1, group="G", bsp="Q").bid("x", "A", 9, 8, minimum=9, group="G"),
        "x",
        "minimum-quantity",
        "minimum of 9 MW",
        "EUR 30.00 more",
    ),
]


@pytest.mark.parametrize(("market", "bid", "reason", "words", "forced"), CASES, ids=[case[2] for case in CASES])
def test_the_reason_and_the_cost_of_forcing_the_bid_in(market, bid, reason, words, forced):
    found = Explainer(market.case(), market.clear()).explain(bid, Effort())
    assert set(found.mtus["reason"]) == {reason}
    assert words in found.mtus["explanation"][0]
    if forced:
        assert [forced in text for text in found.conclusions[1:-1]] == [True]
    else:
        assert not any("Forced in" in text for text in found.conclusions)


def test_the_extra_cost_is_bounded_by_the_gap():
    market = base().bid("x", "A", 9, 8, minimum=9)
    result = market.clear()
    loose = replace(result, summary=replace(result.summary, lower_bound_eur=55))
    assert "between EUR 24.00 and 29.00" in Explainer(market.case(), loose).explain("x", Effort()).conclusions[1]


def test_the_commands(market):
    market("run", "--day", DAY)
    text = market("explain", "--day", DAY, "--bid", "bid-a").stdout
    assert "00:00-24:00    20 of 50 MW" in text
    assert "480 of 1200 MWh was accepted, for EUR 2,400.00" in text
    assert "Did you mean bid-b?" in market.refused("explain", "--day", DAY, "--bid", "bid_b")
    assert "no bid 'bid-a' of 'Gas AB'" in market.refused(
        "explain", "--day", DAY, "--bid", "bid-a", "--provider", "Gas AB"
    )
    market("import", "bids", write("late.csv", Path("bids.csv").read_text().replace("bid-", "late-")))
    assert "came after revision 1" in market.refused("explain", "--day", DAY, "--bid", "late-a")
