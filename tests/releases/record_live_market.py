"""Record four mornings of an invented market, so that every table of the database has rows.

Run it with the release's own code on the path, as `record.py` describes. The clock is simulated.
"""

import gzip
import os
import shutil
import sys
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd
from click.testing import CliRunner

from mbca.cli import main
from mbca.operations.workspace import Workspace

SETTINGS = """[market]
zones = ["NO1", "NO2"]

[forecast]
window_days = 1

[scheduler]
fetch_capacity = false
approval = {approval}

[sources]
entsoe_token_variable = "MBCA_NO_TOKEN"
"""
BID_HEADER = "bid_id,bsp,zone,direction,start,end,quantity_mw,min_quantity_mw,price_eur_per_mw_h,block,exclusive_group"
YEAR = "2025-12-31T23:00:00Z,2026-12-31T23:00:00Z"


def span(day):
    return f"2026-01-{day - 1}T23:00:00Z,2026-01-{day}T23:00:00Z"


class Market:
    def __init__(self):
        self.now = 0.0

    def at(self, time):
        self.now = pd.Timestamp(f"2026-01-{time}", tz="Europe/Oslo").timestamp()

    def mbca(self, *arguments):
        self.now += 1
        workspace = partial(Workspace, clock=lambda: self.now, file_clock=lambda status: status.st_mtime)
        # At 7da4b70 the scheduler's command made its own workspace.
        with patch("mbca.cli.root.Workspace", workspace), patch("mbca.cli.operation.Workspace", workspace, create=True):
            outcome = CliRunner().invoke(main, ["--actor", "operator", *arguments], catch_exceptions=False)
        assert outcome.exit_code == 0 or arguments[0] == "scheduler", outcome.output
        return outcome.stdout

    def write(self, name, *lines):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("\n".join(lines) + "\n")
        os.utime(name, (self.now, self.now))
        return name

    def load(self, kind, *lines, options=()):
        self.mbca("import", kind, self.write(f"{kind}.csv", *lines), *options)

    def poll(self, time):
        self.at(time)
        self.mbca("scheduler", "--once")

    def act(self, action, day, reason, *options):
        self.mbca("day", action, "--day", f"2026-01-{day}", "--reason", reason, *options)

    def prices(self, day, dear_eur, *options):
        rows = f"NO1,{span(day)},40", f"NO2,{span(day)},{dear_eur}"
        self.load("prices", "zone,start,end,price_eur_per_mwh", *rows, options=options)

    def document(self, day, provider, price):
        table = self.write("table.csv", BID_HEADER, f"dam,{provider},NO1,up,{span(day)},50,0,{price},false,")
        shutil.rmtree("documents", ignore_errors=True)
        self.mbca("export", "bids", table, "--day", f"2026-01-{day}", "--out", "documents")
        return next(Path("documents").iterdir()).read_text()

    def morning(self, day):
        self.at(f"{day - 1} 06:00")
        self.prices(day - 1, 43)
        self.write(f"inbox/gas-{day}.csv", BID_HEADER, f"gas,GAS,NO2,up,{span(day)},50,0,30,false,")
        sender = '">HYDRO</sender_MarketParticipant.mRID>\n  <sender_MarketParticipant.marketRole.type>A46'
        agent = sender.replace("HYDRO", "AGENT").replace("A46", "A39")
        self.write(f"inbox/hydro-{day}.xml", self.document(day, "HYDRO", 5).replace(f"A01{sender}", f"NNO{agent}"))
        self.write(f"inbox/demand-{day}.csv", "zone,direction,start,end,demand_mw", f"NO2,up,{span(day)},30")
        ntcs = f"NO1,NO2,{span(day)},100", f"NO2,NO1,{span(day)},100"
        self.write(f"inbox/ntc-{day}.csv", "from_zone,to_zone,start,end,capacity_mw", *ntcs)


