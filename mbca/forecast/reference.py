"""The reference day, and the initial value that it gives."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

from mbca.market.days import same_clock_time
from mbca.market.errors import refuse
from mbca.market.prices import Cents, PriceHistory
from mbca.market.topology import Crossing

InitialValues = Callable[[PriceHistory, date, Sequence[Crossing]], Cents]
"""A forecast method. It gives cents as [crossing, quarter-hour of the day]."""


def has_reference_day(history: PriceHistory, day: date) -> bool:
    return bool(history.complete_days_before(day))


def check_reference_day(history: PriceHistory, day: date) -> None:
    """Refuse a day that cannot be forecast."""
    if has_reference_day(history, day):
        return
    message = f"{day} has no reference day: no earlier day has complete prices for every zone"
    if history.complete_days:
        message += f" (the first such day is {history.complete_days[0]})"
    raise refuse(message, "Supply day-ahead prices with `mbca import prices FILE`.")


def reference_day(history: PriceHistory, day: date, days_before: int = 1) -> date:
    """The latest day with complete prices for every zone that lies so far back; or the first, if none does."""
    check_reference_day(history, day)
    far_enough = history.complete_days_before(day - timedelta(days=days_before - 1))
    return far_enough[0] if far_enough else history.complete_days[0]


def initial_values(history: PriceHistory, day: date, crossings: Sequence[Crossing], days_before: int = 1) -> Cents:
    """The legal method: the reference day's actual values, at the same time on the clock."""
    reference = reference_day(history, day, days_before)
    return history.actual_values(reference, crossings)[:, same_clock_time(day, reference)]
