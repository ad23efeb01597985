"""Who is owed what, and what becomes of it."""

from pathlib import Path

import pandas as pd
import pytest
from lxml import etree

from tests.formats.test_cim import assert_valid, document, need, series, texts
from tests.helpers import BID_HEADER, DAY, SHARED, local_day, query, write
from tests.operations.desk import FULL_COST, MORE_DEMAND, NEXT_DAY, WHOLE_DAY, costs, restore_by_copy
from tests.operations.test_providers_apart import by_agent
from tests.operations.world import local

A, B = "10Y-INVENTED-A--", "10Y-INVENTED-B--"
WIND = f"{BID_HEADER}mill,WIND,B,up,{WHOLE_DAY},20,0,10,false,\n"
YEAR = "2025-12-31T23:00Z,2026-12-31T23:00Z"
QUANTITIES = "TimeSeries/Period/Point/quantity"


def sent_to(receiver, pattern):
    """Oldest first."""
    return sorted(Path("outbox", receiver).glob(pattern), key=lambda path: texts(path, "createdDateTime"))


def fit_their_schemas():
    if SHARED.is_dir():
        assert_valid(Path("outbox").rglob("*.xml"))


def undo_last(desk):
    desk.mbca("imports", "undo", desk.mbca.table("imports")["id"].max(), "--reason", "A test file")


def register(desk, *rows):
    header = "provider,zone,direction,start,end,qualified_mw,agent,gets_results\n"
    desk.load("providers", header + "".join(f"{who},up,{YEAR},99,{more}\n" for who, more in rows), "--replace")


def answer(path, code="A01", sender=None, version="8:0", text="Thanks"):
    return f"""<Acknowledgement_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:{version}">
      <mRID>1</mRID><sender_MarketParticipant.mRID>{sender or path.parent.name}</sender_MarketParticipant.mRID>
      <received_MarketDocument.mRID>{texts(path, "mRID")[0]}</received_MarketDocument.mRID>
      <Reason><code>{code}</code><text>{text}</text></Reason></Acknowledgement_MarketDocument>"""


@pytest.mark.parametrize("later", ["2026-01-14 08:00", "2026-03-01 08:00"], ids=["at once", "weeks later"])
def test_a_provider_whose_file_is_undone_is_told_of_the_revision(desk, later):
    desk.load("bids", WIND)
    desk.poll("07:31")
    assert set(texts(*sent_to("WIND", "bid-results*"), QUANTITIES)) == {"20"}
    desk.now = local(later)
    undo_last(desk)
    desk.run("--revise")
    owed = desk.deliveries("--day", DAY).query("state == 'owed' and receiver == 'WIND'")
    assert owed[["revision", "kind"]].to_numpy().tolist() == [[2, "bid-results"], [2, "market-result"]]
    desk.at(later)
    last = sent_to("WIND", "bid-results*")[-1]
    assert texts(last, QUANTITIES) == ["0"] * 24
    assert texts(last, "TimeSeries/Reason/code") == ["B49", "B09"]
    assert "owed" not in set(desk.deliveries()["state"])
    assert Path(f"outbox/transparency/procured-{DAY}-B-v2.xml").exists()
    desk.act("cancel")
    desk.at(later)
    assert sent_to("WIND", "bid-results*")[-1].name == f"bid-results-{DAY}-cancelled-WIND-B.xml"
    assert Path(f"outbox/transparency/procured-{DAY}-B-v3.xml").exists()
    fit_their_schemas()


def test_documents_of_one_second_have_times_in_order(desk):
    desk.load("bids", WIND)
    desk.poll("07:31")
    desk.act("withdraw")
    desk.run()
    desk.poll("07:31")
    times = [
        texts(f"outbox/WIND/market-result-{DAY}-{label}-WIND.xml", "createdDateTime")
        for label in ("r1", "r1-withdrawn", "r2")
    ]
    assert times == [[f"2026-01-14T06:31:0{second}Z"] for second in range(3)]


def test_an_analysts_replay_and_days_run_by_hand_long_ago_are_sent_to_nobody(desk):
    desk.run()
    assert set(desk.deliveries()["state"]) == {"owed"}
    desk.at("2026-03-01 06:00")
    desk.load("demand", MORE_DEMAND, "--replace")
    desk.run("--revise")
    assert "nothing is sent" in desk.act("withdraw")
    desk.at("2026-03-01 06:01")
    assert "Nothing is owed" in desk.mbca("deliveries").stdout
    assert not Path("outbox").exists()


