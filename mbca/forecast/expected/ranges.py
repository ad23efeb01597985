"""The range from 10% to 90%: what capacity turned out to be worth when earlier forecasts were about as high."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mbca.forecast.expected.learning import expected_values
from mbca.forecast.reference import has_reference_day
from mbca.market.days import Floats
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


_OUTCOMES: WeakKeyDictionary[PriceHistory, dict[tuple[date, tuple[Crossing, ...]], _Outcomes | None]]
_OUTCOMES = WeakKeyDictionary()


def value_range(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> ValueRange | None:
    """None if too few forecasts from before the day's month can be compared."""
    month = day.replace(day=1)
    known = _OUTCOMES.setdefault(history, {})
    key = month, tuple(crossings)
    if key not in known:
        known[key] = _outcomes_before(history, month, crossings)
    outcomes = known[key]
    if outcomes is None:
        return None
    forecast = expected_values(history, day, crossings)
    # Above the highest bin, the range grows with the forecast.
    growth = np.maximum(1, forecast / max(1, outcomes.forecast[-1]))
    return ValueRange(
        low=np.rint(np.interp(forecast, outcomes.forecast, outcomes.low) * growth),
        high=np.rint(np.interp(forecast, outcomes.forecast, outcomes.high) * growth),
    )


def _outcomes_before(history: PriceHistory, end: date, crossings: Sequence[Crossing]) -> _Outcomes | None:
    days = [day for day in history.complete_days_before(end, _MOST_DAYS) if has_reference_day(history, day)]
    if len(days) < _LEAST_DAYS or not crossings:
        return None
    forecast = np.concatenate([expected_values(history, day, crossings).ravel() for day in days])
    actual = np.concatenate([history.actual_values(day, crossings).ravel() for day in days])
    edges = np.quantile(forecast, np.linspace(0, 1, _BINS + 1)[1:-1])
    bin_of = np.searchsorted(edges, forecast)
    bins = [bin_of == number for number in np.unique(bin_of)]
    low, high = np.transpose([np.quantile(actual[is_in], _SHARES) for is_in in bins])
    return _Outcomes(np.array([forecast[is_in].mean() for is_in in bins]), low, high)
