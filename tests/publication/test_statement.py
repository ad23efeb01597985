from datetime import date
from pathlib import Path
from typing import get_args

import pandas as pd
import pytest
from lxml import html

from mbca.auction.explanation import ReasonCode
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.notices import BidsOutsideAuction, BidsWithoutDemand, Remark
from mbca.operations.access.reach import Reach
from mbca.publication.provider_notices import about_auction
from mbca.publication.statement import ProviderStatement, with_their_days
from mbca.publication.statement_report import MAIN_REASONS, write_statement
from tests.helpers import AB_TOML, BID_HEADER, DAY, PART_OF_DAY, at, wide_prices, write, write_settings

ONE_DAY = "--from", DAY, "--to", DAY


def sheets(mbca, provider, *period):
    mbca("statement", "--provider", provider, *(period or ONE_DAY), "--out", "s.xlsx", "--out", "s.html")
    return pd.read_excel("s.xlsx", sheet_name=None)


def test_earnings_and_fates(market):
    lost = f"=lost<b>,Gas AB,B,up,{at(0)},{at(2)},5,0,31,false,\n"
    market("import", "bids", write("more.csv", BID_HEADER + lost))
    market("run", "--day", DAY)
    found = sheets(market, "Gas AB")
    assert found["earnings"].to_numpy().tolist() == [[DAY, 1, "B", "up", 480, 14_400]]
    fates = found["bids"][["bid_id", "market_time", "offered_mw", "accepted_mw", "payment_eur", "reason"]]
    assert fates.to_numpy().tolist() == [
        ["=lost<b>", "08:00–10:00", 5, 0, 0, "above-price"],
        ["bid-b", "00:00–24:00", 50, 20, 14_400, "partly-accepted"],
    ]
    totals = found["bid_totals"][["day", "bid_id", "offered_mwh", "accepted_mwh", "payment_eur", "main_reason"]]
    assert totals.to_numpy().tolist() == [
        [DAY, "=lost<b>", 10, 0, 0, "above-price"],
        [DAY, "bid-b", 1200, 480, 14_400, "partly-accepted"],
    ]
    page = html.parse("s.html")
    assert page.xpath("//section/@id") == ["bid_totals", "earnings", "about-the-auctions-as-a-whole", "bids"]
    assert page.xpath("//section[details]/@id") == ["bids"]
    assert "=lost&lt;b&gt;" in Path("s.html").read_text()
    settled = market.table("settlement", *ONE_DAY, "--provider", "Gas AB")
    assert settled[["name", "volume_mwh", "receives_eur"]].to_numpy().tolist() == [["Gas AB", 480, 14_400]]


def test_the_zones_add_up_to_the_settlement_where_each_has_half_a_cent(market):
    write_settings(AB_TOML + "open_borders = []\n")
    whole_day = "2026-01-14T23:00Z,2026-01-15T23:00Z"
    demand = "zone,direction,start,end,demand_mw\n"
    for period, mw in ((whole_day, 0), (f"{at(0)},{at(0.25)}", 1)):
        market("import", "demand", write("d.csv", f"{demand}A,up,{period},{mw}\nB,up,{period},{mw}\n"), "--replace")
    bids = "".join(f"{zone},Both,{zone},up,{whole_day},1,0,1.02,false,\n" for zone in "AB")
    market("import", "bids", write("b.csv", BID_HEADER + bids))
    market("run", "--day", DAY)
    assert sorted(sheets(market, "Both")["earnings"]["receives_eur"]) == [0.25, 0.26]  # 0.255 each
    assert market.table("settlement", *ONE_DAY, "--provider", "Both")["receives_eur"].item() == pytest.approx(0.51)


def said(mbca, provider="Gas AB"):
    mbca("statement", "--provider", provider, *ONE_DAY, "--out", "s.html")
    return " ".join(html.parse("s.html").xpath("string(//main)").split())


def among(text, sentences):
    return {name for name, words in sentences.items() if words in text}


OF_STATE = {
    "no result": "No result holds; the auction is",
    "withdrawn": "revision 1 is withdrawn: Wrong demand.",
    "cancelled": "the auction is cancelled, with no purchase: Storm.",
    "no demand": "No demand is stated",
    "late": "came after the result was published",
    "no bid": "No bid took part in a result that holds.",
    "nothing": "Nothing was accepted in a result that holds.",
    "detail": "The last table has every MTU.",
}


def test_what_is_said_of_a_day_follows_its_state(market):
    without_result = {"no result", "no bid", "nothing"}
    assert among(said(market), OF_STATE) == without_result
    market("run", "--day", DAY)
    assert among(said(market), OF_STATE) == {"detail"}
    late = "".join(f"late,{name},B,up,{at(0)},{at(2)},5,0,1,false,\n" for name in ("Gas AB", "New"))
    market("import", "bids", write("late.csv", BID_HEADER + late))
    assert among(said(market), OF_STATE) == {"detail", "late"}
    assert among(said(market, "Hydro AS"), OF_STATE) == {"detail"}
    assert among(said(market, "New"), OF_STATE) == {"late", "no bid", "nothing"}
    market("day", "withdraw", "--day", DAY, "--reason", "Wrong demand")
    assert among(said(market), OF_STATE) == {*without_result, "withdrawn"}
    market("day", "cancel", "--day", DAY, "--reason", "Storm")
    assert among(said(market), OF_STATE) == {*without_result, "cancelled"}


def test_bids_for_a_reserve_without_demand_had_no_auction(market):
    header = BID_HEADER.replace("\n", ",reserve\n")
    market("import", "bids", write("m.csv", f"{header}m,Manual,B,up,{at(0)},{at(1)},5,0,1,false,,mfrr\n"))
    assert among(said(market, "Manual"), OF_STATE) == {"no demand", "no bid", "nothing"}


