"""A table as people save it gives the same as a clean one. The price layouts here hold invented figures."""

import gzip
import io
import json
import zipfile
from datetime import datetime

import openpyxl
import pytest

from mbca.formats import source
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.recognition import read_table
from mbca.formats.tabular.to_text import csv_text
from mbca.market.errors import InputError
from mbca.market.topology import Topology


def read(kind, content, **hints):
    data = content if isinstance(content, bytes) else content.encode()
    layout, table = read_table(kind, source.unpacked("file", data), ReadContext(Topology(), Hints(**hints)))
    return csv_text(layout.canonical(table)).splitlines()[1:]


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


HEADER, PERIOD = "from_zone,to_zone,start,end,capacity_mw", "2026-01-15T07:00:00Z,2026-01-15T08:00:00Z"
ROW = f"NO1,SE3,{PERIOD},1250.5"
CELLS = [
    HEADER.split(","),
    ["NO1", "SE3", *map(datetime.fromisoformat, ("2026-01-15 08:00", "2026-01-15 09:00")), 1250.5],
]


def semicolons(start="2026-01-15 08:00", end="2026-01-15 09:00", mw="1250,5"):
    return f"{HEADER.replace(',', ';')}\nNO1;SE3;{start};{end};{mw}\n"


@pytest.mark.parametrize(
    "content",
    [
        f"\ufeff{HEADER}\r\n{ROW}\r\n",
        f"Överföring, januari\n\n{HEADER}\n\n{ROW}\n,,,,\n".encode("latin-1"),
        f"{HEADER}\n{ROW}".replace(",", "\t").encode("utf-16"),
        gzip.compress(f"{HEADER}\n{ROW}".encode()),
        f"Capacity (MW), To Zone , FROM ZONE,Start,End\n 1250.5 , se3, 10YNO-1--------2,{PERIOD}",
        f'"{HEADER}"\n"{ROW}"',
        f"{HEADER}\n{HEADER}\n{ROW}",
        semicolons(),
        semicolons(mw="1.250,5"),
        semicolons(mw="1\xa0250,50 MW"),
        semicolons("15.01.2026 08:00", "15.1.26 9.00"),
        semicolons("1/15/2026 8:00 AM", "1/15/2026 9:00 AM"),
        semicolons("15 Jan 2026 07:00 UTC", "Jan 15, 2026 10:00 +02:00"),
        semicolons("46037,333333", "2026/01/15 09:00:00 (CET)"),
        workbook(notes=[["Nothing here"]], capacity=[["Title"], [], *CELLS]),
    ],
    ids=range(15),
)
def test_the_same_table(content):
    assert read("capacity", content) == [ROW]


AUTUMN = semicolons("2025-10-26 02:00", "2025-10-26 02:15")
KRONER = "start_utc,NO1 (NOK/MWh)\n2026-01-15T07:00Z,500"


@pytest.mark.parametrize(
    ("kind", "content", "flag", "hints", "expected"),
    [
        (
            "capacity",
            semicolons("01/02/2026 08:00", "01/02/2026 09:00"),
            "--date-order",
            {"date_order": "mdy"},
            "01-02T07",
        ),
        ("capacity", semicolons(mw="1.490"), "--decimal", {"decimal": "comma"}, ",1490"),
        ("capacity", AUTUMN, "--repeated-hour", {"repeated_hour": "second"}, "T01:00:00Z,2025-10-26T01:15"),
        ("capacity", workbook(one=CELLS, two=CELLS), "--sheet", {"sheet": "two"}, ROW),
        ("prices", KRONER, "--exchange-rate", {"exchange_rate": 10}, ",50"),
        (
            "prices",
            f"zone,start,end,price,currency\nFI,{PERIOD},90,XYZ",
            "--exchange-rate",
            {"exchange_rate": 9},
            ",10",
        ),
    ],
    ids=range(6),
)
def test_an_ambiguous_table_names_the_flag_that_settles_it(kind, content, flag, hints, expected):
    with pytest.raises(InputError, match=flag):
        read(kind, content)
    assert expected in read(kind, content, **hints)[0]


def test_file_order_tells_the_two_autumn_hours_apart():
    text = "start;FI\n" + "".join(f"26.10.2025 0{hour}:00;{n}\n" for n, hour in enumerate([1, 2, 2, 3]))
    assert [(row[14:16], row[-1]) for row in read("prices", text, repeated_hour="file-order")] == [
        ("23", "0"),
        ("00", "1"),
        ("01", "2"),
        ("02", "3"),
    ]


def test_another_time_zone_and_a_time_that_does_not_exist():
    assert read("capacity", semicolons("2026-01-15 09:00", "2026-01-15 10:00"), timezone="Europe/Helsinki") == [ROW]
    with pytest.raises(InputError, match="does not exist"):
        read("capacity", semicolons("2026-03-29 02:15", "2026-03-29 04:00"))


