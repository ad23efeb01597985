"""A visitor in Chromium goes through every kind of day, by links and forms, and saves each address."""

import re
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
from lxml import html

from tests.helpers import BID_HEADER, write
from tests.rough_days import REVISED, SCARCE, SETTINGS, UNPRICED, WITHDRAWN, demand, whole
from tests.web.test_browser import browser, page, pytestmark, serve

__all__ = ["browser", "page", "pytestmark", "serve"]
CANCELLED = "2026-01-29"
FALLBACK = "2026-02-03"
"""The day before has no prices, so its mark-ups are not published. It has an mFRR auction too."""
DAYS = [SCARCE, REVISED, WITHDRAWN, CANCELLED, UNPRICED, FALLBACK]
DAYS_BY_TAB = {
    "Overview": DAYS,
    "Mark-ups": DAYS,
    "Allocations": [SCARCE, REVISED, FALLBACK],
    "Prices": [SCARCE, REVISED],
    "Merit order": [SCARCE],
    "Domain": [CANCELLED, FALLBACK],
}
_ANYHOW = "--fallback", "--despite", "short-history", "--reason", "The prices are late"
_FIGURES = "//dl/div[dt != 'Status']//strong | //section//table | //section//svg | //script[@type = 'application/json']"


def import_day(mbca, day, reserve="afrr"):
    """A's bid is the cheapest by far, so that capacity is reserved."""
    options = "--reserve", reserve
    prices = {"A": 5, "B": 30, "C": 20}
    bids = "".join(f"{zone}-{day}-{reserve},P,{zone},up,{whole(day)},50,0,{prices[zone]},false,\n" for zone in prices)
    mbca("import", "bids", write("bids.csv", BID_HEADER + bids), *options)
    mbca("import", "demand", demand(day, 4), *options)


@pytest.fixture
def every_kind_of_day(rough_days):
    mbca = rough_days
    write("mbca.toml", f"{SETTINGS}[site]\ndomain_pages = true\n")
    for day in (CANCELLED, FALLBACK):
        import_day(mbca, day)
        hours = [f"{day}T{hour:02}:00+01:00" for hour in range(24)]
        rows = "".join(f"{hour},Line,300,1,0,0\n{hour},Back,300,-1,0,0\n{hour},Spur,300,0,1,0\n" for hour in hours)
        mbca("import", "capacity", write("domain.csv", f"dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B,ptdf_C\n{rows}"))
    import_day(mbca, FALLBACK, "mfrr")
    mbca("run", "--day", CANCELLED, "--fallback")
    mbca("day", "cancel", "--day", CANCELLED, "--reason", "The platform failed")
    for reserve in ("afrr", "mfrr"):
        mbca("run", "--day", FALLBACK, "--reserve", reserve, *_ANYHOW)
    return mbca


def revise_every_day(mbca):
    """With other demand, and other mark-ups."""
    write("mbca.toml", Path("mbca.toml").read_text().replace("[forecast]\n", "[forecast]\nstart_eur_per_mwh = 2\n"))
    mbca("day", "withdraw", "--day", FALLBACK, "--reserve", "mfrr", "--reason", "It rests on aFRR's result")
    for day in (SCARCE, REVISED, WITHDRAWN, UNPRICED, FALLBACK):
        if day != FALLBACK:
            mbca("day", "correct-markups", "--day", day, "--reason", "The wrong policy")
        mbca("import", "demand", demand(day, 7), "--replace")
        mbca("run", "--day", day, "--reserve", "afrr", "--revise", *_ANYHOW)
    mbca("import", "demand", demand(FALLBACK, 9), "--replace", "--reserve", "mfrr")
    mbca("run", "--day", FALLBACK, "--reserve", "mfrr", "--revise", *_ANYHOW)


def figures(text):
    return [html.tostring(part) for part in html.fromstring(text).xpath(_FIGURES)]


def named_by(address):
    return dict(parse_qsl(urlsplit(address).query))


class Visitor:
    def __init__(self, page):
        self.page = page
        self.saved = {}

    def follow(self, control):
        with self.page.expect_navigation() as navigation:
            control.dispatch_event("click")
        text = navigation.value.text()
        if shown := figures(text):  # a page that only says why it has none has nothing to keep
            self.saved[self.page.url] = shown
            self._check_address(html.fromstring(text))

    def _check_address(self, shown):
        named = named_by(self.page.url)
        assert named["day"] in shown.xpath("string(//h1)")
        revision = re.sub(r"\D", "", shown.xpath("string(//a[@rel = 'bookmark'])"))
        assert named.get("revision", "") == revision, self.page.url
        for download in shown.xpath("//*[@class = 'downloads']/a/@href"):
            assert named.items() <= named_by(download).items()

    def link(self, name):
        self.follow(self.page.get_by_role("link", name=name, exact=True).first)

    def show(self, day):
        self.page.get_by_label("Delivery day").fill(day)
        self.follow(self.page.get_by_role("button", name="Show"))


def test_every_address_that_a_browser_ends_on_keeps_its_figures_when_the_days_are_revised(
    page, serve, every_kind_of_day
):
    site = serve("mbca.db")
    page.route("**/plotly.min.js", lambda route: route.fulfill(body="window.Plotly = {newPlot() {}}"))
    page.goto(site)
    visitor = Visitor(page)
    for tab, days in DAYS_BY_TAB.items():
        visitor.link(tab)
        for day in days:
            visitor.show(day)
            if day in (REVISED, WITHDRAWN, CANCELLED):
                visitor.link("Revision 1")
        if tab == "Mark-ups":
            visitor.follow(page.locator(".tiles a").first)
            visitor.link("‹ Previous day")
    visitor.link("mFRR")
    visitor.link("Slice")

    saved = visitor.saved
    assert {named_by(address)["day"] for address in saved} == set(DAYS)
    assert len(saved) > 30
    downloads = {
        f"{address}&format=csv": page.request.get(f"{address}&format=csv").text()
        for address in saved
        if named_by(address)["day"] == FALLBACK
    }
    revise_every_day(every_kind_of_day)
    assert [address for address in saved if figures(page.request.get(address).text()) != saved[address]] == []
    assert [address for address in downloads if page.request.get(address).text() != downloads[address]] == []
    for path in ("/overview", "/markups", "/domain"):
        now = page.request.get(f"{site}{path}?day={FALLBACK}")
        assert named_by(now.url) == {"day": FALLBACK, "revision": "2", "other": "2"}
        assert figures(now.text()) not in saved.values()
