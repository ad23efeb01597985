"""Boosted trees for the mean, fitted anew for each calendar quarter on the days before it."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mbca.forecast.expected.features import HOURS, HourlyHistory
from mbca.forecast.reference import check_reference_day
from mbca.market.days import QUARTERS_PER_HOUR, Floats, wall_clock_quarters
from mbca.market.prices import Cents, PriceHistory
from mbca.market.topology import Crossing

LEAST_TRAINING_DAYS = 90
_MOST_TRAINING_DAYS = 1096
_EVERY_NTH_HOUR = 8  # neighbouring hours teach nearly the same
_WEIGHT_POWER = 0.5  # with it, the Poisson loss of a multiple is near a Tweedie loss of power 1.5
_TREES = {
    "max_iter": 100,
    "learning_rate": 0.08,
    "max_features": 0.3,
    "max_leaf_nodes": 31,
    "min_samples_leaf": 300,
    "max_bins": 63,
}


class _Learner:
    """The trees and forecasts of one history. Each is worked out once, when it is first needed."""

    def __init__(self, history: PriceHistory, crossings: Sequence[Crossing]) -> None:
        self._hourly = HourlyHistory(history, crossings)
        self._trees_by_known_days: dict[int, Any] = {}
        self._forecasts: dict[date, Floats] = {}

    def forecast(self, day: date) -> Floats:
        """EUR/MWh as [crossing, hour of the clock]."""
        if day not in self._forecasts:
            self._forecasts[day] = self._forecast(day)
        return self._forecasts[day]

    def _forecast(self, day: date) -> Floats:
        days = self._hourly.days
        features = self._hourly.features(day, bisect_left(days, day))
        known_days = bisect_left(days, _start_of_quarter(day))
        if known_days < LEAST_TRAINING_DAYS:
            return features.plain_mean
        if known_days not in self._trees_by_known_days:
            self._trees_by_known_days[known_days] = self._fitted(known_days)
        trees = self._trees_by_known_days[known_days]
        if trees is None:
            return features.plain_mean
        with _one_thread():
            multiple = trees.predict(features.table.reshape(features.scale.size, -1))
        return np.asarray(features.scale * multiple.reshape(features.scale.shape))

    def _fitted(self, known_days: int) -> Any:
        """None if no capacity was worth anything on those days, which leaves nothing to learn."""
        from sklearn.ensemble import HistGradientBoostingRegressor

        tables = []
        scales = []
        actuals = []
        for position in range(max(1, known_days - _MOST_TRAINING_DAYS), known_days):
            day = self._hourly.days[position]
            hours = slice(day.toordinal() % _EVERY_NTH_HOUR, HOURS, _EVERY_NTH_HOUR)
            features = self._hourly.features(day, position)
            tables.append(features.table[:, hours].reshape(-1, features.table.shape[2]))
            scales.append(features.scale[:, hours].ravel())
            actuals.append(self._hourly.actual[position, :, hours].ravel())
        scale = np.concatenate(scales)
        actual = np.concatenate(actuals)
        if not actual.any():
            return None
        trees = HistGradientBoostingRegressor(loss="poisson", early_stopping=False, random_state=0, **_TREES)
        with _one_thread():
            return trees.fit(np.concatenate(tables), actual / scale, sample_weight=scale**_WEIGHT_POWER)


_LEARNERS: WeakKeyDictionary[PriceHistory, dict[tuple[Crossing, ...], _Learner]] = WeakKeyDictionary()


def expected_values(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
    """The trees' forecast; or, until there is enough history to learn from, a plain mean of earlier actual values."""
    check_reference_day(history, day)
    learners = _LEARNERS.setdefault(history, {})
    if tuple(crossings) not in learners:
        learners[tuple(crossings)] = _Learner(history, crossings)
    by_hour = learners[tuple(crossings)].forecast(day)
    return np.asarray(np.rint(100 * by_hour[:, wall_clock_quarters(day) // QUARTERS_PER_HOUR]), dtype=np.int32)


def has_learnt(history: PriceHistory, day: date) -> bool:
    return bisect_left(history.complete_days, _start_of_quarter(day)) >= LEAST_TRAINING_DAYS


def _start_of_quarter(day: date) -> date:
    return date(day.year, day.month - (day.month - 1) % 3, 1)


def _one_thread() -> Any:
    """Sums are then added in one order, so a forecast does not depend on the machine's cores."""
    return _thread_pools().limit(limits=1, user_api="openmp")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