def test_a_receiver_whose_folder_fails_holds_up_nobody_else(desk):
    desk.load("bids", WIND)
    write("outbox/WIND", "a file, where a folder should be")
    desk.poll("07:31")
    desk.act("withdraw")
    desk.poll("07:32")
    owed = desk.deliveries().query("state == 'owed'")
    assert (set(owed["receiver"]), len(owed)) == ({"WIND"}, 4)
    assert "cannot be written" in owed["remark"].iloc[0]
    assert len(desk.told("outbox-failure")) == 1
    desk.set_clock("09:21")
    assert "documents" in desk.mbca("status", status=1).stdout
    Path("outbox/WIND").unlink()
    desk.poll("09:22")
    assert len(sent_to("WIND", "*.xml")) == 4


def test_a_file_is_on_disk_before_it_counts_as_sent(desk, monkeypatch):
    def fail(_):
        raise OSError(5, "Input/output error")

    desk.run()
    with monkeypatch.context() as patch:
        patch.setattr("mbca.formats.files.sync_folder", fail)
        desk.poll("07:32")
    assert set(desk.deliveries()["state"]) == {"owed"}
    files = set(Path("outbox").rglob("*.*"))
    desk.poll("07:33")
    assert set(desk.deliveries()["state"]) == {"sent"}
    assert set(Path("outbox").rglob("*.*")) == files


def test_what_was_owed_in_a_backup_and_sent_since_is_not_sent_again(desk):
    desk.run()
    desk.mbca("backup", "backup.db")
    desk.poll("07:32")
    Path("outbox").rename("taken by the gateway")
    restore_by_copy("backup.db")
    desk.poll("07:33")
    assert not Path("outbox").exists()
    assert desk.alerts == []


def test_a_provider_whom_only_a_lost_revision_knew_is_told_too(desk):
    desk.mbca("backup", "backup.db")
    desk.load("bids", WIND)
    desk.poll("07:31")
    restore_by_copy("backup.db")
    assert "does not know" in desk.act("resend", status=2)
    desk.run()
    desk.poll("07:40")
    last = sent_to("WIND", "bid-results*")[-1]
    assert (last.name, texts(last, QUANTITIES)) == (f"bid-results-{DAY}-r2-WIND-B.xml", [])
    assert "No bid of yours is left" in texts(last, "Reason/text")[0]
    fit_their_schemas()


def test_every_table_of_bids_gets_a_receipt_that_tells_only_of_the_receivers_own(desk):
    desk.drop("1.csv", WIND + f"secret,SUN,A,up,{WHOLE_DAY},7,0,10,false,\n")
    desk.drop("2.csv", WIND.replace(",20,", ",many,"))
    desk.drop("3.csv", "hello,world\n")
    desk.poll("06:01")
    accepted, rejected = (path.read_text() for path in sorted(Path("outbox/WIND").iterdir()))
    assert accepted.startswith("Receipt 1: accepted\nFile: 1.csv\nArrived: 2026-01-14 06:00:00 CET")
    assert accepted.endswith(f"Bids now held for {DAY}: 1, which offer 480 MWh.\n")
    assert "Receipt 2: rejected" in rejected
    assert "2.csv, row 2, field quantity_mw" in rejected
    assert "168 MWh" in Path("outbox/SUN/receipt-000001.txt").read_text()
    assert "not a file of a kind" in Path("outbox/unknown-sender/receipt-000003.txt").read_text()


@pytest.mark.parametrize("version", ["7:0", "8:0", "8:1"])
def test_a_providers_acknowledgement_closes_the_delivery_and_is_not_answered(desk, version):
    desk.load("bids", WIND)
    desk.poll("07:31")
    bids, market = sorted(Path("outbox/WIND").iterdir())
    before = set(Path("outbox").rglob("*"))
    desk.drop("1.xml", answer(bids, sender="RIVAL", version=version))
    desk.poll("07:32")
    assert "was sent to 'RIVAL'" in desk.told("rejected-file")[0]
    desk.drop("2.xml", answer(bids, version=version))
    desk.drop("3.xml", answer(market, "A02", version=version, text="Unknown party"))
    desk.drop("4.xml", answer(market, version=version)[:300])
    desk.poll("07:33")
    assert desk.deliveries().query("receiver == 'WIND'")["state"].tolist() == ["acknowledged", "rejected"]
    assert desk.deliveries("--open").query("receiver == 'WIND'")["remark"].tolist() == ["A02 Unknown party"]
    assert "Unknown party" in desk.told("rejected-delivery")[0]
    assert set(Path("outbox").rglob("*")) == before
    assert len(desk.mbca.table("export", "received", "--from", "2026-01-14", "--to", "2026-01-14", "--out", "x")) == 4


