"""Links and forms keep the reader's place. `test_crawl` holds their addresses across a revision."""

from urllib.parse import parse_qsl, urlsplit

import pytest
from lxml import html

from tests.helpers import write
from tests.rough_days import REVISED, SCARCE
from tests.web.conftest import client_of


def target(page, text):
    (address,) = html.fromstring(page.text).xpath(f"//a[contains(., '{text}')]/@href")
    return dict(parse_qsl(urlsplit(address).query))


def submitted(site, page, **changes):
    form = html.fromstring(page.text).forms[0]
    return site.get(page.request.path, query_string=dict(form.form_values()) | changes)


def test_a_superseded_page_says_so_first_and_its_form_leaves_the_revision_with_its_day(rough_days):
    site = client_of(rough_days)
    page = site.get(f"/prices?day={REVISED}&revision=1")
    assert html.fromstring(page.text).xpath("//main/*[1]")[0].text_content().endswith("Revision 2 has replaced it.")
    assert "has replaced it" in submitted(site, page, zone="B").text
    other_day = submitted(site, site.get(f"/prices?day={REVISED}&revision=2"), day=SCARCE)
    assert (other_day.status_code, f"for</span> <span>{SCARCE}" in other_day.text) == (200, True)


def test_choices_survive_a_page_that_does_not_use_them(rough_days):
    site = client_of(rough_days)
    chosen = {"zone": "B", "direction": "down", "mtu": "07:00"}
    page = submitted(site, site.get("/allocations", query_string={"day": SCARCE, **chosen}), border="A-B")
    assert target(page, "Merit order") == {"day": SCARCE, "revision": "1", "border": "A-B", **chosen}
    assert target(page, "Next day") == {"day": REVISED, "border": "A-B", **chosen}


@pytest.mark.parametrize(
    ("address", "status", "words"),
    [
        ("/efficiency?from=2026-02-01&to=2026-01-30&border=A-B", 400, "before from"),
        ("/efficiency?from=2010-01-01&to=2026-01-30&border=A-B", 400, "the most is 1,827"),
        ("/efficiency?from=2020-01-01&to=2020-01-30&border=A-B", 404, "Choose days from 2026-01-29 to 2026-02-01"),
        ("/allocations?day=0202-01-01&border=A-B", 400, "not a day"),
    ],
)
def test_a_wrong_choice_keeps_the_form(rough_days, address, status, words):
    page = client_of(rough_days).get(address)
    assert (page.status_code, words in page.text) == (status, True)
    assert dict(html.fromstring(page.text).forms[0].form_values()) == dict(parse_qsl(urlsplit(address).query))


@pytest.mark.parametrize(
    ("period", "before", "after"),
    [
        (("2025-08-01", "2025-08-31"), ("2025-07-01", "2025-07-31"), ("2025-09-01", "2025-09-30")),
        (("2025-07-01", "2025-09-30"), ("2025-04-01", "2025-06-30"), ("2025-10-01", "2025-12-31")),
        (("2025-08-10", "2025-09-05"), ("2025-08-01", "2025-08-31"), ("2025-09-01", "2025-09-30")),
        (("2025-06-20", "2025-10-05"), ("2025-04-01", "2025-06-30"), ("2025-10-01", "2025-12-31")),
    ],
)
def test_periods_step_by_whole_months_or_quarters(mbca, demo_database, period, before, after):
    write("mbca.toml", "")
    page = client_of(mbca, demo_database).get("/efficiency?from={}&to={}".format(*period))
    assert (tuple(target(page, "Previous").values()), tuple(target(page, "Next").values())) == (before, after)


def test_a_slice_across_its_own_balancing_zone_keeps_the_form(mbca, demo_database):
    write("mbca.toml", "")
    page = client_of(mbca, demo_database).get("/domain/slice?x=SE2&y=SE3&by=SE2")
    assert (page.status_code, "three different zones" in page.text) == (400, True)
    assert dict(html.fromstring(page.text).forms[0].form_values())["by"] == "SE2"


def test_a_download_is_named_by_its_revision_or_period(rough_days):
    site = client_of(rough_days)
    for address, name in {
        f"/prices?day={REVISED}": f"prices-{REVISED}-r2.csv",
        f"/api/v1/prices?day={REVISED}&revision=1": f"prices-{REVISED}-r1.csv",
        f"/efficiency?from={SCARCE}&to={REVISED}": f"days-{SCARCE}_{REVISED}.csv",
    }.items():
        assert site.get(f"{address}&format=csv").headers["Content-Disposition"].endswith(f'"{name}"')
