"""The expected method with forecasts of wind and load."""

import warnings
from datetime import date, timedelta

import pandas as pd
import pytest

import mbca
from tests.forecast.windy import DAYS, LAST, MW_PER_EUR, PRICES, WIND_MW, issued

AB = {"market": {"zones": ["A", "B"], "borders": ["A-B"]}}
HISTORY = issued(WIND_MW)
WINDY = issued({LAST: 900})


def forecast(*drivers, prices=PRICES, method="expected"):
    """With the mark-up, so that every earlier day's forecast counts too. Also gives the warnings."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        table = pd.concat(drivers, ignore_index=True) if drivers else None
        values = mbca.forecast_values(prices, LAST, method=method, drivers=table, config=AB)
    return values, " ".join(str(each.message) for each in told)


def mean_value(values):
    return values.loc[values["from_zone"] == "A", "initial_value_eur_per_mwh"].mean()


@pytest.fixture(scope="module")
def windy():
    return forecast(HISTORY, WINDY)[0]


@pytest.fixture(scope="module")
def from_prices():
    return forecast()[0]


@pytest.mark.parametrize("mw", [150, 500, 900])
def test_the_value_follows_the_days_wind(mw):
    values, told = forecast(HISTORY, issued({LAST: mw}))
    assert mean_value(values) == pytest.approx(mw / MW_PER_EUR, abs=3)
    assert "uses these drivers, as known at the gate: wind in A." in told
    assert "prices alone" not in told


@pytest.mark.parametrize("clock", ["07:30", "07:31", "18:00"])
def test_nothing_issued_from_a_days_gate_on_changes_a_forecast_in_training_either(windy, clock):
    wrong = issued({day: 1000 - mw for day, mw in (WIND_MW | {LAST: 900}).items()}, clock)
    in_hindsight = issued(WIND_MW | {LAST: 900}, clock, zone="B", kind="load")
    values, told = forecast(HISTORY, WINDY, wrong, in_hindsight)
    pd.testing.assert_frame_equal(values, windy)
    assert "load" not in told


def test_the_same_issues_a_minute_before_the_gate_do_change_it(windy):
    of_training_days = issued({day: 1000 - WIND_MW[day] for day in DAYS[:-30]}, "07:29")
    assert abs(mean_value(forecast(HISTORY, WINDY, of_training_days)[0]) - mean_value(windy)) > 3
    assert mean_value(forecast(HISTORY, issued({LAST: 150}, "07:29"), WINDY)[0]) == pytest.approx(6, abs=3)


def test_a_later_issue_counts_only_in_the_hours_that_it_has():
    morning = issued({LAST: 150}, "07:00").assign(end=pd.Timestamp(f"{LAST} 12:00", tz="Europe/Oslo"))
    values, _ = forecast(HISTORY, WINDY, morning)
    by_quarter = values.loc[values["from_zone"] == "A", "initial_value_eur_per_mwh"]
    assert by_quarter[:48].max() < 20 < by_quarter[48:].min()


def test_later_days_drivers_change_nothing(windy):
    days_ahead = issued({LAST + timedelta(1): 0}, zone="B").assign(issued_at=WINDY["issued_at"][0])
    pd.testing.assert_frame_equal(forecast(HISTORY, WINDY, days_ahead)[0], windy)


@pytest.mark.parametrize(
    ("drivers", "cause"),
    [
        ([HISTORY], "no driver that was known at the gate"),
        ([HISTORY[:-1], WINDY], "for both the day and its reference day"),
        ([HISTORY, WINDY.assign(end=WINDY["end"] - pd.Timedelta(hours=1))], "no driver that was known"),
        ([HISTORY[HISTORY["start"] >= "2025-12-20T00:00Z"], WINDY], "it needs 21 days with drivers"),
    ],
    ids=["the day's", "the reference day's", "an hour", "history"],
)
def test_without_drivers_it_is_the_forecast_from_prices_and_says_so(from_prices, drivers, cause):
    values, told = forecast(*drivers)
    pd.testing.assert_series_equal(values["initial_value_eur_per_mwh"], from_prices["initial_value_eur_per_mwh"])
    assert f"from prices alone on {LAST}" in told
    assert cause in told


def test_a_missing_driver_is_named_and_the_others_still_count():
    load = issued({day: 5000 + 50 * (day.toordinal() % 5) for day in DAYS}, zone="B", kind="load")
    values, told = forecast(HISTORY, WINDY, load)
    assert mean_value(values) == pytest.approx(36, abs=3)
    assert "the gate: wind in A. Left out where a day or its reference day lacks some of it: load in B." in told


def test_a_driver_that_says_nothing_does_not_stand_in_for_a_missing_one_that_says_all(from_prices):
    load = issued({day: 5000 + 50 * (day.toordinal() % 5) for day in [*DAYS, LAST]}, zone="B", kind="load")
    values, told = forecast(HISTORY, load)
    pd.testing.assert_series_equal(values["initial_value_eur_per_mwh"], from_prices["initial_value_eur_per_mwh"])
    assert "say too little without wind in A." in told


def test_a_driver_that_never_varies_is_of_no_use(from_prices):
    values, _ = forecast(issued(dict.fromkeys([*DAYS, LAST], 0), kind="solar"))
    pd.testing.assert_frame_equal(values, from_prices)


def test_the_legal_rule_takes_no_drivers():
    values, told = forecast(HISTORY, WINDY, method=None)
    assert mean_value(values) == pytest.approx(WIND_MW[date(2026, 1, 14)] / MW_PER_EUR)
    assert "drivers: not used" in told
