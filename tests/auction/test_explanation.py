"""Each kind of explanation, on a market worked by hand."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from mbca.auction.explanation import Explainer
from mbca.auction.search import Effort
from mbca.market.reserves import taken_by
from mbca.publication.secrecy import public_prices
from tests.helpers import DAY, T0, Market, write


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


def abroad(price, mw=5, ntc_mw=999):
    return Market().bid("x", "A", mw, price).bid("b", "B", 50, 30).demand("B", 30).border("A", "B", ntc_mw, 2)


def behind_twelve_mw(price, *, block=False):
    return Market().bid("big", "A", 12, 5, minimum=12, block=block).bid("x", "A", 3, price).demand("A", 12)


def cheap_in_hours(*hours, **link):
    """x is the cheaper bid in three hours, of which only these have demand."""
    market = Market(3).bid("x", "A", 5, 9, minimum=5, reserve="mfrr", **link).bid("y", "A", 9, 10, reserve="mfrr")
    return market.demand("A", *(5 + hour if hour in hours else 0 for hour in range(3)))


# What happens to the bid x in each.
MARKETS = {
    "whole": lambda: base().bid("x", "A", 1, 1),
    "part": lambda: Market().bid("x", "A", 20, 4).demand("A", 12),
    "capped": lambda: Market().bid("x", "A", 20, 4).demand("A", 12).limit("A", high=8),
    "short block": lambda: (
        Market(2).bid("x", "A", 20, 4, block=True).demand("A", 12, 5).limit("A", high=5, span=(1, 2))
    ),
    "tied": lambda: base().bid("x", "A", 10, 10),
    "tied out": lambda: behind_twelve_mw(5),
    "under a minimum": lambda: behind_twelve_mw(1),
    "under a block": lambda: behind_twelve_mw(1, block=True),
    "level with a block": lambda: behind_twelve_mw(5, block=True),
    "dear": lambda: base().bid("x", "A", 5, 11),
    "too large": lambda: base().bid("x", "A", 9, 8, minimum=9),
    "over the maximum": lambda: base().bid("x", "A", 20, 1, minimum=20).limit("A", high=15),
    "dear block": lambda: base(2).bid("x", "A", 9, 11, minimum=9, block=True),
    "cheap block": lambda: base(2).bid("x", "A", 9, 8, minimum=9, block=True),
    "long block": lambda: base().bid("x", "A", 5, 1, block=True, span=(0, 2)),
    "long": lambda: base().bid("x", "A", 1, 1, span=(0, 2)),
    "elsewhere": lambda: base().bid("x", "C", 5, 1),
    "empty": lambda: base().bid("x", "A", 0, 1),
    "own group": lambda: base().bid("g", "A", 1, 1, group="G").bid("x", "A", 1, 2, group="G"),
    "rival's group": lambda: base().bid("g", "A", 1, 1, group="G", bsp="Q").bid("x", "A", 1, 2, group="G"),
    "exported": lambda: abroad(5),
    "dear abroad": lambda: abroad(29),
    "short abroad": lambda: abroad(5, mw=50, ntc_mw=10).limit("B", high=5),
    "border": lambda: importing().ntc("A", "B", 100),
    "cnec": lambda: importing().cnec("Line 7", 50, {"A": 0.5, "B": 0}),
    "minimum abroad": lambda: importing().ntc("A", "B", 999).limit("B", low=20),
    "runs too long": lambda: cheap_in_hours(0, 1, 2, max_duration_h=2),
    "rests too little": lambda: cheap_in_hours(0, 2, resting_time_h=2),
}


@cache
def cleared(name):
    market = MARKETS[name]()
    return market.case(), market.clear()


@cache
def told(name):
    return " ".join(Explainer(*cleared(name)).explain("x").mtus["explanation"])


@pytest.mark.parametrize(
    ("words", "true_of", "false_of"),
    [
        ("Accepted in full, and paid A's price of 10.00.", "whole", "tied"),
        ("12 MW accepted and paid 4.00.", "part", "capped"),
        ("No more was needed at its price.", "part", "capped"),
        ("No more was needed at its price.", "tied", "short block"),
        ("There is no room for more: A has bought 8 MW of its regional maximum of 8 MW.", "capped", "part"),
        ("A is still short, but the terms of the bids allow no more of this one.", "short block", "part"),
        ("with other bids of its price", "tied", "part"),
        ("left none for it", "tied out", "under a minimum"),
        ("cannot be cut by single MW", "under a minimum", "under a block"),
        ("leaves no need for this bid", "under a block", "level with a block"),
        ("That price is a block's lift", "under a block", "under a minimum"),
        ("At the price of 5.00, and not needed.", "level with a block", "under a minimum"),
        ("is above A's price", "dear", "too large"),
        ("MW is too large", "too large", "dear"),
        ("There is no room for it", "over the maximum", "too large"),
        ("The block loses over its hours", "dear block", "cheap block"),
        ("The block is within the mean price", "cheap block", "dear block"),
        ("The block reaches outside the auction.", "long block", "long"),
        ("The auction does not cover this MTU.", "long", "whole"),
        ("has no demand for up capacity, and no open border", "elsewhere", "dear abroad"),
        ("Nothing was offered.", "empty", "dear"),
        ("Excluded by its group", "own group", "rival's group"),
        ("A bid in B set that price.", "exported", "whole"),
        ("A has no price", "dear abroad", "dear"),
        ("so there the bid would cost", "dear abroad", "border"),
        ("MW short, and capacity to there", "short abroad", "border"),
        ("the border A>B is at its limit", "border", "cnec"),
        ("the CNEC 'Line 7' stops more", "cnec", "border"),
        ("must buy at least 20 MW at home", "minimum abroad", "border"),
        ("longer than its maximum duration", "runs too long", "rests too little"),
        ("less than its resting time", "rests too little", "runs too long"),
    ],
)
def test_a_sentence_is_said_only_where_it_is_true(words, true_of, false_of):
    assert words in told(true_of)
    assert words not in told(false_of)


@pytest.mark.parametrize(
    ("name", "unavailable_mw", "reduced_mw", "words", "main_reason"),
    [
        ("whole", 0, 0, "Accepted in full", "accepted"),
        ("whole", 3, 0, "The TSO made 3 MW unavailable: Works. All that was left was accepted", "unavailable"),
        ("whole", 0, 3, "Its exclusive group was accepted in the day's other auction, which left it 1 MW. All", "other-auction"),
        ("empty", 0, 3, "Its exclusive group was accepted in the day's other auction, which left nothing", "other-auction"),
        ("empty", 0, 0, "Nothing was offered", "not-offered"),
        # 5 MW of it were too dear.
        ("dear", 4, 0, "The TSO made 4 MW unavailable: Works. Its 11.00 is above", "above-price"),
        ("dear", 6, 0, "The TSO made 6 MW unavailable", "unavailable"),
    ],
)  # fmt: skip
def test_the_main_reason_is_that_of_most_of_the_mw_that_were_lost(name, unavailable_mw, reduced_mw, words, main_reason):
    offer = {"bid_id": ["x"], "start": int(T0.timestamp())}
    unavailable = (
        pd.DataFrame(offer | {"unavailable_mw": unavailable_mw, "reason": "Works"}) if unavailable_mw else None
    )
    found = Explainer(*cleared(name), unavailable, pd.DataFrame(offer | {"reduced_mw": reduced_mw})).explain("x")
    assert found.mtus["explanation"][0].startswith(words)
    assert found.main_reason == main_reason


def test_a_secret_zones_bid_is_not_placed_and_its_rivals_are_not_counted():
    case, result = cleared("tied")
    public = replace(result, prices=public_prices(result.prices, ["A"]))
    text = Explainer(case, public, secret_zones=["A"]).explain("x").mtus["explanation"][0]
    assert text == "1 MW accepted and paid 10.00. An accepted bid set that price. No more was needed at its price."
    assert "An accepted bid" not in told("tied")


def test_a_full_border_is_blamed_on_the_other_auction_only_if_that_took_some():
    case, result = cleared("border")
    second = replace(case, taken=taken_by(result))
    words = "beside what the day's other auction has taken"
    assert words in Explainer(second, result).explain("x").mtus["explanation"][0]
    assert words not in told("border")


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
