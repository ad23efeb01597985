import random
from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mbca
from mbca.forecast.markup import markup_table
from mbca.forecast.methods import is_working_day
from mbca.market.days import day_start
from mbca.market.prices import PriceHistory
from mbca.market.rules import MarkupRule
from tests.helpers import wide_prices

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIRST = date(2026, 1, 1)


def config(**rule):
    return {"market": {"zones": ["A", "B"], "borders": ["A-B"]}, "forecast": rule}


def history(spreads, step="1h"):
    return wide_prices({FIRST + timedelta(n): {"A": 0, "B": s} for n, s in enumerate(spreads) if s is not None}, step)


def path(spreads, **rule):
    """Mark-ups and average errors of A>B, from the second day to the day after the last."""
    table = mbca.daily_markups(
        history(spreads), FIRST + timedelta(1), FIRST + timedelta(len(spreads)), config=config(**rule)
    )
    rows = table[table["from_zone"] == "A"]
    return rows["markup_eur_per_mwh"].tolist(), rows["average_error_eur_per_mwh"].tolist()


def a_to_b(prices, day, column="initial_value_eur_per_mwh", **rule):
    table = mbca.forecast_values(prices, day, config=config(**rule))
    return table.loc[table["from_zone"] == "A", column].tolist()


def test_the_value_is_the_spread_plus_the_markup_or_the_floor():
    values = a_to_b(history([[7.25, 0, -3] + [0] * 21]), "2026-01-02", "value_eur_per_mwh")
    assert values[:12] == [12.25] * 4 + [0.1] * 8


@pytest.mark.parametrize(
    ("reference", "day", "hours"),
    [
        ("2026-03-28", "2026-03-29", [0, 1, *range(3, 24)]),
        ("2026-03-29", "2026-03-30", [0, 1, 1, *range(2, 23)]),
        ("2025-10-25", "2025-10-26", [0, 1, 2, *range(2, 24)]),
        ("2025-10-26", "2025-10-27", [0, 1, 2, *range(4, 25)]),
    ],
)
def test_clock_changes_follow_the_wall_clock(reference, day, hours):
    count = {"2026-03-29": 23, "2025-10-26": 25}.get(reference, 24)
    assert a_to_b(wide_prices({reference: {"A": 0, "B": range(count)}}), day) == np.repeat(hours, 4).tolist()


def test_quarter_hours_keep_their_own_prices():
    assert a_to_b(history([range(96)], "15min"), "2026-01-02") == list(range(96))


def test_an_incomplete_day_is_passed_over_with_a_warning():
    with pytest.warns(UserWarning, match="reference day is 2026-01-01, because 2026-01-02 lacks prices for B"):
        assert set(a_to_b(history([3, [np.nan] + [9] * 23]), "2026-01-03")) == {3}


def test_no_earlier_prices_is_an_error():
    with pytest.raises(mbca.InputError, match="no reference day"):
        a_to_b(history([3]), "2026-01-01")


def test_the_markup_holds_until_the_window_has_passed_and_then_steps_to_its_bound():
    markups, averages = path([0] * 10, window_days=3)
    assert markups == [5, 5, 5, 4, 3, 2, 1, 1, 1, 1]
    assert np.isnan(averages).tolist() == [True] * 3 + [False] * 7


@pytest.mark.parametrize(("error", "markup"), [(4, 4), (3.99, 3), (2.01, 3), (2, 2)])
def test_thresholds_are_exact(error, markup):
    assert path([0.1, 0.1 + error], window_days=1, start_eur_per_mwh=3)[0] == [3, markup]


def test_the_largest_five_percent_are_dropped():
    # floor(0.05 × 96) = 4 quarter-hours: the hour of 1,000 goes, and the hour of 46 stays.
    assert path([0, [1000, 46] + [0] * 22], window_days=1)[1][1] == 2


def test_zero_errors_can_be_left_out():
    assert path([0, [1000, 46] + [0] * 22], window_days=1, count_zero_errors=False)[1][1] == 46


def test_an_empty_window_gives_the_starting_value():
    assert path([0, 0, 0, None, 0], window_days=1)[0] == [5, 4, 3, 5, 4]


def test_the_older_policy_starts_low_and_moves_after_thirty_days():
    assert path([9 * n for n in range(33)], policy="acer-2020")[0] == [1] * 30 + [2, 3, 4]


def random_spreads(rng, days):
    return [
        None if n and rng.random() < 0.15 else [rng.randint(-900, 1200) / 100 for _ in range(24)] for n in range(days)
    ]


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_markups_equal_the_rule_followed_step_by_step(seed):
    spreads, markup, expected = random_spreads(random.Random(seed), 14), 5, []
    known = {n: [max(0, Fraction(str(s))) for s in hours] for n, hours in enumerate(spreads) if hours}
    for day in range(1, 15):
        errors = sorted(
            max(0, actual - initial)
            for n in known
            if n and day - 4 <= n < day
            for actual, initial in zip(known[n] * 4, known[max(m for m in known if m < n)] * 4, strict=True)
        )
        if day < 5 or not errors:
            markup = 5
        else:
            kept = errors[: len(errors) - len(errors) // 20]
            average = sum(kept) / len(kept)
            markup = min(5, max(1, markup + (average >= markup + 1) - (average <= markup - 1)))
        expected.append(markup)
    assert path(spreads, window_days=4)[0] == expected


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 11))
def test_no_price_from_the_day_on_changes_its_forecast(seed, day):
    rng = random.Random(seed)
    spreads = random_spreads(rng, 12)
    variants = spreads, spreads[:day], spreads[:day] + random_spreads(rng, 5)
    first, *others = (
        mbca.forecast_values(history(s), FIRST + timedelta(day), config=config(window_days=3)) for s in variants
    )
    for other in others:
        pd.testing.assert_frame_equal(first, other)


