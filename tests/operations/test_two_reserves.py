"""A day with both auctions, which share the 10 MW from A to B."""

from pathlib import Path

import pandas as pd
import pytest

from mbca.operations.workspace import effort
from tests.helpers import BID_HEADER, DAY, dump, query, write
from tests.operations.desk import DEMAND_HEADER, FULL_COST, WHOLE_DAY, Desk

HEADER = BID_HEADER.strip() + ",reserve\n"
MFRR_BIDS = (
    f"{HEADER}m-a,Hydro AS,A,up,{WHOLE_DAY},100,0,1,false,,mfrr\nm-b,Diesel AB,B,up,{WHOLE_DAY},100,0,41,false,,mfrr\n"
)
MFRR_DEMAND = f"zone,direction,start,end,demand_mw,reserve\nB,up,{WHOLE_DAY},20,mfrr\n"
MFRR = "--reserve", "mfrr"
BOTH = "--reserve", "both"

MFRR_WITHOUT_IMPORTS = 24 * 20 * 41
MFRR_WITH_IMPORTS = 24 * (10 * (1 + 8) + 10 * 41)
AFRR_WITHOUT_IMPORTS = 24 * (10 * 5 + 30 * 30)


def with_mfrr(outside, monkeypatch, settings="", **more):
    desk = Desk(outside, monkeypatch, settings, **more)
    desk.load("bids", MFRR_BIDS)
    desk.load("demand", MFRR_DEMAND)
    return desk


@pytest.fixture
def desk(outside, monkeypatch):
    return with_mfrr(outside, monkeypatch, "[cim]\noutbox = 'outbox'")


def published():
    sql = "select reserve, revision, summary ->> 'total_cost_eur' from runs order by id"
    return [(reserve, revision, round(cost, 2)) for reserve, revision, cost in query(sql)]


IN_TURN = [("afrr", 1, FULL_COST), ("mfrr", 1, MFRR_WITHOUT_IMPORTS)]
REVERSED = [("mfrr", 1, MFRR_WITH_IMPORTS), ("afrr", 1, AFRR_WITHOUT_IMPORTS)]


def day_ahead_files():
    return sorted(Path("outbox").rglob("day-ahead-*.csv"), key=lambda path: path.stat().st_mtime_ns)


def test_the_scheduler_clears_mfrr_on_what_afrr_leaves(desk):
    desk.poll("07:31")
    assert published() == IN_TURN
    assert desk.alerts == []
    assert day_ahead_files()[-1].name == f"day-ahead-ntc-{DAY}-r1-mfrr-r1.csv"


def test_a_market_without_mfrr_demand_notices_nothing(outside, monkeypatch):
    desk = Desk(outside, monkeypatch)
    desk.load("bids", MFRR_BIDS)
    desk.poll("07:31")
    desk.poll("09:30")
    assert (published(), desk.alerts) == (IN_TURN[:1], [])
    assert "reserve" not in desk.mbca.table("settlement", "--from", DAY, "--to", DAY)
    assert "mFRR" not in desk.site().get(f"/overview?day={DAY}").text
    assert "no demand" in desk.run(*MFRR, status=2).stderr


def test_mfrr_is_not_published_before_afrr(desk):
    assert "no aFRR result holds" in desk.run(*MFRR, status=2).stderr
    desk.run(*BOTH)
    assert published() == IN_TURN


def test_a_preview_of_the_second_clears_the_first_too(desk):
    assert f"{MFRR_WITHOUT_IMPORTS:,}" in desk.run("--preview", *MFRR).output
    assert published() == []


def test_a_held_first_makes_the_second_late_until_the_order_is_reversed(desk):
    desk.act("hold")
    desk.poll("08:09")
    assert (published(), desk.told("overdue")) == ([], [])
    desk.poll("08:11")
    assert "--first mfrr" in desk.told("overdue")[0]
    desk.act("order", "--first", "mfrr")
    desk.poll("08:12")
    desk.act("release")
    desk.poll("08:13")
    assert published() == REVERSED


def test_the_order_is_settled_once_the_first_has_a_result(desk):
    desk.run()
    assert "cannot be cleared second" in desk.act("order", "--first", "mfrr", status=2)


