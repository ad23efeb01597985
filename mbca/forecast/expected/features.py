"""What earlier days say about each crossing and hour of a day. Nothing here names a zone, so it suits any market."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from mbca.forecast.calendar import is_working_day
from mbca.market.days import QUARTERS_PER_HOUR, Floats, same_clock_time
from mbca.market.prices import PriceHistory
from mbca.market.topology import Crossing

HOURS = 24
_ORDINARY_DAY = date(2026, 1, 15)  # any day of 24 hours
_LOOK_BACK_DAYS = 28
_LONG_DAYS = 84
_SAME_KIND_DAYS = 8
_LEAST_SCALE_EUR = 0.5  # so that a quiet crossing can still be forecast to wake up

RECENT_VALUES = "the last days' values"
INPUT_OF_FEATURE = (
    *[RECENT_VALUES] * 15,
    *["the reference day's spreads"] * 5,
    *["prices that were off their usual"] * 5,
    *[RECENT_VALUES] * 3,
    *["the price level"] * 6,
    "the hour",
    *["the kind of day"] * 3,
)
"""What a reader is told for each feature, in the order of the table."""


@dataclass(frozen=True, eq=False)
class DayFeatures:
    """In EUR/MWh, with the hours of the clock."""

    month_mean: Floats  # [crossing, hour]: of the last four weeks
    plain_mean: Floats  # [crossing, hour]: a forecast that needs no learning
    scale: Floats  # [crossing, hour]: the trees forecast a multiple of this
    table: NDArray[np.float32]  # [crossing, hour, feature]


class HourlyHistory:
    """The complete days on a clock of 24 hours. Each array is [day, crossing or zone, hour], in EUR/MWh."""

    def __init__(self, history: PriceHistory, crossings: Sequence[Crossing]) -> None:
        self.days = history.complete_days
        self.from_zones = [history.zones.index(from_zone) for from_zone, _ in crossings]
        self.to_zones = [history.zones.index(to_zone) for _, to_zone in crossings]
        self._is_working = np.array([is_working_day(day) for day in self.days], dtype=bool)
        self.prices = np.zeros((len(self.days), len(history.zones), HOURS))
        self.actual = np.zeros((len(self.days), len(crossings), HOURS))
        for position, day in enumerate(self.days):
            self.prices[position] = by_hour_of_the_clock(history.prices(day) / 100, day)
            self.actual[position] = by_hour_of_the_clock(history.actual_values(day, crossings) / 100, day)

    def features(self, day: date, known_days: int) -> DayFeatures:
        """From the first `known_days` days, of which there must be one, and which must all be before `day`."""
        recent = np.arange(max(0, known_days - _LOOK_BACK_DAYS), known_days)
        same_kind = recent[self._is_working[recent] == is_working_day(day)][-_SAME_KIND_DAYS:]
        if len(same_kind) == 0:
            same_kind = recent[-1:]
        latest = self.actual[known_days - 1]
        week = self.actual[recent[-7:]].mean(axis=0)
        usual_for_kind = self.actual[same_kind].mean(axis=0)
        month = self.actual[recent].mean(axis=0)
        plain_mean = (latest + week + usual_for_kind + day_mean(latest)) / 4
        scale = plain_mean + day_mean(month) / 10 + _LEAST_SCALE_EUR

        values = [
            latest,
            _smoothed(latest),
            day_mean(latest),
            latest.max(axis=1, keepdims=True),
            latest[:, -1:],
            day_mean(latest[:, -4:]),
            day_mean(self.actual[recent[-2:]].mean(axis=0)),
            _smoothed(self.actual[same_kind[-1]]),
            _smoothed(week),
            day_mean(week),
            _smoothed(usual_for_kind),
            _smoothed(np.median(self.actual[same_kind], axis=0)),
            _smoothed(month),
            day_mean(month),
            _smoothed(self.actual[max(0, known_days - _LONG_DAYS) : known_days].mean(axis=0)),
        ]
        columns = [
            *(value / scale for value in [*values, *self._price_differences(recent, same_kind)]),
            scale,
            day_mean(latest > 0),
            day_mean((self.actual[recent[-7:]] > 0).mean(axis=0)),
            *self._price_levels(recent),
            *self._calendar(day, known_days),
        ]
        table = np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32)
        return DayFeatures(month, plain_mean, scale, table)

    def _price_differences(self, recent: NDArray[np.intp], same_kind: NDArray[np.intp]) -> list[Floats]:
        """Signed spreads, and how far each end lies from the market's extremes and from its own usual price."""
        latest = self.prices[recent[-1]]
        spread = latest[self.to_zones] - latest[self.from_zones]
        from_usual = _smoothed(self.prices[same_kind].mean(axis=0) - latest)
        night_from_usual = (latest[:, -1] - self.prices[recent[-7:], :, -1].mean(axis=0))[:, None]
        return [
            spread,
            day_mean(spread),
            spread[:, -1:],
            _smoothed(latest.max(axis=0) - latest[self.to_zones]),
            _smoothed(latest[self.from_zones] - latest.min(axis=0)),
            from_usual[self.to_zones],
            from_usual[self.from_zones],
            night_from_usual[self.to_zones],
            night_from_usual[self.from_zones],
            (latest[:, -1] - latest[:, 0])[self.to_zones, None] - (latest[:, -1] - latest[:, 0])[self.from_zones, None],
        ]

    def _price_levels(self, recent: NDArray[np.intp]) -> list[Floats]:
        latest = self.prices[recent[-1]]
        levels = [_smoothed(latest), latest[:, -1:], latest.std(axis=1, keepdims=True)]
        return [level[end] for level in levels for end in (self.from_zones, self.to_zones)]

    def _calendar(self, day: date, known_days: int) -> list[Floats]:
        facts = [day.weekday(), is_working_day(day), self._is_working[known_days - 1]]
        return [np.arange(HOURS, dtype=float), *(np.array(float(fact)) for fact in facts)]


def by_hour_of_the_clock(by_quarter: Floats, day: date) -> Floats:
    on_the_clock = by_quarter[:, same_clock_time(_ORDINARY_DAY, day)]
    return np.asarray(on_the_clock.reshape(len(by_quarter), HOURS, QUARTERS_PER_HOUR).mean(axis=2))


def day_mean(by_hour: NDArray[np.float64] | NDArray[np.bool_]) -> Floats:
    return np.asarray(by_hour.mean(axis=1, keepdims=True))


def _smoothed(by_hour: Floats) -> Floats:
    """Each hour with half the weight of its neighbours."""
    padded = np.concatenate([by_hour[:, :1], by_hour, by_hour[:, -1:]], axis=1)
    return np.asarray((padded[:, :-2] + 2 * by_hour + padded[:, 2:]) / 4)
