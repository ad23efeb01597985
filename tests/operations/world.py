"""A scheduler's surroundings, on a simulated clock."""

import json
import os
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd
from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.base import BaseScheduler

from mbca.formats.own.settings_file import read_settings
from mbca.operations.scheduler.duties import Duties
from mbca.operations.scheduler.process import add_jobs
from mbca.operations.workspace import Workspace
from mbca.studies.after_work import update_studies
from tests import stand_ins
from tests.helpers import BID_HEADER, local_day, query, write, write_settings
from tests.stand_ins import Reply
from tests.visitor import public_site


def local(text):
    return pd.Timestamp(text, tz="Europe/Oslo").timestamp()


class World:
    """A simulated clock. The stand-in publishes a day's prices at 13:15 on the day before."""

    def __init__(self, outside, start, settings=""):
        self.outside, self.now, self.alerts = outside, local(start), []
        outside.answer = self.answer
        more = f"[scheduler]\nhistory_days = 3\nwebhook_url = '{outside.url}/hook'\n{settings}"
        write_settings(stand_ins.config(outside.url, more), history_from=pd.Timestamp(start).date() - timedelta(1))
        self.workspace = Workspace(
            Path("mbca.db"),
            read_settings(Path("mbca.toml")),
            clock=lambda: self.now,
            file_clock=lambda status: status.st_mtime,
        )

    def answer(self, path, query):
        if path == "/hook":
            self.alerts.append(json.loads(self.outside.requests[-1]["body"]))
            return Reply()
        if path != "/entsoe":
            return stand_ins.jao(query, cnecs=2)
        clock = pd.Timestamp(self.now, unit="s", tz="Europe/Oslo")
        last = clock.date() + timedelta(days=f"{clock:%H:%M}" >= "13:15")
        return stand_ins.entsoe(query, local_day(last + timedelta(1))[0])

    def duties(self):
        return Duties(self.workspace, update_studies)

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
        return public_site(self.workspace).test_client().get(path)


def published():
    rows = query("select day, revision, published_at, summary ->> 'late' from runs order by id")
    return [
        (day, revision, f"{pd.Timestamp(at, unit='s', tz='Europe/Oslo'):%d %H:%M}", late)
        for day, revision, at, late in rows
    ]


class DrivenScheduler(BaseScheduler):
    """APScheduler's own job loop and triggers, on the world's clock."""

    def __init__(self, world, monkeypatch):
        class Clock(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.fromtimestamp(world.now, tz)

        super().__init__(timezone="Europe/Oslo", executors={"default": DebugExecutor()})
        monkeypatch.setattr("apscheduler.schedulers.base.datetime", Clock)
        self.world = world
        add_jobs(self, world.duties())
        self.start()

    def wakeup(self):
        pass

    def shutdown(self, wait=True):
        pass

    def run_until(self, time):
        while self.world.now < local(time):
            self.world.now += self._process_jobs()
