"""The range from 10% to 90%: what capacity turned out to be worth when earlier forecasts were about as high."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mbca.forecast.expected.learning import Learner, expected_values, learner_of
from mbca.forecast.reference import has_reference_day
from mbca.market.days import Floats
from mbca.market.drivers import NO_DRIVERS, DriverHistory
from mbca.market.prices import PriceHistory
from mbca.market.topology import Crossing

_SHARES = (0.1, 0.9)
_MOST_DAYS = 90
_LEAST_DAYS = 14
_BINS = 20


class ValueRange(NamedTuple):
    """Cents as [crossing, quarter-hour]."""

    low: Floats
    high: Floats


class _Outcomes(NamedTuple):
    """Earlier forecasts in bins from low to high, and the actual values that followed. In cents, by bin."""

    forecast: Floats
    low: Floats
    high: Floats


_OUTCOMES_BY_MONTH: WeakKeyDictionary[Learner, dict[date, _Outcomes | None]] = WeakKeyDictionary()


def compared_days(history: PriceHistory, day: date) -> list[date]:
    """Those whose forecasts give the day's range."""
    earlier = history.complete_days_before(day.replace(day=1), _MOST_DAYS)
    return [other for other in earlier if has_reference_day(history, other)]


def value_range(
    history: PriceHistory, day: date, crossings: Sequence[Crossing], drivers: DriverHistory = NO_DRIVERS
) -> ValueRange | None:
    """None if too few forecasts from before the day's month can be compared."""
    month = day.replace(day=1)
    known = _OUTCOMES_BY_MONTH.setdefault(learner_of(history, crossings, drivers), {})
    if month not in known:
        known[month] = _outcomes_of(history, compared_days(history, day), crossings, drivers)
    outcomes = known[month]
    if outcomes is None:
        return None
    forecast = expected_values(history, day, crossings, drivers)
    # Above the highest bin, the range grows with the forecast.
    growth = np.maximum(1, forecast / max(1, outcomes.forecast[-1]))
    return ValueRange(
        low=np.rint(np.interp(forecast, outcomes.forecast, outcomes.low) * growth),
        high=np.rint(np.interp(forecast, outcomes.forecast, outcomes.high) * growth),
    )


def _outcomes_of(
    history: PriceHistory, days: list[date], crossings: Sequence[Crossing], drivers: DriverHistory
) -> _Outcomes | None:
    if len(days) < _LEAST_DAYS or not crossings:
        return None
    forecast = np.concatenate([expected_values(history, day, crossings, drivers).ravel() for day in days])
    actual = np.concatenate([history.actual_values(day, crossings).ravel() for day in days])
    edges = np.quantile(forecast, np.linspace(0, 1, _BINS + 1)[1:-1])
    bin_of = np.searchsorted(edges, forecast)
    bins = [bin_of == number for number in np.unique(bin_of)]
    low, high = np.transpose([np.quantile(actual[is_in], _SHARES) for is_in in bins])
    return _Outcomes(np.array([forecast[is_in].mean() for is_in in bins]), low, high)
