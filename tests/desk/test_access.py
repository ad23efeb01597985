"""Who is let in, and to what."""

import re
from urllib.parse import urlsplit

import pytest
from lxml import html
from mbca_desk.roles import ROUTES

from mbca.operations.access import credentials
from tests.desk.market import BIDS, ON_DAY
from tests.helpers import BID_HEADER, DAY, at, dump, query
from tests.operations.test_providers_apart import REGISTER, YEARS, row

EVERYBODY = {None, "P1", "viewer", "operator", "admin"}
SIGNED_IN = EVERYBODY - {None}
# Written from the roles' description, by path, and so apart from the desk's own table. The first match holds.
WHO_MAY = [
    (r"\w+ /(static|shared|look)/.*|GET /(livez|healthz|api/v1/openapi.json)|\w+ /sign-in.*", EVERYBODY),
    (r"(PUT|DELETE) /api/v1/bids|\w+ /bids/.*", {"P1"}),
    (r"GET /(api/v1/.*|bids|receipts/.*|results.*|statement|documents.*|)|\w+ /(tokens.*|sign-out)", SIGNED_IN),
    (r"\w+ /(users/.*|standing/row)", {"admin"}),
    (r"\w+ /(act/.*|solve/.*|input/.*)|POST /solves/.*", {"operator", "admin"}),
    (
        r"GET /(auction|result|deliveries|log|input|submissions|standing|users|solves/.*)",
        {"viewer", "operator", "admin"},
    ),
]


def who_may(request):
    matches = [who for pattern, who in WHO_MAY if re.fullmatch(pattern, request)]
    assert matches, request
    return matches[0]


def every_request(app):
    requests = [
        (method, re.sub(r"<[^>]+>", "1", rule.rule))
        for rule in app.url_map.iter_rules()
        for method in rule.methods - {"HEAD"}
    ]
    return sorted(requests, key=lambda each: each[1] == "/sign-out")


@pytest.mark.parametrize("name", sorted(EVERYBODY, key=str))
def test_every_route_lets_in_those_roles_that_may_and_no_other(market, name):
    market.publish()
    browser = market.browser(name)
    program = market.program(name) if name else market.app.test_client()
    form = {"csrf_token": browser.open("/tokens").page.xpath("string(//input[@name='csrf_token']/@value)")}
    let_in = {}
    expected = {}
    for method, path in every_request(market.app):
        client = program if path.startswith("/api/") else browser.client
        answer = client.open(path + ON_DAY, method=method, data=None if client is program else form)
        is_sent_to_sign_in = answer.status_code == 302 and answer.location == "/sign-in"
        is_link_without_key = path == "/sign-in/link"
        let_in[method, path] = is_link_without_key or not (answer.status_code in (401, 403) or is_sent_to_sign_in)
        expected[method, path] = name in who_may(f"{method} {path}")
        assert answer.status_code < 500 or path == "/healthz", path
        assert "frame-ancestors 'none'" in answer.headers["Content-Security-Policy"]
        answer.close()
    assert let_in == expected


def test_a_route_that_the_table_lacks_is_refused_and_the_table_has_no_other(market):
    assert set(ROUTES) == set(market.app.view_functions)
    market.configure()
    market.app.add_url_rule("/new", "new", lambda: "secret")
    assert market.browser("admin").open("/new").status == 403


def test_a_cookie_does_not_open_the_api_nor_a_token_the_pages(market):
    assert market.browser("P1").client.put(f"/api/v1/bids{ON_DAY}", data=BIDS["P1"]).status_code == 401
    assert market.program("admin").get("/users").location == "/sign-in"


def test_a_form_from_another_site_does_nothing(market):
    browser = market.browser("operator")
    before = dump()
    assert browser.client.post(f"/act/note{ON_DAY}", data={"note": "x", "confirm": ""}).status_code == 400
    assert dump() == before


def test_a_link_works_once_and_soon_expires_and_looking_at_it_uses_nothing_up(market):
    link = market.mbca("users", "link", "Viewer").stdout
    assert re.fullmatch(r"http://127.0.0.1:8001/sign-in/link\?key=\S+\n", link)
    first, second = market.browser().open(link.strip()), market.browser().open(link.strip())
    assert "Auctions for" in first.press("Sign in as viewer").text
    assert "has been used" in second.press("Sign in as viewer").text
    later = market.mbca("users", "link", "viewer").stdout.strip()
    market.clock.set("06:15")
    assert market.browser().open(later).status == 401


