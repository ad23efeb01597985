"""Output to a pipe whose encoding is not UTF-8, as on Windows."""

import io
import os
import subprocess
import sys

import pytest

from mbca.cli import main
from mbca.cli.encoding import printable
from tests.cli.test_commands import commands
from tests.helpers import DAY, local_day, wide_prices, write

CNEC = "Røros → Łódź 北"
# Windows writes \r\n for every \n in text. This makes any system do so.
AS_ON_WINDOWS = "import sys; sys.stdout.reconfigure(newline='\\r\\n'); from mbca.cli import main; main()"


def piped(*arguments):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", AS_ON_WINDOWS, *arguments], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def domain(market):
    rows = "".join(f"{start.isoformat()},{CNEC},80,1,0\n" for start in local_day(DAY))
    return write("domain.csv", "dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n" + rows)


def test_a_table_for_people_gets_stand_ins_and_stays_aligned(market, domain):
    market("import", "capacity", domain)
    lines = piped("run", "--day", DAY).decode("cp1252").splitlines()
    underline, row = lines[-2:]
    stand_in = "Røros -> ?ódz ?"
    assert row.endswith(stand_in)
    assert row.index(stand_in) == underline.rindex(" ") + 1


def test_a_stand_in_widens_its_column(market):
    name = write("a → b.csv", wide_prices({"2026-01-12": {"A": 40, "B": 40}}).to_csv(index=False))
    underline, row = piped("import", "prices", name).decode("cp1252").splitlines()[-2:]
    assert row.startswith("a -> b.csv  ")
    assert underline.startswith("-" * len("a -> b.csv") + "  ")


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


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [("utf-8", "Åsø → −3 “x”"), ("cp1252", "Åsø -> -3 “x”"), ("ascii", 'Aso -> -3 "x"')],
)
def test_only_what_an_encoding_lacks_is_replaced(encoding, expected):
    assert printable("Åsø → −3 “x”", io.TextIOWrapper(io.BytesIO(), encoding)) == expected


def test_help_needs_no_stand_ins(mbca):
    """click prints it by itself."""
    paths = [(), *(path for path, _ in commands(main))]
    assert [path for path in paths if not mbca(*path, "--help").stdout.isascii()] == []
