"""Find the columns that give each row its period, and read them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from enum import Enum
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from mbca.formats.series.subject import has_word
from mbca.formats.tabular import times
from mbca.formats.tabular.cells import CellError
from mbca.formats.tabular.sheet import ColumnReadings, Sheet, key
from mbca.market.days import HOUR, MARKET_TIME, QUARTER, Flags, Ints
from mbca.market.errors import refuse
from mbca.market.intervals import implied_ends

TIME_HEADING = re.compile(
    r"(delivery|time|period|interval|valid)?(starts?(at|time|date)?|from)(utc|local|[ce]es?t)*"
    r"|(mtu|hour|time|timestamp|datetime|date|dato|datum|tid|period|utctimestamp|utctime|utc)(utc|dk|local|[ce]es?t)*"
    r"|index|unnamed0|"
)
_END_HEADING = re.compile(r"(delivery|time|period|interval|valid)?(ends?(at|time|date)?|to)(utc|local|[ce]es?t)*")
_RESOLUTIONS_S = {"pt15m": QUARTER, "pt30m": 2 * QUARTER, "pt60m": HOUR, "pt1h": HOUR}
_RESOLUTION = "ResolutionCode"
_HOUR_SPAN = re.compile(r"(\d\d?)(?::00)?[^\d:]{1,7}(\d\d?)(?::00)?")
_CLOCK = re.compile(r"\d\d?[:.]\d\d([:.]\d\d)?")
_CELLS_SAMPLED = 20


class Shape(Enum):
    START = "a start"
    START_AND_END = "a start and an end"
    PERIOD = "a period in one cell"
    DAY_AND_HOURS = "a day and its hours"
    DAY_AND_CLOCK = "a day and a time of day"


@dataclass(frozen=True)
class Timing:
    """How a table gives its times. `positions` are those of the columns that `shape` names, in that order."""

    shape: Shape
    positions: tuple[int, ...]


class Periods(NamedTuple):
    starts: Ints
    ends: Ints
    ends_are_inferred: bool = False


def is_about_time(heading: str) -> bool:
    """Whether a column that is not read is only another way of telling the time, which nobody would miss."""
    return bool(TIME_HEADING.fullmatch(key(heading)) or _END_HEADING.fullmatch(key(heading)) or key(heading) == "hours")


def find_timing(sheet: Sheet) -> Timing | None:
    keys = [key(heading) for heading in sheet.header]
    named = [position for position, name in enumerate(keys) if TIME_HEADING.fullmatch(name)]
    # A column in UTC is the safest. An unnamed one may be only the rows' numbers.
    named.sort(key=lambda position: ("utc" not in keys[position], keys[position] in ("", "index", "unnamed0")))
    dated = [position for position in named if _mostly(sheet, position, _opens_with_date)]
    # Where a file has no rows, or its times cannot be read, the headings alone decide.
    start = next(iter(dated or [position for position in named if keys[position]]), None)
    if start is None:
        return None
    if _mostly(sheet, start, lambda text: " - " in text):
        return Timing(Shape.PERIOD, (start,))
    for other, name in enumerate(keys):
        if other != start and (name == "hours" or other in named):
            if _mostly(sheet, other, _CLOCK.fullmatch) and _mostly(sheet, start, _is_bare_day):
                return Timing(Shape.DAY_AND_CLOCK, (start, other))
            if name == "hours" or (other not in dated and _mostly(sheet, other, _HOUR_SPAN.fullmatch)):
                return Timing(Shape.DAY_AND_HOURS, (start, other))
    end_key = keys[start].replace("start", "end").replace("from", "to")
    if end_key != keys[start] and end_key in keys:
        return Timing(Shape.START_AND_END, (start, keys.index(end_key)))
    return Timing(Shape.START, (start,))


def _mostly(sheet: Sheet, position: int, fits: Callable[[str], object]) -> bool:
    sample = [text for text in sheet.texts_at(position)[:_CELLS_SAMPLED] if text]
    return 2 * sum(bool(fits(text)) for text in sample) > len(sample)


def _moment(text: str) -> datetime | None:
    for order in ("dmy", "mdy"):
        try:
            return times.moment(text, order)
        except CellError:
            continue
    return None


def _opens_with_date(text: str) -> bool:
    return _moment(text.partition(" - ")[0]) is not None


def _states_offset(text: str) -> bool:
    moment = _moment(text)
    return moment is not None and moment.tzinfo is not None


def _is_bare_day(text: str) -> bool:
    moment = _moment(text)
    return moment is not None and moment.hour == moment.minute == 0


def stated_clock(sheet: Sheet, heading: str) -> tzinfo | None:
    """The time zone that a file states. Exchanges write CET for local time, summer time included."""
    # ENTSO-E's bulk files are in UTC, which the older ones do not say.
    if has_word("utc|gmt", heading) or sheet.has(_RESOLUTION, "AreaTypeCode"):
        return UTC
    if has_word("ees?t", heading):
        return ZoneInfo("Europe/Helsinki")
    is_of_exchange = key(heading).startswith(("hours", "deliverystart", "mtu"))
    return MARKET_TIME if is_of_exchange or has_word("ces?t|dk", heading) else None


def read_periods(sheet: Sheet, shape: Shape, columns: Sequence[str], blank: Flags, series: Any) -> Periods:
    """`blank` marks the rows without a figure, and `series` holds each row's zone, if a column names it."""
    first, last = columns[0], columns[-1]
    clock = stated_clock(sheet, first)
    if shape is Shape.PERIOD:
        return _local_periods(sheet, first, clock, blank, series)
    if shape is Shape.DAY_AND_HOURS:
        hours = sheet.parsed(last, lambda text: _HOUR_SPAN.sub(r"\1:00 - \2:00", text), "")
        joined = sheet.with_column("period", sheet.parsed(first, _without_midnight, "") + " " + hours)
        found = _local_periods(joined, "period", clock or stated_clock(sheet, last), blank, series)
        joined.problems.raise_if_any()
        return found
    if shape is Shape.DAY_AND_CLOCK:
        joined = sheet.with_column("day and time", sheet.parsed(first, _without_midnight, "") + " " + sheet.text(last))
        return _from_starts(joined, "day and time", clock or stated_clock(sheet, last), series)
    if shape is Shape.START:
        return _from_starts(sheet, first, clock, series)
    if clock in (None, UTC) or _mostly(sheet, sheet.header.index(first), _states_offset):
        period = sheet.period([series], first, last)
        return Periods(period["start"], period["end"])
    joined = sheet.with_column("period", sheet.text(first) + " - " + sheet.text(last))
    found = _local_periods(joined, "period", clock, blank, series)
    joined.problems.raise_if_any()
    return found