def test_a_session_ends_on_signing_out_and_after_twelve_hours(market):
    browser, other = market.browser("viewer"), market.browser("viewer")
    stolen = browser.client.get_cookie("mbca_desk").value
    browser.press("Sign out")
    browser.client.set_cookie("mbca_desk", stolen)
    assert browser.open("/log").response.request.path == "/sign-in"
    assert other.open("/log").response.request.path == "/log"
    market.clock.set("18:00")
    assert other.open("/log").response.request.path == "/sign-in"


def test_disabling_ends_everything_for_good_even_across_a_restore(market):
    browser, program = market.browser("P1"), market.program("P1")
    market.mbca("backup", "early.db")
    market.browser("admin").open("/users").follow("p1").press("Disable")
    for step in [(), ("restore", "early.db"), ("users", "change", "P1", "--role", "provider", "--provider", "P1")]:
        if step:
            market.mbca(*step)
        assert browser.open("/bids").response.request.path == "/sign-in"
        assert program.get(f"/api/v1/bids{ON_DAY}").status_code == 401
    assert market.put("P1", BIDS["P1"]).status_code == 200


def test_a_token_is_shown_once_is_stored_as_a_hash_and_can_expire_or_be_revoked(market):
    def status(token):
        return (
            market.app.test_client()
            .get(f"/api/v1/bids{ON_DAY}", headers={"Authorization": f"Bearer {token}"})
            .status_code
        )

    short = market.mbca("users", "token", "P1", "--days", 1).stdout.strip()
    browser = market.browser("P1").open("/tokens").press("Make a token")
    own = browser.page.xpath("string(//*[@id='secret'])")
    assert (status(short), status(own)) == (200, 200)
    assert own not in browser.open("/tokens").text + "".join(dump())
    number = market.mbca.table("users", "tokens")["token"].max()
    assert market.browser("P2").open("/tokens").client.post(f"/tokens/{number}/revoke").status_code == 400
    assert "no valid token" in market.mbca.refused("users", "revoke", "P2", "--token", number)
    browser.press(f"Revoke token {number}")
    market.clock.set("06:00", fraction=24 * 3600)
    assert (status(short), status(own)) == (401, 401)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("Operator", "--role", "admin"), "already"),
        (("scheduler", "--role", "viewer"), "scheduler's name"),
        (("x", "--role", "provider"), "must act for somebody"),
        (("x", "--role", "viewer", "--provider", "P1"), "sees every provider"),
        (("x\ny", "--role", "viewer"), "is no name"),
    ],
)
def test_a_user_that_makes_no_sense_is_refused(market, arguments, words):
    assert words in market.mbca.refused("users", "add", *arguments)


def test_an_admin_adds_a_user_and_cannot_shut_themselves_out(market):
    market.load("providers", f"{REGISTER}Fjell,NO1,up,{YEARS},50,\n")
    admin = market.browser("admin").open("/users").follow("Add a user")
    assert "Did you mean Fjell?" in admin.press("Save", name="Ola@x.example", providers="Fjel").text
    link = admin.press("Make a sign-in link").page.xpath("string(//*[@id='secret'])")
    assert "Bids of Fjel" in market.browser().open(link).press("Sign in as ola@x.example").text
    assert admin.open("/users").follow("admin").press("Disable").status == 409
    assert ("admin", "added as provider for Fjel") in query("select actor, detail from access_log")


def crawl(browser):
    """Every answer that links lead to, on the market's one day."""
    queue = ["/", *(f"{path}{ON_DAY}" for path in ("/bids", "/bids/edit", "/bids/take-back", "/results", "/documents"))]
    queue += [f"/receipts/{number}" for number in range(1, 12)]
    answers = {}
    while queue:
        address = queue.pop()
        days = set(re.findall(r"day=([\d-]+)", address))
        if address in answers or days - {DAY}:
            continue
        answer = answers[address] = browser.client.get(address, follow_redirects=True)
        assert answer.status_code < 500, address
        if answer.mimetype == "text/html":
            queue += [link for link in html.fromstring(answer.text).xpath("//a/@href") if urlsplit(link).path]
    return answers


