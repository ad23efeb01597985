"""mbca in a folder of its own: a simulated clock, a scheduler, and a webhook on the loopback."""

import json
import os
import sqlite3
from collections import defaultdict
from contextlib import closing
from datetime import datetime

from mbca.market.actors import Actor
from mbca.operations.scheduler.duties import Duties
from mbca.operations.workspace import Workspace
from mbca.settings import parse_settings
from tests.simulation.files import MARKET_TIME, ZONES
from tests.stand_ins import Reply, StandIn


class Installation:
    def __init__(self, folder, now):
        self.folder = folder
        self.database = folder / "mbca.db"
        self.inbox = folder / "inbox"
        self.outbox = folder / "outbox"
        (self.inbox / "corrections").mkdir(parents=True)
        self.outbox.mkdir()
        self.now = now
        self.first_day = datetime.fromtimestamp(now, MARKET_TIME).date()
        self.alerts = defaultdict(list)  # by kind
        self.webhook = StandIn()
        self.webhook.answer = self._hear
        self.configure(approval=False)

    def _hear(self, path, query):
        alert = json.loads(self.webhook.requests.pop()["body"])
        self.alerts[alert["kind"]].append(alert)
        return Reply()

    def configure(self, approval):
        settings = {
            "market": {"zones": list(ZONES)},
            "fallbacks": {"domain_age_days": 0},  # this market has only NTCs
            "forecast": {"history_from": self.first_day},
            "solver": {"workers": 1},
            "scheduler": {
                "inbox": str(self.inbox),
                "approval": approval,
                "fetch_capacity": False,
                "backups_kept": 0,  # the script takes its own
                "webhook_url": self.webhook.url,
            },
            "cim": {"outbox": str(self.outbox)},
            "sources": {"entsoe_token_variable": "MBCA_NO_TOKEN", "requests_per_minute": 1e9},
        }
        self.needs_approval = approval
        self.workspace = Workspace(
            self.database,
            parse_settings(settings, None),
            clock=lambda: self.now,
            actor=Actor("administrator"),
            file_clock=lambda status: status.st_mtime,
            wait_for_writer_s=0,
        )
        self.restart()

    def restart(self):
        self.duties = Duties(self.workspace, after_work=lambda workspace, first, last: None)

    def path_of(self, file):
        return self.inbox / ("corrections" if file.is_correction else "") / file.name

    def drop(self, file):
        path = self.path_of(file)
        path.write_text(file.text, encoding="utf-8")
        os.utime(path, (file.arrived, file.arrived))

    def query(self, sql, *parameters):
        with closing(sqlite3.connect(self.database)) as connection:
            connection.row_factory = sqlite3.Row
            return connection.execute(sql, parameters).fetchall()