def test_the_second_stands_when_the_first_is_withdrawn_and_a_revision_gets_what_it_leaves(desk):
    """At first B needs no aFRR, so mFRR gets the 10 MW. The revision would like them, but they are sold."""
    demand = f"{DEMAND_HEADER}B,up,{WHOLE_DAY},{{}}\n"
    desk.load("demand", demand.format(0), "--replace")
    desk.run(*BOTH)
    desk.act("withdraw", "--revision", "1")
    assert desk.mbca.table("day", "show", "--day", DAY, *MFRR).iloc[:, 1].str.contains("published").any()
    desk.load("demand", demand.format(30), "--replace")
    assert "withdraw" in desk.run("--revise").output
    desk.act("withdraw", "--revision", "1", *MFRR)
    desk.run(*BOTH, "--revise")
    assert published() == [
        ("afrr", 1, 24 * 10 * 5),
        ("mfrr", 1, MFRR_WITH_IMPORTS),
        ("afrr", 2, AFRR_WITHOUT_IMPORTS),
        ("afrr", 3, FULL_COST),
        ("mfrr", 2, MFRR_WITHOUT_IMPORTS),
    ]


def test_the_second_has_the_whole_share_when_the_first_is_cancelled(desk):
    desk.act("cancel", "--reserve", "afrr")
    desk.poll("07:31")
    assert published() == [("mfrr", 1, MFRR_WITH_IMPORTS)]


def test_the_second_is_proposed_on_the_firsts_proposal_and_approved_after_it(outside, monkeypatch):
    desk = with_mfrr(outside, monkeypatch, "approval = true")
    desk.poll("07:31")
    assert len(desk.told("approval")) == 2
    assert "no aFRR result holds" in desk.act("approve", *MFRR, status=2)
    desk.act("approve")
    desk.act("approve", *MFRR)
    assert published() == IN_TURN


def test_a_proposal_of_the_second_is_void_once_the_first_turns_out_otherwise(outside, monkeypatch):
    desk = with_mfrr(outside, monkeypatch, "approval = true")
    desk.poll("07:31")
    desk.act("cancel", "--reserve", "afrr")
    assert "the other auction" in desk.act("approve", *MFRR, status=2)
    desk.poll("07:35")
    desk.act("approve", "--proposal", "2", *MFRR)
    assert published() == [("mfrr", 1, MFRR_WITH_IMPORTS)]


@pytest.mark.parametrize(("settings", "left_mw"), [("[auction]\ngroups_share_mw_from = 2026-01-15", 25 - 20), ("", 0)])
def test_a_group_is_not_sold_twice(outside, monkeypatch, settings, left_mw):
    """The plant's 20 MW in aFRR leave 5 of its 25 in mFRR, or nothing under the older rule."""
    desk = with_mfrr(outside, monkeypatch, settings)
    plant = f"{HEADER}p,Plant,B,up,{WHOLE_DAY},20,0,2,false,G,afrr\nq,Plant,B,up,{WHOLE_DAY},25,0,1,false,G,mfrr\n"
    desk.load("bids", plant)
    desk.run(*BOTH)
    sold = dict(query("select bid_id, max(accepted_mw) from run_accepted where bid_id in ('p', 'q') group by 1"))
    assert (sold["p"], sold.get("q", 0)) == (20, left_mw)
    assert "other auction" in desk.mbca("explain", "--day", DAY, "--bid", "q", *MFRR).output


def test_each_auction_has_its_own_gate(desk):
    desk.act("gate", "--close-at", "07:50", *MFRR)
    desk.poll("07:31")
    assert published() == IN_TURN[:1]
    desk.poll("07:51")
    assert published() == IN_TURN


def test_a_border_limits_maximum_is_one_reserves_own(desk):
    desk.load("border-limits", f"from_zone,to_zone,start,end,max_mw,reserve\nA,B,{WHOLE_DAY},4,afrr\n")
    desk.run(*BOTH)
    assert query("select distinct run_id, reserved_mw from run_reservations where from_zone = 'A'") == [(1, 4), (2, 6)]
    desk.poll("07:40")
    left = pd.read_csv(day_ahead_files()[-1]).set_index("from_zone")["capacity_mw"]
    assert set(left[["A"]]) == {90}


