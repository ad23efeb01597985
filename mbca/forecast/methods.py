"""Other initial values than the reference day's, for studies. Each uses only prices of earlier days."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache

import numpy as np

from mbca.forecast.markup import InitialValues
from mbca.forecast.reference import initial_values, reference_day
from mbca.market.days import Floats, same_clock_time, wall_clock_quarters
from mbca.market.errors import quoted, refuse
from mbca.market.prices import Cents, PriceHistory
from mbca.market.topology import Crossing

LEGAL = "reference-day"
_LOOK_BACK_DAYS = 29
_FADE_QUARTERS = 16
# Fitted for least absolute error on the real prices from 2022-02-05 to 2024-10-29.
_WEIGHTS = {"consensus": 0.85, "same kind": 0.11, "last hour": 0.95, "consensus at night": -0.91}


@cache
def _holidays(year: int) -> frozenset[date]:
    """The days that at least two of the four countries take off."""
    import holidays

    days = [day for code in ("DK", "FI", "NO") for day in holidays.country_holidays(code, years=year)]
    days.extend(holidays.country_holidays("SE", years=year, categories=("public", "de_facto")))
    return frozenset(day for day in days if days.count(day) > 1)


def is_working_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _holidays(day.year)


def _same_kind(history: PriceHistory, day: date) -> list[date]:
    """Newest first. If there is none, the reference day stands in."""
    earlier = history.complete_days_before(day, _LOOK_BACK_DAYS)
    return [other for other in earlier if is_working_day(other) == is_working_day(day)] or [reference_day(history, day)]


def working_day(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
    other = _same_kind(history, day)[0]
    return history.actual_values(other, crossings)[:, same_clock_time(day, other)]


def _smoothed(spreads: Floats, reach: int) -> Floats:
    running = np.pad(spreads, ((0, 0), (reach, reach)), mode="edge").cumsum(axis=1)
    return np.asarray((running[:, 2 * reach :] - running[:, : -2 * reach]) / (2 * reach))


def ensemble(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
    """The median of seven simple predictors, which the night before pulls towards itself in the first hours."""
    alike, week = _same_kind(history, day)[:8], history.complete_days_before(day, 7)
    past = {
        other: history.spreads(other, crossings)[:, same_clock_time(day, other)].astype(float)
        for other in {*alike, *week}
    }
    latest, usual = past[week[0]], np.median([past[other] for other in alike], axis=0)
    predictors = [
        *(latest, _smoothed(latest, 6), past[alike[0]], usual, np.median([past[other] for other in week], axis=0)),
        *(np.median(latest, axis=1, keepdims=True), latest[:, -8:].mean(axis=1, keepdims=True)),
    ]
    consensus = np.median(np.broadcast_arrays(*predictors), axis=0)
    fade = np.exp(-wall_clock_quarters(day) / _FADE_QUARTERS)
    terms = {
        "consensus": _smoothed(consensus, 3),
        "same kind": usual,
        "last hour": latest[:, -4:].mean(axis=1, keepdims=True) * fade,
        "consensus at night": consensus * fade,
    }
    return np.asarray(
        np.rint(np.maximum(0, sum(_WEIGHTS[name] * term for name, term in terms.items()))), dtype=np.int32
    )


def from_shadow_prices(costs: Mapping[date, Floats]) -> InitialValues:
    """The reference day's reservation costs, or its spreads where those are NaN. `costs` are in EUR/MWh."""

    def initial(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
        reference, spreads = reference_day(history, day), initial_values(history, day, crossings)
        if reference not in costs:
            return spreads
        known = costs[reference][:, same_clock_time(day, reference)] * 100
        return np.asarray(np.where(np.isnan(known), spreads, np.rint(known)), dtype=np.int32)

    return initial


SHADOW_PRICE = "shadow-price"
METHODS: dict[str, InitialValues] = {LEGAL: initial_values, "working-day": working_day, "ensemble": ensemble}


METHOD_NAMES = (*METHODS, SHADOW_PRICE)


def method_named(name: str) -> InitialValues:
    if name not in METHODS:
        raise refuse(f"the method {quoted(name)} is not available here", f"Use one of {', '.join(METHODS)}.")
    return METHODS[name]
