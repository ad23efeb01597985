"""Output to a pipe whose encoding is not UTF-8, as on Windows."""

import os
import subprocess
import sys

import pytest

from mbca.cli.display import printable
from tests.helpers import DAY, local_day, wide_prices, write

CNEC = "Røros → Łódź 北"
# Windows writes \r\n for every \n in text. This makes any system do so.
AS_ON_WINDOWS = "import sys; sys.stdout.reconfigure(newline='\\r\\n'); from mbca.__main__ import main; main()"


def piped(*arguments, status=0):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", AS_ON_WINDOWS, *arguments], capture_output=True, env=environment)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


@pytest.fixture
def domain(market):
    rows = "".join(f"{start.isoformat()},{CNEC},80,1,0\n" for start in local_day(DAY))
    return write("domain.csv", "dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n" + rows)


def test_a_table_for_people_is_utf_8(market, domain):
    market("import", "capacity", domain)
    assert piped("run", "--day", DAY).decode().splitlines()[-1].endswith(CNEC)


def test_an_error_is_utf_8(mbca):
    assert "Łódź.csv" in piped("import", "prices", "Łódź.csv", status=2).decode()


def test_a_column_is_as_wide_as_a_terminal_shows_it(market):
    name = write("北北 [b].csv", wide_prices({"2026-01-12": {"A": 40, "B": 40}}).to_csv(index=False))
    underline, row = market("import", "prices", name).stdout.splitlines()[-2:]
    assert row.startswith("北北 [b].csv  prices")
    assert underline.startswith("-" * (2 + 2 + len(" [b].csv")) + "  ")


def test_csv_is_utf_8_with_plain_line_ends(market, domain):
    command = ["domain", "redundant", domain, "--csv"]
    output = piped(*command)
    assert CNEC.encode() in output
    assert b"\r" not in output
    assert output == market(*command).stdout_bytes


def test_exported_prices_are_utf_8_with_plain_line_ends(mbca):
    write("mbca.toml", '[market]\nzones = ["A", "B"]\nborders = ["A-B"]\n')
    mbca("import", "prices", write("prices.csv", wide_prices({DAY: {"A": 40, "B": 43}}).to_csv(index=False)))
    output = piped("export", "prices")
    assert output.startswith(b"zone,start,end,price_eur_per_mwh\nA,")
    assert b"\r" not in output


def test_control_characters_are_escaped():
    assert printable("Åsø\x1b[2J\r\x9b\udcff → 3\n") == "Åsø\\x1b[2J\\r\\x9b\\udcff → 3\n"
