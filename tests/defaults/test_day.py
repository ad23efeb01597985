"""`mbca run` passes no guard that the scheduler would stop at."""

import json
import shutil
from pathlib import Path

import pytest

from tests.defaults.test_capacity import REASON, marks
from tests.helpers import BID_HEADER, DAY, PART_OF_DAY, THREE_ZONES, at, query, write
from tests.operations.desk import (
    CHEAP_BID,
    COST_WITH_CHEAP_BID,
    DEMAND_HEADER,
    FULL_COST,
    NEXT_DAY,
    WHOLE_DAY,
    costs,
    outbox,
)
from tests.rough_days import FIRST, LAST, WITHDRAWN, whole

REGISTER = "provider,zone,direction,start,end,qualified_mw\n"


def test_run_first_reads_a_file_that_came_in_time(desk):
    desk.drop("cheap.csv", CHEAP_BID)
    desk.run()
    assert costs() == [COST_WITH_CHEAP_BID]
    assert len(list(Path("inbox/accepted").glob("*cheap.csv"))) == 1


def test_run_goes_past_a_file_that_it_cannot_read_only_on_purpose(desk):
    desk.drop("mislaid/cheap.csv", CHEAP_BID)
    said = desk.run(status=2).stderr
    assert "mislaid/cheap.csv" in said
    assert "--despite unread-files" in said
    desk.run("--despite", "unread-files", *REASON)
    assert (costs(), marks(desk.mbca)) == ([FULL_COST], ["despite unread-files"])


def test_run_waits_for_the_gate_though_no_scheduler_has_ever_run(desk):
    assert "--preview" in desk.mbca.refused("run", "--day", DAY)
    desk.mbca("run", "--day", DAY, "--preview")
    assert costs() == []
    desk.run()
    assert costs() == [FULL_COST]


def test_run_waits_for_a_held_day_to_be_released(desk):
    desk.act("hold")
    assert "mbca day release" in desk.run(status=2).stderr
    desk.act("release")
    desk.run()
    assert costs() == [FULL_COST]


def test_run_only_proposes_where_approval_is_needed(open_desk):
    desk = open_desk("approval = true")
    assert "--proposal 1" in desk.run().stdout
    assert costs() == []
    desk.act("approve")
    assert costs() == [FULL_COST]


def test_a_range_passes_over_a_withdrawn_day(rough_days):
    assert f"Passed over {WITHDRAWN}" in rough_days("run", "--from", FIRST, "--to", LAST, "--gap", 0).stdout
    assert query(f"select count(*) from runs where day = '{WITHDRAWN}'") == [(1,)]
    assert "revision 2" in rough_days("run", "--day", WITHDRAWN).stdout


@pytest.mark.parametrize(
    ("flags", "mark"), [(["--fallback"], "incomplete-demand"), (PART_OF_DAY, "despite part-of-day")]
)
def test_a_run_on_incomplete_demand_is_marked(open_desk, flags, mark):
    desk = open_desk(without=["demand"])
    desk.load("demand", f"{DEMAND_HEADER}B,up,{at(0)},{at(2)},30\n")
    assert "--despite part-of-day" in desk.run(status=2).stderr
    desk.run(*flags)
    assert marks(desk.mbca) == [mark]
    assert desk.get("/healthz").json["duties"][0]["state"] == "warning"


@pytest.mark.parametrize(("back", "bought"), [("2026-01-14 23:59", [FULL_COST]), (f"{DAY} 00:00", [])])
def test_the_scheduler_buys_nothing_once_delivery_has_begun(desk, back, bought):
    desk.poll("06:00")
    desk.at(back)
    assert costs() == bought
    assert bool(desk.told("missed")) == (not bought)
    desk.at(f"{NEXT_DAY} 12:00")
    assert costs() == bought
    desk.run()
    assert costs() == [FULL_COST]


@pytest.mark.parametrize(
    ("qualified_mw", "cost"), [(50, COST_WITH_CHEAP_BID), (25, 24 * (15 * 5 + 25 * 10 + 5 * 8)), (0, FULL_COST)]
)
def test_bids_above_the_register_are_unavailable_and_their_provider_is_told(desk, qualified_mw, cost):
    others = f"{REGISTER}Hydro AS,A,up,{WHOLE_DAY},50\nGas AB,B,up,{WHOLE_DAY},50\n"
    desk.load("providers", f"{others}Wind Oy,B,up,{WHOLE_DAY},50\n")
    desk.load("bids", CHEAP_BID)
    desk.load("providers", f"{REGISTER}Wind Oy,B,up,{WHOLE_DAY},{qualified_mw}\n", "--replace")
    desk.poll("07:31")
    assert costs() == [cost]
    (document,) = (content for name, content in outbox().items() if name.startswith("bid-results") and "Wind" in name)
    assert (b"register" in document) == (qualified_mw < 50)
    assert len(desk.told("register-changed")) == (qualified_mw < 50)


def test_a_register_that_has_run_out_lets_nobody_win_and_one_that_begins_later_lets_all(desk):
    desk.load("providers", f"{REGISTER}Gas AB,B,up,2026-02-01T00:00Z,2026-03-01T00:00Z,50\n")
    assert "18,720.00" in desk.mbca("run", "--day", DAY, "--preview").stdout
    desk.load("providers", f"{REGISTER}Gas AB,B,up,2026-01-01T00:00Z,2026-01-10T00:00Z,50\n")
    assert "Shortfall: 960 MWh" in desk.mbca("run", "--day", DAY, "--preview").stderr


