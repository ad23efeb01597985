import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from time import sleep

import pandas as pd
import pytest

from mbca.operations.scheduler.duties import Duties
from mbca.operations.workspace import Workspace
from tests import stand_ins
from tests.helpers import dump, query
from tests.operations.world import DrivenScheduler, World, local, published
from tests.stand_ins import Reply


@pytest.mark.parametrize(
    "change", [date(2025, 10, 26), pytest.param(date(2026, 3, 29), marks=pytest.mark.slow)], ids=["autumn", "spring"]
)
def test_the_scheduler_through_a_clock_change_and_a_three_day_outage(outside, monkeypatch, change):
    days = [change + timedelta(n) for n in range(-1, 7)]
    world = World(outside, f"{days[0]} 06:00", "poll_s = 3600")
    for day in days[1:]:
        world.drop_day(day)
    DrivenScheduler(world, monkeypatch).run_until(f"{days[2]} 05:00")
    world.now = local(f"{days[5]} 05:00")
    DrivenScheduler(world, monkeypatch).run_until(f"{days[6]} 16:00")
    in_time = [*days[1:3], *days[6:]]
    assert published() == [(str(day), 1, f"{day - timedelta(1):%d} 07:30", 0) for day in in_time]
    assert query("select count(distinct start) from run_prices where run_id = 1") == [
        (25 if change.month == 10 else 23,)
    ]
    assert query("select max(day) from markups") == [(str(days[-1] + timedelta(1)),)]
    assert [day for kind, day in world.kinds() if kind == "missed"] == list(map(str, days[3:6]))
    assert {kind for kind, _ in world.kinds()} == {"missed", "fallback"}
    assert "reference day" not in str(world.alerts)
    assert query("select count(*) from counterfactuals") == [(8,)]
    assert world.get("/healthz").json["duties_met"]


def test_two_schedulers_publish_and_report_each_day_once(outside):
    world = World(outside, "2026-01-14 06:00")
    for day in ("2026-01-15", "2026-01-16"):
        world.drop_day(day)
    pair = world.duties(), world.duties()
    for time in ("14 07:31", "14 13:20", "15 07:31", "15 07:32"):
        world.now = local(f"2026-01-{time}")
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(Duties.everything, pair))
    assert published() == [("2026-01-15", 1, "14 07:31", 0), ("2026-01-16", 1, "15 07:31", 0)]
    assert world.kinds() == [("fallback", "2026-01-15"), ("fallback", "2026-01-16")]


def test_missing_input_is_reported_at_the_gate_once_and_cleared_when_it_comes(outside):
    world = World(outside, "2026-01-14 06:00")
    world.drop_day("2026-01-15", demand=99)
    demand = Path("inbox/d2026-01-15.csv").read_text()
    Path("inbox/d2026-01-15.csv").unlink()
    world.at("2026-01-14 07:00")
    assert world.get("/healthz").status_code == 200
    world.at("2026-01-14 07:31")
    world.at("2026-01-14 07:32")
    assert world.kinds() == [("failure", "2026-01-15")]
    assert "no demand" in world.alerts[0]["text"]
    assert world.get("/healthz").status_code == 503
    assert 'mbca_duty_missed{duty="auction"} 1.0' in world.get("/metrics").text
    world.drop("demand.csv", demand)
    world.at("2026-01-14 08:00")
    assert [kind for kind, _ in world.kinds()] == ["failure", "fallback", "shortfall"]
    assert world.get("/healthz").json["duties"][0]["state"] == "warning"
    assert "Fallback: the domain is missing" in world.get("/overview").text
    world.now += 600
    assert world.get("/healthz").json["duties"][-1]["state"] == "missed"  # the scheduler has gone quiet


def test_a_fallback_can_wait_for_late_capacity(outside):
    world = World(outside, "2026-01-14 06:00", "fallback_wait_minutes = 30")
    world.drop_day("2026-01-15")
    world.at("2026-01-14 07:45")
    assert published() == []
    world.at("2026-01-14 08:00")
    assert len(published()) == 1


def test_overdue_prices_are_reported_and_the_webhook_is_tried_again(outside, monkeypatch):
    monkeypatch.delenv("ENTSOE_TOKEN")
    world = World(outside, "2026-01-14 06:00", "fetch_capacity = false")
    outside.script = [Reply(status=500)]
    world.at("2026-01-14 06:00")
    assert world.alerts == []
    world.at("2026-01-14 06:01")
    assert world.kinds() == [("prices-missing", "2026-01-14")]


