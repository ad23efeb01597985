"""Labels and notes against the figures beside them, on the days of `tests.rough_days`."""

import json
import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from flask import Flask
from lxml import html
from mbca_web.controls import choose_mtu

from mbca.market.days import quarter_starts
from mbca.publication.shortfalls import shortfall_spells, where_and_when
from tests.helpers import (
    AB_TOML,
    BID_HEADER,
    DAY,
    PART_OF_DAY,
    T0,
    Market,
    at,
    import_prices,
    query,
    write,
    write_settings,
)
from tests.rough_days import FIRST, LAST, REVISED, SCARCE, WITHDRAWN
from tests.web.conftest import client_of, rows


@pytest.fixture
def site(rough_days):
    return client_of(rough_days)


def cards(page):
    return {
        card.findtext("dt"): card.find("dd").text_content() for card in html.fromstring(page.text).xpath("//dl/div")
    }


def figure(page, key):
    return json.loads(html.fromstring(page.text).xpath(f"//section[@id='{key}']/script")[0].text)


def test_a_regional_minimum_that_marks_the_map_is_listed_among_the_limits(site):
    exchanges = rows(site, f"/overview?day={REVISED}&table=exchanges")
    assert {row["to_zone"]: row["limited"] for row in exchanges} == {"B": True, "C": True}
    limits = rows(site, f"/allocations?day={REVISED}&border=A-C&table=limiting")
    assert {(row["kind"], row["name"], row["used_mw"]) for row in limits} == {("regional-minimum", "C up", 4)}
    assert rows(site, f"/allocations?day={REVISED}&border=C-A&table=limiting") == []
    for day, limit in ((REVISED, "Regional minimum C up"), (SCARCE, "A>C")):
        reservations = rows(site, f"/allocations?day={day}&border=A-C&table=reservations")
        assert {row["limited_by"] for row in reservations} == {limit}


def test_a_crossing_that_is_not_raised_keeps_within_its_limit_while_another_is_raised(mbca):
    market = Market().bid("a", "A", 100, 5).demand("B", 8).demand("C", 8).value("A", "B", 1).value("A", "C", 1)
    reserved = market.cnec("line", 100, {"A": 1, "B": 0, "C": 0}).clear().reservations
    assert reserved["raised_mw"].sum() == 6
    assert reserved["limit_mw"].tolist() == (reserved["reserved_mw"] - reserved["raised_mw"]).tolist()


def test_each_card_sums_the_days_that_have_its_figure(rough_days, site):
    query(f"delete from counterfactuals where run_id in (select id from runs where day = '{SCARCE}')")
    found = cards(site.get(f"/efficiency?from={FIRST}&to={LAST}"))
    assert found["Realised day-ahead cost"].startswith(f"{24 * 3 * (20 + 10):,} EUR")
    assert found["Realised day-ahead cost"].endswith("in 2 of 3 auctions")
    assert found["Benefit of exchange"].endswith("in 1 of 3 auctions")


def test_a_borders_page_has_only_its_own_costs(site):
    address = f"/efficiency?from={FIRST}&to={LAST}&border=A-C"
    found = cards(site.get(address))
    assert found["Reserved"].startswith(f"{24 * (10 + 6)} MWh")
    assert found["Realised day-ahead cost"].startswith("0 EUR")
    assert "Regret" not in found
    assert rows(site, f"{address}&table=rises") == []


def test_a_revision_is_called_what_has_become_of_it(rough_days, site):
    def status(day, revision=1):
        return cards(site.get(f"/overview?day={day}&revision={revision}"))["Status"].split()[0]

    assert [status(REVISED), status(REVISED, 2), status(WITHDRAWN)] == ["Replaced", "Cleared", "Withdrawn"]
    assert "no longer holds" in cards(site.get(f"/overview?day={REVISED}&revision=1"))["Saving from exchange"]
    assert not site.get(f"/api/v1/prices?day={WITHDRAWN}&revision=1").json["cancelled"]
    for day in (REVISED, WITHDRAWN):
        rough_days("day", "cancel", "--day", day, "--reason", "The platform failed")
    for day, revision in ((REVISED, 1), (REVISED, 2), (WITHDRAWN, 1)):
        query = f"?day={day}&revision={revision}"
        assert status(day, revision) == "Cancelled"
        assert site.get(f"/api/v1/prices{query}").json["cancelled"]
        for path in ("/overview", "/markups", "/prices"):
            text = site.get(path + query).text
            assert len(re.findall("cancelled.*: The platform failed", text)) == 1
            assert ("withdrawn" in text) == (day == WITHDRAWN)
            assert not re.search("Paid to|all demand is met", text)


