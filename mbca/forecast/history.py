"""Whether the prices reach far enough back for a day's mark-up, which follows from its window and from its path."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date, timedelta

from mbca.market.notices import HistoryTooShort
from mbca.market.rules import MarkupRule

LEAD_IN_DAYS = 30
"""A mark-up moves a step a day, so it needs this long before its window to forget where it started."""
_PRICED_OF_TEN_DAYS = 9


def first_needed_day(rule: MarkupRule, day: date) -> date:
    return day - timedelta(days=rule.window_days + LEAD_IN_DAYS)


def lacking_history(
    complete_days: Sequence[date], rule: MarkupRule, day: date, history_from: date | None, *, follows_published: bool
) -> HistoryTooShort | None:
    """`follows_published` says that the day before's mark-up is published, so that the path needs no replay."""
    if rule.min_eur_per_mwh == rule.max_eur_per_mwh:
        return None
    earliest = history_from or date.min
    window_from = max(earliest, day - timedelta(days=rule.window_days))
    needed_from = window_from if follows_published else max(earliest, first_needed_day(rule, day))

    def priced_days(first: date, end: date) -> int:
        return bisect_left(complete_days, end) - bisect_left(complete_days, first)

    def is_priced_enough(first: date, end: date) -> bool:
        return first >= end or 10 * priced_days(first, end) >= _PRICED_OF_TEN_DAYS * (end - first).days

    starts_in_time = needed_from in (window_from, earliest) or priced_days(date.min, needed_from + timedelta(days=1))
    if starts_in_time and is_priced_enough(needed_from, min(window_from, day)) and is_priced_enough(window_from, day):
        return None
    return HistoryTooShort(day, needed_from, priced_days(needed_from, day))
