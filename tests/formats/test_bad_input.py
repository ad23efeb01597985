"""Bad input exits 2, names file, row and field, and stores nothing."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

from tests.helpers import BID_HEADER, THREE_ZONES, at, dump, write

H0, H1, H2, H3 = map(at, range(4))
GOOD_BID = f"ok,P,A,up,{H0},{H1},5,0,1,false,\n"
HEADERS = {
    "bids": BID_HEADER + GOOD_BID,
    "demand": "zone,direction,start,end,demand_mw\nA,down,2026-02-01T00:00Z,2026-02-01T01:00Z,5\n",
    "prices": "start_utc,A,B\n2026-02-01T00:00Z,1,2\n",
    "capacity": f"from_zone,to_zone,start,end,capacity_mw\nA,B,{H0},{H1},100\n",
    "limits": f"zones,direction,start,end,min_mw,max_mw\nA,up,{H0},{H1},,9\n",
}
BAD_ROWS = [
    ("bids", f"x,P,Z9,up,{H0},{H1},5,0,1,false,", "zone", "'Z9' is not a known zone"),
    ("bids", f"x,P,A,sideways,{H0},{H1},5,0,1,false,", "direction", "up or down"),
    ("bids", f"x,P,A,up,{H0},{H1},5,0,NaN,false,", "price_eur_per_mw_h", "not a number"),
    ("bids", f"x,P,A,up,{H0},{H1},5,0,inf,false,", "price_eur_per_mw_h", "not a number"),
    ("bids", f"x,P,A,up,{H0},{H1},5,0,,false,", "price_eur_per_mw_h", "empty"),
    ("bids", f"x,P,A,up,{H0},{H1},5,0,10000,false,", "price_eur_per_mw_h", "0 to 9,999"),
    ("bids", f"x,P,A,up,{H0},{H1},5,0,0.125,false,", "price_eur_per_mw_h", "two decimals"),
    ("bids", f"x,P,A,up,{H0},{H1},5.5,0,1,false,", "quantity_mw", "whole"),
    ("bids", f"x,P,A,up,{H0},{H1},1e30,0,1,false,", "quantity_mw", "too large"),
    ("bids", f"x,P,A,up,{H0},{H1},5,6,1,false,", "min_quantity_mw", "above the quantity"),
    ("bids", f"x,P,A,up,{H0},{H1},60,51,1,false,", "min_quantity_mw", "0 to 50"),
    ("bids", f"x,P,A,up,{H0},{H1},5,0,1,true,G", "exclusive_group", "is a block"),
    ("bids", f"x,P,A,up,{H0},{H1},5,0,1,perhaps,", "block", "true or false"),
    ("bids", f"x,P,A,up,{H1},{H0},5,0,1,false,", "end", "not after the start"),
    ("bids", f"x,P,A,up,2026-01-15T07:10Z,{H1},5,0,1,false,", "start", "quarter-hour"),
    ("bids", f"x,P,A,up,{H0},2036-01-15T07:00Z,5,0,1,false,", "end", "366 days"),
    ("bids", f"x,P,A,up,{H0},2026-01-16T07:00Z,5,0,1,true,", "end", "next delivery day"),
    ("bids", f"x,P,A,up,soon,{H1},5,0,1,false,", "start", "not a date"),
    ("bids", f"x\a,P,A,up,{H0},{H1},5,0,1,false,", "bid_id", "control character"),
    ("bids", f"ok,P,A,up,{H0},{H2},5,0,1,false,", "start", "overlaps row 2"),
    ("bids", f"ok,P,A,up,{H1},{H2},5,0,2,false,", "price_eur_per_mw_h", "differs from row 2"),
    (
        "bids",
        "bid-a,Hydro AS,A,up,2026-01-14T23:00Z,2026-01-15T23:00Z,50,0,6,false,",
        "price_eur_per_mw_h",
        "--replace",
    ),
    ("demand", "A,down,2026-02-01T02:00Z,2026-02-01T03:00Z,5", "start", "gap from 2026-02-01T01:00:00Z"),
    ("demand", "A,down,2026-02-01T00:30Z,2026-02-01T03:00Z,5", "start", "overlaps row 2"),
    ("demand", f"B,down,{H0},{H1},-1", "demand_mw", "out of range"),
    ("demand", f"B,up,{H0},{H1},31", "demand_mw", "30 is stored (from demand.csv, row 3)"),
    ("prices", "2026-02-01T01:00Z,NaN,2", "A", "not a number"),
    ("prices", "2026-02-01T02:00Z,1,2", "start_utc", "gap"),
    ("prices", "2026-02-01T00:00Z,1,2", "start_utc", "overlaps row 2"),
    ("prices", "2026-01-14T00:00Z,40,44", "price_eur_per_mwh", "B at 2026-01-14T00:00:00Z is 44, but 43 is stored"),
    ("capacity", f"A,A,{H0},{H1},100", "to_zone", "share no border"),
    ("limits", f"A+Q,up,{H0},{H1},1,", "zones", "not a known zone"),
    ("limits", f"B,up,{H0},{H1},,", "min_mw", "both bounds are empty"),
    ("limits", f"B,up,{H0},{H1},5,4", "min_mw", "above the maximum"),
]


@pytest.mark.parametrize(("kind", "row", "field", "words"), BAD_ROWS)
def test_a_bad_row(market, kind, row, field, words):
    before = dump()
    message = market.refused("import", kind, write("good.csv", HEADERS[kind]), write("bad.csv", HEADERS[kind] + row))
    assert f"bad.csv, row 3, field {field}: " in message
    assert words in message
    assert dump() == before


def reply(**fields):
    row = {"dateTimeUtc": H0, "cnecName": "c", "ram": 1, "ptdf_A": 1, "ptdf_B": 0}
    return json.dumps({"data": [row], **fields})


@pytest.mark.parametrize(
    ("kind", "content", "words"),
    [
        ("bids", "", "empty"),
        ("bids", BID_HEADER, "holds no bids"),
        ("bids", HEADERS["demand"], "a table of demand, not of bids"),
        ("bids", "zone,direction,start,end\n", "needs the columns bid_id"),
        ("bids", b"\x89PNG\0\0", "not a text file"),
        ("bids", gzip.compress(HEADERS["bids"].encode(), mtime=0)[:-9], "cut short"),
        ("bids", BID_HEADER.replace("min_quantity", "min_quantty") + GOOD_BID, "Did you mean min_quantity_mw?"),
        ("bids", BID_HEADER.replace("bsp", "zone") + GOOD_BID, "two columns"),
        ("bids", BID_HEADER + f"x,P,A,up,{H0},{H1},5,0,1,50,false,G", "row 2: the row has more cells"),
        ("bids", BID_HEADER + GOOD_BID + "," * 30 + "x", "row 3: the row has more cells"),
        ("bids", BID_HEADER + GOOD_BID + '"x,P', "row 3: a quote is opened"),
        ("bids", BID_HEADER + f"k,P,A,up,{H0},{H1},5,0,1,true,\nk,P,A,up,{H2},{H3},5,0,1,true,", "has a gap"),
        ("bids", BID_HEADER + f"k,P,A,up,{H0},{H1},5,0,1,true,\nk,P,A,up,{H1},{H2},6,0,1,true,", "same MW"),
        ("bids", BID_HEADER + f"g,P,A,up,{H0},{H1},5,0,1,false,G\nh,P,B,up,{H0},{H1},5,0,1,false,G", "one zone"),
        ("prices", "start_utc,A,XX\n2026-02-01T00:00Z,1,2", "row 1, field XX: this is not a known zone"),
        ("capacity", reply(rejected=True, messages=["too long"]), "too long"),
        ("capacity", reply(totalRowsWithFilter=9), "1 of 9 rows"),
        ("capacity", reply(data=[]), "no rows"),
        ("capacity", reply()[:-5], "not valid JSON"),
        ("capacity", reply().replace('"ram": 1', '"ram": NaN'), "row 1, field ram"),
        ("capacity", reply().replace('"ptdf_A": 1', '"ptdf_A": null'), "row 1, field ptdf_A"),
        ("capacity", reply().replace('"ram"', '"cneStatus": "OUT.", "ram"'), "Write OK or OUT"),
        ("capacity", "[" * 100_000, "nested"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_file(market, kind, content, words):
    message = market.refused("import", kind, write("bad.csv", content))
    assert "bad.csv" in message
    assert words in message


def test_a_refused_import_leaves_no_database_behind(mbca):
    assert "missing.csv" in mbca.refused("import", "bids", "missing.csv")
    assert not Path("mbca.db").exists()


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("demand.csv", lambda text: text + f"A,up,{H1},{H2},1\n", "demand.csv, row 3, field end: B up has a gap"),
        ("domain.csv", lambda text: text.replace("T07", "T09"), "there is no capacity"),
        ("domain.csv", lambda text: text.replace("ptdf_C", "ptdf_D"), "field ptdf_C"),
        ("values.csv", lambda text: text.replace("T08:00", "T07:45", 1), "values.csv, row 2, field end: A>B has a gap"),
        ("values.csv", lambda text: text.replace("01-15", "01-16"), "A>B has no value"),
        ("mbca.toml", lambda text: "", "'A' is not a known zone"),
    ],
)
def test_a_case_whose_tables_do_not_fit(mbca, name, spoil, words):
    shutil.copytree(THREE_ZONES, "case")
    write(f"case/{name}", spoil(Path("case", name).read_text()))
    assert words in mbca.refused("clear", "case", "--out", "result")
    assert not Path("result").exists()
