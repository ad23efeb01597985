"""`init`, `doctor`, `status`, and what `restore` refuses."""

from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import dump, write


def verdicts(mbca, status=0):
    table = pd.read_csv(StringIO(mbca("doctor", "--csv", status=status).stdout))
    return dict(zip(table["check"], table["verdict"], strict=True))


def test_init_makes_a_folder_that_the_doctor_passes_and_overwrites_nothing(mbca, monkeypatch):
    mbca("init", "market")
    monkeypatch.chdir("market")
    monkeypatch.setenv("ENTSOE_TOKEN", "secret-token")
    assert Path("inbox/corrections").is_dir()
    expected = {"settings": "ok", "inbox": "ok", "outbox": "ok", "token": "ok", "database": "warning", "clock": "ok"}
    assert expected.items() <= verdicts(mbca).items()
    assert "secret-token" not in mbca("doctor").output
    assert not Path("mbca.db").exists()
    write("mbca.toml", "# mine")
    assert "nothing has changed" in mbca("init").stdout
    assert Path("mbca.toml").read_text() == "# mine"


@pytest.mark.parametrize(
    ("file", "check"), [("mbca.toml", "settings"), ("inbox", "inbox"), ("outbox", "outbox"), ("mbca.db", "database")]
)
def test_the_doctor_finds_a_fault(mbca, file, check):
    write(file, "neither settings, nor a folder, nor a database")
    assert verdicts(mbca, status=1)[check] == "fault"


def test_the_doctor_finds_a_clock_that_has_gone_back(desk):
    assert verdicts(desk.mbca)["database"] == "ok"
    desk.set_clock("05:00")
    assert verdicts(desk.mbca, status=1)["clock"] == "fault"


def test_status_shows_the_gate_the_bidders_and_what_is_lacking(open_desk):
    desk = open_desk(without=["demand"])
    desk.poll("07:00")
    shown = desk.mbca("status").stdout
    for words in ("2026-01-14 07:30:00 CET", "Hydro AS", "Gas AB", "no demand stored for 2026-01-15"):
        assert words in shown
    desk.poll("07:31")
    assert "NOT met" in desk.mbca("status", status=1).stdout


@pytest.mark.parametrize("content", ["", "\n", "not a database"], ids=["empty", "one byte", "text"])
def test_a_file_that_is_no_backup_is_not_restored(desk, content):
    before = dump()
    assert "not a database" in desk.mbca.refused("restore", write("backup.db", content))
    assert dump() == before
