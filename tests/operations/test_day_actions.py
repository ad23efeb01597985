"""What the operator can do to a day."""

from pathlib import Path

import pytest

from tests.helpers import BID_HEADER, DAY, dump, query, wide_prices
from tests.operations.desk import (
    CHEAP_BID,
    COST_WITH_CHEAP_BID,
    COST_WITH_MORE_DEMAND,
    FULL_COST,
    MORE_DEMAND,
    NEXT_DAY,
    WHOLE_DAY,
    costs,
    outbox,
)
from tests.operations.world import local


def preview_cost(desk):
    desk.mbca("run", "--day", DAY, "--preview")
    return desk.log()["detail"].iloc[-1]


def test_a_running_scheduler_obeys_a_gate_that_is_reopened_and_then_shortened(desk):
    desk.act("hold")
    desk.set_clock("07:31")
    desk.drop("late.csv", CHEAP_BID)
    desk.poll("07:32")
    assert "late.csv" in desk.told("rejected-file")[0]
    assert "must be sent again" in desk.act("gate", "--close-at", "08:00")
    desk.act("release")
    desk.poll("07:40")
    assert costs() == []
    assert desk.facts()["gate closes"] == "2026-01-14 08:00:00 CET, moved by the operator"
    desk.drop("again.csv", CHEAP_BID)
    desk.set_clock("07:41")
    assert "still count" in desk.act("gate", "--close-at", "2026-01-14T06:35Z")
    desk.poll("07:42")
    assert costs() == [COST_WITH_CHEAP_BID]
    assert "Withdraw it first" in desk.act("gate", "--close-at", "09:00", status=2)
    assert "Withdraw it first" in desk.act("hold", status=2)


@pytest.mark.parametrize(
    ("time", "words"),
    [
        ("8", "is not a time"),
        ("07:60", "is not a time"),
        ("2026-01-14", "is not a time"),
        ("2026-03-29T02:30", "clock change"),
        ("2026-01-16T00:00", "after the delivery day"),
        ("2025-01-14T08:00", "before the gate opens"),
    ],
)
def test_a_slip_does_not_move_the_gate(desk, time, words):
    assert words in desk.act("gate", "--close-at", time, status=2)
    assert query("select * from day_log where action = 'gate'") == []


def test_a_held_day_waits_and_the_operator_is_reminded(desk):
    assert "is not held" in desk.act("release", status=2)
    desk.act("hold", reason="Checking the NTCs")
    desk.poll("08:49")
    assert desk.alerts == []
    desk.poll("08:50")
    assert "Checking the NTCs" in desk.told("held")[0]
    assert costs() == []
    desk.act("release")
    desk.poll("08:51")
    assert costs() == [FULL_COST]


def test_nobody_publishes_a_held_day(open_desk):
    desk = open_desk("approval = true")
    desk.poll("07:31")
    desk.act("hold", "--actor", "Kari")
    assert "is held by Kari" in desk.run(status=2).stderr
    assert "mbca day release" in desk.act("approve", status=2)
    desk.act("release")
    assert "revision 1" in desk.act("approve")


def test_approval_publishes_the_proposal_unless_the_input_has_changed(open_desk):
    desk = open_desk("approval = true")
    assert "nothing awaits approval" in desk.act("approve", status=2)
    desk.poll("07:31")
    assert desk.facts()["state"] == "awaiting approval"
    assert "18,720" in desk.told("approval")[0]
    desk.load("demand", MORE_DEMAND, "--replace")
    assert "has changed since it was cleared (demand)" in desk.act("approve", status=2)
    desk.poll("07:32")
    assert (costs(), outbox()) == ([], {})
    assert "revision 1" in desk.act("approve", "--proposal", 2, "--actor", "Kari")
    assert costs() == [COST_WITH_MORE_DEMAND]
    assert desk.log()[["actor", "action"]].to_numpy().tolist()[-2:] == [["Kari", "approve"], ["Kari", "publish"]]