@pytest.mark.parametrize(("own", "rival"), [("QUOKKA", "WOMBAT"), ("WOMBAT", "QUOKKA")])
def test_nothing_that_a_provider_can_reach_has_a_rivals_name_or_id(market, monkeypatch, own, rival):
    monkeypatch.setattr("mbca_desk.guard.EXPLANATIONS_PER_MINUTE", 1000)
    market.load("providers", REGISTER + "".join(f"{name},NO1,up,{YEARS},99,\n" for name in (own, rival)))
    for name, price in (("QUOKKA", 5), ("WOMBAT", 8)):
        market.add_user(f"{name}-user", "provider", name)
        bids = row("same-id", "", mw=4, price=price, group="same-group") + row(
            f"{name}-bid", "", mw=4, price=price, group=f"{name}-group"
        )
        market.put(f"{name}-user", BID_HEADER + row(f"{name}-faulty", "", mw=-1), f"{ON_DAY}&name={name}-file")
        market.put(f"{name}-user", BID_HEADER + bids + row(f"{name}-loser", "", price=50), f"{ON_DAY}&name={name}-file")
    market.poll("07:31")
    market.mbca("day", "unavailable", "--day", DAY, "--provider", rival, "--mw", 1, "--reason", f"A fault at {rival}")
    market.mbca("run", "--day", DAY, "--revise", "--note", f"{rival} rang")
    answers = crawl(market.browser(f"{own}-user"))
    program = market.program(f"{own}-user")
    addresses = [f"{route}{ON_DAY}" for route in ("bids", "demand", "results", "reasons", "changes", "documents")]
    addresses += [f"statement?from={DAY}&to={DAY}", *(f"receipts/{number}" for number in range(1, 12))]
    for (token,) in query("select token from deliveries"):
        addresses.append(f"documents/{token}")
    answers |= {address: program.get(f"/api/v1/{address}") for address in addresses}
    texts = {address: answer.data.decode(errors="replace").upper() for address, answer in answers.items()}
    assert sum(own in text for text in texts.values()) > 30
    assert [
        address for address, text in texts.items() if rival in text or "SAME-ID@" in text or "SAME-GROUP@" in text
    ] == []

    def answer_to(address):
        answer = program.get(f"/api/v1/{address}")
        return answer.status_code, answer.text

    rivals_document, rivals_receipt = query(f"select token, (select max(id) from submissions where sender = receiver) from deliveries where receiver = '{rival}'")[0]  # fmt: skip
    for real, unreal in [
        (f"bids{ON_DAY}&provider={rival}", f"bids{ON_DAY}&provider=NOBODY"),
        (f"reasons{ON_DAY}&bid={rival}-bid", f"reasons{ON_DAY}&bid=nothing"),
        (f"documents/{rivals_document}", "documents/nothing"),
        (f"receipts/{rivals_receipt}", "receipts/999"),
    ]:
        assert answer_to(real) == answer_to(unreal)


def test_users_text_stays_text(market):
    hostile = "<img src=x onerror=alert(1)>"
    market.add_user("h", "provider", hostile)
    market.put("h", f"{BID_HEADER}={hostile},,NO1,up,{at(0)},{at(1)},20,0,5,false,\n", f"{ON_DAY}&name={hostile}")
    market.mbca("day", "note", "--day", DAY, "--text", hostile)
    market.poll("07:31")
    for name in ("h", "viewer"):
        answers = crawl(market.browser(name)).values()
        pages = [answer.text for answer in answers if answer.mimetype == "text/html"]
        assert sum("&lt;img" in page for page in pages) > 3
        assert not any("<img" in page for page in pages)
        assert not any(re.search(r"(^|,)=", answer.text, re.M) for answer in answers if answer.mimetype == "text/csv")


def test_a_link_leads_to_where_the_desk_is(market):
    credentials.note_address(market.workspace, "http://127.0.0.1:9/")
    assert market.mbca("users", "link", "P1").stdout.startswith("http://127.0.0.1:9/sign-in/")
    market.configure("[desk]\nurl = 'https://tso.example/desk/'\n")
    assert market.mbca("users", "link", "P1").stdout.startswith("https://tso.example/desk/sign-in/")
