"""docs/first-day.md, followed from an empty folder; and what a new market is not asked for."""

import os
import re
import shlex
import sqlite3
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from mbca.operations.workspace import Workspace
from tests import stand_ins
from tests.helpers import ROOT, local_day, query, write
from tests.operations.test_installation import verdicts
from tests.operations.world import local

PAGE = (ROOT / "docs/first-day.md").read_text()
BLOCKS = re.findall(r"(?:`([\w/ .-]+)`:\n\n)?```(\w+)\n(.*?)```", PAGE, re.DOTALL)


def test_the_page_leads_to_a_first_unattended_morning(mbca, outside, monkeypatch):
    """Only the two services and the clock are stood in for."""
    now = local("2026-03-08 14:00")

    def answer(path, asked):
        if path == "/entsoe":
            return stand_ins.entsoe(
                asked, local_day("2026-03-10" if now < local("2026-03-09 13:00") else "2026-03-11")[0]
            )
        return stand_ins.Reply() if path == "/hook" else stand_ins.jao(asked, cnecs=0)

    outside.answer = answer
    Path("mbca.toml").unlink()
    on_the_clock = partial(Workspace, clock=lambda: now, file_clock=lambda status: status.st_mtime)
    monkeypatch.setattr("mbca.cli.root.Workspace", on_the_clock)
    monkeypatch.setattr("mbca.operations.logs.log_as_json", lambda: None)
    said = {}
    for name, language, text in BLOCKS:
        if language == "toml":
            settings = Path("mbca.toml").read_text()
            for line in text.replace("https://alerts.example", outside.url).splitlines():
                settings, count = re.subn(rf"^(# )?{line.split()[0]} =.*", line, settings, flags=re.MULTILINE)
                assert count == 1
            settings = re.sub(r'(entsoe|jao)_url = ".*"', rf'\1_url = "{outside.url}/\1"', settings)
            write("mbca.toml", settings.replace("requests_per_minute = 90", "requests_per_minute = 1e6"))
        elif language == "csv":
            assert not name.startswith("standing") or Path(name).read_text() == text.splitlines(keepends=True)[0]
            assert Path(name).parent.is_dir()
            os.utime(write(name, text), (now, now))
        for command, *words in [shlex.split(line, comments=True) for line in text.splitlines() if language == "sh"]:
            if command == "cd":
                monkeypatch.chdir(*words)
            elif words == ["scheduler"]:
                mbca("scheduler", "--once")
            elif command == "mbca":
                if "--preview" in words or "show" in words:  # the page lets time pass before these
                    for time in (
                        ["03-08 16:01"] if "--preview" in words else ["03-09 00:01", "03-09 07:29", "03-09 07:31"]
                    ):
                        now = local(f"2026-{time}")
                        mbca("scheduler", "--once")
                said[words[0]] = mbca(*words).stdout
    assert "revision 1. The TSOs pay EUR 25,200.00." in said["day"]
    assert "Today's duties are met" in said["status"]
    assert query("select kind, message from events") == []
    assert {verdict for check, verdict in verdicts(mbca).items() if check != "sqlite"} == {"ok"}


def test_the_doctor_lists_what_an_empty_market_lacks(mbca):
    lacking = ["providers", "border-limits", "demand", "prices", "capacity", "backups"]
    assert dict.fromkeys(lacking, "warning").items() <= verdicts(mbca).items()


@pytest.mark.parametrize(
    ("version", "verdict"),
    [
        ((3, 51, 2), "warning"),
        ((3, 51, 3), "ok"),
        ((3, 50, 7), "ok"),
        ((3, 50, 6), "warning"),
        ((3, 45, 9), "warning"),
        ((3, 44, 6), "ok"),
    ],
)
def test_the_doctor_knows_the_wal_race(desk, monkeypatch, version, verdict):
    monkeypatch.setattr(
        "mbca.store.safety.sqlite3", SimpleNamespace(sqlite_version_info=version, sqlite_version=sqlite3.sqlite_version)
    )
    assert verdicts(desk.mbca)["sqlite"] == verdict


@pytest.mark.parametrize("kind", ["nfs4", "cifs", "fuse.sshfs"])
def test_a_network_share_is_refused(desk, monkeypatch, kind):
    mounts = [
        SimpleNamespace(mountpoint=point, fstype=fstype, opts="rw")
        for point, fstype in [("/", "ext4"), (str(Path.cwd().parent), kind)]
    ]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: mounts)
    monkeypatch.setattr("mbca.operations.logs.log_as_json", lambda: None)
    assert verdicts(desk.mbca, status=1)["disk"] == "fault"
    assert "network share" in desk.mbca("scheduler", "--once", status=1).stderr
    mounts.append(SimpleNamespace(mountpoint=str(Path.cwd()), fstype="ext4", opts="rw"))
    assert verdicts(desk.mbca)["disk"] == "ok"


def test_nothing_is_due_for_the_day_whose_gate_had_closed_but_the_next_is(open_desk):
    desk = open_desk(without=["bids", "demand", "prices"])
    desk.poll("10:00")
    assert desk.alerts == []
    duties = desk.mbca.table("status").set_index(["duty", "day"])
    assert duties.loc[("auction", "2026-01-15"), "state"] == "not due"
    assert duties.loc[("next-auction", "2026-01-16"), "detail"].startswith("open; the gate closes at 2026-01-15 07:30")
    assert re.search(r"Day +2026-01-16\nState +open", desk.mbca("status").stdout)
    desk.at("2026-01-15 07:31")
    assert ("failure", "2026-01-16") in desk.kinds()


def test_an_analysts_earlier_bids_are_not_missed_days(desk):
    desk.at("2026-01-17 06:00")
    assert pd.DataFrame(desk.alerts)["kind"].tolist() == ["prices-missing"]  # those that tomorrow's auction needs
