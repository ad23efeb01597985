"""Delivery days and instants. An instant is whole seconds since 1970-01-01 UTC; intervals are half-open."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.market.errors import quoted, refuse

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

MARKET_TIME = ZoneInfo("Europe/Brussels")
QUARTER = 900
HOUR = 3600
ONE_DAY = timedelta(days=1)
QUARTERS_PER_HOUR = 4
QUARTERS_ON_THE_CLOCK = 96
CLOCK_TOLERANCE_S = 60
"""How far another machine's clock may be ahead."""
FIRST_DAY_OF_QUARTERS = date(2025, 10, 1)  # before it, the day-ahead market had hours
FIRST_YEAR = 1996
LAST_YEAR = 2099
NO_END = int(datetime(LAST_YEAR + 1, 1, 1, tzinfo=MARKET_TIME).timestamp())
"""The end of standing data that holds until further notice."""


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = None
    if day is None or day.isoformat() != text or not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise refuse(f"{quoted(text)} is not a day", f"Write YYYY-MM-DD, in the years {FIRST_YEAR} to {LAST_YEAR}.")
    return day


def day_start(day: date) -> int:
    return int(datetime.combine(day, time(), MARKET_TIME).timestamp())


def day_end(day: date) -> int:
    return day_start(day + ONE_DAY)


def day_of(instant: int) -> date:
    """The delivery day that an instant lies in."""
    return datetime.fromtimestamp(int(instant), MARKET_TIME).date()


def day_range(first: date, last: date) -> list[date]:
    """The days from `first` to `last`, both included."""
    if last < first:
        raise refuse(f"the period ends on {last}, before it starts on {first}", "Swap the two days.")
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def day_numbers(instants: Any) -> Ints:
    """The ordinal (see `date.fromordinal`) of each instant's delivery day."""
    instants = np.asarray(instants)
    if instants.size and (first := day_of(instants.min())) == day_of(instants.max()):
        return np.full(instants.shape, first.toordinal())
    local = timestamps(instants).tz_convert(MARKET_TIME).tz_localize(None)
    days_since_1970 = local.to_numpy().astype("datetime64[D]").astype(np.int64)
    return np.asarray(days_since_1970 + date(1970, 1, 1).toordinal())


def quarter_starts(day: date) -> Ints:
    return np.arange(day_start(day), day_end(day), QUARTER)


def wall_clock_quarters(day: date) -> Ints:
    """For each quarter-hour of the day, the quarter that the clock shows: 0 is 00:00 and 95 is 23:45."""
    if day_end(day) - day_start(day) == 24 * HOUR:
        return np.arange(QUARTERS_ON_THE_CLOCK)
    local = timestamps(quarter_starts(day)).tz_convert(MARKET_TIME)
    return np.asarray(local.hour * QUARTERS_PER_HOUR + local.minute // 15, dtype=np.int64)


def same_clock_time(day: date, other: date) -> Ints:
    """For each quarter-hour of `day`, the position in `other` of the same wall-clock time.

    A time that occurs twice there gives the first; one that does not occur gives the time an hour earlier.
    """
    shown, first_position = np.unique(wall_clock_quarters(other), return_index=True)
    position = np.full(QUARTERS_ON_THE_CLOCK, -1)
    position[shown] = first_position
    wanted = wall_clock_quarters(day)
    return np.where(position[wanted] >= 0, position[wanted], position[wanted - QUARTERS_PER_HOUR])


def timestamps(instants: Any) -> pd.DatetimeIndex:
    """Instants as pandas timestamps in UTC."""
    return pd.DatetimeIndex(np.asarray(instants, dtype=np.int64).astype("datetime64[s]"), tz=UTC)


def iso(instant: int) -> str:
    return datetime.fromtimestamp(int(instant), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def local_clock(instant: int) -> str:
    """`02:00`, or `02:00 CEST` and `02:00 CET` in the hour that occurs twice."""
    local = datetime.fromtimestamp(int(instant), MARKET_TIME)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.strftime("%H:%M %Z" if repeated else "%H:%M")


def local_time(instant: int) -> str:
    return datetime.fromtimestamp(int(instant), MARKET_TIME).strftime("%Y-%m-%d %H:%M %Z")


def local_second(instant: int) -> str:
    """To the second, for a gate."""
    return datetime.fromtimestamp(int(instant), MARKET_TIME).strftime("%Y-%m-%d %H:%M:%S %Z")


def on_day_before(day: date, clock: time) -> int:
    """The instant of a market time on the day before delivery. It exists, and only once, even at a clock change."""
    return int(datetime.combine(day - ONE_DAY, clock, MARKET_TIME).timestamp())


def local_span(start: int, end: int) -> str:
    """A stretch of one delivery day in words, as `22:00 to 24:00 market time`."""
    return f"{local_clock(start)} to {local_clock(end).replace('00:00', '24:00')} market time"


def listed(days: Sequence[date], most: int = 5) -> str:
    """The first few days for a message, with a count of the rest."""
    text = ", ".join(map(str, days[:most]))
    return f"{text} and {len(days) - most:,} more" if len(days) > most else text
