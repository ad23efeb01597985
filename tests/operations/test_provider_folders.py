"""A provider's folder in the inbox says who has sent what lies in it."""

from pathlib import Path

import pytest

from tests.formats.test_cim import DEMAND, document, series
from tests.helpers import BID_HEADER, query
from tests.operations.test_providers_apart import REGISTER, YEARS, by_agent, day, deliver, register, row

__all__ = ["day"]


def held():
    return query("select bsp, bid_id, quantity_mw from bids order by 1, 2")


def send(sender, name, content, **when):
    return deliver(f"providers/{sender}/{name}", content, **when)


def test_a_table_is_the_senders_whole_day_and_gets_a_receipt_in_its_own_folder(day):
    assert send("P1", "a.csv", BID_HEADER + row("a", "P1") + row("b", "")).accepted
    assert send("P2", "a.csv", BID_HEADER + row("c", "")).accepted
    assert send("P1", "a.csv", BID_HEADER + row("b", "P1", mw=7)).accepted
    assert held() == [("P1", "b", 7), ("P2", "c", 10)]
    assert not send("P1", "a.csv", BID_HEADER + row("d", "P1") + row("e", "P1", mw=-1)).accepted
    assert held() == [("P1", "b", 7), ("P2", "c", 10)]


def test_a_name_is_the_same_however_its_accents_are_encoded(day):
    assert send("Bla\u030a", "a.csv", BID_HEADER + row("a", "Blå")).accepted
    assert send("Blå", "a.csv", BID_HEADER + row("b", "Bla\u030a")).accepted
    assert held() == [("Blå", "b", 10)]


FORGED = {
    "a bid in a rival's name": ("a.csv", BID_HEADER + row("x", "P1") + row("y", "P2"), "row 3, field bsp"),
    "a rival's bid at 0 MW": ("a.csv", BID_HEADER + row("a", "P2", mw=0), "row 2, field bsp"),
    "a rival's document": ("a.xml", document(series("x"), party="P2"), "names 'P2' as its sender"),
    "a document as its agent": ("a.xml", by_agent(document(series("x"), party="P2"), "P1"), "sender"),
    "a register": ("a.csv", f"{REGISTER}P1,NO1,up,{YEARS},999,\n", "only bids and acknowledgements"),
    "demand": ("a.xml", DEMAND.replace(">TSO<", ">P1<"), "demand"),
    "prices": ("a.csv", "start_utc,NO1\n2026-01-10T00:00Z,5\n", "only bids and acknowledgements"),
}


@pytest.mark.parametrize("kind", FORGED)
def test_a_provider_can_send_nothing_but_its_own_bids(day, kind):
    name, content, words = FORGED[kind]
    send("P2", "own.csv", BID_HEADER + row("a", "P2"))
    others = "select * from providers", "select * from demand", "select * from prices"
    before = list(map(query, others))
    receipt = send("P1", name, content)
    assert (receipt.accepted, words in receipt.remarks) == (False, True), receipt.remarks
    assert held() == [("P2", "a", 10)]
    assert list(map(query, others)) == before


def test_an_agent_sends_only_for_its_principals_zones(day):
    register(day, f"P1,NO1,up,{YEARS},30,AG", f"P1,NO2,up,{YEARS},30,", f"P2,NO1,up,{YEARS},30,")
    assert send("P1", "a.csv", BID_HEADER + row("a", "P1") + row("b", "P1", zone="NO2")).accepted
    for beyond in (row("c", "P2"), row("c", "P1", zone="NO2")):
        assert not send("AG", "a.csv", BID_HEADER + beyond).accepted
    assert not send("AG", "a.xml", by_agent(document(series("c")), "AG")).accepted  # it would replace NO2's too
    assert send("AG", "a.csv", BID_HEADER + row("c", "P1")).accepted
    assert held() == [("P1", "b", 10), ("P1", "c", 10)]


def test_the_scheduler_makes_each_registered_party_a_folder_and_answers_there(desk):
    desk.load("providers", f"{REGISTER}Wind Oy,B,up,{YEARS},50,AG\n")
    desk.poll("06:00")
    assert sorted(path.name for path in Path("inbox/providers").iterdir()) == ["AG", "Wind Oy"]
    desk.drop("providers/Wind Oy/bad.csv", BID_HEADER + row("a", "Gas AB", zone="B"))
    desk.poll("06:01")
    (receipt,) = Path("outbox").rglob("receipt-*")
    assert receipt.parent.name.startswith("Wind")
    assert "rejected, and nothing of it is stored" in receipt.read_text()


def test_nothing_in_a_providers_folder_keeps_the_day_from_clearing(desk):
    desk.drop("providers/P/deeper/a.csv", "hello")
    desk.drop("providers/P/b.csv", "\x00")
    Path("inbox/providers/P/link.csv").symlink_to(Path("bids.csv").resolve())
    desk.poll("07:31")
    assert query("select count(*) from runs") == [(1,)]


def test_a_restore_takes_a_file_in_again_as_its_senders(desk):
    desk.mbca("backup", "backup.db")
    desk.drop("providers/Gas AB/a.csv", BID_HEADER + row("new", "", zone="B"))
    desk.poll("06:01")
    desk.mbca("restore", "backup.db")
    assert held() == [("Gas AB", "new", 10), ("Hydro AS", "bid-a", 50)]


def test_no_receipts_number_is_used_again_after_a_restore(desk):
    desk.mbca("backup", "backup.db")
    desk.drop("providers/P/a.csv", "hello")
    desk.poll("06:01")
    desk.mbca("restore", "backup.db")
    desk.drop("providers/Q/a.csv", "hello")
    desk.poll("06:02")
    assert sorted(path.as_posix() for path in Path("outbox").rglob("receipt-*")) == [
        "outbox/P/receipt-000001.txt",
        "outbox/Q/receipt-000002.txt",
    ]


def test_a_day_in_utc_does_not_replace_the_next_days_bids(day):
    assert send("P1", "next.csv", BID_HEADER + row("b", "P1", start=16, end=40)).accepted
    receipt = send("P1", "utc.csv", BID_HEADER + row("a", "P1", start=-7, end=17))
    assert "row 2, field end: this reaches into 2026-01-16" in receipt.remarks
    assert held() == [("P1", "b", 10)]


def test_an_agent_gets_one_receipt_which_names_all_that_was_replaced(desk):
    mandates = "".join(f"{provider},{zone},up,{YEARS},50,AG\n" for provider, zone in ("PA", "PB", "QA"))
    desk.load("providers", REGISTER + mandates)
    desk.drop("providers/AG/a.csv", BID_HEADER + row("a", "P", zone="A") + row("a", "Q", zone="A"))
    desk.poll("06:01")
    (receipt,) = Path("outbox/AG").glob("receipt-*")
    assert "all P's earlier aFRR bids in A, B for that day" in receipt.read_text()
    assert "all Q's earlier aFRR bids in A for that day" in receipt.read_text()
