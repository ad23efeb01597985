"""The pages in real Chromium."""

import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import DAY, PATIENCE_S

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the path")
LONG_DAY = "2025-10-26"
PAGES = [
    *(f"/{name}?day={LONG_DAY}" for name in ("overview", "markups", "allocations", "prices", "merit-order")),
    f"/overview?day={LONG_DAY}&mtu=02:00+CET&direction=down",
    f"/markups?day={LONG_DAY}&border=SE2-SE3",
    f"/allocations?day={LONG_DAY}&border=NO1-SE3",
    f"/prices?day={LONG_DAY}&zone=FI",
    *(f"/domain{name}?day={LONG_DAY}" for name in ("", "/ranges", "/flows", "/slice", "/tables")),
    "/overview?day=2025-10-01",
    *("/", "/efficiency", "/efficiency?border=SE2-SE3", "/efficiency?border=SE2-SE3-both", "/data"),
]


@contextmanager
def served(database):
    command = [sys.executable, "-m", "mbca", "--db", database, "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        address = server.stderr.readline().split()[1].rstrip("/")
        reading_log = threading.Thread(target=server.stderr.read)
        reading_log.start()
        try:
            yield address
        finally:
            server.terminate()
            reading_log.join()
    assert server.returncode == 0


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-background-networking"], timeout=1000 * PATIENCE_S
        )


@pytest.fixture(scope="module")
def site(demo_database):
    with served(demo_database) as address:
        yield address


@pytest.fixture
def serve():
    """Serves a database until the test's tab has closed.

    Chromium asks for a page's icon after that page has loaded, and logs an error if the server has gone by then.
    """
    with ExitStack() as servers:
        yield lambda database: servers.enter_context(served(database))


@pytest.fixture
def page(browser, serve):
    """A tab that must end with no console error, and no request to another host."""
    tab, trouble = browser.new_page(), []
    tab.set_default_timeout(1000 * PATIENCE_S)
    tab.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    tab.on("pageerror", lambda error: trouble.append(str(error)))
    local = "http://127.0.0.1", "file:", "data:", "blob:"
    tab.on("request", lambda request: request.url.startswith(local) or trouble.append(request.url))
    yield tab
    tab.close()
    assert trouble == []


def assert_charts_drawn(page):
    page.wait_for_function("() => [...document.querySelectorAll('.plot')].every(p => p.querySelector('.main-svg'))")
    assert page.locator(".plot").count() == page.locator("section.chart details").count()


@pytest.mark.parametrize("width", [1280, 375])
def test_every_page_draws_and_fits(page, site, width):
    page.set_viewport_size({"width": width, "height": 800})
    for path in PAGES:
        assert page.goto(site + path).status == 200
        assert_charts_drawn(page)
        assert "invented" in page.inner_text("header.top")
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path


def test_a_25_hour_day_has_both_of_its_two_oclocks(page, site):
    page.goto(f"{site}/allocations?day={LONG_DAY}")
    hours = page.evaluate("document.querySelector('.plot').data[0].x")
    assert (len(set(hours)), hours[2:4]) == (25, ["02:00 CEST", "02:00 CET"])


def test_choices_work_by_keyboard_and_carry_over_to_the_next_day(page, site):
    page.goto(f"{site}/overview?day=2025-10-25&mtu=07:00")
    page.get_by_label("Direction").focus()
    for key in ("ArrowDown", "Tab", "Enter"):
        page.keyboard.press(key)
    page.wait_for_url("**direction=down*")
    page.get_by_role("link", name="Next day").press("Enter")
    page.wait_for_url(f"**{LONG_DAY}*")
    assert page.inner_text("#zones h2").startswith("Down capacity at 07:00")
    page.get_by_role("button", name="Price EUR/MW/h").first.press("Enter")
    prices = [float(text) for text in page.locator("#zones tbody td:nth-child(2)").all_inner_texts()]
    assert prices == sorted(prices)


def test_a_hostile_name_is_shown_as_text_in_a_chart(page, serve, published):
    address = serve("mbca.db")
    page.goto(f"{address}/allocations?day={DAY}")
    assert_charts_drawn(page)
    page.locator(".nsewdrag").hover(position={"x": 200, "y": 10})
    assert "<img src=x" in page.locator(".hovertext").text_content()
    assert page.evaluate("window.hacked") is None


def test_the_report_opens_by_itself(page, mbca, demo_database):
    mbca("--db", demo_database, "monitor", "--from", "2025-10-01", "--to", "2025-10-27", "--report", "report.html")
    page.goto(Path("report.html").resolve().as_uri())
    assert_charts_drawn(page)
    assert page.locator(".plot").count() == 6
    assert "invented" in page.inner_text(".notice")


def test_times_and_ranges_sort_by_their_order_and_a_wide_table_says_that_it_scrolls(page, site):
    page.set_viewport_size({"width": 375, "height": 800})
    for address, key in ((f"/markups?day={LONG_DAY}&border=SE2-SE3", "values"), ("/efficiency", "errors")):
        page.goto(site + address)
        page.locator(f"#{key} summary").click()
        column = 1 if key == "values" else 0
        cells = page.locator(f"#{key} tbody tr > :nth-child({column + 1})")
        in_order = cells.all_inner_texts()
        page.locator(f"#{key} thead button").nth(column).click()
        assert cells.all_inner_texts() == in_order
    expect(page.locator("#directions .scroll-hint")).to_be_visible()
    page.locator("#directions .scroll").evaluate("box => box.scrollLeft = 200")
    heading, name = (page.locator(f"#directions {part} th").first.bounding_box() for part in ("thead", "tbody"))
    assert heading["x"] == name["x"]
