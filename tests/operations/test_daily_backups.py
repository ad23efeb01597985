"""The scheduler's daily backup, and a restore from it on a new machine."""

import shutil
from pathlib import Path
from types import SimpleNamespace

from mbca.operations.scheduler.duties import Duties
from tests.helpers import write
from tests.operations.desk import FULL_COST, costs


def poll(desk, time):
    desk.at(time, Duties(desk.workspace, lambda *_: None, Path("mbca.toml")))


def kept():
    return sorted(path.name for path in Path("backups").iterdir())


def test_a_backup_alone_brings_a_market_back(desk, monkeypatch, tmp_path_factory):
    poll(desk, "2026-01-14 07:31")
    poll(desk, "2026-01-15 00:01")
    settings = Path("mbca.toml").read_bytes()
    backup = Path("backups/2026-01-15").resolve()
    assert not any(path.stat().st_mode & 0o007 for path in (backup, *backup.iterdir()))
    monkeypatch.chdir(tmp_path_factory.mktemp("new"))
    assert "mbca.toml was missing" in desk.mbca("restore", backup).stdout
    assert Path("mbca.toml").read_bytes() == settings
    assert costs() == [FULL_COST]
    poll(desk, "2026-01-15 00:02")
    assert not list(Path("outbox").rglob("bid-results*"))  # they have been sent


def test_a_restore_leaves_changed_settings_alone(desk):
    poll(desk, "2026-01-14 06:00")
    changed = Path("mbca.toml").read_text() + "# changed\n"
    write("mbca.toml", changed)
    assert "mbca.toml is left as it is" in desk.mbca("restore", "backups/2026-01-14").stdout
    assert Path("mbca.toml").read_text() == changed
    assert "Name one day's folder" in desk.mbca.refused("restore", "backups")


def test_the_oldest_go_and_nothing_else_does(open_desk):
    desk = open_desk("backups_kept = 2")
    write("backups/mine.db", "")
    poll(desk, "2026-01-14 06:00")
    for day in (15, 16):
        poll(desk, f"2026-01-{day} 00:01")
    assert kept() == ["2026-01-15", "2026-01-16", "mine.db"]


def test_a_backup_that_fails_alerts_and_costs_no_older_one(open_desk, monkeypatch):
    desk = open_desk("backups_kept = 1")
    poll(desk, "2026-01-14 06:00")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    poll(desk, "2026-01-15 00:01")
    assert kept() == ["2026-01-14"]
    (alert,) = desk.told("backup-failure")
    assert "too little room" in alert