def standing_data(market):
    register = f"GAS,NO2,up,{YEAR},99,", f"WIND,NO2,up,{YEAR},99,", f"HYDRO,NO1,up,{YEAR},99,AGENT"
    market.load("providers", "provider,zone,direction,start,end,qualified_mw,agent", *register)
    market.load(
        "demand-profile", "zone,direction,first_day,last_day,hours,demand_mw", "NO1,up,2026-01-15,2026-01-18,0-24,10"
    )
    market.load("border-limits", "from_zone,to_zone,start,end,max_mw", f"NO1,NO2,{span(15)},50")
    market.load("limits", "zones,direction,start,end,min_mw,max_mw", f"NO1,up,{span(15)},5,40")
    cnecs = [
        f"{time:%Y-%m-%dT%H:%MZ},{row}"
        for time in pd.date_range("2026-01-14 23:00", None, 24, "h")
        for row in ("Invented line,100,1,0,3", "Invented line back,100,-1,0,0")
    ]
    market.load("capacity", "dateTimeUtc,cnecName,ram,ptdf_NO1,ptdf_NO2,shadowPrice", *cnecs)
    market.prices(13, 40)


def play(market):
    Path("mbca.toml").write_text(SETTINGS.format(approval="false"))
    market.at("14 05:00")
    standing_data(market)

    # The 15th is revised without WIND, whom the release never tells.
    market.morning(15)
    market.write("inbox/wind.csv", BID_HEADER, f"mill,WIND,NO2,up,{span(15)},20,0,10,false,")
    market.write("inbox/bad.csv", "hello,world")
    market.poll("14 07:31")
    (wind,) = (line.split(",")[0] for line in market.mbca("imports", "--csv").splitlines() if "wind.csv" in line)
    market.mbca("imports", "undo", wind, "--reason", "A test file")
    market.act("unavailable", 15, "Bottleneck", "--bid", "dam", "--mw", "35", "--to", "02:00")
    market.prices(14, 50, "--replace")
    market.act("correct-markups", 15, "Wrong prices")
    market.mbca("run", "--day", "2026-01-15", "--revise", "--reason", "Corrected input")
    market.poll("14 08:00")

    # The 16th is approved, with a solver that fails, and then withdrawn.
    Path("mbca.toml").write_text(SETTINGS.format(approval="true"))
    market.morning(16)
    with patch("mbca.auction.clearing.search", side_effect=RuntimeError("invented failure")):
        market.poll("15 07:31")
    market.act("approve", 16, "Private doubt")
    market.poll("15 07:40")
    market.act("withdraw", 16, "The solver failed")
    market.poll("15 07:50")

    # The 17th is cancelled.
    market.morning(17)
    market.act("gate", 17, "The gateway was down", "--close-at", "08:00")
    market.act("hold", 17, "Checking")
    market.poll("16 08:01")
    market.act("cancel", 17, "No grid model")
    market.poll("16 08:10")

    # The 18th has its second proposal.
    market.morning(18)
    market.poll("17 07:31")
    market.load("demand", "zone,direction,start,end,demand_mw", f"NO2,up,{span(18)},31", options=["--replace"])
    market.poll("17 07:35")

    # A revision of the 16th and an acknowledgement have not gone out yet.
    market.mbca("run", "--day", "2026-01-16", "--reason", "Cleared again")
    Path("outbox").rename("sent")
    Path("outbox").touch()
    market.mbca("import", "bids", market.write("late.xml", market.document(19, "HYDRO", 6)))


def record(folder):
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        play(Market())
        (folder / "mbca.db.gz").write_bytes(gzip.compress(Path("mbca.db").read_bytes(), mtime=0))
        shutil.copy("mbca.toml", folder)
        shutil.copy("mbca.db-sent", folder / "sent.txt")
        names = sorted(path.relative_to("sent").as_posix() for path in Path("sent").rglob("*.xml"))
        (folder / "outbox.txt").write_text("\n".join(names) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
