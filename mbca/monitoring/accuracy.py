"""Forecast against actual values, from prices alone."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mbca.forecast.forecaster import Forecaster
from mbca.forecast.values import added_cents
from mbca.market.days import Floats
from mbca.market.topology import Crossing

ERROR_EDGES_EUR = (-50, -20, -10, -5, -2, -0.5, 0.5, 2, 5, 10, 20, 50)
_SUMS = (
    "count",
    "actual",
    "initial",
    "value",
    "initial_abs",
    "abs",
    "initial_square",
    "square",
    "initial_covers",
    "covers",
)


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Sums for each day, so that memory does not grow with the quarter-hours. Money is in cents."""

    days: list[date]
    crossings: list[Crossing]
    sums: Floats  # [day, direction, one of _SUMS]
    histogram: Floats  # [direction, initial value or value, bin]

    def only(self, crossing: Crossing) -> "Accuracy":
        index = [self.crossings.index(crossing)]
        return Accuracy(self.days, [crossing], self.sums[:, index], self.histogram[index])

    def overall(self) -> dict[str, float]:
        return {name: float(figure) for name, figure in _figures(self.sums.sum(axis=(0, 1))).items()}

    def by_direction(self) -> pd.DataFrame:
        names = pd.DataFrame(self.crossings, columns=["from_zone", "to_zone"])
        return names.assign(**_figures(self.sums.sum(axis=0)), days=len(self.days))

    def by_day(self) -> pd.DataFrame:
        return pd.DataFrame({"day": list(map(str, self.days)), **_figures(self.sums.sum(axis=1))})

    def by_month(self) -> pd.DataFrame:
        months, month = np.unique([f"{day:%Y-%m}" for day in self.days], return_inverse=True)
        sums = np.zeros((len(months), len(_SUMS)))
        np.add.at(sums, month, self.sums.sum(axis=1))
        return pd.DataFrame({"month": months, **_figures(sums)})

    def distribution(self) -> pd.DataFrame:
        """The share of time in each range of forecast − actual. A range includes its lower end."""
        edges = [f"{edge:g}".replace("-", "−") for edge in ERROR_EDGES_EUR]
        ranges = [f"below {edges[0]}", *(f"{low} to {high}" for low, high in pairwise(edges)), f"{edges[-1]} or more"]
        counts = self.histogram.sum(axis=0)
        initial, value = (counts / max(1, counts[0].sum())).round(4)
        return pd.DataFrame({"error_eur_per_mwh": ranges, "initial_value_share": initial, "value_share": value})


def measure(crossings: Sequence[Crossing], days: Iterable[tuple[date, Any, Any, Any]]) -> Accuracy:
    """Each day comes with its actual values, initial values and values, in cents as [direction, quarter-hour]."""
    measured, sums = [], []
    edges, rows = np.array(ERROR_EDGES_EUR) * 100, np.arange(len(crossings))[:, None]
    histogram = np.zeros((len(crossings), 2, len(edges) + 1))
    for day, actual, initial, value in days:
        errors = [(forecast - actual).astype(float) for forecast in (initial, value)]
        parts = [np.ones_like(actual), actual, initial, value, *map(np.abs, errors), *map(np.square, errors)]
        sums.append(np.column_stack([part.sum(axis=1) for part in (*parts, *(error >= 0 for error in errors))]))
        measured.append(day)
        for kind, error in enumerate(errors):
            np.add.at(histogram[:, kind], (rows, np.searchsorted(edges, error, side="right")), 1)
    shape = len(measured), len(crossings), len(_SUMS)
    return Accuracy(measured, list(crossings), np.array(sums, dtype=float).reshape(shape), histogram)


def _figures(sums: Floats) -> dict[str, Any]:
    count = np.where(sums[..., 0] > 0, sums[..., 0], np.nan)
    mean = {name: sums[..., index] / count for index, name in enumerate(_SUMS)}
    figures = {
        "initial_mae_eur_per_mwh": mean["initial_abs"] / 100,
        "mae_eur_per_mwh": mean["abs"] / 100,
        "bias_eur_per_mwh": (mean["value"] - mean["actual"]) / 100,
        "covered_share": mean["covers"],
        "rmse_eur_per_mwh": np.sqrt(mean["square"]) / 100,
        "initial_bias_eur_per_mwh": (mean["initial"] - mean["actual"]) / 100,
        "initial_rmse_eur_per_mwh": np.sqrt(mean["initial_square"]) / 100,
        "initial_covered_share": mean["initial_covers"],
        "mean_value_eur_per_mwh": mean["value"] / 100,
        "mean_actual_eur_per_mwh": mean["actual"] / 100,
    }
    return {name: np.round(figure, 4) + 0.0 for name, figure in figures.items()}


def forecast_accuracy(forecaster: Forecaster, markups: pd.DataFrame) -> Accuracy:
    """Over those days of a mark-up table that have complete prices and a reference day."""
    crossings = forecaster.crossings
    history = forecaster.history
    days = map(date.fromisoformat, markups["day"].unique())
    markups_by_day = markups["markup_eur_per_mwh"].to_numpy().reshape(-1, max(1, len(crossings)))

    def compared() -> Iterator[tuple[date, Any, Any, Any]]:
        for day, day_markups in zip(days, markups_by_day, strict=True):
            if history.is_complete(day) and history.complete_days_before(day):
                initial = forecaster.initial(history, day, crossings)
                value = initial + added_cents(initial, day_markups, forecaster.rule)
                yield day, history.actual_values(day, crossings), initial, value

    return measure(crossings, compared())
