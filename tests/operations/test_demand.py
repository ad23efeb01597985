"""Standing demand, and demand documents."""

from datetime import date
from pathlib import Path

import pytest

from mbca.market.auction_key import AuctionKey
from mbca.operations.records.demand import stored_demand
from mbca.operations.workspace import Workspace
from tests.helpers import AB_TOML, DAY, SHARED, local_day, query, write, write_settings
from tests.operations.desk import DEMAND_HEADER, FULL_COST, costs

HEADER = "zone,direction,first_day,last_day,hours,demand_mw,weekdays\n"
DOCUMENTS = SHARED / "failing/documents"


def import_profile(mbca, *rows, options=(), status=0):
    write_settings(AB_TOML)
    path = write("profile.csv", HEADER + "\n".join(rows))
    return mbca("import", "demand-profile", path, *options, status=status).output


def hourly_mw(day):
    with Workspace(Path("mbca.db")).open() as store:
        rows = stored_demand(store, AuctionKey(date.fromisoformat(day)))
    starts = [start.timestamp() for start in local_day(day)]
    return [rows.loc[(rows["start"] <= start) & (start < rows["end"]), "demand_mw"].item() for start in starts]


def test_a_profile_follows_the_wall_clock_and_the_weekdays(mbca):
    year = "A,up,2026-01-01,2026-10-25"
    import_profile(mbca, f"{year},2-3,7,sun", f"{year},6-19,9,")
    daytime = [0] * 3 + [9] * 13 + [0] * 5
    assert hourly_mw("2026-03-28") == [0, 0, 0, *daytime]
    assert hourly_mw("2026-03-29") == [0, 0, *daytime]
    assert hourly_mw("2026-10-25") == [0, 0, 7, 7, *daytime]
    assert "no demand stored" in mbca("day", "show", "--day", "2026-10-26").stdout


def test_a_days_own_demand_goes_before_the_profile(mbca):
    import_profile(mbca, f"A,up,{DAY},{DAY},0-24,9,")
    mbca("import", "demand", write("own.csv", f"{DEMAND_HEADER}A,up,{DAY}T01:00+01:00,{DAY}T03:00+01:00,0\n"))
    assert hourly_mw(DAY) == [9, 0, 0] + [9] * 21


def test_a_profile_is_changed_only_with_replace_and_can_be_undone(mbca):
    import_profile(mbca, "A,up,2026-01-01,2026-12-31,0-24,9,")
    morning = f"A,up,{DAY},{DAY},0-6,4,"
    assert "--replace" in import_profile(mbca, morning, status=2)
    import_profile(mbca, morning, options=["--replace"])
    assert hourly_mw(DAY) == [4] * 6 + [9] * 18
    assert hourly_mw("2026-01-16") == [9] * 24
    mbca("imports", "undo", 2, "--reason", "Wrong day")
    assert hourly_mw(DAY) == [9] * 24


def test_the_scheduler_clears_a_day_on_its_profile(open_desk):
    desk = open_desk(without=["demand"])
    desk.drop("profile.csv", f"{HEADER}A,up,{DAY},{DAY},0-24,10,\nB,up,{DAY},{DAY},0-24,30,\n")
    desk.poll("07:31")
    assert costs() == [FULL_COST]


@pytest.mark.parametrize(
    ("written", "numbers"),
    [("Mon – Fri", "12345"), ('"sat, Sunday"', "67"), ("tues+thurs.", "24"), ("1-3 7", "1237")],
)
def test_weekdays_as_people_write_them(mbca, written, numbers):
    import_profile(mbca, f"A,up,{DAY},2026-02-15,0-24,9,{written}")
    assert query("select weekdays from demand_profile") == [(numbers,)]