def test_an_id_that_looks_like_a_number_stays_as_written():
    text = f"bid_id,zone,direction,start,end,quantity_mw,price_eur_per_mw_h\n007,FI,up,{PERIOD},1,1\n7.0,FI,up,{PERIOD},1,1"
    assert [row.split(",")[0] for row in read("bids", text)] == ["007", "7.0"]


def test_jaos_csv_spelling():
    text = "DateTimeUtc;CnecName;Ram;Ptdf_NO1;Ptdf_SE3\n2026/08/17 22:00:00;x;10;0.125;-0.5"
    assert read("capacity", text) == ["2026-08-17T22:00:00Z,2026-08-17T23:00:00Z,x,,OK,true,10,0,0.125,-0.5"]


FIRST, SECOND = "2025-10-26T00:00:00Z,2025-10-26T01:00:00Z", "2025-10-26T01:00:00Z,2025-10-26T02:00:00Z"
ENTRIES = [
    dict(zip(("deliveryStart", "deliveryEnd", "entryPerArea"), (*period.split(","), {"NO1": price}), strict=True))
    for period, price in ((FIRST, 15), (SECOND, -20))
]


@pytest.mark.parametrize(
    "content",
    [
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NO1"\n"30.03.2025 02:00 - 30.03.2025 03:00","",""\n'
        '"26.10.2025 02:00 - 26.10.2025 03:00","1.5","EUR"\n"26.10.2025 02:00 - 26.10.2025 03:00","-2","EUR"\n'
        '"26.10.2025 03:00 - 26.10.2025 04:00","-",""',
        '"MTU (UTC),""Day-ahead Price [EUR/MWh]"",""Currency"",""BZN|NO1"""\n'
        '"26.10.2025 00:00 - 26.10.2025 01:00,""1.5"",""EUR"""\n"26.10.2025 01:00 - 26.10.2025 02:00,""-2"",""EUR"""',
        "MTU (CET/CEST),Area,Day-ahead Price (EUR/MWh)\n26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00,BZN|NO1,-2\n"
        "26/10/2025 02:00:00 (CEST) - 26/10/2025 02:00:00 (CET),BZN|NO1,1.5",
        "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);EE Price (EUR)\n"
        "26.10.2025 02:00:00;26.10.2025 02:00:00;1.5;9\n26.10.2025 02:00:00;26.10.2025 03:00:00;-2;9",
        "Elspot Prices in EUR/MWh\nData was last updated\n;Hours;SYS;Oslo\n"
        "26-10-2025;02\xa0-\xa003;9;1,5\n26-10-2025;02\xa0-\xa003;9;-2".encode("latin-1"),
        "Elspot Prices in EUR/MWh\nOslo;Hours;\n1,5;02 - 03;26-10-2025\n-2;02 - 03;26-10-2025",
        "HourUTC;PriceArea;SpotPriceEUR\n2025-10-26 01:00:00;NO1;-2,000001\n2025-10-26 00:00:00;NO1;1,499999",
        json.dumps({"currency": "NOK", "exchangeRate": 10, "multiAreaEntries": ENTRIES}),
    ],
    ids=[
        "entsoe old",
        "entsoe from excel",
        "entsoe new",
        "portal",
        "elspot",
        "dates last",
        "energinet",
        "nord pool json",
    ],
)
def test_downloads_across_the_repeated_hour(content):
    assert read("prices", content) == [f"NO1,{FIRST},1.5", f"NO1,{SECOND},-2"]


def test_energinets_quarter_hours():
    reply = {"records": [{"TimeUTC": "2025-10-01T00:00:00", "PriceArea": "DK1", "DayAheadPriceEUR": 3.25}]}
    assert read("prices", json.dumps(reply)) == ["DK1,2025-10-01T00:00:00Z,2025-10-01T00:15:00Z,3.25"]


def zip_bomb():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (101 << 20))
    return data.getvalue()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (zip_bomb, "100 MiB when unpacked"),
        (lambda: gzip.compress(b" " * (1 << 20), 1) * 401, "400 MiB when unpacked"),
        (lambda: "start_utc,FI" + "\n" * 3_000_001, "3,000,000 rows"),
        (lambda: "start_utc" + ",FI" * 1000, "1,000 columns"),
        (lambda: "<a>" * 99 + "</a>" * 99, "nested"),
        (lambda: "<a>" * 999, "nested"),
        (lambda: '<!DOCTYPE a [<!ENTITY x "xx">]><a>&x;</a>', "DOCTYPE"),
        (lambda: b"PK\x03\x04 not really", "not a readable xlsx"),
    ],
    ids=range(8),
)
def test_input_past_the_limits_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        read("prices", make())
