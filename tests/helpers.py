"""Hand-sized markets, and a way to run the command line."""

import io
import sqlite3
import tomllib
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import tomli_w
from click.testing import CliRunner

from mbca.auction.clearing import clear
from mbca.auction.search import Effort
from mbca.cli import main
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import read_table
from mbca.formats.tabular.sheet import Sheet
from mbca.market.assembly import assemble_case
from mbca.settings import parse_settings

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
THREE_ZONES = ROOT / "data" / "three-zones"
REAL_PRICES = [
    SHARED / "data/prices/nordic_60min_2022-01-01_2025-09-30.csv",
    SHARED / "data/prices/nordic_15min_2025-10-01_2026-06-02.csv",
]
ABC = {"market": {"zones": ["A", "B", "C"], "borders": ["A-B", "A-C", "B-C"]}}
AB_TOML = '[market]\nzones = ["A", "B"]\nborders = ["A-B"]\n'
DAY = "2026-01-15"
PART_OF_DAY = "--despite", "part-of-day", "--reason", "A study of some hours"
T0 = pd.Timestamp("2026-01-15T07:00Z")
PATIENCE_S = 600
"""How long a test waits for another process. It only ends a hang, as a busy machine may take its time."""


class Cli:
    def __call__(self, *arguments, status=0):
        result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def table(self, *arguments):
        return pd.read_csv(io.StringIO(self(*arguments, "--csv").stdout))

    def refused(self, *arguments):
        return self(*arguments, status=2).stderr


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def write_settings(text, history_from="2026-01-13"):
    """Those of a new market, so that a few days of prices are its whole history."""
    settings = tomllib.loads(text)
    settings.setdefault("forecast", {}).setdefault("history_from", date.fromisoformat(str(history_from)))
    return write("mbca.toml", tomli_w.dumps(settings))


def query(sql, database="mbca.db"):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(sql).fetchall()


def dump(database="mbca.db"):
    with closing(sqlite3.connect(database)) as connection:
        return list(connection.iterdump())


def at(hour):
    return (T0 + pd.Timedelta(hours=hour)).strftime("%Y-%m-%dT%H:%M:%SZ")


def local_day(day, step="1h"):
    start, end = (pd.Timestamp(date.fromisoformat(str(day)) + timedelta(n), tz="Europe/Oslo") for n in (0, 1))
    return pd.date_range(start, end, freq=step, inclusive="left")


def wide_prices(days, step="1h"):
    """`days` maps a day to {zone: a price, or one for each step}."""
    parts = [
        pd.DataFrame({"start_utc": local_day(day, step).tz_convert("UTC"), **zones}) for day, zones in days.items()
    ]
    return pd.concat(parts, ignore_index=True)


BID_HEADER = (
    "bid_id,bsp,zone,direction,start,end,quantity_mw,min_quantity_mw,price_eur_per_mw_h,block,exclusive_group\n"
)


def small_market():
    """Two zones and the whole of DAY, written to the current folder.

    A>B is forecast at 3 + 5, so each hour B imports the 10 MW that it may at 5 + 8, and buys 20 MW at 30.
    With A's own 10 MW an hour costs 20 × 5 + 20 × 30 + 10 × 8 = 780, and the day 18,720.
    """
    write_settings(AB_TOML)
    day = "2026-01-14T23:00:00Z,2026-01-15T23:00:00Z"
    prices = wide_prices({"2026-01-13": {"A": 40, "B": 40}, "2026-01-14": {"A": 40, "B": 43}})
    return {
        "prices": write("prices.csv", prices.to_csv(index=False)),
        "bids": write(
            "bids.csv", f"{BID_HEADER}bid-a,Hydro AS,A,up,{day},50,0,5,false,\nbid-b,Gas AB,B,up,{day},50,0,30,false,\n"
        ),
        "demand": write("demand.csv", f"zone,direction,start,end,demand_mw\nA,up,{day},10\nB,up,{day},30\n"),
        "capacity": write("ntc.csv", f"from_zone,to_zone,start,end,capacity_mw\nA,B,{day},100\nB,A,{day},100\n"),
    }


