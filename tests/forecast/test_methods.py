"""The expected and Baltic methods, and hourly errors."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import mbca
from mbca.forecast.forecaster import Forecaster
from mbca.market.days import day_end, day_start
from mbca.market.prices import PriceHistory
from mbca.market.rules import MarkupRule
from mbca.monitoring.accuracy import RANGE_COLUMNS, Accuracy, published_errors
from tests.helpers import local_day, wide_prices

AB = {"market": {"zones": ["A", "B"], "borders": ["A-B"]}}
FIRST = date(2025, 1, 1)
LEARNT_DAY = date(2025, 10, 26)  # it has 25 hours

pytestmark = pytest.mark.filterwarnings(
    "ignore:Capacity is valued by", "ignore:The mark-ups are at", "ignore:The forecast is from prices alone"
)


def forecast(prices, day, method="expected"):
    values = mbca.forecast_values(prices, day, method=method, policy="no-markup", config=AB)
    return values[values["from_zone"] == "A"]


def spiky_prices(last, seed=1):
    """B is 40 dearer in one hour of four, at random: the mean of A>B is 10, and its median 0."""
    random = np.random.default_rng(seed)
    days = [FIRST + timedelta(offset) for offset in range((last - FIRST).days + 1)]
    return wide_prices({day: {"A": 30, "B": 30 + 40 * (random.random(len(local_day(day))) < 0.25)} for day in days})


@pytest.fixture(scope="module")
def spiky():
    prices = spiky_prices(LEARNT_DAY + timedelta(70))
    return prices, forecast(prices, LEARNT_DAY)


def test_expected_aims_at_the_mean_and_gives_the_range(spiky):
    _, values = spiky
    assert len(values) == 100
    assert values["initial_value_eur_per_mwh"].mean() == pytest.approx(10, abs=1.5)
    assert (values["low_eur_per_mwh"] == 0).all()
    assert values["high_eur_per_mwh"].median() == 40


def test_a_published_range_is_judged_as_it_was_published(spiky):
    """A>B is forecast from 0 to about 40 and B>A as 0. With a spread of 100, half of all values lie above."""
    prices, _ = spiky
    values = mbca.forecast_values(prices, LEARNT_DAY, method="expected", config=AB)
    actual = pd.DataFrame({"zone": ["A", "B"], "price_eur_per_mwh": [0.0, 100.0]})
    history = PriceHistory(actual.assign(start=day_start(LEARNT_DAY), end=day_end(LEARNT_DAY)), ["A", "B"])
    crossings = [("B", "A"), ("A", "B")]
    errors = published_errors(Forecaster(history, crossings, MarkupRule()), LEARNT_DAY, values, MarkupRule())
    judged = Accuracy([LEARNT_DAY], crossings, errors.sums[None], errors.initial_error_counts, errors.error_counts)
    assert judged.by_crossing()[RANGE_COLUMNS].to_numpy().tolist() == [[0, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize("method", ["expected", "baltic", "ensemble", "working-day"])
def test_no_price_from_the_day_on_changes_its_forecast(spiky, method):
    prices, _ = spiky
    is_later = prices["start_utc"] >= local_day(LEARNT_DAY)[0]
    changed = prices.assign(A=prices["A"].mask(is_later, -100), B=prices["B"].mask(is_later, 900))

    def with_markup(given):
        return mbca.forecast_values(given, LEARNT_DAY, method=method, config=AB)

    pd.testing.assert_frame_equal(with_markup(changed), with_markup(prices[~is_later]))


def test_expected_follows_the_day_before(spiky):
    prices, values = spiky
    is_day_before = prices["start_utc"].isin(local_day(LEARNT_DAY - timedelta(1)))
    changed = forecast(prices.assign(B=prices["B"].mask(is_day_before, 300)), LEARNT_DAY)
    assert changed["value_eur_per_mwh"].mean() > values["value_eur_per_mwh"].mean()


def test_with_a_short_history_a_plain_mean_stands_in_openly():
    spreads = {"2026-01-09": 12, "2026-01-10": 0, "2026-01-11": [0] * 12 + [6] * 12}  # Friday to Sunday
    prices = wide_prices({day: {"A": 0, "B": spread} for day, spread in spreads.items()})
    with pytest.warns(UserWarning, match="fewer for 2026-01-12, so a plain mean"):
        values = forecast(prices, "2026-01-12")
    # The day before, the week, the working days, and all of the day before.
    assert values["initial_value_eur_per_mwh"].iloc[[0, -1]].tolist() == [(0 + 4 + 12 + 3) / 4, (6 + 6 + 12 + 3) / 4]
    assert values["low_eur_per_mwh"].isna().all()


def test_a_history_without_any_spread_is_forecast_as_none():
    prices = spiky_prices(date(2025, 4, 10)).assign(B=30)
    assert (forecast(prices, "2025-04-11")["initial_value_eur_per_mwh"] == 0).all()


@pytest.mark.parametrize(
    ("day", "reference"),
    [
        ("2025-02-17", 14),  # a Monday takes the Friday
        ("2025-02-22", 16),  # a Saturday the Sunday
        ("2025-02-23", 22),  # a Sunday the Saturday
        ("2025-02-24", 23),  # Estonia's independence day the Sunday
        ("2025-02-25", 21),  # and the Tuesday after it the Friday
        ("2025-03-01", 24),  # a Saturday the holiday
        ("2025-02-16", 9),  # Lithuania's holiday, a Sunday, passes over the Saturday
    ],
)
def test_the_baltic_reference_day(day, reference):
    prices = wide_prices({date(2025, 2, number): {"A": 0, "B": number} for number in range(1, 29)})
    assert set(forecast(prices, day, "baltic")["initial_value_eur_per_mwh"]) == {reference}


@pytest.mark.parametrize(("hourly", "average"), [(False, 0), (True, 19 / 23)])
def test_errors_may_be_averaged_by_the_hour_first(hourly, average):
    """Four hours have one quarter with an error of 76/3. As quarters all are dropped, but of the hours only one."""
    spikes = [25.33, 0, 0, 0] * 4 + [0] * 80
    prices = wide_prices({"2026-01-01": {"A": 0, "B": 0}, "2026-01-02": {"A": 0, "B": spikes}}, step="15min")
    config = AB | {"forecast": {"window_days": 1, "hourly_errors": hourly, "history_from": "2026-01-01"}}
    markups = mbca.daily_markups(prices, "2026-01-03", "2026-01-03", config=config)
    assert markups["average_error_eur_per_mwh"][0] == pytest.approx(average, abs=1e-3)
