"""`small_market` forecasts A>B at 3 + 5, and reserves 10 MW of it in each of 24 hours to buy at 5 instead of 30."""

from pathlib import Path

import openpyxl
import pytest

from mbca.studies.monitoring import counterfactuals
from tests.helpers import DAY, import_prices, write

PERIOD = "--from", DAY, "--to", DAY
# A>B turns out to be worth 2 for 18 hours and 40 for 6.
ACTUAL = {DAY: {"A": 40, "B": [42] * 18 + [80] * 6}}


def runs(mbca, *options):
    return mbca.table("monitor", *PERIOD, "--table", "runs", *options).iloc[0]


def test_accuracy_needs_no_run(market):
    import_prices(market, ACTUAL)
    there, back = market.table("monitor", *PERIOD).to_dict("records")
    expected = {
        "initial_mae_eur_per_mwh": (18 * 1 + 6 * 37) / 24,
        "mae_eur_per_mwh": (18 * 6 + 6 * 32) / 24,
        "bias_eur_per_mwh": (18 * 6 - 6 * 32) / 24,
        "rmse_eur_per_mwh": ((18 * 6**2 + 6 * 32**2) / 24) ** 0.5,
        "covered_share": 0.75,
    }
    assert {name: there[name] for name in expected} == pytest.approx(expected, abs=1e-4)
    assert (back["mae_eur_per_mwh"], back["covered_share"]) == (0.1, 1)
    errors = market.table("monitor", *PERIOD, "--table", "errors").set_index("error_eur_per_mwh")["value_share"]
    assert errors[errors > 0].to_dict() == {"−50 to −20": 0.125, "−0.5 to 0.5": 0.5, "5 to 10": 0.375}


def test_a_published_forecast_is_not_bettered_by_corrected_prices(market):
    market("run", "--day", DAY)
    import_prices(market, {"2026-01-14": {"A": 40, "B": 60}, **ACTUAL}, "--replace")
    published = market.table("monitor", *PERIOD).iloc[0]
    assert published["mean_value_eur_per_mwh"] == 3 + 5
    assert published["initial_mae_eur_per_mwh"] == (18 * 1 + 6 * 37) / 24
    studied = market.table("monitor", *PERIOD, "--policy", "no-markup").iloc[0]
    assert studied["mean_value_eur_per_mwh"] == 20


def test_benefit_and_regret_by_hand(market):
    market("run", "--day", DAY)
    before = runs(market)
    assert (before["forecast_benefit_eur"], before.isna()["benefit_eur"]) == (240 * (25 - 8), True)
    import_prices(market, ACTUAL)
    day = runs(market)
    assert (day["forecast_dayahead_cost_eur"], day["realised_dayahead_cost_eur"]) == (240 * 8, 180 * 2 + 60 * 40)
    assert day["benefit_eur"] == 240 * 25 - 2760
    assert day["regret_eur"] == 60 * (40 - 25)  # foresight would have reserved nothing in the dear hours


def test_the_extra_clearings_are_done_once_and_again_for_corrected_prices(market, monkeypatch):
    market("run", "--day", DAY)
    import_prices(market, ACTUAL)
    assert "not calculated yet" in market("monitor", *PERIOD, "--no-clear").stderr
    runs(market)
    with monkeypatch.context() as patch:
        patch.setattr(counterfactuals, "clear", None)
        assert runs(market)["regret_eur"] == 900
    import_prices(market, {DAY: {"A": 40, "B": 66}}, "--replace")
    assert runs(market, "--no-clear").isna()["regret_eur"]
    assert runs(market)["regret_eur"] == 240 * (26 - 25)


def test_rises_and_avoided_shortfall_are_reported_and_not_priced(market):
    market("import", "demand", write("demand.csv", Path("demand.csv").read_text().replace(",30", ",63")), "--replace")
    market("run", "--day", DAY)
    import_prices(market, {DAY: {"A": 40, "B": 42}})
    day = runs(market)
    assert (day["shortfall_avoided_mwh"], day["benefit_eur"]) == (24 * 13, -24 * 13 * (5 + 2))
    assert market.table("monitor", *PERIOD, "--table", "rises")["raised_mw"].tolist() == [3] * 24


def test_days_without_prices_are_named(market):
    assert "2026-01-13, 2026-01-15" in market("monitor", "--from", "2026-01-13", "--to", DAY).stderr
    assert "mbca import prices" in market.refused("monitor", *PERIOD)
    assert "mbca import prices" in market.refused("monitor", "--from", "2020-01-01", "--to", "2020-01-02")


def test_the_workbook_holds_the_figures(market):
    market("run", "--day", DAY)
    import_prices(market, ACTUAL)
    market("monitor", *PERIOD, "--report", "report.xlsx")
    book = openpyxl.load_workbook("report.xlsx")
    sheets = ["about", "directions", "days", "runs", "errors", "markups", "rises", "fallbacks", "adequacy"]
    assert book.sheetnames == sheets
    assert dict(zip(*book["runs"].values, strict=True))["regret_eur"] == 900
    assert ".html or .xlsx" in market.refused("monitor", *PERIOD, "--report", "report.pdf")
