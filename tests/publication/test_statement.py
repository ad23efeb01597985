from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import AB_TOML, BID_HEADER, DAY, at, write, write_settings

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


def test_a_day_without_a_result_and_a_bid_that_came_too_late_are_named(market):
    assert "No result holds" in sheets(market, "Gas AB")["about"].to_csv()
    market("run", "--day", DAY)
    market("import", "bids", write("late.csv", f"{BID_HEADER}late,Gas AB,B,up,{at(0)},{at(2)},5,0,1,false,\n"))
    assert "came after the result was published" in sheets(market, "Gas AB")["about"].to_csv()
    market("day", "withdraw", "--day", DAY, "--reason", "Wrong demand")
    found = sheets(market, "Gas AB")
    assert found["earnings"].empty
    assert "withdrawn: Wrong demand" in Path("s.html").read_text()


def test_a_provider_without_bids_is_refused(market):
    market("run", "--day", DAY)
    assert "'Gas' has no bid" in market.refused("statement", "--provider", "Gas", *ONE_DAY, "--out", "s.html")
    assert "'Gas' has no bid" in market.refused("settlement", "--provider", "Gas", *ONE_DAY)
    assert "no bid of 'Gas'" in market.refused("explain", "--provider", "Gas", "--day", DAY)