def test_the_domain_of_a_cancelled_day_says_so_and_shows_no_reserved_share(market, published):
    write("mbca.toml", Path("mbca.toml").read_text() + "[site]\ndomain_pages = true\n")
    site = client_of(market)

    def words(address):
        text = site.get(address).text
        return "cancelled" in text, ">Reserved</th>" in text

    assert words(f"/domain?day={DAY}") == (False, True)
    market("day", "cancel", "--day", DAY, "--reason", "The platform failed")
    assert words(f"/domain?day={DAY}") == (True, False)
    assert words(f"/domain?day={DAY}&revision=1") == (True, True)
    assert words(f"/markups?day={DAY}")[0]


def test_a_shortfall_says_where_and_when(site):
    words = "B lacks up to 3 MW of up capacity from 00:00 to 24:00 market time."
    assert words in site.get(f"/allocations?day={SCARCE}").text
    assert words in site.get(f"/api/v1/prices?day={SCARCE}").json["warnings"][0]
    assert [row["shortfall_mwh"] for row in rows(site, f"/overview?day={SCARCE}&table=shortfalls")] == [72]
    assert "is short" not in site.get(f"/overview?day={REVISED}").text


def test_shortfalls_are_told_by_unbroken_stretch_and_the_largest_first():
    starts = [int(T0.timestamp()) + 900 * quarter for quarter in range(7)]
    mtus = pd.DataFrame({"start": starts, "end": [start + 900 for start in starts], "direction": "down"})
    prices = mtus.assign(zone="A", shortfall_mw=[4, 8, 0, 2, 0, 1, 0])
    regions = mtus.assign(zones="A+B", shortfall_mw=[0, 0, 0, 0, 0, 0, 40])
    assert where_and_when(shortfall_spells(prices, regions)) == (
        "The regional minimum of A+B lacks up to 40 MW of down capacity from 09:30 to 09:45 market time; "
        "A lacks up to 8 MW of down capacity from 08:00 to 08:30 market time; "
        "A lacks up to 2 MW of down capacity from 08:45 to 09:00 market time; "
        "the other 0.25 MWh are listed on the overview."
    )


@pytest.mark.parametrize(
    ("day", "asked", "shown"),
    [
        ("2026-01-15", "08:15", "08:00"),
        ("2026-01-15", "02:30 CET", "02:00"),
        ("2026-03-29", "02:15", "01:00"),
        ("2025-10-26", "02:15", "02:00 CEST"),
        ("2025-10-26", "02:15 CET", "02:00 CET"),
    ],
)
def test_an_hourly_day_shows_the_hour_of_the_quarter_hour_that_was_chosen(day, asked, shown):
    starts = quarter_starts(date.fromisoformat(day))[::4].tolist()
    with Flask(__name__).test_request_context(query_string={"mtu": asked}):
        assert choose_mtu(starts, default=starts[15]).clock == shown


def test_a_step_lasts_from_its_mtus_start_to_its_end(site):
    trace = figure(site.get(f"/allocations?day={SCARCE}&border=A-B"), "reserved")["data"][0]
    assert (trace["line"]["shape"], trace["x"][0], trace["x"][-1], trace["y"]) == ("hv", "00:00", "24:00", [20] * 25)


@pytest.mark.parametrize("page", ["overview?", "prices?", "prices?zone=D&", "merit-order?zone=D&"])
def test_a_zone_outside_the_auction_is_explained(site, page):
    assert "D takes no part in this auction" in site.get(f"/{page}day={SCARCE}").text