@pytest.mark.parametrize(
    "written", ["mon/tue", "mon..fri", "mon—fri", "mon-wed-fri", "mon-", "monthly", "sat-mon", "0-4"]
)
def test_weekdays_are_never_read_in_part(mbca, written):
    assert "field weekdays" in import_profile(mbca, f"A,up,{DAY},2026-02-15,0-24,9,{written}", status=2)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([f"A,up,{DAY},{DAY},22-6,9,"], "two rows for a night"),
        ([f"A,up,{DAY},{DAY},6:30-9,9,"], "field hours"),
        ([f"A,up,{DAY},2026-01-14,0-24,9,"], "last_day"),
        ([f"A,up,{DAY},{DAY},0-24,-9,"], "demand_mw"),
        ([f"A,up,{DAY},{DAY},0-12,9,", f"A,up,{DAY},{DAY},11-24,8,"], "row 3"),
    ],
)
def test_a_wrong_profile_is_refused(mbca, rows, words):
    assert words in import_profile(mbca, *rows, status=2)


def demand_document(created, *series):
    """Each series is a business type and its MW in NO1, for the whole of DAY."""
    interval = "<start>2026-01-14T23:00Z</start><end>2026-01-15T23:00Z</end>"
    body = ""
    for kind, mw in series:
        point = "<Point><position>{}</position><quantity.quantity>{}</quantity.quantity></Point>"
        points = "".join(point.format(position, mw) for position in range(1, 25))
        body += f"""<Bid_TimeSeries><mRID>{kind}</mRID><businessType>{kind}</businessType>
          <acquiring_Domain.mRID>10YNO-1--------2</acquiring_Domain.mRID>
          <flowDirection.direction>A01</flowDirection.direction>
          <Period><timeInterval>{interval}</timeInterval><resolution>PT60M</resolution>{points}</Period>
          </Bid_TimeSeries>"""
    text = f"""<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4">
      <mRID>demand-{created}</mRID><revisionNumber>1</revisionNumber><type>B21</type>
      <process.processType>A51</process.processType><createdDateTime>2026-01-13T{created}:00:00Z</createdDateTime>
      <reserveBid_Period.timeInterval>{interval}</reserveBid_Period.timeInterval>{body}</ReserveBid_MarketDocument>"""
    return write(f"demand-{created}.xml", text)


def stored(column, table):
    return [value for (value,) in query(f"select distinct {column} from {table}")]


def test_a_demand_document_replaces_the_older_one_and_the_profile_entirely(mbca):
    mbca("import", "demand-profile", write("profile.csv", f"{HEADER}NO2,up,{DAY},{DAY},0-24,9,"))
    mbca("import", "demand", demand_document("10", ("B75", 30), ("A61", 5)))
    mbca("import", "demand", demand_document("12", ("B75", 40)))
    assert (hourly_mw(DAY), stored("mw", "limits")) == ([40] * 24, [])
    mbca.refused("import", "demand", demand_document("11", ("B75", 50)), "--replace")
    mbca("imports", "undo", mbca.table("imports")["id"].max(), "--reason", "Sent by mistake")
    assert (hourly_mw(DAY), stored("mw", "limits")) == ([30] * 24, [5])
    mbca("import", "demand", "demand-11.xml")
    assert hourly_mw(DAY) == [50] * 24
    mbca("import", "demand", demand_document("13"))
    assert stored("demand_mw", "demand") == []


@pytest.mark.shared
@pytest.mark.parametrize(
    ("names", "last_status", "demand_mw"),
    [
        (["update-drops-a-limit-1", "update-drops-a-limit-2"], 0, [30]),
        (["older-replaces-newer-1", "older-replaces-newer-2"], 2, [40]),
        (["header-only-1"], 0, []),
    ],
)
def test_the_shared_demand_documents(open_desk, names, last_status, demand_mw):
    desk = open_desk()
    desk.now = local_day("2027-01-10")[0].timestamp()
    Path("mbca.toml").unlink()
    Path("mbca.db").unlink()
    *earlier, last = (DOCUMENTS / f"demand-{name}.xml" for name in names)
    for path in earlier:
        desk.mbca("import", "demand", path)
    desk.mbca("import", "demand", last, status=last_status)
    assert (stored("demand_mw", "demand"), stored("mw", "limits")) == (demand_mw, [])
