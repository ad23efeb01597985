"""Nothing of the user's is overwritten or dropped, and nothing of mbca's is open to other users."""

import os
import shutil
import stat
import sys
from pathlib import Path

import pytest

from mbca.studies.backtest import clearings
from tests.helpers import BID_HEADER, DAY, ROOT, THREE_ZONES, import_prices, query, write
from tests.operations.desk import CHEAP_BID, WHOLE_DAY

ONE_DAY = "--from", DAY, "--to", DAY
MINE = "my own work\n"


def test_a_result_never_replaces_the_users_prices(mbca):
    write("prices.csv", MINE)
    assert "prices.csv: this file is in the way" in mbca.refused("clear", THREE_ZONES, "--out", ".")
    assert [path.name for path in Path().iterdir()] == ["prices.csv"]
    assert Path("prices.csv").read_text() == MINE
    for _ in range(2):
        mbca("clear", THREE_ZONES, "--out", "result")


def test_an_export_replaces_only_an_earlier_export_that_nobody_has_edited(market):
    export = "export", "run", "--day", DAY, "--out", "out"
    market("run", "--day", DAY)
    market(*export)
    market("import", "bids", write("cheap.csv", CHEAP_BID))
    market("run", "--day", DAY, "--revise")
    market(*export)
    assert "bid-c" in Path("out/case/bids.csv").read_text()
    for name in ("out/case/limits.csv", "out/case/bids.csv"):
        write(name, MINE)
        assert name in market.refused(*export)
        assert Path(name).read_text() == MINE
        Path(name).unlink()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["report", *ONE_DAY, "--no-clear", "--out"], "report.xlsx"),
        (["monitor", *ONE_DAY, "--no-clear", "--report"], "report.xlsx"),
        (["statement", *ONE_DAY, "--provider", "Gas AB", "--out"], "statement.html"),
        (["export", "model", THREE_ZONES, "--out"], "model.lp"),
    ],
    ids=["report", "monitor", "statement", "model"],
)
def test_no_single_output_replaces_the_users_file(market, command, name):
    market("run", "--day", DAY)
    import_prices(market, {DAY: {"A": 40, "B": 43}})
    for _ in range(2):
        market(*command, name)
    write(name, MINE)
    assert "in the way" in market.refused(*command, name)
    assert Path(name).read_text() == MINE


def test_a_change_to_the_clearing_makes_a_backtests_cache_stale(market, monkeypatch, tmp_path):
    import_prices(market, {DAY: {"A": 40, "B": 43}})

    def cleared_so_far():
        clearings._clearing_code.cache_clear()
        market("backtest", *ONE_DAY, "--workers", 1)
        return query("select count(*) from clearings", "mbca-backtest.db")[0][0]

    first = cleared_so_far()
    copy = shutil.copytree(ROOT / "mbca", tmp_path / "copy/mbca", ignore=shutil.ignore_patterns("__pycache__"))
    with monkeypatch.context() as patches:
        patches.setattr(clearings, "__file__", str(copy / "studies/backtest/clearings.py"))
        assert cleared_so_far() == first
        write(copy / "auction/model.py", "# another model\n")
        assert cleared_so_far() == 2 * first
    clearings._clearing_code.cache_clear()


@pytest.fixture
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
def test_nothing_that_mbca_makes_is_open_to_other_users(usual_umask, open_desk):
    desk = open_desk()
    Path("mbca.db").unlink()
    users_own = set(Path().rglob("*"))
    for kind, path in desk.files.items():
        desk.mbca("import", kind, path)
    desk.mbca("init", "other")
    desk.poll("06:00")
    desk.drop("cheap.csv", CHEAP_BID)
    desk.drop("bad.csv", "hello")
    desk.poll("07:31")
    desk.mbca("backup", "copies/backup.db")
    desk.mbca("restore", "copies/backup.db")
    for export in ("run", "cim", "bids"):
        desk.mbca("export", export, "--day", DAY, "--out", export)
    desk.mbca("statement", *ONE_DAY, "--provider", "Gas AB", "--out", "statement.html")
    made = set(Path().rglob("*")) - users_own
    assert {"mbca.db", "mbca.db-sent", "backup.db", "inbox", "outbox", "accepted.csv"} <= {path.name for path in made}
    assert sorted(str(path) for path in made if path.stat().st_mode & stat.S_IRWXO) == []


def test_the_systemd_units_keep_other_users_out():
    units = [path.read_text().splitlines() for path in (ROOT / "docs/deployment").glob("*.service")]
    assert len(units) == 3
    assert all("UMask=0007" in unit and "StateDirectoryMode=0750" in unit for unit in units)


@pytest.mark.parametrize("character", ["\r", "\n", "\t", "\x1b", "\x85"])
@pytest.mark.parametrize("column", ["bid_id", "bsp"])
def test_a_name_with_a_control_character_is_refused(market, character, column):
    names = {"bid_id": "b", "bsp": "Blå Kraft"}
    row = '"{bid_id}","{bsp}",B,up,' + f"{WHOLE_DAY},5,0,1,false,\n"
    hostile = write("bids.csv", BID_HEADER + row.format(**names | {column: f"a{character}b"}))
    assert f"field {column}" in market.refused("import", "bids", hostile)
    market("import", "bids", write("bids.csv", BID_HEADER + row.format(**names)))


def test_a_stored_name_with_a_control_character_stays_in_its_cell(market):
    query("update bids set bsp = 'Gas' || char(13) || '=1+1' where bsp = 'Gas AB'")
    market("run", "--day", DAY)
    market("export", "run", "--day", DAY, "--out", "out")
    assert b'"Gas\r=1+1"' in Path("out/case/bids.csv").read_bytes()
    assert b'"Gas\r=1+1"' in market("settlement", *ONE_DAY, "--csv").stdout_bytes
    assert market("verify", "out/case", "out/result").stdout == "0 faults\n"
