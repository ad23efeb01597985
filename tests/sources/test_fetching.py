import json
import logging
from pathlib import Path

import pytest

from mbca.settings.sections import Sources
from mbca.sources import jao as jao_client
from mbca.sources.http import Client, SourceError
from tests import stand_ins
from tests.helpers import DAY, SHARED, query, write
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
    ("reply", "words"),
    [
        (Reply(publication(of_a((1, 7)), of_a((1, 7), (2, 8), resolution="PT15M"))), "conflict"),
        (Reply(publication(of_a((1, 7), currency="NOK"))), "'NOK'"),
        (Reply(publication(of_a((1, 7), unit="KWH"))), "'KWH'"),
        (Reply(publication(of_a((1, 7), unit=TOKEN))), "'***'"),
        (Reply(publication(of_a((25, 7)))), "outside its period"),
        (Reply(publication(series(EICS["B"], MIDNIGHT, {1: 7}))), "answered for B"),
        (Reply(NO_DATA.replace("No matching data found", f"Bad request {TOKEN}"), 400), "Bad request ***"),
        (Reply("", 301, {"Location": "/elsewhere"}), "HTTP 301"),
    ],
    ids=range(8),
)
def test_a_wrong_reply_is_refused_at_once_and_costs_only_its_zone(mbca, outside, reply, words):
    outside.script = [reply]
    message = mbca(*PRICES, status=1).output
    assert (words in message, TOKEN in message, len(outside.requests)) == (True, False, 2)
    assert "Nothing is stored for A." in message
    assert query("select distinct zone from prices") == [("B",)]


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (Reply(TOKEN, 401), "refused the token"),
        (Reply("", 503, {"Retry-After": "4000"}), "for 4000 s"),
        (Reply("", 429), "for 600 s"),
        (Reply("", 302, {"Location": "/busy"}), "for 600 s"),
        (Reply("", 301, {"Location": "/429.html"}), "for 600 s"),
    ],
    ids=range(5),
)
def test_after_a_ban_or_a_refused_token_no_other_zone_is_asked_for(mbca, outside, reply, words):
    outside.script = [reply]
    message = mbca(*PRICES, status=1).output
    assert (words in message, TOKEN in message, len(outside.requests)) == (True, False, 1)
    assert "Nothing is stored for A, B." in message
    assert not Path("mbca.db").exists()


def test_what_came_before_a_ban_is_kept(mbca, outside):
    outside.script = [Reply(GOOD), Reply(status=429)]
    assert "Nothing is stored for B." in mbca(*PRICES, status=1).stderr
    assert stored_a(mbca) == [40] * 24


def test_a_zone_that_contradicts_the_stored_prices_costs_no_other(mbca, outside):
    outside.script = [Reply(publication(of_a((1, 39)))), Reply(NO_DATA)]
    mbca(*PRICES, status=1)
    message = mbca(*PRICES, status=1).stderr
    assert ("Nothing is stored for A." in message, "--replace" in message) == (True, True)
    assert query("select distinct zone, price_eur_per_mwh from prices order by 1") == [("A", 39), ("B", 43)]


@pytest.mark.parametrize("of_b", [Reply(status=400), Reply(NO_DATA)], ids=["failed", "unpublished"])
def test_a_day_of_zeros_waits_for_the_other_zones(mbca, outside, of_b):
    zeros = Reply(publication(of_a((1, 0))))
    outside.script = [zeros, of_b]
    assert f"A has only zeros on {DAY}" in mbca(*PRICES, status=1).stderr
    assert not Path("mbca.db").exists()
    outside.script = [zeros]
    mbca(*PRICES)
    assert stored_a(mbca) == [0] * 24


PASSING = {
    "503": Reply(status=503),
    "hang": Reply(hang=True),
    "cut connection": Reply(GOOD[:99], headers={"Content-Length": len(GOOD)}),
    "cut page": Reply(GOOD[:-40]),
    "maintenance": Reply("<html><body><p>Maintenance</p></body></html>"),
}


