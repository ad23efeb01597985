"""Imports that are taken back, and published days whose input changes."""

from pathlib import Path

import pytest

from tests.helpers import DAY, query, wide_prices, write
from tests.operations.desk import CHEAP_BID, MORE_DEMAND, NEXT_DAY, WHOLE_DAY
from tests.operations.world import local

DAY_AFTER = "2026-01-15T23:00:00Z,2026-01-16T23:00:00Z"


def undo(desk, import_id, status=0):
    return desk.mbca("imports", "undo", import_id, "--reason", "Wrong file", status=status).output


def last_import(desk):
    return desk.mbca.table("imports")["id"].max()


def demand_of_b():
    return query("select demand_mw from demand where zone = 'B'")


def bid_ids():
    return [bid_id for (bid_id,) in query("select bid_id from bids order by 1")]


def unrevised_days():
    return [day for (day,) in query("select distinct day from events where kind = 'unrevised'")]


def cancel_hydros_bids(desk):
    """With a bid document whose lone series has the status A09."""
    desk.mbca("export", "bids", "--day", DAY, "--out", "sent")
    text = next(path for path in Path("sent").iterdir() if "bid-a" in path.read_text()).read_text()
    text = text.replace("<flowDirection.direction>", "<status><value>A09</value></status><flowDirection.direction>")
    desk.mbca("import", "bids", write("cancel.xml", text))


@pytest.fixture
def desk(desk):
    """Providers' names are ids that a CIM document can hold."""
    settings = Path("mbca.toml").read_text()
    write("mbca.toml", f'{settings}\n[cim]\nparties = {{ "Hydro AS" = "HYDRO", "Gas AB" = "GAS" }}\n')
    return desk


def test_undoing_replacements_in_any_order_brings_back_what_they_replaced(desk):
    desk.load("demand", MORE_DEMAND, "--replace", "--actor", "Kari")
    desk.load("demand", MORE_DEMAND.replace(",31", ",32"), "--replace")
    undo(desk, 5)
    assert demand_of_b() == [(32,)]
    undo(desk, 6)
    assert demand_of_b() == [(30,)]
    listing = desk.mbca.table("imports").set_index("id")
    assert list(listing.columns) == ["at", "actor", "kind", "file", "rows", "undone", "note"]
    assert listing.loc[5, ["actor", "kind", "file", "rows"]].tolist() == ["Kari", "demand", "more.csv", 1]
    assert listing["undone"].tolist() == [False] * 4 + [True] * 2
    assert desk.log()["reason"].iloc[-1] == "Wrong file"
    assert "undone already" in undo(desk, 5, status=2)
    assert "there is no import 99" in undo(desk, 99, status=2)
    desk.load("demand", MORE_DEMAND, "--replace")
    assert demand_of_b() == [(31,)]


def test_a_cancellation_of_bids_is_reported_and_can_be_undone(desk):
    desk.run()
    cancel_hydros_bids(desk)
    assert bid_ids() == ["bid-b"]
    assert unrevised_days() == [DAY]
    undo(desk, last_import(desk))
    assert bid_ids() == ["bid-a", "bid-b"]
    assert "changed since" not in desk.facts()


def test_a_change_is_reported_for_the_published_day_that_it_concerns_and_no_other(desk):
    for kind in ("bids", "demand", "capacity"):
        desk.load(kind, Path(desk.files[kind]).read_text().replace(WHOLE_DAY, DAY_AFTER))
    desk.now = local(f"{DAY} 08:00")
    desk.load("prices", wide_prices({DAY: {"A": 40, "B": 43}}).to_csv(index=False))
    desk.mbca("run", "--from", DAY, "--to", NEXT_DAY)
    changes = [
        ("demand", MORE_DEMAND, [DAY]),
        ("bids", CHEAP_BID.replace(WHOLE_DAY, DAY_AFTER), [NEXT_DAY]),
        ("capacity", Path("ntc.csv").read_text().replace(",100", ",90"), [DAY]),
        ("prices", wide_prices({"2026-01-14": {"A": 40, "B": 44}}).to_csv(index=False), [DAY]),
        ("prices", wide_prices({DAY: {"A": 40, "B": 44}}).to_csv(index=False), [NEXT_DAY]),
        ("demand-profile", f"zone,direction,first_day,last_day,hours,demand_mw\nA,up,{DAY},{NEXT_DAY},0-24,1\n", []),
        ("demand", Path("demand.csv").read_text(), []),
    ]
    for kind, text, days in changes:
        desk.load(kind, text, "--replace")
        assert unrevised_days() == days, text
        if days:
            undo(desk, last_import(desk))
            query("delete from events")
    undo(desk, 2)
    assert unrevised_days() == [DAY]
    desk.act("unavailable", "--zone", "A", day=NEXT_DAY)
    assert sorted(unrevised_days()) == [DAY, NEXT_DAY]
