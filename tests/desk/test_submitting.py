"""Bids through the desk's API."""

import gzip
import hashlib
import io
import os
import re
import sqlite3
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path

import httpx
import pandas as pd
import pytest

from mbca.operations.access import credentials
from tests.desk.market import BIDS, ON_DAY, held, served
from tests.formats.test_cim import DEMAND, document, series
from tests.helpers import BID_HEADER, DAY, PATIENCE_S, at, query, write
from tests.operations.test_providers_apart import REGISTER, YEARS, row
from tests.operations.world import local


@contextmanager
def locked_database():
    with closing(sqlite3.connect("mbca.db")) as other:
        other.execute("begin immediate")
        yield


def workbook(text):
    content = io.BytesIO()
    pd.read_csv(io.StringIO(text)).to_excel(content, index=False)
    return content.getvalue()


@pytest.mark.parametrize(
    "content", [BIDS["P1"].encode(), workbook(BIDS["P1"]), document(series("a")).encode()], ids=["csv", "xlsx", "cim"]
)
def test_a_receipt_has_a_number_the_time_the_hash_and_what_is_held(market, content):
    answer = market.put("P1", content)
    assert (answer.status_code, answer.json["number"], answer.json["arrived"]) == (200, 1, "2026-01-14T05:00:00Z")
    assert answer.json["sha256"] == hashlib.sha256(content).hexdigest()
    assert answer.json["held"] == [{"day": DAY, "reserve": "afrr", "provider": "P1", "bids": 1, "offered_mwh": 10}]
    assert held() == [("P1", "a", 10)]
    assert query("select actor, role from day_log order by id desc limit 1") == [("p1", "provider")]
    assert market.program("P1").get("/api/v1/receipts/1").json == answer.json


def test_what_is_held_reads_back_as_it_was_sent_and_can_be_taken_back(market):
    market.put("P2", BID_HEADER + row("a", ""))
    market.put("P1", BID_HEADER + row("a", "", mw=7, group="g"))
    program = market.program("P1")
    table = program.get(f"/api/v1/bids{ON_DAY}&format=csv").text
    assert table == f"{BID_HEADER}a,P1,NO1,up,{at(0)},{at(1)},7,0,5,false,g\n"
    assert program.delete(f"/api/v1/bids{ON_DAY}").json["held"][0]["bids"] == 0
    assert held() == [("P2", "a", 10)]
    assert market.put("P1", table).status_code == 200
    assert program.get(f"/api/v1/bids{ON_DAY}&format=csv").text == table


def test_every_fault_is_listed_by_row_and_nothing_changes(market):
    market.bid()
    answer = market.put("P1", BID_HEADER + "".join(row(f"n{number}", "", mw=-1) for number in range(40)))
    assert (answer.status_code, answer.mimetype) == (422, "application/problem+json")
    assert [(fault["row"], fault["field"]) for fault in answer.json["faults"]] == [
        (n, "quantity_mw") for n in range(2, 42)
    ]
    assert held() == [("P1", "a", 10), ("P2", "b", 10)]
    assert query("select count(*) from events") == [(0,)]


