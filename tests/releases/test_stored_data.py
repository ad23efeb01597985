"""What users stored with a release opens, whole, in every later one."""

import gzip
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import DAY, PART_OF_DAY, query, write

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/export"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, mbca):
    """The release's folder, with its databases and settings unpacked into the current one."""
    for packed in request.param.glob("*.db.gz"):
        write(packed.stem, gzip.decompress(packed.read_bytes()))
    shutil.copy(request.param / "mbca.toml", ".")
    return request.param


def column_list(table):
    names = query(f"select name from pragma_table_info('{table}')")
    return ", ".join(f'"{name}"' for (name,) in names)


def contents(columns_by_table):
    return {table: query(f"select {columns} from {table}") for table, columns in columns_by_table.items()}


def test_every_row_survives_the_upgrade_and_a_repeated_run(mbca, release):
    tables = [name for (name,) in query("select name from sqlite_master where type = 'table' and name not glob '_*'")]
    columns = {table: column_list(table) for table in tables}
    before = contents(columns)
    assert all(before.values())
    assert "Nothing has changed" in mbca("run", "--day", DAY).stdout
    assert "Nothing has changed" in mbca("run", "--day", DAY, "--revise").stdout
    after = contents(columns)
    assert [table for table in tables if not set(before[table]) <= set(after[table])] == []
    assert after["runs"] == before["runs"]


def test_its_run_exports_as_it_did_and_still_verifies(mbca, release):
    mbca("export", "run", "--day", DAY, "--out", "out")
    for path in release.glob("export/*/*.csv"):
        then = pd.read_csv(path)
        pd.testing.assert_frame_equal(pd.read_csv(Path("out", path.parent.name, path.name))[then.columns], then)
    then = json.loads((release / "export/result/summary.json").read_text())
    assert json.loads(Path("out/result/summary.json").read_text()).items() >= then.items()
    assert pd.read_csv("out/result/prices.csv")["short"].sum() == 2
    assert 'pricing = "capacity-cost"' in Path("out/case/mbca.toml").read_text()
    for folder in (Path("out"), release / "export"):
        assert mbca("verify", folder / "case", folder / "result").stdout == "0 faults\n"


def test_every_reader_of_its_run_works(mbca, release):
    period = "--from", DAY, "--to", DAY
    # Twice: 20 MW at 5 and 20 at 30. And 4 MW at 2.80 and at 1, and 5 MW at 2.90 and at 1.10.
    assert mbca.table("settlement", *period).query("kind == 'provider'")["receives_eur"].sum() == 1400 + 15.2 + 20
    assert "40 of 100 MWh was accepted" in mbca("explain", "--day", DAY, "--bid", "dam").stdout
    assert "Wrote 4 documents" in mbca("export", "cim", "--day", DAY, "--out", "documents").stdout
    assert mbca.table("monitor", *period, "--table", "runs")["shortfall_mwh"].tolist() == [6]
    assert len(mbca.table("backtest", *period, "--workers", 1)) == 4


def test_only_the_operators_own_choice_prices_its_run_anew(mbca, release):
    settings = Path("mbca.toml").read_text()
    write("mbca.toml", settings.replace("[auction]", '[auction]\npricing = "capacity-cost"'))
    assert "Nothing has changed" in mbca("run", "--day", DAY, "--revise").stdout
    write("mbca.toml", settings.replace("[auction]", '[auction]\npricing = "areas"'))
    assert "Nothing has changed" in mbca("run", "--day", DAY).stdout
    assert "revision 2" in mbca("run", "--day", DAY, "--revise", "--despite", "partial-domain", *PART_OF_DAY).stdout


def test_its_imports_can_be_undone_and_its_run_knows_its_input(mbca, release):
    assert "changed since" not in mbca("day", "show", "--day", DAY).stdout
    demand = mbca.table("imports").query("kind == 'demand'")["id"].item()
    assert "already published" in mbca("imports", "undo", demand, "--reason", "A slip").stderr
    assert query("select count(*) from demand") == [(0,)]
    assert "demand" in dict(mbca.table("day", "show", "--day", DAY).to_numpy())["changed since"]
