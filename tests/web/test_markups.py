"""The mark-ups' page. With a window of one day, a day's average error is the day before's rise of the spread."""

from pathlib import Path

import pandas as pd
import pytest
from lxml import html

from mbca.forecast.explanation import with_reasons
from mbca.market.rules import MarkupRule
from mbca.publication.labels import cell_text
from tests.helpers import AB_TOML, DAY, import_prices, write, write_settings
from tests.rough_days import whole
from tests.web.conftest import client_of, rows

NEXT_DAY = "2026-01-16"


def explained(before, markup, average, *, was_published=True):
    day = pd.DataFrame({"from_zone": ["A"], "to_zone": "B", "published": was_published})
    today = day.assign(markup_eur_per_mwh=float(markup), average_error_eur_per_mwh=average)
    return with_reasons(today, day.assign(markup_eur_per_mwh=float(before)), MarkupRule()).iloc[0]


@pytest.mark.parametrize(
    ("before", "markup", "average", "reason"),
    [
        (3, 4, 4.0, "Rose: the average error reached 4"),
        (3, 2, 0.5, "Fell: the average error was at most 2"),
        (5, 5, 9.0, "Held at the maximum"),
        (1, 1, 0.0, "Held at the minimum"),
        (1, 1, 1.9963, "Held: between the thresholds"),
        (1, 1, 2.0, "Held: before rounding"),
        (5, 2, 0.5, "Fixed on other prices or settings"),
        (1, 4, 9.0, "Fixed on other prices or settings"),
        (3, 3, 9.0, "Fixed on other prices or settings"),
    ],
)
def test_a_reason_is_given_only_if_the_rule_leads_to_the_markup(before, markup, average, reason):
    assert explained(before, markup, average)["reason"].startswith(reason)


def test_an_average_just_below_its_threshold_does_not_read_as_reaching_it():
    assert cell_text("average_error_eur_per_mwh", 1.9963) == "1.9963"


def test_no_change_is_counted_from_a_day_that_was_never_published_and_does_not_lead_to_this_one():
    assert explained(5, 2, 0.5)["change_eur_per_mwh"] == -3
    assert pd.isna(explained(5, 2, 0.5, was_published=False)["change_eur_per_mwh"])


def test_a_correction_changes_no_published_page(market):
    """A>B rises from 2 to 3, and falls to 2. Corrected, DAY has 1, from which the next day could not have fallen."""
    write_settings(AB_TOML + "[forecast]\nwindow_days = 1\nstart_eur_per_mwh = 2\n")
    market("run", "--day", DAY)
    import_prices(market, {DAY: {"A": 40, "B": 43}})
    for kind, name in (("bids", "bids.csv"), ("demand", "demand.csv"), ("capacity", "ntc.csv")):
        text = Path(name).read_text().replace("2026-01-14T23:00:00Z,2026-01-15T23:00:00Z", whole(NEXT_DAY))
        market("import", kind, write("next.csv", text.replace("bid-", "next-")))
    market("run", "--day", NEXT_DAY)
    import_prices(market, {"2026-01-14": {"A": 40, "B": 40}}, "--replace")
    market("day", "correct-markups", "--day", DAY, "--reason", "Wrong prices")
    site = client_of(market)

    def of_a(address, column="markup_eur_per_mwh"):
        return [row[column] for row in rows(site, address) if row["from_zone"] == "A"]

    next_day = f"/markups?day={NEXT_DAY}"
    assert of_a(next_day, "reason") == ["Fell: the average error was at most 2"]
    assert of_a(next_day, "day_before_eur_per_mwh") == [3]
    assert of_a(f"{next_day}&table=markup-paths")[-2:] == [3, 2]
    assert f"The mark-ups of {DAY} were corrected after" in site.get(next_day).text

    corrected = site.get(f"/markups?day={DAY}")
    assert dict(corrected.request.args) == {"day": DAY, "markups": "2"}
    assert "corrected after" not in corrected.text
    assert "Show the corrected ones" not in corrected.text
    assert "Show the corrected ones" in site.get(f"/markups?day={DAY}&revision=1").text
    assert (of_a(f"/markups?day={DAY}&markups=1"), of_a(f"/markups?day={DAY}&markups=2")) == ([3], [1])
    assert site.get(f"/markups?day={DAY}&markups=3&format=json").status_code == 404
    for path in ("/markups", "/api/v1/markups"):
        assert (of_a(f"{path}?day={DAY}&revision=1"), of_a(f"{path}?day={DAY}")) == ([3], [1])

    market("run", "--day", DAY, "--revise")
    for path in ("/markups", "/api/v1/markups"):
        assert (of_a(f"{path}?day={DAY}&revision=1"), of_a(f"{path}?day={DAY}&revision=2")) == ([3], [1])

    # Once it is corrected too, the next day follows from the corrected one: its error is now 3.
    market("day", "correct-markups", "--day", NEXT_DAY, "--reason", "Wrong prices")
    assert of_a(next_day, "reason") == ["Rose: the average error reached 2"]


def test_a_published_day_is_explained_by_its_own_policy(market):
    write_settings(AB_TOML + "[forecast]\nwindow_days = 1\nstart_eur_per_mwh = 1\nstep_eur_per_mwh = 2\n")
    market("run", "--day", DAY)
    write_settings(AB_TOML + "[forecast]\nwindow_days = 9\nstart_eur_per_mwh = 1\n")
    page = client_of(market).get(f"/markups?day={DAY}").text
    assert "Rose: the average error reached 2" in page
    assert "errors of the last 9 days" not in page


def test_the_page_leads_with_each_directions_path_and_explains_the_fixed_value(market):
    write_settings(AB_TOML + "[forecast]\nwindow_days = 1\nstart_eur_per_mwh = 2\n")
    site = client_of(market)
    page = html.fromstring(site.get(f"/markups?day={DAY}").text)
    tiles = page.xpath("//main/section[1]//li/a")
    assert [" ".join(tile.text_content().split()) for tile in tiles] == ["A → B ▲ 3", "B → A ▼ 1"]
    # On a scale to 3, a day at 2 and then one at 3, or at 1.
    assert [tile.xpath("string(.//path[2]/@d)") for tile in tiles] == ["M0 1V1h1V0h1", "M0 1V1h1V2h1"]
    assert "96 of the day's 192 quarter-hour values are 0.10 EUR/MWh" in page.text_content()
    assert "0.10 EUR/MWh" not in site.get(tiles[0].get("href")).text
