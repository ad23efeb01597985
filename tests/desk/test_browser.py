"""A provider's morning and an operator's, in Chromium, signed in by OpenID Connect against a local provider."""

from pathlib import Path

import oidc_provider_mock
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.desk.market import BIDS, ON_DAY, held, served
from tests.helpers import BID_HEADER, DAY, PATIENCE_S, query, write
from tests.operations.test_providers_apart import row
from tests.web.test_browser import browser, pytestmark

__all__ = ["browser", "pytestmark"]
PEOPLE = {
    "kari": {"email": "Kari@tso.example", "email_verified": True},
    "ola": {"email": "ola@p1.example", "email_verified": True},
    "stranger": {"email": "stranger@else.example", "email_verified": True},
    "impostor": {"email": "kari@tso.example", "email_verified": False},
}


@pytest.fixture
def site(market, monkeypatch):
    users = [oidc_provider_mock.User(sub=name, claims=claims) for name, claims in PEOPLE.items()]
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    monkeypatch.setenv("MBCA_OIDC_SECRET", "a secret")
    with (
        oidc_provider_mock.run_server_in_thread(require_nonce=True, user_claims=users) as provider,
    ):
        market.configure(
            f"[desk]\noidc_issuer = 'http://127.0.0.1:{provider.server_port}'\n", scheduler="approval = true"
        )
        market.add_user("kari@tso.example", "admin")
        market.add_user("ola@p1.example", "provider", "P1")
        with served() as desk:
            yield desk
    assert "traceback" not in Path("desk.log").read_text().lower()


@pytest.fixture
def page(browser):
    """A tab that must end with no fault of a script or of the content security policy."""
    context = browser.new_context()
    context.route(lambda address: not address.startswith("http://127.0.0.1"), lambda route: route.abort())
    tab, trouble = context.new_page(), []
    tab.set_default_timeout(1000 * PATIENCE_S)
    tab.on("console", lambda message: "Content Security Policy" in message.text and trouble.append(message.text))
    tab.on("pageerror", lambda error: trouble.append(str(error)))
    yield tab
    context.close()
    assert trouble == []


def sign_in(page, address, person):
    page.goto(address)
    look(page)
    page.get_by_role("link", name="Sign in with your organisation").click()
    assert "code_challenge_method=S256" in page.url
    page.get_by_role("button", name=person).click()


def look(page, *words):
    """The page says so, axe finds nothing serious in it, and it fits a phone."""
    for each in words:
        expect(page.locator("main")).to_contain_text(each)
    page.wait_for_load_state()
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375, page.url
    violations = Axe().run(page).response["violations"]
    assert [
        (each["id"], each["nodes"][0]["html"]) for each in violations if each["impact"] in ("serious", "critical")
    ] == []
    page.set_viewport_size({"width": 1280, "height": 800})


def choose(page, name, *words):
    """By keyboard."""
    main = page.locator("main")
    with page.expect_navigation():
        main.get_by_role("link", name=name, exact=True).or_(
            main.get_by_role("button", name=name, exact=True)
        ).first.press("Enter")
    look(page, *words)


def test_a_providers_morning(market, site, page):
    sign_in(page, site.address, "ola")
    look(page, "Bids of P1", "The gate open", "in 1 h 2", "holds 0 bids")
    page.get_by_label("File of bids").set_input_files(write("bad.csv", BID_HEADER + row("a", "") + row("c", "", mw=-1)))
    choose(page, "Send the file", "rejected", "-1 is out of range")
    choose(page, "To the bids")
    page.get_by_label("File of bids").set_input_files(write("good.csv", BIDS["P1"]))
    choose(page, "Send the file", "accepted", "held 1 bid")
    choose(page, "To the bids")
    choose(page, "Take all back", "It takes back 1 bid")
    choose(page, "Take all back", "held 0 bids")
    choose(page, "To the bids")
    choose(page, "Edit in a table")
    for number, (bid_id, price) in enumerate([("cheap", "5"), ("dear", "20,5")], 2):
        for name, text in {"Bid id": bid_id, "Start": "8:00", "End": "09:00", "Quantity": "10", "Price": price}.items():
            page.get_by_label(f"{name}, row {number}", exact=True).fill(text)
        page.get_by_label(f"Zone, row {number}").select_option("NO1")
        page.get_by_label(f"Direction, row {number}").select_option("up")
    choose(page, "Add rows")
    assert held() == []
    choose(page, "Send these bids", "held 2 bids")
    market.put("P2", BIDS["P2"])
    market.poll("07:31")
    page.goto(f"{site.address}/results")
    look(page, "No result is published")
    market.mbca("day", "approve", "--day", DAY)
    market.poll("07:32")
    page.reload()
    look(page, "80.00 EUR")
    choose(page, "dear", "Its 20.50 is above NO1's price of 8.00")
    page.get_by_role("link", name="Statement").click()
    look(page, "80.00")
    page.get_by_role("link", name="Documents").click()
    look(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="bid-results").click()
    assert "cheap" in Path(download.value.path()).read_text()


def test_an_operators_morning(market, site, page):
    sign_in(page, f"{site.address}/auction{ON_DAY}", "kari")
    look(page, "How it stands", "No bids stored")
    page.get_by_role("link", name="Morning").click()
    page.get_by_role("link", name="Hold").focus()
    market.bid()
    look(page, "2 providers with bids")  # with no reload
    expect(page.get_by_role("link", name="Hold")).to_be_focused()
    choose(page, "Preview", "Nothing is published")
    choose(page, "Preview", "This is a preview", "The TSOs pay EUR 120.00")
    choose(page, "To the morning")
    choose(page, "Move the gate")
    page.get_by_label("Closes at").fill("07:45")
    page.get_by_label("Reason").fill("A gateway is down")
    choose(page, "See what it will do", "The gate closes at 2026-01-14 07:45:00")
    choose(page, "Move the gate", "in 1 h 4")
    market.poll("07:46")
    look(page, "awaiting approval", "awaits “Approve”")
    choose(page, "Review proposal 1", "No finding")
    expect(page.locator(".map")).to_contain_text("NO1")
    choose(page, "Approve", "Result documents go to P1, P2.")
    choose(page, "Approve", "aFRR published")
    assert query("select actor from day_log where action = 'publish'") == [("kari@tso.example",)]
    for path in (
        "deliveries",
        "log",
        "input",
        "submissions",
        "standing",
        "users",
        "input/upload",
        "standing/row",
        "users/add",
        "tokens",
        "",
    ):
        assert page.goto(f"{site.address}/{path}").ok
        look(page)
    market.mbca("users", "disable", "kari@tso.example")
    expect(page.get_by_role("alert")).to_contain_text("you are signed out")


@pytest.mark.parametrize(
    ("person", "words"), [("stranger", "has no access"), ("impostor", "no verified e-mail address")]
)
def test_signing_in_with_the_identity_provider_grants_nothing_by_itself(site, page, person, words):
    sign_in(page, site.address, person)
    look(page, words)
    assert page.goto(f"{site.address}/log").url.endswith("/sign-in")
    assert page.goto(f"{site.address}/sign-in/callback?code=x&state=y").status == 401
