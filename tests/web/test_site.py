import html
import io
import re
from pathlib import Path

import pandas as pd
import pytest

from mbca.cli import main
from mbca.formats.own.settings_file import read_settings
from mbca.operations.workspace import Workspace
from mbca.solver import Solver
from tests.helpers import AB_TOML, DAY, dump, import_prices, write, write_settings
from tests.visitor import public_site
from tests.web.conftest import HOSTILE, client_of

COMMAND = re.compile(rf"\bmbca (?:{'|'.join(main.list_commands(None))})\b| --[a-z]+")


def crawl(client, most=400):
    """What the pages link to, with each download as CSV alone. A border is followed only to the pages that use it."""
    waiting, seen = ["/"], {}
    while waiting and len(seen) < most:
        address = waiting.pop(0)
        is_only_carried = "border=" in address and not address.startswith(("/markups", "/allocations", "/efficiency"))
        if address not in seen and not is_only_carried and "format=json" not in address:
            with client.get(address, follow_redirects=True) as response:
                seen[address] = response.status_code, response.text
            if response.mimetype == "text/html":
                links = re.findall(r'<(?:a|link|script)\b[^<>]* (?:href|src)="([^"#]+)"', seen[address][1])
                waiting += map(html.unescape, links)
    assert not waiting
    return seen


def test_every_link_works_solves_nothing_and_leaks_no_name(market, published, monkeypatch):
    import_prices(market, {DAY: {"A": 40, "B": 42}})
    before = dump()
    monkeypatch.setattr(Solver, "solve", None)
    pages = crawl(published.test_client())
    assert len(pages) > 60
    assert {address: status for address, (status, _) in pages.items() if status != 200} == {}
    assert all(address.startswith("/") for address in pages)
    assert not any(secret in text for _, text in pages.values() for secret in ("bid-a", "bid-b", "Hydro AS", "Gas AB"))
    assert dump() == before


def test_a_name_from_a_file_stays_text(published):
    client = published.test_client()
    page = client.get(f"/allocations?day={DAY}")
    assert "<img" not in page.text
    assert "script-src 'self';" in page.headers["Content-Security-Policy"]
    assert client.get(f"/api/v1/limiting?day={DAY}").json["data"][0]["name"] == HOSTILE
    assert (
        pd.read_csv(io.StringIO(client.get(f"/api/v1/limiting?day={DAY}&format=csv").text))["name"][0] == f"'{HOSTILE}"
    )


def test_the_api_gives_what_the_commands_give(market, published):
    client = published.test_client()
    market("export", "run", "--day", DAY, "--out", "out")
    for route, expected in {
        "markups": market("markups", "--from", DAY, "--to", DAY, "--csv").stdout,
        "values": market("forecast", "--day", DAY, "--csv").stdout,
        "allocations": Path("out/result/reservations.csv").read_text(),
        "prices": Path("out/result/prices.csv").read_text(),
    }.items():
        assert client.get(f"/api/v1/{route}?day={DAY}&format=csv").text == expected


def test_bad_requests_name_their_cause(published):
    client = published.test_client()
    for address, status, words in [
        ("/api/v1/prices", 400, "day: it is missing"),
        ("/api/v1/prices?day=2026-02-30", 400, "not a day"),
        ("/api/v1/prices?day=9999-12-31", 400, "not a day"),
        (f"/api/v1/prices?day={DAY}&day=2026-01-16", 400, "more than once"),
        (f"/api/v1/prices?day={DAY}&format=xml", 400, "format"),
        (f"/api/v1/prices?day={DAY}&revision=0", 400, "revision"),
        (f"/api/v1/prices?day={DAY}&revision=2", 404, "no revision 2"),
        ("/api/v1/prices?day=2026-01-14", 404, '{"what":"bids"}'),
        ("/api/v1/markups?day=2030-01-01", 404, "no forecast"),
        ("/api/v1/values?day=2026-01-13", 404, "no forecast"),
        (f"/api/v1/monitoring?from={DAY}&to=2026-01-01", 400, "before"),
        ("/api/v1/monitoring?from=2000-01-01&to=2026-01-01", 400, "1,827"),
        ("/api/v1/monitoring?from=2020-01-01&to=2020-01-02", 404, "no forecast"),
        ("/api/v1/nothing", 404, "no such route. /api/v1/ lists them"),
        ("/overview?day=2030-01-01", 404, "is due"),
        ("/overview?day=2026-01-14", 200, "Still missing: "),
        ("/overview?mtu=<b>", 400, "mtu: &#39;&lt;b&gt;"),
        ("/overview?mtu=07:15", 200, "No MTU starts at 07:15"),
        ("/overview?_external=1&endpoint=x", 200, "Cleared"),
        ("/allocations?border=A-X", 400, "A-B, B-A"),
        ("/prices?format=csv&table=x", 400, "table"),
    ]:
        response = client.get(address)
        assert (response.status_code, words in response.text) == (status, True), address
    assert client.post(f"/api/v1/prices?day={DAY}").status_code == 405


