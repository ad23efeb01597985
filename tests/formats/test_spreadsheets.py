"""What spreadsheets and word processors do to a table's cells and headings."""

import io
import zipfile

import openpyxl
import pytest

from mbca.market.errors import InputError
from tests.formats.test_dialects import PERIOD, ROW, read
from tests.helpers import BID_HEADER

START, END = PERIOD.split(",")
FIRST = f"a,Alfa,FI,up,{PERIOD},20,20,5,false,G"
SECOND = f"b,Alfa,FI,up,{PERIOD},10,0,6,false,G"


def bids_workbook(*merged, **cells):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for line in ("Our bids", BID_HEADER.strip(), FIRST, SECOND):
        book.active.append(line.split(","))
    for place, value in cells.items():
        book.active[place] = value
    for area in ("A1:K1", *merged):
        book.active.merge_cells(area)
    book.save(data)
    return data.getvalue()


def with_saved_value(workbook, value, *, calculated, kind=""):
    """The one formula gets a value, as a program would leave it."""
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            part = old.read(name).decode().replace("</f><v></v>", f"</f><v>{value}</v>").replace("><f>", f" {kind}><f>")
            new.writestr(name, part.replace('fullCalcOnLoad="1"', "") if calculated else part)
    return data.getvalue()


def test_a_formula_needs_its_saved_value():
    workbook = bids_workbook(H3="=G3")
    for content in (workbook, with_saved_value(workbook, 0, calculated=False)):
        with pytest.raises(InputError, match=r"row 3, field min_quantity_mw: .* a formula with no saved value"):
            read("bids", content)
    assert read("bids", with_saved_value(workbook, 20, calculated=True)) == [FIRST, SECOND]
    for value, kind in ((0, ""), ("", 't="str"')):
        assert read("bids", with_saved_value(bids_workbook(H4="=0"), value, calculated=True, kind=kind))[1] == SECOND


def test_a_formula_in_a_column_that_is_not_read_refuses_nothing():
    assert read("bids", bids_workbook(L2="total", L3="=G3*I3")) == [FIRST, SECOND]


def test_a_merged_cell_holds_in_its_rows_but_not_in_other_columns():
    assert read("bids", bids_workbook("B3:B4", "K3:K4")) == [FIRST, SECOND]
    with pytest.raises(InputError, match=r"row 3, field min_quantity_mw: .* merged"):
        read("bids", bids_workbook("G3:H3"))


def test_a_web_pages_cell_that_spans_rows():
    lines = [BID_HEADER.strip(), FIRST, SECOND.replace("Alfa,", "")]
    page = "".join(f"<tr><td>{line.replace(',', '</td><td>')}</td></tr>" for line in lines)
    assert read("bids", f"<table>{page.replace('<td>Alfa', '<td rowspan=2>Alfa')}</table>") == [FIRST, SECOND]


@pytest.mark.parametrize("place", ["A3", "B3", "K3"])
@pytest.mark.parametrize(
    ("value", "words"),
    [
        *(
            (ruined, "into a number")
            for ruined in ("7,08E+12", 7.07057500012345e17, "7 080 005 051 286", "7080005051286.0")
        ),
        ("#N/A", "error"),
        ("a\nb", "control character"),
    ],
)
def test_a_ruined_name_or_id(place, value, words):
    with pytest.raises(InputError, match=f"row 3, field .*{words}"):
        read("bids", bids_workbook(**{place: value}))


def test_a_long_id_that_is_a_whole_number_is_kept():
    assert ",7080005051286," in read("bids", bids_workbook(B3=7080005051286))[0]


@pytest.mark.parametrize("spelling", ["Ås\xa0Kraft", "A\u030as Kraft", "Ås  Kraft\u200b", "Ås\u202fKr\xadaft"])
def test_names_that_look_alike_are_one(spelling):
    (row,) = read("bids", f"{BID_HEADER}{spelling},{spelling},FI,up,{PERIOD},1,0,1,false,{spelling}")
    assert row.count("Ås Kraft") == 3


def border_limits(heading, *shares):
    rows = [f"NO1;{zone};{START};{END};{share}" for zone, share in zip(("NO2", "SE3"), shares, strict=False)]
    return "\n".join([f"from_zone;to_zone;start;end;{heading}", *rows])


@pytest.mark.parametrize(
    ("heading", "shares", "expected"),
    [
        ("share", ["5%", "0,5 %"], ["0.05", "0.005"]),
        ("Share (%)", ["1", "0.5"], ["0.01", "0.005"]),
        ("share", ["5", "0"], ["0.05", "0"]),
        ("share", ["1", "0.5"], ["1", "0.5"]),
    ],
)
def test_shares_in_per_cent(heading, shares, expected):
    assert [row.split(",")[5] for row in read("border_limits", border_limits(heading, *shares))] == expected


@pytest.mark.parametrize("shares", [["5", "0.1"], ["5", "1"], ["1.5"]])
def test_a_share_above_1_that_may_be_a_slip(shares):
    with pytest.raises(InputError, match="row 2, field share"):
        read("border_limits", border_limits("share", *shares))


@pytest.mark.parametrize(
    ("title", "start", "end", "hour"),
    [
        ("", "start (UTC)", "end (UTC)", 7),
        ("", "start_utc", "end", 7),
        ("", "Start [UTC+03:00]", "End [UTC+03:00]", 10),
        ("", "start GMT-1", "end GMT-1", 6),
        ("", "start (CET/CEST)", "end (CET/CEST)", 8),
        ("", "start (EET)", "end (EET)", 9),
        ("", "start (Europe/London)", "end (Europe/London)", 7),
        ("All times are in UTC\n", "start", "end", 7),
        ("Made at 10:00 UTC\n", "start", "end", 8),
    ],
)
def test_a_time_zone_in_a_heading_or_a_title(title, start, end, hour):
    row = f"NO1,SE3,2026-01-15 {hour:02}:00,2026-01-15 {hour + 1:02}:00,1250.5"
    assert read("capacity", f"{title}from_zone,to_zone,{start},{end},capacity_mw\n{row}") == [ROW]


def test_an_unknown_time_zone_in_a_heading_is_not_passed_over():
    with pytest.raises(InputError, match="needs the columns start"):
        read("capacity", f"from_zone,to_zone,start (Europe/Nowhere),end (EST),capacity_mw\n{ROW}")
