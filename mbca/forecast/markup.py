"""The dynamic mark-up, which follows the average positive forecast error."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.forecast.reference import InitialValues, check_reference_day, initial_values
from mbca.market.days import ONE_DAY, QUARTERS_PER_HOUR, Flags, Floats, Ints, day_range
from mbca.market.errors import records
from mbca.market.prices import Cents, PriceHistory
from mbca.market.rules import MarkupRule
from mbca.market.topology import Crossing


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
    prepare: Callable[[list[date]], None] | None = None,
) -> pd.DataFrame:
    """A row for each day and crossing. A row of `published` stands as it is, and the next day moves on from it.

    `prepare` is first told all the days that `initial` will be asked for.
    """
    days = day_range(first, last)
    fixed = _Published(published, crossings)
    if not all(fixed.is_whole(day) for day in days):
        check_reference_day(history, last)
    if prepare:
        window_from = _first_replayed_day(history, rule, first, last, fixed) - timedelta(days=rule.window_days)
        prepare(_error_days(history, window_from, last))
    replayed = _replay(history, crossings, rule, first, last, fixed, initial)
    wanted = [markups for markups in replayed if markups.day >= first]
    return pd.DataFrame(
        {
            "day": np.repeat([day.isoformat() for day in days], len(crossings)),
            "from_zone": [from_zone for from_zone, _ in crossings] * len(days),
            "to_zone": [to_zone for _, to_zone in crossings] * len(days),
            "markup_eur_per_mwh": np.concatenate([each.markup_cents for each in wanted]) / 100,
            "average_error_eur_per_mwh": np.concatenate([each.average_error_eur_per_mwh for each in wanted]).round(4),
            "published": np.concatenate([each.is_published for each in wanted]),
        }
    )


@dataclass(frozen=True, eq=False)
class _DayMarkups:
    """The arrays are by crossing."""

    day: date
    markup_cents: Ints
    average_error_eur_per_mwh: Floats  # NaN where the mark-up is the starting value
    is_published: Flags


class _PublishedRow(NamedTuple):
    markup_cents: int
    average_error_eur_per_mwh: float


class _Published:
    """The published mark-ups of some crossings, which no later price or setting may change."""

    def __init__(self, table: pd.DataFrame | None, crossings: Sequence[Crossing]) -> None:
        self._crossing_count = len(crossings)
        self._rows: dict[date, dict[int, _PublishedRow]] = {}  # by day and the crossing's position
        if table is None:
            return
        positions = {crossing: position for position, crossing in enumerate(crossings)}
        for row in records(table):
            position = positions.get((row.from_zone, row.to_zone))
            if position is not None:
                of_day = self._rows.setdefault(date.fromisoformat(row.day), {})
                of_day[position] = _PublishedRow(cents(row.markup_eur_per_mwh), row.average_error_eur_per_mwh)

    def is_whole(self, day: date) -> bool:
        """Whether every crossing is published."""
        return len(self._rows.get(day, {})) == self._crossing_count

    def latest_whole_day(self, until: date) -> date | None:
        return max((day for day in self._rows if day <= until and self.is_whole(day)), default=None)

    def overrule(self, calculated: _DayMarkups) -> None:
        for position, row in self._rows.get(calculated.day, {}).items():
            calculated.markup_cents[position] = row.markup_cents
            calculated.average_error_eur_per_mwh[position] = row.average_error_eur_per_mwh
            calculated.is_published[position] = True


def _replay(
    history: PriceHistory,
    crossings: Sequence[Crossing],
    rule: MarkupRule,
    first: date,
    last: date,
    published: _Published,
    initial: InitialValues,
) -> Iterator[_DayMarkups]:
    """Each day's mark-ups up to `last`.

    The rule depends on its whole path, so this goes back from `first` to a day whose mark-ups are known.
    """
    window = timedelta(days=rule.window_days)
    moves_from = _first_moving_day(history, rule, last)
    replay_from = _first_replayed_day(history, rule, first, last, published)
    errors = _Errors(history, crossings, replay_from - window, last, initial)

    markups = _starting(replay_from - ONE_DAY, len(crossings), rule)
    for day in day_range(replay_from, last):
        recent_errors = errors.between(day - window, day)
        if day >= moves_from and recent_errors.size:
            markups = _moved(day, markups.markup_cents, recent_errors, rule)
        else:
            markups = _starting(day, len(crossings), rule)
        published.overrule(markups)
        yield markups


def _first_moving_day(history: PriceHistory, rule: MarkupRule, last: date) -> date:
    first_forecast = history.complete_days[0] + ONE_DAY if history.complete_days else last
    return first_forecast + timedelta(days=rule.window_days)


def _first_replayed_day(
    history: PriceHistory, rule: MarkupRule, first: date, last: date, published: _Published
) -> date:
    if rule.min_eur_per_mwh == rule.max_eur_per_mwh:
        return first  # a mark-up that cannot move has no path to follow
    return published.latest_whole_day(until=first) or min(_first_moving_day(history, rule, last), first)


def _error_days(history: PriceHistory, first: date, end: date) -> list[date]:
    """The first complete day has no reference day, and so no error."""
    return [day for day in history.complete_days[1:] if first <= day < end]


def _starting(day: date, crossing_count: int, rule: MarkupRule) -> _DayMarkups:
    return _DayMarkups(
        day,
        markup_cents=np.full(crossing_count, cents(rule.start_eur_per_mwh)),
        average_error_eur_per_mwh=np.full(crossing_count, np.nan),
        is_published=np.zeros(crossing_count, dtype=bool),
    )


def _moved(day: date, day_before_cents: Ints, errors: Cents, rule: MarkupRule) -> _DayMarkups:
    """One step towards the average error, where that is at least a threshold away."""
    quarters_per_error = QUARTERS_PER_HOUR if rule.hourly_errors else 1
    if rule.hourly_errors:
        errors = errors.reshape(len(errors), -1, QUARTERS_PER_HOUR).sum(axis=2, dtype=np.int32)
    kept = _without_largest(errors, rule.excluded_share)
    total_cents = kept.sum(axis=1, dtype=np.int64)
    error_count = kept.shape[1] if rule.count_zero_errors else np.maximum(1, np.count_nonzero(kept, axis=1))
    count = error_count * quarters_per_error

    # Totals are compared, and not averages, so that the thresholds are exact.
    threshold_cents = cents(rule.threshold_eur_per_mwh)
    rises = total_cents >= (day_before_cents + threshold_cents) * count
    falls = total_cents <= (day_before_cents - threshold_cents) * count
    moved_cents = day_before_cents.copy()
    moved_cents[rises] += cents(rule.step_eur_per_mwh)
    moved_cents[falls] -= cents(rule.step_eur_per_mwh)
    return _DayMarkups(
        day,
        markup_cents=np.clip(moved_cents, cents(rule.min_eur_per_mwh), cents(rule.max_eur_per_mwh)),
        average_error_eur_per_mwh=total_cents / count / 100,
        is_published=np.zeros(len(errors), dtype=bool),
    )


def _without_largest(errors: Cents, excluded_share: float) -> Cents:
    count = errors.shape[1]
    dropped = int(Fraction(str(excluded_share)) * count)  # in floats, 0.29 × 100 would round down to 28
    return np.sort(errors, axis=1)[:, : count - dropped]


class _Errors:
    """Positive errors of the complete days in a period, side by side so that a window is one slice."""

    def __init__(
        self, history: PriceHistory, crossings: Sequence[Crossing], first: date, end: date, initial: InitialValues
    ) -> None:
        self._days = _error_days(history, first, end)
        by_day = [
            np.maximum(0, history.actual_values(day, crossings) - initial(history, day, crossings))
            for day in self._days
        ]
        self._first_columns = np.cumsum([0, *(errors.shape[1] for errors in by_day)])
        self._errors = np.hstack(by_day) if by_day else np.zeros((len(crossings), 0), dtype=np.int32)

    def between(self, first: date, end: date) -> Cents:
        """As [crossing, quarter-hour], without the day `end`."""
        return self._errors[:, self._first_column(first) : self._first_column(end)]

    def _first_column(self, day: date) -> int:
        return int(self._first_columns[bisect_left(self._days, day)])
