"""The forecast of each day, by trees that are fitted anew for each calendar quarter on the days before it."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from enum import Enum, auto
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mbca.forecast.expected.driver_effects import DayEffects, DriverEffects
from mbca.forecast.expected.features import HOURS, DayFeatures, HourlyHistory
from mbca.forecast.expected.trees import Table, Trees, fitted
from mbca.forecast.reference import check_reference_day
from mbca.market.days import QUARTERS_PER_HOUR, Floats, wall_clock_quarters
from mbca.market.drivers import NO_DRIVERS, Driver, DriverHistory
from mbca.market.prices import Cents, PriceHistory
from mbca.market.topology import Crossing

LEAST_TRAINING_DAYS = 90
LEAST_DRIVER_DAYS = 21
_LEAST_STRENGTH_SHARE = 0.5
_MOST_TRAINING_DAYS = 1096
_EVERY_NTH_HOUR = 8  # neighbouring hours teach nearly the same
_THREADS = 4


class ForecastBasis(Enum):
    """Whether a day's forecast uses drivers, and if not, why."""

    DRIVERS = auto()
    SHORT_HISTORY = auto()  # so nothing is learnt at all
    NO_DRIVERS = auto()
    DRIVERS_TOO_NEW = auto()
    VITAL_DRIVERS_MISSING = auto()


class _Schooling(NamedTuple):
    """What a set of trees learns from."""

    known_days: int
    with_drivers: bool


class _Lesson(NamedTuple):
    """Some hours of one day, with a row for each crossing and hour."""

    of_prices: Table
    of_drivers: Table
    scale: Floats
    actual: Floats


class Question(NamedTuple):
    """All that a day's forecast is made from."""

    trees: Trees | None  # None until there is enough to learn from
    table: Table
    features: DayFeatures


