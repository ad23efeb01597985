"""Forecast against actual values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.forecast.expected import ValueRange
from mbca.forecast.forecaster import Forecaster
from mbca.forecast.reference import has_reference_day
from mbca.forecast.values import added_cents
from mbca.market.days import Floats, Ints, quarter_starts
from mbca.market.prices import Cents, PriceHistory
from mbca.market.rules import MarkupRule
from mbca.market.topology import Crossing

RANGE_COLUMNS = ["below_range_share", "within_range_share", "above_range_share"]  # only for a method with a range
ERROR_EDGES_EUR = (-50, -20, -10, -5, -2, -0.5, 0.5, 2, 5, 10, 20, 50)
_ERROR_EDGES_CENTS = np.array(ERROR_EDGES_EUR) * 100


@dataclass(frozen=True, eq=False)
class ComparedDay:
    """A day's forecast and what came about, in cents as [crossing, quarter-hour]."""

    day: date
    actual: Cents
    initial: Cents
    value: Ints  # with the mark-up
    value_range: ValueRange | None = None

    @property
    def initial_error(self) -> Floats:
        return (self.initial - self.actual).astype(float)

    @property
    def error(self) -> Floats:
        return (self.value - self.actual).astype(float)


class _Terms(NamedTuple):
    """What is summed over quarter-hours to give every figure. Money is in cents."""

    quarters: NDArray[Any]
    actual: NDArray[Any]
    initial: NDArray[Any]
    value: NDArray[Any]
    initial_absolute_error: NDArray[Any]
    absolute_error: NDArray[Any]
    initial_squared_error: NDArray[Any]
    squared_error: NDArray[Any]
    initial_covers: NDArray[Any]
    covers: NDArray[Any]
    has_range: NDArray[Any]
    below_range: NDArray[Any]
    above_range: NDArray[Any]


_TERM_COUNT = len(_Terms._fields)


class Cover(NamedTuple):
    """Counts of quarter-hours, as [day, crossing]."""

    quarters: Floats
    by_value: Floats
    by_initial_value: Floats


class DayErrors(NamedTuple):
    """All that any period's accuracy needs of one day."""

    sums: Floats  # [crossing, field of _Terms]
    initial_error_counts: NDArray[np.int16]  # [crossing, range between ERROR_EDGES_EUR]
    error_counts: NDArray[np.int16]
    rule: MarkupRule  # that they were found by


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The forecast's errors over some days. They are summed by day, so memory does not grow with the quarter-hours."""

    days: list[date]
    crossings: list[Crossing]
    sums: Floats  # [day, crossing, field of _Terms]
    initial_error_counts: Floats  # [crossing, range between ERROR_EDGES_EUR]
    error_counts: Floats

    def only(self, crossings: Sequence[Crossing]) -> "Accuracy":
        kept = [self.crossings.index(crossing) for crossing in crossings]
        return Accuracy(
            self.days, list(crossings), self.sums[:, kept], self.initial_error_counts[kept], self.error_counts[kept]
        )

    def cover(self) -> Cover:
        sums = _Terms._make(np.moveaxis(self.sums, -1, 0))
        return Cover(sums.quarters, sums.covers, sums.initial_covers)

    def overall(self) -> dict[str, float]:
        return {name: float(figure) for name, figure in _figures(self.sums.sum(axis=(0, 1))).items()}

    def by_crossing(self) -> pd.DataFrame:
        names = pd.DataFrame(self.crossings, columns=["from_zone", "to_zone"])
        return names.assign(**_figures(self.sums.sum(axis=0)), days=len(self.days))

    def by_day(self) -> pd.DataFrame:
        return pd.DataFrame({"day": [str(day) for day in self.days], **_figures(self.sums.sum(axis=1))})

    def by_month(self) -> pd.DataFrame:
        months, month_of_day = np.unique([f"{day:%Y-%m}" for day in self.days], return_inverse=True)
        sums = np.zeros((len(months), _TERM_COUNT))
        np.add.at(sums, month_of_day, self.sums.sum(axis=1))
        return pd.DataFrame({"month": months, **_figures(sums)})

    def distribution(self) -> pd.DataFrame:
        """The share of time in each range of forecast − actual. A range includes its lower end."""
        quarters = max(1, self.error_counts.sum())
        return pd.DataFrame(
            {
                "error_eur_per_mwh": _range_names(),
                "initial_value_share": (self.initial_error_counts.sum(axis=0) / quarters).round(4),
                "value_share": (self.error_counts.sum(axis=0) / quarters).round(4),
            }
        )


def can_be_compared(history: PriceHistory, day: date) -> bool:
    """Whether the day has both a forecast and actual values."""
    return history.is_complete(day) and has_reference_day(history, day)


def forecast_accuracy(
    forecaster: Forecaster,
    markups: pd.DataFrame,
    kept: dict[date, DayErrors] | None = None,
    rules: Mapping[date, MarkupRule] | None = None,
    published: Mapping[date, DayErrors] | None = None,
) -> Accuracy:
    """The accuracy over those days of a mark-up table that can be compared. `kept` is used, and filled.

    `rules` has each day's, where that need not be the forecaster's. A day in `published` is not forecast again.
    """
    kept = {} if kept is None else kept
    crossings = forecaster.crossings
    days = [date.fromisoformat(day) for day in markups["day"].unique()]
    markups_by_day = markups["markup_eur_per_mwh"].to_numpy().reshape(len(days), len(crossings))
    compared = {}
    for day, day_markups in zip(days, markups_by_day, strict=True):
        if published and day in published:
            compared[day] = published[day]
        elif can_be_compared(forecaster.history, day):
            rule = rules[day] if rules else forecaster.rule
            if day not in kept or kept[day].rule != rule:
                kept[day] = _day_errors(_compared_day(forecaster, day, day_markups, rule), rule)
            compared[day] = kept[day]

    sums = np.zeros((len(compared), len(crossings), _TERM_COUNT))
    initial_error_counts = np.zeros((len(crossings), len(ERROR_EDGES_EUR) + 1))
    error_counts = np.zeros_like(initial_error_counts)
    for position, errors in enumerate(compared.values()):
        sums[position] = errors.sums
        initial_error_counts += errors.initial_error_counts
        error_counts += errors.error_counts
    return Accuracy(list(compared), list(crossings), sums, initial_error_counts, error_counts)


