"""The efficiency page beside `monitor`, on the days of `tests.rough_days`."""

import io

import pandas as pd
import pytest
from lxml import html

from tests.rough_days import FIRST, LAST, SCARCE, UNPRICED
from tests.web.conftest import client_of

ADDRESS = f"/efficiency?from={FIRST}&to={LAST}"
PERIOD = "--from", FIRST, "--to", LAST


@pytest.fixture
def site(rough_days):
    return client_of(rough_days)


def figures(response):
    cards = html.fromstring(response.text).xpath("//dl[@class='cards'][1]/div")
    return {card.findtext("dt"): int(card.findtext("dd/strong").replace(",", "")) for card in cards}


def test_the_cards_add_up_while_a_days_prices_are_unknown(site):
    # Of the two priced days. UNPRICED avoids a shortfall too, but has no benefit yet for that to be added to.
    found = figures(site.get(ADDRESS))
    assert found["Of that, shortfall avoided"] == 24 * (20 + 8) * 1000
    assert found["Benefit of exchange"] == found["Of that, shortfall avoided"] + found["Of that, costs saved"]


def test_a_scarce_days_overview_has_the_same_benefit(site):
    # An hour costs 10 more than with closed borders, which leave 20 MW more unmet.
    (saving,) = html.fromstring(site.get(f"/overview?day={SCARCE}").text).xpath("//dt[.='Saving from exchange']/..")
    assert saving.findtext("dd/strong") == f"{24 * (20 * 1000 - 10):,}"
    assert figures(site.get(f"/efficiency?from={SCARCE}&to={SCARCE}"))["Benefit of exchange"] == 24 * (20 * 1000 - 10)


def test_a_day_without_prices_has_its_forecast_cost_alone(site):
    page = site.get(f"/efficiency?from={UNPRICED}&to={UNPRICED}")
    assert figures(page) == {"Forecast day-ahead cost": 24 * (10 * 8 + 10 * 0.1)}
    assert "forecast at" not in page.text


def test_the_first_links_are_the_tables_of_monitor_row_for_row(rough_days, site):
    links = html.fromstring(site.get(ADDRESS).text).xpath("//main//a[.='CSV'][not(preceding::section)]/@href")
    for link, name in zip(links, ("directions", "runs", "days"), strict=True):
        expected = rough_days.table("monitor", *PERIOD, "--no-clear", "--table", name)
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(site.get(link).text)), expected)


def test_monitor_leads_with_the_pages_money(rough_days, site):
    on_page = html.fromstring(site.get(ADDRESS).text).xpath("//section[1]/p/text()")
    assert on_page[0].startswith("Against each zone buying alone")
    assert rough_days("monitor", *PERIOD, "--no-clear").stdout.startswith("\n\n".join(on_page))