class Learner:
    """The trees and forecasts of one history. Each is worked out once, when it is first needed."""

    def __init__(self, history: PriceHistory, crossings: Sequence[Crossing], drivers: DriverHistory) -> None:
        self._hourly = HourlyHistory(history, crossings)
        self._effects = DriverEffects(self._hourly, drivers)
        self._taught = {day: found for day in self._hourly.days if (found := self._effects.of_day(day))}
        self._days_with_drivers = list(self._taught)
        self._lessons: dict[int, _Lesson] = {}
        self._trees: dict[_Schooling, Trees | None] = {}
        self._forecasts: dict[date, Floats] = {}

    def forecast(self, day: date) -> Floats:
        """EUR/MWh as [crossing, hour of the clock]."""
        if day not in self._forecasts:
            trees, table, features = self.question(day)
            if trees is None:
                self._forecasts[day] = features.plain_mean
            else:
                self._forecasts[day] = features.scale * trees.multiples(table).reshape(features.scale.shape)
        return self._forecasts[day]

    def prepare(self, days: Iterable[date]) -> None:
        """Forecast these days now, with several quarters at a time."""
        by_schooling = defaultdict(list)
        for day in days:
            if day not in self._forecasts:
                by_schooling[self._schooling(day)].append(day)
        if len(by_schooling) < 2:
            return
        with ThreadPoolExecutor(_THREADS) as pool:
            forecasts = []
            for schooling in sorted(by_schooling):
                self._lessons_before(schooling.known_days)  # here, or each thread would work them out
                forecasts.append(pool.submit(list, map(self.forecast, by_schooling[schooling])))
            for forecast in forecasts:
                forecast.result()

    def basis(self, day: date) -> ForecastBasis:
        if self._known_days(day) < LEAST_TRAINING_DAYS:
            return ForecastBasis.SHORT_HISTORY
        if self._effects.of_day(day) is None:
            return ForecastBasis.NO_DRIVERS
        if len(self._taught_days(day)) < LEAST_DRIVER_DAYS:
            return ForecastBasis.DRIVERS_TOO_NEW
        return ForecastBasis.VITAL_DRIVERS_MISSING if self.vital_drivers_missing(day) else ForecastBasis.DRIVERS

    def drivers_of(self, day: date) -> DayEffects | None:
        """None if the day is forecast from prices alone."""
        return self._effects.of_day(day) if self.basis(day) is ForecastBasis.DRIVERS else None

    def _known_days(self, day: date) -> int:
        return bisect_left(self._hourly.days, _start_of_quarter(day))

    def _taught_days(self, day: date) -> list[date]:
        return self._days_with_drivers[: bisect_left(self._days_with_drivers, _start_of_quarter(day))]

    def vital_drivers_missing(self, day: date) -> set[Driver]:
        """Those that the trees have learnt to rely on, if the day's others are too weak to stand in for them."""
        effects = self._effects.of_day(day)
        taught_days = self._taught_days(day)
        if effects is None or not taught_days:
            return set()
        latest = [self._taught[other] for other in taught_days[-LEAST_DRIVER_DAYS:]]
        strongest = max(latest, key=lambda each: each.strength)
        if effects.strength >= _LEAST_STRENGTH_SHARE * strongest.strength:
            return set()
        return set(strongest.used) - set(effects.used)

    def question(self, day: date) -> Question:
        features = self._hourly.features(day, bisect_left(self._hourly.days, day))
        schooling = self._schooling(day)
        if schooling not in self._trees:
            self._trees[schooling] = self._fitted(schooling)
        table = features.table
        if schooling.with_drivers:
            table = np.concatenate([table, self._effects.features(day, features.scale)], axis=-1, dtype=np.float32)
        return Question(self._trees[schooling], _rows(table), features)

    def _schooling(self, day: date) -> _Schooling:
        """A day without drivers gets the very trees that it would if none had ever been stored."""
        basis = self.basis(day)
        known_days = 0 if basis is ForecastBasis.SHORT_HISTORY else self._known_days(day)
        return _Schooling(known_days, with_drivers=basis is ForecastBasis.DRIVERS)

    def _fitted(self, schooling: _Schooling) -> Trees | None:
        """None if no capacity was worth anything on those days, which leaves nothing to learn."""
        lessons = self._lessons_before(schooling.known_days)
        if not any(lesson.actual.any() for lesson in lessons):
            return None
        table = np.concatenate([lesson.of_prices for lesson in lessons])
        if schooling.with_drivers:
            table = np.hstack([table, np.concatenate([lesson.of_drivers for lesson in lessons])])
        scale = np.concatenate([lesson.scale for lesson in lessons])
        return fitted(table, scale, np.concatenate([lesson.actual for lesson in lessons]))

    def _lessons_before(self, known_days: int) -> list[_Lesson]:
        return [self._lesson(position) for position in range(max(1, known_days - _MOST_TRAINING_DAYS), known_days)]

    def _lesson(self, position: int) -> _Lesson:
        if position not in self._lessons:
            day = self._hourly.days[position]
            hours = slice(day.toordinal() % _EVERY_NTH_HOUR, HOURS, _EVERY_NTH_HOUR)
            features = self._hourly.features(day, position)
            self._lessons[position] = _Lesson(
                of_prices=_rows(features.table[:, hours].copy()),
                of_drivers=_rows(self._effects.features(day, features.scale)[:, hours].astype(np.float32)),
                scale=features.scale[:, hours].flatten(),
                actual=self._hourly.actual[position, :, hours].flatten(),
            )
        return self._lessons[position]


_LEARNERS: WeakKeyDictionary[PriceHistory, WeakKeyDictionary[DriverHistory, dict[tuple[Crossing, ...], Learner]]]
_LEARNERS = WeakKeyDictionary()


def learner_of(history: PriceHistory, crossings: Sequence[Crossing], drivers: DriverHistory) -> Learner:
    """Variants that differ only in their mark-up share one."""
    learners = _LEARNERS.setdefault(history, WeakKeyDictionary()).setdefault(drivers, {})
    if tuple(crossings) not in learners:
        learners[tuple(crossings)] = Learner(history, crossings, drivers)
    return learners[tuple(crossings)]


def expected_values(
    history: PriceHistory, day: date, crossings: Sequence[Crossing], drivers: DriverHistory = NO_DRIVERS
) -> Cents:
    """The trees' forecast; or, until there is enough history to learn from, a plain mean of earlier actual values."""
    check_reference_day(history, day)
    by_hour = learner_of(history, crossings, drivers).forecast(day)
    return np.asarray(np.rint(100 * by_hour[:, wall_clock_quarters(day) // QUARTERS_PER_HOUR]), dtype=np.int32)


def _start_of_quarter(day: date) -> date:
    return date(day.year, day.month - (day.month - 1) % 3, 1)


def _rows(by_crossing_and_hour: Table) -> Table:
    return by_crossing_and_hour.reshape(-1, by_crossing_and_hour.shape[2])