@pytest.mark.parametrize("method", ["working-day", "ensemble"])
def test_other_methods_use_only_earlier_prices(method):
    rng = random.Random(1)
    spreads = random_spreads(rng, 20)
    first, second = (
        mbca.forecast_values(history(s), FIRST + timedelta(15), method=method, config=config(window_days=3))
        for s in (spreads, spreads[:15] + random_spreads(rng, 3))
    )
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize(
    ("day", "source"),
    [("2026-03-30", 27), ("2026-03-31", 30), ("2026-03-28", 22), ("2026-04-03", 2), ("2026-04-07", 1)],
    ids=["monday", "tuesday", "saturday", "good friday", "after easter"],
)
def test_the_working_day_method_takes_the_previous_day_of_the_same_kind(day, source):
    prices = wide_prices({d.date(): {"A": 0, "B": d.day} for d in pd.date_range("2026-03-20", "2026-04-08")})
    assert (
        mbca.forecast_values(prices, day, method="working-day", config=config())["initial_value_eur_per_mwh"].max()
        == source
    )


def test_the_ensemble_ignores_one_odd_day_and_follows_the_night_before():
    def forecast(spreads):
        table = mbca.forecast_values(history(spreads), FIRST + timedelta(14), method="ensemble", config=config())
        return table["initial_value_eur_per_mwh"].tolist()[:96]

    assert forecast([10] * 13 + [[10] * 11 + [500] + [10] * 12])[46] == pytest.approx(10 * (0.85 + 0.11), abs=0.03)
    assert forecast([0] * 13 + [[0] * 23 + [20]])[0] == 0.95 * 20


def test_the_pull_of_the_night_before_fades_by_e_in_four_hours():
    spreads = [0] * 13 + [[0] * 23 + [20]]
    table = mbca.forecast_values(history(spreads), FIRST + timedelta(14), method="ensemble", config=config())
    assert table["initial_value_eur_per_mwh"][16] == 6.99  # 0.95 × 20 / e


@pytest.mark.parametrize(
    ("day", "expected"),
    [(date(2024, 5, 17), True), (date(2026, 1, 6), False), (date(2026, 4, 3), False)],
    ids=["norway alone", "finland and sweden", "all four"],
)
def test_a_holiday_takes_two_countries(day, expected):
    assert is_working_day(day) == expected


def test_a_markup_that_floats_cannot_hold_loses_no_cent():
    # 1.15 × 100 is 114.999…
    assert set(a_to_b(history([7]), "2026-01-02", "value_eur_per_mwh", start_eur_per_mwh=1.15)) == {8.15}


def test_with_zero_errors_left_out_a_faultless_window_averages_zero():
    markups, averages = path([3, 3], window_days=1, count_zero_errors=False)
    assert (markups[1], averages[1]) == (4, 0)


def after_publishing(day, **markups_by_from_zone):
    """The table of the fifth and sixth day. With no errors, both crossings would go 5, 4, 3, 2, 1 from the second."""
    prices = pd.DataFrame({"zone": ["A", "B"], "start": day_start(FIRST), "price_eur_per_mwh": 0.0})
    flat = PriceHistory(prices.assign(end=day_start(FIRST + timedelta(5))), ["A", "B"])
    published = pd.DataFrame(
        {
            "day": str(FIRST + timedelta(day - 1)),
            "from_zone": from_zone,
            "to_zone": {"A": "B", "B": "A"}[from_zone],
            "markup_eur_per_mwh": markup,
            "average_error_eur_per_mwh": 9.0,
        }
        for from_zone, markup in markups_by_from_zone.items()
    )
    crossings = [("A", "B"), ("B", "A")]
    return markup_table(
        flat, crossings, MarkupRule(window_days=1), FIRST + timedelta(4), FIRST + timedelta(5), published
    )


def test_a_published_markup_stands_and_the_next_day_moves_on_from_it():
    table = after_publishing(5, A=4.5, B=3)
    assert table["markup_eur_per_mwh"].tolist() == [4.5, 3, 3.5, 2]
    assert table["average_error_eur_per_mwh"].tolist() == [9, 9, 0, 0]
    assert table["published"].tolist() == [True, True, False, False]


def test_a_crossing_that_was_not_published_with_the_others_keeps_its_own_path():
    assert after_publishing(4, A=4.5)["markup_eur_per_mwh"].tolist() == [3.5, 2, 2.5, 1]
