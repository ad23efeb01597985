"""The duty operator's desk: `small_market`, with a scheduler and the command line on one simulated clock."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

from mbca.operations.scheduler.duties import Duties
from mbca.operations.workspace import Workspace
from tests.helpers import BID_HEADER, DAY, Cli, query, small_market, write
from tests.operations.world import World, local
from tests.visitor import public_site

WHOLE_DAY = "2026-01-14T23:00:00Z,2026-01-15T23:00:00Z"
NEXT_DAY = "2026-01-16"
DEMAND_HEADER = "zone,direction,start,end,demand_mw\n"
FULL_COST = 18_720

CHEAP_BID = f"{BID_HEADER}bid-c,Wind Oy,B,up,{WHOLE_DAY},50,0,10,false,\n"
COST_WITH_CHEAP_BID = 24 * (10 * 5 + 30 * 10)
"""At 10 it is below the 5 + 8 of an import, so B buys all its 30 MW from it."""

MORE_DEMAND = f"{DEMAND_HEADER}B,up,{WHOLE_DAY},31\n"
COST_WITH_MORE_DEMAND = FULL_COST + 24 * 30

_DATABASES = {}


class Desk(World):
    """It is 06:00 on the day before DAY. No source is asked unless `fetching` is set."""

    def __init__(self, outside, monkeypatch, settings="", without=(), fetching=False, fallbacks=("incomplete-demand",)):
        self.files = small_market()
        if not fetching:
            monkeypatch.delenv("ENTSOE_TOKEN")
            settings = f"fetch_capacity = false\n{settings}"
        super().__init__(outside, "2026-01-14 06:00", f"{settings}\n[fallbacks]\nallowed = {list(fallbacks)}")
        self.workspace = replace(self.workspace, wait_for_writer_s=0.05)
        on_this_clock = partial(Workspace, clock=self.workspace.clock, file_clock=self.workspace.file_clock)
        monkeypatch.setattr("mbca.cli.root.Workspace", on_this_clock)
        self.mbca = Cli()
        self._import([kind for kind in self.files if kind not in without])

    def _import(self, kinds):
        """Each choice of files is imported once, and copied for later tests."""
        key = tuple(kinds)
        if key in _DATABASES:
            write("mbca.db", _DATABASES[key])
            return
        for kind in kinds:
            self.mbca("import", kind, self.files[kind])
        _DATABASES[key] = Path("mbca.db").read_bytes()

    def duties(self):
        """Without the studies that follow a run."""
        return Duties(self.workspace, lambda *_: None)

    def set_clock(self, time):
        self.now = local(f"2026-01-14 {time}")

    def poll(self, time):
        self.at(f"2026-01-14 {time}")

    def run(self, *options, status=0):
        """By hand, once the gate has closed."""
        self.now = max(self.now, local("2026-01-14 07:31"))
        return self.mbca("run", "--day", DAY, *options, status=status)

    def deliveries(self, *options):
        return self.mbca.table("deliveries", *options)

    def act(self, action, *options, reason="Because", day=DAY, status=0):
        return self.mbca("day", action, "--day", day, "--reason", reason, *options, status=status).output

    def load(self, kind, text, *options):
        return self.mbca("import", kind, write("more.csv", text), *options).output

    def facts(self, day=DAY):
        return dict(self.mbca.table("day", "show", "--day", day).to_numpy())

    def log(self, day=DAY):
        return self.mbca.table("day", "log", "--day", day).astype(object).fillna("")

    def site(self):
        return public_site(self.workspace).test_client()

    def told(self, kind):
        return [alert["text"] for alert in self.alerts if alert["kind"] == kind]


def costs():
    """Of every revision, in the order of publication."""
    return [round(cost, 2) for (cost,) in query("select summary ->> 'total_cost_eur' from runs order by id")]


def outbox():
    return {path.name: path.read_bytes() for path in Path("outbox").rglob("*.xml")}


def restore_by_copy(backup):
    for path in ("mbca.db-wal", "mbca.db-shm"):
        Path(path).unlink(missing_ok=True)
    shutil.copy(backup, "mbca.db")
