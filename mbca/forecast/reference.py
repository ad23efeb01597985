"""The reference day, and the initial value that it gives."""

from collections.abc import Sequence
from datetime import date

from mbca.market.days import same_clock_time
from mbca.market.errors import refuse
from mbca.market.prices import Cents, PriceHistory
from mbca.market.topology import Crossing


def reference_day(history: PriceHistory, day: date) -> date:
    """The latest day before `day` with complete prices for every zone."""
    earlier = history.complete_days_before(day)
    if not earlier:
        known = f" (the first such day is {history.complete_days[0]})" if history.complete_days else ""
        raise refuse(
            f"{day} has no reference day: no earlier day has complete prices for every zone{known}",
            "Supply day-ahead prices with `mbca import prices FILE`.",
        )
    return earlier[0]


def initial_values(history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
    """Cents as [direction, quarter-hour of `day`]."""
    reference = reference_day(history, day)
    return history.actual_values(reference, crossings)[:, same_clock_time(day, reference)]
