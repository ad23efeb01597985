"""Four days among the zones A, B, C and an idle D, small enough to work out by hand. Only up capacity is bought.

A offers 100 MW at 5 and C 100 MW at 20. B offers 12 MW at 30, and has no way to C but through A. A>B may reserve 10 MW,
or 20 in scarcity. Every value is forecast at 0.1, except A>B's at 3 + 5. A>B turns out to be worth 3.
"""

from pathlib import Path

import pandas as pd

from tests.helpers import BID_HEADER, Cli, import_prices, write

SCARCE = FIRST = "2026-01-30"
"""B needs 35 MW: it buys 12, imports 20, of which 10 are raised, and stays 3 short."""
REVISED = "2026-01-31"
"""B needs 15 MW, and 20 in revision 2. C needs 10, and must buy at least 4 itself."""
WITHDRAWN = "2026-02-01"
UNPRICED = LAST = "2026-02-02"
"""As revision 1 of REVISED without the minimum. Its day-ahead prices are not known."""

SETTINGS = """[forecast]
history_from = 2026-01-28
[market]
zones = ["A", "B", "C", "D"]
borders = ["A-B", "A-C", "C-D"]
open_borders = ["A-B", "A-C"]
eics = { A = "10YAA-1--------A", B = "10YBB-1--------B", C = "10YCC-1--------C", D = "10YDD-1--------D" }
"""


def whole(day):
    start = pd.Timestamp(day, tz="Europe/Oslo")
    return f"{start.isoformat()},{(start + pd.Timedelta(days=1)).isoformat()}"


def demand(day, b_mw):
    return write("demand.csv", f"zone,direction,start,end,demand_mw\nB,up,{whole(day)},{b_mw}\nC,up,{whole(day)},10\n")


def build():
    """In the current folder."""
    mbca = Cli()
    write("mbca.toml", SETTINGS)
    priced = pd.date_range("2026-01-28", WITHDRAWN).date
    import_prices(mbca, {day: {"A": 40, "B": 43, "C": 40, "D": 40} for day in priced})
    for day in (SCARCE, REVISED, WITHDRAWN, UNPRICED):
        offers = [("A", "Hydro AS", 100, 5), ("B", "Gas AB", 12, 30), ("C", "Wind Oy", 100, 20)]
        rows = [f"{zone}-{day},{bsp},{zone},up,{whole(day)},{mw},0,{price},false,\n" for zone, bsp, mw, price in offers]
        mbca("import", "bids", write("bids.csv", BID_HEADER + "".join(rows)))
        mbca("import", "demand", demand(day, 35 if day == SCARCE else 15))
        rows = [f"{a},{b},{whole(day)},100\n" for a, b in ("AB", "BA", "AC", "CA")]
        mbca("import", "capacity", write("ntc.csv", "from_zone,to_zone,start,end,capacity_mw\n" + "".join(rows)))
    minimum = f"zones,direction,start,end,min_mw,max_mw\nC,up,{whole(REVISED)},4,\n"
    mbca("import", "limits", write("limits.csv", minimum))
    for day in (SCARCE, REVISED, WITHDRAWN, UNPRICED):
        mbca("run", "--day", day, "--gap", 0)
    mbca("import", "demand", demand(REVISED, 20), "--replace")
    mbca("run", "--day", REVISED, "--revise", "--reason", "B's demand was wrong", "--gap", 0)
    mbca("day", "withdraw", "--day", WITHDRAWN, "--reason", "The NTCs were wrong")
    mbca("monitor", "--from", FIRST, "--to", LAST, "--gap", 0)
    return {name: Path(name).read_bytes() for name in ("mbca.db", "mbca.toml")}