OF_BIDS = {
    "unavailable": "unavailable",
    "own unavailable": "The TSO made 10 MWh of your offer unavailable.",
    "outside": "reach outside the MTUs",
    "one outside": "Bids of yours that reach outside the MTUs that have demand: 1. Only the part inside counts.",
    "block outside": "have demand: 2. Only the part inside counts, and the blocks among them (1) cannot be accepted.",
    "no demand": "the demand there counts as 0",
    "own no demand": "You bid in A down, where no demand is stated",
    "shortfall": "Shortfall: 2 MWh",
}


def test_a_provider_is_warned_of_its_own_bids_and_of_the_auction_but_of_no_others(mbca):
    """Two hours need 21 MW, and 20 are offered once 5 MW of Cut's are out."""
    write_settings(AB_TOML + "open_borders = []\n", history_from="2026-01-14")
    mbca("import", "prices", write("p.csv", wide_prices({"2026-01-14": {"A": 4, "B": 4}}).to_csv(index=False)))
    mbca("import", "demand", write("d.csv", f"zone,direction,start,end,demand_mw\nA,up,{at(0)},{at(2)},21\n"))
    bids = [
        ("Plain", "up", 2, 5, False),
        ("Cut", "up", 2, 10, False),
        ("Long", "up", 3, 5, False),
        ("Block", "up", 3, 5, False),
        ("Block", "up", 3, 5, True),
        ("Down", "down", 2, 5, False),
    ]
    rows = "".join(
        f"b{number},{name},A,{direction},{at(0)},{at(hours)},{mw},0,5,{block},\n"
        for number, (name, direction, hours, mw, block) in enumerate(bids)
    )
    mbca("import", "bids", write("b.csv", BID_HEADER + rows))
    mbca("day", "unavailable", "--day", DAY, "--provider", "Cut", "--mw", 5, "--reason", "Works")
    mbca("run", "--day", DAY, *PART_OF_DAY)
    own = {
        "Plain": set(),
        "Cut": {"unavailable", "own unavailable"},
        "Long": {"outside", "one outside"},
        "Block": {"outside", "block outside"},
        "Down": {"no demand", "own no demand"},
    }
    for provider, expected in own.items():
        explained = mbca("explain", "--day", DAY, "--provider", provider).stderr
        text = said(mbca, provider)
        assert among(text, OF_BIDS) == among(explained, OF_BIDS) == {*expected, "shortfall"}
        assert text.index("About the auctions as a whole") < text.index("Shortfall")
    assert among(mbca("explain", "--day", DAY, "--bid", "b0", "--no-clear").stderr, OF_BIDS) == {"shortfall"}


def test_the_oldest_runs_sentences_about_anybodys_bids_reach_no_provider():
    late = Remark("Late: this result was due at 09:10.")
    sentences = Remark(str(BidsOutsideAuction(3, 1))), Remark(str(BidsWithoutDemand((("A", "up"),))))
    assert about_auction((*sentences, late)) == [late]


def test_a_sentence_has_its_days_and_with_two_reserves_says_which():
    first, second = date(2026, 1, 15), date(2026, 1, 16)
    remarks = [(AuctionKey(first), "Late."), (AuctionKey(second), "Late.")]
    assert with_their_days(remarks, names_reserve=False) == ["2026-01-15, 2026-01-16: Late."]
    both = [remarks[0], (AuctionKey(second, Reserve.MFRR), "Late.")]
    assert with_their_days(both, names_reserve=True) == ["2026-01-15: aFRR: Late.", "2026-01-16: mFRR: Late."]


@pytest.mark.parametrize(
    ("sender", "reserves", "expected"),
    [
        ("P", [Reserve.AFRR], {"adds up", "aFRR alone"}),
        ("Agent", list(Reserve), {"agent", "both", "mFRR's part"}),
    ],
)
def test_an_agent_is_not_promised_the_settlement_and_two_reserves_are_told_apart(tmp_path, sender, reserves, expected):
    day = date(2026, 1, 15)
    earnings = pd.DataFrame({"day": DAY, "volume_mwh": 1.0, "receives_eur": [10.0, 7.0], "reserve": ["afrr", "mfrr"]})
    no_bids = pd.DataFrame(columns=["day", "zone", "direction", "bid_price_eur_per_mw_h", "main_reason"])
    found = ProviderStatement(Reach("P", sender), day, day, reserves, earnings, no_bids, no_bids, [], [], False)
    write_statement(tmp_path / "s.html", found)
    sentences = {
        "adds up": "add up to its settlement",
        "agent": "Only the bids for which Agent is the agent",
        "aFRR alone": "aFRR capacity, by",
        "both": "aFRR and mFRR capacity, by",
        "mFRR's part": "Of that, for mFRR 7.00",
        "notices": "About the auctions as a whole",
        "invented": "invented",
    }
    assert among(" ".join(html.parse(tmp_path / "s.html").xpath("string(//main)").split()), sentences) == expected


def test_every_reason_has_its_words():
    assert set(MAIN_REASONS) == set(get_args(ReasonCode))


def test_a_provider_without_bids_is_refused(market):
    market("run", "--day", DAY)
    assert "'Gas' has no bid" in market.refused("statement", "--provider", "Gas", *ONE_DAY, "--out", "s.html")
    assert "'Gas' has no bid" in market.refused("settlement", "--provider", "Gas", *ONE_DAY)
    assert "no bid of 'Gas'" in market.refused("explain", "--provider", "Gas", "--day", DAY)
