"""Other initial values than the reference day's. Each uses only prices of earlier days."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np

from mbca.forecast.calendar import is_baltic_holiday, is_sunday, is_weekend, is_working_day
from mbca.forecast.expected import expected_values
from mbca.forecast.reference import InitialValues, initial_values, reference_day
from mbca.market.days import Floats, same_clock_time, wall_clock_quarters
from mbca.market.drivers import DriverHistory
from mbca.market.errors import quoted, refuse
from mbca.market.prices import Cents, PriceHistory
from mbca.market.rules import EXPECTED, LEGAL
from mbca.market.topology import Crossing

SHADOW_PRICE = "shadow-price"

_LOOK_BACK_DAYS = 29
_SAME_KIND_DAYS = 8
_FADE_QUARTERS = 16

# The ensemble's weights, fitted for least absolute error on the real prices from 2022-02-05 to 2024-10-29.
_CONSENSUS_WEIGHT = 0.85
_SAME_KIND_WEIGHT = 0.11
_LAST_HOUR_WEIGHT = 0.95
_CONSENSUS_AT_NIGHT_WEIGHT = -0.91


def _days_of_same_kind(history: PriceHistory, day: date) -> list[date]:
    """The recent working days, or days off if `day` is one, newest first. Without any, the reference day."""
    earlier = history.complete_days_before(day, _LOOK_BACK_DAYS)
    same_kind = [other for other in earlier if is_working_day(other) == is_working_day(day)]
    return same_kind or [reference_day(history, day)]


def working_day(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
    """The actual values of the latest day of the same kind."""
    latest = _days_of_same_kind(history, day)[0]
    return history.actual_values(latest, crossings)[:, same_clock_time(day, latest)]


def baltic(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
    """The Baltic TSOs' rule: the actual values of the latest day that may stand for this one."""
    earlier = history.complete_days_before(day, _LOOK_BACK_DAYS)
    suitable = [other for other in earlier if _stands_for(other, day)]
    latest = suitable[0] if suitable else reference_day(history, day)
    return history.actual_values(latest, crossings)[:, same_clock_time(day, latest)]


def _stands_for(other: date, day: date) -> bool:
    if is_baltic_holiday(day):
        return is_baltic_holiday(other) or is_sunday(other)
    is_day_off = is_baltic_holiday(other) or is_weekend(other)
    return is_day_off == is_weekend(day)


def ensemble(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
    """The median of seven simple predictors, which the night before pulls towards itself in the first hours."""
    same_kind = _days_of_same_kind(history, day)[:_SAME_KIND_DAYS]
    week = history.complete_days_before(day, 7)
    spreads = {
        other: history.spreads(other, crossings)[:, same_clock_time(day, other)].astype(float)
        for other in {*same_kind, *week}
    }
    latest = spreads[week[0]]
    latest_of_kind = spreads[same_kind[0]]
    usual_for_kind = np.median([spreads[other] for other in same_kind], axis=0)
    usual_for_week = np.median([spreads[other] for other in week], axis=0)
    predictors = [
        latest,
        _smoothed(latest, reach_quarters=6),
        latest_of_kind,
        usual_for_kind,
        usual_for_week,
        np.median(latest, axis=1, keepdims=True),
        _mean_of_last(latest, quarters=8),
    ]
    consensus = np.median(np.broadcast_arrays(*predictors), axis=0)

    fade = np.exp(-wall_clock_quarters(day) / _FADE_QUARTERS)
    blend = (
        _CONSENSUS_WEIGHT * _smoothed(consensus, reach_quarters=3)
        + _SAME_KIND_WEIGHT * usual_for_kind
        + _LAST_HOUR_WEIGHT * (_mean_of_last(latest, quarters=4) * fade)
        + _CONSENSUS_AT_NIGHT_WEIGHT * (consensus * fade)
    )
    return np.asarray(np.rint(np.maximum(0, blend)), dtype=np.int32)


def _smoothed(spreads: Floats, reach_quarters: int) -> Floats:
    """A moving average, with the day's first and last spreads standing in beyond its ends."""
    width = 2 * reach_quarters
    running = np.pad(spreads, ((0, 0), (reach_quarters, reach_quarters)), mode="edge").cumsum(axis=1)
    return np.asarray((running[:, width:] - running[:, :-width]) / width)


def _mean_of_last(spreads: Floats, quarters: int) -> Floats:
    return np.asarray(spreads[:, -quarters:].mean(axis=1, keepdims=True))


def _from_shadow_prices(costs_eur_per_mwh: Mapping[date, Floats]) -> InitialValues:
    """The method that takes the reference day's reservation costs, and its spreads where those are NaN."""

    def initial(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
        reference = reference_day(history, day)
        from_spreads = initial_values(history, day, crossings)
        if reference not in costs_eur_per_mwh:
            return from_spreads
        cost_cents = costs_eur_per_mwh[reference][:, same_clock_time(day, reference)] * 100
        return np.asarray(np.where(np.isnan(cost_cents), from_spreads, np.rint(cost_cents)), dtype=np.int32)

    return initial


METHODS: dict[str, InitialValues] = {
    LEGAL: initial_values,
    "working-day": working_day,
    "baltic": baltic,
    "ensemble": ensemble,
    EXPECTED: expected_values,
}
METHOD_NAMES = (*METHODS, SHADOW_PRICE)


def method_named(
    name: str, drivers: DriverHistory, reference_days_before: int, reservation_costs: Mapping[date, Floats]
) -> InitialValues:
    """The method, bound to whatever it takes besides prices."""
    if name == LEGAL:
        return partial(initial_values, days_before=reference_days_before)
    if name == EXPECTED:
        return partial(expected_values, drivers=drivers)
    if name == SHADOW_PRICE and reservation_costs:
        return _from_shadow_prices(reservation_costs)
    if name not in METHODS:
        raise refuse(f"the method {quoted(name)} is not available here", f"Use one of {', '.join(METHODS)}.")
    return METHODS[name]
