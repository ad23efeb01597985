import json
import os
import subprocess
import sys
import threading
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from mbca_web.app import create_app

from mbca.formats.config import read_settings
from mbca.service.operation.duties import Duties
from mbca.service.operation.inbox import Inbox
from mbca.service.operation.scheduler import build_scheduler
from mbca.service.workspace import Workspace
from tests import stand_ins
from tests.helpers import BID_HEADER, dump, local_day, query, write
from tests.stand_ins import Reply


def local(text):
    return pd.Timestamp(text, tz="Europe/Oslo").timestamp()


class World:
    """A simulated clock. The stand-in publishes a day's prices at 13:15 on the day before."""

    def __init__(self, outside, start, settings=""):
        self.outside, self.now, self.alerts = outside, local(start), []
        outside.answer = self.answer
        more = f"[scheduler]\nhistory_days = 3\nwebhook_url = '{outside.url}/hook'\n{settings}"
        self.workspace = Workspace(
            Path("mbca.db"),
            read_settings(Path(write("mbca.toml", stand_ins.config(outside.url, more)))),
            clock=lambda: self.now,
        )

    def answer(self, path, query):
        if path == "/hook":
            self.alerts.append(json.loads(self.outside.requests[-1]["body"]))
            return Reply()
        if path != "/entsoe":
            return stand_ins.jao(query, cnecs=1)
        clock = pd.Timestamp(self.now, unit="s", tz="Europe/Oslo")
        last = clock.date() + timedelta(days=f"{clock:%H:%M}" >= "13:15")
        return stand_ins.entsoe(query, local_day(last + timedelta(1))[0])

    def duties(self):
        return Duties(self.workspace, Inbox(self.workspace, arrival=lambda status: status.st_mtime))

    def drop(self, name, text):
        os.utime(write(f"inbox/{name}", text), (self.now, self.now))

    def drop_day(self, day, demand=30):
        period = ",".join(local_day(each)[0].isoformat() for each in (day, date.fromisoformat(str(day)) + timedelta(1)))
        self.drop(f"b{day}.csv", f"{BID_HEADER}a,P,A,up,{period},50,0,5,false,\nb,Q,B,up,{period},50,0,30,false,\n")
        self.drop(f"d{day}.csv", f"zone,direction,start,end,demand_mw\nB,up,{period},{demand}\n")

    def at(self, time, duties=None):
        self.now = local(time)
        (duties or self.duties()).everything()

    def kinds(self):
        return [(alert["kind"], alert["day"]) for alert in self.alerts]

    def get(self, path):
        return create_app(self.workspace).test_client().get(path)


def published():
    rows = query("select day, revision, published_at, summary ->> 'late' from runs order by id")
    return [
        (day, revision, f"{pd.Timestamp(at, unit='s', tz='Europe/Oslo'):%d %H:%M}", late)
        for day, revision, at, late in rows
    ]


@pytest.mark.parametrize("monday", [date(2025, 10, 20), date(2026, 3, 23)], ids=["autumn", "spring"])
def test_a_week_over_a_clock_change_with_two_schedulers_and_downtime(outside, monday):
    days = [monday + timedelta(2 + n) for n in range(8)]
    world = World(outside, f"{days[0]} 06:00")
    down = local(f"{days[1]} 07:00"), local(f"{days[2]} 11:00")
    for day in days[1:]:
        world.drop_day(day)
    pair = [world.duties(), world.duties()]
    for day in days[:-1]:
        for clock in ("00:00", "03:00", "07:29", "07:31", "11:30", "13:00", "13:20", "23:59"):
            if world.now <= local(f"{day} {clock}") and not down[0] < local(f"{day} {clock}") < down[1]:
                world.now = local(f"{day} {clock}")
                threads = [threading.Thread(target=duties.everything) for duties in pair]
                for thread in threads:
                    thread.start()
                for thread in threads:
                    thread.join()
    late = [f"{days[2]:%d} 11:30"] * 2
    times = [f"{days[0]:%d} 07:31", *late, *(f"{day:%d} 07:31" for day in days[3:-1])]
    assert published() == [(str(day), 1, time, time in late) for day, time in zip(days[1:], times, strict=True)]
    assert query("select count(distinct start) from run_prices where run_id = 4") == [
        (25 if monday.month == 10 else 23,)
    ]
    assert query("select max(day) from markups") == [(str(days[-1] + timedelta(1)),)]
    assert [day for kind, day in world.kinds() if kind == "late"] == list(map(str, days[2:4]))
    assert not any("failure" in kind for kind, _ in world.kinds())
    assert query("select count(*) from counterfactuals") == [(14,)]
    assert world.get("/healthz").json["duties_met"]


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
        "too-late.csv": "closed at 2026-01-14 07:30 CET",
    }
    assert {name: words for name, words in expected.items() if words in reasons[name]} == expected
    assert [path.name for path in Path("inbox").iterdir() if path.is_file()] == ["upload.csv.part"]


def test_the_triggers_are_in_market_time(outside):
    world = World(outside, "2026-01-14 06:00", "poll_s = 3600")
    trigger = next(job.trigger for job in build_scheduler(world.duties()).get_jobs() if job.id == "market").triggers[1]
    fires = (trigger.get_next_fire_time(None, datetime.fromisoformat(f"2026-03-{day}T00:00Z")) for day in (28, 29))
    assert [time.isoformat()[11:] for time in fires] == ["07:30:11+01:00", "07:30:11+02:00"]


def test_the_real_process_catches_up_logs_json_and_stops_on_sigterm(mbca, outside):
    today = pd.Timestamp.now("Europe/Oslo").date()
    world = World(outside, f"{today} 00:00", "poll_s = 0.2\nsettle_s = 0")
    world.drop_day(today)
    outside.answer = lambda path, query: stand_ins.entsoe(query) if path == "/entsoe" else Reply('{"data": []}')
    mbca("import", "bids", Path(f"inbox/b{today}.csv").rename("bids.csv"))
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
    assert [(day, late) for day, _, _, late in published()] == [(str(today), 1)]


def test_status_and_backup(market):
    assert "NOT met" in market("status", status=1).stdout
    assert "mbca_duties_met 0.0" in market("status", "--metrics").stdout
    with Workspace(Path("mbca.db")).open() as store, store.writing():
        before = dump()
        store.set_meta("half", "done")
        market("backup", "copies/one.db")
    assert dump("copies/one.db") == before
    assert "never overwrites" in market.refused("backup", "mbca.db")