def _without_midnight(day: str) -> str:
    """A spreadsheet gives a day a time."""
    return re.sub(r"[T ]0?0[:.]00([:.]00)?$", "", day)


def _from_starts(sheet: Sheet, column: str, clock: tzinfo | None, series: Any) -> Periods:
    # mbca's own layout asks the user about autumn's repeated hour. Others are in order of time.
    rule = sheet.context.hints.repeated_hour or (None if key(column) == "start" else "file-order")
    starts = sheet.starts(column, [series], clock, rule)
    if sheet.has(_RESOLUTION):
        return Periods(starts, starts + sheet.parsed(_RESOLUTION, _resolution_s, HOUR))
    sheet.problems.raise_if_any()
    if key(column) in ("timeutc", "timedk") and sheet.heading("dayaheadprice"):
        return Periods(starts, starts + QUARTER)  # Energinet's data set of quarter-hours
    distinct = np.unique(starts)
    if len(distinct) > 2 and np.diff(distinct).min() > HOUR:
        message = "no two rows are within an hour of each other, so these seem to be means of days or months"
        raise refuse(message, "Download them by hour or quarter-hour.", sheet.name, sheet.header_row, column)
    ends = np.zeros_like(starts)
    for rows in pd.Series(starts).groupby(series).indices.values():
        ends[rows] = implied_ends(starts[rows])
    return Periods(starts, ends, ends_are_inferred=True)


def _resolution_s(text: str) -> int:
    if text.lower() not in _RESOLUTIONS_S:
        raise CellError("is not supported", "Use PT15M or PT60M.")
    return _RESOLUTIONS_S[text.lower()]


class _LocalPeriod(NamedTuple):
    """A cell of `start - end`: the instants that its start can mean, and its length."""

    earlier: int
    later: int
    length_s: int


_IN_SKIPPED_HOUR = _LocalPeriod(0, 0, length_s=0)
_UNREADABLE = _LocalPeriod(1, 1, length_s=1)


def _local_periods(sheet: Sheet, column: str, stated: tzinfo | None, blank: Flags, series: Any) -> Periods:
    """A column of `start - end`, in order of time. The day comes first, unless a date proves otherwise.

    Ends cannot be trusted around a clock change, so only their minutes are used. The skipped spring hour may be
    there as long as it is blank.
    """
    hints = sheet.context.hints
    clock = stated or hints.clock
    sheet.context.reading.time_zones.add(times.clock_name(clock) + ("" if stated or hints.timezone else ", assumed"))
    first_halves = {text.partition(" - ")[0] for text in sheet.texts_at(sheet.header.index(column))}
    proven_order: str = min(times.date_orders(first_halves), default="dmy")
    order = hints.date_order or proven_order
    earlier, later, lengths_s = sheet.parsed(column, lambda text: _local_period(text, order, clock), _UNREADABLE).T
    skipped = lengths_s == _IN_SKIPPED_HOUR.length_s
    sheet.flag(skipped & ~blank, column, "does not exist: the clocks go forward then", "Remove the row.")
    # The skipped rows have no time, so they must not decide which way the others run.
    known = np.flatnonzero(~skipped)
    starts = earlier.copy()
    readings = ColumnReadings(earlier[known], later[known])
    starts[known] = sheet.settled(readings, column, [series[known]], "file-order")
    return Periods(starts, starts + lengths_s)


def _local_period(text: str, order: str, clock: tzinfo) -> _LocalPeriod:
    start_text, _, end_text = text.partition(" - ")
    start = times.moment(start_text, order)
    end = re.search(r"\d[:.](?P<minute>\d\d)(?:[:.]\d\d)?(?:[+-]\d\d:\d\d)?\D*$", end_text)
    if not end:
        raise CellError("is not a period", "It should be a start and an end, with ' - ' between them.")
    end_moment = _moment(end_text)
    if end_moment and (end_moment.date() - start.date()).days == 1 and end_moment.time() == start.time():
        raise CellError("is a whole day", "Download the figures by hour or quarter-hour.")
    if start.tzinfo is None:
        local = start.replace(tzinfo=clock)
        if local.timestamp() > local.replace(fold=1).timestamp():
            return _IN_SKIPPED_HOUR
    minutes = ((end_moment.minute if end_moment else int(end["minute"])) - start.minute) % 60
    length_s = minutes * 60 if minutes else HOUR
    readings = times.readings(start, clock)
    return _LocalPeriod(readings.earlier, readings.later, length_s)
