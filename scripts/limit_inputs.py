"""Invented input of a given size, for benchmark_limits.py. Each function writes into the current folder."""

import gzip
import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

FILE = Path("input")
MODEL = Path("model.zip")
TRIANGLE = Path(__file__).resolve().parents[1] / "data/three-zones-grid"
ZONES = ("NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4", "FI", "DK1", "DK2")
BID_HEADER = "bid_id,bsp,zone,direction,start,end,quantity_mw,price_eur_per_mw_h\n"
_FIRST = datetime(2000, 1, 1, tzinfo=UTC)
_FIELDS = ["dateTimeUtc", "cnecName", "ram", *(f"ptdf_{zone}" for zone in ZONES), *(f"ptdf_H{n}" for n in range(65))]
_CNECS = 1208


def _time(quarter: int) -> str:
    return f"{_FIRST + timedelta(minutes=15 * quarter):%Y-%m-%dT%H:%MZ}"


def _write(*parts: str | Iterable[str]) -> None:
    with FILE.open("w", encoding="utf-8", newline="") as file:
        for part in parts:
            file.writelines([part] if isinstance(part, str) else part)


def _within(size: int, lines: Iterable[str]) -> Iterator[str]:
    """Lines, and then as many spaces as make up the size."""
    for line in lines:
        if len(line) > size:
            break
        size -= len(line)
        yield line
    yield " " * size


def _zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in files:
            archive.writestr(name, data)
    return packed.getvalue()