def test_a_withdrawn_day_waits_for_the_operator_and_then_gets_the_next_revision(desk):
    assert "no result holds" in desk.act("withdraw", status=2)
    desk.poll("07:31")
    desk.act("withdraw", reason="Wrong demand")
    desk.poll("07:40")
    facts = desk.facts()
    assert facts["state"] == "withdrawn"
    assert "Wrong demand" in facts["revision 1"]
    assert costs() == [FULL_COST]
    desk.act("gate", "--close-at", "08:00")
    desk.drop("cheap.csv", CHEAP_BID)
    desk.poll("08:01")
    assert costs() == [FULL_COST, COST_WITH_CHEAP_BID]
    assert "revision 2" in desk.facts()


def test_a_cancelled_day_is_over(desk):
    desk.act("cancel", reason="No grid model")
    for action in ("hold", "release", "withdraw", "cancel", "approve"):
        assert "cancelled" in desk.act(action, status=2)
    desk.poll("07:31")
    assert "cannot be published" in desk.mbca.refused("run", "--day", DAY)
    assert costs() == []
    assert "No grid model" in desk.told("cancelled")[0]


def test_the_scheduler_cancels_at_the_final_deadline(open_desk):
    desk = open_desk("final_deadline = '11:00'", without=["demand"])
    desk.poll("10:59:59")
    assert desk.facts()["state"] == "closed"
    desk.poll("11:00")
    assert desk.facts()["cancelled"].startswith("by scheduler")
    assert any("cancelled" in name for name in outbox())


def test_unavailable_bids_are_left_out_and_can_come_back(desk):
    offers = query("select * from bids")
    # With 15 MW left, A exports 5 and not 10. Each of those costs 30 and not 13, for two hours.
    said = desk.act("unavailable", "--bid", "bid-a", "--mw", 35, "--from", "06:00", "--to", "07:15")
    assert "70 MWh" in said
    assert f"{FULL_COST + 2 * 5 * 17:,}" in preview_cost(desk)
    assert "nothing to undo" in desk.act("unavailable", "--provider", "Gas AB", "--undo", status=2)
    desk.act("unavailable", "--bid", "bid-a", "--undo")
    desk.act("unavailable", "--zone", "b", "--mw", 20)
    desk.load("bids", CHEAP_BID.replace(",50,", ",35,"))
    # The later bid has 15 MW left at 10; B imports 10 at 13, and buys 5 at 30.
    assert f"{24 * (10 * 5 + 15 * 10 + 10 * 13 + 5 * 30):,}" in preview_cost(desk)
    assert query("select * from bids where bid_id != 'bid-c'") == offers


def test_a_block_loses_all_its_hours_and_a_rest_below_the_minimum_goes_too(desk):
    desk.load("bids", f"{BID_HEADER}block,Wind Oy,B,up,{WHOLE_DAY},30,25,1,true,\n")
    said = desk.act("unavailable", "--provider", "Wind Oy", "--mw", 6, "--from", "23:00", "--to", "24:00")
    assert f"{24 * 30} MWh" in said


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "Name the bids"),
        (["--bid", "bid-aa"], "Did you mean bid-a"),
        (["--bid", "bid-a", "--zone", "B"], "no stored bid matches"),
        (["--zone", "X"], "is not a zone"),
        (["--zone", "A", "--from", "12:00", "--to", "06:00"], "in that order"),
        (["--zone", "A", "--mw", "5", "--undo"], "--undo takes no --mw"),
    ],
)
def test_a_slip_makes_no_bid_unavailable(desk, options, words):
    assert words in desk.act("unavailable", *options, status=2)


def test_explain_gives_the_reason_why_a_bid_was_unavailable(desk):
    desk.act("unavailable", "--bid", "bid-a", reason="Line 7 is out")
    desk.run()
    assert "Line 7 is out" in desk.mbca("explain", "--day", DAY, "--bid", "bid-a").stdout