def test_a_cnec_with_two_spaces_is_found_as_the_page_shows_it(market):
    market("import", "capacity", write("d.csv", f"dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n{DAY}T00:00Z,Line  7,80,1,0"))
    write("mbca.toml", f"{AB_TOML}[site]\ndomain_pages = true\n")
    site = client_of(market)
    assert len(rows(site, "/domain?name=line+7")) == len(rows(site, "/domain?name=line++7")) == 1
    no_row = site.get("/domain?tso=Statnett")
    assert (no_row.status_code, "has no row in this MTU" in no_row.text, "<form" in no_row.text) == (200, True, True)


NORWAY_AND_SWEDEN = '[market]\nzones = ["NO1", "SE3"]\nborders = ["NO1-SE3"]\nopen_borders = []\n'
OFFERS = [(11, 3.37), (13, 4.41), (17, 6.53), (19, 10.61), (23, 12.79), (29, 5000)]


@pytest.fixture
def two_countries(mbca):
    """Each zone has OFFERS and needs 47 MW, so the fourth bid sets the price with 6 of its 19 MW."""
    write_settings(NORWAY_AND_SWEDEN, history_from="2026-01-14")
    import_prices(mbca, {"2026-01-14": {"NO1": 40, "SE3": 40}})
    hour = f"{at(0)},{at(1)}"
    zones = ("NO1", "SE3")
    bids = [f"{zone}-{mw},P{mw},{zone},up,{hour},{mw},0,{price},false,\n" for zone in zones for mw, price in OFFERS]
    mbca("import", "bids", write("bids.csv", BID_HEADER + "".join(bids)))
    demand = "".join(f"{zone},up,{hour},47\n" for zone in zones)
    mbca("import", "demand", write("demand.csv", f"zone,direction,start,end,demand_mw\n{demand}"))
    mbca("run", "--day", T0.date(), *PART_OF_DAY)
    return mbca


def steps(site, zone):
    found = rows(site, f"/merit-order?zone={zone}")
    return [(row["offered_mw"], row["accepted_mw"], row["price_eur_per_mw_h"]) for row in found]


def test_norway_shows_no_single_bid_and_sweden_only_what_is_accepted(two_countries):
    site = client_of(two_countries)
    assert steps(site, "NO1") == [(47, 47, 10.61)]
    assert steps(site, "SE3") == [(11, 11, 3.37), (13, 13, 4.41), (17, 17, 6.53), (6, 6, 10.61)]
    page = site.get("/merit-order?zone=NO1").text
    assert "For NO1, no single bid is public" in page
    assert not re.search(r"3\.37|4\.41|6\.53|12\.79|5,?000", page)
    assert sum(row["zone"] == "NO1" for row in rows(site, "/merit-order?")) == 1

    two_countries("export", "transparency", "--day", DAY, "--out", "out")
    amounts = {
        zone: re.findall(r"amount>([\d.]+)<", Path(f"out/procured-{DAY}-{zone}-v1.xml").read_text())
        for zone in ("NO1", "SE3")
    }
    assert amounts == {"NO1": ["10.61"], "SE3": ["3.37", "4.41", "6.53", "10.61"]}


def test_a_zone_can_show_its_accepted_bids_only(two_countries):
    write_settings(NORWAY_AND_SWEDEN + '[publication]\nbids = { NO1 = "accepted" }\n')
    assert steps(client_of(two_countries), "NO1") == [(11, 11, 3.37), (13, 13, 4.41), (17, 17, 6.53), (6, 6, 10.61)]
    write_settings(NORWAY_AND_SWEDEN + '[publication]\nbids = { N01 = "accepted" }\n')
    assert "publication.bids names 'N01'" in two_countries.refused("status")


def test_the_merit_order_has_a_line_for_the_price_and_one_dear_bid_does_not_flatten_it(two_countries):
    write_settings(NORWAY_AND_SWEDEN + '[publication]\nbids = { SE3 = "every-bid" }\n')
    page = client_of(two_countries).get("/merit-order?zone=SE3")
    chart = figure(page, "merit-order")
    assert chart["data"][-1]["y"] == [10.61, 10.61]
    assert chart["layout"]["yaxis"]["range"] == pytest.approx([0, 3 * 10.61])
    assert "5,000.00" in page.text