def test_results_are_sent_again_with_only_a_new_id_and_time(desk):
    assert "has no result document for anybody" in desk.act("resend", status=2)
    desk.load("bids", WIND)
    desk.poll("07:31")
    desk.set_clock("08:00")
    assert "for 'WINE'" in desk.act("resend", "--provider", "WINE", status=2)
    count = len(desk.deliveries())
    desk.act("resend", "--provider", "WIND")
    desk.poll("08:01")
    assert len(desk.deliveries()) == count + 2
    first, again = (path.read_text().splitlines() for path in sent_to("WIND", "bid-results*"))
    changed = [line.split(">")[0].strip() for line, other in zip(first, again, strict=True) if line != other]
    assert changed == ["<mRID", "<createdDateTime"]


def test_an_agent_gets_one_document_for_all_its_principals_in_their_place(open_desk):
    desk = open_desk(without=["bids"])
    register(desk, ("P1,A", "AG,"), ("P2,B", "AG,"), ("P2,A", ","), ("IDLE,A", ",true"), ("QUIET,A", ","))
    desk.drop("p1.xml", by_agent(document(series("a", A), domain=A), "AG"))
    desk.drop("p2.csv", f"{BID_HEADER}b,P2,B,up,{WHOLE_DAY},50,0,30,false,\nown,P2,A,up,{WHOLE_DAY},5,0,1,false,\n")
    desk.poll("07:31")
    (path,) = Path("outbox/AG").glob("bid-results*")
    assert texts(path, "TimeSeries/bid_Original_MarketDocument.tendering_MarketParticipant.mRID") == ["P1", "P2"]
    assert texts(path, "TimeSeries/bid_Original_MarketDocument.bid_BidTimeSeries.mRID") == ["a", "b"]
    assert etree.parse(path).find("{*}receiver_MarketParticipant.mRID").get("codingScheme") == "NNO"
    results = desk.deliveries().query("kind.str.contains('result')")
    assert results.groupby("receiver")["file"].count().to_dict() == {"AG": 2, "IDLE": 1, "P2": 2}

    register(desk, ("P1,A", ","), ("P2,B", ","))
    desk.act("resend")
    desk.poll("07:40")
    assert texts(sent_to("AG", "bid-results*")[-1], QUANTITIES) == []
    assert len(sent_to("P1", "bid-results*")) == 1
    fit_their_schemas()


def test_the_demand_goes_out_when_the_gate_opens_and_at_each_update(open_desk):
    desk = open_desk(without=["bids", "demand"])
    desk.now = local("2026-01-07 23:00")
    register(desk, ("WIND,B", ","), ("SUN,A", ","))
    desk.mbca("import", "demand", desk.files["demand"])
    desk.at("2026-01-07 23:59")
    assert not Path("outbox").exists()
    assert desk.get(f"/api/v1/demand?day={DAY}").status_code == 404
    desk.at("2026-01-08 00:00")
    desk.at("2026-01-08 00:01")
    desk.load("demand", MORE_DEMAND.replace(",31", ",99"), "--replace")
    desk.load("demand", MORE_DEMAND, "--replace")
    desk.load("limits", f"zones,direction,start,end,min_mw,max_mw\nB,up,{WHOLE_DAY},5,\n")
    assert desk.deliveries("--open")["receiver"].tolist() == ["SUN", "WIND"]
    desk.at("2026-01-08 00:02")
    first, update = sent_to("WIND", "demand*")
    assert texts(first, "Bid_TimeSeries/Period/Point/quantity.quantity") == ["10"] * 24 + ["30"] * 24
    assert texts(update, "Bid_TimeSeries/Period/Point/quantity.quantity") == ["10"] * 24 + ["31"] * 24 + ["5"] * 24
    assert texts(update, "Bid_TimeSeries/businessType") == ["B75", "B75", "A60"]
    assert sum(row["demand_mw"] for row in desk.get(f"/api/v1/demand?day={DAY}").json["data"]) == 24 * 41
    assert "that mbca has sent" in desk.mbca.refused("import", "demand", first)
    desk.mbca("--db", "providers.db", "import", "demand", update)
    assert query("select sum(demand_mw) from demand", "providers.db") == [(24 * 41,)]
    desk.act("cancel")
    desk.at("2026-01-08 00:03")
    assert len(sent_to("SUN", "market-result*cancelled*")) == 1
    fit_their_schemas()