def test_markups_are_corrected_only_on_request(open_desk):
    desk = open_desk("[forecast]\nwindow_days = 1")
    assert "no mark-ups are published" in desk.act("correct-markups", status=2)
    desk.poll("07:31")
    assert "Nothing has changed" in desk.act("correct-markups")
    # An error of 3 took the mark-up from 5 to 4. With one of 10 it stays at 5, and A>B is worth 10 + 5.
    desk.load("prices", wide_prices({"2026-01-14": {"A": 40, "B": 50}}).to_csv(index=False), "--replace")
    assert desk.get(f"/api/v1/markups?day={DAY}").json["data"][0]["markup_eur_per_mwh"] == 4
    assert "--revise" in desk.act("correct-markups", reason="Wrong <b>prices</b>")
    answer = desk.get(f"/api/v1/markups?day={DAY}").json
    assert answer["data"][0]["markup_eur_per_mwh"] == 5
    assert "Wrong <b>prices</b>" in answer["warnings"][0]
    assert "Wrong &lt;b&gt;prices" in desk.get(f"/markups?day={DAY}").text
    desk.mbca("run", "--day", DAY, "--revise")
    assert costs() == [FULL_COST + 24 * 10 * (value - 8) for value in (7, 15)]


def test_a_preview_leaves_only_a_row_in_the_log(desk):
    before = set(dump())
    assert "Nothing is published" in desk.mbca("run", "--day", DAY, "--preview", "--out", "look").stdout
    assert [line.split()[2] for line in set(dump()) - before if "sqlite_sequence" not in line] == ['"day_log"']
    desk.mbca("verify", "look/case", "look/result")
    desk.run()
    desk.load("demand", MORE_DEMAND, "--replace")
    changes = desk.mbca("run", "--day", DAY, "--preview").stdout.partition("Changes from revision 1")[2]
    assert "Bids that get other MW: 1" in changes
    assert "720" in changes
    assert costs() == [FULL_COST]


def test_a_range_runs_in_order_up_to_the_first_day_that_fails(desk):
    two_days = "2026-01-14T23:00:00Z,2026-01-16T23:00:00Z"
    for kind in ("demand", "capacity"):
        desk.load(kind, Path(desk.files[kind]).read_text().replace(WHOLE_DAY, two_days))
    desk.load("bids", Path("bids.csv").read_text().replace(WHOLE_DAY, "2026-01-15T23:00:00Z,2026-01-16T23:00:00Z"))
    desk.now = local("2026-01-20 12:00")
    desk.load("prices", wide_prices({DAY: {"A": 40, "B": 43}}).to_csv(index=False))
    result = desk.mbca("run", "--from", DAY, "--to", "2026-01-18", "--csv", status=2)
    assert query("select day from runs order by id") == [(DAY,), (NEXT_DAY,)]
    assert "2026-01-17" in result.stderr
    assert (
        len(result.stdout.splitlines()) == 1 + 2 * 24 * 4
    )  # the header; days, hours, and both directions in two zones


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "either --day"),
        (["--from", DAY], "either --day"),
        (["--day", DAY, "--to", DAY], "either --day"),
        (["--from", NEXT_DAY, "--to", DAY], "before"),
        (["--day", DAY, "--out", "look"], "--out goes with --preview"),
        (["--from", DAY, "--to", DAY, "--preview"], "one --day"),
    ],
)
def test_options_of_run_that_do_not_go_together(mbca, options, words):
    assert words in mbca.refused("run", *options)


def test_the_actor_is_the_option_or_the_variable_or_the_user(desk, monkeypatch):
    monkeypatch.setenv("LOGNAME", "system-user")
    monkeypatch.delenv("MBCA_ACTOR", raising=False)
    desk.act("hold")
    monkeypatch.setenv("MBCA_ACTOR", "Ola")
    desk.act("release")
    desk.act("hold", "--actor", "Kari")
    desk.mbca("--actor", "Liv", "day", "release", "--day", DAY, "--reason", "Done,\n at last")
    log = desk.log()
    assert list(log.columns) == ["at", "actor", "action", "reason", "detail", "note", "row"]
    assert log["actor"].tolist()[-4:] == ["system-user", "Ola", "Kari", "Liv"]
    assert log["reason"].iloc[-1] == "Done, at last"
    assert "plain text" in desk.act("hold", reason=" ", status=2)
