"""`small_market`: each hour B imports 10 MW at 5 + 8 and buys 20 MW at 30, and A buys its own 10 MW at 5."""

import pytest

from tests.helpers import BID_HEADER, DAY, dump, import_prices, local_day, write

WHATIF = "whatif", "--day", DAY
TWO_HOURS = "2026-01-15T07:00Z,2026-01-15T09:00Z"


@pytest.fixture
def published(market):
    market("run", "--day", DAY)
    return market


def change(mbca, *options):
    return mbca.table(*WHATIF, *options).set_index("figure")["change"]


@pytest.mark.parametrize(
    ("setting", "hourly_change_eur"),
    [
        ("share=0.2", -10 * 17),
        ("A-B.share=0.15", -5 * 17),
        ("B>A.share=0", 0),
        ("demand_scale=1.1", 1 * 5 + 3 * 30),
        ("bid_price_scale=2", 20 * 5 + 20 * 30),
        ("policy=no-markup", -10 * 5),
        ("method=expected,policy=no-markup", 10 * (2.25 - 8)),  # the plain mean of 3, 1.5, 1.5 and 3
    ],
)
def test_settings(published, setting, hourly_change_eur):
    assert change(published, "--set", setting)["total_cost_eur"] == 24 * hourly_change_eur


@pytest.mark.parametrize(
    ("option", "text", "hourly_change_eur"),
    [
        ("--bids", f"{BID_HEADER}bid-a,New Oy,B,up,{TWO_HOURS},5,0,20,false,\n", -5 * 10),
        ("--demand", f"zone,direction,start,end,demand_mw\nB,up,{TWO_HOURS},31\n", 30),
        ("--values", f"from_zone,to_zone,start,end,value_eur_per_mwh\nA,B,{TWO_HOURS},26\n", 10 * 17),
        ("--capacity", f"from_zone,to_zone,start,end,capacity_mw\nA,B,{TWO_HOURS},50\n", 5 * 17),
        ("--limits", f"zones,direction,start,end,min_mw,max_mw\nB,up,{TWO_HOURS},22,\n", 2 * 17),
        ("--border-limits", f"from_zone,to_zone,start,end,max_mw\nA,B,{TWO_HOURS},7\n", 3 * 17),
    ],
)
def test_a_file_changes_only_its_own_rows(published, option, text, hourly_change_eur):
    assert change(published, option, write("other.csv", text))["total_cost_eur"] == 2 * hourly_change_eur


def test_a_cost_that_falls_only_on_paper_is_told_as_such(published):
    # Without the mark-up the same MW are bought. With 5 MW at most in B and 20 imported, 5 of 30 go unmet.
    import_prices(published, {DAY: {"A": 40, "B": 44}})
    assert "At the actual ones, the day costs no more." in published(*WHATIF, "--set", "policy=no-markup").stdout
    limits = write("limits.csv", f"zones,direction,start,end,min_mw,max_mw\nB,up,{TWO_HOURS},,5\n")
    assert "But 10 MWh more go unmet" in published(*WHATIF, "--limits", limits).stdout


def test_a_domain_replaces_its_mtus(market):
    header = "dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n"
    rows = "".join(f"{start.isoformat()},line,70,1,0\n" for start in local_day(DAY))
    market("import", "capacity", write("domain.csv", header + rows))
    market("run", "--day", DAY)
    wider = write("wider.csv", f"{header}2026-01-15T07:00Z,other,90,1,0\n2026-01-15T08:00Z,other,90,1,0\n")
    assert change(market, "--capacity", wider)["reserved_mwh"] == 2 * 2


def test_the_tables_say_what_moved_and_nothing_is_stored(published):
    import_prices(published, {DAY: {"A": 40, "B": 60}})
    before = dump()
    dearer = (
        "--bids",
        write("dearer.csv", f"{BID_HEADER}bid-a,Hydro AS,A,up,2026-01-14T23:00Z,2026-01-15T23:00Z,50,0,23,false,\n"),
    )
    assert change(published, *dearer)["cost_at_actual_values_eur"] == 24 * (10 * 23 + 30 * 30 - 700 - 10 * 20)
    bids = published.table(*WHATIF, *dearer, "--table", "bids")
    assert bids[["bid_id", "change_in_accepted_mwh"]].to_numpy().tolist() == [["bid-b", 240], ["bid-a", -240]]
    zones = published.table(*WHATIF, *dearer, "--table", "zones")
    assert zones["change_in_procured_mwh"].tolist() == [-240, 240]
    assert published.table(*WHATIF, *dearer, "--table", "borders")["change_in_reserved_mwh"].tolist() == [-240]
    assert "changes by EUR +8,400.00" in published(*WHATIF, *dearer, "--out", "study").stdout
    published("verify", "study/case", "study/result")
    assert dump() == before


def test_without_a_provider_the_shortfall_is_told(published):
    assert change(published, "--without-bid", "bid-b")["shortfall_mwh"] == 24 * 10
    assert "With the changes: Shortfall: 240 MWh" in published(*WHATIF, "--without-provider", "Gas AB").stderr


def test_refusals(published):
    assert "nothing is changed" in published.refused(*WHATIF)
    assert "no bid 'bid-c'" in published.refused(*WHATIF, "--without-bid", "bid-c")
    assert "no bid of 'Gas'" in published.refused(*WHATIF, "--without-provider", "Gas")
    assert "'A-C' is no open border" in published.refused(*WHATIF, "--set", "A-C.share=0")
    assert "demand_scale" in published.refused(*WHATIF, "--set", "demand_scale=-1")
    other_day = write("late.csv", "zone,direction,start,end,demand_mw\nB,up,2026-02-01T07:00Z,2026-02-01T08:00Z,1\n")
    assert "none of its rows is for the auction of 2026-01-15" in published.refused(*WHATIF, "--demand", other_day)
