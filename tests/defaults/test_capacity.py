"""No more is reserved, or handed to the day-ahead market, than the grid allows."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import DAY, import_prices, local_day, query, small_market, write
from tests.operations.desk import FULL_COST, NEXT_DAY, WHOLE_DAY, costs

BOTH_WAYS = "forward,60,0,1,0", "back,60,0,-1,0"
REASON = "--reason", "A study"


def import_domain(mbca, *cnecs, day=DAY, more=""):
    rows = "".join(f"{start.isoformat()},{cnec}\n" for start in local_day(day) for cnec in cnecs)
    header = f"dateTimeUtc,cnecName,ram,aac,ptdf_A,ptdf_B{more}\n"
    mbca("import", "capacity", write("domain.csv", header + rows), "--replace")


def reserved_mw():
    return query("select max(reserved_mw) from run_reservations")[0][0]


def marks(mbca):
    mbca("export", "run", "--day", DAY, "--out", "out")
    return [each["kind"] for each in json.loads(Path("out/result/summary.json").read_text())["fallbacks"]]


@pytest.fixture
def day(mbca):
    """`small_market`, with no capacity."""
    for kind, path in small_market().items():
        if kind != "capacity":
            mbca("import", kind, path)
    return mbca


@pytest.mark.parametrize(
    ("column", "void", "valid"), [("cneStatus", "OUT", "OK"), ("significant", "false", "true")], ids=["out", "slight"]
)
def test_an_mtu_with_no_row_that_counts_has_no_domain(day, column, void, valid):
    import_domain(day, *(f"{cnec},{void}" for cnec in BOTH_WAYS), more=f",{column}")
    assert "every CNEC of its domain is OUT or not significant" in day.refused("run", "--day", DAY)
    assert "Fallback" in day("run", "--day", DAY, "--preview", "--fallback").stderr

    import_domain(day, *(f"{cnec},{valid}" for cnec in BOTH_WAYS), more=f",{column}")
    day("run", "--day", DAY)
    assert (reserved_mw(), marks(day)) == (6, [])


def test_a_case_folder_whose_rows_are_all_out_is_refused(day):
    import_domain(day, *(f"{cnec},OK" for cnec in BOTH_WAYS), more=",cneStatus")
    day("run", "--day", DAY, "--preview", "--out", "out")
    day("clear", "out/case", "--out", "result")
    write("out/case/domain.csv", Path("domain.csv").read_text().replace(",OK", ",OUT"))
    assert "OUT" in day.refused("clear", "out/case", "--out", "result")


def test_the_binding_cnecs_alone_are_no_domain(day):
    import_domain(day, *(f"{cnec},3" for cnec in BOTH_WAYS), more=",shadowPrice")
    assert "--despite partial-domain" in day.refused("run", "--day", DAY)
    assert day.table("domain", "value", "--day", DAY)["spread_eur_per_mwh"].abs().max() == 0  # kept for analysis
    day("run", "--day", DAY, "--despite", "partial-domain", *REASON)
    assert marks(day) == ["despite partial-domain"]
    assert "despite partial-domain" in day("day", "log", "--day", DAY, "--csv").stdout


def test_a_whole_domain_may_have_shadow_prices(day):
    import_domain(day, f"{BOTH_WAYS[0]},3", f"{BOTH_WAYS[1]},0", more=",shadowPrice")
    day("run", "--day", DAY)
    assert (reserved_mw(), marks(day)) == (6, [])


def test_a_direction_that_no_cnec_limits_is_refused_or_closed(day):
    import_domain(day, BOTH_WAYS[1])
    said = day.refused("run", "--day", DAY)
    assert "limits A>B" in said
    assert "--despite partial-domain" in said
    day("run", "--day", DAY, "--fallback")
    assert (reserved_mw(), marks(day)) == (0, ["closed-borders"])


def test_ntcs_that_lack_a_border_of_the_last_auction_are_waited_for(desk):
    desk.poll("07:31")
    desk.set_clock("13:00")
    next_day = "2026-01-15T23:00:00Z,2026-01-16T23:00:00Z"
    desk.load("prices", f"zone,start,end,price_eur_per_mwh\nA,{WHOLE_DAY},40\nB,{WHOLE_DAY},43\n")
    for kind in ("bids", "demand"):
        desk.load(kind, Path(desk.files[kind]).read_text().replace(WHOLE_DAY, next_day))
    header = "from_zone,to_zone,start,end,capacity_mw\n"
    desk.load("capacity", f"{header}B,A,{next_day},100\n")
    desk.at(f"{DAY} 07:31")
    assert costs() == [FULL_COST]
    assert f"the NTCs of {NEXT_DAY} lack A>B" in desk.told("failure")[0]
    assert "lack A>B" in desk.mbca.refused("run", "--day", NEXT_DAY)

    desk.load("capacity", f"{header}A,B,{next_day},0\n")
    desk.at(f"{DAY} 07:32")
    assert costs() == [FULL_COST, 24 * (10 * 5 + 30 * 30)]
    assert desk.told("fallback") == []


def test_the_domain_after_a_fallback_is_the_days_own_or_none(day):
    import_domain(day, "forward,810,0,1,0", BOTH_WAYS[1], day="2026-01-14")
    day("run", "--day", DAY, "--fallback")
    assert reserved_mw() == 30
    command = "domain", "after", "--day", DAY, "--out", "after.csv"
    assert "mbca import capacity" in day.refused(*command)
    assert not Path("after.csv").exists()

    import_domain(day, "forward,300,0,1,0", BOTH_WAYS[1])
    day(*command)
    assert set(pd.read_csv("after.csv").query("cnecName == 'forward'")["ram"]) == {270}


@pytest.mark.parametrize(("aac", "ram"), [(0, 90), (10, 90), (60, None)])
def test_aac_goes_to_the_day_ahead_market_only_if_the_reservations_account_for_it(day, aac, ram):
    import_domain(day, f"forward,{100 - aac},{aac},1,0", BOTH_WAYS[1])
    day("run", "--day", DAY)
    command = "domain", "after", "--day", DAY, "--out", "after.csv"
    if ram is None:
        assert "auction.kept_aac_share" in day.refused(*command)
    else:
        day(*command)
        assert set(pd.read_csv("after.csv").query("cnecName == 'forward'")["ram"]) == {ram}


@pytest.mark.parametrize("relaxed", [[], ["--relaxed"]], ids=["whole", "relaxed"])
def test_a_back_test_skips_a_day_in_which_no_row_counts(day, relaxed):
    import_domain(day, *(f"{cnec},OUT" for cnec in BOTH_WAYS), more=",cneStatus")
    import_prices(day, {DAY: {"A": 40, "B": 43}})
    said = day("backtest", "--from", DAY, "--to", DAY, "--workers", 1, *relaxed)
    assert f"Not cleared under any variant: {DAY}. On {DAY}, every CNEC is OUT" in said.stderr
    assert "Auctions cleared" not in said.stdout
