"""A market that release 7da4b70 was running goes on where it stood. `record_live_market.py` tells its story."""

import gzip
import shutil
from functools import partial
from pathlib import Path

import pytest

from mbca.operations.workspace import Workspace
from tests.formats.test_cim import texts
from tests.helpers import query, write
from tests.operations.world import local
from tests.releases.test_stored_data import column_list, contents

RELEASE = Path(__file__).parent / "7da4b70"


@pytest.fixture
def market(mbca, monkeypatch):
    write("mbca.db", gzip.decompress((RELEASE / "mbca.db.gz").read_bytes()))
    shutil.copy(RELEASE / "mbca.toml", ".")
    shutil.copy(RELEASE / "sent.txt", "mbca.db-sent")
    monkeypatch.setattr("mbca.cli.root.Workspace", partial(Workspace, clock=lambda: local("2026-01-17 07:45")))
    monkeypatch.setattr("mbca.operations.logs.log_as_json", lambda: None)
    return mbca


def test_every_table_had_rows_and_every_row_survives(market):
    tables = [name for (name,) in query("select name from sqlite_master where type = 'table' and name not glob '_*'")]
    columns = {table: column_list(table) for table in tables}
    before = contents(columns)
    assert all(before.values())
    market("doctor")
    after = contents(columns)
    assert [table for table in tables if not set(before[table]) <= set(after[table])] == []
    assert query("pragma foreign_key_check") == []
    with pytest.raises(Exception, match="cannot be changed"):
        query("delete from day_log")


def test_its_runs_stand_and_verify(market):
    for day in ("2026-01-15", "2026-01-16"):
        assert "Nothing has changed" in market("run", "--day", day).stdout
        for revision in (1, 2):
            market("export", "run", "--day", day, "--revision", revision, "--out", "out")
            assert market("verify", "out/case", "out/result").stdout == "0 faults\n"
            assert "Private doubt" not in Path("out/result/summary.json").read_text()


def test_only_what_had_not_been_sent_is_sent(market):
    alerts = query("select count(*) from events")
    for _ in range(2):
        market("scheduler", "--once")
    sent = sorted(path.name for path in Path("outbox").rglob("*.*") if not path.name.startswith("demand"))
    assert set(sent) & {Path(name).name for name in (RELEASE / "outbox.txt").read_text().split()} == set()
    assert sent == [
        "acknowledgement-000005-HYDRO.xml",
        "allocation-2026-01-16-NO1-NO2-v4.xml",
        "allocation-2026-01-16-NO2-NO1-v4.xml",
        "bid-results-2026-01-15-r2-WIND-NO.xml",
        "bid-results-2026-01-16-r2-GAS-NO.xml",
        "bid-results-2026-01-16-r2-HYDRO-NO.xml",
        "bid-results-2026-01-16-r2-for-AGENT.xml",
        "day-ahead-ntc-2026-01-17-cancelled.csv",
        "market-result-2026-01-15-r2-WIND.xml",
        "market-result-2026-01-16-r2-GAS.xml",
        "market-result-2026-01-16-r2-HYDRO.xml",
        "market-result-2026-01-16-r2-for-AGENT.xml",
        "procured-2026-01-16-NO1-v3.xml",
        "procured-2026-01-16-NO2-v3.xml",
    ]
    assert set(texts("outbox/WIND/bid-results-2026-01-15-r2-WIND-NO.xml", "TimeSeries/Period/Point/quantity")) == {"0"}
    assert 'codingScheme="NNO">AGENT' in Path("outbox/AGENT/bid-results-2026-01-16-r2-for-AGENT.xml").read_text()
    assert query("select count(*) from events") == alerts


def test_its_proposal_can_be_approved_by_its_number(market):
    assert "--proposal 2" in market.refused("day", "approve", "--day", "2026-01-18")
    assert "18,720.00 EUR" in market("day", "approve", "--day", "2026-01-18", "--proposal", 2).stdout


def test_a_result_that_its_list_of_sent_has_beyond_the_database_stops_the_scheduler(market):
    with Path("mbca.db-sent").open("a") as listing:
        listing.write("\n2026-01-18-r1")
    assert "Results for 2026-01-18 have gone out" in market("doctor", status=1).stdout
    assert "revision 2" in market("day", "approve", "--day", "2026-01-18", "--proposal", 2).stdout