@pytest.mark.parametrize("command", [PRICES, CAPACITY], ids=["entsoe", "jao"])
@pytest.mark.parametrize("failure", PASSING)
def test_a_passing_failure_is_retried_a_bounded_number_of_times(mbca, outside, command, failure):
    if failure == "hang":
        write("mbca.toml", stand_ins.config(outside.url, "timeout_s = 0.4"))
    outside.script = [PASSING[failure]] * 3
    message = mbca(*command, status=1).stderr
    assert ("Try again later" in message, TOKEN in message) == (True, False)
    assert len([each for each in outside.requests if each.get("in_Domain") != EICS["B"]]) == 3
    if failure == "hang":
        write("mbca.toml", stand_ins.config(outside.url, "timeout_s = 3"))  # now a busy machine's reply must fit in it
    outside.script = [PASSING[failure]]
    mbca(*command)


def test_in_an_outage_only_the_first_zone_is_retried(mbca, outside):
    outside.answer = lambda *_: Reply(status=503)
    assert "Nothing is stored for A, B." in mbca(*PRICES, status=1).stderr
    assert [each["in_Domain"] for each in outside.requests] == [EICS["A"]] * 3 + [EICS["B"]]


@pytest.mark.parametrize("trouble", [Reply(status=429), Reply(status=302, headers={"Location": "/429.html"})])
def test_jaos_rate_limit_is_waited_out(mbca, outside, trouble):
    outside.script = [trouble]
    mbca(*CAPACITY)
    assert outside.requests[0]["FromUtc"] == outside.requests[1]["FromUtc"]


def test_waits_follow_retry_after_the_back_off_and_the_rate(outside, monkeypatch):
    waits = []
    monkeypatch.setattr("time.sleep", waits.append)
    outside.script = [
        Reply(status=429, headers={"Retry-After": "17"}),
        Reply(status=500),
        Reply(status=500),
        Reply("ok"),
    ]
    with Client("X", Sources(requests_per_minute=0.001)) as client:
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
    monkeypatch.setenv("NETRC", str(write("netrc", "default login anonymous password none")))
    assert "300" in mbca("fetch", "capacity", "--from", "2025-10-25", "--to", "2025-10-26").stdout
    first, second = outside.requests[:2]
    assert (first["path"], first["FromUtc"]) == ("/jao/finalComputation", "2025-10-24T22:00:00.000Z")
    assert "Filter" not in first
    assert (second["Skip"], second["headers"]["Authorization"]) == ("50", "Bearer bearer-1")
    assert query("select count(*) from domains") == [(96 + 100,)]


def counted(rows):
    return {"data": rows, "totalRowsWithFilter": len(rows)}


def of_core(row):
    return {name: value for name, value in row.items() if "ptdf" not in name} | {"ptdf_AT": 1, "ptdf_DK1_CO": 0}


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
        (altered(lambda r, q: {"data": r["data"][:36], "lastModifiedOn": q["Skip"]}), "changed during the download"),
        (altered(lambda r, q: counted([row for row in r["data"] if ":00:00" in row["dateTimeUtc"]])), "whole hours"),
        (altered(lambda r, q: counted([of_core(row) for row in r["data"]])), "another region: it has AT, DK1_CO"),
    ],
    ids=range(11),
)
def test_a_jao_reply_that_cannot_be_trusted_stores_nothing(mbca, outside, answer, words):
    outside.answer = answer
    assert words in mbca(*CAPACITY, status=1).stderr
    assert not Path("mbca.db").exists() or query("select count(*) from domains") == [(0,)]


def test_a_day_that_is_published_anew_during_its_download_is_not_stored(mbca, outside):
    outside.answer = lambda _, asked: stand_ins.jao(asked, ram=100 if len(outside.requests) < 3 else 50)
    assert "changed during the download" in mbca(*CAPACITY, status=1).stderr
    assert not Path("mbca.db").exists()


