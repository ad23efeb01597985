"""Working days and holidays, as the forecast methods count them."""

from collections import Counter
from datetime import date
from functools import cache

_SATURDAY = 5
_SUNDAY = 6


@cache
def _days_off(country: str, year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.country_holidays(country, years=year))


@cache
def _nordic_holidays(year: int) -> frozenset[date]:
    """The days that at least two of the four countries take off."""
    import holidays

    swedish = holidays.country_holidays("SE", years=year, categories=("public", "de_facto"))
    calendars = [*(_days_off(country, year) for country in ("DK", "FI", "NO")), frozenset(swedish)]
    countries_off = Counter(day for calendar in calendars for day in calendar)
    return frozenset(day for day, count in countries_off.items() if count >= 2)


@cache
def _baltic_holidays(year: int) -> frozenset[date]:
    """The holidays of any Baltic state or neighbour. Sweden's law makes every Sunday one, which does not count."""
    from holidays.countries.sweden import Sweden

    swedish = Sweden(years=year, include_sundays=False)
    return frozenset(swedish).union(*(_days_off(country, year) for country in ("EE", "LV", "LT", "FI", "PL")))


def is_weekend(day: date) -> bool:
    return day.weekday() >= _SATURDAY


def is_sunday(day: date) -> bool:
    return day.weekday() == _SUNDAY


def is_working_day(day: date) -> bool:
    return not is_weekend(day) and day not in _nordic_holidays(day.year)


def is_baltic_holiday(day: date) -> bool:
    return day in _baltic_holidays(day.year)