def test_a_revision_and_new_prices_show_at_once(market, published):
    client = published.test_client()
    assert client.get("/api/v1/markups?day=2026-01-16").status_code == 404
    import_prices(market, {DAY: {"A": 40, "B": 42}})
    assert client.get("/api/v1/markups?day=2026-01-16").json["published"] is False
    market("import", "demand", write("demand.csv", Path("demand.csv").read_text().replace(",30", ",99")), "--replace")
    market("run", "--day", DAY, "--revise")
    assert "Shortfall: 792 MWh" in client.get("/prices").text
    assert "Revision 2 has replaced it" in client.get("/prices?revision=1").text


def test_the_merit_order_shows_rejected_parts_where_a_setting_says_so(published):
    write_settings(AB_TOML + '[publication]\nbids = { A = "every-bid", B = "every-bid" }\n')
    rows = client_of(published).get("/merit-order?mtu=07:00&format=json").json["data"]
    assert [(row["zone"], row["accepted_mw"], row["rejected_mw"], row["cumulative_mw"]) for row in rows] == [
        ("A", 18, 32, 50),
        ("B", 22, 28, 100),
    ]


@pytest.mark.parametrize("path", ["/", "/overview", "/markups", "/efficiency"])
def test_a_database_without_prices_says_so(mbca, path):
    with Workspace(Path("mbca.db")).open(create=True):
        assert (
            "no complete day of day-ahead prices"
            in public_site(Workspace(Path("mbca.db"))).test_client().get(path).text
        )


def commands_shown(site, queries):
    """By address, over every page and route."""
    rules = site.application.url_map.iter_rules()
    paths = sorted(rule.rule for rule in rules if not rule.arguments and "plotly" not in rule.rule)
    texts = {path + query: site.get(path + query).text for path in paths for query in queries}
    found = {address: COMMAND.findall(text) for address, text in texts.items()}
    return {address: commands for address, commands in found.items() if commands}


def test_no_page_or_error_shows_a_command(market, published):
    """DAY is priced, and neither monitored nor analysed. The day before has no input, and the last no forecast."""
    write("mbca.toml", Path("mbca.toml").read_text() + "[site]\ndomain_pages = true\n")
    import_prices(market, {DAY: {"A": 40, "B": 42}})
    queries = [f"?day={day}" for day in (DAY, "2026-01-14", "2026-02-01")]
    assert commands_shown(client_of(market), [*queries, "?from=2026-01-16&to=2026-01-16"]) == {}
    with Workspace(Path("empty.db")).open(create=True):
        assert commands_shown(client_of(market, "empty.db"), [""]) == {}
    assert commands_shown(client_of(market, "absent.db"), [""]) == {}


def test_the_site_cannot_write(market):
    with pytest.raises(Exception, match="readonly"), Workspace(Path("mbca.db")).open(read_only=True) as store:
        store.set_meta("a", "b")


def test_a_zone_that_is_short_and_has_no_price_is_marked_on_every_page(market):
    period = "2026-01-14T23:00:00Z,2026-01-15T23:00:00Z"
    market("import", "demand", write("down.csv", f"zone,direction,start,end,demand_mw\nB,down,{period},7\n"))
    assert "short, no price" in market("run", "--day", DAY).stdout
    client = public_site(Workspace(Path("mbca.db").resolve(), read_settings(Path("mbca.toml")))).test_client()
    for address in ("/overview?", "/prices?zone=B&", "/merit-order?zone=B&"):
        assert "No price; 7 MW short" in client.get(f"{address}direction=down").text
    assert "short, no price" in client.get("/prices?direction=down").text
    assert "A limit: NTC A→B" in client.get("/overview").text
    rows = client.get(f"/api/v1/prices?day={DAY}").json["data"]
    assert {(row["zone"], row["set_by"]) for row in rows if row["short"]} == {("B", "nothing")}
