"""Standing demand: MW by local hour and weekday, over a range of days."""

from datetime import date

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, quarter_starts, wall_clock_quarters
from mbca.market.errors import records
from mbca.market.tables import DEMAND, ORIGIN

EVERY_WEEKDAY = "1234567"
"""`weekdays` lists ISO numbers, in which Monday is 1."""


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


def contradictions(profile: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The rows of `profile` that give some hour other MW than a row of `other`, whose columns end in `_other`."""
    pairs = profile.merge(other, on=list(DEMAND.keys), suffixes=("", "_other"))
    share_days = (pairs["start"] < pairs["end_other"]) & (pairs["start_other"] < pairs["end"])
    share_hours = (pairs["first_hour"] < pairs["end_hour_other"]) & (pairs["first_hour_other"] < pairs["end_hour"])
    weekdays = zip(pairs["weekdays"], pairs["weekdays_other"], strict=True)
    share_weekdays = np.array([bool(set(own) & set(others)) for own, others in weekdays], dtype=bool)
    differ = pairs["demand_mw"] != pairs["demand_mw_other"]
    return pairs[share_days & share_hours & share_weekdays & differ].drop_duplicates(list(ORIGIN))
