"""What a day's load, wind and sun should do to each spread and price, by a regression on the days before it.

Trees cannot learn that by themselves, as they serve all crossings alike, and one zone's wind moves each differently.
"""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from mbca.forecast.expected.features import HOURS, HourlyHistory, by_hour_of_the_clock, day_mean
from mbca.market.days import Flags, Floats
from mbca.market.drivers import Driver, DriverHistory

_FEATURE_COUNT = 6
_WEEK_DAYS = 7
_UNREST_DAYS = 14
_FADING = 0.5 ** (1 / 90)  # a day counts half after 90 more
_PENALTY_DAYS = 20
_MOST_UNRESTS = 4  # a spike teaches no more than this


class _Surprise(NamedTuple):
    """MW above what the forecast from prices takes for granted: the mean of the reference day and the last week."""

    mw: Floats  # [driver, hour], 0 for a driver that is not known
    is_known: Flags  # by driver: whole on the day, and on its reference day
    is_usual: Flags  # by driver: known at some time in the last week


@dataclass(frozen=True, eq=False)
class DayEffects:
    """The targets are the crossings' spreads, followed by the zones' prices."""

    used: tuple[Driver, ...]
    missing: tuple[Driver, ...]  # though known in the last week
    strength: float  # how much of the targets' variance those used have explained on a day, in unrests squared
    surprise_mw: Floats  # [used driver, hour]
    eur_per_mw: Floats  # [used driver, target]
    unrest_eur: Floats  # [target, 1]: how far it has lately strayed from its weekly mean
    expected_without_eur: Floats  # [target, hour]


class DriverEffects:
    """Each day's effects rest only on earlier days, and on the drivers as they were known at each one's gate."""

    def __init__(self, hourly: HourlyHistory, history: DriverHistory) -> None:
        self._hourly = hourly
        self._by_day: dict[date, DayEffects] = {}
        if history.drivers and hourly.days:
            self._work_through_the_days(history)

    def of_day(self, day: date) -> DayEffects | None:
        """None if no driver can be used."""
        return self._by_day.get(day)

    def features(self, day: date, scale: Floats) -> Floats:
        """As [crossing, hour, feature], and NaN on a day without drivers."""
        effects = self.of_day(day)
        if effects is None:
            return np.full((*scale.shape, _FEATURE_COUNT), np.nan)
        spreads = slice(len(scale))
        effect = effects.eur_per_mw.T @ effects.surprise_mw
        in_unrests = effect / effects.unrest_eur
        of_prices = in_unrests[len(scale) :]
        columns = [
            effect[spreads] / scale,
            (effects.expected_without_eur + effect)[spreads] / scale,
            day_mean(effect[spreads]) / scale,
            in_unrests[spreads],
            of_prices[self._hourly.to_zones],
            of_prices[self._hourly.from_zones],
        ]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def _work_through_the_days(self, history: DriverHistory) -> None:
        hourly = self._hourly
        drivers = history.drivers
        prices = hourly.prices
        targets = np.concatenate([prices[:, hourly.to_zones] - prices[:, hourly.from_zones], prices], axis=1)
        strayed = np.zeros((*targets.shape[:2], 1))
        for position in range(1, len(targets)):
            strayed[position] = day_mean(np.abs(targets[position] - _mean_before(targets, position, _WEEK_DAYS)))

        mw_by_day = {day: by_hour_of_the_clock(mw, day) for day, mw in history.mw_by_day.items()}
        unknown = np.full((len(drivers), HOURS), np.nan)
        regression = _Regression(len(drivers), targets.shape[1])
        for day in sorted(mw_by_day):
            position = bisect_left(hourly.days, day)
            if position < 2:
                continue
            week = [mw_by_day.get(other, unknown) for other in hourly.days[max(0, position - _WEEK_DAYS) : position]]
            surprise = _surprise(mw_by_day[day], np.stack(week))
            unrest = _mean_before(strayed, position, _UNREST_DAYS) + 1
            without = (targets[position - 1] + _mean_before(targets, position, _WEEK_DAYS)) / 2
            is_used = surprise.is_known & regression.has_seen
            if is_used.any():
                coefficients = regression.coefficients(is_used)
                self._by_day[day] = DayEffects(
                    used=_among(drivers, is_used),
                    missing=_among(drivers, surprise.is_usual & ~surprise.is_known),
                    surprise_mw=surprise.mw[is_used],
                    strength=regression.explained(is_used, coefficients),
                    eur_per_mw=coefficients * unrest.T,
                    unrest_eur=unrest,
                    expected_without_eur=without,
                )
            is_priced = hourly.days[position : position + 1] == [day]
            if is_priced and surprise.is_known.any():
                outcome = (targets[position] - without) / unrest
                regression.learn(surprise.mw, np.clip(outcome, -_MOST_UNRESTS, _MOST_UNRESTS))


class _Regression:
    """Ridge regression of every target on the drivers, in which old days fade."""

    def __init__(self, driver_count: int, target_count: int) -> None:
        self._squares = np.zeros((driver_count, driver_count))
        self._products = np.zeros((driver_count, target_count))
        self._days = 0.0

    @property
    def has_seen(self) -> Flags:
        return np.asarray(np.diag(self._squares) > 0)

    def learn(self, surprise_mw: Floats, outcome: Floats) -> None:
        self._squares = _FADING * self._squares + surprise_mw @ surprise_mw.T
        self._products = _FADING * self._products + surprise_mw @ outcome.T
        self._days = _FADING * self._days + 1

    def coefficients(self, is_used: Flags) -> Floats:
        """Solved anew for the drivers at hand, so that they stand in for a missing one as far as they can."""
        squares = self._squares[np.ix_(is_used, is_used)]
        penalty = _PENALTY_DAYS / self._days * np.diag(squares).mean()
        return np.asarray(np.linalg.solve(squares + penalty * np.eye(len(squares)), self._products[is_used]), float)

    def explained(self, is_used: Flags, coefficients: Floats) -> float:
        return float((coefficients * self._products[is_used]).sum() / self._days)


def _surprise(mw: Floats, week_mw: Floats) -> _Surprise:
    """`week_mw` is [day, driver, hour], and ends with the reference day."""
    known_days = (~np.isnan(week_mw)).sum(axis=0)
    weekly_mean = np.nansum(week_mw, axis=0) / np.maximum(1, known_days)
    above = mw - (week_mw[-1] + weekly_mean) / 2
    is_known = ~np.isnan(above).any(axis=1)
    return _Surprise(np.where(is_known[:, None], above, 0), is_known, np.asarray(known_days.any(axis=1)))


def _mean_before(by_day: Floats, position: int, days: int) -> Floats:
    return np.asarray(by_day[max(0, position - days) : position].mean(axis=0))


def _among(drivers: tuple[Driver, ...], is_chosen: Flags) -> tuple[Driver, ...]:
    return tuple(drivers[position] for position in np.flatnonzero(is_chosen))
