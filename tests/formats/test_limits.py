"""Input past a limit is refused, however it is packed. scripts/benchmark_limits.py tries the limits at full size."""

import gzip
import io
import json
import struct
import zipfile

import pytest

from mbca.formats.source import unpacked
from mbca.market import input_limits
from mbca.market.errors import InputError
from mbca.market.input_limits import MIB, TooLargeError
from tests.formats.test_dialects import read, workbook
from tests.helpers import write
from tests.operations.desk import Desk

NTC = "from_zone,to_zone,start,end,capacity_mw\nNO1,SE3,2026-01-15T07:00Z,2026-01-15T08:00Z,900\n"


def zipped(*contents, method=zipfile.ZIP_DEFLATED, ending="csv"):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.{ending}", content)
    return data.getvalue()


def padded(size):
    return NTC.encode().ljust(size)


def padded_workbook(size, part="xl/media/a.png", filler=b" "):
    data = io.BytesIO(workbook(ntc=[line.split(",") for line in NTC.splitlines()]))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(part, filler * size)
    return data.getvalue()


@pytest.mark.parametrize(
    "packed",
    [
        lambda size: zipped(*[gzip.compress(padded(size), 0)] * 2),
        lambda size: zipped(*[gzip.compress(padded(size))] * 2),
        lambda size: zipped(*[padded_workbook(size)] * 2),
        lambda size: zipped(*[padded_workbook(size)] * 2, method=zipfile.ZIP_STORED),
        lambda size: gzip.compress(zipped(*[padded(size)] * 2)),
    ],
    ids=["stored gzips", "gzips", "workbooks", "stored workbooks", "zip in a gzip"],
)
def test_all_that_a_file_unpacks_to_counts_together(packed):
    unpacked("a", packed(400_000), MIB)
    with pytest.raises(TooLargeError, match="over 1 MiB when unpacked"):
        unpacked("a", packed(600_000), MIB)


def test_a_zip_that_understates_its_size_counts_as_what_it_holds():
    understated = zipped(padded(2 * MIB)).replace(struct.pack("<I", 2 * MIB), struct.pack("<I", 99))
    with pytest.raises(TooLargeError, match="over 1 MiB when unpacked"):
        unpacked("a", understated, MIB)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: zipped(NTC, method=zipfile.ZIP_BZIP2), "Pack it with Deflate"),
        (lambda: zipped(*[NTC] * 1001), "1,000 files"),
        (lambda: zipped(*[NTC + "\n" * 1_600_000] * 2), "3,000,000 rows"),
        (lambda: NTC + "," * 30_000_000, "30,000,000 cells"),
        (lambda: "[" + "1," * 12_000_001 + "1]", "12,000,000 values"),
        (lambda: json.dumps([{f"f{n}": 1 for n in range(999)}, *[{}] * 13_000]), "12,000,000 cells"),
        (lambda: json.dumps([{"a": {f"f{n}": 1 for n in range(1001)}}]), "1,000 columns"),
        (lambda: "<a>" + '<b c="" d=""/>' * 1_000_000 + "</a>", "3,000,000 XML elements and attributes"),
        (lambda: "<flowBasedDomain>" + "<b/>" * 12_000_000, "12,000,000 XML elements and attributes"),
        (lambda: "<table>".ljust(32 * MIB + 1), "32 MiB of HTML"),
        (lambda: "<table><tr>" + "<td><TH>" * 2_500_001, "5,000,000 cells"),
        (lambda: "<table><tr>" + "<td colspan=999>a" * 100_000, "1,000 columns"),
        (lambda: padded_workbook(1_000_001, "xl/more/styles.xml", b"<xf/>"), "1,000,000 XML elements and attributes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_input_past_a_limit_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        read("capacity", make())


def test_a_tag_of_a_web_page_may_have_any_number_of_attributes():
    rows = "".join("<tr><td>" + line.replace(",", "<td>") for line in NTC.splitlines())
    page = f"<table {' '.join(f'a{n}' for n in range(300_000))}>{rows}"
    assert read("capacity", page) == ["NO1,SE3,2026-01-15T07:00:00Z,2026-01-15T08:00:00Z,900"]


def test_each_zones_price_counts_as_a_figure_also_across_a_zip(monkeypatch):
    monkeypatch.setattr(input_limits, "MAX_FIGURES", 3)
    assert len(read("prices", "start_utc,FI,SE1,SE2\n2026-01-15T07:00Z,1,2,3\n")) == 3
    with pytest.raises(TooLargeError, match="3 figures"):
        read("prices", "start_utc,FI,SE1,SE2,SE3\n2026-01-15T07:00Z,1,2,3,4\n")
    with pytest.raises(TooLargeError, match="3 figures"):
        read("capacity", zipped(*[NTC] * 4))
    with pytest.raises(TooLargeError, match="3 figures"):  # before any cell is read
        read("prices", zipped(*["start_utc,FI,SE1\n2026-01-15T07:00Z,1,x\n"] * 2))


@pytest.mark.parametrize(
    ("text", "words"),
    [("#" * (MIB + 1), "over 1 MiB"), ("a" + ".a" * 32 + " = 1", "nested over 32"), ("a = " + "9" * 5000, "not valid")],
    ids=["size", "nesting", "digits"],
)
def test_settings_past_a_limit_are_refused(mbca, text, words):
    assert words in mbca.refused("--config", write("big.toml", text), "import", "capacity", write("ntc.csv", NTC))


def test_a_providers_folder_takes_less_than_the_inbox(outside, monkeypatch):
    monkeypatch.setattr("mbca.operations.intake.opening.MAX_UPLOADED_BYTES", MIB)
    desk = Desk(outside, monkeypatch)
    large = gzip.compress(NTC.replace("NO1,SE3", "A,B").replace("01-15", "01-20").encode().ljust(2 * MIB))
    desk.drop("providers/P/theirs.csv.gz", large)
    desk.drop("ours.csv.gz", large)
    desk.poll("06:05")
    (told,) = desk.told("rejected-file")
    assert "theirs.csv.gz: the file is too large: it has over 1 MiB when unpacked" in told
