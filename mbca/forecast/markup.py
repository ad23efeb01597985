"""The dynamic mark-up, which follows the average positive forecast error."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import pandas as pd

from mbca.forecast.reference import initial_values, reference_day
from mbca.market.days import ONE_DAY, Ints, day_range
from mbca.market.errors import records
from mbca.market.prices import Cents, PriceHistory
from mbca.market.rules import MarkupRule
from mbca.market.topology import Crossing

InitialValues = Callable[[PriceHistory, date, Sequence[Crossing]], Cents]


def cents(euros: float) -> int:
    return round(euros * 100)


def markup_table(
    history: PriceHistory,
    crossings: Sequence[Crossing],
    rule: MarkupRule,
    first: date,
    last: date,
    published: pd.DataFrame | None = None,
    initial: InitialValues = initial_values,
) -> pd.DataFrame:
    """A row for each day and direction. A row of `published` stands as it is, and is the next day's "yesterday"."""
    wanted = day_range(first, last)
    fixed = _by_day(published, crossings)
    if not all(len(fixed.get(day, ())) == len(crossings) for day in wanted):
        reference_day(history, last)
    with_reference = history.complete_days[0] + ONE_DAY if history.complete_days else last
    moves_from = with_reference + timedelta(days=rule.window_days)
    # The rule depends on its whole path, so replay from the last day whose mark-ups are known.
    anchors = [day for day, rows in fixed.items() if day <= first and len(rows) == len(crossings)]
    replay_from = max(anchors, default=min(moves_from, first))
    errors = _Errors(history, crossings, replay_from - timedelta(days=rule.window_days), last, initial)
    start = np.full(len(crossings), cents(rule.start_eur_per_mwh))
    markup, markups, averages, flags = start, [], [], []
    for day in day_range(replay_from, last):
        window = errors.between(day - timedelta(days=rule.window_days), day)
        if day >= moves_from and window.size:
            total, count = _trimmed(window, rule)
            markup, average = _moved(markup, total, count, rule), total / count / 100
        else:
            markup, average = start.copy(), np.full(len(crossings), np.nan)
        is_published = np.zeros(len(crossings), dtype=bool)
        for index, (published_markup, published_average) in fixed.get(day, {}).items():
            markup[index], average[index], is_published[index] = published_markup, published_average, True
        if day >= first:
            markups.append(markup)
            averages.append(average)
            flags.append(is_published)
    return pd.DataFrame(
        {
            "day": np.repeat([day.isoformat() for day in wanted], len(crossings)),
            "from_zone": [a for a, _ in crossings] * len(wanted),
            "to_zone": [b for _, b in crossings] * len(wanted),
            "markup_eur_per_mwh": np.concatenate(markups) / 100,
            "average_error_eur_per_mwh": np.concatenate(averages).round(4),
            "published": np.concatenate(flags),
        }
    )


def _by_day(published: pd.DataFrame | None, crossings: Sequence[Crossing]) -> dict[date, dict[int, tuple[int, float]]]:
    position = {crossing: index for index, crossing in enumerate(crossings)}
    days: dict[date, dict[int, tuple[int, float]]] = {}
    for row in () if published is None else records(published):
        if (index := position.get((row.from_zone, row.to_zone))) is not None:
            figures = cents(row.markup_eur_per_mwh), row.average_error_eur_per_mwh
            days.setdefault(date.fromisoformat(row.day), {})[index] = figures
    return days


class _Errors:
    """Positive errors of the complete days in a period, side by side so that a window is one slice."""

    def __init__(
        self, history: PriceHistory, crossings: Sequence[Crossing], first: date, end: date, initial: InitialValues
    ) -> None:
        # The first complete day has no reference day, and so no error.
        self._days = [day for day in history.complete_days[1:] if first <= day < end]
        parts = [
            np.maximum(0, history.actual_values(day, crossings) - initial(history, day, crossings))
            for day in self._days
        ]
        self._edges = np.cumsum([0, *(part.shape[1] for part in parts)])
        self._errors = np.hstack(parts) if parts else np.zeros((len(crossings), 0), dtype=np.int32)

    def between(self, first: date, end: date) -> Cents:
        return self._errors[:, self._edges[bisect_left(self._days, first)] : self._edges[bisect_left(self._days, end)]]


def _trimmed(window: Cents, rule: MarkupRule) -> tuple[Ints, Ints]:
    """Sum and count of the errors that remain once the largest are dropped."""
    size = window.shape[1]
    kept = np.sort(window, axis=1)[:, : size - int(Fraction(str(rule.excluded_share)) * size)]
    count = np.full(len(kept), kept.shape[1]) if rule.count_zero_errors else np.count_nonzero(kept, axis=1)
    return kept.sum(axis=1, dtype=np.int64), np.maximum(1, count)


def _moved(yesterday: Ints, total: Ints, count: Ints, rule: MarkupRule) -> Ints:
    threshold = cents(rule.threshold_eur_per_mwh)
    rises, falls = total >= (yesterday + threshold) * count, total <= (yesterday - threshold) * count
    moved = yesterday + cents(rule.step_eur_per_mwh) * (rises.astype(np.int64) - falls)
    return np.asarray(np.clip(moved, cents(rule.min_eur_per_mwh), cents(rule.max_eur_per_mwh)))