def test_one_days_error_costs_no_other_day(mbca, outside):
    outside.script = [Reply("no", 400)]
    message = mbca("fetch", "capacity", "--from", DAY, "--to", "2026-01-16", status=1).stderr
    assert f"Nothing is stored for {DAY}." in message
    assert query("select count(*) from domains") == [(96,)]


def border_flows(*times, borders=("A_B", "B_A", "A_DE")):
    flows = {f"border_{border}": mw for mw, border in enumerate(borders, 5)}
    return Reply(json.dumps({"data": [{"dateTimeUtc": f"{time}:00Z", **flows} for time in times]}))


def test_border_flows_become_ntcs_with_a_warning(mbca, outside):
    outside.script = [border_flows(f"{DAY}T01:00", f"{DAY}T01:15")]
    message = mbca(*CAPACITY, "--ntc", status=1).stderr
    assert ("has nothing from 2026-01-14T23:00:00Z" in message, "cannot all hold at once" in message) == (True, True)
    assert query("select from_zone, sum(capacity_mw) from ntc group by 1") == [("A", 10), ("B", 12)]


@pytest.mark.parametrize(("day", "seconds"), [("2025-09-30", 3600), ("2025-10-01", 900)])
def test_a_row_on_the_hour_lasts_for_one_mtu_of_its_day(mbca, outside, day, seconds):
    outside.script = [border_flows(f"{day}T01:00")]
    mbca("fetch", "capacity", "--ntc", "--from", day, "--to", day, status=1)
    assert query('select distinct "end" - start from ntc') == [(seconds,)]


def test_another_regions_data_set_is_refused(mbca, outside):
    outside.script = [border_flows(f"{DAY}T01:15", borders=("AT_CZ", "A_DE"))]
    message = mbca("fetch", "jao", "--set", "max-exchanges", "--from", DAY, "--to", DAY, status=1).stderr
    assert "another region" in message


@pytest.mark.shared
def test_real_replies_are_told_apart_by_region(mbca, outside):
    write("mbca.toml", f"[sources]\njao_url = '{outside.url}'\nrequests_per_minute = 1e6")
    core = json.loads((SHARED / "data/jao/core_presolved_2024-09-01T2200Z.json").read_text())
    rows = [
        {"id": n, "dateTimeUtc": core["target_mtu_utc"], "cnecName": row["cneName"], "ram": row["ram"], **row["ptdfs"]}
        for n, row in enumerate(core["constraints"])
    ]
    outside.script = [Reply(json.dumps(counted(rows)))]
    assert "another region" in mbca("fetch", "capacity", "--from", "2024-09-02", "--to", "2024-09-02", status=1).stderr
    nordic = json.loads((SHARED / "data/jao/maxBorderFlow_2026-04-20_to_21.json").read_text())["data"]
    outside.script = [Reply(json.dumps({"data": nordic[88:184]}))]
    mbca("fetch", "capacity", "--ntc", "--from", "2026-04-21", "--to", "2026-04-21")
    assert query("select count(distinct start) from ntc") == [(96,)]


def test_validation_reductions_are_paged(mbca, outside, monkeypatch):
    monkeypatch.setattr(jao_client, "PAGE_ROWS", 2)
    rows = [{"id": n, "dateTimeUtc": f"{DAY}T0{n}:00:00Z", "cnecName": "Line", "iva": n} for n in range(5)]

    def page(_, query):
        skipped = int(query["Skip"])
        return Reply(json.dumps({"data": rows[skipped : skipped + int(query["Take"])], "totalRowsWithFilter": 5}))

    outside.answer = page
    mbca("fetch", "jao", "--set", "validation-reductions", "--from", DAY, "--to", DAY)
    assert mbca.table("imports")["rows"].tolist() == [5]
    assert [request["Skip"] for request in outside.requests] == ["0", "2", "4", "0"]
