import json
import logging
from pathlib import Path

import pytest

from mbca.settings.sections import Sources
from mbca.sources import jao as jao_client
from mbca.sources.http import Client, SourceError
from tests import stand_ins
from tests.helpers import DAY, query, write
from tests.stand_ins import EICS, NO_DATA, TOKEN, Reply, publication, series

PRICES = "fetch", "prices", "--from", DAY, "--to", DAY
CAPACITY = "fetch", "capacity", "--from", DAY, "--to", DAY
MIDNIGHT = "2026-01-14T23:00Z"
GOOD = publication(series(EICS["A"], MIDNIGHT, {1: 40}))


def of_a(*points, **how):
    return series(EICS["A"], MIDNIGHT, dict(points), **how)


def stored_a(mbca):
    return mbca.table("export", "prices").query("zone == 'A'")["price_eur_per_mwh"].tolist()


def test_the_request_is_as_entsoe_wants_it_and_the_token_is_kept_nowhere(mbca, outside, caplog):
    with caplog.at_level(logging.DEBUG):
        result = mbca(*PRICES)
    wanted = {
        "securityToken": TOKEN,
        "documentType": "A44",
        "in_Domain": EICS["A"],
        "out_Domain": EICS["A"],
        "offset": "0",
    }
    wanted |= {"contract_MarketAgreement.type": "A01", "periodStart": "202601142300", "periodEnd": "202601152300"}
    assert {name: outside.requests[0][name] for name in wanted} == wanted
    assert stored_a(mbca) == [40] * 24
    assert TOKEN not in result.output + caplog.text + Path("mbca.db").read_bytes().decode("latin-1")


def test_without_a_token_nothing_is_asked(mbca, outside, monkeypatch):
    monkeypatch.delenv("ENTSOE_TOKEN")
    assert "ENTSOE_TOKEN" in mbca.refused(*PRICES)
    assert outside.requests == []


@pytest.mark.parametrize(
    ("parts", "prices"),
    [
        ([of_a((1, 0), (3, -5.5))], [0, 0] + [-5.5] * 22),
        ([of_a((1, 7), (2, 8), resolution="PT15M")], [7] + [8] * 95),
        ([of_a((1, 7)), of_a((1, 7), resolution="PT15M")], [7] * 96),
        ([of_a((1, 7)), of_a((1, 99), contract="A07")], [7] * 24),
    ],
    ids=["A03 repeats", "own resolution", "two resolutions that agree", "intraday ignored"],
)
def test_series_are_read_as_published(mbca, outside, parts, prices):
    outside.script = [Reply(publication(*parts))]
    mbca(*PRICES)
    assert stored_a(mbca) == prices


def test_an_omitted_position_of_curve_a01_is_a_gap(mbca, outside):
    outside.script = [Reply(publication(of_a((1, 7), (3, 8), curve="A01")))]
    assert f"no complete prices for A on {DAY}" in mbca(*PRICES, status=1).stderr
    assert stored_a(mbca) == [7, 8]


@pytest.mark.parametrize("status", [200, 400])
def test_no_data_is_reported_and_the_rest_is_stored(mbca, outside, status):
    outside.script = [Reply(NO_DATA, status)]
    assert "no complete prices for A" in mbca(*PRICES, status=1).stderr
    assert query("select distinct zone from prices") == [("B",)]


@pytest.mark.parametrize(
    ("reply", "status", "words"),
    [
        (Reply(publication(of_a((1, 7)), of_a((1, 7), (2, 8), resolution="PT15M"))), 2, "conflict"),
        (Reply(publication(of_a((1, 7), currency="NOK"))), 2, "'NOK'"),
        (Reply(publication(of_a((1, 7), unit="KWH"))), 2, "'KWH'"),
        (Reply(publication(of_a((25, 7)))), 2, "outside its period"),
        (Reply(publication(series(EICS["B"], MIDNIGHT, {1: 7}))), 1, "answered for B"),
        (Reply(NO_DATA.replace("No matching data found", f"Bad request {TOKEN}"), 400), 1, "Bad request ***"),
        (Reply(TOKEN, 401), 1, "refused the token"),
        (Reply("", 301, {"Location": "/elsewhere"}), 1, "HTTP 301"),
        (Reply("", 429, {"Retry-After": "4000"}), 1, "wait 4000 s"),
    ],
    ids=range(9),
)
def test_a_wrong_reply_is_refused_at_once(mbca, outside, reply, status, words):
    outside.script = [reply]
    message = mbca(*PRICES, status=status).output
    assert (words in message, TOKEN in message, len(outside.requests)) == (True, False, 1)
    assert not Path("mbca.db").exists()


PASSING = {
    "429": Reply(status=429),
    "503": Reply(status=503),
    "hang": Reply(hang=True),
    "cut connection": Reply(GOOD[:99], headers={"Content-Length": len(GOOD)}),
    "cut page": Reply(GOOD[:-40]),
}