def _domain_rows(count: int, template: str, name_length: int = 1) -> Iterator[str]:
    """`template` has a place for each field. The CNECs differ, and are the same in every MTU."""
    cnecs = [
        template.format("TIME", f"c{n}".ljust(name_length, "x"), n, *((n * 80 + at) / 1e6 + 0.1 for at in range(77)))
        for n in range(_CNECS)
    ]
    for number in range(count):
        if number % _CNECS == 0:
            time = _time(number // _CNECS)
        yield cnecs[number % _CNECS].replace("TIME", time)


_CSV_HEADER = ",".join(_FIELDS) + "\n"
_CSV_ROW = "{},{},{}" + ",{:.6f}" * 77 + "\n"


def csv_cells(count: int) -> None:
    _write(_CSV_HEADER, _domain_rows(count // len(_FIELDS), _CSV_ROW))


def csv_bytes(size: int) -> None:
    _write(_CSV_HEADER, _within(size - len(_CSV_HEADER), _domain_rows(size, _CSV_ROW, name_length=480)))


def gzips_in_zip(size: int) -> None:
    rows = _domain_rows(size, _CSV_ROW, name_length=480)
    parts = ((_CSV_HEADER + "".join(_within(size // 8 - len(_CSV_HEADER), rows))).encode() for _ in range(8))
    FILE.write_bytes(_zipped((f"{n}.csv.gz", gzip.compress(part, 1)) for n, part in enumerate(parts)))


def zip_members(count: int) -> None:
    ntc = "from_zone,to_zone,start,end,capacity_mw\nNO1,SE3,{},{},900\n"
    FILE.write_bytes(_zipped((f"{n}.csv", ntc.format(_time(n), _time(n + 1)).encode()) for n in range(count)))


def json_values(count: int) -> None:
    row = ',{{"dateTimeUtc":"{}","cnecName":"{}",' + ",".join(f'"{field}":{{:.6f}}' for field in _FIELDS[2:]) + "}}"
    rows = _domain_rows(count // len(_FIELDS), row)
    _write("[", next(rows)[1:], rows, "]")


def json_list(count: int) -> None:
    _write("[", "1.5," * count, "1]")


def json_records(count: int) -> None:
    rows = (f',{{"dateTimeUtc":"{_time(n // 10_000)}","cnecName":"c","ram":1,"ptdf_FI":0}}' for n in range(count - 1))
    _write("[", next(rows)[1:], rows, "]")


def domain_xml_values(count: int) -> None:
    places = ["{}", "{}", *["{:.6f}"] * 78]
    row = "<row>" + "".join(f"<{field}>{place}</{field}>" for field, place in zip(_FIELDS, places, strict=True))
    _write("<flowBasedDomain>", _domain_rows(count // (len(_FIELDS) + 1), f"{row}</row>\n"), "</flowBasedDomain>")


def _ntc_document(periods: Iterable[str]) -> None:
    series = (
        "<TimeSeries><in_Domain.mRID>10Y1001A1001A46L</in_Domain.mRID><out_Domain.mRID>10YNO-1--------2</out_Domain.mRID>"
        "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><curveType>A03</curveType>"
    )
    root = "Publication_MarketDocument"
    _write(f"<{root}><type>A61</type>{series}", periods, f"</TimeSeries></{root}>")


def _periods(steps: int, *, every_point: bool) -> Iterator[str]:
    for first in range(0, steps, 30_000):
        length = min(30_000, steps - first)
        interval = f"<timeInterval><start>{_time(first)}</start><end>{_time(first + length)}</end></timeInterval>"
        yield f"<Period>{interval}<resolution>PT15M</resolution>"
        for position in range(1, length + 1 if every_point else 2):
            yield f"<Point><position>{position}</position><quantity>900</quantity></Point>\n"
        yield "</Period>"


def xml_elements(count: int) -> None:
    _ntc_document(_periods(count // 3, every_point=True))


def xml_steps(count: int) -> None:
    _ntc_document(_periods(count, every_point=False))


def xml_attributes(count: int) -> None:
    element = "<b " + " ".join(f'a{n}="1"' for n in range(999)) + "/>"
    _write("<a>", element * (count // 1000), "</a>")


def csv_rows(count: int) -> None:
    def lines() -> Iterator[str]:
        for quarter in range(count):
            period = f"{_time(quarter)},{_time(quarter + 1)}"
            yield from (f"{zone},{period},{30 + quarter // 4 % 24}\n" for zone in ZONES)

    _write("zone,start,end,price_eur_per_mwh\n", islice(lines(), count - 1))


def figures(count: int) -> None:
    rows = (_time(quarter) + f",{30 + quarter // 4 % 24}" * len(ZONES) + "\n" for quarter in range(count // len(ZONES)))
    _write(f"start_utc,{','.join(ZONES)}\n", rows)


def figures_in_zip(count: int) -> None:
    """A file for each year."""
    figures(count)
    header, *rows = FILE.read_text().splitlines(keepends=True)
    years = ("".join([header, *rows[first : first + 365 * 96]]) for first in range(0, len(rows), 365 * 96))
    FILE.write_bytes(_zipped((f"{n}.csv", year.encode()) for n, year in enumerate(years)))


def quarters(count: int) -> None:
    """Few rows, each of a year."""
    year = 365 * 96
    rows = (f"b{n},P,NO1,up,{_time(0)},{_time(min(year, count - n))},5,1\n" for n in range(0, count, year))
    _write(BID_HEADER, rows)


def repeated_quarters(count: int) -> None:
    """One year's capacity, given again and again. Repeats are compared quarter-hour by quarter-hour."""
    interval = "<timeInterval><start>2000-12-31T23:00Z</start><end>2001-12-31T23:00Z</end></timeInterval>"
    point = "<Point><position>1</position><quantity>900</quantity></Point>"
    _ntc_document([f"<Period>{interval}<resolution>P1Y</resolution>{point}</Period>"] * (count // (365 * 96)))


def _bid(name: str = "b", end_quarter: int = 4) -> str:
    return f"{name},P,NO1,up,{_time(0)},{_time(end_quarter)},5,1\n"


def bid_bytes(size: int) -> None:
    _write(BID_HEADER, _within(size - len(BID_HEADER), (_bid(f"b{n}") for n in range(size))))


def row_days(count: int) -> None:
    _write(BID_HEADER, _bid(end_quarter=96 * count))


def text_length(count: int) -> None:
    _write(BID_HEADER, _bid("b" * count))


def columns(count: int) -> None:
    _write(BID_HEADER.strip(), (f",note{n}" for n in range(count - 8)), "\n", _bid())


def json_nesting(depth: int) -> None:
    row = {"dateTimeUtc": _time(0), "cnecName": "c", "ram": 1, "ptdf_FI": 0, "note": "NOTE"}
    _write(json.dumps([row]).replace('"NOTE"', "[" * (depth - 2) + "]" * (depth - 2)))


def xml_nesting(depth: int) -> None:
    _ntc_document([*_periods(4, every_point=True), "<a>" * (depth - 2), "</a>" * (depth - 2)])


def _price_rows(row: str, cell: str) -> Iterator[str]:
    """Rows without end. `row` has a place for the first cell's text, and one for the other cells."""
    for quarter in range(10**7):
        yield row.format(_time(quarter), cell.format(30 + quarter // 4 % 24) * len(ZONES))


def page_bytes(size: int) -> None:
    opening = "<table><tr><td>start_utc" + "".join(f"<td>{zone}" for zone in ZONES)
    _write(opening, _within(size - len(opening), _price_rows("<tr><td>{}{}", "<td>{}</td>")))


def page_cells(count: int) -> None:
    opening = "<table><tr><td>start_utc" + "".join(f"<td>{zone}" for zone in ZONES)
    rows = (f"<tr><td>{_time(quarter)}" + f"<td>{quarter // 4 % 9}" * len(ZONES) for quarter in range(count // 13))
    _write(opening, rows)


def reply_bytes(size: int) -> None:
    _write(_within(size, ['{"data": []}']))


def typed_rows(count: int) -> None:
    """The fields of the desk's form."""
    row = {"zone": "NO1", "direction": "up", "start": "00:00", "end": "24:00", "quantity_mw": "5", "block": "no"}
    row |= {"min_quantity_mw": "0", "price_eur_per_mw_h": "1", "exclusive_group": ""}
    fields = {column: [text] * count for column, text in row.items()}
    _write(json.dumps(fields | {"bid_id": [f"b{n}" for n in range(count)]}))


def _workbook(rows: Iterable[str], styles: str = "") -> None:
    import openpyxl

    book = openpyxl.Workbook()
    book.worksheets[0].append(["start_utc", *ZONES])
    saved = io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for name, closing, more in (("worksheets/sheet1", "</sheetData>", "".join(rows)), ("styles", "</cellXfs>", styles)):
        parts[f"xl/{name}.xml"] = parts[f"xl/{name}.xml"].replace(closing.encode(), (more + closing).encode())
    FILE.write_bytes(_zipped(parts.items()))


_SHEET_ROW = '<row><c t="str"><v>{}</v></c>{}</row>'


def workbook_cells(count: int) -> None:
    _workbook(islice(_price_rows(_SHEET_ROW, "<c><v>{}</v></c>"), count // 13))


def workbook_bytes(size: int) -> None:
    _workbook(_within(size, _price_rows(_SHEET_ROW, '<c s="0" t="n"><v>{}.0000000000000000000000</v></c>')))


def workbook_styles(count: int) -> None:
    _workbook(islice(_price_rows(_SHEET_ROW, "<c><v>{}</v></c>"), 4), "<xf/>" * count)


def settings_bytes(size: int) -> None:
    _write("[cim.parties]\n", _within(size - 14, (f'P{n} = "id{n}"\n' for n in range(size))))
    Path("bids.csv").write_text(BID_HEADER + _bid())


def model_bytes(size: int) -> None:
    """The triangle as CGMES, with zips in its zip. Substations without equipment make up the size."""
    import pypowsybl

    network = pypowsybl.network.load(str(TRIANGLE / "network.xiidm"))
    network.update_substations(id=["SA", "SB", "SC"], country=["FI", "NO", "SE"])
    network.save(MODEL.resolve(), "CGMES")
    with zipfile.ZipFile(MODEL) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    (equipment,) = [name for name in parts if name.endswith("EQ.xml")]
    substation = (
        '<cim:Substation rdf:ID="_{0:036}">\n<cim:IdentifiedObject.name>Substation {0}</cim:IdentifiedObject.name>\n'
        "<cim:IdentifiedObject.description>Invented substation {0}</cim:IdentifiedObject.description>\n"
        '<cim:Substation.Region rdf:resource="#_{0:036}"/>\n</cim:Substation>\n'
    )
    more = "".join(_within(size, map(substation.format, range(size))))
    parts[equipment] = parts[equipment].replace(b"</rdf:RDF>", f"{more}</rdf:RDF>".encode())
    MODEL.write_bytes(_zipped((f"{name}.zip", _zipped([(name, data)])) for name, data in parts.items()))
