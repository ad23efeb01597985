"""Contradictions in a demand profile, against a count of every hour."""

import random
from datetime import date, timedelta

from mbca.market.days import day_of, day_range, day_start
from mbca.market.demand_profile import EVERY_WEEKDAY, contradictions
from mbca.market.errors import records
from mbca.market.tables import DEMAND_PROFILE

FIRST = date(2026, 3, 20)


def profile(rows):
    """Each row has its zone, first day, number of days, first hour, end hour, weekdays and MW."""
    table = []
    for number, (zone, first, days, *rest) in enumerate(rows):
        period = [day_start(FIRST + timedelta(days=offset)) for offset in (first, first + days)]
        table.append((zone, "up", *period, *rest, "a.csv", number))
    return DEMAND_PROFILE.table(table, origin=True)


def random_row(rng):
    hours = sorted(rng.sample(range(0, 25, 4), 2))
    weekdays = rng.choice([EVERY_WEEKDAY, "12345", "67", "3"])
    return rng.choice("AAB"), rng.randrange(30), rng.choice([1, 2, 5, 20]), *hours, weekdays, rng.choice([1, 1, 2, 3])


def hours_of(row):
    days = [day for day in day_range(day_of(row.start), day_of(row.end - 1)) if str(day.isoweekday()) in row.weekdays]
    return {(row.zone, day, hour) for day in days for hour in range(row.first_hour, row.end_hour)}


def test_exactly_the_rows_that_share_an_hour_with_other_mw_are_found():
    rng = random.Random(0)
    for _ in range(20):
        own, other = (profile(random_row(rng) for _ in range(12)) for _ in range(2))
        hours = {two: hours_of(two) for two in records(other)}
        pairs = set()
        for one in records(own):
            own_hours = hours_of(one)
            pairs |= {(one.row, two.row) for two in hours if one.demand_mw != two.demand_mw and own_hours & hours[two]}
        found = contradictions(own, other)
        assert found["row"].tolist() == sorted({one for one, _ in pairs})
        assert set(zip(found["row"], found["row_other"], strict=True)) <= pairs


def test_years_of_hours_are_not_paired_with_each_other():
    rows = [("A", day, 1, hour, hour + 1, EVERY_WEEKDAY, hour) for day in range(1500) for hour in range(24)]
    table = profile([*rows, ("A", 1000, 1, 4, 6, EVERY_WEEKDAY, 4)])
    assert contradictions(table, table)["row"].tolist() == [24_005, 36_000]