def zip_of(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


REFUSED = {
    "a rival's row": (403, lambda: BID_HEADER + row("x", "P2"), ON_DAY),
    "a rival's document": (403, lambda: document(series("x"), party="P2"), ON_DAY),
    "a rival's name": (403, lambda: BIDS["P1"], f"{ON_DAY}&provider=P2"),
    "demand as a document": (422, lambda: DEMAND.replace(">TSO<", ">P1<"), ON_DAY),
    "demand as a table": (422, lambda: f"zone,direction,start,end,demand_mw\nNO1,up,{at(0)},{at(1)},1\n", ON_DAY),
    "another day's bids": (422, lambda: BIDS["P1"], "?day=2026-01-16"),
    "another reserve's document": (422, lambda: document(series("x")), f"{ON_DAY}&reserve=mfrr"),
    "one group in two zones, under two spellings": (422, lambda: BID_HEADER + row("x", "", group="g") + row("y", "P1", group="g", zone="NO2"), ON_DAY),
    "nothing": (422, lambda: "", ON_DAY),
    "only a header": (422, lambda: BID_HEADER, ON_DAY),
    "a gzip": (422, lambda: gzip.compress(BIDS["P1"].encode()), ON_DAY),
    "a workbook that unpacks past the limit": (413, lambda: zip_of(**{"[Content_Types].xml": " " * (2**24 + 1)}), ON_DAY),
    "a byte too many": (413, lambda: " " * (2**24 + 1), ON_DAY),
    "no day": (400, lambda: BIDS["P1"], ""),
    "a misspelt parameter": (400, lambda: BIDS["P1"], f"{ON_DAY}&reserv=mfrr"),
}  # fmt: skip


def test_each_refusal_has_its_status_and_stores_nothing(market):
    market.bid()
    before = held(), query("select * from demand")
    statuses = {
        name: market.put("P1", content(), parameters).status_code for name, (_, content, parameters) in REFUSED.items()
    }
    assert statuses == {name: status for name, (status, _, _) in REFUSED.items()}
    assert (held(), query("select * from demand")) == before


def test_no_remedy_names_a_flag_or_a_command(market):
    files = [
        BID_HEADER + "a,,NO1,up,01/02/2026 08:00,01/02/2026 09:00,1,0,5,false,\n",
        BID_HEADER.replace(",", ";") + f"a;;NO1;up;{at(0)};{at(1)};1;0;1,250;false;\n",
        BID_HEADER + row("a", "", zone="SE9"),
        "start_utc,NO1\n2026-01-10T00:00Z,5\n",
        row("a", ""),
        BID_HEADER + row("a", "", start=0.25),
    ]
    for file in files:
        said = market.put("P1", file)
        assert said.status_code == 422
        assert not [word for word in ("--", "`mbca", "settings", "docs/", "mtu_minutes") if word in said.text], (
            said.text
        )


def test_the_gate_closes_on_its_second(market):
    market.clock.set("07:30:00")
    assert market.put("P1", BIDS["P1"]).status_code == 200
    market.clock.set("07:30:00", fraction=0.2)
    late = market.put("P2", BIDS["P2"])
    assert (late.status_code, late.json["arrived"]) == (409, "2026-01-14T06:30:01Z")
    assert market.program("P1").delete(f"/api/v1/bids{ON_DAY}").status_code == 409
    assert held() == [("P1", "a", 10)]


def test_a_repeated_request_gets_its_receipt_again_even_after_the_gate(market):
    first = market.put("P1", BIDS["P1"]).json
    market.clock.set("07:35")
    assert market.put("P1", BIDS["P1"]).json == first
    assert query("select count(*) from submissions") == [(1,)]


def test_going_back_to_earlier_bids_is_a_new_submission(market):
    for minute, content in enumerate([BIDS["P1"], BID_HEADER + row("z", ""), BIDS["P1"]]):
        market.clock.set(f"06:0{minute}")
        assert market.put("P1", content).json["number"] == minute + 1
    market.mbca("imports", "undo", query("select max(id) from imports")[0][0], "--reason", "A test")
    assert market.put("P1", BIDS["P1"]).json["number"] == 4
    assert held() == [("P1", "a", 10)]


def test_a_busy_database_makes_nothing_late_and_the_auction_waits(market):
    market.put("P1", BIDS["P1"])
    program = market.program("P2")
    market.clock.set("07:29:59")
    with locked_database():
        answer = program.put(f"/api/v1/bids{ON_DAY}", data=BIDS["P2"])
    assert (answer.status_code, answer.json["arrived"]) == (202, "2026-01-14T06:29:59Z")
    market.clock.set("07:31")
    assert "by the desk" in market.mbca("day", "show", "--day", DAY).stdout
    market.poll("07:32")
    assert dict(query("select bid_id, accepted_mw from run_accepted")) == {"a": 10, "b": 5}
    assert program.put(f"/api/v1/bids{ON_DAY}", data=BIDS["P2"]).json["arrived"] == "2026-01-14T06:29:59Z"


def test_files_that_waited_are_taken_in_the_order_of_their_arrival(market):
    program = market.program("P1")
    with locked_database():
        for minute, bid_id in enumerate("xy"):
            market.clock.set(f"07:0{minute}")
            assert program.put(f"/api/v1/bids{ON_DAY}", data=BID_HEADER + row(bid_id, "")).status_code == 202
    market.clock.set("07:05")
    assert program.put(f"/api/v1/bids{ON_DAY}", data=BID_HEADER + row("z", "")).json["number"] == 3
    assert (held(), query("select sum(accepted) from submissions")) == ([("P1", "z", 10)], [(3,)])


def test_an_older_file_from_the_folder_does_not_replace_what_came_by_the_desk(market):
    came = local("2026-01-14 06:59")
    os.utime(write("inbox/providers/P1/old.csv", BID_HEADER + row("old", "")), (came, came))
    market.clock.set("07:00")
    market.put("P1", BIDS["P1"])
    market.poll("07:01")
    assert held() == [("P1", "a", 10)]
    assert "came after it" in market.program("P1").get("/api/v1/receipts/2").json["faults"][0]["message"]


def test_a_repeat_in_time_outranks_an_older_file_that_is_still_unread(market):
    first = market.put("P1", BIDS["P1"]).json
    came = local("2026-01-14 06:59")
    os.utime(write("inbox/providers/P1/other.csv", BID_HEADER + row("other", "")), (came, came))
    market.clock.set("07:00")
    assert market.put("P1", BIDS["P1"]).json == first
    market.poll("07:01")
    assert held() == [("P1", "a", 10)]


def test_a_receipt_means_the_same_after_a_restore(market):
    market.mbca("backup", "early.db")
    market.put("P2", "rubbish")
    receipt = market.put("P1", BIDS["P1"]).json
    market.put("P2", "more rubbish")
    market.clock.set("07:40")
    market.mbca("restore", "early.db")
    assert market.put("P1", BIDS["P1"]).json == receipt
    assert market.put("P2", "rubbish").json["number"] == 4


def test_a_restore_takes_the_desks_submissions_in_again(market):
    market.put("P2", BIDS["P2"])
    market.mbca("backup", "early.db")
    market.put("P1", BID_HEADER + row("m", ""), f"{ON_DAY}&reserve=mfrr")
    market.program("P2").delete(f"/api/v1/bids{ON_DAY}")
    market.mbca("restore", "early.db")
    assert query("select reserve, bsp, bid_id from bids") == [("mfrr", "P1", "m")]


def test_an_agent_sends_and_sees_only_what_the_register_gives_it(market):
    market.load("providers", f"{REGISTER}P1,NO1,up,{YEARS},50,AG\nP1,NO2,up,{YEARS},50,\nP2,NO1,up,{YEARS},50,\n")
    market.add_user("agent", "provider", "AG")
    market.put("P1", BID_HEADER + row("own", "", zone="NO2"))
    assert market.put("agent", BID_HEADER + row("x", "P1", zone="NO2")).status_code == 403
    assert market.put("agent", BID_HEADER + row("x", "P2")).status_code == 403
    assert market.put("agent", BID_HEADER + row("for", ""), f"{ON_DAY}&provider=P1").status_code == 200
    agent = market.program("agent")
    assert [bid["bid_id"] for bid in agent.get(f"/api/v1/bids{ON_DAY}").json["data"]] == ["for"]
    assert agent.delete(f"/api/v1/bids{ON_DAY}&provider=P1").status_code == 200
    assert held() == [("P1", "own", 10)]


def test_an_agent_for_one_reserve_can_open_all_its_pages_and_sees_nothing_of_the_other(market):
    market.load(
        "providers",
        f"reserve,{REGISTER}mfrr,P1,NO1,up,{YEARS},50,AG\n"
        + "".join(f"afrr,{name},NO1,up,{YEARS},50,\n" for name in BIDS),
    )
    market.add_user("agent", "provider", "AG")
    market.publish()
    browser = market.browser("agent")
    assert {
        browser.open(f"/{page}{ON_DAY}&provider=P1").status for page in ("bids", "results", "statement", "documents")
    } == {200}
    for route in ("bids", "results", "reasons"):
        assert market.program("agent").get(f"/api/v1/{route}{ON_DAY}&provider=P1").json["data"] == []


def test_a_user_of_several_providers_must_say_which(market):
    market.add_user("both", "provider", "P1", "P2")
    assert "Name one of P1, P2" in market.put("both", BIDS["P1"]).json["detail"]
    assert market.put("both", BID_HEADER + row("c", ""), f"{ON_DAY}&provider=P2").status_code == 200
    assert held() == [("P2", "c", 10)]


def test_a_receipt_warns_of_prices_and_mw_far_from_the_providers_own_habit(market):
    def day_long(days_back, provider, mw, price, bid_id="a"):
        return row(bid_id, provider, start=-8 - 24 * days_back, end=16 - 24 * days_back, mw=mw, price=price)

    market.load("bids", BID_HEADER + "".join(day_long(n, "P1", 10, 5) + day_long(n, "P2", 99, 900) for n in (1, 2, 3)))

    def warnings(*rows):
        return market.put("P1", BID_HEADER + "".join(rows)).json["warnings"]

    assert warnings(day_long(0, "", 20, 12)) == []
    assert "In NO1 up, nothing is offered" in warnings(row("a", "", zone="NO2"))[0]
    assert warnings(day_long(0, "", 10, 50)) == ["In NO1 up, the mean price is 50 EUR/MW/h, against your usual 5."]
    assert warnings(day_long(0, "", 100, 5)) == ["In NO1 up, 2,400 MWh are offered, against your usual 240."]
    assert "bid 'z' asks 500.00" in warnings(day_long(0, "", 10, 5), row("z", "", mw=1, price=500))[0]


def test_past_its_rate_a_user_is_refused_at_once_and_others_are_not(market):
    market.configure("[desk]\nsubmissions_per_minute = 2\nrequests_per_minute = 1\n")
    program = market.program("P1")
    assert [program.get(f"/api/v1/bids{ON_DAY}").status_code for _ in range(2)] == [200, 429]
    answers = [program.put(f"/api/v1/bids{ON_DAY}", data=BID_HEADER + row(name, "")) for name in "xyz"]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert int(answers[-1].headers["Retry-After"]) > 0
    assert market.put("P2", BIDS["P2"]).status_code == 200


def test_results_come_only_with_publication_and_follow_revisions(market):
    market.propose()
    program = market.program("P2")
    for route in ("results", "reasons", "changes"):
        assert program.get(f"/api/v1/{route}{ON_DAY}").json["detail"] == f"No result is published for {DAY}."
    assert program.get(f"/api/v1/demand{ON_DAY}").json["state"] == "closed"
    assert "approval" not in program.get(f"/api/v1/statement?from={DAY}&to={DAY}").text
    assert {each["kind"] for each in program.get(f"/api/v1/documents{ON_DAY}").json["data"]} == {"receipt"}
    market.mbca("day", "approve", "--day", DAY)
    (first,) = program.get(f"/api/v1/results{ON_DAY}").json["data"]
    assert first == {"bid_id": "b", "start": at(0), "end": at(1), "accepted_mw": 5, "bsp": "P2", "zone": "NO1", "direction": "up", "price_eur_per_mw_h": 8, "payment_eur": 40}  # fmt: skip
    assert program.get(f"/api/v1/reasons{ON_DAY}&bid=b").json["data"][0]["reason"] == "partly-accepted"
    assert program.get(f"/api/v1/statement?from={DAY}&to={DAY}").json["data"][0]["receives_eur"] == 40
    market.load("demand", f"zone,direction,start,end,demand_mw\nNO1,up,{at(0)},{at(1)},18\n", "--replace")
    market.mbca("run", "--day", DAY, "--revise")
    assert re.search(r"NO1 +up +8\.00 +0\.00 +18 +3 ", market.mbca("day", "show", "--day", DAY).stdout)
    market.mbca("day", "approve", "--day", DAY, "--proposal", 2)
    (change,) = program.get(f"/api/v1/changes{ON_DAY}").json["data"]
    assert [change[name] for name in ("before_mw", "accepted_mw", "before_eur", "payment_eur")] == [5, 8, 40, 64]
    assert market.program("P1").get(f"/api/v1/changes{ON_DAY}").json["data"] == []
    market.mbca("day", "withdraw", "--day", DAY, "--reason", "Wrong demand")
    assert program.get(f"/api/v1/results{ON_DAY}").status_code == 404
    assert program.get(f"/api/v1/results{ON_DAY}&revision=2").json["withdrawn"] is True


def test_a_document_is_the_same_at_the_desk_as_in_the_outbox(market):
    market.publish()
    program = market.program("P1")
    listed = program.get(f"/api/v1/documents{ON_DAY}").json["data"]
    assert {each["kind"] for each in listed} == {"receipt", "bid-results", "market-result"}
    for each in listed:
        assert program.get(f"/api/v1/documents/{each['id']}").data == Path("outbox/P1", each["file"]).read_bytes()


def test_a_slow_upload_arrives_with_its_last_byte(market):
    def trickle():
        yield BID_HEADER.encode()
        market.clock.set("07:30:01")
        yield row("a", "").encode()

    token = credentials.new_token(market.workspace, "P1")
    with served() as desk, httpx.Client(base_url=desk.address, trust_env=False, timeout=PATIENCE_S) as client:
        market.clock.set("07:29:59")
        answer = client.put(f"/api/v1/bids{ON_DAY}", content=trickle(), headers={"Authorization": f"Bearer {token}"})
    assert (answer.status_code, held()) == (409, [])


def test_a_receipt_is_honoured_after_a_kill_and_so_is_what_was_only_on_disk(market):
    program = market.program("P2")
    with locked_database():
        assert program.put(f"/api/v1/bids{ON_DAY}", data=BIDS["P2"]).status_code == 202
    headers = {"Authorization": f"Bearer {credentials.new_token(market.workspace, 'P1')}"}
    with served() as desk, httpx.Client(base_url=desk.address, trust_env=False, timeout=PATIENCE_S) as client:
        client.put(f"/api/v1/bids{ON_DAY}", content=BIDS["P1"], headers=headers).raise_for_status()
        desk.kill()
    market.clock.set("07:31")
    market.mbca("run", "--day", DAY)
    assert dict(query("select bid_id, accepted_mw from run_accepted")) == {"a": 10, "b": 5}


def test_only_the_provider_whose_bid_was_made_unavailable_is_warned_of_it(market):
    market.bid()
    market.mbca("day", "unavailable", "--day", DAY, "--provider", "P1", "--mw", 3, "--reason", "Works")
    market.poll("07:31")
    period = f"?from={DAY}&to={DAY}"
    for provider, bid_id in (("P1", "a"), ("P2", "b")):
        program = market.program(provider)
        browser = market.browser(provider)
        routes = f"results{ON_DAY}", f"changes{ON_DAY}", f"reasons{ON_DAY}", f"statement{period}"
        texts = [" ".join(program.get(f"/api/v1/{route}").json["warnings"]) for route in routes]
        pages = f"/results{ON_DAY}", f"/results/reasons{ON_DAY}&bid={bid_id}", f"/statement{period}"
        texts += [browser.open(page).text for page in pages]
        for text in texts:
            assert ("The TSO made 3 MWh of your offer unavailable." in text) == (provider == "P1")
            assert "offered capacity unavailable" not in text
