"""Files in the inbox that are cut, still growing, unreadable or misplaced."""

import os
from pathlib import Path

import pytest

from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet
from mbca.formats.source import Source
from mbca.formats.tabular.cut_short import doubt_of_last_figure
from mbca.market.topology import Topology
from tests.helpers import query
from tests.operations.desk import (
    CHEAP_BID,
    COST_WITH_CHEAP_BID,
    DEMAND_HEADER,
    FULL_COST,
    WHOLE_DAY,
    costs,
    restore_by_copy,
)
from tests.simulation import faults

DEMAND = f"{DEMAND_HEADER}A,up,{WHOLE_DAY},10\nB,up,{WHOLE_DAY},30\n"
CUT_DEMAND = DEMAND[:-2]
COST_OF_CUT_DEMAND = 24 * (10 * 5 + 3 * 13)


@pytest.mark.parametrize(
    ("figures", "is_doubted"),
    [
        ("10 30 3", True),
        ("2 300 450 45", True),
        ("120 150 130 14", True),
        ("41.25 38.10 40.00 39.5", True),
        ("41,25 38,10 40,00 39,", True),
        ("10 30 3\n", False),
        ("30 10", False),
        ("10 30 45", False),
        ("3 30 3", False),
        ("30 40 0", False),
        ("41.2 38.15 40 39.5", False),
        ("3", False),
    ],
)
def test_a_last_figure_is_doubted_if_it_is_unlike_those_above(figures, is_doubted):
    source = Source("f.csv", ("zone;demand_mw\nFI;" + figures.replace(" ", "\nFI;")).encode())
    assert (doubt_of_last_figure(source, open_sheet(source, ReadContext(Topology()))) is not None) == is_doubted


def test_a_table_without_a_last_line_end_is_taken(open_desk):
    desk = open_desk(without=["demand"])
    desk.drop("demand.csv", DEMAND.rstrip())
    desk.poll("07:31")
    assert (costs(), desk.alerts) == ([FULL_COST], [])


def test_a_doubted_figure_makes_the_day_wait_until_it_is_due(open_desk):
    desk = open_desk(without=["demand"])
    desk.drop("demand.csv", CUT_DEMAND)
    desk.poll("07:31")
    assert "demand.csv, row 3, field demand_mw" in desk.told("cut-file")[0]
    assert "'3' is unlike" in desk.told("approval")[0]
    assert "may be cut short" in desk.facts()["finding"]
    assert costs() == []
    desk.poll("09:20")
    assert costs() == [COST_OF_CUT_DEMAND]
    assert desk.told("not-reviewed")
    page = desk.get("/overview").text
    assert "Not reviewed" in page
    assert "demand.csv" not in page


def test_a_longer_file_that_starts_with_the_same_bytes_replaces_it(open_desk):
    desk = open_desk(without=["demand"])
    desk.drop("demand.csv", CUT_DEMAND)
    desk.poll("07:31")
    desk.drop("again.csv", DEMAND)
    desk.poll("07:32")
    assert costs() == [FULL_COST]
    assert desk.mbca.table("imports")["undone"].tolist()[-2:] == [True, False]


def append(desk, folder, text):
    """As a sender does who still has the file open."""
    (path,) = Path("inbox", folder).glob("*.csv")
    with path.open("a") as file:
        file.write(text)
    os.utime(path, (desk.now, desk.now))


@pytest.mark.parametrize(("cut_at", "folder"), [(-2, "accepted"), (-20, "rejected")])
def test_a_file_that_grows_after_it_was_read_is_read_again(open_desk, cut_at, folder):
    desk = open_desk(without=["demand"])
    desk.mbca("backup", "backup.db")
    desk.drop("demand.csv", DEMAND[:cut_at])
    desk.poll("07:00")
    desk.set_clock("07:29")
    append(desk, folder, DEMAND[cut_at:])
    desk.set_clock("07:31")
    assert "'demand.csv' (it has grown since it was read)" in desk.facts()["lacks"]
    desk.poll("07:31")
    assert costs() == [FULL_COST]
    restore_by_copy("backup.db")
    desk.poll("07:32")
    assert query("select sum(demand_mw) from demand") == [(40,)]


def test_bids_that_grow_after_the_gate_are_late_and_the_operator_hears_what_stands(desk):
    desk.act("hold")
    desk.drop("bids.csv", CHEAP_BID)
    desk.poll("07:00")
    desk.set_clock("07:31")
    append(desk, "accepted", CHEAP_BID.splitlines()[1].replace("bid-c", "bid-d"))
    desk.poll("07:32")
    desk.poll("07:33")
    (told,) = desk.told("rejected-file")
    assert "closed at" in told
    assert "It continues bids.csv, which was accepted as import 5, and stands." in told
    assert next(Path("inbox/accepted").glob("*.csv")).read_text() == CHEAP_BID


def test_a_file_that_cannot_be_read_counts_as_unread(desk, monkeypatch):
    def refusing(path, *arguments, **named):
        if path.name == "cheap.csv":
            raise PermissionError(13, "Permission denied")
        return opener(path, *arguments, **named)

    opener = Path.open
    desk.drop("cheap.csv", CHEAP_BID)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refusing)
        desk.poll("07:31")
        assert "'cheap.csv' (it cannot be read: Permission denied)" in desk.facts()["lacks"]
    assert "cheap.csv" in desk.told("unread-file")[0]
    desk.poll("07:40")
    assert costs() == [COST_WITH_CHEAP_BID]


def test_a_misplaced_file_counts_as_unread_and_keeps_its_time_when_it_is_moved(desk):
    desk.drop("correction/cheap.csv", CHEAP_BID)
    desk.poll("07:31")
    assert "'correction/cheap.csv' is unread, as it lies in a folder" in desk.told("unread-file")[0]
    assert costs() == []
    Path("inbox/correction/cheap.csv").rename("inbox/cheap.csv")
    object.__setattr__(desk.workspace, "file_clock", lambda status: desk.now - 60)  # a move changes the file's time
    desk.poll("07:40")
    assert costs() == [COST_WITH_CHEAP_BID]


def test_a_file_is_one_submission_though_mbca_dies_before_it_is_filed(desk, monkeypatch):
    desk.drop("cheap.csv", CHEAP_BID)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", lambda *_: faults.kill())
        with pytest.raises(faults.Killed):
            desk.poll("06:01")
    desk.poll("06:02")
    assert len(desk.mbca.table("imports").query("file == 'cheap.csv'")) == 1
    assert desk.deliveries()["kind"].tolist() == ["receipt"]
    assert len(list(Path("inbox/accepted").iterdir())) == 1