@pytest.mark.parametrize("command", [PRICES, CAPACITY], ids=["entsoe", "jao"])
@pytest.mark.parametrize("failure", PASSING)
def test_a_passing_failure_is_retried_a_bounded_number_of_times(mbca, outside, command, failure):
    if failure == "hang":
        write("mbca.toml", stand_ins.config(outside.url, "timeout_s = 0.4"))
    outside.script = [PASSING[failure]] * 3
    message = mbca(*command, status=1).stderr
    assert ("each of 3 attempts" in message, TOKEN in message, len(outside.requests)) == (True, False, 3)
    outside.script = [PASSING[failure]]
    mbca(*command)


def test_waits_follow_retry_after_the_back_off_and_the_rate(outside):
    waits = []
    outside.script = [
        Reply(status=429, headers={"Retry-After": "17"}),
        Reply(status=500),
        Reply(status=500),
        Reply("ok"),
    ]
    with Client("X", Sources(requests_per_minute=0.001), sleep=waits.append) as client:
        assert client.request(outside.url, lambda _, body: body) == b"ok"
    assert waits[1::2] == [17, 4, 8]
    assert waits[2::2] == pytest.approx([60_000] * 3, abs=30)


def test_a_closed_port_fails_without_the_token(outside):
    outside.close()
    with (
        Client("X", Sources(retries=0), [TOKEN]) as client,
        pytest.raises(SourceError, match="connection failed") as caught,
    ):
        client.request(outside.url, print, params={"securityToken": TOKEN})
    assert TOKEN not in str(caught.value)


def test_long_periods_come_in_windows_and_pages(mbca, outside):
    outside.answer = lambda _, query: stand_ins.entsoe(query, hours_each=6)
    mbca("fetch", "prices", "--from", "2026-01-01", "--to", "2026-02-05")
    assert [(r["periodStart"][4:8], r["offset"]) for r in outside.requests[:3]] == [
        ("1231", "0"),
        ("1231", "100"),
        ("0131", "0"),
    ]
    assert len(stored_a(mbca)) == 36 * 24


def test_paging_stops_on_a_repeated_page_and_says_what_is_missing(mbca, outside):
    outside.answer = lambda _, query: stand_ins.entsoe(query | {"offset": 0}, hours_each=6)
    assert "2026-01-26" in mbca("fetch", "prices", "--from", "2026-01-01", "--to", "2026-01-26", status=1).stderr
    assert len(outside.requests) == 4


def test_endless_paging_is_cut_off(mbca, outside):
    outside.answer = lambda _, query: Reply(publication(*[of_a((1, query["offset"]), hours=1)] * 100))
    assert "20 pages" in mbca(*PRICES, status=1).stderr


def test_jao_is_paged_over_a_49_hour_pair_of_days(mbca, outside, monkeypatch):
    monkeypatch.setattr(jao_client, "PAGE_ROWS", 50)
    monkeypatch.setenv("JAO_TOKEN", "bearer-1")
    assert "300" in mbca("fetch", "capacity", "--from", "2025-10-25", "--to", "2025-10-26").stdout
    first, second = outside.requests[:2]
    assert (first["path"], first["FromUtc"], first["Filter"]) == (
        "/jao/finalComputation",
        "2025-10-24T22:00:00.000Z",
        "{}",
    )
    assert (second["Skip"], second["headers"]["Authorization"]) == ("50", "Bearer bearer-1")
    assert query("select count(*) from domains") == [(96 + 100,)]


def altered(change):
    def answer(_, query):
        reply = json.loads(stand_ins.jao(query).body)
        return Reply(json.dumps(reply | change(reply, query)))

    return answer


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (altered(lambda r, q: {"rejected": True, "messages": ["no such set"]}), "no such set"),
        (altered(lambda r, q: {"data": [], "totalRowsWithFilter": 0}), "has not published"),
        (altered(lambda r, q: {"data": r["data"][:10] if q["Skip"] == "0" else []}), "ended at 10 of 72"),
        (altered(lambda r, q: {"data": r["data"][:1] * len(r["data"])}), "1 distinct rows"),
        (
            altered(lambda r, q: {"data": r["data"][:36], "totalRowsWithFilter": 72 - (q["Skip"] != "0")}),
            "stated 71 and 72",
        ),
        (altered(lambda r, q: {"totalRowsWithFilter": None}), "cannot be checked"),
        (lambda _, q: stand_ins.jao(q | {"FromUtc": "2026-01-14T22:00Z"}), "outside"),
        (lambda _, q: Reply("bad period", 400), "HTTP 400: 'bad period'"),
    ],
    ids=range(8),
)
def test_a_jao_reply_that_cannot_be_trusted_stores_nothing(mbca, outside, answer, words):
    outside.answer = answer
    assert words in mbca(*CAPACITY, status=1).stderr
    assert not Path("mbca.db").exists() or query("select count(*) from domains") == [(0,)]


def test_border_flows_become_ntcs(mbca, outside):
    rows = [
        {"dateTimeUtc": f"2026-01-15T0{hour}:00:00Z", "border_A_B": 5, "border_B_A": 6, "border_A_DE": 7}
        for hour in (1, 2)
    ]
    outside.script = [Reply(json.dumps({"data": rows}))]
    assert "has nothing from 2026-01-14T23:00:00Z" in mbca(*CAPACITY, "--ntc", status=1).stderr
    assert query("select from_zone, sum(capacity_mw) from ntc group by 1") == [("A", 10), ("B", 12)]
