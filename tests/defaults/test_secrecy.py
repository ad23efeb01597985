"""Nobody is shown another's bids."""

from pathlib import Path

import pytest

from tests.helpers import BID_HEADER, DAY, PART_OF_DAY, at, import_prices, write, write_settings
from tests.operations.desk import CHEAP_BID, WHOLE_DAY, outbox
from tests.web.conftest import client_of

ZONES = ("NO1", "NO2", "SE3")


def rows(site, address):
    return site.get(f"{address}&day={DAY}&format=json").json["data"]


def clear(mbca, offers, demand_mw):
    """One hour with closed borders. `offers` has each zone's MW and prices."""
    write_settings(f"[market]\nzones = {list(ZONES)}\nopen_borders = []\n", history_from="2026-01-14")
    import_prices(mbca, {"2026-01-14": dict.fromkeys(ZONES, 40)})
    hour = f"{at(0)},{at(1)}"
    bids = [f"{zone}{price},P,{zone},up,{hour},{mw},0,{price},,\n" for zone in offers for mw, price in offers[zone]]
    mbca("import", "bids", write("bids.csv", BID_HEADER + "".join(bids)))
    demand = "".join(f"{zone},up,{hour},{mw}\n" for zone, mw in demand_mw.items())
    mbca("import", "demand", write("demand.csv", f"zone,direction,start,end,demand_mw\n{demand}"))
    mbca("run", "--day", DAY, *PART_OF_DAY)
    return client_of(mbca)


def steps(site, zone):
    found = rows(site, f"/merit-order?zone={zone}")
    return [(row["zone"], row["accepted_mw"], row["rejected_mw"], row["price_eur_per_mw_h"]) for row in found]


def test_each_receiver_has_a_folder_and_nothing_lies_beside_them(desk):
    desk.poll("07:31")
    assert all(path.is_dir() for path in Path("outbox").iterdir())
    owners = {path.parent.name: path.read_text() for path in Path("outbox").rglob("bid-results-*")}
    assert sorted(("bid-a" in text, "bid-b" in text) for text in owners.values()) == [(False, True), (True, False)]
    assert f"market-result-{DAY}-r1.xml" not in outbox()


def test_outside_norway_only_accepted_mw_are_shown(mbca):
    site = clear(mbca, {"SE3": [(10, 3), (10, 4), (10, 77.77)]}, {"SE3": 14})
    assert steps(site, "SE3") == [("SE3", 10, 0, 3), ("SE3", 4, 0, 4)]
    assert "77.77" not in site.get("/merit-order?zone=SE3").text
    assert rows(site, "/api/v1/prices?")[-1]["set_in_zone"] == "SE3"


@pytest.mark.parametrize("offers", [[(30, 7)], [(10, 7), (8, 2), (12, 3)]], ids=["one bid", "three bids"])
def test_a_norwegian_total_does_not_show_whether_it_is_one_bid(mbca, offers):
    site = clear(mbca, {"NO1": offers}, {"NO1": 25})
    assert steps(site, "NO1") == [("NO1", 25, 0, 7)]
    assert {row["set_in_zone"] for row in rows(site, "/api/v1/prices?")} == {""}


def test_the_norwegian_curve_joins_the_zones_and_holds_only_accepted_mw(mbca):
    offers = {"NO1": [(10, price) for price in range(1, 10)], "NO2": [(10, price + 0.5) for price in range(1, 10)]}
    site = clear(mbca, offers, {"NO1": 60, "NO2": 60})
    # The prices 1, 1.5 ... 6.5 in threes, whose means are 1.5, 3, 4.5 and 6.
    assert steps(site, "NO1") == steps(site, "NO2") == [("NO1+NO2", 30, 0, price) for price in (1, 3, 4, 6)]


def test_a_reopened_auction_hides_its_bids_and_prices_until_it_is_published_again(desk):
    def statuses():
        paths = "/merit-order", "/prices", "/overview", "/api/v1/prices", "/api/v1/exchanges"
        return {desk.get(f"{path}?day={DAY}&revision=1").status_code for path in paths}

    desk.poll("07:31")
    desk.act("withdraw")
    assert statuses() == {200}
    desk.act("gate", "--close-at", "08:00")
    assert statuses() == {404}
    desk.set_clock("08:01")
    assert statuses() == {404}
    desk.poll("08:01")
    assert statuses() == {200}


def test_an_approvals_text_is_a_note_and_a_revisions_reason_is_public(open_desk):
    def public():
        return "".join(desk.get(f"{path}?day={DAY}").text for path in ("/overview", "/api/v1/prices", "/api/v1/state"))

    desk = open_desk("approval = true")
    desk.poll("07:31")
    desk.act("approve", reason="Gas AB looks dear")
    desk.poll("07:32")
    assert "looks dear" not in public() + str(outbox())
    assert "Gas AB looks dear" in desk.log()["note"].tolist()
    desk.load("bids", CHEAP_BID)
    desk.run("--revise", "--reason", "A late file")
    desk.act("approve", "--proposal", 2, reason="Gas AB looks dear")
    assert "A late file" in public()
    assert "looks dear" not in public()


@pytest.mark.parametrize("is_live", [False, True])
def test_while_the_gate_is_open_no_route_tells_whether_anybody_has_bid(open_desk, is_live):
    def answers():
        rules = desk.site().application.url_map.iter_rules()
        paths = [rule.rule for rule in rules if not rule.arguments and "plotly" not in rule.rule]
        paths += [f"/api/v1/{name}" for name in ("prices", "allocations", "state", "values")]
        return {path: desk.get(f"{path}?day={DAY}").text for path in paths}

    desk = open_desk(without=["bids"])
    if is_live:
        desk.poll("06:00")
    before = answers()
    desk.load("bids", f"{BID_HEADER}b,P,B,up,{WHOLE_DAY},50,0,10,false,\n")
    assert answers() == before
    assert "The result is due at 2026-01-14 09:20" in before["/api/v1/prices"]


@pytest.mark.parametrize(("zone", "is_told"), [("NO1", False), ("SE3", True)])
def test_an_explanation_tells_no_more_of_a_rival_than_the_site_does(mbca, zone, is_told):
    clear(mbca, {zone: [(30, 7), (10, 7.0)]}, {zone: 20})
    said = mbca.table("explain", "--day", DAY, "--bid", f"{zone}7.0", "--no-clear")["explanation"].item()
    assert said.startswith("5 MW accepted and paid 7.00.")
    assert (f"A bid in {zone}" in said, "shares 20 MW" in said) == (is_told, is_told)