def test_the_register_admits_a_provider_to_one_reserve(desk):
    entries = "provider,zone,direction,start,end,qualified_mw,reserve\n"
    entries += "".join(f"{each},up,{WHOLE_DAY},100,afrr\n" for each in ("Hydro AS,A", "Gas AB,B"))
    entries += "".join(f"{each},up,{WHOLE_DAY},100,mfrr\n" for each in ("Hydro AS,A", "Diesel AB,B"))
    desk.load("providers", entries)
    late = write("late.csv", f"{HEADER}g,Gas AB,B,up,{WHOLE_DAY},9,0,1,false,,mfrr\n")
    assert "mFRR" in desk.mbca.refused("import", "bids", late)


def test_undoing_a_file_takes_back_its_bids_of_both_reserves(desk):
    desk.load("bids", f"{HEADER}x,X,B,up,{WHOLE_DAY},9,0,1,false,,afrr\ny,X,B,up,{WHOLE_DAY},9,0,1,false,,mfrr\n")
    desk.mbca("imports", "undo", query("select max(id) from imports")[0][0], "--reason", "Sent in error")
    desk.run(*BOTH)
    assert published() == IN_TURN


def test_settlement_shows_each_reserve_and_pays_for_both(desk):
    """B pays its own price for all of its demand: 30 for aFRR, and 41 for mFRR."""
    desk.run(*BOTH)
    table = desk.mbca.table("settlement", "--from", DAY, "--to", DAY)
    paid = table[table["kind"] == "provider"].set_index(["name", "reserve"])["receives_eur"]
    assert (paid["Gas AB", "afrr"], paid["Diesel AB", "mfrr"]) == (24 * 20 * 30, 24 * 20 * 41)
    alone = desk.mbca.table("settlement", "--from", DAY, "--to", DAY, *MFRR)
    assert "Gas AB" not in set(alone["name"])


def test_an_exported_second_auction_replays_alone(desk):
    desk.run(*BOTH)
    desk.mbca("export", "run", "--day", DAY, *MFRR, "--out", "run")
    desk.mbca("verify", "run/case", "run/result")
    assert f"{MFRR_WITHOUT_IMPORTS:,}" in desk.mbca("clear", "run/case", "--out", "again").output


def test_the_site_shows_each_reserve_and_their_sum(desk):
    desk.load("border-limits", f"from_zone,to_zone,start,end,max_mw,reserve\nA,B,{WHOLE_DAY},4,afrr\n")
    desk.run(*BOTH)
    site = desk.site()
    row = next(row for row in site.get(f"/api/v1/reserved?day={DAY}").json["data"] if row["from_zone"] == "A")
    assert (row["afrr_mw"], row["mfrr_mw"], row["reserved_mw"]) == (4, 6, 10)
    for page in ("/overview", "/allocations", "/prices", "/merit-order"):
        assert site.get(f"{page}?day={DAY}&reserve=mfrr").status_code == 200
    assert site.get(f"/api/v1/allocations?day={DAY}&reserve=fcr").status_code == 400


def test_a_what_if_clears_both_in_turn(desk):
    """At a share of 40%, aFRR imports all its 30 MW, and leaves mFRR 10."""
    desk.run(*BOTH)
    change = "--set", "share=0.4,scarcity_share=0.4"
    table = desk.mbca.table("whatif", "--day", DAY, *change, "--table", "reserves")
    costs = table[table["figure"] == "total_cost_eur"].set_index("reserve")["whatif"]
    assert costs.to_dict() == {"afrr": 24 * (40 * 5 + 30 * 8), "mfrr": MFRR_WITH_IMPORTS}


LINKED = BID_HEADER.strip() + ",reserve,link,max_duration_h,resting_time_h\n"
GOOD = f"one,P,B,up,{WHOLE_DAY},9,0,1,false,,mfrr,L,2,1\n"


