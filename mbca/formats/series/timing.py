"""Find the columns that give each row its period, and read them."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.formats.layouts import KnownLayout
from mbca.formats.tabular import times
from mbca.formats.tabular.cells import CellError
from mbca.formats.tabular.headings import clock_in_heading, key_without_time_zone
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.time_columns import ColumnClock, ColumnReadings, date_order, settled
from mbca.market.days import HOUR, MARKET_TIME, QUARTER, Flags, Ints
from mbca.market.intervals import implied_ends

_START = re.compile(
    r"(delivery|time|period|interval|valid)?(starts?(at|time|date)?|from)"
    r"|(utc)?(mtu|hours?|time|timestamp|datetime|date|dato|datotid|datum|tid|period|index|unnamed0|)"
)
_END = re.compile(r"(delivery|time|period|interval|valid)?(ends?(at|time|date)?|to)")
_UNNAMED = ("", "index", "unnamed0")
_RESOLUTIONS_S = {"pt15m": QUARTER, "pt30m": 2 * QUARTER, "pt60m": HOUR, "pt1h": HOUR}
_RESOLUTION = "ResolutionCode"
_HOUR_SPAN = re.compile(r"(\d\d?)(?::00)?[^\d:]{1,7}(\d\d?)(?::00)?")
_NORWEGIAN_SPAN = re.compile(r"(?i)kl\.? ?(\d\d?) ?- ?(\d\d?)$")
_CLOCK = re.compile(r"(?P<hour>\d\d?)[:.](?P<minute>\d\d)([:.]\d\d)?")
_CELLS_SAMPLED = 20


class Timing(NamedTuple):
    """The positions of the columns that give a table's times. A start may also be a whole period, `start - end`."""

    start: int
    time_of_day: int | None = None  # or its hours, where `start` is only the day
    end: int | None = None

    @property
    def positions(self) -> list[int]:
        return [position for position in self if position is not None]


class _Span(NamedTuple):
    """One row's time: the instants that its start can mean, and its length, which is 0 if it is not stated."""

    earlier: int
    later: int
    length_s: int = 0
    is_skipped: bool = False  # by the clocks in spring
    is_end_an_hour_off: bool = False


def is_about_time(heading: str) -> bool:
    """Whether a column that is not read is only another way of telling the time, which nobody would miss."""
    name = key_without_time_zone(heading)
    return bool(_START.fullmatch(name) or _END.fullmatch(name))


def find_timing(sheet: Sheet) -> Timing | None:
    keys = [key_without_time_zone(heading) for heading in sheet.header]
    named = [position for position, name in enumerate(keys) if _START.fullmatch(name)]
    # A column in UTC is the safest. An unnamed one may be only the rows' numbers.
    named.sort(key=lambda position: (clock_in_heading(sheet.header[position]) is not UTC, keys[position] in _UNNAMED))
    dated = [position for position in named if _mostly(sheet, position, _opens_with_date)]
    # Where a file has no rows, or its times cannot be read, the headings alone decide.
    start = next(iter(dated or [position for position in named if keys[position]]), None)
    if start is None:
        return None
    if _mostly(sheet, start, _is_bare_day):
        for other in named:
            if other not in dated and _mostly(sheet, other, lambda text: _CLOCK.match(text) or _HOUR_SPAN.match(text)):
                return Timing(start, time_of_day=other)
    end = sheet.header[start].lower().replace("start", "end").replace("from", "to")
    headings = [heading.lower() for heading in sheet.header]
    if end != headings[start] and end in headings:
        return Timing(start, end=headings.index(end))
    return Timing(start)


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


def _halves(text: str) -> tuple[str, str]:
    """A start, and its end if the text is a period."""
    plain = " ".join(text.replace("–", "-").split())
    start, _, end = _NORWEGIAN_SPAN.sub(r"\1:00 - \2:00", plain).partition(" - ")
    return start, end


def _opens_with_date(text: str) -> bool:
    return _moment(_halves(text)[0]) is not None


def _is_bare_day(text: str) -> bool:
    moment = _moment(text)
    return moment is not None and moment.hour == moment.minute == 0


