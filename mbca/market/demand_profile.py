"""Standing demand: MW by local hour and weekday, over a range of days."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, Ints, day_numbers, quarter_starts, wall_clock_quarters
from mbca.market.errors import records
from mbca.market.tables import DEMAND, ORIGIN

EVERY_WEEKDAY = "1234567"
"""`weekdays` lists ISO numbers, in which Monday is 1."""
_NONE = -1


def profile_demand(profile: pd.DataFrame, day: date) -> pd.DataFrame:
    """A day's demand from the rows in force on it, of which a later one goes before an earlier.

    A zone and direction that has any such row needs 0 MW in the hours that none of them covers.
    """
    starts = quarter_starts(day)
    hours = wall_clock_quarters(day) // 4
    rows = []
    for (zone, direction), series in profile.groupby(list(DEMAND.keys)):
        mw = np.zeros(len(starts), dtype=np.int64)
        for row in records(series):
            if str(day.isoweekday()) in row.weekdays:
                mw[(row.first_hour <= hours) & (hours < row.end_hour)] = row.demand_mw
        firsts = np.flatnonzero(np.diff(mw, prepend=-1))
        ends = [*starts[firsts[1:]], starts[-1] + QUARTER]
        origin = series[list(ORIGIN)].iloc[-1].tolist()
        rows += [
            (zone, direction, starts[first], end, mw[first], *origin) for first, end in zip(firsts, ends, strict=True)
        ]
    return DEMAND.table(rows, origin=True)


class _Spans(NamedTuple):
    """The rows that hold in one hour of the week, each from its first week to before its last."""

    position: Ints
    start: Ints
    end: Ints
    mw: Ints


def contradictions(profile: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The rows of `profile` that give some hour other MW than a row of `other`, whose columns end in `_other`."""
    rival = np.full(len(profile), _NONE)
    series_of_other = other.groupby(list(DEMAND.keys)).indices
    for series, own in profile.groupby(list(DEMAND.keys)).indices.items():
        if series not in series_of_other:
            continue
        others = series_of_other[series]
        # Two ranges of hours that meet do so in the first hour of one of them.
        hours = np.union1d(profile["first_hour"].iloc[own], other["first_hour"].iloc[others])
        for asked, given in zip(_spans(profile, own, hours), _spans(other, others, hours), strict=True):
            if len(given.position):
                rival[asked.position] = np.maximum(rival[asked.position], _rivals(asked, given))
    clashes = profile[rival != _NONE].reset_index(drop=True)
    rivals = other.take(rival[rival != _NONE]).reset_index(drop=True)
    return pd.concat([clashes, rivals.rename(columns="{}_other".format)], axis="columns")


def _spans(table: pd.DataFrame, positions: Any, hours: Ints) -> Iterator[_Spans]:
    """Of the rows at these positions, for each of these hours on each weekday."""
    rows = table.iloc[positions]
    first_days = day_numbers(rows["start"])
    end_days = day_numbers(rows["end"])
    first_hours, end_hours, mw = rows[["first_hour", "end_hour", "demand_mw"]].to_numpy().T
    weekdays = rows["weekdays"].to_numpy(dtype="U7")
    for weekday in range(1, 8):
        # How often the weekday has been before a day. Day 1 was a Monday.
        start = (first_days - weekday + 6) // 7
        end = (end_days - weekday + 6) // 7
        has_weekday = (np.strings.find(weekdays, str(weekday)) >= 0) & (start < end)
        for hour in hours:
            holds = has_weekday & (first_hours <= hour) & (hour < end_hours)
            yield _Spans(positions[holds], start[holds], end[holds], mw[holds])


def _rivals(asked: _Spans, given: _Spans) -> Ints:
    """For each asked span, the position of a given one that meets it with other MW.

    Of those that start before it ends, only two need be tried: the last to end, and the last with other MW than that.
    """
    by_end = _Spans(*(column[np.argsort(given.end, kind="stable")] for column in given))
    # An index into `by_end` is greater for a later end.
    in_turn = np.argsort(by_end.start, kind="stable")
    last = np.maximum.accumulate(in_turn)
    last_before = np.r_[last[0], last[:-1]]
    outlasted = np.where(by_end.mw[in_turn] != by_end.mw[last_before], np.minimum(in_turn, last_before), _NONE)
    last_with_other_mw = np.maximum.accumulate(outlasted)

    turn = np.searchsorted(by_end.start[in_turn], asked.end) - 1
    tried = np.where(by_end.mw[last[turn]] != asked.mw, last[turn], last_with_other_mw[turn])
    meets = (turn >= 0) & (tried != _NONE) & (by_end.end[tried] > asked.start)
    return np.where(meets, by_end.position[tried], _NONE)