@pytest.mark.parametrize(
    ("row", "rule"),
    [
        (f"two,P,A,up,{WHOLE_DAY},9,0,1,false,,mfrr,L,2,1", "one zone"),
        (f"two,P,B,up,{WHOLE_DAY},9,0,1,false,,mfrr,L,3,1", "one maximum duration"),
        (f"two,P,B,up,{WHOLE_DAY},9,0,1,true,,mfrr,L,2,1", "a block cannot have a link"),
        (f"two,P,B,up,{WHOLE_DAY},9,0,1,false,,afrr,,2,", "only an mFRR bid"),
        (f"two,P,B,up,{WHOLE_DAY},9,0,1,false,,fcr,,,", "afrr"),
    ],
)
def test_a_bad_row_is_named_with_its_rule_and_nothing_is_stored(desk, row, rule):
    before = dump()
    message = desk.mbca.refused("import", "bids", write("bad.csv", LINKED + GOOD + row + "\n"))
    assert "row 3" in message
    assert rule in message
    assert dump() == before


@pytest.mark.parametrize(
    ("clock", "limits_s"),
    [("07:31", [900, 900]), ("08:00", [(600 - 30) / 2, 600 - 30]), ("08:09", [120, 120]), ("09:10", [600 - 30, 120])],
)
def test_the_schedulers_time_limits_keep_both_results_on_time(desk, monkeypatch, clock, limits_s):
    """mFRR is due at 08:10 and aFRR at 09:20. Publishing is given 30 s, and no search less than 120."""
    given_s = []

    def noting(limits, progress):
        given_s.append(limits.time_limit_s)
        return effort(limits, progress)

    monkeypatch.setattr("mbca.operations.daily_run.clearing.effort", noting)
    desk.poll(clock)
    assert given_s == limits_s


def test_cancelling_must_name_one_of_the_two_auctions(desk):
    desk.run(*BOTH)
    withdrawn = desk.act("withdraw", *MFRR)
    assert f"`mbca run --day {DAY} --reserve mfrr`" in withdrawn
    assert "Add --reserve afrr or --reserve mfrr" in desk.act("cancel", status=2)
    assert query("select count(*) from day_log where action = 'cancel'") == [(0,)]


def test_a_revision_of_the_other_auction_alone_gives_no_equal_revision(desk):
    """mFRR gives up 6 of its 10 MW, for which aFRR has no use."""
    desk.act("order", "--first", "mfrr")
    desk.run(*BOTH)
    desk.load("demand", f"{DEMAND_HEADER}A,up,{WHOLE_DAY},10\nB,up,{WHOLE_DAY},0\n", "--replace")
    desk.run("--revise", "--reason", "Less")
    desk.load("demand", MFRR_DEMAND.replace(",20,", ",4,"), "--replace")
    desk.run("--revise", "--reason", "Less", *MFRR)
    before = published()
    assert [revision for _, revision, _ in before] == [1, 1, 2, 2]
    desk.run("--revise", "--reason", "Again")
    assert published() == before


def test_a_result_says_when_the_one_it_was_cleared_on_no_longer_holds(desk):
    desk.run(*BOTH)
    desk.act("cancel", "--reserve", "afrr")
    assert "With --revise, it can have the whole share" in desk.run(*MFRR).stderr
    assert "whole share" not in desk.run(*MFRR, "--revise", "--reason", "aFRR is cancelled").stderr
    assert published()[-1] == ("mfrr", 2, MFRR_WITH_IMPORTS)


@pytest.mark.parametrize(
    ("more_headings", "more_cells", "field"),
    [
        ("product", "mFRR", "product"),
        ("reserve,rest_h", "mfrr,4", "rest_h"),
        ("reserve,linked_bids_id", "mfrr,L", "linked_bids_id"),
        ("reserve,longest duration", "mfrr,2", "longest duration"),
    ],
)
def test_a_column_that_states_mfrr_or_its_terms_under_another_name_is_refused(desk, more_headings, more_cells, field):
    text = f"{BID_HEADER.strip()},{more_headings}\nnew,Hydro AS,A,up,{WHOLE_DAY},5,0,1,false,,{more_cells}\n"
    assert f"row 1, field {field}" in desk.mbca.refused("import", "bids", write("other.csv", text))
