"""What cross-zonal capacity turned out to be worth in the day-ahead market."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, Floats, Ints, day_start
from mbca.market.prices import Cents, PriceHistory
from mbca.market.topology import Crossing


@dataclass(frozen=True, eq=False)
class ActualValues:
    """One day's actual values, without the rest of the price history."""

    day: date
    crossings: Sequence[Crossing]
    cents: Cents  # [crossing, quarter-hour]

    @staticmethod
    def of(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> "ActualValues":
        return ActualValues(day, crossings, history.actual_values(day, crossings))

    @staticmethod
    def if_known(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> "ActualValues | None":
        """None until the day's prices are complete, and for a zone that the history does not follow."""
        zones = {zone for crossing in crossings for zone in crossing}
        if history.is_complete(day) and zones <= set(history.zones):
            return ActualValues.of(history, day, crossings)
        return None

    def means_eur_per_mwh(self, rows: pd.DataFrame) -> Floats:
        """For each row, the mean on its crossing over its period, which must lie within the day."""
        crossing = crossing_positions(rows, self.crossings)
        first = quarter_positions(rows, "start", self.day)
        end = quarter_positions(rows, "end", self.day)
        sum_before = np.pad(self.cents.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray((sum_before[crossing, end] - sum_before[crossing, first]) / (end - first) / 100)

    def sha256(self) -> str:
        """Changes when a correction of the prices changes a value. The store keeps it, so its form must stay."""
        return hashlib.sha256(self.cents.astype("<i4").tobytes()).hexdigest()


def row_crossings(rows: pd.DataFrame) -> list[Crossing]:
    return list(zip(rows["from_zone"].tolist(), rows["to_zone"].tolist(), strict=True))


def crossing_positions(rows: pd.DataFrame, crossings: Sequence[Crossing]) -> Ints:
    positions = {crossing: position for position, crossing in enumerate(crossings)}
    return np.array([positions[crossing] for crossing in row_crossings(rows)], dtype=np.int64)


def quarter_positions(rows: pd.DataFrame, column: str, day: date) -> Ints:
    """How many quarter-hours into the day each time in the column is."""
    return np.asarray((rows[column].to_numpy() - day_start(day)) // QUARTER)