def read_periods(
    sheet: Sheet, timing: Timing, layout: KnownLayout, is_blank: Flags, series: Any, rule: str | None = "file-order"
) -> pd.DataFrame:
    """Each row's `start`, `end`, `file` and `row`, indexed by its position in the sheet.

    `is_blank` marks the rows without a figure: those in the hour that spring skips are left out. `series` holds each
    row's zone or border. `rule` settles the repeated hour, unless the user has.
    """
    column = timing.start
    joined = sheet.with_texts(column, _joined_texts(sheet, timing))
    starts_as_written = [_halves(text)[0] for text in joined.distinct_texts(column)]
    order = date_order(sheet, starts_as_written)
    if order is None and layout.day_first_with and all(layout.day_first_with in text for text in starts_as_written):
        order = "dmy"
    clock = ColumnClock(sheet, timing.positions, layout.clock)
    spans = pd.DataFrame(joined.parsed(column, lambda text: _span(text, order, clock), _Span(0, 0)))
    spans.columns = pd.Index(_Span._fields)

    is_skipped = spans["is_skipped"].to_numpy(dtype=bool)
    remedy = "Remove the row, or pass the right --timezone."
    joined.flag(is_skipped & ~is_blank, column, "does not exist: the clocks go forward then", remedy)
    for row in sheet.rows[spans["is_end_an_hour_off"].to_numpy(dtype=bool)]:
        sheet.context.note(sheet.name, f"row {row} ends an hour off at the clock change, and is read as one MTU.")

    kept = joined.where(~is_skipped)
    spans = spans[~is_skipped]
    series = np.asarray(series)[~is_skipped]
    readings = ColumnReadings(spans["earlier"].to_numpy(), spans["later"].to_numpy())
    starts = settled(kept, readings, column, [series], sheet.context.hints.repeated_hour or rule)
    lengths_s = spans["length_s"].to_numpy()
    if lengths_s.any():
        kept.flag(lengths_s == 0, column, "has no end", "Give every row a start and an end.")
        ends = starts + lengths_s
    else:
        ends = _unstated_ends(kept, starts, series, layout, sheet.header[column])
    return kept.table({"start": starts, "end": ends}, {}, mention_rest=False).set_axis(spans.index)


def _joined_texts(sheet: Sheet, timing: Timing) -> NDArray[Any]:
    """Each row's time as one text."""
    if timing.time_of_day is not None:
        # A spreadsheet gives a day a time.
        days = sheet.parsed(timing.start, lambda day: re.sub(r"[T ]0?0[:.]00([:.]00)?$", "", day), "")
        return np.asarray(days + " " + sheet.parsed(timing.time_of_day, _as_clock_times, ""))
    if timing.end is not None:
        return np.asarray(sheet.text(timing.start) + " - " + sheet.text(timing.end))
    return sheet.text(timing.start)


def _as_clock_times(text: str) -> str:
    hours = None if _CLOCK.fullmatch(text) else _HOUR_SPAN.fullmatch(text)
    return f"{hours[1]}:00 - {hours[2]}:00" if hours else re.sub(r"\s*[-–]\s*", " - ", text)


def _span(text: str, order: str | None, clock: ColumnClock) -> _Span:
    start_text, end_text = _halves(text)
    start = times.moment(start_text, order)
    if times.is_skipped(start, clock.zone):
        return _Span(0, 0, is_skipped=True)
    earlier, later = clock.readings(start)
    if not end_text:
        return _Span(earlier, later)

    end = _end(end_text, start, order)
    length_s = clock.readings(end).earlier - earlier
    # Around a clock change, publishers' ends are often an hour off. Their minutes are right.
    one_mtu_s = (end.minute - start.minute) % 60 * 60 or HOUR
    if abs(length_s - one_mtu_s) == HOUR and _is_near_clock_change(earlier):
        return _Span(earlier, later, one_mtu_s, is_end_an_hour_off=end.tzinfo is not None)
    if length_s <= 0:
        raise CellError("does not end after its start", "Correct the end.")
    return _Span(earlier, later, length_s)


def _end(text: str, start: datetime, order: str | None) -> datetime:
    """An end may leave out its day."""
    found = _CLOCK.fullmatch(text)
    if found is None:
        return times.moment(text, order)
    since_midnight = timedelta(hours=int(found["hour"]), minutes=int(found["minute"]))
    return start.replace(hour=0, minute=0) + (since_midnight or timedelta(days=1))


def _is_near_clock_change(instant: int) -> bool:
    before, after = (datetime.fromtimestamp(instant + hours * HOUR, MARKET_TIME) for hours in (-2, 2))
    return before.utcoffset() != after.utcoffset()


def _unstated_ends(sheet: Sheet, starts: Ints, series: Any, layout: KnownLayout, heading: str) -> Ints:
    if sheet.has(_RESOLUTION):
        return np.asarray(starts + sheet.parsed(_RESOLUTION, _resolution_s, HOUR))
    if layout.step_s:
        return starts + layout.step_s
    sheet.problems.raise_if_any()
    distinct = np.unique(starts)
    if len(distinct) > 2 and np.diff(distinct).min() > HOUR:
        message = "no two rows are within an hour of each other, so these seem to be means of days or months"
        raise sheet.refusal(message, "Download them by hour or quarter-hour.", heading)
    ends = np.zeros_like(starts)
    for rows in pd.Series(starts).groupby(series).indices.values():
        ends[rows] = implied_ends(starts[rows])
    return ends


def _resolution_s(text: str) -> int:
    if text.lower() not in _RESOLUTIONS_S:
        raise CellError("is not supported", "Use PT15M or PT60M.")
    return _RESOLUTIONS_S[text.lower()]


def needed_timing(sheet: Sheet, what: str) -> Timing:
    timing = find_timing(sheet)
    if timing is None:
        message = f"a table of {what} needs a column of times, such as start_utc; the header has {sheet.shown_header}"
        raise sheet.refusal(message, "See docs/formats.md.", "start_utc")
    return timing
