"""Faults that must never end in a wrong day being published in silence."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from tests import stand_ins
from tests.helpers import BID_HEADER, DAY, query, wide_prices, write
from tests.operations.desk import (
    CHEAP_BID,
    COST_WITH_CHEAP_BID,
    DEMAND_HEADER,
    FULL_COST,
    NEXT_DAY,
    WHOLE_DAY,
    costs,
    outbox,
    restore_by_copy,
)
from tests.operations.world import local
from tests.stand_ins import Reply


def test_a_file_of_only_a_byte_order_mark_is_set_aside_and_stops_no_other(desk):
    desk.drop("empty.csv", b"\xef\xbb\xbf")
    desk.set_clock("07:00")
    desk.drop("cheap.csv", CHEAP_BID)
    desk.poll("07:31")
    assert costs() == [COST_WITH_CHEAP_BID]
    assert "empty.csv" in desk.told("rejected-file")[0]
    assert len(list(Path("inbox/rejected").glob("*empty.csv"))) == 1


def test_an_unusable_outbox_keeps_no_bid_out_and_the_documents_wait(desk):
    dear_bid = f"{BID_HEADER}dear,Coal,B,up,{WHOLE_DAY},5,0,99,false,\n"
    desk.mbca("export", "bids", write("dear.csv", dear_bid), "--day", DAY, "--out", "sent")
    write("outbox", "a file, where a folder should be")
    desk.drop("dear.xml", next(Path("sent").iterdir()).read_bytes())
    desk.set_clock("07:00")
    desk.drop("cheap.csv", CHEAP_BID)
    desk.poll("07:31")
    assert costs() == [COST_WITH_CHEAP_BID]
    assert desk.told("outbox-failure")
    Path("outbox").unlink()
    desk.poll("07:32")
    assert sum(name.startswith("acknowledgement") for name in outbox()) == 1
    assert sum(name.startswith("bid-results") for name in outbox()) == 4


def test_a_database_that_is_locked_over_the_gate_loses_no_bid(desk):
    desk.poll("07:00")
    desk.set_clock("07:29")
    desk.drop("cheap.csv", CHEAP_BID)
    scheduler = desk.duties()
    with closing(sqlite3.connect("mbca.db")) as other:
        other.execute("begin immediate")
        desk.at("2026-01-14 07:31", scheduler)
    assert costs() == []
    assert "cheap.csv" in desk.facts()["lacks"]
    desk.at("2026-01-14 07:32", scheduler)
    assert costs() == [COST_WITH_CHEAP_BID]
    assert desk.told("inbox-failure")


def test_a_database_that_fails_only_the_inbox_loses_no_bid(desk):
    desk.set_clock("07:29")
    desk.drop("cheap.csv", CHEAP_BID)
    query("create trigger refusal before insert on bids begin select * from no_such_table; end")
    desk.poll("07:31")
    assert costs() == []
    query("drop trigger refusal")
    desk.poll("07:32")
    assert costs() == [COST_WITH_CHEAP_BID]


def test_a_zone_without_its_demand_is_waited_for(desk):
    desk.poll("07:31")
    next_day = "2026-01-15T23:00:00Z,2026-01-16T23:00:00Z"
    for kind in ("bids", "capacity"):
        desk.load(kind, Path(desk.files[kind]).read_text().replace(WHOLE_DAY, next_day))
    desk.set_clock("13:00")
    desk.load("prices", wide_prices({DAY: {"A": 40, "B": 43}}).to_csv(index=False))
    desk.drop("a.csv", f"{DEMAND_HEADER}A,up,{next_day},10\n")
    desk.at(f"{DAY} 07:31")
    assert costs() == [FULL_COST]
    assert f"the demand of {NEXT_DAY} is missing for B up" in desk.told("failure")[0]
    assert desk.get("/healthz").status_code == 503
    desk.drop("b.csv", f"{DEMAND_HEADER}B,up,{next_day},30\n")
    desk.at(f"{DAY} 07:40")
    assert query("select sum(demand_mw) from run_prices where run_id = 2") == [(24 * 40,)]


@pytest.mark.parametrize(("allowed", "published"), [(["incomplete-demand"], [3 * 780]), ([], [])])
def test_demand_for_three_hours_is_published_only_at_the_deadline_as_a_fallback(open_desk, allowed, published):
    desk = open_desk(fallbacks=allowed, without=["demand"])
    hours = "2026-01-14T23:00:00Z,2026-01-15T02:00:00Z"
    desk.drop("demand.csv", f"{DEMAND_HEADER}A,up,{hours},10\nB,up,{hours},30\n")
    desk.poll("07:31")
    assert costs() == []
    assert "demand" in desk.told("failure")[0]
    desk.poll("09:20:01")
    assert costs() == published
    assert desk.told("fallback" if published else "overdue")


@pytest.mark.parametrize("by_command", [False, True], ids=["copy", "command"])
def test_a_restored_backup_does_not_clear_the_day_again(desk, by_command):
    desk.poll("06:01")
    desk.mbca("backup", "backup.db")
    desk.set_clock("07:00")
    desk.drop("cheap.csv", CHEAP_BID)
    desk.poll("07:31")
    sent = outbox()
    if by_command:
        assert f"Providers have been sent results for {DAY}" in desk.mbca("restore", "backup.db").stderr
    else:
        restore_by_copy("backup.db")
    desk.poll("07:40")
    assert costs() == []
    assert outbox() == sent
    assert desk.told("unknown-results")
    assert "does not know" in desk.mbca("doctor", status=1).stdout

    assert "revision 2" in desk.mbca("run", "--day", DAY).stdout
    desk.poll("07:45")
    assert costs() == [COST_WITH_CHEAP_BID]
    assert sent.items() < outbox().items()


@pytest.mark.parametrize(
    ("time", "rate", "why"), [("11:00", 1, "auction is not held until"), ("13:30", 11.5, "another currency")]
)
def test_prices_that_are_early_or_in_kroner_fix_no_markups(desk, time, rate, why):
    desk.set_clock(time)
    desk.drop("prices.csv", wide_prices({DAY: {"A": 40 * rate, "B": 43 * rate}}).to_csv(index=False))
    desk.poll(f"{time}:30")
    assert query(f"select count(*) from markups where day = '{NEXT_DAY}'") == [(0,)]
    assert DAY + "T12" not in desk.mbca("export", "prices").stdout
    assert why in desk.told("suspect-prices")[0]


def test_after_a_restart_the_auction_waits_for_no_source_that_it_does_not_need(open_desk):
    desk = open_desk(fetching=True)

    def hang(path, query):
        if path == "/hook":
            return desk.answer(path, query)
        desk.now += 60
        return Reply(status=504)

    desk.outside.answer = hang
    desk.poll("07:30:10")
    assert query("select published_at from runs") == [(pd.Timestamp("2026-01-14T06:30:10Z").timestamp(),)]
    assert costs() == [FULL_COST]
    assert desk.told("fetch-failure")


def test_a_run_before_the_gate_is_refused_and_shuts_no_bid_out(desk):
    desk.poll("07:00")
    refusal = desk.mbca.refused("run", "--day", DAY)
    assert "--preview" in refusal
    assert "day gate" in refusal
    desk.drop("cheap.csv", CHEAP_BID)
    desk.poll("07:31")
    assert costs() == [COST_WITH_CHEAP_BID]


def test_a_later_chmod_does_not_make_a_file_late(desk):
    desk.set_clock("07:29:58")
    desk.drop("cheap.csv", CHEAP_BID)
    desk.poll("07:29:59")
    Path("inbox/cheap.csv").chmod(0o400)
    # A chmod moves the time of the last change, and leaves the content and its modification time.
    desk.workspace = replace(desk.workspace, file_clock=lambda status: local("2026-01-14 07:30:05"))
    desk.poll("07:31")
    assert costs() == [COST_WITH_CHEAP_BID]


def test_a_partly_published_domain_is_fetched_until_it_is_whole(open_desk):
    desk = open_desk(fetching=True)

    def first_half(path, query):
        if path.startswith("/jao") and pd.Timestamp(query["FromUtc"]) >= pd.Timestamp(f"{DAY}T11:00Z"):
            return stand_ins.jao(query, cnecs=0)
        return desk.answer(path, query)

    mtus = f"select count(*) from domains where start >= {pd.Timestamp('2026-01-14T23:00Z').timestamp()}"
    scheduler = desk.duties()
    desk.outside.answer = first_half
    desk.at("2026-01-14 13:20", scheduler)
    assert query(mtus) == [(48,)]
    desk.outside.answer = desk.answer
    desk.at("2026-01-14 13:31", scheduler)
    assert query(mtus) == [(96,)]
