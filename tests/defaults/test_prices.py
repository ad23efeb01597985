"""Capacity is valued, and mark-ups are published, only on prices that can be trusted."""

from datetime import date, timedelta

import pandas as pd
import pytest

import mbca as mbca_api
from tests.defaults.test_capacity import REASON, marks, reserved_mw
from tests.helpers import AB_TOML, DAY, import_prices, query, small_market, wide_prices, write
from tests.operations.desk import FULL_COST, NEXT_DAY, costs

USUAL = {"A": 40, "B": 43}
ALL_FALLBACKS = ["older-reference-day", "closed-borders", "short-history"]
LONG_AGO = "[forecast]\nhistory_from = 2000-01-01"


def days_before(count, last="2026-01-14"):
    return [date.fromisoformat(last) - timedelta(n) for n in range(count)]


def published_markups():
    return dict(query("select day, markup_eur_per_mwh from markups where from_zone = 'A'"))


@pytest.fixture
def day(mbca):
    """`small_market`, with no prices, and no setting but its zones."""
    files = small_market()
    write("mbca.toml", AB_TOML)
    for kind in ("bids", "demand", "capacity"):
        mbca("import", kind, files[kind])
    return mbca


@pytest.mark.parametrize("suspect", [{"A": 440, "B": 473}, {"A": 0, "B": 0}], ids=["NOK", "zeros"])
def test_suspect_prices_are_stored_only_on_purpose_and_mark_the_result(day, suspect):
    import_prices(day, dict.fromkeys(days_before(90, "2026-01-13"), USUAL))
    path = write("suspect.csv", wide_prices({"2026-01-14": suspect}).to_csv(index=False))
    assert "--despite suspect-prices" in day.refused("import", "prices", path)
    assert "2026-01-14T12" not in day("export", "prices").stdout
    day("import", "prices", path, "--despite", "suspect-prices", "--reason", "They were so")
    assert "They were so" in day("run", "--day", DAY).stderr
    assert marks(day) == ["despite suspect-prices"]

    import_prices(day, {"2026-01-14": USUAL}, "--replace")
    day("run", "--day", DAY, "--revise")
    assert marks(day) == []


def test_prices_of_an_auction_that_is_yet_to_be_held_are_refused(desk):
    path = write("early.csv", wide_prices({DAY: USUAL}).to_csv(index=False))
    assert "--despite suspect-prices" in desk.mbca.refused("import", "prices", path)
    desk.set_clock("13:00")
    desk.mbca("import", "prices", path)


def test_a_table_of_no_known_layout_must_have_a_unit(day):
    def table(heading):
        return write("table.csv", f"time,{heading}\n2026-01-14T00:00Z,0.045\n2026-01-14T01:00Z,0.045\n")

    def read(path, *options):
        return set(day.table("import", "prices", path, "--check", *options)["price_eur_per_mwh"])

    assert "table.csv, row 1, field A: the table does not say" in day.refused("import", "prices", table("A"))
    assert read(table("A"), "--unit", "EUR/kWh") == {45}
    assert read(table("A (EUR/kWh)")) == {45}
    assert "states another unit" in day.refused("import", "prices", "table.csv", "--unit", "EUR/MWh")


def test_a_whole_history_needs_no_setting_and_no_flag(day):
    import_prices(day, dict.fromkeys(days_before(90), USUAL))
    assert day("run", "--day", DAY).stderr == ""
    assert (marks(day), published_markups()) == ([], {DAY: 1})


@pytest.mark.parametrize(
    "priced",
    [days_before(1), days_before(80), days_before(10) + days_before(100, "2025-12-28")],
    ids=["yesterday alone", "a short lead-in", "a hole of 7 in 60 days"],
)
def test_markups_on_a_short_history_are_not_published(day, priced):
    import_prices(day, dict.fromkeys(priced, USUAL))
    for flags in ([], ["--fallback"]):
        assert "--despite short-history" in day.refused("run", "--day", DAY, *flags)
    assert "price history" in day("forecast", "--day", DAY).stderr
    with pytest.warns(UserWarning, match="price history"):
        mbca_api.Database("mbca.db", config="mbca.toml").markups(DAY, DAY)
    day("run", "--day", DAY, "--despite", "short-history", *REASON)
    assert (marks(day), published_markups()) == (["despite short-history"], {})


def test_six_of_sixty_days_may_lack_prices(day):
    import_prices(day, dict.fromkeys(days_before(10) + days_before(100, "2025-12-29"), USUAL))
    day("run", "--day", DAY)
    assert marks(day) == []


def test_the_scheduler_waits_for_the_history_until_the_result_is_due(open_desk):
    desk = open_desk(LONG_AGO, fallbacks=ALL_FALLBACKS)
    desk.poll("07:31")
    assert costs() == []
    assert "need the day-ahead prices from 2025-10-17" in desk.told("failure")[0]
    desk.poll("09:20")
    assert costs() == [FULL_COST]  # at the starting mark-up of 5
    assert (marks(desk.mbca), published_markups()) == (["short-history"], {})

    desk.set_clock("13:00")
    import_prices(desk.mbca, {DAY: USUAL})
    desk.poll("16:01")
    assert published_markups() == {}
    assert desk.told("short-history")
    import_prices(desk.mbca, dict.fromkeys(days_before(100, "2026-01-12"), USUAL))
    desk.poll("16:02")
    assert published_markups()[NEXT_DAY] == 1  # and not 4, a step below the 5 that the fallback used


@pytest.mark.parametrize(("age_days", "mark", "mw"), [(7, "older-reference-day", 10), (8, "closed-borders", None)])
def test_no_reference_day_is_older_than_a_week(day, age_days, mark, mw):
    last = date.fromisoformat(DAY) - timedelta(age_days)
    import_prices(day, dict.fromkeys(days_before(120, str(last)), USUAL))
    assert "--fallback" in day.refused("run", "--day", DAY)
    day("run", "--day", DAY, "--fallback")
    assert (marks(day), reserved_mw()) == ([mark], mw)
    day("verify", "out/case", "out/result")
    assert pd.read_csv("out/result/prices.csv")["shortfall_mw"].sum() == 0