def test_one_bid_off_the_hour_does_not_turn_the_day_to_quarter_hours(market):
    off = write("off.csv", f"{BID_HEADER}q,P,B,up,{at(0.25)},{at(1)},5,0,1,false,\n")
    assert "off.csv, row 2, field start" in market.refused("import", "bids", off)
    market("import", "bids", write("on.csv", f"{BID_HEADER}q,P,B,up,{at(0)},{at(1)},5,0,1,false,\n"))
    market("run", "--day", DAY)
    assert query("select count(distinct start) from run_prices") == [(24,)]


def test_a_restored_database_pays_no_day_that_providers_know_as_withdrawn(desk):
    settlement = "settlement", "--from", DAY, "--to", DAY
    desk.poll("07:31")
    desk.mbca("backup", "backup.db")
    assert "Gas AB" in desk.mbca(*settlement).stdout
    desk.act("withdraw")
    desk.poll("07:40")
    desk.mbca("restore", "backup.db")
    assert "withdrawn" in desk.mbca.refused(*settlement)
    assert "mbca day withdraw" in desk.facts()["behind"]
    desk.act("withdraw")
    assert "no run is published" in desk.mbca.refused(*settlement)


def test_a_table_that_a_case_folder_would_not_read_is_refused(mbca):
    shutil.copytree(THREE_ZONES, "case")
    start, end = Path("case/demand.csv").read_text().splitlines()[1].split(",")[2:4]
    write("case/notes.txt", "Anything that is no table may lie here.")
    write("case/limit.csv", f"zones,direction,start,end,min_mw,max_mw\nA,up,{start},{end},,40\n")
    assert "Did you mean limits?" in mbca.refused("clear", "case", "--out", "result")
    Path("case/limit.csv").rename("case/limits.csv")
    mbca("clear", "case", "--out", "result")
    assert "falls" in Path("result/accepted.csv").read_text()
    assert ",40\n" in Path("result/accepted.csv").read_text()


def test_verify_says_which_rules_it_applies_to_a_summary_without_pricing(mbca):
    write(
        "old.toml", (THREE_ZONES / "mbca.toml").read_text().replace("[auction]", '[auction]\npricing = "capacity-cost"')
    )
    mbca("--config", "old.toml", "clear", THREE_ZONES, "--out", "result")
    assert mbca("verify", THREE_ZONES, "result").stderr == ""
    summary = json.loads(Path("result/summary.json").read_text())
    del summary["pricing"]
    write("result/summary.json", json.dumps(summary))
    assert "prices by capacity-cost" in mbca("verify", THREE_ZONES, "result").stderr


CUT_DEMAND = f"{DEMAND_HEADER}A,up,{WHOLE_DAY},10\nB,up,{WHOLE_DAY},3"


def test_a_cut_file_is_a_finding_by_import_too_and_until_its_row_is_replaced(open_desk):
    desk = open_desk(without=["demand"])
    desk.load("demand", CUT_DEMAND)
    assert "--despite findings" in desk.run(status=2).stderr
    desk.load("demand", f"{DEMAND_HEADER}B,up,{WHOLE_DAY},30\n", "--replace")
    desk.poll("07:32")
    assert costs() == [FULL_COST]


def test_demand_that_a_study_went_without_is_still_expected(rough_days):
    def run_without_c(day, *flags, status):
        rough_days("import", "bids", write("b.csv", f"{BID_HEADER}b,P,B,up,{whole(day)},9,0,1,false,\n"))
        rough_days("import", "demand", write("d.csv", f"{DEMAND_HEADER}B,up,{whole(day)},5\n"))
        return rough_days("run", "--day", day, *flags, status=status).stderr

    run_without_c("2026-02-03", "--fallback", "--despite", "short-history", *PART_OF_DAY, status=0)
    assert "the demand of 2026-02-04 is missing for C up" in run_without_c("2026-02-04", status=2)


def test_a_preview_reads_what_a_run_would_and_names_what_it_cannot(desk):
    desk.drop("cheap.csv", CHEAP_BID)
    desk.drop("mislaid/other.csv", "hello")
    said = desk.run("--preview")
    assert f"{COST_WITH_CHEAP_BID:,.2f}" in said.stdout
    assert "Not ready: files that came before the gate are still unread: 'mislaid/other.csv'" in said.stderr
    assert "Despite" not in said.stderr


def test_a_gate_that_is_not_reopened_does_not_make_an_unseen_proposal_the_only_one(open_desk):
    desk = open_desk("approval = true")
    desk.poll("07:31")
    desk.act("gate", "--close-at", "07:30")
    desk.load("bids", CHEAP_BID)
    desk.poll("07:32")
    assert "--proposal 2" in desk.act("approve", status=2)


def test_a_restore_that_loses_the_register_holds_the_next_auction(desk):
    desk.mbca("backup", "backup.db")
    desk.load("providers", f"{REGISTER}Gas AB,B,up,{WHOLE_DAY},5\n")
    assert f"{DAY} is held" in desk.mbca("restore", "backup.db").output
    desk.poll("07:31")
    assert costs() == []


@pytest.mark.parametrize(
    ("columns", "cells", "field"),
    [
        ("min_mw", "50", "min_mw"),
        ("divisible", "no", "divisible"),
        ("Group", "g", "Group"),
        ("currency", "NOK", "currency"),
    ],
)
def test_no_column_that_changes_a_bids_meaning_is_ignored(market, columns, cells, field):
    def table(more_columns, more_cells):
        header = f"bid_id,bsp,zone,direction,start,end,quantity_mw,price_eur_per_mw_h,{more_columns}\n"
        return write("own.csv", f"{header}x,P,B,up,{WHOLE_DAY},50,1,{more_cells}\n")

    assert f"field {field}" in market.refused("import", "bids", table(columns, cells))
    market("import", "bids", table("currency,administrator", "EUR,Kari"))