class Market:
    """An auction from T0 on, among the zones A, B and C unless `config` says otherwise."""

    def __init__(self, hours=1, config=ABC):
        self.hours, self.config = hours, config
        self.rows = {name: [] for name in ("bids", "demand", "values", "ntc", "domain", "limits", "border_limits")}

    def _add(self, name, span, **row):
        start, end = span or (0, self.hours)
        self.rows[name].append({**row, "start": at(start), "end": at(end)})
        return self

    def bid(
        self, bid_id, zone, mw, price, *, minimum=0, direction="up", block=False, group="", span=None, bsp="P", **more
    ):
        """`more` are the optional columns of an mFRR bid."""
        terms = {"quantity_mw": mw, "min_quantity_mw": minimum, "price_eur_per_mw_h": price, "block": block, **more}
        return self._add(
            "bids", span, bid_id=bid_id, bsp=bsp, zone=zone, direction=direction, exclusive_group=group, **terms
        )

    def demand(self, zone, *mw, direction="up"):
        step = self.hours / len(mw)
        for index, value in enumerate(mw):
            self._add("demand", (index * step, (index + 1) * step), zone=zone, direction=direction, demand_mw=value)
        return self

    def value(self, a, b, value, span=None):
        return self._add("values", span, from_zone=a, to_zone=b, value_eur_per_mwh=value)

    def ntc(self, a, b, mw, span=None):
        return self._add("ntc", span, from_zone=a, to_zone=b, capacity_mw=mw)

    def border(self, a, b, mw, value):
        return self.value(a, b, value).ntc(a, b, mw)

    def cnec(self, name, ram, ptdfs, times=None, **fields):
        for time in range(self.hours) if times is None else times:
            row = {"dateTimeUtc": at(time), "cnecName": name, "ram": ram, **fields}
            self.rows["domain"].append(row | {f"ptdf_{hub}": factor for hub, factor in ptdfs.items()})
        return self

    def limit(self, zones, low=None, high=None, direction="up", span=None):
        return self._add("limits", span, zones=zones, direction=direction, min_mw=low, max_mw=high)

    def border_limit(self, a, b, *, share=None, scarcity_share=None, max_mw=None, direction="", span=None):
        limits = {"share": share, "scarcity_share": scarcity_share, "max_mw": max_mw}
        return self._add("border_limits", span, from_zone=a, to_zone=b, direction=direction, **limits)

    def frames(self):
        frames = {name: pd.DataFrame(rows) for name, rows in self.rows.items() if rows}
        no_values = pd.DataFrame(columns=["from_zone", "to_zone", "start", "end", "value_eur_per_mwh"])
        return {"bids": pd.DataFrame(columns=BID_HEADER.strip().split(",")), "values": no_values} | frames

    def case(self):
        settings = parse_settings(self.config, None)
        context = ReadContext(settings.market)
        tables = {
            name: read_table(name, Sheet.of_frame(name, f, context), context)[1] for name, f in self.frames().items()
        }
        tables["bids"] = tables["bids"].drop(columns="reserve", errors="ignore")  # one auction, whichever it is
        return assemble_case(tables, settings.market, settings.auction)

    def clear(self):
        return clear(self.case(), Effort())


def frames_of_both(afrr, mfrr):
    """Two markets as the tables of one case. The capacity, and the shares of border limits, are the first one's."""
    frames = afrr.frames()
    for name in ("bids", "demand", "values", "limits", "border_limits"):
        rows = [row for row in mfrr.rows[name] if name != "border_limits" or row["max_mw"] is not None]
        if rows:
            frames[name] = pd.DataFrame([*afrr.rows[name], *(row | {"reserve": "mfrr"} for row in rows)])
    return frames


def by_hour(table, keys, column):
    """The non-zero figures as {(keys..., hour): figure}."""
    rows = table[table[column] != 0].to_dict("records")
    return {(*(row[key] for key in keys), (row["start"] - T0.timestamp()) / 3600): row[column] for row in rows}


def accepted(result):
    return by_hour(result.accepted, ["bid_id"], "accepted_mw")


def reserved(result, column="reserved_mw"):
    return by_hour(result.reservations, ["from_zone", "to_zone"], column)


def prices(result, direction="up"):
    return by_hour(result.prices[result.prices["direction"] == direction], ["zone"], "price_eur_per_mw_h")


def import_prices(mbca, days, *options):
    mbca("import", "prices", write("more.csv", wide_prices(days).to_csv(index=False)), *options)