def test_the_inbox(outside):
    world = World(outside, "2026-01-14 06:00")
    world.drop_day("2026-01-15")
    world.drop("bad.csv", "zone,direction,start,end,demand_mw\nX,up,,,1")
    world.drop("unknown.txt", "hello,world")
    world.drop("upload.csv.part", "zone,dir")
    Path("inbox/link.csv").symlink_to("../mbca.toml")
    os.utime("inbox/link.csv", (world.now, world.now), follow_symlinks=False)
    world.at("2026-01-14 06:00:05")
    assert list(Path("inbox/accepted").iterdir()) == []  # not settled yet
    world.at("2026-01-14 06:01")
    changed = next(Path("inbox/accepted").glob("*b2026*")).read_text().replace(",30,", ",20,")
    world.drop("contradiction.csv", changed)
    world.now = local("2026-01-14 07:29:59")
    world.drop("corrections/in-time.csv", changed)
    world.now += 2
    world.drop("corrections/too-late.csv", changed.replace(",20,", ",10,"))
    world.at("2026-01-14 07:30:05")
    assert published() == []
    world.at("2026-01-14 07:31")
    assert query("select max(price_eur_per_mw_h) from run_prices") == [(20,)]
    reasons = {path.name[19:-11]: path.read_text() for path in Path("inbox/rejected").glob("*.reason.txt")}
    expected = {
        "bad.csv": "row 2, field zone",
        "unknown.txt": "not a file of",
        "link.csv": "not a plain file",
        "contradiction.csv": "differs from the stored",
        "too-late.csv": "closed at 2026-01-14 07:30:00 CET",
    }
    assert {name: words for name, words in expected.items() if words in reasons[name]} == expected
    assert [path.name for path in Path("inbox").iterdir() if path.is_file()] == ["upload.csv.part"]


def a_today_that_lasts():
    """The real process has the real clock, and a midnight would make tomorrow's auction a missed one."""
    while (now := pd.Timestamp.now("Europe/Oslo")).date() != (now + pd.Timedelta(minutes=1)).date():
        sleep(1)
    return now.date()


def test_the_real_process_catches_up_logs_json_and_stops_on_sigterm(mbca, outside):
    today = a_today_that_lasts()
    tomorrow = today + timedelta(1)
    world = World(outside, f"{today} 00:00", "poll_s = 0.2\nsettle_s = 0\ngate = 00:00:00\nresults_due = 00:00:01")
    world.drop_day(tomorrow)
    outside.answer = lambda path, query: stand_ins.entsoe(query) if path == "/entsoe" else Reply('{"data": []}')
    mbca("import", "bids", Path(f"inbox/b{tomorrow}.csv").rename("bids.csv"))
    lines = []
    with subprocess.Popen([sys.executable, "-m", "mbca", "scheduler"], stderr=subprocess.PIPE, text=True) as process:
        watchdog = threading.Timer(60, process.kill)
        watchdog.start()
        for line in process.stderr:
            lines.append(json.loads(line))
            if lines[-1].get("event") == "published":
                process.terminate()
        watchdog.cancel()
    assert (process.returncode, lines[-1]["event"]) == (0, "stopped")
    assert stand_ins.TOKEN not in str(lines)
    assert [(day, late) for day, _, _, late in published()] == [(str(tomorrow), 1)]


def test_status_and_backup(desk):
    market = desk.mbca
    desk.set_clock("09:21")
    assert "NOT met" in market("status", status=1).stdout
    assert "mbca_duties_met 0.0" in market("status", "--metrics").stdout
    with Workspace(Path("mbca.db")).open() as store, store.writing():
        before = dump()
        store.set_meta("half", "done")
        market("backup", "copies/one.db")
    assert dump("copies/one.db") == before
    assert "never overwrites" in market.refused("backup", "mbca.db")


def test_a_correction_that_waits_for_a_revision_is_reported(outside):
    world = World(outside, "2026-01-14 06:00")
    world.drop_day("2026-01-15")
    world.at("2026-01-14 07:31")
    assert "corrected" not in world.get("/healthz").text
    world.drop("corrections/d.csv", next(Path("inbox/accepted").glob("*d2026*")).read_text().replace(",30", ",31"))
    world.at("2026-01-14 07:40")
    world.at("2026-01-14 07:41")
    assert world.kinds().count(("unrevised", "2026-01-15")) == 1
    assert "its input has been corrected since" in world.get("/healthz").text
