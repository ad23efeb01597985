"""A sheet's columns of times and days, as instants: their time zone, their order of dates, and the repeated hour."""

from collections.abc import Iterable, Sequence
from datetime import datetime, time, tzinfo
from typing import Any, NamedTuple

import numpy as np

from mbca.formats.tabular import times
from mbca.formats.tabular.cells import CellError
from mbca.formats.tabular.headings import clock_in_heading, clock_in_title
from mbca.formats.tabular.sheet import REQUIRED, Column, Sheet
from mbca.market.days import HOUR, NO_END, Ints, day_start

Series = Sequence[Any]
"""The columns that name a series, such as zone and direction. A series' rows follow each other in time."""


class ColumnReadings(NamedTuple):
    """The instants that each row's time can mean. They differ only in the repeated autumn hour."""

    earlier: Ints
    later: Ints


class ColumnClock:
    """The time zone of a column's times that state none: the file's, else the user's, else market time."""

    def __init__(self, sheet: Sheet, columns: Sequence[Column], usual: tzinfo | None = None) -> None:
        """The first of the columns' headings that states one counts. `usual` is that of the file's publisher."""
        in_headings = [clock_in_heading(sheet.heading_of(column)) for column in columns]
        stated = next(filter(None, [*in_headings, clock_in_title(sheet.preamble), usual]), None)
        self.zone = stated or sheet.context.hints.clock
        self._is_assumed = not stated and not sheet.context.hints.timezone
        self._sheet = sheet

    def readings(self, moment: datetime) -> times.Readings:
        """It also records, for the user, how the time was understood."""
        context = self._sheet.context
        if moment.tzinfo is not None:
            context.reading.time_zones.add("each time states its own")
        elif self._is_assumed:
            context.reading.time_zones.add(f"{times.clock_name(self.zone)}, assumed")
            note = "times without an offset are read as CET/CEST; offsets or --timezone change that."
            context.note(self._sheet.name, note)
        else:
            context.reading.time_zones.add(times.clock_name(self.zone))
        return times.readings(moment, self.zone)


def date_order(sheet: Sheet, texts: Iterable[str]) -> str | None:
    """The user's, or the one that some date proves."""
    proven = times.date_orders(text for text in texts if not times.is_iso(text))
    return sheet.context.hints.date_order or min(proven, default=None)


def settled(
    sheet: Sheet, readings: ColumnReadings, column: Column, series: Series = (), rule: str | None = None
) -> Ints:
    """One instant for each row, by `rule` or else by --repeated-hour."""
    rule = rule or sheet.context.hints.repeated_hour
    if rule == "file-order":
        return _in_file_order(readings, series)
    if rule == "second":
        return readings.later.copy()
    if rule is None:
        remedy = "Add the UTC offset, or pass --repeated-hour file-order, first or second."
        repeated = readings.earlier != readings.later
        sheet.flag(repeated, column, "occurs twice that night, as the clocks go back", remedy)
    return readings.earlier.copy()


def _in_file_order(readings: ColumnReadings, series: Series) -> Ints:
    """Settle the repeated hour by order: within a series, a time is the earlier one until it comes again."""
    instants = readings.earlier.copy()
    repeated = np.flatnonzero(readings.earlier != readings.later)
    newest_first = np.sign(np.diff(instants)).sum() < 0
    if newest_first:
        repeated = repeated[::-1]
    seen = set()
    for index in repeated:
        time_in_series = (readings.earlier[index], *(values[index] for values in series))
        if time_in_series in seen:
            instants[index] = readings.later[index]
        seen.add(time_in_series)
    return instants


def _readings(
    sheet: Sheet, column: Column, order: str | None, clock: ColumnClock, default: Any = REQUIRED
) -> ColumnReadings:
    both = sheet.parsed(column, lambda text: clock.readings(times.moment(text, order)), times.Readings(0, 0), default)
    return ColumnReadings(*both.T)


def read_instants(sheet: Sheet, column: Column, series: Series = (), rule: str | None = None) -> Ints:
    order = date_order(sheet, sheet.distinct_texts(column))
    return settled(sheet, _readings(sheet, column, order, ColumnClock(sheet, [column])), column, series, rule)


def read_days(sheet: Sheet, column: Column, default: Any = REQUIRED) -> Ints:
    """A column of delivery days, as the instants at which they start."""
    order = date_order(sheet, sheet.distinct_texts(column))

    def parse(text: str) -> int:
        moment = times.moment(text, order)
        if moment.tzinfo is not None or moment.time() != time():
            raise CellError("is not a day", "Write the day alone, as 2026-03-10.")
        return day_start(moment.date())

    return sheet.parsed(column, parse, 0, default)


def read_period(sheet: Sheet, series: Series, *, is_standing: bool = False) -> dict[str, Ints]:
    """The columns `start` and `end`. A time zone in one heading holds for both. Standing data need have no end."""
    order = date_order(sheet, [*sheet.distinct_texts("start"), *sheet.distinct_texts("end")])
    starts = settled(sheet, _readings(sheet, "start", order, ColumnClock(sheet, ["start", "end"])), "start", series)
    no_end = times.Readings(NO_END, NO_END) if is_standing else REQUIRED
    ends = _readings(sheet, "end", order, ColumnClock(sheet, ["end", "start"]), no_end)
    # An end in the repeated hour is plain when the row is one step. A longer row could end in either.
    is_long = ends.earlier - starts > HOUR
    in_doubt = ColumnReadings(ends.earlier, np.where(is_long, ends.later, ends.earlier))
    chosen = settled(sheet, in_doubt, "end", series)
    return {"start": starts, "end": np.where(chosen > starts, chosen, ends.later)}