@pytest.mark.parametrize(("party", "role"), [("WIND", ""), ("AG", "A34"), ("STRANGER", "A46"), ("STRANGER", "A39")])
def test_a_provider_cannot_state_the_demand(open_desk, party, role):
    desk = open_desk(without=["bids"])
    register(desk, ("WIND,B", "AG,"))
    field = f"<sender_MarketParticipant.marketRole.type>{role}</sender_MarketParticipant.marketRole.type>"
    desk.drop("need.xml", document(need("B75", B, 1), party=party, kind="B21").replace("<type>", f"{field}<type>"))
    desk.poll("06:01")
    assert "only a TSO states the demand" in desk.told("rejected-file")[0]
    assert query("select sum(demand_mw) from demand") == [(40,)]
    assert texts(*Path("outbox", party).glob("ack*"), "Reason/code") == ["A02", "A59"]


def test_a_bid_that_the_tso_rejects_says_so(desk):
    desk.load("bids", WIND)
    assert "takes no --mw" in desk.act("unavailable", "--bid", "mill", "--reject", "--mw", 1, status=2)
    desk.act("unavailable", "--bid", "mill", "--reject", reason="The plant is not prequalified")
    desk.poll("07:31")
    (path,) = sent_to("WIND", "bid-results*")
    assert texts(path, "TimeSeries/Reason/code") == ["B49", "B16"]
    assert texts(path, "TimeSeries/Reason/text") == ["The plant is not prequalified"]
    assert (set(texts(path, QUANTITIES)), costs()) == ({"0"}, [FULL_COST])
    fit_their_schemas()


def capacity_left(name):
    return pd.read_csv(f"outbox/capacity-calculator/day-ahead-{name}.csv")


def test_the_capacity_that_is_left_follows_every_change(desk):
    def from_a(label):
        return set(capacity_left(f"ntc-{DAY}-{label}").query("from_zone == 'A'")["capacity_mw"])

    desk.poll("07:31")
    desk.load("capacity", f"from_zone,to_zone,start,end,capacity_mw\nA,B,{WHOLE_DAY},50\n", "--replace")
    desk.poll("07:32")
    desk.run("--revise")
    desk.poll("07:33")
    desk.act("withdraw")
    desk.poll("07:34")
    assert [from_a(label) for label in ("r1", "r1-v2", "r2", "r2-withdrawn")] == [{90}, {40}, {45}, {50}]


def test_a_domain_whose_aac_is_unexplained_waits_and_the_auction_goes_on(open_desk):
    desk = open_desk(without=["capacity"])
    cnecs = "line,60,40,1,0", "way back,80,0,-1,0"
    rows = "".join(f"{start.isoformat()},{row}\n" for start in local_day(DAY) for row in cnecs)
    desk.load("capacity", f"dateTimeUtc,cnecName,ram,aac,ptdf_A,ptdf_B\n{rows}")
    desk.poll("07:31")
    assert costs() == [FULL_COST]
    assert "auction.kept_aac_share" in desk.told("delivery-waits")[0]
    assert desk.deliveries().query("state == 'owed'")["receiver"].tolist() == ["capacity-calculator"]
    auction = desk.workspace.settings.auction.model_copy(update={"kept_aac_share": 0.25})
    object.__setattr__(desk.workspace, "settings", desk.workspace.settings.model_copy(update={"auction": auction}))
    desk.poll("07:32")
    # Of 100 MW, 10 stay allocated and 10 are reserved.
    assert capacity_left(f"domain-{DAY}-r1")[["ram", "aac"]].drop_duplicates().to_numpy().tolist() == [
        [80, 20],
        [80, 0],
    ]


def test_no_capacity_is_owed_on_what_jao_has_published_or_a_fallback_has_borrowed(open_desk):
    desk = open_desk(without=["capacity"], fallbacks=["earlier-day"])
    desk.mbca("fetch", "capacity", "--from", "2026-01-14", "--to", "2026-01-14")
    desk.poll("07:31")
    desk.mbca("fetch", "capacity", "--from", DAY, "--to", NEXT_DAY)
    assert len(costs()) == 1
    assert "day-ahead-capacity" not in set(desk.deliveries()["kind"])