def published_errors(forecaster: Forecaster, day: date, values: pd.DataFrame, rule: MarkupRule) -> DayErrors | None:
    """Of the value table that a run used. Late or corrected prices would give a better forecast than it had.

    None while the day's prices are unknown, or if the market has got another border since.
    """
    quarter_count = len(quarter_starts(day))
    first_rows = values.iloc[::quarter_count]
    forecast_crossings = list(zip(first_rows["from_zone"], first_rows["to_zone"], strict=True))
    if not forecaster.history.is_complete(day) or not set(forecaster.crossings) <= set(forecast_crossings):
        return None
    rows = [forecast_crossings.index(crossing) for crossing in forecaster.crossings]

    def in_cents(column: str) -> NDArray[Any]:
        eur: Floats = values[column].to_numpy(dtype=float).reshape(-1, quarter_count)[rows]
        return np.rint(eur * 100)

    value_range = None
    if "low_eur_per_mwh" in values:
        value_range = ValueRange(in_cents("low_eur_per_mwh"), in_cents("high_eur_per_mwh"))
    actual = forecaster.history.actual_values(day, forecaster.crossings)
    compared = ComparedDay(
        day, actual, in_cents("initial_value_eur_per_mwh"), in_cents("value_eur_per_mwh"), value_range
    )
    return _day_errors(compared, rule)


def _compared_day(forecaster: Forecaster, day: date, markups_eur_per_mwh: Floats, rule: MarkupRule) -> ComparedDay:
    initial = forecaster.initial(forecaster.history, day, forecaster.crossings)
    value = initial + added_cents(initial, markups_eur_per_mwh, rule)
    actual = forecaster.history.actual_values(day, forecaster.crossings)
    return ComparedDay(day, actual, initial, value, forecaster.value_range(day))


def _day_errors(compared: ComparedDay, rule: MarkupRule) -> DayErrors:
    sums = np.column_stack([term.sum(axis=1) for term in _terms(compared)])
    return DayErrors(sums, _count_by_range(compared.initial_error), _count_by_range(compared.error), rule)


def _terms(compared: ComparedDay) -> _Terms:
    initial_error = compared.initial_error
    error = compared.error
    unknown = np.full(error.shape, np.nan)  # no comparison with it holds
    low, high = compared.value_range or (unknown, unknown)
    return _Terms(
        quarters=np.ones_like(compared.actual),
        actual=compared.actual,
        initial=compared.initial,
        value=compared.value,
        initial_absolute_error=np.abs(initial_error),
        absolute_error=np.abs(error),
        initial_squared_error=np.square(initial_error),
        squared_error=np.square(error),
        initial_covers=initial_error >= 0,
        covers=error >= 0,
        has_range=~np.isnan(low),
        below_range=compared.actual < low,
        above_range=compared.actual > high,
    )


def _count_by_range(error_cents: Floats) -> NDArray[np.int16]:
    counts = np.zeros((len(error_cents), len(ERROR_EDGES_EUR) + 1), dtype=np.int16)
    crossing = np.arange(len(error_cents))[:, None]
    error_range = np.searchsorted(_ERROR_EDGES_CENTS, error_cents, side="right")
    np.add.at(counts, (crossing, error_range), 1)
    return counts


def _range_names() -> list[str]:
    edges = [f"{edge:g}".replace("-", "−") for edge in ERROR_EDGES_EUR]
    between = [f"{low} to {high}" for low, high in pairwise(edges)]
    return [f"below {edges[0]}", *between, f"{edges[-1]} or more"]


def _figures(sums: Floats) -> dict[str, Any]:
    """The columns of an accuracy table, from sums whose last axis is the fields of `_Terms`."""
    totals = _Terms._make(np.moveaxis(sums, -1, 0))
    quarters = np.where(totals.quarters > 0, totals.quarters, np.nan)
    mean = _Terms._make(total / quarters for total in totals)
    figures = {
        "initial_mae_eur_per_mwh": mean.initial_absolute_error / 100,
        "mae_eur_per_mwh": mean.absolute_error / 100,
        "bias_eur_per_mwh": (mean.value - mean.actual) / 100,
        "covered_share": mean.covers,
        "rmse_eur_per_mwh": np.sqrt(mean.squared_error) / 100,
        "initial_bias_eur_per_mwh": (mean.initial - mean.actual) / 100,
        "initial_rmse_eur_per_mwh": np.sqrt(mean.initial_squared_error) / 100,
        "initial_covered_share": mean.initial_covers,
        "mean_value_eur_per_mwh": mean.value / 100,
        "mean_actual_eur_per_mwh": mean.actual / 100,
    }
    if np.any(totals.has_range):
        with_range = np.where(totals.has_range > 0, totals.has_range, np.nan)
        figures["below_range_share"] = totals.below_range / with_range
        figures["within_range_share"] = 1 - (totals.below_range + totals.above_range) / with_range
        figures["above_range_share"] = totals.above_range / with_range
    return {name: np.round(figure, 4) + 0.0 for name, figure in figures.items()}  # adding 0.0 turns -0.0 into 0.0


FIGURE_COLUMNS = list(_figures(np.zeros(_TERM_COUNT)))  # those that every method has
