"""Record what a release stores, for the tests beside this file. All the data is invented.

Run it with the release's own code on the path, in a new folder named after the release:

    git archive RELEASE | tar -x -C OLD
    PYTHONPATH=OLD:OLD/web python tests/releases/record.py tests/releases/RELEASE
"""

import gzip
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from click.testing import CliRunner

from mbca.cli import main

DAY = "2026-01-15"
SPAN = "2026-01-14T23:00:00Z,2026-01-15T01:00:00Z"
SETTINGS = """[market]
zones = ["NO1", "NO2"]

[auction]
ntc_shares = { "NO1>NO2" = { share = 0.05 } }

[scheduler]
fetch_capacity = false
"""
BID_HEADER = "bid_id,bsp,zone,direction,start,end,quantity_mw,min_quantity_mw,price_eur_per_mw_h,block,exclusive_group"
PRICES = [f"{zone},2026-01-12T23:00:00Z,2026-01-15T23:00:00Z,{price}" for zone, price in (("NO1", 40), ("NO2", 43))]
CNECS = [f"{time},Invented line,100,1,0,3" for time in ("2026-01-14T23:00:00Z", "2026-01-15T00:00:00Z")]
TABLES = {
    "prices": ["zone,start,end,price_eur_per_mwh", *PRICES],
    "bids": [BID_HEADER, f"gas,GAS,NO2,up,{SPAN},50,0,30,false,", f"tank,GAS,NO2,down,{SPAN},5,0,2,true,"],
    "hydro": [BID_HEADER, f"dam,HYDRO,NO1,up,{SPAN},50,0,5,false,", f"weir,HYDRO,NO1,down,{SPAN},4,0,1,false,"],
    "demand": [
        "zone,direction,start,end,demand_mw",
        f"NO1,up,{SPAN},10",
        f"NO2,up,{SPAN},30",
        f"NO2,down,{SPAN},12",
    ],
    "limits": ["zones,direction,start,end,min_mw,max_mw", f"NO1,up,{SPAN},5,40"],
    "domain": ["dateTimeUtc,cnecName,ram,ptdf_NO1,ptdf_NO2,shadowPrice", *CNECS],
    "ntc": ["from_zone,to_zone,start,end,capacity_mw", f"NO2,NO1,{SPAN},100"],
}


def run(*arguments):
    outcome = CliRunner().invoke(main, list(arguments), catch_exceptions=False)
    assert outcome.exit_code == 0 or arguments[0] == "scheduler", outcome.output


def fill_database():
    Path("mbca.toml").write_text(SETTINGS)
    for name, lines in TABLES.items():
        Path(f"{name}.csv").write_text("\n".join(lines) + "\n")
    for kind in ("prices", "bids", "demand", "limits"):
        run("import", kind, f"{kind}.csv")
    run("import", "capacity", "domain.csv", "ntc.csv")
    run("export", "bids", "hydro.csv", "--day", DAY, "--out", "documents")
    run("import", "bids", *map(str, Path("documents").iterdir()))
    run("run", "--day", DAY, "--gap", "0")
    run("monitor", "--from", DAY, "--to", DAY)
    run("backtest", "--from", DAY, "--to", DAY, "--workers", "1")
    run("export", "run", "--day", DAY, "--out", "export")
    run("scheduler", "--once")


def record(folder):
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        fill_database()
        for name in ("mbca.db", "mbca-backtest.db"):
            (folder / f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes(), mtime=0))
        shutil.copy("mbca.toml", folder)
        shutil.copytree("export", folder / "export", dirs_exist_ok=True)


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
