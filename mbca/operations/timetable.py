"""When things are due for a delivery day. Every such time is on the day before it."""

from dataclasses import dataclass
from datetime import date, datetime, time

from mbca.market.days import MARKET_TIME, ONE_DAY
from mbca.settings.sections import Scheduler


def on_day_before(day: date, clock: time) -> int:
    """The instant of a market time on the day before delivery. It exists, and only once, even at a clock change."""
    return int(datetime.combine(day - ONE_DAY, clock, MARKET_TIME).timestamp())


@dataclass(frozen=True)
class Timetable:
    """One delivery day's instants."""

    gate_closes: int
    clearing_from: float  # a file that came just before the gate has had its time to settle
    fallbacks_from: float
    results_due: int
    prices_from: int
    prices_due: int


def timetable_of(day: date, settings: Scheduler) -> Timetable:
    gate_closes = on_day_before(day, settings.gate)
    return Timetable(
        gate_closes=gate_closes,
        clearing_from=gate_closes + settings.settle_s,
        fallbacks_from=gate_closes + 60 * settings.fallback_wait_minutes,
        results_due=on_day_before(day, settings.results_due),
        prices_from=on_day_before(day, settings.prices_from),
        prices_due=on_day_before(day, settings.prices_due),
    )
