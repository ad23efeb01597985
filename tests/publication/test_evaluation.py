"""The regulator's report, on the days of `tests.rough_days`."""

import pandas as pd
import pytest
from lxml import html

from tests.rough_days import FIRST, LAST, REVISED, SCARCE, WITHDRAWN

PERIOD = "--from", FIRST, "--to", LAST


@pytest.fixture
def sheets(rough_days):
    rough_days("report", *PERIOD, "--out", "report.xlsx", "--out", "report.html", "--gap", 0)
    return pd.read_excel("report.xlsx", sheet_name=None)


def test_its_totals_equal_the_settlement_and_the_monitoring(rough_days, sheets):
    accounts = rough_days.table("settlement", *PERIOD)
    by_kind = accounts.groupby("kind")[["pays_eur", "receives_eur"]].sum()
    assert sheets["countries"]["paid_to_providers_eur"].sum() == by_kind.loc["provider", "receives_eur"]
    assert sheets["zones"]["paid_by_tso_eur"].sum() == by_kind.loc["zone", "pays_eur"]
    assert sheets["income"]["congestion_income_eur"].sum() == by_kind.loc["border", "receives_eur"]
    runs = rough_days.table("monitor", *PERIOD, "--table", "runs", "--gap", 0)
    pd.testing.assert_frame_equal(sheets["runs"], runs, check_dtype=False)
    assert sheets["income"]["realised_dayahead_cost_eur"].sum() == runs["realised_dayahead_cost_eur"].sum()
    assert sheets["benefit"]["benefit_eur"].sum() == runs["benefit_eur"].sum()


def test_who_gains_is_as_worked_out_by_hand(sheets):
    # An hour of SCARCE: A sells 30 MW at 5 and B 12 at 30. C's 10 MW and B's 20 come over full borders, but C has no
    # dearer bid accepted, so only A>B earns, 20 × 25. With closed borders B buys 12 at 30, and C 10 at 20.
    # An hour of REVISED: A sells 16 at 5, B 10 at 30 and C 4 at 20. A>B earns 10 × 25, and A>C 6 × 15.
    closed = 12 * 30 + 10 * 20
    income = 20 * 25 + (10 * 25 + 6 * 15)
    tsos = (closed - (30 * 5 + 12 * 30)) + (closed - (16 * 5 + 10 * 30 + 4 * 20)) - income
    lost = 3 * (20 + 10)
    assert sheets["benefit"].to_dict("records") == [
        {
            "month": "2026-01",
            "tsos_eur": 24 * tsos,
            "providers_eur": 0,
            "congestion_income_eur": 24 * income,
            "dayahead_market_eur": -24 * lost,
            "benefit_eur": 24 * (tsos + income - lost),
            "days": 2,
        }
    ]


def test_income_is_held_against_cost_only_where_the_prices_are_known(sheets):
    a_to_b = sheets["income"].query("border == 'A-B'").set_index("month")
    assert a_to_b.loc["2026-01", "income_less_cost_eur"] == 24 * (20 + 10) * (25 - 3)
    assert pd.isna(a_to_b.loc["2026-02", "income_less_cost_eur"])
    assert a_to_b.loc["2026-02", "income_of_unpriced_days_eur"] == 24 * 10 * 25


def test_each_rise_has_its_size_and_cause(sheets):
    rises = sheets["rises"].drop(columns=["start", "end"])
    assert len(rises) == 24
    cause = "Scarcity: B could buy only 12 MW of its 35 MW up itself, and stayed 3 MW short."
    assert rises.drop_duplicates().to_numpy().tolist() == [[SCARCE, "A", "B", 20, 10, "NTC A>B", 1, 0.2, cause]]
    assert sheets["reserved"].iloc[0]["limit_used_share"] == pytest.approx((20 + 10 + 10) / 30, abs=1e-4)


def test_it_opens_with_its_findings_and_lists_every_incident(sheets):
    incidents = sheets["incidents"].query("incident != 'late result'")
    assert incidents[["day", "incident"]].to_numpy().tolist() == [
        [SCARCE, "shortfall"],
        [REVISED, "revision"],
        [WITHDRAWN, "withdrawal"],
    ]
    first_section = html.parse("report.html").xpath("//section")[0].text_content()
    for words in ("On 3 days with an auction", "72 MWh could not be bought", "raised in 24 market time units on 1 day"):
        assert words in first_section
    assert "Hydro AS" not in html.parse("report.html").getroot().text_content()


def test_a_period_without_a_result_is_refused(rough_days):
    assert "no result holds" in rough_days.refused("report", "--from", WITHDRAWN, "--to", WITHDRAWN, "--out", "r.html")
