"""A restore is whole, or changes nothing."""

import itertools
import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from mbca.operations.upkeep import backups
from mbca.store import files
from tests.helpers import DAY, dump, query, wide_prices, write
from tests.operations.desk import CHEAP_BID, MORE_DEMAND
from tests.simulation import faults


@pytest.fixture
def desk(desk):
    """Since its backup, the inbox has taken bids, and the operator has corrected the demand and the prices."""
    desk.poll("06:01")
    desk.mbca("backup", "backup.db")
    desk.drop("cheap.csv", CHEAP_BID)
    desk.poll("06:02")
    desk.load("demand", MORE_DEMAND, "--replace", "--actor", "Kari")
    desk.load("prices", wide_prices({"2026-01-14": {"A": 40, "B": 50}}).to_csv(index=False), "--replace")
    return desk


def is_wholly_restored():
    return (
        query("select demand_mw from demand where zone = 'B'") == [(30,)]
        and query("select count(*) from bids") == [(3,)]
        and query("select action from day_log order by id")[-2:] == [("restore",), ("hold",)]
        and "import for 2026-01-15 by Kari" in query("select message from events where kind = 'restored'")[0][0]
    )


def test_what_is_lost_is_told_and_stays_on_record(desk):
    last_row = desk.facts()["last log row"]
    said = desk.mbca("restore", "backup.db").stderr
    assert "import for 2026-01-15 by Kari" in said
    assert "import of prices by" in said
    assert is_wholly_restored()
    assert "has no row" in desk.act("cancel", "--seen", last_row, status=2)
    (kept,) = Path().glob("mbca.db.replaced-*")
    assert query("select demand_mw from demand where zone = 'B'", kept) == [(31,)]


def test_a_kill_at_any_step_leaves_the_old_database_or_the_whole_restore(desk):
    before = dump()
    shutil.copy("mbca.db", "before.db")
    outcomes = []
    for step in itertools.count(1):
        shutil.copy("before.db", "mbca.db")
        try:
            with faults.at_write(step, faults.kill):
                backups.restore(desk.workspace, Path("backup.db"))
        except faults.Killed:
            outcomes.append("old" if dump() == before else is_wholly_restored())
        else:
            break
    assert len(outcomes) > 20
    assert set(outcomes) == {"old", True}


# Dies without any clean-up, when the swap has written the given number of pages.
KILLED_IN_SWAP = """
import os, sqlite3, sys
from mbca.cli import main
pages, connect = int(sys.argv.pop(1)), sqlite3.connect
class Dying(sqlite3.Connection):
    def backup(self, target, progress=None, **options):
        def watch(status, remaining, total):
            progress(status, remaining, total)
            if total - remaining == min(pages, total):
                os.kill(os.getpid(), 9)
        super().backup(target, progress=progress and watch, **options)
sqlite3.connect = lambda *arguments, **named: connect(*arguments, factory=Dying, **named)
main()
"""


@pytest.mark.parametrize("pages", [20, 10**6], ids=["in the swap", "just after it"])
def test_sigkill(desk, pages):
    before = dump()
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_SWAP, str(pages), "restore", "backup.db"])
    assert killed.returncode == -9
    if pages == 20:
        assert dump() == before
    else:
        assert "by Kari" in query("select detail from day_log where action = 'restore'")[0][0]
    desk.mbca("restore", "backup.db")


@pytest.mark.parametrize("room_for", ["nothing", "the backup"])
def test_a_full_disk_is_called_that_and_loses_nothing(desk, room_for):
    limit = 4096 if room_for == "nothing" else 2 * Path("backup.db").stat().st_size
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    # An open connection keeps the latest commits in the write-ahead log.
    with closing(sqlite3.connect("mbca.db")) as holder:
        holder.execute(f"create table ballast as select zeroblob({limit})")
        before = dump()
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limits[1]))
        try:
            said = desk.mbca("restore", "backup.db", status=1).stderr
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "the disk is full" in said
    assert dump() == before
    assert [path.name for path in Path().iterdir() if "replaced" in path.name or "restoring" in path.name] == []


def test_a_backup_in_a_read_only_folder_is_read(desk):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "safe").mkdir()
        shutil.copy("backup.db", folder / "safe")
        (folder / "safe/backup.db").chmod(0o444)
        (folder / "safe").chmod(0o555)
        folder.chmod(0o777)
        user = os.geteuid()
        os.seteuid(user or 65534)  # root may write anywhere
        try:
            files.copy_checked(folder / "safe/backup.db", folder / "copy.db", is_in_use=False)
        finally:
            os.seteuid(user)
            (folder / "safe").chmod(0o755)
        assert dump(folder / "copy.db") == dump("backup.db")


def test_an_action_during_the_restore_calls_it_off(desk, monkeypatch):
    keep = backups._keep_copy

    def keep_and_be_overtaken(workspace):
        kept = keep(workspace)
        desk.act("cancel")
        return kept

    monkeypatch.setattr(backups, "_keep_copy", keep_and_be_overtaken)
    assert "somebody acted on the database" in desk.mbca("restore", "backup.db", status=1).stderr
    assert desk.facts(DAY)["state"] == "cancelled"


@pytest.mark.parametrize("damage", ["missing", "header", "pages"])
def test_a_lost_or_damaged_database_is_replaced_and_kept(desk, damage):
    content = Path("mbca.db").read_bytes()
    damaged = b"?" * 100 + content[100:] if damage == "header" else content[:8192] + b"?" * (len(content) - 8192)
    write("mbca.db", damaged)
    if damage == "missing":
        Path("mbca.db").unlink()
    assert "is not known" in desk.mbca("restore", "backup.db").stderr
    assert query("select count(*) from bids") == [(3,)]
    assert [path.read_bytes() for path in Path().glob("mbca.db.replaced-*1")] == [damaged] * (damage != "missing")
