"""Forecasts of load, wind and sun, each day's as they were known at its gate."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, Flags, Floats, Ints, day_end, day_numbers, day_start

KINDS = ("load", "wind", "solar")
MAX_DRIVER_MW = 200_000
"""Twice the load of Europe's largest zone. A figure in kW is caught by it."""

GateOf = Callable[[date], int]
"""The instant at which a delivery day's gate closes."""


class Driver(NamedTuple):
    zone: str
    kind: str

    def __str__(self) -> str:
        return f"{self.zone} {self.kind}"


class Issues(NamedTuple):
    """All forecasts of one driver, row by row. No row reaches past midnight."""

    start: Ints
    end: Ints
    issued_at: Ints
    forecast_mw: Floats


def issues_by_driver(table: pd.DataFrame) -> dict[Driver, Issues]:
    return {
        Driver(str(zone), str(kind)): Issues(*(rows[column].to_numpy() for column in Issues._fields))
        for (zone, kind), rows in table.groupby(["zone", "kind"])
    }


def is_before_gate(start: Ints, issued_at: Ints, gate_of: GateOf) -> Flags:
    days, day_of_row = np.unique(day_numbers(start), return_inverse=True)
    gates = np.array([gate_of(date.fromordinal(day)) for day in days.tolist()], dtype=np.int64)
    return np.asarray(issued_at < gates[day_of_row])


@dataclass(frozen=True, eq=False)
class DriverHistory:
    """It holds nothing that was issued after a day's gate, so no method can see that."""

    drivers: tuple[Driver, ...]
    mw_by_day: dict[date, Floats]  # [driver, quarter-hour], NaN where nothing was known

    @staticmethod
    def at_the_gates(issues: dict[Driver, Issues], gate_of: GateOf) -> "DriverHistory":
        known = {}
        for driver in sorted(issues):
            own = issues[driver]
            in_time = is_before_gate(own.start, own.issued_at, gate_of)
            if in_time.any():
                known[driver] = Issues(*(column[in_time] for column in own))  # type: ignore[arg-type]
        if not known:
            return NO_DRIVERS
        starts = np.unique(np.concatenate([own.start for own in known.values()]))
        days = [date.fromordinal(number) for number in np.unique(day_numbers(starts)).tolist()]
        origin = day_start(days[0])
        quarter_count = (day_end(days[-1]) - origin) // QUARTER
        timeline = np.stack([_latest(own, origin, quarter_count) for own in known.values()])
        by_day = {
            day: timeline[:, (day_start(day) - origin) // QUARTER : (day_end(day) - origin) // QUARTER] for day in days
        }
        return DriverHistory(tuple(known), by_day)


NO_DRIVERS = DriverHistory((), {})


def _latest(issues: Issues, origin: int, quarter_count: int) -> Floats:
    """For each quarter-hour from `origin`, the MW of the latest issue that covers it."""
    oldest_first = np.argsort(issues.issued_at, kind="stable")
    first_quarters = (issues.start[oldest_first] - origin) // QUARTER
    lengths = (issues.end - issues.start)[oldest_first] // QUARTER
    rank = np.repeat(np.arange(len(lengths)), lengths)
    within_row = np.arange(len(rank)) - (np.cumsum(lengths) - lengths)[rank]
    latest_rank = np.full(quarter_count, -1)
    np.maximum.at(latest_rank, first_quarters[rank] + within_row, rank)
    return np.where(latest_rank < 0, np.nan, issues.forecast_mw[oldest_first][latest_rank])
